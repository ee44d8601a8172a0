"""An operating plan without a solver, made as an operator would make it.

Close what can be closed without a loop, feed from the grid where it reaches, let each island's generators share
its load, and shed until every limit holds. If that meets the criteria, the scenario needs no MIP.
"""

from collections.abc import Iterator

import numpy as np

from dss_ordgdp.formulation.layout import Choice, Damage, Layout
from dss_ordgdp.formulation.loops import loop_closers, pairs_of
from dss_ordgdp.formulation.rules import balance_rows, broken_limits, flow_range_kw
from dss_ordgdp.grid import Restriction
from dss_ordgdp.grid.arrays import NONE, Floats, Mask
from dss_ordgdp.grid.flows import Forest, Mesh, flow_model

from .shedding import choose_loads
from .state import State, loop_flows_kw, without_idle_ties

_ROUNDS = 8
_ROWS_A_ROUND = 12

Row = tuple[Floats, float]  # row @ served ≤ limit


def radial_switching(layout: Layout, standing: Mask, switchable: Mask, keenness: Floats) -> tuple[Mask, bool]:
    """Closes standing edges, the keenest pairs first, where they make no loop. Also says if the result is radial."""
    pairs, fixed = pairs_of(layout, standing), pairs_of(layout, standing & ~switchable)
    rank = np.where(fixed, np.inf, keenness)
    undecided = np.flatnonzero(pairs & ~layout.closed_today)
    order = undecided[np.argsort(-rank[undecided], kind="stable")]
    closers = loop_closers(layout, pairs & layout.closed_today, order.tolist())
    pairs[closers] = False
    return standing & (pairs[layout.pair] | ~switchable), not fixed[closers].any()


def construct(layout: Layout, choice: Choice, damage: Damage, standing: Mask) -> State:
    """The best plan that this simple method finds. Where `met` is false, a better one may exist."""
    switchable = layout.switchable(choice.bought)
    states: dict[bytes, State] = {}
    for closed, radial in _switchings(layout, standing, switchable):
        if (key := closed.tobytes()) not in states:
            states[key] = _operate(layout, choice, damage, closed, radial)
            if states[key].met:
                return states[key]
    return max(states.values(), key=lambda state: layout.served_kw(state.served))


def _switchings(layout: Layout, standing: Mask, switchable: Mask) -> Iterator[tuple[Mask, bool]]:
    """Today's lines before ties; then no ties at all; then three-phase lines before the rest."""
    ties = layout.normally_open | (layout.build != NONE)
    phases = np.zeros((len(layout.pair_edges), 3), bool)
    edge, phase = np.nonzero(layout.has_phase & standing[:, None])
    phases[layout.pair[edge], phase] = True
    width, today = phases.sum(axis=1), pairs_of(layout, standing & ~ties)
    yield radial_switching(layout, standing, switchable, 4.0 * today + width)
    if (standing & ties & switchable).any():
        yield radial_switching(layout, standing & ~(ties & switchable), switchable, 4.0 * today + width)
    if (standing & switchable & ~layout.closed_today[layout.pair]).any():
        yield radial_switching(layout, standing, switchable, 0.5 * today + width)


def _operate(layout: Layout, choice: Choice, damage: Damage, closed: Mask, radial: bool) -> State:
    """Where paths run in parallel, all of them share the flow; failing that, one of them takes it all."""
    supply = _Supply(layout, choice, closed, meshed=True)
    state = _shed_to_limits(supply, damage, closed, radial)
    if isinstance(supply.flows, Forest) or (state.met and not state.rough):
        return state
    other = _shed_to_limits(_Supply(layout, choice, closed, meshed=False), damage, closed, radial)
    return max(state, other, key=lambda found: (found.met, layout.served_kw(found.served)))


def _shed_to_limits(supply: "_Supply", damage: Damage, closed: Mask, radial: bool) -> State:
    layout = supply.layout
    rows = supply.capacity_rows()
    rows += [supply.restriction_row(rule) for rule in damage.restrictions if _applies(layout, rule, closed)]
    rough, sound = bool(damage.restrictions), False
    served = np.ones(len(supply.loads), bool)
    for _ in range(_ROUNDS):
        if rows:
            matrix, limits = np.array([row for row, _ in rows]), np.array([limit for _, limit in rows])
            kw, critical = layout.load_total_kw[supply.loads], layout.critical[supply.loads]
            served = choose_loads(matrix, limits, kw, critical, layout.tolerance_kw / 2)
        output_kw, flow_kw = supply.dispatch(served)
        overloaded, opposed, unbalanced = broken_limits(layout, flow_kw, layout.tolerance_kw)
        if not (overloaded.any() or opposed.any() or unbalanced.any()):
            sound = all(row @ served <= limit + layout.tolerance_kw for row, limit in rows)
            break
        rough |= bool(overloaded.any() or opposed.any())
        rows += supply.edge_rows(flow_kw, overloaded, opposed, unbalanced)
    else:
        served[:] = False
        output_kw, flow_kw = supply.dispatch(served)
    on = layout.load_total_kw == 0
    on[supply.loads[served]] = True
    closed = without_idle_ties(layout, closed, flow_kw)
    met = radial and sound and not layout.shortfall_kw(on)
    given_kw = loop_flows_kw(layout, closed, flow_kw) if supply.has_parallel_paths else {}
    return State(closed, on, output_kw, met, given_kw, rough=rough and not served.all())


