from dataclasses import replace

from dss_ordgdp.grid import Bus, Edge, Network, Options, Study
from dss_ordgdp.settings import Hazard, Settings


def chain(miles, hazard=None, exposure=1.0, start=(0.0, 0.0), end=(1.0, 0.0), **settings):
    """Lines l0, l1, … of the given lengths, evenly spaced along a straight road."""
    steps = [k / max(1, len(miles)) for k in range(len(miles) + 1)]
    buses = [
        Bus(f"b{k}", x=start[0] + step * (end[0] - start[0]), y=start[1] + step * (end[1] - start[1]))
        for k, step in enumerate(steps)
    ]
    edges = [
        Edge(f"l{k}", f"b{k}", f"b{k + 1}", (0, 1, 2), miles=length, can_fail=True, exposure=exposure)
        for k, length in enumerate(miles)
    ]
    network = Network("chain", tuple(buses), tuple(edges), (), ())
    return Study(network, Options(), Settings(**settings), hazard or Hazard())


def with_edges(study, edges):
    return replace(study, network=replace(study.network, edges=tuple(edges)))
