"""Why each upgrade is bought, as a table."""

from dss_ordgdp.grid import Plan, Reason
from dss_ordgdp.report.facts.own_words import display_names
from dss_ordgdp.report.facts.purchases import Purchase, anchor_of, first_positions, reason_anchor
from dss_ordgdp.report.rendering.table import Column, Row, RowLinks, Table
from dss_ordgdp.report.rendering.wording import KIND_LABELS, number
from dss_ordgdp.support.phrases import counted, listed

STORMS_NAMED = 5
_LEAST_KW = 0.05  # less would be shown as 0.0


def reasons(plan: Plan, purchases: list[Purchase]) -> Table:
    columns = (
        Column("Kind"),
        Column("Name"),
        Column("Cost", "money"),
        Column("Storms missed without it", "number"),
        Column("Which storms"),
        Column("Critical kW kept on, mean", "number", 1, on_page=False),
        Column("Critical kW kept on, most", "number", 1, on_page=False),
        Column("All of those storms", on_page=False),
        Column("Other kW kept on, mean", "number", 1, on_page=False),
        Column("Other kW kept on, most", "number", 1, on_page=False),
        Column("What it keeps on"),
    )
    has_critical = any(load.critical for load in plan.study.network.loads)

    def row(reason: Reason) -> Row:
        storms = reason.failing_scenarios
        return (
            *(KIND_LABELS[reason.kind], reason.name, reason.cost, len(storms), listed(storms, STORMS_NAMED)),
            *((reason.mean_critical_kw, reason.max_critical_kw) if has_critical else (None, None)),
            listed(storms) if len(storms) > STORMS_NAMED else None,
            *(reason.mean_other_kw, reason.max_other_kw, _kept_on(reason)),
        )

    positions = first_positions(plan, purchases)

    def links(reason: Reason) -> RowLinks:
        if (at := positions.get((reason.kind, reason.name))) is None:
            return RowLinks()
        bought = purchases[at]
        return RowLinks(
            reason_anchor(at), bought.project, (bought.kind, bought.name), ("Bill", anchor_of(at))
        )

    ordered = sorted(plan.reasons, key=lambda reason: (-len(reason.failing_scenarios), -reason.cost))
    note = (
        f"What is lost in the {counted(len(plan.scenarios), 'planned storm')} if one upgrade is left out and "
        "all others stay. Upgrades work together, so the figures do not add up, and an operator may lose less. "
        "A tie includes its switches, and the new switches of one line count as one."
    )
    shown = display_names(plan.study.network)
    table = Table("Why each upgrade", note, columns, list(map(row, ordered)), links=list(map(links, ordered)))
    names = [shown.get(reason.name) if reason.kind == "backups" else None for reason in ordered]
    return table.without_empty_columns().with_display_names("Name", names)


def _kept_on(reason: Reason) -> str:
    losses = (
        ("critical", reason.mean_critical_kw, reason.max_critical_kw),
        ("other", reason.mean_other_kw or 0.0, reason.max_other_kw or 0.0),
    )
    parts = [
        f"{number(most, 0 if most >= 10 else 1)} kW of {which} load "
        f"({number(mean, 1) if mean >= _LEAST_KW else 'under 0.1'} on average)"
        for which, mean, most in losses
        if most >= _LEAST_KW
    ]
    if parts:
        return f"Up to {' and '.join(parts)}"
    if reason.max_other_kw is None:
        return "No critical load; other load was not recorded"
    if reason.failing_scenarios:
        return "No more load in all, but the criteria need it"
    return "No load alone: it is for the AC check, or within the gap"
