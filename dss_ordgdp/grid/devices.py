"""Where the devices are that bound the feeder's zones."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from .design import Design
from .network import Device, Edge, Network
from .supply_tree import SupplyTree

_TRANSMISSION_KV_LN = 24.0  # above 41 kV between phases, a line leads to a substation and not to customers


def place_devices(network: Network, damaged: Collection[str] = ()) -> Network:
    """Gives each switch a device, each device a terminal, and each feeder a breaker at its head.

    `damaged` are the lines that the planner's own storms name.
    """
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

    edges = [placed(edge) for edge in network.edges]
    heads = substations(network, edges, damaged)[1]
    return replace(
        network,
        edges=tuple(
            replace(edge, devices=(Device("", "relay", heads[edge.name], "assumed"), *edge.devices))
            if edge.name in heads
            else edge
            for edge in edges
        ),
    )


def substations(
    network: Network, edges: Iterable[Edge], damaged: Collection[str]
) -> tuple[list[str], dict[str, int]]:
    """Their buses, and the terminal by which each line leaves one with no device on the way."""
    touching = defaultdict(list)
    for edge in edges:
        for terminal in (1, 2) if not (edge.normally_open or edge.secondary) else ():
            touching[edge.bus_at(terminal)].append((edge, terminal))
    inside = list(dict.fromkeys(source.bus for source in network.sources if source.kind == "grid"))
    heads: dict[str, int] = {}
    for bus in inside:
        for edge, terminal in touching[bus]:
            far_bus = edge.bus_at(3 - terminal)
            leaves = edge.kind == "line" and (edge.miles > 0 or edge.can_fail or edge.name in damaged)
            if leaves and not edge.has_device_at(terminal):
                heads.setdefault(edge.name, terminal)
            is_transmission = min(network.bus[end].kv_ln for end in edge.ends) > _TRANSMISSION_KV_LN
            if far_bus not in inside and (
                is_transmission or edge.kind != "line" or not (leaves or edge.devices)
            ):
                inside.append(far_bus)
    return inside, heads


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
