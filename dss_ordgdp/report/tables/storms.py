"""Tables of the planned storms, and of what the operator does in each."""

from dss_ordgdp.grid import Network, Plan
from dss_ordgdp.report.facts.cases import VERDICT_LABELS, Case
from dss_ordgdp.report.facts.operator_steps import OperatorSteps
from dss_ordgdp.report.rendering.table import Column, Row, Table
from dss_ordgdp.support.phrases import listed

ORDER_NOTE = (
    "Each storm's steps, in the order to take them, from the normal day's state. Protection and "
    "synchronising are not studied, so have operations approve them before use."
)
OUTLINE_NOTE = (
    "How to reach each storm's planned state: a planning result, not a switching order. Rows marked "
    "“As simulated” are the further settings of its OpenDSS file."
)


def switching_steps(plan: Plan, cases: list[Case]) -> Table:
    columns = (Column("Storm", "storm"), Column("Step", "number"), Column("Action"), Column("Equipment"))
    switching = OperatorSteps(plan)
    rows = [
        (case.label, position, step.action, step.detail)
        for case in cases
        for position, step in enumerate(switching.steps(case), start=1)
    ]
    return Table("Switching steps", ORDER_NOTE if plan.problem.has_zones else OUTLINE_NOTE, columns, rows)


def planned_storms(cases: list[Case], network: Network) -> Table:
    columns = (
        Column("Storm", "storm"),
        Column("Criteria", "verdict"),
        Column("Lines out", "number"),
        Column("Lines saved by hardening", "number"),
        Column("Switches operated", "number"),
        Column("Islands", "number"),
        Column("Loads on backup", "number"),
        Column("Critical load served", "share"),
        Column("Other load served", "share"),
        Column("Critical load drawn in AC (kW)", "number", 1),
        Column("Other load drawn in AC (kW)", "number", 1),
        Column("Load shed for"),
        Column("AC check", "verdict"),
    )
    has_critical = any(load.critical for load in network.loads)
    uses_backups = any(case.operation.on_backup for case in cases)

    def row(case: Case) -> Row:
        operation = case.operation
        return (
            *(case.label, case.outcome, len(case.lines_out), len(case.lines_saved)),
            *(len(operation.open_devices or operation.opened) + len(operation.closed), case.islands),
            len(operation.on_backup) if uses_backups else None,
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
