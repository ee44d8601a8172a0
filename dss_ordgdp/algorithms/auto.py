"""The default algorithm: cuts where they suffice, and a scenario's block only where they do not.

Every master is a relaxation, so its bound is proven. See docs/algorithms.md.
"""

import os, time
from dataclasses import dataclass, field, replace

import numpy as np

from ..formulation.contraction import Detail
from ..formulation.layout import Choice, Damage
from ..formulation.master import Cut, Point
from .capacity_cuts import CapacityCuts
from .constructive import supply_shortfall_kw
from .cover_cuts import CoverCuts
from .loop_cuts import LoopCuts
from .pricing import Price
from .search import Run
from .state import State
from .supply_graph import SupplyGraph

_HIGHS_OPTIONS = {"mip_heuristic_run_feasibility_jump": False} | eval(os.environ.get("HO", "{}"))
_CAPACITY_CUTS_A_ROUND = 30
_STALLED_LP_ROUNDS = 4
_FAILURES_A_ROUND = 3
_DIVE_STEPS = 12
T0 = time.process_time()


def log(*a):
    if os.environ.get("LOG"):
        print(round(time.process_time() - T0, 2), *a, flush=True)


def auto(run: Run) -> None:
    search = _Auto(run)
    search.tighten_relaxation()
    rounds = 0
    while not run.finished:
        rounds += 1
        before = (len(search.master.cuts), dict(search.master.details), run.best)
        search.branch_and_check(dive=rounds & (rounds - 1) == 0)
        run.seconds_left()
        if (len(search.master.cuts), search.master.details) == before[:2] and run.best is before[2]:
            return


@dataclass
class _Trial:
    """A design, taken through the scenarios with its generators growing as they need."""

    choice: Choice
    states: dict[str, State] = field(default_factory=dict)
    failures: list[tuple[Damage, Detail]] = field(default_factory=list)
    growth: list[tuple[float, Damage]] = field(default_factory=list)  # the cost of each enlargement