def _applies(layout: Layout, rule: Restriction, closed: Mask) -> bool:
    return all(closed[layout.edge_index[name]] for name in rule.while_closed)


class _Supply:
    """With switching and sharing fixed, every output and flow is linear in which loads are served."""

    def __init__(self, layout: Layout, choice: Choice, closed: Mask, meshed: bool) -> None:
        self.layout, self.choice = layout, choice
        self.label = label = layout.node_labels(closed)
        pieces = int(label.max(initial=-1)) + 1
        self.has_parallel_paths = layout.phase_count[closed].sum() > layout.node_count - pieces
        capacity_kw = (layout.firm_kw + choice.size_kw).ravel()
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
        if isinstance(self.flows, Mesh):
            self.flows.relieve(self._net_demand(np.ones(len(self.loads), bool))[1])

    def dispatch(self, served: Mask) -> tuple[Floats, Floats]:
        """Output by unit and phase, and flow by edge and phase."""
        output_kw, demand_kw = self._net_demand(served)
        return output_kw.reshape(-1, 3), self.flows.flows_kw(demand_kw)

    def _net_demand(self, served: Mask) -> tuple[Floats, Floats]:
        count = self.layout.node_count
        demand_kw = np.bincount(self.node[served].ravel(), self.kw[served].ravel(), minlength=count).astype(
            float
        )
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

    def capacity_rows(self) -> list[Row]:
        demand_kw = np.bincount(self.piece.ravel(), self.kw.ravel(), minlength=len(self.pooled_kw))
        return [
            (self._piece_row(p), self.pooled_kw[p])
            for p in np.flatnonzero(demand_kw > self.pooled_kw).tolist()
        ]

    def edge_rows(self, flow_kw: Floats, overloaded: Mask, opposed: Mask, unbalanced: Mask) -> list[Row]:
        layout, rows = self.layout, []
        broken = np.flatnonzero(overloaded | opposed | unbalanced)
        for edge in broken[np.argsort(-np.abs(flow_kw[broken]).sum(axis=1))[:_ROWS_A_ROUND]].tolist():
            phases = layout.edges[edge].phases
            flows = np.array([self._flow_row(edge, phase) for phase in phases])
            travelling = flows if flow_kw[edge].sum() >= 0 else -flows
            lowest_kw, highest_kw = flow_range_kw(layout, edge)
            if overloaded[edge]:
                rows += [(flow, highest_kw) for flow in np.sign(flow_kw[edge, list(phases)])[:, None] * flows]
            if unbalanced[edge]:
                rows += [(row, 0.0) for row in balance_rows(layout, edge) @ travelling]
            elif opposed[edge]:
                rows += [(-flow, -lowest_kw) for flow in travelling]
        return rows

    def restriction_row(self, rule: Restriction) -> Row:
        layout = self.layout
        weights = np.zeros(len(layout.load_names))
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


def supply_shortfall_kw(layout: Layout, choice: Choice, standing: Mask) -> float:
    """Load that is missed even with no limit on any edge. Above zero, it proves that the scenario fails."""
    label = layout.node_labels(standing)
    pieces = int(label.max(initial=-1)) + 1
    pooled_kw = np.bincount(
        label[layout.unit_node].ravel(), (layout.firm_kw + choice.size_kw).ravel(), pieces
    )
    piece = label[layout.load_node]
    live = (pooled_kw[piece] >= layout.load_kw - layout.tolerance_kw).all(axis=1)
    critical_kw, other_kw = (
        np.bincount(piece[loads].ravel(), layout.load_kw[loads].ravel(), pieces)
        for loads in (live & layout.critical, live & ~layout.critical)
    )
    missing_kw = max(
        layout.critical_need_kw - np.minimum(critical_kw, pooled_kw).sum(),
        layout.other_need_kw - np.minimum(other_kw, pooled_kw).sum(),
        layout.critical_need_kw + layout.other_need_kw - np.minimum(critical_kw + other_kw, pooled_kw).sum(),
    )
    return float(missing_kw) if missing_kw > 3 * layout.tolerance_kw else 0.0
