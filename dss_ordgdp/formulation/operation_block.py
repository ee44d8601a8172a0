"""The second stage: how one scenario can be operated (the paper's Figs. 1 and 2)."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from dss_ordgdp.grid.arrays import NONE

from .contraction import Contraction
from .investment import Expression, Purchases
from .load_groups import load_groups
from .rules import balance_rows


class OperationBlock:
    """The set Q(s), written into a Pyomo block.

    `excused` is the chance constraint's v, or 0. With `elastic`, the shares may be missed by `shortfall_kw`.
    """

    def __init__(
        self,
        block: pyo.Block,
        graph: Contraction,
        purchases: Purchases,
        excused: Expression = 0,
        elastic: bool = False,
        bundled: bool = False,
    ) -> None:
        self.block, self.graph, self.layout = block, graph, graph.layout
        self.purchases, self.excused = purchases, excused
        self.edges: list[int] = np.flatnonzero(graph.kept).tolist()
        self.groups = load_groups(graph, criteria_bind=not elastic, bundled=bundled)
        self.impossible = False  # a constraint on constants alone is broken
        block.variables = pyo.VarList()
        block.rows = pyo.ConstraintList()

        self.closed = self._define_service_constraints()
        self.flow_kw = self._define_capacity_constraints()
        self._define_direction_and_phase_balance_constraints()
        self.served = self._define_load_variables()
        self.output_kw = self._define_generation_constraints()
        self._define_power_balance_constraints()
        self._define_radiality_constraints()
        self.shortfall_kw = self._define_resilience_constraints(elastic)
        self._define_learnt_restrictions()

    def _variable(self, lowest: float, highest: float, integer: bool = False) -> Expression:
        variable = self.block.variables.add()
        if integer:
            variable.domain = pyo.Integers
        variable.bounds = (lowest, highest)
        return variable

    def _require(self, relation: Expression) -> None:
        if isinstance(relation, bool | np.bool_):
            self.impossible |= not relation
        else:
            self.block.rows.add(relation)

    def _standing(self, edge: int) -> Expression:
        """Eq. 5: a new line stands if it is built, and a damaged one if it is hardened."""
        gates = [self.purchases.bought(purchase) for purchase in self.graph.gates.get(edge, ())]
        if len(gates) <= 1:
            return gates[0] if gates else 1
        standing = self._variable(0, 1)
        self._require(standing >= sum(gates) - (len(gates) - 1))
        for gate in gates:
            self._require(standing <= gate)
        return standing

    def _define_service_constraints(self) -> dict[int, Expression]:
        """standing − switch ≤ closed ≤ standing: a standing line opens only through a switch (Eqs. 3, 11)."""
        closed = {edge: self._standing(edge) for edge in self.edges}
        for edge in self.graph.switched:
            standing, closed[edge] = closed[edge], self._variable(0, 1, integer=True)
            if edge in self.graph.gates:
                self._require(closed[edge] <= standing)
            if not self.layout.has_switch[edge]:
                self._require(closed[edge] >= standing - self._new_switches(edge))
        return closed

    def _new_switches(self, edge: int) -> Expression:
        return sum(map(self.purchases.bought, self.layout.switches_on(edge)))

    def _is_closed(self, edge: int) -> Expression:
        return self.closed.get(edge, int(self.graph.present[edge]))

    def _define_capacity_constraints(self) -> dict[tuple[int, int], Expression]:
        """Eq. 1:  −Q·closed ≤ f ≤ Q·closed"""
        flow_kw = {}
        for edge in self.edges:
            for phase in self.layout.edges[edge].phases:
                ahead_kw, behind_kw = self._bounds_kw(edge, phase)
                flow = flow_kw[edge, phase] = self._variable(-behind_kw, ahead_kw)
                if not isinstance(self.closed[edge], int):
                    self._carry_only_if(self.closed[edge], edge, phase, flow)
        return flow_kw

    def _carry_only_if(self, on: Expression, edge: int, phase: int, flow: Expression) -> None:
        ahead_kw, behind_kw = self._bounds_kw(edge, phase)
        if ahead_kw:
            self._require(flow <= ahead_kw * on)
        if behind_kw:
            self._require(flow >= -behind_kw * on)

    def _bounds_kw(self, edge: int, phase: int) -> tuple[float, float]:
        return float(self.layout.forward_kw[edge, phase]), float(self.layout.backward_kw[edge, phase])

    def _define_direction_and_phase_balance_constraints(self) -> None:
        """Eq. 2: all phases flow one way. Eq. 4 then binds the flow in its direction of travel."""
        layout = self.layout
        for edge in self.edges:
            limit, phases = float(layout.balance_limit[edge]), layout.edges[edge].phases
            flows = [self.flow_kw[edge, phase] for phase in phases]
            if limit >= 1:  # the field's form, if any, which is the same in both directions
                self._require_phase_balance(edge, flows)
                if not (layout.one_direction[edge] and edge in self.graph.detail.directed):
                    continue
            if not layout.backward_kw[edge].any():
                travelling = [flows]
            elif not layout.forward_kw[edge].any():
                travelling = [[-flow for flow in flows]]
            else:
                travelling = self._split_by_direction(edge, flows, limit < 1)
            for part in travelling if limit < 1 else ():
                self._require_phase_balance(edge, part)

    def _split_by_direction(
        self, edge: int, flows: list[Expression], in_parts: bool
    ) -> list[list[Expression]]:
        """The flows forwards and the flows backwards, of which one set is zero."""
        forward, ahead = self._variable(0, 1, integer=True), []
        for phase, flow in zip(self.layout.edges[edge].phases, flows, strict=True):
            ahead_kw, behind_kw = self._bounds_kw(edge, phase)
            ahead.append(self._variable(0, ahead_kw) if in_parts else flow)
            self._require(ahead[-1] <= ahead_kw * forward)
            self._require((ahead[-1] if in_parts else 0) - flow <= behind_kw * (1 - forward))
            if in_parts:
                self._require(ahead[-1] >= flow)
        return [ahead, [part - flow for part, flow in zip(ahead, flows, strict=True)]]

    def _require_phase_balance(self, edge: int, flows: list[Expression]) -> None:
        """Eq. 4:  (1 − β)·mean ≤ f ≤ (1 + β)·mean,  or under the field rules  |f − mean| ≤ β·rating"""
        rows, limit_kw = balance_rows(self.layout, edge)
        for row in (len(flows) * rows).tolist():
            self._require(
                sum(weight * flow for weight, flow in zip(row, flows, strict=True)) <= len(flows) * limit_kw
            )

    def _define_load_variables(self) -> list[Expression]:
        """Eq. 6: y. A load too large for its share to spare is always served."""
        self.counted = [  # towards the shares
            1 - self.excused if group.indispensable else self._variable(0, group.count, group.integer)
            for group in self.groups
        ]
        return self.counted

    def _define_generation_constraints(self) -> dict[tuple[int, int], Expression]:
        """Eq. 7:  0 ≤ g ≤ G + z"""
        layout, output_kw = self.layout, {}
        for unit in range(len(layout.unit_names)):
            for phase in range(3):
                capacity_kw = float(layout.firm_kw[unit, phase]) + self.purchases.size_kw(unit, phase)
                if not isinstance(capacity_kw, float):
                    output_kw[unit, phase] = self._variable(0, layout.total_kw)
                    self._require(output_kw[unit, phase] <= capacity_kw)
                elif capacity_kw > 0:
                    output_kw[unit, phase] = self._variable(0, min(capacity_kw, layout.total_kw))
        return output_kw

    def _define_power_balance_constraints(self) -> None:
        """Eq. 8:  g − l − Σ f = 0, in each contracted piece of each phase"""
        layout, piece = self.layout, self.graph.piece.tolist()
        terms: dict[int, list[Expression]] = defaultdict(list)
        for (unit, phase), output in self.output_kw.items():
            terms[piece[layout.unit_node[unit, phase]]].append(output)
        for group, served in zip(self.groups, self.served, strict=True):
            for at, kw in group.draws_kw.items():
                terms[at].append(-kw * served)
        for (edge, phase), flow in self.flow_kw.items():
            terms[piece[3 * layout.tail[edge] + phase]].append(-flow)
            terms[piece[3 * layout.head[edge] + phase]].append(flow)
        for surplus in terms.values():
            self._require(sum(surplus) == 0)

    def _define_radiality_constraints(self) -> None:
        """Eqs. 15, 16:  Σ closed ≤ |C| − 1 around each loop, with parallel edges counted as one"""
        pair_closed: dict[int, Expression] = {}
        for pair in sorted({pair for loop in self.graph.loops for pair in loop}):
            states = [
                self._is_closed(edge) for edge in self.layout.pair_edges[pair] if self.graph.present[edge]
            ]
            if any(isinstance(state, int) for state in states):
                pair_closed[pair] = 1
            elif len(states) == 1:
                pair_closed[pair] = states[0]
            else:
                pair_closed[pair] = self._variable(0, 1)
                for state in states:
                    self._require(pair_closed[pair] >= state)
        for loop in self.graph.loops:
            self._require(sum(pair_closed[pair] for pair in loop) <= len(loop) - 1 + self.excused)

    def served_kw(self, critical: bool) -> Expression:
        pairs = zip(self.groups, self.counted, strict=True)
        return sum(
            sum(group.draws_kw.values()) * served for group, served in pairs if group.critical == critical
        )

    def _define_resilience_constraints(self, elastic: bool) -> Expression:
        """Eqs. 12, 13:  Σ l ≥ λ·Σ d·(1 − v) for critical load, and likewise with γ for the rest"""
        shortfall_kw, served_kw = 0, defaultdict(list)
        for group, served in zip(self.groups, self.counted, strict=True):
            served_kw[group.share].append(sum(group.draws_kw.values()) * served)
        for share, need_kw in enumerate(self.layout.shares.need_kw.tolist()):
            missing_kw = self._variable(0, need_kw) if elastic else 0
            need_kw = max(0.0, need_kw - self.layout.tolerance_kw / 2)
            self._require(sum(served_kw[share]) + missing_kw >= need_kw * (1 - self.excused))
            shortfall_kw += missing_kw
        return shortfall_kw

    def _define_learnt_restrictions(self) -> None:
        """Rows from the AC check, lifted when one of their edges is open or the scenario is excused."""
        layout = self.layout
        served_of = {group.loads[0]: served for group, served in zip(self.groups, self.served, strict=True)}
        for rule in self.graph.damage.restrictions:
            terms, most = [], 0.0
            for name, phase, weight in rule.flows:
                edge = layout.edge_index[name]
                terms.append(weight * self.flow_kw.get((edge, phase), 0))
                most += max(
                    weight * layout.forward_kw[edge, phase], -weight * layout.backward_kw[edge, phase]
                )
            for name, phase, weight in rule.outputs:
                terms.append(weight * self.output_kw.get((layout.unit_index.get(name, NONE), phase), 0))
                most += max(weight, 0) * layout.total_kw
            for name, phase, weight in rule.sizes:
                terms.append(weight * self.purchases.size_kw(layout.unit_index[name], phase))
            for name, weight in rule.served:
                terms.append(weight * served_of.get(layout.load_index[name], 0))
                most += max(weight, 0)
            lifted = self.excused + sum(
                1 - self._is_closed(layout.edge_index[name]) for name in rule.while_closed
            )
            self._require(sum(terms) <= rule.upper + max(0.0, float(most) - rule.upper) * lifted)
