"""Tables of how the plan does in storms that it was not shown."""

from dss_ordgdp.grid import Evaluation, Network, Reliability
from dss_ordgdp.report.facts.own_words import display_names
from dss_ordgdp.report.first_page.summary import interval_text
from dss_ordgdp.report.rendering.table import Column, Row, Table
from dss_ordgdp.support.phrases import counted

SPREAD_TITLES = {
    "mean": "Mean",
    "min": "Worst storm",
    "p5": "5th percentile",
    "p25": "25th percentile",
    "p50": "Median",
    "p75": "75th percentile",
    "p95": "95th percentile",
}


def _designs(evaluation: Evaluation) -> dict[str, Reliability]:
    own = {"Your own design": evaluation.own_design} if evaluation.own_design else {}
    return {"This plan": evaluation.plan, **own, "No upgrades": evaluation.no_upgrades}


def fresh_storms(evaluation: Evaluation) -> Table:
    columns = (Column("Design"), Column("Cost", "money"), Column("Storms met", "bar"), Column("95% interval"))
    rows = [
        (label, design.cost, design.met_share, interval_text(design))
        for label, design in _designs(evaluation).items()
    ]
    note = (
        f"Each design faces the same {counted(evaluation.plan.scenarios, 'storm')} (seed {evaluation.seed}), drawn "
        "apart from the planned ones. This table goes by load served, with no AC power flow."
    )
    return Table("Fresh storms", note, columns, rows)


def load_served(evaluation: Evaluation, network: Network) -> Table:
    columns = (
        Column("Load"),
        Column("Design"),
        *(Column(title, "share") for title in SPREAD_TITLES.values()),
    )
    rows: list[Row] = []
    for load_class, critical in (("Critical", True), ("Other", False)):
        if any(load.critical == critical for load in network.loads):
            for label, design in _designs(evaluation).items():
                spread = design.critical_served if critical else design.other_served
                rows.append((load_class, label, *(spread.get(key) for key in SPREAD_TITLES)))
    note = "The share of load served in fresh storms. One storm in 20 is worse than the 5th percentile."
    return Table("Load served", note, columns, rows)


def critical_loads(evaluation: Evaluation | None, network: Network) -> Table:
    designs = _designs(evaluation) if evaluation else {}
    columns = (
        Column("Load"),
        Column("Bus"),
        Column("Demand (kW)", "number", 1),
        *(Column(label, "bar") for label in designs),
    )
    loads = [load for load in network.loads if load.critical]
    if evaluation:
        loads.sort(key=lambda load: evaluation.plan.critical_load_on.get(load.name, 1.0))
    rows = [
        (load.name, load.bus, load.total_kw, *(d.critical_load_on.get(load.name) for d in designs.values()))
        for load in loads
    ]
    note = "Each critical load's chance of staying on in a fresh storm, the most exposed first."
    table = Table("Critical loads", note if evaluation else "The loads marked as critical.", columns, rows)
    shown = display_names(network)
    return table.with_display_names("Load", [shown.get(load.name) for load in loads])
