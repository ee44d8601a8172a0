"""The default algorithm: cuts where they suffice, and a scenario's block only where they do not.

Every master is a relaxation, so its bound is proven. docs/algorithms.md describes the steps. Effort is counted
in simplex iterations, which unlike seconds lead to the same design on any machine.
"""

import math
import zlib
from dataclasses import replace

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.algorithms.sizing import Sizer, Sizing
from dss_ordgdp.formulation.contraction import Detail
from dss_ordgdp.formulation.cut_pool import Cut, Point
from dss_ordgdp.formulation.layout import Choice, Damage
from dss_ordgdp.formulation.master import Answer

from .capacity_cuts import CapacityCuts
from .cover_cuts import CoverCuts
from .loop_cuts import LoopCuts
from .reach_cuts import ReachCuts
from .supply_graph import SupplyGraph

_STALLED_LP_ROUNDS = 4
_OTHER_POINTS = 3  # the solver's earlier solutions give cuts too
_EFFORT_BEFORE_SIZING = 4_000
_EFFORT_BEFORE_A_REPAIR = 15_000
_EFFORT_BEFORE_A_LOCAL_SEARCH = 10_000
_DEAR_SHARE, _LOCAL_REACH, _LOCAL_ROUNDS = 0.02, 0.02, 6  # the first two of the bound
_PROMISING = 2  # gaps above the bound
_SIZING_ROUNDS = 6
_RESIZE_NODES = 200
# Shares of the time limit: the LP may use the first, and a solve stops at the others to leave time for a design.
_LP_SHARE, _FIRST_DESIGN_SHARE, _LAST_DESIGN_SHARE = 0.3, 0.5, 0.85


def has_stalled(values: list[float], rounds: int, ratio: float) -> bool:
    return len(values) > rounds and values[-1] <= ratio * values[-1 - rounds]


