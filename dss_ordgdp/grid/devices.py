"""Where the devices are that bound the feeder's zones."""

from collections.abc import Collection
from dataclasses import replace

from .design import Design
from .network import Device, Edge, Network
from .substations import substations
from .supply_tree import SupplyTree


def place_devices(network: Network, damaged: Collection[str] = ()) -> Network:
    """Gives each switch a device, each device a terminal, and each feeder a breaker at its head.

    `damaged` are the lines that the planner's own storms name.
    """
    edges = _with_terminals(network)
    unprotected = substations(network, edges, damaged).unprotected
    return replace(
        network,
        edges=tuple(
            replace(edge, devices=(Device("", "relay", unprotected[edge.name], "assumed"), *edge.devices))
            if edge.name in unprotected
            else edge
            for edge in edges
        ),
    )


def feeder_heads(network: Network) -> dict[str, int]:
    """The terminal by which each feeder, or transmission line, leaves its substation.

    `place_devices` leaves a device there, or at the other end of a head that has no length.
    """
    return substations(network, _with_terminals(network), ()).heads


def _with_terminals(network: Network) -> list[Edge]:
    tree = SupplyTree(network)
    depth = {bus: position for position, bus in enumerate((*tree.roots, *tree.upstream))}

    def placed(edge: Edge) -> Edge:
        if not (edge.devices or edge.has_switch or edge.normally_open):
            return edge
        near = 1 + (depth.get(edge.to_bus, len(depth)) < depth.get(edge.from_bus, len(depth)))
        devices = edge.devices or (Device(""),)
        return replace(
            edge, devices=tuple(replace(device, terminal=device.terminal or near) for device in devices)
        )

    return [placed(edge) for edge in network.edges]


def devices_on(edge: Edge, design: Design) -> tuple[Device, ...]:
    """Those that it has, and those that `design` buys."""
    return (*edge.devices, *(Device("", "switch", end, "bought") for end in design.terminals_of(edge.name)))


def tie_text(edge: Edge, design: Design) -> str:
    """Its name, and a reminder where closing one end would restore nothing."""
    both = {device.terminal for device in devices_on(edge, design)} >= {1, 2}
    return f"{edge.name} at both ends" if both else edge.name


def device_text(edge: Edge, terminal: int, design: Design) -> str:
    """What an operator would call the device there, such as `fuse f12 on l7 at bus 812`."""
    device = next(device for device in devices_on(edge, design) if device.terminal == terminal)
    what = {"bought": "the new switch", "assumed": "the feeder breaker"}.get(
        device.origin, f"the {device.kind}"
    )
    if device.name:
        what = f"{device.kind} {device.name.partition('.')[2]}"
    return f"{what} on {edge.name} at bus {edge.bus_at(terminal)}"


def assumed_switches(network: Network) -> list[str]:
    """The lines with a device that the model does not have."""
    return sorted(e.name for e in network.edges if any(device.origin != "model" for device in e.devices))
