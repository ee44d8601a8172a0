"""No limit is tighter than the undamaged feeder already needs."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from dss_ordgdp.support.phrases import listed

from .network import Edge, Network, Source, per_phase
from .options import Options

_MARGIN = 1e-7  # keeps the base case inside a widened limit despite rounding
_NOISE_KW = 1e-6
_NAMES_SHOWN = 8


def widen_limits(network: Network) -> tuple[Network, tuple[str, ...]]:
    """The network with ratings, balance limits and the one-direction rule widened to its normal day.

    Also returns a sentence for each kind of widening, for the report.
    """
    flows_kw = _normal_day_flows(network)
    edges = tuple(_widened(edge, flows_kw[position]) for position, edge in enumerate(network.edges))
    changed = [(old, new) for old, new in zip(network.edges, edges, strict=True) if old != new]
    listings = {
        "Rating raised to today's flow, per phase": [
            f"{old.name} ({old.rating_kw:,.0f} to {new.rating_kw:,.0f} kW)"
            for old, new in changed
            if new.rating_kw > old.rating_kw
        ],
        "Phase balance limit widened to today's imbalance": [
            f"{old.name} ({old.balance_limit:.0%} to "
            + (f"{new.balance_limit:.0%})" if new.balance_limit < 1 else "no limit)")
            for old, new in changed
            if new.balance_limit > old.balance_limit
        ],
        "Phases flow in opposite directions today, and may go on doing so": [
            new.name for old, new in changed if new.phases_may_oppose != old.phases_may_oppose
        ],
        "Loops run closed today, and may stay closed; they are closed by": network.loop_closers(),
    }
    notes = tuple(f"{title}: {listed(items, _NAMES_SHOWN)}." for title, items in listings.items() if items)
    return replace(network, edges=edges), notes


def without_unreachable_loads(network: Network, options: Options) -> tuple[Network, tuple[str, ...]]:
    """Leaves out the loads that nothing can supply even undamaged, since no share that counts them can be met."""
    edges = (*network.edges, *(new.edge for new in options.new_lines))
    sites = (
        Source(s.name, s.bus, per_phase([s.max_kw * (k in s.phases) for k in range(3)]))
        for s in options.sites
    )
    closed = tuple(replace(edge, normally_open=False) for edge in edges)
    reachable = replace(network, edges=closed, sources=(*network.sources, *sites)).connected_loads()
    lost = sorted(set(network.loads) - set(reachable), key=lambda load: (not load.critical, load.name))
    if not lost:
        return network, ()
    names = [load.name + " (critical)" * load.critical for load in lost]
    warning = (
        f"{sum(load.total_kw for load in lost):,.1f} kW of load has no supply even undamaged, with every tie and "
        f"candidate in use, and is left out of the shares: {listed(names, _NAMES_SHOWN)}. "
        "Check its bus and phases in the model."
    )
    return replace(network, loads=reachable), (warning,)


def _widened(edge: Edge, flow_kw: np.ndarray) -> Edge:
    carried_kw = [float(flow_kw[phase]) for phase in edge.phases]
    peak_kw = max(map(abs, carried_kw), default=0.0)
    if peak_kw <= _NOISE_KW:
        return edge
    if peak_kw > edge.rating_kw:
        edge = replace(edge, rating_kw=peak_kw * (1 + _MARGIN))
    if max(carried_kw) > _NOISE_KW and min(carried_kw) < -_NOISE_KW:
        return replace(edge, phases_may_oppose=True, balance_limit=1.0)
    mean_kw = sum(carried_kw) / len(carried_kw)
    imbalance = max(abs(kw / mean_kw - 1) for kw in carried_kw)
    if edge.balance_limit < min(1.0, imbalance):
        edge = replace(edge, balance_limit=min(1.0, imbalance + _MARGIN))
    return edge


def _normal_day_flows(network: Network) -> np.ndarray:
    """Lossless kW by edge and phase. Parallel paths share in proportion to their ratings."""
    index = {bus.name: position for position, bus in enumerate(network.buses)}
    arcs = [(e, k) for e, edge in enumerate(network.edges) if not edge.normally_open for k in edge.phases]
    flows_kw = np.zeros((len(network.edges), 3))
    if not arcs:
        return flows_kw
    tails = np.array([3 * index[network.edges[e].from_bus] + k for e, k in arcs])
    heads = np.array([3 * index[network.edges[e].to_bus] + k for e, k in arcs])
    weights = np.clip([network.edges[e].rating_kw for e, _ in arcs], 10.0, 1e5)
    count = 3 * len(index)
    adjacency = coo_array((weights, (tails, heads)), shape=(count, count)).tocsr()
    adjacency = adjacency + adjacency.T
    labels = connected_components(adjacency, directed=False)[1]

    demand_kw = np.zeros(count)
    for load in network.connected_loads():
        demand_kw[3 * index[load.bus] : 3 * index[load.bus] + 3] += load.kw
    slack = np.zeros(count, dtype=bool)
    firm = [source for source in network.sources if source.firm]
    for source in sorted(firm, key=lambda source: -sum(source.capacity_kw)):
        for phase, kw in enumerate(source.capacity_kw):
            node = 3 * index[source.bus] + phase
            slack[node] |= math.isinf(kw) or (kw > 0 and not slack[labels == labels[node]].any())

    unknown = np.flatnonzero(np.isin(labels, labels[slack]) & ~slack)
    potential = np.zeros(count)
    if len(unknown):
        degree = coo_array((adjacency.sum(axis=1), (np.arange(count), np.arange(count))))
        laplacian = (degree - adjacency).tocsr()[unknown][:, unknown].tocsc()
        potential[unknown] = spsolve(laplacian, -demand_kw[unknown])
    flows_kw[tuple(np.array(arcs).T)] = weights * (potential[tails] - potential[heads])
    return flows_kw
