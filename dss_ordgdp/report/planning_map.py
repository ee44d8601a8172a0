"""The map to plan from: the feeder and its workbook as one page."""

import numpy as np

from dss_ordgdp.grid import Device, Network, phase_text
from dss_ordgdp.grid.arrays import components
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.workbook.sheets import LINES, LOADS, MARKED_CRITICAL, NEW_LINES, SITES, Sheet
from dss_ordgdp.workbook.shown_sheets import ShownSheet, ShownStudy
from dss_ordgdp.workbook.suggestions.ties import ROUTE_OVER_STRAIGHT

from .maps.drawing import Drawing, Json
from .maps.geography import given_places
from .rendering.page import render_page

MAP_MARK = "dss-ordgdp planning map"  # by which a later run knows the file for its own
SHEET_KEYS = {LOADS: "loads", MARKED_CRITICAL: "marked", LINES: "lines", NEW_LINES: "ties", SITES: "sites"}


def planning_map(shown: ShownStudy) -> bytes:
    study = shown.study
    damaged = {line for scenario in study.own_scenarios for line in scenario.damaged}
    network = place_devices(study.network, damaged)
    drawing = Drawing(network, network.edges)
    load_rows = shown.row_numbers(LOADS)
    data = drawing.data() | {
        "bus": _bus_columns(network, drawing),
        "edge": _edge_columns(network, shown, drawing),
        "loadRows": [load_rows.get(load.name, 0) for load in network.loads],
        "devices": [
            {"edge": k, "bus": drawing.bus[e.bus_at(d.terminal)], "kind": d.kind, "name": _device_name(d)}
            for k, e in enumerate(network.edges)
            for d in e.devices
        ],
        "ties": _candidates(shown, NEW_LINES, drawing),
        "sites": _candidates(shown, SITES, drawing),
        "sheets": {key: _sheet(shown.sheets[sheet]) for sheet, key in SHEET_KEYS.items()},
        "workbook": shown.workbook_name,
        "routeOverStraight": ROUTE_OVER_STRAIGHT,
    }
    return render_page(
        "planning_map.html", mark=MAP_MARK, feeder_name=network.name, title=study.cover.title, data=data
    )


def _bus_columns(network: Network, drawing: Drawing) -> Json:
    """Lists in the order of the drawing's buses, which a district's page loads faster than records."""
    tree, placed = SupplyTree(network), given_places(network)
    buses = [network.bus[name] for name in drawing.bus]
    feeding = [tree.feeding.get(bus.name) for bus in buses]
    return {
        "phases": [phase_text(bus.phases) for bus in buses],
        "kv": [round(bus.kv_ln * 3**0.5, 2) for bus in buses],
        "grounded": [int(bus.grounded) for bus in buses],
        "placed": [int(bus.name in placed) for bus in buses],
        "feeding": [drawing.edge[edge.name] if edge else -1 for edge in feeding],
        "takesNew": [
            int(bool(bus.nodes) and not (edge and edge.secondary))
            for bus, edge in zip(buses, feeding, strict=True)
        ],
    }


def _edge_columns(network: Network, shown: ShownStudy, drawing: Drawing) -> Json:
    rows, sheet = shown.row_numbers(LINES), shown.sheets[LINES]
    sections = {line: section.name for section in shown.study.options.sections for line in section.line_costs}
    # `init --section-miles` writes other sections than the study was read with.
    sections |= {line: name for line, number in rows.items() if (name := sheet.cell(number, "section"))}
    section_names = list(dict.fromkeys(sections.values()))
    position = {name: k for k, name in enumerate(section_names)}
    return {
        "phases": [phase_text(edge.phases) for edge in network.edges],
        "miles": [round(edge.miles, 5) or 0 for edge in network.edges],
        "canFail": [int(edge.can_fail) for edge in network.edges],
        "row": [rows.get(edge.name, 0) for edge in network.edges],
        "section": [position.get(sections.get(edge.name, ""), -1) for edge in network.edges],
        "sectionNames": section_names,
        "zone": _zones(network, drawing),
    }


def _zones(network: Network, drawing: Drawing) -> list[int]:
    """For each edge, a number that it shares with all that stay joined to it when every device is open."""
    count, bus = len(network.edges), drawing.bus  # edges and buses are the vertices, the edges first
    free_ends = [
        (at, count + bus[edge.bus_at(end)])
        for at, edge in enumerate(network.edges)
        for end in (1, 2)
        if not edge.has_device_at(end)
    ]
    return components(count + len(bus), *np.array(free_ends, int).reshape(-1, 2).T)[:count].tolist()


def _device_name(device: Device) -> str:
    if device.origin == "assumed":
        return "Assumed feeder breaker"
    return f"{device.kind.capitalize()} {device.name.partition('.')[2]}".strip()


def _candidates(shown: ShownStudy, sheet: Sheet, drawing: Drawing) -> list[Json]:
    return [
        {"name": found.name, "buses": [drawing.bus[bus] for bus in found.buses], "row": found.row}
        for found in shown.candidates(sheet)
    ]


def _sheet(sheet: ShownSheet) -> Json:
    return {
        "title": sheet.title,
        "headers": sheet.headers,
        "positions": sheet.positions,
        "rows": {number: "\t".join(cells).rstrip("\t") for number, cells in sheet.rows.items()},
        "firstFreeRow": sheet.first_free_row,
    }
