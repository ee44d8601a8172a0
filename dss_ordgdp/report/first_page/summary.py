"""The findings of the first screen, in words."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from dss_ordgdp.grid import CaseResult, Plan, Reliability, SampleShare, Study
from dss_ordgdp.opendss.reading.feeder import assumed_breakers
from dss_ordgdp.report.rendering.table import Column, Row, Table
from dss_ordgdp.report.tables.worth import extrapolation_text, illustrative_text, worth_of
from dss_ordgdp.support.phrases import (
    counted,
    exact_percent,
    gap_percent,
    listed,
    money,
    number,
    percent,
    significant,
)

from .key_assumptions import of_plan

STORMS_NAMED = 40
PROVEN_GAP = 1e-6
STOPPED_EARLY = {"time_limit": "stopped at its time limit", "interrupted": "was interrupted"}


@dataclass(frozen=True)
class Finding:
    label: str
    figure: str
    detail: str
    tone: Literal["plain", "good", "caution", "bad"] = "plain"


def criteria_text(study: Study) -> str:
    critical, other = exact_percent(study.settings.critical_share), exact_percent(study.settings.other_share)
    where = " on each feeder" if study.settings.shares_by == "feeder" else ""
    if any(load.critical for load in study.network.loads):
        return f"{critical} of critical load and {other} of other load{where}"
    return f"{other} of the load{where}"


def findings(plan: Plan) -> list[Finding]:
    return [
        _cost(plan),
        _planned_storms(plan),
        _fresh_storms(plan),
        *_switching_alone(plan),
        _ac_verdict(plan),
    ]


def worth_findings(plan: Plan) -> list[Finding]:
    if (worth := worth_of(plan)) is None:
        return []
    ours, today, benefit = worth.plan, worth.no_upgrades, worth.benefit
    currency, frequency = plan.study.currency, benefit.annual and benefit.annual / benefit.per_storm
    detail = (
        f"Against {number(today.customer_hours['mean'])} with no upgrades. Everyone is back in "
        f"{number(ours.hours_to_restore['mean'], 1)} h on average, against "
        f"{number(today.hours_to_restore['mean'], 1)} h, with {counted(worth.crews, 'crew')}."
    )
    if not plan.problem.has_zones:
        detail += " Both assume that any downed line can be cut out."
    found = [Finding("Customer-hours out in a storm", number(ours.customer_hours["mean"]), detail)]
    if not plan.solution.cost:
        return found
    details = [extrapolation_text(benefit)]
    if interval := benefit.per_storm_interval:
        details.insert(0, f"95% interval {' to '.join(money(end, currency) for end in interval)}.")
    details.append(unvalued_text(plan.study, "It"))
    if worth.hardening_never_fails:
        details.append("Hardened lines are taken never to fail.")
    found.append(
        Finding("Benefit of each storm", money(benefit.per_storm, currency), " ".join(filter(None, details)))
    )
    if benefit.ratio is not None:
        label, figure = "Benefit-cost ratio", number(benefit.ratio, 2)
        detail = f"At {frequency:.3g} storms a year." if frequency else ""
        if benefit.ratio_interval:
            detail += f" 95% interval {' to '.join(number(end, 2) for end in benefit.ratio_interval)}."
    else:
        even, label = benefit.break_even_storms_a_year, "Storms a year to break even"
        figure, detail = significant(even) if even else "Never", "Set Storms a year for a benefit-cost ratio."
    detail = f"{illustrative_text(worth.illustrative)} {detail}".strip()
    return [*found, Finding(label, figure, detail, "caution" if worth.illustrative else "plain")]


def unvalued_text(study: Study, subject: str) -> str:
    count = sum(load.critical and load.outage_cost_per_hour is None for load in study.network.loads)
    text = f"{subject} counts {counted(count, 'critical load')} as ordinary customers: set an Outage cost."
    return text if count else ""


def _cost(plan: Plan) -> Finding:
    solution, currency = plan.solution, plan.study.currency
    if solution.cost == 0:
        detail = "Nothing is bought."
    elif solution.gap is None or solution.lower_bound is None:
        detail = "Not proven cheapest: this search gives no bound on the least cost."
    elif solution.gap <= PROVEN_GAP:
        detail = "Proven to be the least that meets these storms."
    else:
        detail = (
            f"At most {gap_percent(solution.gap)} of this could be saved: meeting these storms is proven to "
            f"cost at least {money(solution.lower_bound, currency)}."
        )
    stopped = STOPPED_EARLY.get(solution.status)
    return Finding(
        "Cost" if currency else "Cost, in the input's units",
        money(solution.cost, currency),
        f"{detail} The search {stopped}." if stopped else detail,
        "caution" if stopped else "plain",
    )


def _planned_storms(plan: Plan) -> Finding:
    excused = sum(operation.excused for operation in plan.solution.operations)
    figure = f"{len(plan.scenarios) - excused:,} of {len(plan.scenarios):,}"
    mean_damage = sum(len(storm.damaged) for storm in plan.scenarios) / max(1, len(plan.scenarios))
    detail = f"{counted(excused, 'storm')} excused. " if excused else ""
    detail += f"A storm hits {number(mean_damage, 1)} lines on average."
    design = plan.solution.design
    if design.hardened and not any(
        s.damaged_if_hardened or s.lines_out(design) & design.hardened for s in plan.scenarios
    ):
        detail += " No hardened line fails in any of them."
    return Finding("Planned storms met", figure, detail, "caution" if excused else "plain")


def interval_text(reliability: Reliability | SampleShare) -> str:
    return " to ".join(percent(end) for end in reliability.interval)


def _fresh_storms(plan: Plan) -> Finding:
    label, evaluation = "Fresh storms met", plan.evaluation
    if evaluation is None:
        why = "The input has no storm model to draw from." if plan.study.hazard is None else ""
        return Finding(label, "Not tested", f"{why} The plan may do worse in other storms.".strip())
    ours, own, target = evaluation.plan, evaluation.own_design, plan.study.settings.confidence
    detail = f"Against {percent(evaluation.no_upgrades.met_share)} with no upgrades"
    if own:
        detail += f" and {percent(own.met_share)} with your own design"
    detail += f". From {counted(ours.scenarios, 'storm')}; 95% interval {interval_text(ours)}."
    if ac := evaluation.ac:
        detail += f" In AC, {percent(ac.share)} of {ac.scenarios:,} that it meets pass ({interval_text(ac)})."
    else:
        detail += " Fresh storms were not checked in AC."
    if target is not None and ours.interval[0] < target:
        detail += f" The target of {exact_percent(target)} is not proven."
        return Finding(label, percent(ours.met_share), detail, "caution")
    return Finding(label, percent(ours.met_share), detail)


def _switching_alone(plan: Plan) -> list[Finding]:
    """Under the field rules it is the fresh storms' own figure."""
    evaluation = plan.evaluation
    if plan.problem.has_zones or evaluation is None or (switched := evaluation.switching_alone) is None:
        return []
    detail = (
        "The plan assumes that any downed line or load can be cut off for free; with real switches and fuses "
        "alone, it meets this share of fresh storms. To plan for those, add --rules field."
    )
    falls_short = switched.share < evaluation.plan.met_share
    return [
        Finding("By switching alone", percent(switched.share), detail, "caution" if falls_short else "plain")
    ]


