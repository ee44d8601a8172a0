"""Tables of what is bought, and why."""

from dss_ordgdp.grid import KINDS, Edge, Plan, Reason, phase_text
from dss_ordgdp.report.facts.own_words import display_names
from dss_ordgdp.report.facts.purchases import Purchase, anchor_of
from dss_ordgdp.report.rendering.table import Column, Row, RowLinks, Table
from dss_ordgdp.support.phrases import counted, listed, number

STORMS_NAMED = 5
_LEAST_KW = 0.05  # less would be shown as 0.0


def _first_positions(purchases: list[Purchase]) -> dict[str, int]:
    return {bought.label: at for at, bought in reversed(list(enumerate(purchases)))}


def _label(reason: Reason) -> str:
    return KINDS[reason.kind].label_of(reason.name)


def bill_of_materials(plan: Plan, purchases: list[Purchase]) -> Table:
    columns = (
        Column("Kind", on_page=False),
        *(Column(title) for title in ("Name", "Item", "Buses")),
        Column("Quantity", "quantity", 3),
        Column("Unit"),
        Column("Unit cost", "money"),
        Column("Total", "money"),
    )
    positions, explained = _first_positions(purchases), set(map(_label, plan.reasons))
    rows: list[Row] = []
    links, names = [], []
    for at, bought in enumerate(purchases):
        items = [part for item in bought.items for part in ((item,) if item.parts is None else item.parts)]
        place = bought.bus or _between(bought.edges)
        for description, amount, unit, cost, _ in items:
            each = cost / amount if amount else 0.0
            rows.append((bought.kind.title, bought.name, description, place, amount, unit, each, cost))
        why = ("Why", f"why-{positions[bought.label]}") if bought.label in explained else None
        links.append(RowLinks(anchor_of(at), bought.project, (bought.kind.key, bought.name), why))
        links += [RowLinks(project=bought.project)] * (len(items) - 1)
        names += [bought.display_name] * len(items)
    total = (None, "Total", None, None, None, None, None, plan.solution.cost)
    table = Table("Bill of materials", "Everything that the plan buys.", columns, rows, total, links=links)
    return table.with_display_names("Name", names)


def _between(edges: tuple[Edge, ...]) -> str:
    if len(edges) == 1:
        return f"{edges[0].from_bus} to {edges[0].to_bus}"
    starts, ends = {edge.from_bus for edge in edges}, {edge.to_bus for edge in edges}
    first, last = sorted(starts - ends), sorted(ends - starts)
    return f"{listed(first, 2)} to {listed(last, 2)}" if first and last else listed(sorted(starts | ends), 3)


def hardened_lines(plan: Plan) -> Table:
    columns = (
        *(Column(title) for title in ("Section", "Line", "From bus", "To bus", "Phases")),
        Column("Length (miles)", "number", 3),
        Column("Cost", "money"),
        Column("Treatment"),
    )
    edge = plan.problem.edge
    rows = [
        (
            *(section.name, line, edge[line].from_bus, edge[line].to_bus),
            *(phase_text(edge[line].phases).upper(), edge[line].miles or None, cost, treatment.name),
        )
        for section in plan.study.options.sections
        if (treatment := plan.solution.design.treatment_of(section))
        for line, cost in treatment.line_costs.items()
    ]
    return Table("Hardened lines", "The lines of each hardened section.", columns, rows)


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
            *(KINDS[reason.kind].title, reason.name, reason.cost, len(storms), listed(storms, STORMS_NAMED)),
            *((reason.mean_critical_kw, reason.max_critical_kw) if has_critical else (None, None)),
            listed(storms) if len(storms) > STORMS_NAMED else None,
            *(reason.mean_other_kw, reason.max_other_kw, _kept_on(reason)),
        )

    positions = _first_positions(purchases)

    def links(reason: Reason) -> RowLinks:
        if (at := positions.get(_label(reason))) is None:
            return RowLinks()
        bought = purchases[at]
        return RowLinks(f"why-{at}", bought.project, (bought.kind.key, bought.name), ("Bill", anchor_of(at)))

    ordered = sorted(plan.reasons, key=lambda reason: (-len(reason.failing_scenarios), -reason.cost))
    note = (
        f"What is lost in the {counted(len(plan.scenarios), 'planned storm')} if one upgrade is left out and "
        "all others stay. Upgrades work together, so the figures do not add up, and an operator may lose less. "
        "A tie includes its switches, and the new switches of one line count as one."
    )
    shown = display_names(plan.study.network)
    table = Table("Why each upgrade", note, columns, list(map(row, ordered)), links=list(map(links, ordered)))
    names = [shown.get(reason.name) if KINDS[reason.kind].sits_on == "load" else None for reason in ordered]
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
