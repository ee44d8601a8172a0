"""The exact test of one design in one scenario.

The scenario's MIP starts contracted. Its answer is spread over the full graph, and whatever limit that breaks is
added, until an answer holds or the MIP has none.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from ..formulation.contraction import Contraction, Detail, Whole
from ..formulation.investment import FixedPurchases, FreeSizes
from ..formulation.layout import Choice, Damage, Floats, Layout, Mask
from ..formulation.loops import basic_loops, likely_loops
from ..formulation.operation import OperationBlock
from ..formulation.solver import HIGHS, Limits, Solver, open_solver
from .constructive import construct, supply_shortfall_kw
from .forest import Forest, broken_limits
from .state import State, loop_flows_kw, without_idle_ties

Goal = Literal["serve", "shortfall", "size"]
_GAPS: dict[Goal, float] = {"serve": 0.2, "shortfall": 0.05, "size": 0.02}
_HIGHS_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_feasibility_tolerance": 1e-8,
    "mip_improving_solution_save": False,
}
_ALL_DIRECTED_UP_TO = 150  # edges; on a small graph one more solve costs more than these rows do


class OutOfTimeError(Exception):
    """The search has used its time."""


@dataclass(frozen=True)
class Price:
    state: State | None  # None if the scenario cannot be met
    shortfall_kw: float = 0.0  # a measure of the miss
    detail: Detail = Detail()  # at which the MIP was decided
    extra_kw: Floats | None = None  # generator size that `state` needs on top of the design's


@dataclass(frozen=True)
class Pricer:
    layout: Layout
    solver: str = HIGHS

    def quick(self, choice: Choice, damage: Damage) -> Price | None:
        """The verdict where it needs no solver."""
        standing = self.layout.standing(choice.bought, damage)
        state = construct(self.layout, choice, damage, standing)
        if state.met:
            return Price(state)
        missing_kw = supply_shortfall_kw(self.layout, choice, standing)
        return Price(None, missing_kw) if missing_kw else None

    def exact(self, choice: Choice, damage: Damage, goal: Goal = "serve", seconds: float = math.inf) -> Price:
        """`serve` decides the scenario, `shortfall` measures a miss, `size` grows generators at least cost."""
        layout, deadline = self.layout, time.monotonic() + seconds
        standing = layout.standing(choice.bought, damage)
        detail = Detail(loops=frozenset(likely_loops(layout, standing)), whole=Whole.ALL)
        while True:
            mip = _ScenarioMip(self, choice, damage, detail, goal)
            if not mip.solve(deadline):
                return Price(None, math.inf if goal == "shortfall" else layout.tolerance_kw, detail)
            closed, served, output_kw, flow_kw = mip.operating_plan()
            more = detail | self._missing_detail(closed, flow_kw)
            if more == detail:
                break
            detail = more
        if shortfall_kw := layout.shortfall_kw(served):
            return Price(None, shortfall_kw, detail)
        closed = without_idle_ties(layout, closed, flow_kw)
        state = State(
            closed, served, output_kw, True, loop_flows_kw(layout, closed, flow_kw), goal != "serve"
        )
        return Price(state, 0.0, detail, mip.extra_kw())

    def _missing_detail(self, closed: Mask, flow_kw: Floats) -> Detail:
        layout = self.layout
        overloaded, opposed, _ = broken_limits(layout, flow_kw)
        if opposed.any() and np.count_nonzero(closed) <= _ALL_DIRECTED_UP_TO:
            carrying = np.abs(flow_kw).sum(axis=1) > layout.tolerance_kw
            opposed |= (
                carrying
                & layout.one_direction
                & layout.forward_kw.any(axis=1)
                & layout.backward_kw.any(axis=1)
            )
        return Detail(
            frozenset(np.flatnonzero(overloaded).tolist()),
            frozenset(np.flatnonzero(opposed).tolist()),
            frozenset(basic_loops(layout, closed)),
        )

    def least_detail(self, choice: Choice, damage: Damage, proof: Detail, seconds: float) -> Detail:
        """As little of `proof` as still shows that the design fails, since a master pays for every row."""
        deadline = time.monotonic() + seconds

        def fails(detail: Detail) -> bool:
            return not _ScenarioMip(self, choice, damage, detail, "serve").solve(deadline)

        if fails(Detail()):
            return Detail()
        for lighter in (
            {"whole": Whole.CRITICAL},
            {"whole": Whole.INDISPENSABLE},
            {"directed": frozenset()},
            {"loops": frozenset()},
        ):
            trial = replace(proof, **lighter)  # type: ignore[arg-type]
            if trial != proof and fails(trial):
                proof = trial
        return proof


class _ScenarioMip:
    def __init__(self, pricer: Pricer, choice: Choice, damage: Damage, detail: Detail, goal: Goal) -> None:
        self.layout = layout = pricer.layout
        self.goal = goal
        model = pyo.ConcreteModel()
        self.purchases = FreeSizes(model, layout, choice) if goal == "size" else FixedPurchases(choice)
        self.graph = Contraction(layout, damage, detail, choice.bought)
        self.block = OperationBlock(model, self.graph, self.purchases, elastic=goal == "shortfall")
        model.objective = pyo.Objective(expr=self._objective())
        self.solver: Solver = open_solver(model, pricer.solver, _HIGHS_OPTIONS)

    def _objective(self) -> object:
        block, layout = self.block, self.layout
        if isinstance(self.purchases, FreeSizes):
            return self.purchases.extra_cost
        if self.goal == "shortfall":
            return block.shortfall_kw
        # Any plan decides the scenario. This picks a sensible one: much load, and the grid before generators.
        generated_kw = sum(kw for (unit, _), kw in block.output_kw.items() if not layout.is_unlimited(unit))
        return 0.1 * generated_kw - 2 * block.served_kw(critical=True) - block.served_kw(critical=False)

    def solve(self, deadline: float) -> bool:
        if self.block.impossible:
            return False
        result = self.solver.solve(Limits(deadline - time.monotonic(), _GAPS[self.goal]))
        if result.status == "stopped" and not result.solutions:
            raise OutOfTimeError
        self.solution = result.solutions[0] if result.solutions else np.zeros(0)
        return bool(result.solutions)

    def _read(self, variables: dict, shape: tuple[int, ...]) -> Floats:
        values = np.zeros(shape)
        for index, value in zip(
            variables, self.solver.values(self.solution, list(variables.values())), strict=True
        ):
            values[index] = value
        return values

    def extra_kw(self) -> Floats | None:
        if not isinstance(self.purchases, FreeSizes):
            return None
        return self._read(dict(self.purchases.extra_kw.items()), self.layout.firm_kw.shape).clip(min=0)

    def operating_plan(self) -> tuple[Mask, Mask, Floats, Floats]:
        """Closed edges, served loads, outputs and flows, on the graph before contraction."""
        layout, block, graph = self.layout, self.block, self.graph
        closed = graph.present.copy()
        closed[graph.switched] = (
            self.solver.values(self.solution, [block.closed[e] for e in graph.switched]) > 0.5
        )
        served = layout.load_total_kw == 0
        for group, variable in zip(block.groups, block.served, strict=True):
            count = None if group.indispensable else round(self.solver.values(self.solution, [variable])[0])
            served[group.loads[:count]] = True
        output_kw = self._read(block.output_kw, layout.firm_kw.shape).clip(min=0)
        flow_kw = self._read(block.flow_kw, (len(layout.edges), 3)) * closed[:, None]

        demand_kw = np.zeros(layout.node_count)
        np.add.at(demand_kw, layout.load_node[served], layout.load_kw[served])
        np.add.at(demand_kw, layout.unit_node, -output_kw)
        np.add.at(demand_kw, layout.arc_tail, flow_kw[layout.has_phase])
        np.add.at(demand_kw, layout.arc_head, -flow_kw[layout.has_phase])
        roots = np.unique(graph.piece, return_index=True)[1]
        inside = graph.present & ~graph.kept
        return closed, served, output_kw, flow_kw + Forest(layout, inside, roots).flows_kw(demand_kw)
