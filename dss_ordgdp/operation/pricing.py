"""Pricing: the exact test of one design in one scenario.

Most scenarios are decided without a solver. For the rest, a MIP starts contracted. Its answer is spread over the full
graph, and whatever limit that breaks is added, until an answer holds or the MIP has none.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dss_ordgdp.formulation.contraction import Contraction, Detail, Whole
from dss_ordgdp.formulation.layout import Choice, Damage, Layout
from dss_ordgdp.formulation.loops import basic_loops, likely_loops
from dss_ordgdp.formulation.rules import broken_limits
from dss_ordgdp.formulation.solver import HIGHS, Meter
from dss_ordgdp.grid.arrays import Floats, Mask
from dss_ordgdp.workers import Executor
from dss_ordgdp.workers.spreading import spread

from .constructive import construct, supply_shortfall_kw
from .scenario_mip import Goal, ScenarioMip
from .state import State, loop_flows_kw, settled, without_idle_ties

_BUNDLED_FROM_LOADS = 300
_ALL_DIRECTED_UP_TO = 150  # edges; on a small graph one more solve costs more than these rows do


@dataclass(frozen=True)
class Price:
    state: State | None  # None if the scenario cannot be met
    shortfall_kw: float = 0.0  # a measure of the miss
    detail: Detail = field(default_factory=Detail)  # at which the MIP was decided
    extra_kw: Floats | None = None  # generator size that `state` needs on top of the design's


@dataclass(frozen=True)
class Pricer:
    layout: Layout
    solver: str = HIGHS

    def best_state(
        self, choice: Choice, damage: Damage, decide: Callable[[], State | None] | None = None
    ) -> State:
        """A plan that meets the criteria if any does, and otherwise the constructive method's best effort.

        `decide` stands in for the MIP, for a caller that may know its answer.
        """
        state, price = self._without_solver(choice, damage, best_effort=True)
        if price:
            return state
        return (decide() if decide else self.exact(choice, damage).state) or state

    def quick(self, choice: Choice, damage: Damage) -> Price | None:
        """The verdict where it needs no solver."""
        return self._without_solver(choice, damage, best_effort=False)[1]

    def _without_solver(
        self, choice: Choice, damage: Damage, best_effort: bool
    ) -> tuple[State, Price | None]:
        standing = self.layout.standing(choice.bought, damage)
        state = construct(self.layout, choice, damage, standing, best_effort)
        if state.met:
            return state, Price(state)
        missing_kw = supply_shortfall_kw(self.layout, choice, standing)
        return state, Price(None, missing_kw) if missing_kw else None

    def exact(
        self, choice: Choice, damage: Damage, goal: Goal = "serve", meter: Meter | None = None
    ) -> Price:
        """`serve` decides the scenario, `shortfall` measures a miss, `size` grows generators at least cost."""
        meter = meter or Meter()
        bundles_first = self._is_large and goal != "shortfall"

        def solved(graph: Contraction) -> ScenarioMip | None:
            if bundles_first and (mip := ScenarioMip(graph, choice, goal, self.solver, bundled=True)).attempt(
                meter
            ):
                return mip
            mip = ScenarioMip(graph, choice, goal, self.solver)
            return mip if mip.solve(meter) else None

        return self._refine(choice, damage, solved)

    def attempt(self, choice: Choice, damage: Damage, meter: Meter | None = None) -> Price | None:
        """A plan, if a short search finds one. Proving that there is none can take far longer."""
        meter = meter or Meter()

        def solved(graph: Contraction) -> ScenarioMip | None:
            mip = ScenarioMip(graph, choice, "serve", self.solver, self._is_large)
            return mip if mip.attempt(meter) else None

        price = self._refine(choice, damage, solved)
        return price if price.state else None

    @property
    def _is_large(self) -> bool:
        return len(self.layout.load_names) >= _BUNDLED_FROM_LOADS

    def _refine(
        self, choice: Choice, damage: Damage, solved: Callable[[Contraction], ScenarioMip | None]
    ) -> Price:
        layout = self.layout
        standing = layout.standing(choice.bought, damage)
        detail = Detail(loops=frozenset(likely_loops(layout, standing)), whole=Whole.ALL)
        while mip := solved(Contraction(layout, damage, detail, choice.bought)):
            closed, served, output_kw, flow_kw = mip.operating_plan()
            more = detail | self._missing_detail(closed, flow_kw)
            if more != detail:
                detail = more
            elif shortfall_kw := layout.shortfall_kw(served | layout.backed_up(choice.bought)):
                return Price(None, shortfall_kw, detail)
            else:
                closed = without_idle_ties(layout, closed, flow_kw)
                given_kw = loop_flows_kw(layout, closed, flow_kw)
                carrying = np.abs(flow_kw).sum(axis=1) > 1e-3 * layout.tolerance_kw
                state = State(closed, served, output_kw, True, given_kw, carrying, rough=mip.goal != "serve")
                state = settled(layout, choice.bought, standing, state)
                return Price(state, 0.0, detail, mip.extra_kw())
        return Price(None, math.inf, detail)

    def _missing_detail(self, closed: Mask, flow_kw: Floats) -> Detail:
        layout = self.layout
        overloaded, opposed, _ = broken_limits(layout, flow_kw, layout.tolerance_kw)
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

    def least_detail(self, choice: Choice, damage: Damage, proof: Detail, meter: Meter) -> Detail:
        """As little of `proof` as still shows that the design fails, since a master pays for every row."""

        def fails(detail: Detail) -> bool:
            graph = Contraction(self.layout, damage, detail, choice.bought)
            return not ScenarioMip(graph, choice, "serve", self.solver).solve(meter)

        if fails(Detail()):
            return Detail()
        lighter: list[dict[str, Any]] = [
            {"whole": Whole.CRITICAL},
            {"whole": Whole.INDISPENSABLE},
            {"directed": frozenset()},
            {"loops": frozenset()},
        ]
        for change in lighter:
            if (trial := replace(proof, **change)) != proof and fails(trial):
                proof = trial
        return proof


def price_all(
    pricer: Pricer,
    choice: Choice,
    damages: Sequence[Damage],
    executor: Executor,
    meter: Meter,
    measure: bool = False,
) -> list[Price]:
    keys = [
        (pricer.layout.standing(choice.bought, damage).tobytes(), damage.restrictions) for damage in damages
    ]
    distinct = dict(zip(keys, damages, strict=True))  # hardening makes many storms alike
    tasks = [(choice, damage, measure, meter.for_task()) for damage in distinct.values()]
    prices = {}
    for key, (price, spent) in zip(
        distinct, spread(_price, pricer, tasks.__getitem__, len(tasks), executor), strict=True
    ):
        prices[key] = price
        meter.add(spent)
    return [prices[key] for key in keys]


def _price(pricer: Pricer, task: tuple[Choice, Damage, bool, Meter]) -> tuple[Price, Meter]:
    choice, damage, measure, meter = task
    meter.check()
    meter.count_passes(1, len(pricer.layout.edges))
    price = pricer.quick(choice, damage)
    if not price or (measure and not price.state):
        price = pricer.exact(choice, damage, "shortfall" if measure else "serve", meter)
    return price, meter
