"""Which feeder each load is on, on a normal day."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .arrays import Mask, NetworkArrays
from .network import Network
from .substations import substations

NO_FEEDER = "no feeder"  # in a substation, or cut off from them all
SHELTERED = ", where no storm reaches"


def feeder_of_buses(placed: Network) -> dict[str, str]:
    """A feeder is named for the edge by which it leaves its substation. Of two in a loop, the nearer counts."""
    inside, heads, _ = substations(placed, placed.edges, ())
    around = defaultdict(list)
    for edge in placed.edges:
        if not edge.normally_open:
            around[edge.from_bus].append(edge.to_bus)
            around[edge.to_bus].append(edge.from_bus)
    feeder_of = dict.fromkeys(inside, NO_FEEDER)
    reached = [(placed.edge[name].bus_at(3 - terminal), name) for name, terminal in heads.items()]
    for bus, feeder in reached:
        if bus not in feeder_of:
            feeder_of[bus] = feeder
            reached += ((neighbour, feeder) for neighbour in around[bus])
    return dict.fromkeys(placed.bus, NO_FEEDER) | feeder_of


def with_feeders(network: Network, damaged: Collection[str], drawn: bool, has_zones: bool) -> Network:
    """Load that no storm can cut off has shares of its own: it neither meets the rest's, nor is shed for them.

    `damaged` are the lines that the planner's own storms name, and `drawn` says if there are other storms.
    The devices must have been placed.
    """
    feeder_of, safe = feeder_of_buses(network), safe_loads(network, damaged, drawn, has_zones).tolist()
    loads = (
        replace(load, feeder=feeder_of[load.bus] + (SHELTERED if is_safe else "")) if load.phases else load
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
