"""Why an operating plan leaves off load that power reaches."""

from collections.abc import Mapping

import numpy as np

from dss_ordgdp.formulation.rules import broken_limits
from dss_ordgdp.grid import PerPhase
from dss_ordgdp.grid.arrays import Mask, NetworkArrays
from dss_ordgdp.grid.flows import flow_model

_SLACK_KW = 1e-3
_MOST_EDGES = 12  # of one kind of limit; where more break, they are one path and its first says it all
_LIMITS = ("the rating of {}", "the one direction of flow on {}", "the phase balance of {}")


def limits_that_shed(
    network: NetworkArrays,
    closed: Mask,
    served: Mask,
    off: Mask,
    supplies: Mapping[str, tuple[str, PerPhase]],
) -> dict[str, Mask]:
    """The limits that would break if the loads `off` were on too, each with those of them that it bears on.

    `supplies` has the bus and capacity of each source that runs. A load that no limit here explains is left out.
    """
    label, draws = network.node_labels(closed), network.load_kw > 0
    demand_kw = np.zeros(network.node_count)
    np.add.at(demand_kw, network.load_node[served | off], network.load_kw[served | off])
    units: dict[int, list[tuple[float, int, str]]] = {}
    for name, (bus, capacity_kw) in supplies.items():
        for phase in np.flatnonzero(capacity_kw).tolist():
            node = network.node(bus, phase)
            units.setdefault(label[node], []).append((capacity_kw[phase], node, name))

    found: dict[str, Mask] = {}
    left = off.copy()

    def blame(limit: str, loads: Mask) -> None:
        if (loads & left).any():
            found[limit] = found.get(limit, False) | (loads & left)
            left[loads] = False

    needed_kw = np.bincount(label, demand_kw)
    for piece, own in units.items():
        pooled_kw = sum(kw for kw, _, _ in own)
        if needed_kw[piece] > pooled_kw + _SLACK_KW:
            names = " and ".join(sorted(name for _, _, name in own))
            blame(f"the size of {names}", (draws & (label[network.load_node] == piece)).any(axis=1))
        for kw, node, _ in own if np.isfinite(pooled_kw) else ():
            demand_kw[node] -= needed_kw[piece] * kw / pooled_kw
    flows = flow_model(network, closed, np.array([max(own)[1] for own in units.values()], np.intp))
    for limit, broken in zip(
        _LIMITS, broken_limits(network, flows.flows_kw(demand_kw), _SLACK_KW), strict=True
    ):
        for edge in np.flatnonzero(broken)[:_MOST_EDGES].tolist():
            through = [flows.influence(edge, k, network.load_node[:, k]) != 0 for k in range(3)]
            blame(limit.format(network.edges[edge].name), (np.transpose(through) & draws).any(axis=1))
    return found
