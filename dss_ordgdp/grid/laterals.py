"""The laterals, which utilities fuse and which exported models often show with no fuse."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

from .devices import place_devices
from .feeders import NO_FEEDER, feeder_of_buses
from .network import Device, Edge, Network
from .supply_tree import SupplyTree

MOST_AMPS = 100.0  # of a fuse link
MOST_OF_FEEDER = 0.25  # of its load; a branch with all the phases and more than this is a second trunk


class Lateral(NamedTuple):
    line: Edge  # its first
    trunk_bus: str
    is_fused: bool  # fuses or reclosers guard most of its miles


def laterals(network: Network) -> list[Lateral]:
    """A lateral has line that can fail, and no tie. It leaves the trunk with fewer phases, or the lesser load."""
    placed = place_devices(network)
    tree, feeder_of = SupplyTree(placed), feeder_of_buses(placed)
    own_kw, feeder_kw = defaultdict[str, float](float), defaultdict[str, float](float)
    for load in placed.loads:
        own_kw[load.bus] += load.total_kw
        feeder_kw[feeder_of[load.bus]] += load.total_kw
    branches = {edge.ends for edge in tree.feeding.values()}
    ties = tree.totals_beyond(Counter(bus for e in placed.edges if e.ends not in branches for bus in e.ends))
    kw = tree.totals_beyond(own_kw)
    miles = tree.totals_beyond({bus: edge.miles for bus, edge in tree.feeding.items() if edge.can_fail})
    guarded_miles = defaultdict[str, float](float)
    for bus, upstream in reversed(tree.upstream.items()):
        if any(device.kind != "switch" for device in tree.feeding[bus].devices):
            guarded_miles[bus] = miles[bus]
        guarded_miles[upstream] += guarded_miles[bus]

    def is_lateral(bus: str, upstream: str) -> bool:
        phases, kv_ln = len(placed.bus[bus].phases), placed.bus[bus].kv_ln
        if (
            tree.feeding[bus].kind != "line"
            or feeder_of[upstream] == NO_FEEDER
            or ties[bus]
            or not miles[bus]
        ):
            return False
        is_lesser = kw[bus] < kw[upstream] / 2 and kw[bus] <= MOST_OF_FEEDER * feeder_kw[feeder_of[bus]]
        has_fewer_phases = phases < len(placed.bus[upstream].phases)
        return (is_lesser or has_fewer_phases) and kw[bus] <= MOST_AMPS * kv_ln * phases

    found, beyond = [], set()
    for bus, upstream in tree.upstream.items():
        if upstream in beyond:
            beyond.add(bus)
        elif is_lateral(bus, upstream):
            beyond.add(bus)
            found.append(Lateral(tree.feeding[bus], upstream, guarded_miles[bus] > miles[bus] / 2))
    return found


def with_lateral_fuses(network: Network) -> tuple[Network, list[str]]:
    """With a fuse where each lateral that has none leaves its trunk. Also gives the lines that got one."""
    starts = {lateral.line.ends: lateral.trunk_bus for lateral in laterals(network) if not lateral.is_fused}

    def fused(edge: Edge) -> Edge:
        fuse = Device("", "fuse", 1 if starts[edge.ends] == edge.from_bus else 2, "workbook")
        own = edge.devices or ((Device(""),) if edge.has_switch else ())
        return replace(edge, devices=(fuse, *own))

    edges = tuple(fused(edge) if edge.ends in starts else edge for edge in network.edges)
    return replace(network, edges=edges), [edge.name for edge in edges if edge.ends in starts]
