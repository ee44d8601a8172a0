"""Lossless flows on a radial network, where the injections decide everything."""

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, NetworkArrays, adjacency


class Forest:
    """A spanning tree of each phase's pieces, hung from `roots` (one node in each piece that matters).

    Nodes are numbered depth first, so that everything beyond an arc is one run of numbers.
    """

    def __init__(self, network: NetworkArrays, edges: Mask, roots: Indices) -> None:
        self.network, top = network, network.node_count
        arcs = np.flatnonzero(edges[network.arc_edge])
        tails, heads = network.arc_tail[arcs], network.arc_head[arcs]
        graph = adjacency(
            top + 1,
            np.concatenate([tails, heads, np.full(len(roots), top)]),
            np.concatenate([heads, tails, roots]),
        )
        self.order, parent = depth_first_order(graph, top, directed=True)
        self.parent: Indices = parent
        self.first = np.full(top + 1, NONE)
        self.first[self.order] = np.arange(len(self.order))
        sizes, above = [1] * len(self.order), self.first[parent[self.order[1:]]].tolist()
        for position in range(len(above), 0, -1):
            sizes[above[position - 1]] += sizes[position]
        self.past = np.zeros(top + 1, np.intp)
        self.past[self.order] = np.arange(len(sizes)) + sizes

        # Of parallel arcs, the last one written feeds the node: a normally closed one, with the best rating.
        edge = network.arc_edge[arcs]
        preference = np.lexsort((network.rating_kw[edge], ~network.normally_open[edge]))
        arcs, tails, heads = arcs[preference], tails[preference], heads[preference]
        downward, upward = parent[heads] == tails, parent[tails] == heads
        self.arc_above = np.full(top, NONE)  # by node
        self.arc_above[np.where(downward, heads, tails)[downward | upward]] = arcs[downward | upward]
        self.child = np.flatnonzero(self.arc_above != NONE)
        self.arc = self.arc_above[self.child]
        self.sign = np.where(network.arc_head[self.arc] == self.child, 1.0, -1.0)

    def flows_kw(self, demand_kw: Floats) -> Floats:
        """Flow by edge and phase, from each node's load less its supply."""
        running_kw = np.concatenate([[0.0, 0.0], np.cumsum(demand_kw[self.order[1:]])])
        flow_kw = np.zeros((len(self.network.edges), 3))
        beyond_kw = running_kw[self.past[self.child]] - running_kw[self.first[self.child]]
        flow_kw[self.network.arc_edge[self.arc], self.network.arc_phase[self.arc]] = self.sign * beyond_kw
        return flow_kw

    def influence(self, edge: int, phase: int, nodes: Indices) -> Floats:
        """How much a kW drawn at each of `nodes` adds to the flow on one phase of `edge`."""
        network, position = self.network, self.first[nodes]
        for child, sign in ((3 * network.head[edge] + phase, 1.0), (3 * network.tail[edge] + phase, -1.0)):
            if self.arc_above[child] != NONE and network.arc_edge[self.arc_above[child]] == edge:
                return sign * ((position >= self.first[child]) & (position < self.past[child]))
        return np.zeros(len(nodes))

    def path_to(self, node: int) -> list[int]:
        """The nodes on the way down to `node`, without the root."""
        path = []
        while self.arc_above[node] != NONE:
            path.append(node)
            node = int(self.parent[node])
        return path[::-1]