def _ac_verdict(plan: Plan) -> Finding:
    label, validation = "AC power flow", plan.validation
    if validation is None:
        return Finding(label, "Not checked", "Voltages, losses and reactive power are untested.", "caution")
    judged = [case for case in validation.scenarios if not case.excused]
    passes = sum(case.verdict == "pass" for case in judged)
    unsolved = sum(case.verdict == "not_solved" for case in judged)
    normal = {"pass": "passes", "fail": "fails", "not_solved": "did not solve"}[validation.normal_day.verdict]
    detail = f"{passes:,} of {counted(len(judged), 'planned storm')} {'passes' if passes == 1 else 'pass'}"
    detail += ", not counting those excused." if len(judged) < len(validation.scenarios) else "."
    if unsolved:
        detail += f" {unsolved:,} did not solve."
    detail += f" The normal day {normal}."
    detail += _underdrawn_text(plan, judged)
    if validation.normal_day.inherited:
        detail += " Breaches that the feeder has today are listed apart."
    return (
        Finding(label, "Pass", detail, "good") if validation.passed else Finding(label, "Fail", detail, "bad")
    )


def _underdrawn_text(plan: Plan, cases: list[CaseResult]) -> str:
    loads, settings = plan.study.network.loads, plan.study.settings
    critical_kw = settings.critical_share * sum(load.total_kw for load in loads if load.critical)
    other_kw = settings.other_share * sum(load.total_kw for load in loads if not load.critical)
    count = sum(
        case.critical_kw < critical_kw * 0.999 or case.other_kw < other_kw * 0.999
        for case in cases
        if case.critical_kw is not None and case.other_kw is not None
    )
    text = f" The shares go by nominal kW; at AC voltages, less is drawn in {counted(count, 'storm')}."
    return text if count else ""


