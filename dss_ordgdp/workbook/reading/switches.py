"""Devices that the workbook declares, and the switches that can be bought."""

from collections.abc import Mapping
from dataclasses import replace

from dss_ordgdp.grid import Device, Edge, Network
from dss_ordgdp.grid.laterals import with_lateral_fuses
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import Row
from dss_ordgdp.workbook.sheets import SWITCH_COSTS

from .prices import Prices


def with_declared_devices(edge: Edge, row: Row) -> Edge:
    """All devices but a fuse count for `has_switch`, as the model's do."""
    kind, terminal = row.get("device"), terminal_at(edge, row, "device_bus")
    has_switch = row.get("has_switch", edge.has_switch or kind not in (None, "fuse"))
    if not has_switch and kind not in (None, "fuse"):
        row.fault("has_switch", f"the row also gives {edge.name} a {kind}. Clear one of the two cells")
    elif edge.normally_open and edge.has_switch and not has_switch:
        row.fault("has_switch", f"{edge.name} is open in the model, so it has a switch. Clear this cell")
    if terminal and not (kind or row.get("has_switch") or row.faulty):
        row.fault("device_bus", "the row names no device. Fill in Has device, or clear this cell")

    devices = [device for device in edge.devices if has_switch or device.kind == "fuse"]
    if has_switch and edge.has_switch and not devices and (kind or terminal):
        devices.append(Device(""))  # the model's switch with no control, which a declared one must not hide
    if row.get("has_switch") and kind in (None, "fuse") and (not edge.has_switch or (terminal and not kind)):
        _declare(devices, Device("", "switch", terminal, "workbook"))
    if kind:
        _declare(devices, Device("", kind, terminal, "workbook"))
    return replace(edge, has_switch=has_switch, devices=tuple(devices))


def _declare(devices: list[Device], new: Device) -> None:
    """One that is there already is not doubled, but learns its end."""
    for position, old in enumerate(devices):
        if old.kind == new.kind and (old.terminal == new.terminal or 0 in (old.terminal, new.terminal)):
            devices[position] = replace(old, terminal=old.terminal or new.terminal)
            return
    devices.append(new)


def with_assumed_fuses(network: Network, findings: Findings) -> Network:
    network, lines = with_lateral_fuses(network)
    if lines:
        findings.assume(f"By the setting Lateral fuses, these laterals start with a fuse: {some(lines)}.")
    else:
        findings.warn("The setting Lateral fuses has no effect: no lateral lacks a fuse.")
    return network


def terminal_at(edge: Edge, row: Row, key: str) -> int:
    """The terminal at the bus that the cell names; 0 where it is blank or at fault."""
    if row.get(key) is None:
        return 0
    found = Names("bus", edge.ends, "bus").matches(row.get(key))
    if len(found) != 1:
        row.fault(key, f"'{row.get(key)}' is no end of {edge.name}. Type {edge.from_bus} or {edge.to_bus}")
        return 0
    return 1 if found[0] == edge.from_bus else 2


def free_terminals(edge: Edge) -> list[int]:
    """The ends with no device, once `place_devices` has placed them all."""
    return [end for end in (1, 2) if all(device.terminal != end for device in edge.devices)]


def switch_costs(placed: Network, rows: Mapping[str, Row], prices: Prices, rules: str) -> dict[str, float]:
    return {
        edge.name: switch_cost(edge, row, prices)
        for edge in placed.edges
        if (row := rows.get(edge.name)) and _may_get_switch(edge, row) and _lacks_switch(edge, rules)
    }


def _may_get_switch(edge: Edge, row: Row) -> bool:
    if edge.kind != "line" and row.get("can_add_switch"):
        row.fault("can_add_switch", f"{edge.name} is not a line. Put the switch on a line beside it")
    return edge.kind == "line" and row.get("can_add_switch", not edge.secondary)


def _lacks_switch(edge: Edge, rules: str) -> bool:
    if rules == "paper":
        return not edge.has_switch
    return bool(free_terminals(edge)) if edge.miles > 0 else not edge.devices


def switch_cost(edge: Edge, row: Row, prices: Prices) -> float:
    typed = row.get("switch_cost")
    return prices.cost(SWITCH_COSTS, edge) if typed is None else typed
