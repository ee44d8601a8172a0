"""Tables of the planned storms, and of what the operator does in each."""

from dataclasses import dataclass

from dss_ordgdp.grid import Network
from dss_ordgdp.support.phrases import listed

from .cases import Case
from .table import Column, Row, Table
from .wording import VERDICT_LABELS, in_reading_order, number


@dataclass(frozen=True)
class Step:
    action: str
    detail: str


def operator_steps(case: Case, names_shown: int | None = None) -> list[Step]:
    """Opening comes before closing, so that no step closes a loop or feeds a fault."""
    operation = case.operation
    openings = {
        "Isolate damaged lines": case.lines_out,
        "Open switches": in_reading_order(operation.opened),
    }
    steps = [Step(action, listed(names, names_shown)) for action, names in openings.items() if names]
    steps += [
        Step("Switch off loads", f"{listed(names, names_shown)}, for {limit}")
        for limit, names in case.shed_for.items()
    ]
    if operation.closed:
        steps.append(Step("Close switches", listed(in_reading_order(operation.closed), names_shown)))
    steps += [Step("Run generator", _unit_text(case, unit)) for unit in case.running_units]
    return steps + [Step("As simulated", action) for action in (case.ac.actions if case.ac else ())]


def _unit_text(case: Case, name: str) -> str:
    for unit in case.ac.units if case.ac else ():
        if unit.name == name:
            role = ", holding the island's voltage" if unit.grid_forming else ""
            return f"{name} at {number(sum(unit.kw), 1)} kW and {number(sum(unit.kvar), 1)} kvar{role}"
    return f"{name} at {number(sum(case.operation.dispatch_kw[name]), 1)} kW, before losses"


def switching_steps(cases: list[Case]) -> Table:
    columns = (Column("Storm", "storm"), Column("Step", "number"), Column("Action"), Column("Equipment"))
    rows = [
        (case.label, position, step.action, step.detail)
        for case in cases
        for position, step in enumerate(operator_steps(case), start=1)
    ]
    note = (
        "How to reach each storm's planned state: a planning result, not a switching order. Rows marked "
        "“As simulated” are the actions and settings of its OpenDSS file, and may restate earlier steps."
    )
    return Table("Switching steps", note, columns, rows)


def planned_storms(cases: list[Case], network: Network) -> Table:
    columns = (
        Column("Storm", "storm"),
        Column("Criteria", "verdict"),
        Column("Lines out", "number"),
        Column("Lines saved by hardening", "number"),
        Column("Switches operated", "number"),
        Column("Islands", "number"),
        Column("Critical load served", "share"),
        Column("Other load served", "share"),
        Column("Critical load drawn in AC (kW)", "number", 1),
        Column("Other load drawn in AC (kW)", "number", 1),
        Column("Load shed for"),
        Column("AC check", "verdict"),
    )
    has_critical = any(load.critical for load in network.loads)

    def row(case: Case) -> Row:
        operation = case.operation
        return (
            *(case.label, case.outcome, len(case.lines_out), len(case.lines_saved)),
            *(len(operation.opened) + len(operation.closed), case.islands),
            *(operation.critical_served if has_critical else None, operation.other_served),
            *(
                case.ac.critical_kw if case.ac and has_critical else None,
                case.ac.other_kw if case.ac else None,
            ),
            listed(case.shed_for, 2),
            VERDICT_LABELS[case.ac.verdict] if case.ac else None,
        )

    storms = sorted(cases[1:], key=lambda case: (case.outcome == "Met", not case.fails_ac))
    note = (
        "Storms that miss the criteria or the AC check come first. The load served is that of one way to "
        "run the feeder; an operator may be able to serve more. The criteria go by the shares served, which count "
        "each load at its nominal kW. At a low voltage a load draws less than that."
    )
    return Table("Planned storms", note, columns, [row(case) for case in storms]).without_empty_columns()
