"""The design problem over some scenarios' blocks and some cuts. With every block in full, it is the paper's."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from dss_ordgdp.grid.arrays import Floats

from .contraction import Contraction, Detail
from .cut_pool import Cut, CutPool, Point
from .investment import Expression, Investment
from .layout import Choice, Damage, Layout
from .operation_block import OperationBlock
from .solver import HIGHS, Limits, open_solver
from .zoned_block import ZonedBlock

_SMALLEST_KW = 1e-7
# On a master made mostly of cuts, sub-MIP heuristics and strong branching cost several times what they save.
# Masters of whole blocks do better with the defaults.
_OPTIONS_FOR_CUTS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


@dataclass(frozen=True)
class Answer:
    status: str  # as `solver.Result.status`
    bound: float
    points: list[Point]  # the best first
    iterations: int = 0


class Master:
    def __init__(
        self,
        layout: Layout,
        damages: Sequence[Damage],
        floor: Choice,
        excusable: int = 0,
        solver: str = HIGHS,
        mostly_cuts: bool = False,
    ) -> None:
        self.layout, self.floor = layout, floor
        self.model = model = pyo.ConcreteModel()
        self.investment = Investment(model, layout, floor)
        # Prices run from dollars to millions of them; solvers like a typical one to be near 10.
        prices = layout.price[layout.price > 0]
        self._cost_unit = 10.0 ** round(math.log10(np.median(prices) / 10)) if len(prices) else 1.0
        model.cost = pyo.Objective(expr=self.investment.cost() / self._cost_unit)
        model.excuse = pyo.Var([damage.id for damage in damages] if excusable else [], domain=pyo.Binary)
        if len(model.excuse):
            model.risk = pyo.Constraint(expr=sum(model.excuse.values()) <= excusable)  # Eq. 28
        model.cuts = pyo.ConstraintList()
        model.scenario = pyo.Block(pyo.Any)
        self.cuts = CutPool(self._row)
        self.details: dict[str, Detail] = {}
        self.nearby_only: set[str] = set()  # blocks that only a solve between two designs sees
        self._impossible, self._priced = False, len(self.investment.buy_vars)
        self._solver = open_solver(model, solver, _OPTIONS_FOR_CUTS if mostly_cuts else {})

    def _excused(self, scenario: str | None) -> Expression:
        return self.model.excuse[scenario] if len(self.model.excuse) and scenario is not None else 0

    def add_cuts(self, cuts: Iterable[Cut]) -> list[Cut]:
        """Returns those that the solver did not have."""
        excuses = len(self.model.excuse) > 0
        return [cut for cut in cuts if self.cuts.add(cut if excuses else replace(cut, scenario=None))]

    def _row(self, cut: Cut) -> Expression:
        total = sum(weight * self.investment.bought(purchase) for purchase, weight in cut.purchases)
        total += sum(self.investment.size_kw(unit, phase) for unit, phase in cut.sizes)
        row = total + cut.lift * self._excused(cut.scenario) >= cut.at_least
        if isinstance(row, bool):
            self._impossible |= not row
            return None
        return self.model.cuts.add(row)

    def add_block(self, damage: Damage, detail: Detail, nearby_only: bool = False) -> bool:
        """Gives a scenario a block with at least this detail. False if it had one."""
        known = self.details.get(damage.id)
        detail = detail | known if known else detail
        promoted = damage.id in self.nearby_only and not nearby_only
        if promoted:
            self.nearby_only.remove(damage.id)
        elif nearby_only and not known:
            self.nearby_only.add(damage.id)
        if detail == known:
            return promoted
        if known:
            del self.model.scenario[damage.id]
        self.details[damage.id] = detail
        graph = Contraction(self.layout, damage, detail)
        block = (ZonedBlock if self.layout.has_zones else OperationBlock)(
            self.model.scenario[damage.id], graph, self.investment, self._excused(damage.id)
        )
        self._impossible |= block.impossible
        return True

    def drop_nearby_blocks(self) -> None:
        for name in self.nearby_only:
            del self.model.scenario[name], self.details[name]
        self.nearby_only.clear()

    def exclude(self, choice: Choice, scenario: str) -> None:
        """Forbids exactly these purchases, whatever the sizes: the last resort where tolerances disagree."""
        known = np.flatnonzero(self.layout.on_offer | choice.bought).tolist()
        terms = tuple((purchase, -1.0 if choice.bought[purchase] else 1.0) for purchase in known)
        self.add_cuts([Cut(terms, 1.0 - int(choice.bought.sum()), scenario)])

    def solve(self, limits: Limits, floor: Choice | None = None, ceiling: Choice | None = None) -> Answer:
        """`floor` and `ceiling` hold for this solve alone."""
        if self._impossible:
            return Answer("infeasible", math.inf, [])
        if floor or ceiling:
            self.investment.bound(floor or self.floor, ceiling)
        left_out = [] if floor or ceiling else [self.model.scenario[name] for name in self.nearby_only]
        for block in left_out:
            block.deactivate()
        try:
            if floor or self._priced < len(self.investment.buy_vars):
                self.model.cost.expr = self.investment.cost() / self._cost_unit
                self._priced = len(self.investment.buy_vars)
            result = self._solver.solve(replace(limits, cutoff=limits.cutoff / self._cost_unit))
            points = [self._point(solution) for solution in result.solutions]
        finally:
            for block in left_out:
                block.activate()
            if floor or ceiling:
                self.investment.bound(self.floor)
        return Answer(result.status, result.bound * self._cost_unit, points, result.iterations)

    def solve_coarsely(self, limits: Limits, least_price: float) -> Answer:
        """A relaxation in which only the purchases of this price or more are all or nothing."""
        self.investment.split_below(least_price)
        try:
            return self.solve(limits)
        finally:
            self.investment.split_below(0.0)

    def _point(self, solution: Floats) -> Point:
        size_kw = np.zeros_like(self.layout.firm_kw)
        for index, kw in zip(
            self.investment.sized, self._solver.values(solution, self.investment.size_vars), strict=True
        ):
            size_kw[index] = kw
        excuse = self._solver.values(solution, list(self.model.excuse.values())).tolist()
        buy, variables = np.zeros(len(self.layout.purchases)), self.investment.buy_vars
        buy[list(variables)] = self._solver.values(solution, list(variables.values()))
        return Point(buy.clip(0, 1), size_kw, dict(zip(self.model.excuse, excuse, strict=True)))

    def rounded(self, point: Point) -> Choice:
        """The design of an integer point, without the solver's noise."""
        bought = point.buy > 0.5
        built = np.append(bought, False)[self.layout.site][:, None]
        size_kw = np.where(built & (point.size_kw > _SMALLEST_KW), point.size_kw.round(9), 0.0)
        size_kw = size_kw.clip(self.floor.size_kw, self.investment.max_size_kw)
        return Choice(bought, self.layout.in_whole_units(size_kw))
