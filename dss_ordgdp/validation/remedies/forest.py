"""The live sections of one case as trees, for the paper's lossless flows as loads and outputs change."""

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from ...grid import PerPhase, per_phase
from ..supply import Case, Supply, graph_of
from ..verifier import lossless_flows


class Forest:
    """Each tree hangs from the grid or a forming unit. An arc that closes a loop keeps its planned flow."""

    def __init__(self, case: Case, supply: Supply) -> None:
        self._wiring = wiring = supply.wiring
        top = len(supply.section)  # one more node, above all roots
        arcs = np.flatnonzero(supply.arcs & supply.live[wiring.tail])
        sources = (*supply.forming_nodes.values(), *supply.grid_nodes.values())
        roots = np.array(list({supply.section[node]: node for node in sources}.values()), int)
        tails = np.concatenate((wiring.tail[arcs], np.full(len(roots), top)))
        graph = graph_of(tails, np.concatenate((wiring.head[arcs], roots)), top + 1)
        self._order, self.parent = depth_first_order(graph, top, directed=False)
        self._first, self._after = self._subtrees(top + 1)

        downward = self.parent[wiring.head[arcs]] == wiring.tail[arcs]
        in_tree = downward | (self.parent[wiring.tail[arcs]] == wiring.head[arcs])
        self.arc_above = np.full(top + 1, -1)
        self.arc_above[np.where(downward, wiring.head[arcs], wiring.tail[arcs])[in_tree]] = arcs[in_tree]
        self._children = np.flatnonzero(self.arc_above >= 0)
        self._loop_arcs = np.setdiff1d(arcs, self.arc_above)
        self._loop_kw = self._planned_loop_kw(case)
        self._loop_drawn_kw = np.zeros(top + 1)
        np.add.at(self._loop_drawn_kw, wiring.tail, self._loop_kw)
        np.add.at(self._loop_drawn_kw, wiring.head, -self._loop_kw)

    def _subtrees(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Where each node's subtree starts and ends in depth-first order."""
        first, sizes, parent = np.full(count, -1), [1] * count, self.parent.tolist()
        first[self._order] = np.arange(len(self._order))
        for node in self._order[:0:-1].tolist():
            sizes[parent[node]] += sizes[node]
        return first, first + sizes

    def _planned_loop_kw(self, case: Case) -> np.ndarray:
        wiring, flows_kw = self._wiring, np.zeros(len(self._wiring.tail))
        if len(self._loop_arcs):
            planned_kw = lossless_flows(wiring.problem, case.design, case.scenario, case.operation)
            for arc in self._loop_arcs:
                flows_kw[arc] = planned_kw[wiring.edges[wiring.edge_of[arc]].name][wiring.phase_of[arc]]
        return flows_kw

    def flows_kw(self, nodes: np.ndarray, drawn_kw: np.ndarray) -> np.ndarray:
        """On every arc, from tail to head, when `drawn_kw` leaves the network at `nodes`."""
        by_node = self._loop_drawn_kw + np.bincount(nodes, drawn_kw, len(self.parent))
        total = np.concatenate(([0.0], np.cumsum(by_node[self._order])))
        arcs, flows_kw = self.arc_above[self._children], self._loop_kw.copy()
        below_kw = total[self._after[self._children]] - total[self._first[self._children]]
        flows_kw[arcs] = np.where(self._wiring.head[arcs] == self._children, below_kw, -below_kw)
        return flows_kw

    def share_of_flow(self, arc: int, nodes: np.ndarray) -> np.ndarray:
        """For each of `nodes`, the flow on `arc` that one kW drawn there causes: 1, −1 or 0."""
        for child, sign in ((self._wiring.head[arc], 1.0), (self._wiring.tail[arc], -1.0)):
            if self.arc_above[child] == arc:
                return sign * (
                    (self._first[nodes] >= self._first[child]) & (self._first[nodes] < self._after[child])
                )
        return np.zeros(len(nodes))

    def path_to(self, node: int) -> list[int]:
        """The nodes on the way down to `node`, without the root."""
        path = []
        while self.arc_above[node] >= 0:
            path.append(node)
            node = int(self.parent[node])
        return path[::-1]

    def by_edge(self, flows_kw: np.ndarray) -> np.ndarray:
        """Arc flows as a table of edges and phases."""
        table = np.zeros((len(self._wiring.edges), 3))
        table[self._wiring.edge_of, self._wiring.phase_of] = flows_kw
        return table

    def loop_flows_kw(self, flows_kw: np.ndarray) -> dict[str, PerPhase]:
        table = self.by_edge(flows_kw)
        return {
            self._wiring.edges[e].name: per_phase(table[e]) for e in self._wiring.edge_of[self._loop_arcs]
        }
