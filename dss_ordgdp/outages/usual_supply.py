"""The feeder as it is switched on a normal day, and the limits that a storm can make it break."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from dss_ordgdp.formulation.layout import Layout
from dss_ordgdp.formulation.rules import balance_rows, broken_limits
from dss_ordgdp.grid import PerPhase
from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask
from dss_ordgdp.grid.flows import Forest, Mesh, flow_model

Draws = tuple[tuple[int, PerPhase], ...]  # buses, and the kW by phase that a tie takes from each


class UsualSupply:
    """A *branch* is all that one edge from a grid bus leads to. No limit binds two of them."""

    def __init__(self, layout: Layout, closed: Mask) -> None:
        self._layout, self.grid_nodes = layout, layout.unit_node[np.isinf(layout.firm_kw)]
        self.is_grid: Mask = np.bincount(layout.grid_buses, minlength=layout.bus_count) > 0
        inner = closed & ~self.is_grid[layout.ends].any(axis=1)
        self.branch: Indices = np.where(self.is_grid, NONE, layout.bus_labels(inner))  # by bus
        self.edge_branch: Indices = self.branch[layout.ends].max(axis=1)
        label = layout.node_labels(closed)
        self.reaches: Mask = np.isin(label, label[self.grid_nodes]).reshape(-1, 3)  # by bus and phase
        self._flows = flow_model(layout, closed, self.grid_nodes)
        self._balance = self._balance_rows(closed) if isinstance(self._flows, Forest) else None
        if isinstance(self._flows, Mesh):
            # A rating that was widened to today's flow leaves no margin.
            self._flows.relieve(self.demand_kw(np.ones(len(layout.load_kw), bool)).ravel(), 200, 1 + 1e-8)
        self._strained = lru_cache(maxsize=4096)(self._find_strained)  # designs meet the same states

    def _balance_rows(self, closed: Mask) -> tuple[csr_array, Floats]:
        """In the loads that are served. On a tree, no other limit can be broken by losing load."""
        layout, rows, limits_kw = self._layout, [np.zeros((0, len(self._layout.load_kw)))], []
        for edge in np.flatnonzero(closed & layout.must_balance).tolist():
            flows = [
                layout.load_kw[:, phase] * abs(self._flows.influence(edge, phase, layout.load_node[:, phase]))
                for phase in layout.edges[edge].phases
            ]
            balance, limit_kw = balance_rows(layout, edge)
            rows.append(balance @ flows)
            limits_kw += [limit_kw + layout.tolerance_kw] * len(balance)
        return csr_array(np.vstack(rows)), np.array(limits_kw)

    def demand_kw(self, served: Mask, draws_kw: Draws = ()) -> Floats:
        """By bus and phase."""
        layout = self._layout
        by_node = np.bincount(layout.draw_node, layout.draw_kw * served[layout.draw_load], layout.node_count)
        demand_kw = by_node.astype(float, copy=False).reshape(-1, 3)
        for bus, kw in draws_kw:
            demand_kw[bus] += kw
        return demand_kw

    def flows_kw(self, served: Mask, draws_kw: Draws) -> Floats:
        return self._flows.flows_kw(self.demand_kw(served, draws_kw).ravel())

    def strained(self, served: Mask, draws_kw: Draws) -> frozenset[int]:
        """The branches that break a limit, or lend on a phase that they lack."""
        return self._strained(np.packbits(served).tobytes(), draws_kw)

    def _find_strained(self, packed: bytes, draws_kw: Draws) -> frozenset[int]:
        layout = self._layout
        served = np.unpackbits(np.frombuffer(packed, np.uint8), count=len(layout.load_kw))
        if not draws_kw and self._balance and (self._balance[0] @ served <= self._balance[1]).all():
            return frozenset()
        flow_kw = self.flows_kw(served > 0, draws_kw)
        overloaded, opposed, unbalanced = broken_limits(layout, flow_kw, layout.tolerance_kw)
        lacking = [int(self.branch[bus]) for bus, kw in draws_kw if ~self.reaches[bus] @ np.abs(kw)]
        return frozenset([*self.edge_branch[overloaded | opposed | unbalanced].tolist(), *lacking])
