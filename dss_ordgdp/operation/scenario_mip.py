"""One scenario's MIP for a given design, and its answer spread over the graph before contraction."""

from typing import Literal

import numpy as np
import pyomo.environ as pyo

from dss_ordgdp.formulation.contraction import Contraction
from dss_ordgdp.formulation.investment import FixedPurchases, FreeSizes
from dss_ordgdp.formulation.layout import Choice
from dss_ordgdp.formulation.operation_block import OperationBlock
from dss_ordgdp.formulation.solver import Limits, Meter, OutOfTimeError, Solver, open_solver
from dss_ordgdp.formulation.zoned_block import ZonedBlock
from dss_ordgdp.grid.arrays import Floats, Mask
from dss_ordgdp.grid.flows import flow_model

Goal = Literal["serve", "shortfall", "size"]
_GAPS: dict[Goal, float] = {"serve": 0.2, "shortfall": 0.05, "size": 0.02}
_HIGHS_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_feasibility_tolerance": 1e-8,
    "mip_improving_solution_save": False,
}
_NODES = 20  # after which any plan will do
_SIZE_OFFSET = 0.004


class ScenarioMip:
    def __init__(
        self, graph: Contraction, choice: Choice, goal: Goal, solver: str, bundled: bool = False
    ) -> None:
        self.graph, self.layout, self.goal = graph, graph.layout, goal
        model = pyo.ConcreteModel()
        self.purchases = FreeSizes(model, self.layout, choice) if goal == "size" else FixedPurchases(choice)
        self.block = (ZonedBlock if self.layout.has_zones else OperationBlock)(
            model, self.graph, self.purchases, elastic=goal == "shortfall", bundled=bundled
        )
        model.objective = pyo.Objective(expr=self._objective())
        self.solver: Solver = open_solver(model, solver, _HIGHS_OPTIONS)

    def _objective(self) -> object:
        block, layout = self.block, self.layout
        if isinstance(self.purchases, FreeSizes):
            # The constant turns the relative gap into one that is small against the whole design's cost.
            return self.purchases.extra_cost + _SIZE_OFFSET * layout.cost(self.purchases.choice)
        if self.goal == "shortfall":
            return block.shortfall_kw
        # Any plan decides the scenario. This picks a sensible one: much load, and the grid before generators.
        generated_kw = sum(kw for (unit, _), kw in block.output_kw.items() if not layout.is_unlimited[unit])
        return 0.1 * generated_kw - 2 * block.served_kw(critical=True) - block.served_kw(critical=False)

    def attempt(self, meter: Meter) -> bool:
        """Whether a short search finds a plan."""
        return self._search(Limits(meter, _GAPS[self.goal], nodes=_NODES)) == "found"

    def solve(self, meter: Meter) -> bool:
        """Whether there is a plan."""
        outcome = self._search(Limits(meter, _GAPS[self.goal], nodes=_NODES))
        if outcome == "unknown":  # now only the verdict matters
            outcome = self._search(Limits(meter, gap=1.0))
        if outcome == "unknown":
            raise OutOfTimeError
        return outcome == "found"

    def _search(self, limits: Limits) -> Literal["found", "none", "unknown"]:
        if self.block.impossible:
            return "none"
        result = self.solver.solve(limits)
        if result.solutions:
            self.solution = result.solutions[0]
            return "found"
        return "none" if result.status == "infeasible" else "unknown"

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
        return self._read(self.purchases.extra_kw, self.layout.firm_kw.shape).clip(min=0)

    def operating_plan(self) -> tuple[Mask, Mask, Floats, Floats]:
        """Closed edges, loads that the feeder serves, outputs and flows, on the graph before contraction."""
        layout, block, graph = self.layout, self.block, self.graph
        closed = graph.present.copy()
        closed[graph.switched] = (
            self.solver.values(self.solution, [block.closed[e] for e in graph.switched]) > 0.5
        )
        if isinstance(block, ZonedBlock):
            live = self.solver.values(self.solution, block.live)[graph.zone] > 0.5
            closed &= live[layout.tail] & live[layout.head]
        served = layout.load_total_kw == 0
        for group, variable in zip(block.groups, block.served, strict=True):
            value = (
                1 if isinstance(variable, int) else round(self.solver.values(self.solution, [variable])[0])
            )
            served[group.served(value)] = True
        output_kw = self._read(block.output_kw, layout.firm_kw.shape).clip(min=0)
        flow_kw = self._read(block.flow_kw, (len(layout.edges), 3)) * closed[:, None]

        demand_kw = np.zeros(layout.node_count)
        np.add.at(demand_kw, layout.load_node[served], layout.load_kw[served])
        np.add.at(demand_kw, layout.unit_node, -output_kw)
        np.add.at(demand_kw, layout.arc_tail, flow_kw[layout.has_phase])
        np.add.at(demand_kw, layout.arc_head, -flow_kw[layout.has_phase])
        roots = np.unique(graph.piece, return_index=True)[1]
        inside = graph.present & ~graph.kept
        return closed, served, output_kw, flow_kw + flow_model(layout, inside, roots).flows_kw(demand_kw)
