"""One way of switching the feeder, on which the operating rules become rows in the loads that are served."""

from collections.abc import Callable

import numpy as np

from dss_ordgdp.formulation.layout import Choice, Damage, Layout
from dss_ordgdp.formulation.rules import balance_rows, broken_limits, flow_range_kw
from dss_ordgdp.grid import Restriction
from dss_ordgdp.grid.arrays import Floats, Indices, Mask
from dss_ordgdp.grid.flows import Forest, Mesh, flow_model

from .state import State, loop_flows_kw, without_idle_ties

_ROUNDS = 8
_ROWS_A_ROUND = 12

Row = tuple[Floats, float]  # row @ served ≤ limit


class LinearSupply:
    """With switching and sharing fixed, every output and flow is linear in which loads are served."""

    def __init__(
        self,
        layout: Layout,
        choice: Choice,
        closed: Mask,
        capacity_kw: Floats,
        meshed: bool = True,
        beside_grid: bool = False,
    ) -> None:
        self.layout, self.choice, self.closed = layout, choice, closed
        self.label = label = layout.node_labels(closed)
        pieces = int(label.max(initial=-1)) + 1
        self.has_parallel_paths = layout.phase_count[closed].sum() > layout.node_count - pieces
        capacity_kw = capacity_kw.ravel()
        self.unit_node, self.unit_piece = layout.unit_node.ravel(), label[layout.unit_node.ravel()]
        self.pooled_kw = np.bincount(self.unit_piece, capacity_kw, minlength=pieces)
        by_size = np.argsort(-capacity_kw, kind="stable")[: np.count_nonzero(capacity_kw)]
        leaders = by_size[np.unique(self.unit_piece[by_size], return_index=True)[1]]
        self.share = np.zeros(len(capacity_kw))
        self.share[leaders] = 1.0
        islanded = by_size[np.isfinite(self.pooled_kw[self.unit_piece[by_size]])]
        self.share[islanded] = capacity_kw[islanded] / self.pooled_kw[self.unit_piece[islanded]]
        self.flows = (flow_model if meshed else Forest)(layout, closed, self.unit_node[leaders])

        live = (self.pooled_kw[label[layout.load_node]] > 0) | (layout.load_kw == 0)
        self.loads = np.flatnonzero(live.all(axis=1) & (layout.load_total_kw > 0))
        self.kw, self.node = layout.load_kw[self.loads], layout.load_node[self.loads]
        self.piece = label[self.node]
        self.piece_kw = np.bincount(self.piece.ravel(), self.kw.ravel(), pieces)  # with all its load served
        if beside_grid:
            self._share_with_grid(np.setdiff1d(by_size, [*islanded, *leaders]), leaders, capacity_kw)
        if isinstance(self.flows, Mesh):
            self.flows.relieve(self._net_demand(np.ones(len(self.loads), bool))[1])

    def _share_with_grid(self, helpers: Indices, leaders: Indices, capacity_kw: Floats) -> None:
        """Each of `helpers` is at its size when all the load of its piece is served."""
        piece, count = self.unit_piece[helpers], len(self.pooled_kw)
        demand_kw = np.maximum(self.piece_kw, np.bincount(piece, capacity_kw[helpers], count))
        self.share[helpers] = capacity_kw[helpers] / demand_kw[piece]
        self.share[leaders] -= np.bincount(piece, self.share[helpers], count)[self.unit_piece[leaders]]

    def within_limits(self, damage: Damage, choose: Callable[[Floats, Floats], Mask]) -> State:
        """Has `choose` pick the loads under the rows so far, and adds the rows that this breaks, until none does.

        The state is `met` if it keeps every limit, whatever the shares.
        """
        layout, too_small = self.layout, np.flatnonzero(self.piece_kw > self.pooled_kw).tolist()
        rows: list[Row] = [(self._piece_row(piece), self.pooled_kw[piece]) for piece in too_small]
        rows += [self.restriction_row(rule) for rule in damage.restrictions if self._applies(rule)]
        rough, sound = bool(damage.restrictions), False
        served = np.ones(len(self.loads), bool)
        for _ in range(_ROUNDS):
            if rows:
                served = choose(np.array([row for row, _ in rows]), np.array([limit for _, limit in rows]))
            output_kw, flow_kw = self.dispatch(served)
            overloaded, opposed, unbalanced = broken_limits(layout, flow_kw, layout.tolerance_kw)
            if not (overloaded.any() or opposed.any() or unbalanced.any()):
                sound = all(row @ served <= limit + layout.tolerance_kw for row, limit in rows)
                break
            rough |= bool(overloaded.any() or opposed.any())
            rows += self.edge_rows(flow_kw, overloaded, opposed, unbalanced)
        else:
            served[:] = False
            output_kw, flow_kw = self.dispatch(served)
        on = layout.load_total_kw == 0
        on[self.loads[served]] = True
        closed = without_idle_ties(layout, self.closed, flow_kw)
        given_kw = loop_flows_kw(layout, closed, flow_kw) if self.has_parallel_paths else {}
        return State(
            closed, on, output_kw, sound, given_kw, rough=rough and not served.all(), flow_kw=flow_kw
        )

    def _applies(self, rule: Restriction) -> bool:
        return all(self.closed[self.layout.edge_index[name]] for name in rule.while_closed)

    def dispatch(self, served: Mask) -> tuple[Floats, Floats]:
        """Output by unit and phase, and flow by edge and phase."""
        output_kw, demand_kw = self._net_demand(served)
        return output_kw.reshape(-1, 3), self.flows.flows_kw(demand_kw)

    def _net_demand(self, served: Mask) -> tuple[Floats, Floats]:
        count = self.layout.node_count
        demand_kw = np.bincount(self.node[served].ravel(), self.kw[served].ravel(), count).astype(float)
        output_kw = self.share * np.bincount(self.label, demand_kw)[self.unit_piece]
        demand_kw -= np.bincount(self.unit_node, output_kw, minlength=count)
        return output_kw, demand_kw

    def _piece_row(self, piece: int) -> Floats:
        return (self.kw * (self.piece == piece)).sum(axis=1)

    def _output_row(self, unit: int, phase: int) -> Floats:
        return self.share[3 * unit + phase] * self._piece_row(self.unit_piece[3 * unit + phase])

    def _flow_row(self, edge: int, phase: int) -> Floats:
        row = self.kw[:, phase] * self.flows.influence(edge, phase, self.node[:, phase])
        influence = self.flows.influence(edge, phase, self.layout.unit_node[:, phase])
        for unit in np.flatnonzero(influence * self.share[phase::3]).tolist():
            row -= influence[unit] * self._output_row(unit, phase)
        return row

    def edge_rows(self, flow_kw: Floats, overloaded: Mask, opposed: Mask, unbalanced: Mask) -> list[Row]:
        layout, rows = self.layout, []
        broken = np.flatnonzero(overloaded | opposed | unbalanced)
        for edge in broken[np.argsort(-np.abs(flow_kw[broken]).sum(axis=1))[:_ROWS_A_ROUND]].tolist():
            phases = np.flatnonzero(layout.has_phase[edge]).tolist()
            flows = np.array([self._flow_row(edge, phase) for phase in phases])
            travelling = flows if flow_kw[edge].sum() >= 0 else -flows
            lowest_kw, highest_kw = flow_range_kw(layout, edge)
            if overloaded[edge]:
                rows += [(flow, highest_kw) for flow in np.sign(flow_kw[edge, phases])[:, None] * flows]
            if unbalanced[edge]:
                balance, limit_kw = balance_rows(layout, edge)
                rows += [(row, limit_kw) for row in balance @ travelling]
            if opposed[edge] and not (unbalanced[edge] and layout.balance_limit[edge] < 1):
                rows += [(-flow, -lowest_kw) for flow in travelling]
        return rows

    def restriction_row(self, rule: Restriction) -> Row:
        layout = self.layout
        weights = np.zeros(len(layout.load_kw))
        for name, weight in rule.served:
            weights[layout.load_index[name]] += weight
        row = weights[self.loads]
        for name, phase, weight in rule.flows:
            row += weight * self._flow_row(layout.edge_index[name], phase)
        for name, phase, weight in rule.outputs:
            if name in layout.unit_index:
                row += weight * self._output_row(layout.unit_index[name], phase)
        sized = sum(
            weight * self.choice.size_kw[layout.unit_index[name], k] for name, k, weight in rule.sizes
        )
        return row, rule.upper - sized