class _Auto:
    def __init__(self, run: Run) -> None:
        self.run, self.layout = run, run.layout
        self.master = run.master(**_HIGHS_OPTIONS)
        graphs = []
        for damage in run.damages:
            run.seconds_left()
            graphs.append(SupplyGraph(run.layout, damage))
        self.covers = CoverCuts(run.layout, graphs, run.excusable)
        self.capacities = CapacityCuts(run.layout, graphs)
        self.loops = LoopCuts(run.layout, run.damages)
        self.hardest_first = list(run.damages)
        planned = {damage.id for damage in run.damages}
        self.master.add_cuts(cut for cut in run.search.memory.cuts if cut.scenario in planned)

    def _add(self, cuts: list[Cut]) -> int:
        added = self.master.add_cuts(cuts)
        if added:
            self.run.remember(cuts)
        return added

    def _capacity_cuts(self, point: Point) -> list[Cut]:
        return self.capacities.separate(point, 0.05 * self.run.gap * self.run.bound, _CAPACITY_CUTS_A_ROUND)

    def tighten_relaxation(self) -> None:
        run, bounds = self.run, []
        while not run.finished:
            answer = self.master.solve(run.limits(gap=0, relaxed=True))
            run.raise_bound(answer.bound)
            bounds.append(answer.bound)
            log("LP", answer.bound, len(self.master.cuts))
            stalled = (
                len(bounds) > _STALLED_LP_ROUNDS and bounds[-1] <= bounds[-1 - _STALLED_LP_ROUNDS] * 1.001
            )
            if not answer.points or stalled:
                return
            point = answer.points[0]
            if not (self._add(self.covers.separate(point)) or self._add(self._capacity_cuts(point))):
                return

    def _separate(self, point: Point) -> int:
        """Cuts against an integer point's structure."""
        point = replace(
            point, buy=point.buy.round(), excuse={name: round(v) for name, v in point.excuse.items()}
        )
        return self._add(self.covers.separate(point) + self.loops.separate(point))

    def branch_and_check(self, dive: bool) -> None:
        run = self.run
        answer = self.master.solve(run.limits(run.gap / 4, run.cutoff))
        run.raise_bound(answer.bound)
        log(
            "MIP",
            answer.bound,
            run.best and run.best.cost,
            len(self.master.cuts),
            len(self.master.details),
            len(answer.points),
            answer.iterations,
        )
        if not answer.points or run.finished:
            return
        point = answer.points[0]
        sound = self._check(point, exact=True)
        for other in answer.points[1:4]:
            self._separate(other)
        if not sound and answer.iterations > 5000 and not run.finished:
            self._dive(point)

    def _check(self, point: Point, exact: bool) -> bool:
        """Records the point's design if its structure holds, and tightens the master where the point does not."""
        run = self.run
        if self._separate(point):
            self._add(self._capacity_cuts(point))
            return False
        undersized = self._add(self._capacity_cuts(point))
        choice = self.master.rounded(point)
        if undersized:
            resized = self._resize(point)
            if resized is None:
                return False
            choice = resized
        if run.best and self.layout.cost(choice) >= run.best.cost and undersized:
            return True
        trial = self._try(self._padded(choice), point.excused)
        log(
            "  trial",
            self.layout.cost(choice),
            self.layout.cost(trial.choice),
            [d.id for d, _ in trial.failures],
            len(trial.growth),
            [p.name for p, b in zip(self.layout.purchases, choice.bought) if b and p.kind != "hardening"],
        )
        if trial.failures:
            largest = Choice(choice.bought, self.layout.largest_sizes_kw(choice.bought))
            self._refine(largest, trial.failures)
            return False
        run.record(trial.choice, trial.states)
        if exact and not undersized and not run.finished:
            grown = [
                damage for _, damage in sorted(trial.growth, key=lambda entry: -entry[0])[:_FAILURES_A_ROUND]
            ]
            prices = [
                (damage, run.pricer.exact(choice, damage, seconds=run.seconds_left())) for damage in grown
            ]
            self._refine(choice, [(damage, price.detail) for damage, price in prices if not price.state])
        return True

    def _resize(self, point: Point) -> Choice | None:
        bought = point.buy > 0.5
        floor = Choice(bought, self.run.floor.size_kw)
        ceiling = Choice(bought, self.master.investment.max_size_kw)
        while True:
            answer = self.master.solve(
                self.run.limits(self.run.gap / 10, relaxed=not point.excuse), floor, ceiling
            )
            if not answer.points:
                return None
            if not self._add(self._capacity_cuts(answer.points[0])):
                return self.master.rounded(answer.points[0])

    def _padded(self, choice: Choice) -> Choice:
        return choice

    def _try(self, choice: Choice, excused: frozenset[str]) -> _Trial:
        run, trial = self.run, _Trial(choice)
        for damage in list(self.hardest_first):
            if damage.id in excused:
                continue
            price = run.pricer.quick(trial.choice, damage) or run.pricer.exact(
                trial.choice, damage, "serve", run.seconds_left()
            )
            if not price.state:
                self.hardest_first.remove(damage)
                self.hardest_first.insert(0, damage)
                price = run.pricer.exact(trial.choice, damage, "size", run.seconds_left())
            if not price.state:
                trial.failures.append((damage, price.detail))
                if len(trial.failures) >= _FAILURES_A_ROUND:
                    break
                continue
            trial.states[damage.id] = price.state
            if price.extra_kw is not None:
                trial.growth.append((float(self.layout.cost_per_kw @ price.extra_kw.sum(axis=1)), damage))
                trial.choice = replace(trial.choice, size_kw=trial.choice.size_kw + price.extra_kw)
        return trial

    def _refine(self, choice: Choice, failures: list[tuple[Damage, Detail]]) -> None:
        for damage, proof in failures:
            detail = self.run.pricer.least_detail(choice, damage, proof, self.run.seconds_left())
            new = self.master.add_block(damage, detail)
            log(
                "  block",
                damage.id,
                new,
                len(detail.rated),
                len(detail.directed),
                len(detail.loops),
                detail.whole,
            )

    def _dive(self, point: Point) -> None:
        """Repairs a master's design into a sound one by only adding to it, which makes each solve quick."""
        run = self.run
        for _ in range(_DIVE_STEPS):
            floor = Choice(point.buy > 0.5, run.floor.size_kw)
            answer = self.master.solve(run.limits(0.01, run.cutoff), floor)
            log("  dive", answer.bound)
            if not answer.points:
                return
            point = answer.points[0]
            if self._check(point, exact=False):
                return
