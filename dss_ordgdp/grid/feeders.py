"""Which feeder each load is on, on a normal day."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .arrays import Mask, NetworkArrays
from .devices import substations
from .network import Network
from .supply_tree import SupplyTree

NO_SUBSTATION = "no substation"


def with_feeders(network: Network, damaged: Collection[str], drawn: bool, has_zones: bool) -> Network:
    """A feeder is named for the edge by which it leaves its substation. Its devices must have been placed.

    `damaged` are the lines that the planner's own storms name, and `drawn` says if there are other storms.
    """
    tree, inside = SupplyTree(network), set(substations(network, network.edges, damaged)[0])
    feeder_of: dict[str, str] = {}
    for bus, upstream in tree.upstream.items():
        leads_on = upstream not in inside or (bus in inside and upstream in feeder_of)
        feeder_of[bus] = feeder_of[upstream] if leads_on else tree.feeding[bus].name
    safe = safe_loads(network, damaged, drawn, has_zones).tolist()
    loads = (
        replace(load, feeder="" if is_safe else feeder_of.get(load.bus, NO_SUBSTATION))
        for load, is_safe in zip(network.loads, safe, strict=True)
    )
    return replace(network, loads=tuple(loads))


def safe_loads(network: Network, damaged: Collection[str], drawn: bool, has_zones: bool = False) -> Mask:
    """Those that no storm can cut off from the grid."""
    edges = network.edges
    arrays = NetworkArrays({name: k for k, name in enumerate(network.bus)}, edges, network.loads)
    exposed = np.array([(edge.can_fail and drawn) or edge.name in damaged for edge in edges], bool)
    sound = ~exposed & ~arrays.normally_open
    if has_zones:
        device = np.array([[e.has_device_at(1), e.has_device_at(2)] for e in edges], bool).reshape(-1, 2)
        darkens = exposed & ~arrays.normally_open & np.array([e.kind == "line" for e in edges], bool)
        zone = arrays.bus_labels(sound & ~device.any(axis=1))
        sound &= ~np.isin(zone[arrays.ends], zone[arrays.ends[darkens[:, None] & ~device]]).any(axis=1)
    label = arrays.node_labels(sound)
    grid = [
        arrays.node(source.bus, k) for source in network.sources if source.kind == "grid" for k in range(3)
    ]
    return (np.isin(label[arrays.load_node], label[grid]) | (arrays.load_kw == 0)).all(axis=1)
