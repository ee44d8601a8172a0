"""What the commands print when they are done."""

from collections.abc import Iterator
from typing import Any

from dss_ordgdp.results import EvaluationResult, PlanResult, SweepResult, ValidationResult
from dss_ordgdp.support.phrases import counted, listed, percent, significant

_FAILURES_SHOWN = 5


def _money(amount: float, currency: str) -> str:
    space = " " if currency[-1:].isalpha() else ""
    return f"{currency}{space}{amount:,.0f}" if currency else f"{round(amount, 3):,.12g}"


def plan_lines(result: PlanResult) -> Iterator[str]:
    yield f"Cost          {_money(result.cost, result.currency)}, {_proof(result)}"
    yield f"Buy           {', '.join(result.bought)}"
    excused = listed(result.excused, 20)
    met = f"{result.scenarios - len(result.excused):,} of {result.scenarios:,} met"
    yield f"Storms        {met}" + (f"; excused: {excused}" if excused else "")
    if result.evaluation:
        yield from evaluation_lines(result.evaluation)
    if result.validation:
        yield from validation_lines(result.validation)
    yield f"Report        {result.folder / 'report.html'}"


def _proof(result: PlanResult) -> str:
    stopped = " when the time limit was reached" if result.status == "time_limit" else ""
    if result.lower_bound is None:
        return f"with no proven bound{stopped}"
    gap = 1 - result.lower_bound / result.cost if result.cost else 0.0
    if gap < 1e-5:
        return "proven to be the least"
    return f"within {gap:.2%} of the proven bound of {_money(result.lower_bound, result.currency)}{stopped}"


def evaluation_lines(result: EvaluationResult) -> Iterator[str]:
    low, high = result.interval
    yield (
        f"Fresh storms  {percent(result.met_share)} of {result.scenarios:,} met "
        f"(95% interval {percent(low)} to {percent(high)}); "
        f"{percent(result.no_upgrades_met_share)} with no upgrades"
    )
    if result.rules == "paper" and result.switching_alone_met_share is not None:
        yield (
            f"              By switching alone it meets {percent(result.switching_alone_met_share)}; "
            "to plan for that, add --rules field"
        )
    if result.ac_pass_share is not None and result.ac_interval:
        yield (
            f"              In AC, {percent(result.ac_pass_share)} of {result.ac_scenarios:,} that it meets pass "
            f"(95% interval {' to '.join(map(percent, result.ac_interval))})"
        )
    if result.own_design_met_share is not None:
        yield f"Your design   {percent(result.own_design_met_share)} met"
    yield from _worth_lines(result)


def _worth_lines(result: EvaluationResult) -> Iterator[str]:
    if result.benefit_per_storm is None:
        return
    yield (
        f"Outages       {result.customer_hours:,.0f} customer-hours a storm; "
        f"{result.no_upgrades_customer_hours:,.0f} with no upgrades"
    )
    text = f"Benefit       {_money(result.benefit_per_storm, result.currency)} a storm"
    if result.benefit_cost_ratio is not None:
        text += f"; benefit-cost ratio {result.benefit_cost_ratio:,.2f}"
    elif result.break_even_storms_a_year:
        text += f"; it breaks even at {significant(result.break_even_storms_a_year)} storms a year"
    yield text
    if result.illustrative:
        yield f"              That rests on our illustrative {listed(result.illustrative)}"


def validation_lines(result: ValidationResult) -> Iterator[str]:
    if result.passed:
        yield "AC check      passed on the normal day, and in every storm that is not excused"
    else:
        yield f"AC check      FAILED in {counted(len(result.failures), 'case')}"
    yield from (f"  {failure}" for failure in result.failures[:_FAILURES_SHOWN])
    if len(result.failures) > _FAILURES_SHOWN:
        yield f"  … and {len(result.failures) - _FAILURES_SHOWN:,} more, in the report."


def sweep_lines(result: SweepResult) -> Iterator[str]:
    table = [[*result.rows[0].values, "cost", "status", "seconds", "fresh storms met", "AC"]]
    table += [
        [
            *(f"{value:.12g}" for value in row.values.values()),
            "-" if row.cost is None else _money(row.cost, result.currency),
            row.status,
            f"{row.seconds:.1f}",
            "-" if row.met_share is None else f"{percent(row.met_share)}",
            {None: "-", True: "pass", False: "FAIL"}[row.ac_passed],
        ]
        for row in result.rows
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield from (
        "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in table
    )
    yield f"Report: {result.folder / 'report.html'}"


def _customers(totals: dict[str, Any]) -> str:
    count, estimated = totals["customers"], totals["estimated_customers"]
    how = "estimated" if estimated == count else f"of which {estimated:,} estimated"
    return f"{counted(count, 'customer')}, {how if estimated else 'by NumCust'}"


def _group_line(name: str, totals: dict[str, Any]) -> str:
    return f"              {name}: {totals['load_kw']:,.1f} kW; {_customers(totals)}"


def inspection_lines(summary: dict[str, Any]) -> Iterator[str]:
    phases = ", ".join(f"{phase} {kw:,.0f}" for phase, kw in summary["load_kw_by_phase"].items())
    yield f"Feeder        {summary['name']}, {summary['frequency_hz']:g} Hz"
    yield f"Buses         {summary['buses']:,}, {summary['buses_with_coordinates']:,} of them with coordinates"
    yield f"Load          {summary['load_kw']:,.1f} kW in {counted(summary['loads'], 'load')} (by phase: {phases})"
    yield f"Connected     {summary['connected_load_kw']:,.1f} kW"
    yield f"Customers     {_customers(summary)}"
    yield from (_group_line(f"{row['name']}, by kW each", row) for row in summary["customer_classes"])
    yield f"Feeders       {len(summary['feeders']):,}, each named for its line out of the substation"
    yield from (_group_line(row["name"], row) for row in summary["feeders"])
    if summary["on_no_feeder"]["load_kw"]:
        yield _group_line("in a substation, or cut off", summary["on_no_feeder"])
    yield (
        f"Lines         {summary['lines']:,}: {summary['overhead_miles']:,.1f} miles overhead, "
        f"{summary['underground_miles']:,.1f} underground; {summary['miles_that_can_fail']:,.1f} can fail"
    )
    equipment = [counted(summary[key], key.removesuffix("s")) for key in ("transformers", "regulators")]
    equipment.append(counted(summary["loops"], "closed loop"))
    yield f"Equipment     {', '.join(equipment)}"
    devices = (counted(n, k, "switches" if k == "switch" else "") for k, n in summary["devices"].items() if n)
    yield f"Devices       {', '.join(devices) or 'none'}"
    yield f"Open ties     {listed(summary['open_ties'], 20) or 'none'}"
    for source in summary["sources"][:10]:
        size = "" if source["kw"] is None else f", {source['kw']:,.0f} kW"
        yield f"Source        {source['name']} at {source['bus']}{size}" + (
            "" if source["firm"] else ", not firm"
        )
    if len(summary["sources"]) > 10:
        yield f"              … and {len(summary['sources']) - 10:,} more; --json lists them all"
    if summary["vmin_pu"] is not None:
        yield f"Voltage       {summary['vmin_pu']:.3f} to {summary['vmax_pu']:.3f} pu, undamaged"
    yield from (f"Assumed: {text}" for text in summary["assumptions"])
    yield from (f"Warning: {text}" for text in summary["warnings"])
