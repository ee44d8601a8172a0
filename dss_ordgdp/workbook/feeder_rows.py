"""The rows that a fresh workbook has for a feeder's loads, lines and generation."""

import math
from collections.abc import Collection

from dss_ordgdp.grid import Edge, Network, phase_text
from dss_ordgdp.grid.customers import GUESS_MARK, guessed_businesses, with_customers

from .cells.tables import Record
from .sections import default_sections
from .sheets import LINES, LOADS, SOURCES, Sheet


def load_records(network: Network) -> list[Record]:
    marks = {load.name: GUESS_MARK for load in guessed_businesses(network.loads)}
    return [
        {
            "name": load.name,
            "bus": load.bus,
            "phases": phase_text(load.phases),
            "model_kw": round(load.total_kw, 2),
            "critical": load.critical,
            "customers": load.customers,
            "customer_class": load.customer_class + marks.get(load.name, ""),
            "model_customers": load.customers,
        }
        for load in with_customers(network.loads)
    ]


def is_listed(edge: Edge) -> bool:
    """Service drops are left off the Lines sheet: there are thousands, and nothing is bought for them."""
    return edge.can_fail or (edge.kind == "line" and not edge.secondary)


def line_records(
    network: Network, section_miles: float | None = None, likely_underground: Collection[str] = ()
) -> list[Record]:
    sections, cables = default_sections(network, section_miles), set(likely_underground)
    return [
        _line_record(edge, sections.get(edge.name), edge.name in cables)
        for edge in network.edges
        if is_listed(edge)
    ]


def _line_record(edge: Edge, section: str | None, like_cable: bool) -> Record:
    return {
        "name": edge.name,
        "from_bus": edge.from_bus,
        "to_bus": edge.to_bus,
        "phases": phase_text(edge.phases),
        "model_miles": round(edge.miles, 4),
        "model_says": _model_says(edge, like_cable),
        "section": section,
        "can_harden": True,
        "can_add_switch": None if edge.has_switch or edge.secondary else True,
    }


def _model_says(edge: Edge, like_cable: bool) -> str:
    words = ["underground" if edge.underground else "overhead"]
    if like_cable:
        words.append("but looks like cable")
    if edge.has_switch:
        words.append("open switch" if edge.normally_open else "switch")
    words += [f"{d.kind} at {edge.bus_at(d.terminal)}" for d in edge.devices if d.name and d.terminal]
    if edge.length_assumed:
        words.append("length read as kft")
    return ", ".join(words)


def source_records(network: Network) -> list[Record]:
    return [
        {
            "name": source.name,
            "bus": source.bus,
            "model_kw": round(sum(source.capacity_kw), 2) if math.isfinite(sum(source.capacity_kw)) else None,
            "firm": source.firm,
        }
        for source in network.sources
        if source.kind != "grid"
    ]


def model_records(network: Network) -> dict[Sheet, list[Record]]:
    """A row for all that may have one, even where a fresh workbook gives it none."""
    lines = [_line_record(edge, None, False) for edge in network.edges]
    return {LOADS: load_records(network), LINES: lines, SOURCES: source_records(network)}