def _storms(ids: Sequence[str], limit: int | None) -> str:
    return f"storm {ids[0]}" if len(ids) == 1 else f"{len(ids):,} storms ({listed(ids, limit)})"


def notices(plan: Plan, storms_named: int | None = STORMS_NAMED) -> list[str]:
    """What the reader must not miss."""
    solution, found = plan.solution, []
    if plan.validation and not plan.validation.passed:
        cases = plan.validation.scenarios
        failing = [case.id for case in cases if case.verdict != "pass" and not case.excused]
        where = ["on the normal day"] if plan.validation.normal_day.verdict != "pass" else []
        if failing:
            where.append(f"in {_storms(failing, storms_named)}")
        found.append(f"The plan does not pass its AC check {' or '.join(where)}.")
    if solution.status in STOPPED_EARLY:
        found.append(
            f"The search {STOPPED_EARLY[solution.status]}. This is the best plan that it had verified by "
            "then, and a cheaper one may exist."
        )
    found += _unfixable(plan, storms_named)
    unfixable = set(solution.unfixable)
    if excused := [op.scenario for op in solution.operations if op.excused and op.scenario not in unfixable]:
        why = "to stay within the budget" if plan.study.settings.budget is not None else "as an accepted risk"
        found.append(f"Excused {why}: {_storms(excused, storms_named)}.")
    return [*found, *_warnings(plan)]


def point_warnings(plan: Plan) -> tuple[str, ...]:
    """The notices of a plan that a sweep's own figures do not give."""
    return (*_unfixable(plan, STORMS_NAMED), *_warnings(plan))


def _unfixable(plan: Plan, storms_named: int | None) -> list[str]:
    ids = plan.solution.unfixable
    return [f"Excused, because no upgrade on offer is enough: {_storms(ids, storms_named)}."] if ids else []


def _warnings(plan: Plan) -> list[str]:
    return [*(assumed_breakers(plan.study.network) if plan.problem.has_zones else ()), *plan.warnings]


def kept_circuit_text(plan: Plan) -> str:
    if plan.validation is None or plan.validation.confirmed is None:
        return ""
    count = plan.validation.confirmed
    how = "was also compiled from its file" if count == 1 else "were also compiled from their files"
    return (
        "To save time, the circuit was compiled once and kept between storms, each of which got its file's "
        f"commands. As a check, {counted(count, 'storm')} {how}, with the same result. "
        "The command “validate” compiles them all."
    )


def enforcement_text(plan: Plan) -> str:
    """What AC feasibility adds to the cost of the design that ignores it."""
    if plan.enforcement is None:
        return ""
    paper, currency = plan.enforcement, plan.study.currency
    added = plan.solution.cost - paper.paper_cost
    if abs(added) <= 1e-9 * plan.solution.cost:
        outcome = "Allowing for AC power flow added nothing to that cost."
    else:
        share = f" ({percent(abs(added) / paper.paper_cost)})" if paper.paper_cost else ""
        verb = "added" if added > 0 else "saved"
        outcome = f"Redesigning for AC power flow {verb} {money(abs(added), currency)}{share}."
    return (
        f"The design that ignores voltage, losses and reactive power costs "
        f"{money(paper.paper_cost, currency)}. Before any remedy it passed the AC check in "
        f"{paper.paper_passes:,} of {counted(len(plan.scenarios), 'storm')}. {outcome}"
    )


def summary_table(plan: Plan) -> Table:
    rows: list[Row] = [
        ("Feeder", plan.study.network.name, None),
        ("Criteria", None, f"A storm is met when at least {criteria_text(plan.study)} is served."),
        *(
            (finding.label, finding.figure, finding.detail)
            for finding in (*findings(plan), *worth_findings(plan))
        ),
        *(("Take note", None, notice) for notice in notices(plan, storms_named=None)),
    ]
    rows += [("Hangs on", None, " ".join(assumption).strip()) for assumption in of_plan(plan)]
    rows += [(key.capitalize(), None, text) for key, text in asdict(plan.study.cover).items() if text]
    if kept := kept_circuit_text(plan):
        rows.append(("How AC was solved", None, kept))
    if plan.enforcement:
        rows.append(("Cost of AC limits", None, enforcement_text(plan)))
        rows.extend(("Changed for AC", None, change) for change in plan.enforcement.changes)
    return Table("Summary", "", (Column("Subject"), Column("Result"), Column("Detail")), rows)
