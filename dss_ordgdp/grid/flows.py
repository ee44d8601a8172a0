"""Lossless flows from the loads and outputs at each node: on trees, and where paths run in parallel."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from .arrays import NONE, Floats, Indices, Mask, NetworkArrays, depth_first, subtree_ends


class Forest:
    """A spanning tree of each phase's pieces, hung from `roots` (one node in each piece that matters).

    Nodes are numbered depth first, so that everything beyond an arc is one run of numbers.
    """

    def __init__(self, network: NetworkArrays, edges: Mask, roots: Indices) -> None:
        self.network, top = network, network.node_count
        arcs = np.flatnonzero(edges[network.arc_edge])
        tails, heads = network.arc_tail[arcs], network.arc_head[arcs]
        self.order, parent = depth_first(top, tails, heads, roots)
        self.parent: Indices = parent
        self.first = np.full(top + 1, NONE)
        self.first[self.order] = np.arange(len(self.order))
        self.past = np.zeros(top + 1, np.intp)
        self.past[self.order] = subtree_ends(self.first[parent[self.order[1:]]])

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
        flow_kw = np.zeros(self.network.has_phase.shape)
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


class Mesh:
    """Parallel paths share the flow by their conductance."""

    def __init__(self, network: NetworkArrays, edges: Mask, roots: Indices) -> None:
        self.network, label = network, network.node_labels(edges)
        rooted = np.isin(label, label[roots])
        self._arcs = arcs = np.flatnonzero(edges[network.arc_edge] & rooted[network.arc_tail])
        self._weight = network.conductance[network.arc_edge[arcs]]
        rooted[roots] = False
        self._free = np.flatnonzero(rooted)
        ends = np.concatenate([network.arc_tail[arcs], network.arc_head[arcs]])
        signs, rows = np.repeat([1.0, -1.0], len(arcs)), np.tile(np.arange(len(arcs)), 2)
        shape = (len(arcs), network.node_count)
        self._incidence = coo_array((signs, (rows, ends)), shape=shape).tocsc()[:, self._free].tocsr()
        self._factorise()

    def _factorise(self) -> None:
        laplacian = self._incidence.T @ self._incidence.multiply(self._weight[:, None])
        self._solve = splu(laplacian.tocsc()).solve if len(self._free) else np.asarray

    def relieve(self, demand_kw: Floats, rounds: int = 8, margin: float = 1.05) -> None:
        """Shifts the sharing away from the edges that this demand overloads, as far as some rounds can."""
        for _ in range(rounds):
            loading = np.abs(self.flows_kw(demand_kw)).max(axis=1) / self.network.rating_kw.clip(min=1e-9)
            if loading.max() <= 1:
                return
            self._weight /= np.clip(margin * loading, 1.0, 2.0)[self.network.arc_edge[self._arcs]] ** 2
            self._factorise()

    def flows_kw(self, demand_kw: Floats) -> Floats:
        network, flow_kw = self.network, np.zeros(self.network.has_phase.shape)
        carried_kw = self._weight * (self._incidence @ self._solve(-demand_kw[self._free]))
        flow_kw[network.arc_edge[self._arcs], network.arc_phase[self._arcs]] = carried_kw
        return flow_kw

    def influence(self, edge: int, phase: int, nodes: Indices) -> Floats:
        network, by_node = self.network, np.zeros(self.network.node_count)
        own = (network.arc_edge[self._arcs] == edge) & (network.arc_phase[self._arcs] == phase)
        by_node[self._free] = -self._solve(self._incidence.T @ (own * self._weight))
        return by_node[nodes]


def flow_model(network: NetworkArrays, edges: Mask, roots: Indices) -> Forest | Mesh:
    """A tree wherever that is all there is, since it is far quicker."""
    forest = Forest(network, edges, roots)
    reached = edges[network.arc_edge] & (forest.first[network.arc_tail] != NONE)
    is_tree = np.count_nonzero(reached) == len(forest.arc) and (forest.arc_above[roots] == NONE).all()
    return forest if is_tree else Mesh(network, edges, roots)
