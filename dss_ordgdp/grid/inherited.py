"""No limit is tighter than the undamaged feeder already needs."""

import math
from dataclasses import replace

import numpy as np

from dss_ordgdp.support.phrases import listed

from .arrays import NetworkArrays
from .flows import Mesh
from .network import Edge, Network, Source, per_phase
from .options import Options

_MARGIN = 1e-7  # keeps the base case inside a widened limit despite rounding
_NOISE_KW = 1e-6
_NAMES_SHOWN = 8


def widen_limits(network: Network, rules: str = "paper") -> tuple[Network, tuple[str, ...]]:
    """The network with ratings, balance limits and the one-direction rule widened to its normal day.

    Also returns a sentence for each kind of widening, for the report.
    """
    if rules == "field":
        network = replace(network, edges=tuple(map(_balanced_by_rating, network.edges)))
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
        "Limit on a phase's distance from the mean widened to today's": [
            f"{old.name} ({old.imbalance_kw:,.0f} to {new.imbalance_kw:,.0f} kW)"
            for old, new in changed
            if new.imbalance_kw > old.imbalance_kw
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
    names = [f"{load.name} (critical)" if load.critical else load.name for load in lost]
    warning = (
        f"{sum(load.total_kw for load in lost):,.1f} kW of load has no supply even undamaged, with every tie and "
        f"candidate in use, and is left out of the shares: {listed(names, _NAMES_SHOWN)}. "
        "Check its bus and phases in the model."
    )
    return replace(network, loads=reachable), (warning,)


def _balanced_by_rating(edge: Edge) -> Edge:
    """The field's form of Eq. 4, by which an idle substation sheds nobody."""
    if edge.balance_limit >= 1:
        return edge
    imbalance_kw = edge.balance_limit * edge.rating_kw if edge.rating_kw < math.inf else math.inf
    return replace(edge, balance_limit=1.0, imbalance_kw=imbalance_kw)


def _widened(edge: Edge, flow_kw: np.ndarray) -> Edge:
    carried_kw = [float(flow_kw[phase]) for phase in edge.phases]
    peak_kw = max(map(abs, carried_kw), default=0.0)
    if peak_kw <= _NOISE_KW:
        return edge
    if peak_kw > edge.rating_kw:
        edge = replace(edge, rating_kw=peak_kw * (1 + _MARGIN))
    mean_kw = sum(carried_kw) / len(carried_kw)
    if (apart_kw := max(abs(kw - mean_kw) for kw in carried_kw)) > edge.imbalance_kw:
        edge = replace(edge, imbalance_kw=apart_kw * (1 + _MARGIN))
    if max(carried_kw) > _NOISE_KW and min(carried_kw) < -_NOISE_KW:
        return replace(edge, phases_may_oppose=True, balance_limit=1.0)
    imbalance = max(abs(kw / mean_kw - 1) for kw in carried_kw)
    if edge.balance_limit < min(1.0, imbalance):
        edge = replace(edge, balance_limit=min(1.0, imbalance + _MARGIN))
    return edge


def _normal_day_flows(network: Network) -> np.ndarray:
    """Lossless kW by edge and phase. The grid supplies each piece that it reaches, and else the largest source."""
    arrays = NetworkArrays(
        {name: k for k, name in enumerate(network.bus)}, network.edges, network.connected_loads()
    )
    closed, demand_kw = ~arrays.normally_open, np.zeros(arrays.node_count)
    np.add.at(demand_kw, arrays.load_node, arrays.load_kw)
    label, roots = arrays.node_labels(closed), list[int]()
    for source in sorted((s for s in network.sources if s.firm), key=lambda source: -sum(source.capacity_kw)):
        for phase, kw in enumerate(source.capacity_kw):
            node = arrays.node(source.bus, phase)
            if math.isinf(kw) or (kw > 0 and label[node] not in label[roots]):
                roots.append(node)
    return Mesh(arrays, closed, np.array(roots, np.intp)).flows_kw(demand_kw)
