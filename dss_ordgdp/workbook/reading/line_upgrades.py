"""Hardening and switches on existing lines."""

from collections.abc import Collection, Mapping

from dss_ordgdp.grid import Edge, Network, Section
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import Row
from dss_ordgdp.workbook.sheets import HARDENING_COSTS, SWITCH_COSTS

from .prices import Prices


def hardening_sections(
    network: Network, rows: Mapping[str, Row], damaged: Collection[str], prices: Prices, findings: Findings
) -> tuple[Section, ...]:
    """The sections on offer. `damaged` are the lines of the planner's own storms, which can hit any."""
    sections: dict[str, Section] = {}
    unpriced = []
    for edge in network.edges:
        row = rows.get(edge.name)
        if not (edge.can_fail or edge.name in damaged) or (row and not row.get("can_harden", True)):
            continue
        cost = row.get("harden_cost") if row else None
        if cost is None and edge.kind != "line":
            unpriced.append(edge.name)
            continue
        name = row.get("section", edge.name) if row else edge.name
        section = sections.setdefault(name.casefold(), Section(name, {}))
        section.line_costs[edge.name] = (
            edge.miles * prices.cost(HARDENING_COSTS, edge) if cost is None else cost
        )
    if unpriced:
        findings.assume(
            f"With no Hardening cost on the Lines sheet, these cannot be hardened: {some(unpriced)}."
        )
    if free := [section.name for section in sections.values() if section.cost == 0]:
        findings.assume(f"Hardening costs nothing for {some(free)}: the length or the price is zero.")
    return tuple(sections.values())


def switch_costs(network: Network, rows: Mapping[str, Row], prices: Prices) -> dict[str, float]:
    return {
        edge.name: switch_cost(edge, row, prices)
        for edge in network.edges
        if (row := rows.get(edge.name)) and _may_get_switch(edge, row)
    }


def _may_get_switch(edge: Edge, row: Row) -> bool:
    if edge.kind != "line" and row.get("can_add_switch"):
        row.fault("can_add_switch", f"{edge.name} is not a line. Put the switch on a line beside it")
    return edge.kind == "line" and not edge.has_switch and row.get("can_add_switch", not edge.secondary)


def switch_cost(edge: Edge, row: Row, prices: Prices) -> float:
    typed = row.get("switch_cost")
    return prices.cost(SWITCH_COSTS, edge) if typed is None else typed
