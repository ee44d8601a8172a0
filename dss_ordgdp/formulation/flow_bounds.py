"""The most that each edge can ever need to carry, each way. These are the model's big-M values."""

import networkx as nx
import numpy as np

from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, NetworkArrays


def flow_bounds_kw(
    network: NetworkArrays,
    pair_ends: Indices,
    pair_edges: list[list[int]],
    unit_node: Indices,
    largest_kw: Floats,
) -> tuple[Floats, Floats, Indices]:
    """Forward and backward bounds by edge and phase: the rating, or the load that lies that way.

    Also gives, for each edge with nothing but load on one side, that end (0 or 1).
    """
    at_bus = np.zeros((network.node_count, 2))  # load, and number of units
    np.add.at(at_bus[:, 0], network.load_node, network.load_kw)
    np.add.at(at_bus[:, 1], unit_node, largest_kw > 0)
    forward_kw = np.minimum(network.rating_kw[:, None], network.load_kw.sum(axis=0)) * network.has_phase
    backward_kw = forward_kw.copy()
    load_end = np.full(len(network.edges), NONE)
    for pair, bus, own_side, other_side in _bridges(pair_ends, at_bus.reshape(-1, 3, 2)):
        towards_kw = np.where(other_side[:, 1] > 0.5, own_side[:, 0], 0.0)
        away_kw = np.where(own_side[:, 1] > 0.5, np.maximum(other_side[:, 0], 0.0), 0.0)
        for edge in pair_edges[pair]:
            ahead_kw, behind_kw = (
                (towards_kw, away_kw) if network.head[edge] == bus else (away_kw, towards_kw)
            )
            forward_kw[edge] = np.minimum(forward_kw[edge], ahead_kw * (1 + 1e-9))
            backward_kw[edge] = np.minimum(backward_kw[edge], behind_kw * (1 + 1e-9))
            if min(own_side[:, 1].sum(), other_side[:, 1].sum()) < 0.5:
                load_end[edge] = (network.head[edge] == bus) == (own_side[:, 1].sum() < 0.5)
    forward_kw[forward_kw < 1e-9] = backward_kw[backward_kw < 1e-9] = 0.0

    return forward_kw, backward_kw, load_end


def never_fed(network: NetworkArrays, unlimited: Indices, feeds_only_load: Mask, returning: Mask) -> Indices:
    """Those of the `unlimited` sources' buses that power need never flow into.

    Such a source could supply that power itself. The swap takes flow off the way that the power came, which is
    harmless unless a transformer there needed it for its phase balance. `returning` marks the edges that can be on
    a closed path from one of these buses to one of them.
    """
    at_source = np.isin(network.tail, unlimited) | np.isin(network.head, unlimited)
    if np.all(~network.must_balance | (at_source | feeds_only_load) & ~returning):
        return unlimited
    edge_count = np.bincount(np.concatenate([network.tail, network.head]), minlength=network.bus_count)
    return unlimited[
        (edge_count[unlimited] == 1) & ~np.isin(unlimited, network.load_bus[network.load_total_kw > 0])
    ]


def on_closed_paths(network: NetworkArrays, edges: Mask, buses: Indices) -> Mask:
    """Those of `edges` that are on a loop of them, or on a path between two of `buses`."""
    graph = nx.MultiGraph((-1, bus) for bus in set(buses.tolist()))
    graph.add_edges_from(zip(network.tail[edges].tolist(), network.head[edges].tolist(), strict=True))
    bridges = {frozenset(ends) for ends in nx.bridges(graph)}
    ends = zip(network.tail.tolist(), network.head.tolist(), strict=True)
    return edges & np.array([frozenset(pair) not in bridges for pair in ends], bool)


def _bridges(pair_ends: Indices, at_bus: Floats) -> list[tuple[int, int, Floats, Floats]]:
    """Each pair that is on no loop, one of its buses, and the sums of `at_bus` on that side and on the other."""
    graph = nx.Graph()
    graph.add_edges_from((*ends, {"pair": pair}) for pair, ends in enumerate(pair_ends.tolist()))
    bridges = {graph.edges[ends]["pair"] for ends in nx.bridges(graph)}
    below, found = at_bus.copy(), []
    for buses in nx.connected_components(graph):
        root = min(buses)
        tree = list(nx.dfs_edges(graph, root))
        for parent, child in reversed(tree):
            below[parent] += below[child]
        for parent, child in tree:
            if (pair := graph.edges[parent, child]["pair"]) in bridges:
                found.append((pair, child, below[child], below[root] - below[child]))
    return found
