"""The paper's own constraints inside the operator's program, so that a remedy still passes the verifier."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...grid import NO_POWER, Operation, per_phase
from ..settings import load_names
from .levers import Levers
from .linear_program import LinearProgram
from .situation import Situation

_TOLERANCE_KW = 1e-5
_EDGES_AT_A_TIME = 6


class LosslessRows:
    """The program's first variables are the loads of `levers`. `growth` holds those for added size."""

    def __init__(
        self,
        program: LinearProgram,
        situation: Situation,
        levers: Levers,
        growth: Mapping[tuple[str, int], int],
    ) -> None:
        self._program, self._situation, self._levers = program, situation, levers
        self._wiring = wiring = situation.bench.wiring
        self.dispatch: dict[tuple[str, int], int] = {}  # the variable, by source and phase
        source_nodes = list(self._add_dispatch(growth))
        # Each term is a variable, the node where it draws power, and the kW that one unit of it draws.
        loads, phases = np.nonzero(wiring.load_kw[levers.loads])
        self._variables = np.array([*loads, *self.dispatch.values()], int)
        self._nodes = np.array([*wiring.load_nodes[levers.loads[loads], phases], *source_nodes], int)
        self._kw = np.array([*wiring.load_kw[levers.loads[loads], phases], *[-1.0] * len(source_nodes)])
        self._guarded: set[int] = set()
        self._add_balance()
        self._add_shares()

    def _add_dispatch(self, growth: Mapping[tuple[str, int], int]) -> Iterator[int]:
        supply = self._situation.supply
        capacity_kw = {source.name: source.capacity_kw for source in self._wiring.problem.network.sources}
        for (name, phase), node in supply.grid_nodes.items():
            self.dispatch[name, phase] = self._program.add_variable(0, capacity_kw[name][phase])
            yield node
        for (name, phase), added in growth.items():
            self.dispatch[name, phase] = output = self._program.add_variable(0, np.inf)
            self._program.add_row([output, added], [1, -1], high=self._situation.units[name].size_kw[phase])
            yield self._wiring.node(supply.units[name].bus, phase)

    def _add_balance(self) -> None:
        sections = self._situation.supply.section[self._nodes]
        for section in np.unique(sections):
            self._program.add_row(self._variables[sections == section], self._kw[sections == section], 0, 0)

    def _add_shares(self) -> None:
        """A storm that is excused keeps what it has of them."""
        wiring, loads, criteria = self._wiring, self._levers.loads, self._wiring.problem.criteria
        planned = wiring.served(self._situation.case.operation)
        for group, share in (
            (wiring.critical, criteria.critical_share),
            (~wiring.critical, criteria.other_share),
        ):
            kw = wiring.load_kw.sum(axis=1) * group
            self._program.add_row(np.arange(len(loads)), kw[loads], low=min(share * kw.sum(), kw @ planned))

    def guard(self) -> bool:
        """Adds ratings, one direction and balance for edges where the solution breaks them. False if none."""
        flows_kw = self._flows_kw(self._program.values)
        table = self._situation.forest.by_edge(flows_kw)
        broken = [
            edge for edge in self._wiring.edges_breaking(table, _TOLERANCE_KW) if edge not in self._guarded
        ]
        for edge in broken[:: max(1, len(broken) // _EDGES_AT_A_TIME)]:
            self._guard_edge(edge, flows_kw)
        return bool(broken)

    def _guard_edge(self, position: int, flows_kw: np.ndarray) -> None:
        """The direction is the planned one, in which the plan itself is known to be feasible."""
        self._guarded.add(position)
        edge, forest = self._wiring.edges[position], self._situation.forest
        arcs = np.flatnonzero(self._wiring.edge_of == position)
        sign = np.sign(round(self._planned_flows_kw()[arcs].sum(), 4)) or np.sign(flows_kw[arcs].sum()) or 1.0
        weights = sign * np.array([forest.share_of_flow(int(arc), self._nodes) * self._kw for arc in arcs])
        fixed_kw = sign * forest.flows_kw(self._nodes, np.zeros(len(self._nodes)))[arcs]
        lowest_kw = -edge.rating_kw if edge.phases_may_oppose or len(arcs) == 1 else 0.0
        for phase, own in enumerate(np.identity(len(arcs))):
            limits = (lowest_kw - fixed_kw[phase], edge.rating_kw - fixed_kw[phase])
            self._program.add_row(self._variables, weights[phase], *limits)
            for side in (1, -1) if edge.balance_limit < 1 else ():
                mix = side * own - (side + edge.balance_limit) / len(arcs)
                self._program.add_row(self._variables, mix @ weights, high=-float(mix @ fixed_kw))

    def _flows_kw(self, values: np.ndarray) -> np.ndarray:
        return self._situation.forest.flows_kw(self._nodes, self._kw * values[self._variables])

    def _planned_flows_kw(self) -> np.ndarray:
        operation, values = self._situation.case.operation, np.zeros(len(self._program.values))
        values[: len(self._levers.loads)] = self._wiring.served(operation)[self._levers.loads]
        for (name, phase), variable in self.dispatch.items():
            values[variable] = operation.dispatch_kw.get(name, NO_POWER)[phase]
        return self._flows_kw(values)

    def operation(self) -> Operation:
        """The operating plan of the program's solution."""
        wiring, values, planned = self._wiring, self._program.values, self._situation.case.operation
        served, kw, loads = (
            self._levers.served(values),
            wiring.load_kw.sum(axis=1),
            wiring.problem.network.loads,
        )
        dispatch_kw: dict[str, list[float]] = {}
        for (name, phase), variable in self.dispatch.items():
            if values[variable] > 1e-9:
                dispatch_kw.setdefault(name, [0.0, 0.0, 0.0])[phase] = values[variable]
        critical_served, other_served = (
            float(kw[group & served].sum() / kw[group].sum()) if kw[group].any() else 1.0
            for group in (wiring.critical, ~wiring.critical)
        )
        return replace(
            planned,
            shed=frozenset(load_names(loads, ~served & (kw > 0)))
            | (planned.shed & set(load_names(loads, kw == 0))),
            dispatch_kw={name: per_phase(output_kw) for name, output_kw in dispatch_kw.items()},
            loop_flows_kw=self._situation.forest.loop_flows_kw(self._flows_kw(values)),
            critical_served=critical_served,
            other_served=other_served,
        )
