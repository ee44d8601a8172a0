"""The most that each edge can ever need to carry, each way. These are the model's big-M values."""

from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

if TYPE_CHECKING:
    from .layout import Floats, Layout


def flow_bounds_kw(layout: "Layout") -> "tuple[Floats, Floats]":
    """Forward and backward bounds by edge and phase: the rating, or the load that lies that way."""
    at_bus = np.zeros((layout.node_count, 2))  # load, and number of units
    np.add.at(at_bus[:, 0], layout.load_node, layout.load_kw)
    np.add.at(at_bus[:, 1], layout.unit_node, (layout.firm_kw + layout.max_size_kw) > 0)
    forward_kw = np.minimum(layout.rating_kw[:, None], layout.load_kw.sum(axis=0)) * layout.has_phase
    backward_kw = forward_kw.copy()
    feeds_only_load = np.zeros(len(layout.edges), bool)
    for pair, bus, own_side, other_side in _bridges(layout, at_bus.reshape(-1, 3, 2)):
        towards_kw = np.where(other_side[:, 1] > 0.5, own_side[:, 0], 0.0)
        away_kw = np.where(own_side[:, 1] > 0.5, np.maximum(other_side[:, 0], 0.0), 0.0)
        for edge in layout.pair_edges[pair]:
            ahead_kw, behind_kw = (towards_kw, away_kw) if layout.head[edge] == bus else (away_kw, towards_kw)
            forward_kw[edge] = np.minimum(forward_kw[edge], ahead_kw * (1 + 1e-9))
            backward_kw[edge] = np.minimum(backward_kw[edge], behind_kw * (1 + 1e-9))
            feeds_only_load[edge] = min(own_side[:, 1].sum(), other_side[:, 1].sum()) < 0.5
    forward_kw[forward_kw < 1e-9] = backward_kw[backward_kw < 1e-9] = 0.0

    # Power need never flow into an unlimited source's bus: that source can supply it instead. Such a swap could
    # only upset the phase balance of a transformer on the way, so it is safe where there can be none.
    unlimited = [layout.unit_node[u, 0] // 3 for u in range(layout.first_site) if layout.is_unlimited(u)]
    from_grid, to_grid = np.isin(layout.tail, unlimited), np.isin(layout.head, unlimited)
    if np.all((layout.balance_limit >= 1) | from_grid | to_grid | feeds_only_load):
        backward_kw[from_grid] = forward_kw[to_grid] = 0.0
    return forward_kw, backward_kw


def _bridges(layout: "Layout", at_bus: "Floats") -> "list[tuple[int, int, Floats, Floats]]":
    """Each pair that is on no loop, one of its buses, and the sums of `at_bus` on that side and on the other."""
    graph = nx.Graph()
    graph.add_edges_from((*ends, {"pair": pair}) for pair, ends in enumerate(layout.pair_ends.tolist()))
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