class BranchAndCut:
    def __init__(self, run: Run) -> None:
        self.run, self.layout, self.master = run, run.layout, run.master(mostly_cuts=True)
        self.covers, self.capacities = self._separators()
        self.loops = LoopCuts(run.layout, run.damages)
        self.sizer = Sizer(run)
        self.fallback = run.best
        self.near_miss: tuple[Choice, frozenset[str]] | None = None  # the last design that reached a trial
        self.effort, self.effort_since_sizing, self.next_repair = 0, 0, _EFFORT_BEFORE_A_REPAIR
        self.stopped_solves = 0
        self.ruled_out: list[tuple[float, Damage]] = []  # designs, by cost, with a scenario that each fails
        self._recall()

    def _separators(self) -> tuple[CoverCuts | ReachCuts, CapacityCuts]:
        run = self.run
        graphs = [SupplyGraph(run.layout, damage) for damage in run.damages if not run.meter.is_past(1.0)]
        run.meter.check()
        return CoverCuts(run.layout, graphs, run.excusable), CapacityCuts(run.layout, graphs)

    def _recall(self) -> None:
        memory, planned = self.run.search.memory, {damage.id: damage for damage in self.run.damages}
        self.master.add_cuts(cut for cut in memory.cuts if cut.scenario in planned)
        graph = zlib.crc32("\n".join(edge.name for edge in self.layout.edges).encode())
        if memory.graph != graph:
            memory.blocks, memory.graph = {}, graph
        for name in sorted(memory.blocks.keys() & planned.keys()):
            self.master.add_block(planned[name], memory.blocks[name])

    def tighten_relaxation(self) -> None:
        """Cuts off the LP optimum until the bound stalls. These cuts are cheap, and spare many MIP solves."""
        run, bounds = self.run, []
        while not run.finished and not run.meter.is_past(_LP_SHARE):
            answer = self.master.solve(run.limits(gap=0, relaxed=True))
            run.raise_bound(answer.bound)
            bounds.append(answer.bound)
            if has_stalled(bounds, _STALLED_LP_ROUNDS, 1.001) or not answer.points:
                return
            point = answer.points[0]
            if not self._add(self.covers.separate(point)) and not self._add(
                self.capacities.separate(point, 0.005 * answer.bound)
            ):
                return

    def branch_and_check(self) -> bool:
        """One master solve, and what its design teaches. False if only the solver's tolerance is left to gain."""
        run, master = self.run, self.master
        before = (self._progress(), run.best and run.best.cost)
        share = _FIRST_DESIGN_SHARE if run.best is self.fallback else _LAST_DESIGN_SHARE
        limits = run.limits(run.gap / 4, run.cutoff, nodes=self._node_limit())
        answer = master.solve(replace(limits, portion=share))
        run.raise_bound(answer.bound)
        if not run.finished:
            self._learn_from(answer, hurried=answer.status == "stopped" or run.meter.is_past(share))
        self.stopped_solves += answer.status == "stopped"
        return answer.status == "stopped" or before != (self._progress(), run.best and run.best.cost)

    def _node_limit(self) -> int | None:
        return None

    def _progress(self) -> object:
        return self.master.cuts.changes, dict(self.master.details), set(self.master.nearby_only)

    def _learn_from(self, answer: Answer, hurried: bool) -> None:
        """Takes more trouble over designs as solves get slow, so that a decent one is always in hand."""
        run, best = self.run, self.run.best
        self.effort += answer.iterations
        self.effort_since_sizing += max(answer.iterations, _EFFORT_BEFORE_SIZING // 8)
        for point in answer.points[:1]:
            self._check(point, eager=hurried or self.effort_since_sizing > _EFFORT_BEFORE_SIZING)
            if answer.iterations > _EFFORT_BEFORE_A_LOCAL_SEARCH and not hurried:
                self._search_near(point)
        if (hurried or self.effort > self.next_repair) and run.best is best and not run.finished:
            self._repair(answer.points)
        for point in answer.points[1 : 1 + _OTHER_POINTS] if not run.finished else ():
            if not self._cut_structure(point) and answer.iterations > _EFFORT_BEFORE_SIZING:
                self._cut_sizes(point)

    def _search_near(self, point: Point) -> None:
        """With its dear purchases settled the master is quick, and finds what the next slow solves would have."""
        run, bought = self.run, point.buy > 0.5
        dear = self.layout.price >= _DEAR_SHARE * run.bound
        floor = Choice((dear & bought) | run.floor.bought, run.floor.size_kw)
        ceiling = Choice(~dear | bought, self.master.investment.max_size_kw)
        best, self.ruled_out = run.best, []
        for _ in range(_LOCAL_ROUNDS):
            if run.finished or best is not run.best:
                break
            most = min(run.worth_having, run.bound * (1 + _LOCAL_REACH))
            limits = replace(run.limits(run.gap / 4, most), nodes=_RESIZE_NODES)
            before = self._progress()
            for near in self.master.solve(limits, floor, ceiling).points[:1]:
                self._check(near, eager=False, nearby=True)
            if before == self._progress():
                break
        for cost, damage in self.ruled_out:
            if cost < run.cutoff:  # the proof has to rule this design out too
                self._keep_block(damage, Detail(), nearby_only=False)

    def _repair(self, points: list[Point]) -> None:
        self.next_repair = 3 * self.effort // 2
        start, self.near_miss = self.near_miss, None
        if start is None and points and self.run.best is self.fallback:
            start = (self.master.rounded(self._resize(points[0]) or points[0]), points[0].excused)
        if start:
            self.sizer.repair(*start)

    def _add(self, cuts: list[Cut]) -> bool:
        new = self.master.add_cuts(cuts)
        self.run.remember(new)
        return bool(new)

    def _cut_structure(self, point: Point) -> bool:
        point = replace(
            point, buy=point.buy.round(), excuse={name: round(v) for name, v in point.excuse.items()}
        )
        return self._add(self.covers.separate(point) + self.loops.separate(point))

    def _cut_sizes(self, point: Point) -> bool:
        least_cost = 0.05 * self.run.gap * self.run.bound
        return self._add(self.capacities.separate_integer(point, self.master.rounded(point), least_cost))

    def _check(self, point: Point, eager: bool, nearby: bool = False) -> None:
        """Tightens the master where `point` is wrong, and records its design if that is sound."""
        run = self.run
        unsound, undersized = self._cut_structure(point), self._cut_sizes(point)
        if unsound:
            return
        if not undersized:
            self._try(point, point, nearby)
        elif resized := self._resize(point):
            promising = self._cost(resized) <= run.bound * (1 + _PROMISING * run.gap + 1e-6)
            if eager or promising:  # otherwise solves are cheap, and a better design is about to come
                self._try(point, resized)

    def _try(self, point: Point, resized: Point, nearby: bool = False) -> None:
        """A block slows every solve that sees it, so the whole master gets one only when no cut is left to add."""
        run, layout = self.run, self.layout
        for rounds_left in reversed(range(_SIZING_ROUNDS)):
            if resized is not point and self._cost(resized) >= run.worth_having:
                return
            choice, fair_cost = self.master.rounded(resized), self._cost(resized) * (1 + run.gap)
            sizing = self.sizer.take(choice, resized.excused, fair_cost if rounds_left else math.inf)
            self.effort_since_sizing, self.near_miss = (
                0,
                None if sizing.finished else (sizing.choice, resized.excused),
            )
            if sizing.failures:
                largest = Choice(choice.bought, layout.largest_sizes_kw(choice.bought))
                self._refine(largest, sizing.failures, nearby)
                self.ruled_out += [(layout.cost(choice), damage) for damage, _ in sizing.failures]
                return
            if sizing.finished:
                run.record(sizing.choice, sizing.states)
            # Growth is greedy and can overshoot. The master does better once it sees the scenarios that grew.
            overshot = layout.cost(sizing.choice) > fair_cost
            if run.finished or not (overshot or resized is point):
                return
            if not self._explain_growth(choice, sizing, nearby_only=nearby or resized is not point):
                return
            if (again := self._resize(point)) is None:
                return
            resized = again

    def _cost(self, point: Point) -> float:
        return self.layout.cost(self.master.rounded(point))

    def _resize(self, point: Point) -> Point | None:
        """The same purchases, with generators large enough for every block and capacity cut."""
        run, bought = self.run, point.buy > 0.5
        floor, ceiling = Choice(bought, run.floor.size_kw), Choice(bought, self.master.investment.max_size_kw)
        while True:
            answer = self.master.solve(replace(run.limits(run.gap / 10), nodes=_RESIZE_NODES), floor, ceiling)
            if not answer.points:
                return None
            if not self._cut_sizes(answer.points[0]):
                return answer.points[0]

    def _explain_growth(self, choice: Choice, sizing: Sizing, nearby_only: bool) -> bool:
        run = self.run
        prices = [(d, run.pricer.exact(choice, d, meter=run.meter)) for d in sizing.dearest_growth()]
        return (
            sum(
                self._add_block(choice, damage, price.detail, nearby_only)
                for damage, price in prices
                if not price.state
            )
            > 0
        )

    def _refine(self, choice: Choice, failures: list[tuple[Damage, Detail]], nearby: bool) -> None:
        if not sum(self._add_block(choice, damage, proof, nearby) for damage, proof in failures):
            self.master.exclude(choice, failures[0][0].id)

    def _add_block(self, choice: Choice, damage: Damage, proof: Detail, nearby_only: bool) -> bool:
        run = self.run
        detail = run.pricer.least_detail(choice, damage, proof, run.meter)
        return any(self._keep_block(damage, enough, nearby_only) for enough in (detail, proof))

    def _keep_block(self, damage: Damage, detail: Detail, nearby_only: bool) -> bool:
        added = self.master.add_block(damage, detail, nearby_only)
        if damage.id not in self.master.nearby_only:
            self.run.search.memory.blocks[damage.id] = self.master.details[damage.id]
            self.run.remember()
        return added
