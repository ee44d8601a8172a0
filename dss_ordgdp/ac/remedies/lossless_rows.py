"""The operating rules inside the operator's program, so that a remedy still passes the verifier."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from dss_ordgdp.formulation.rules import balance_rows, broken_limits, flow_range_kw
from dss_ordgdp.grid import NO_POWER, Operation, per_phase
from dss_ordgdp.verifier import lossless_flows

from .adjustments import Adjustments
from .linear_program import LinearProgram

_TOLERANCE_KW = 1e-5
_EDGES_AT_A_TIME = 6
_MOST_CUSHION_LOADS, _LOADS_FOR_EACH = 4, 200  # among few loads, a search rounds well with no cushion
_CUSHION_USED = 10.0  # against 1 for shedding as much


class LosslessRows:
    """The program's first variables are the loads of `adjustments`. `growth` holds those for added size."""

    def __init__(
        self, program: LinearProgram, adjustments: Adjustments, growth: Mapping[tuple[str, int], int]
    ) -> None:
        self._program, self._repair_case, self._adjustments = program, adjustments.repair_case, adjustments
        self._wiring = wiring = self._repair_case.context.wiring
        self.dispatch: dict[tuple[str, int], int] = {}  # the variable, by source and phase
        source_nodes = list(self._add_dispatch(growth))
        # Each term is a variable, the node where it draws power, and the kW that one unit of it draws.
        loads, phases = np.nonzero(wiring.load_kw[adjustments.loads])
        self._variables = np.append(loads, list(self.dispatch.values())).astype(int)
        self._nodes = np.append(wiring.load_node[adjustments.loads[loads], phases], source_nodes).astype(int)
        self._kw = np.append(wiring.load_kw[adjustments.loads[loads], phases], [-1.0] * len(source_nodes))
        self._guarded: set[int] = set()
        self._loop_edges, self._circulating_kw = self._planned_circulation()
        self.indispensable = np.zeros(len(adjustments.loads), bool)
        self._add_balance()
        self._add_shares()

    def _add_dispatch(self, growth: Mapping[tuple[str, int], int]) -> Iterator[int]:
        supply = self._repair_case.supply
        capacity_kw = {source.name: source.capacity_kw for source in self._wiring.problem.network.sources}
        for (name, phase), node in supply.grid_nodes.items():
            self.dispatch[name, phase] = self._program.add_variable(0, capacity_kw[name][phase])
            yield node
        for (name, phase), added in growth.items():
            self.dispatch[name, phase] = output = self._program.add_variable(0, np.inf)
            self._program.add_row([output, added], [1, -1], high=self._repair_case.units[name].size_kw[phase])
            yield self._wiring.node(supply.units[name].bus, phase)

    def _add_balance(self) -> None:
        pieces = self._repair_case.supply.piece[self._nodes]
        for piece in np.unique(pieces):
            self._program.add_row(self._variables[pieces == piece], self._kw[pieces == piece], 0, 0)

    def _add_shares(self) -> None:
        """A storm that is excused keeps what it has of them."""
        wiring, loads = self._wiring, self._adjustments.loads
        planned = wiring.served(self._repair_case.case.operation)
        shares = wiring.shares
        cushion_loads = min(_MOST_CUSHION_LOADS, len(wiring.load_names) // _LOADS_FOR_EACH)
        for share in range(shares.count):
            kw = wiring.load_total_kw * (shares.of_load == share)
            need_kw = shares.need_kw[share] - kw @ self._repair_case.supply.on_backup
            need_kw, own = min(need_kw, kw @ planned), np.flatnonzero(kw[loads])
            spare_kw, whole_kw = kw[loads].sum() - need_kw, self._adjustments.summed_with_leader(kw[loads])
            # Loads in part must be rounded later. So none is shed in part that is too large to be shed whole,
            # and a few more are kept than the share needs.
            self.indispensable |= whole_kw > max(spare_kw, 0) + _TOLERANCE_KW
            small_kw = whole_kw[own[~self.indispensable[own]]]
            cushion_kw = max(0, min(cushion_loads * np.median(small_kw), spare_kw)) if len(small_kw) else 0.0
            used = self._program.add_variable(0, cushion_kw, _CUSHION_USED / self._adjustments.percent_kw)
            self._program.add_row(
                np.append(own, used), np.append(kw[loads[own]], 1.0), low=need_kw + cushion_kw
            )

    def _planned_circulation(self) -> tuple[list[int], np.ndarray]:
        """The edges that close a parallel path, which keep their planned flows, and what that adds to every edge."""
        wiring, supply, forest = self._wiring, self._repair_case.supply, self._repair_case.forest
        closing = supply.arcs & supply.live[wiring.arc_tail]
        closing[forest.arc] = False
        arcs = np.flatnonzero(closing)
        flow_kw, drawn_kw = np.zeros((len(wiring.edges), 3)), np.zeros(wiring.node_count)
        if len(arcs):
            case = self._repair_case.case
            planned_kw = lossless_flows(wiring.problem, case.design, case.scenario, case.operation)
            for arc in arcs:
                edge, phase = wiring.arc_edge[arc], wiring.arc_phase[arc]
                flow_kw[edge, phase] = kw = planned_kw[wiring.edges[edge].name][phase]
                drawn_kw[[wiring.arc_tail[arc], wiring.arc_head[arc]]] += (kw, -kw)
        return wiring.arc_edge[arcs].tolist(), flow_kw + forest.flows_kw(drawn_kw)

    def guard(self) -> bool:
        """Adds ratings, one direction and balance for edges where the solution breaks them. False if none."""
        flow_kw = self._flows_kw(self._program.values)
        breaking = np.any(broken_limits(self._wiring, flow_kw, _TOLERANCE_KW), axis=0)
        broken = [edge for edge in np.flatnonzero(breaking).tolist() if edge not in self._guarded]
        for edge in broken[:: max(1, len(broken) // _EDGES_AT_A_TIME)]:
            self._guard_edge(edge, flow_kw)
        return bool(broken)

    def _guard_edge(self, edge: int, flow_kw: np.ndarray) -> None:
        """The direction is the planned one, in which the plan itself is known to be feasible."""
        self._guarded.add(edge)
        phases, forest = list(self._wiring.edges[edge].phases), self._repair_case.forest
        sign = np.sign(round(self._planned_flows_kw()[edge].sum(), 4)) or np.sign(flow_kw[edge].sum()) or 1.0
        weights = sign * np.array([forest.influence(edge, phase, self._nodes) * self._kw for phase in phases])
        fixed_kw = sign * self._circulating_kw[edge, phases]
        lowest_kw, highest_kw = flow_range_kw(self._wiring, edge)
        balance, apart_kw = balance_rows(self._wiring, edge)
        balance = balance.reshape(len(phases), -1, len(phases))
        for own, own_kw, rows in zip(weights, fixed_kw, balance, strict=True):
            self._program.add_row(self._variables, own, lowest_kw - own_kw, highest_kw - own_kw)
            for row in rows:
                self._program.add_row(self._variables, row @ weights, high=apart_kw - float(row @ fixed_kw))

    def _flows_kw(self, values: np.ndarray) -> np.ndarray:
        drawn_kw = np.bincount(self._nodes, self._kw * values[self._variables], self._wiring.node_count)
        return self._circulating_kw + self._repair_case.forest.flows_kw(drawn_kw.astype(float))

    def _planned_flows_kw(self) -> np.ndarray:
        operation, values = self._repair_case.case.operation, np.zeros(len(self._program.values))
        values[: len(self._adjustments.loads)] = self._wiring.served(operation)[self._adjustments.loads]
        for (name, phase), variable in self.dispatch.items():
            values[variable] = operation.dispatch_kw.get(name, NO_POWER)[phase]
        return self._flows_kw(values)

    def operation(self) -> Operation:
        """The operating plan of the program's solution."""
        wiring, values, planned = self._wiring, self._program.values, self._repair_case.case.operation
        served = self._adjustments.served(values) | self._repair_case.supply.on_backup
        is_shed = np.where(wiring.load_total_kw > 0, ~served, wiring.loads_among(planned.shed))
        dispatch_kw: dict[str, list[float]] = {}
        for (name, phase), variable in self.dispatch.items():
            if values[variable] > 1e-9:
                dispatch_kw.setdefault(name, [0.0, 0.0, 0.0])[phase] = values[variable]
        critical_served, other_served = wiring.served_shares(served)
        flow_kw = self._flows_kw(values)
        operation = replace(
            planned,
            shed=frozenset(wiring.loads_named(is_shed)),
            dispatch_kw={name: per_phase(output_kw) for name, output_kw in dispatch_kw.items()},
            loop_flows_kw={wiring.edges[edge].name: per_phase(flow_kw[edge]) for edge in self._loop_edges},
            critical_served=critical_served,
            other_served=other_served,
        )
        branches = self._repair_case.branches
        return branches.opened_for(operation) if branches else operation
