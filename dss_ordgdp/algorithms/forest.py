"""Lossless flows on a radial network, where the injections decide everything."""

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from ..formulation.layout import NONE, Floats, Indices, Layout, Mask, adjacency


class Forest:
    """A spanning tree of each phase's pieces, hung from `roots` (one node in each piece that matters).

    Nodes are numbered depth first, so that everything beyond an arc is one run of numbers.
    """

    def __init__(self, layout: Layout, edges: Mask, roots: Indices) -> None:
        self.layout, top = layout, layout.node_count
        arcs = np.flatnonzero(edges[layout.arc_edge])
        tails, heads = layout.arc_tail[arcs], layout.arc_head[arcs]
        graph = adjacency(
            top + 1,
            np.concatenate([tails, heads, np.full(len(roots), top)]),
            np.concatenate([heads, tails, roots]),
        )
        self.order, parent = depth_first_order(graph, top, directed=True)
        self.first = np.full(top + 1, NONE)
        self.first[self.order] = np.arange(len(self.order))
        sizes, above = [1] * len(self.order), self.first[parent[self.order[1:]]].tolist()
        for position in range(len(above), 0, -1):
            sizes[above[position - 1]] += sizes[position]
        self.past = np.zeros(top + 1, np.intp)
        self.past[self.order] = np.arange(len(sizes)) + sizes

        # Of parallel arcs, the last one written feeds the node: a normally closed one, with the best rating.
        edge = layout.arc_edge[arcs]
        preference = np.lexsort((layout.rating_kw[edge], ~layout.normally_open[edge]))
        arcs, tails, heads = arcs[preference], tails[preference], heads[preference]
        downward, upward = parent[heads] == tails, parent[tails] == heads
        feeder_of = np.full(top, NONE)
        feeder_of[np.where(downward, heads, tails)[downward | upward]] = arcs[downward | upward]
        self.child = np.flatnonzero(feeder_of != NONE)
        self.arc = feeder_of[self.child]
        self.sign = np.where(layout.arc_head[self.arc] == self.child, 1.0, -1.0)

    def flows_kw(self, demand_kw: Floats) -> Floats:
        """Flow by edge and phase, from each node's load less its supply."""
        running_kw = np.concatenate([[0.0, 0.0], np.cumsum(demand_kw[self.order[1:]])])
        flow_kw = np.zeros((len(self.layout.edges), 3))
        beyond_kw = running_kw[self.past[self.child]] - running_kw[self.first[self.child]]
        flow_kw[self.layout.arc_edge[self.arc], self.layout.arc_phase[self.arc]] = self.sign * beyond_kw
        return flow_kw

    def influence(self, edge: int, phase: int, nodes: Indices) -> Floats:
        """How much a kW drawn at each of `nodes` adds to the flow on one phase of `edge`."""
        match = np.flatnonzero(
            (self.layout.arc_edge[self.arc] == edge) & (self.layout.arc_phase[self.arc] == phase)
        )
        if not len(match):
            return np.zeros(len(nodes))
        child, position = self.child[match[0]], self.first[nodes]
        return self.sign[match[0]] * ((position >= self.first[child]) & (position < self.past[child]))


def broken_limits(layout: Layout, flow_kw: Floats) -> tuple[Mask, Mask, Mask]:
    """The edges that are overloaded, whose phases oppose, and whose phases are out of balance."""
    slack_kw = layout.tolerance_kw
    a, b, c = flow_kw.T
    highest_kw, lowest_kw = np.maximum(np.maximum(a, b), c), np.minimum(np.minimum(a, b), c)
    overloaded = np.maximum(highest_kw, -lowest_kw) > layout.rating_kw + slack_kw
    opposed = layout.one_direction & (highest_kw > slack_kw) & (lowest_kw < -slack_kw)
    unbalanced = layout.balance_limit < 1
    for edge in np.flatnonzero(unbalanced).tolist():
        carried_kw = flow_kw[edge, layout.has_phase[edge]].tolist()
        mean_kw = sum(carried_kw) / len(carried_kw)
        allowed_kw = layout.balance_limit[edge] * abs(mean_kw) + slack_kw
        unbalanced[edge] = any(abs(kw - mean_kw) > allowed_kw for kw in carried_kw)
    return overloaded, opposed, unbalanced
