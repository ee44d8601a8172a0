"""What every algorithm is given: the settings of the search, its clock, and the best design so far."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dss_ordgdp.formulation.contraction import Detail
from dss_ordgdp.formulation.cut_pool import Cut
from dss_ordgdp.formulation.layout import Choice, Damage, Layout
from dss_ordgdp.formulation.master import Master
from dss_ordgdp.formulation.solver import HIGHS, Limits, Meter
from dss_ordgdp.grid import Design
from dss_ordgdp.grid.arrays import NONE
from dss_ordgdp.operation.pricing import Price, Pricer, price_all
from dss_ordgdp.operation.state import State
from dss_ordgdp.settings.declared import Algorithm
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor, InProcess

_ROUNDING = 1e-6  # the solver's own tolerance, below which no gap can be closed
_BOUND_ROUNDING = 1e-4
_GAP_MARGIN = 0.9  # aim a little inside the asked gap, whichever way a reader computes it


@dataclass
class Memory:
    """What a search has learnt, for a later one to start from.

    The cuts hold for the same network and options, under the same shares or higher ones, whatever the risk and
    whichever scenarios are added. The bound holds for any problem that is no easier.
    """

    cuts: list[Cut] = field(default_factory=list)
    design: Design | None = None
    lower_bound: float = 0.0
    blocks: dict[str, Detail] = field(default_factory=dict)  # by scenario
    graph: int = 0  # a checksum of the graph whose edges `blocks` counts


@dataclass(frozen=True)
class Search:
    algorithm: Algorithm = "auto"
    gap: float = 0.001
    time_limit: float = 600.0  # seconds
    solver: str = HIGHS
    seed: int = 0
    executor: Executor = field(default_factory=InProcess)
    progress: Progress = SILENT
    keep: Design | None = None  # purchases that must stay
    start: Design | None = None  # a design worth trying first
    decide_cost: float | None = None  # stop once the optimum is known to be at most this, or above it
    memory: Memory = field(default_factory=Memory)
    checkpoint: Callable[[], None] | None = None  # called whenever `memory` has grown
    work_limit: float = (
        math.inf
    )  # in the units of `Meter`; screening and the given designs are always seen to


class InfeasibleError(Exception):
    """No one design meets enough scenarios, although each can be met alone."""


@dataclass(frozen=True)
class Incumbent:
    choice: Choice
    cost: float
    states: dict[str, State]  # of the scenarios that it meets


class Run:
    """One search. An algorithm is a function that takes a `Run`, offers it designs and raises its bound."""

    def __init__(
        self, layout: Layout, damages: Sequence[Damage], excusable: int, search: Search, meter: Meter
    ) -> None:
        self.meter = meter
        self.unfixable: list[Damage] = []
        self.layout, self.damages, self.excusable, self.search = layout, list(damages), excusable, search
        self.gap = search.gap * _GAP_MARGIN
        self.floor = layout.choice(search.keep) if search.keep else layout.nothing()
        self.pricer = Pricer(layout, search.solver)
        self.best: Incumbent | None = None
        self.fallback: Incumbent | None = None  # buying everything, if that meets enough scenarios
        self._aside: Incumbent | None = None
        self.latest = self.floor  # the design that was last offered, whether or not it does
        self.bound = max(layout.cost(self.floor), search.memory.lower_bound)

    def each_damage(self) -> Iterator[Damage]:
        """For a long loop, which the limits may end."""
        for damage in self.damages:
            self.meter.check()
            yield damage

    @contextlib.contextmanager
    def aiming_at(self, gap: float) -> Iterator[None]:
        asked, self.gap = self.gap, gap
        try:
            yield
        finally:
            self.gap = asked

    @contextlib.contextmanager
    def from_scratch(self) -> Iterator[None]:
        """Sets the best design aside, so that one of another kind can be worked on before it has to beat that."""
        self._aside, self.best = self.best, self.fallback
        try:
            yield
        finally:
            self.best, self._aside = self.cheapest, None

    @property
    def cheapest(self) -> Incumbent | None:
        """`best`, or the design that is set aside if that costs no more."""
        return min(filter(None, (self._aside, self.best)), key=lambda design: design.cost, default=None)

    def limits(
        self, gap: float, cutoff: float = math.inf, relaxed: bool = False, nodes: int | None = None
    ) -> Limits:
        """Raises `OutOfTimeError` once a limit is reached."""
        self.meter.check()
        if (target := self.search.decide_cost) is not None and math.isfinite(cutoff):
            cutoff = min(cutoff, target * (1 + _ROUNDING) + _ROUNDING)
        return Limits(self.meter, gap, cutoff, relaxed, nodes)

    def above_floor(self, choice: Choice) -> Choice:
        return Choice(choice.bought | self.floor.bought, np.maximum(choice.size_kw, self.floor.size_kw))

    def master(self, mostly_cuts: bool = False) -> Master:
        """A master with no blocks and no cuts yet."""
        return Master(self.layout, self.damages, self.floor, self.excusable, self.search.solver, mostly_cuts)

    @property
    def cutoff(self) -> float:
        """The cost that a design must be under to be worth finding."""
        return self.best.cost * (1 - self.gap) if self.best else math.inf

    @property
    def worth_having(self) -> float:
        """`cutoff`, or more where a design that is only a little cheaper than the best would end the search."""
        return max(self.cutoff, self.bound / (1 - self.gap)) if self.gap < 1 else self.cutoff

    @property
    def proven(self) -> bool:
        return self.best is not None and self.bound >= self.cutoff - _ROUNDING * self.best.cost

    @property
    def finished(self) -> bool:
        target = self.search.decide_cost
        decided = target is not None and (
            self.bound > target or (self.best is not None and self.best.cost <= target)
        )
        return self.proven or decided

    def stated_bound(self, cost: float) -> float:
        """The bound without the solver's rounding. One that is really above `cost` is left for the verifier to see."""
        slack = _BOUND_ROUNDING * max(cost, float(self.layout.price.max(initial=0.0)))
        return cost if cost < self.bound <= cost + slack else self.bound

    def raise_bound(self, bound: float) -> None:
        if bound == math.inf and self.best is None:
            raise InfeasibleError
        if bound > self.bound:
            self.bound = bound
            self._report()

    def record(self, choice: Choice, states: dict[str, State]) -> None:
        """Keeps a design whose operating plans are known, if it is the cheapest so far."""
        assert len(states) >= len(self.damages) - self.excusable
        if not any(rule.sizes for damage in self.damages for rule in damage.restrictions):
            used_kw = np.max([self.floor.size_kw, *(state.output_kw for state in states.values())], axis=0)
            choice = replace(choice, size_kw=np.minimum(choice.size_kw, used_kw))
        idle = np.zeros_like(choice.bought)
        idle[self.layout.site[(self.layout.site != NONE) & ~choice.size_kw.any(axis=1)]] = True
        choice = replace(choice, bought=choice.bought & (self.floor.bought | ~idle))
        cost = self.layout.cost(choice)
        if self.best is None or cost < self.best.cost:
            self.best = Incumbent(choice, cost, states)
            if self.cheapest is self.best:
                self.search.memory.design = self.layout.design(choice)
                self._report()

    def price(self, choice: Choice, damages: Sequence[Damage], measure: bool = False) -> dict[str, Price]:
        """Every scenario's exact verdict. With `measure`, a miss comes with its least shortfall."""
        prices = price_all(self.pricer, choice, damages, self.search.executor, self.meter, measure)
        return {damage.id: price for damage, price in zip(damages, prices, strict=True)}

    def offer(self, choice: Choice, measure: bool = False) -> dict[str, Price]:
        """Prices a design, and keeps it if it meets enough scenarios. Returns the prices of those it fails."""
        self.latest = choice
        prices = self.price(choice, self.damages, measure)
        states = {name: price.state for name, price in prices.items() if price.state}
        if len(prices) - len(states) <= self.excusable:
            self.record(choice, states)
        return {name: price for name, price in prices.items() if not price.state}

    def remember(self, cuts: Sequence[Cut] = ()) -> None:
        self.search.memory.cuts += [cut for cut in cuts if cut.scenario is not None]
        if self.search.checkpoint:
            self.search.checkpoint()

    def _report(self) -> None:
        best = self.cheapest
        self.search.memory.lower_bound = bound = self.stated_bound(best.cost) if best else self.bound
        self.search.progress.search(best.cost if best else None, bound or None)
        self.remember()
