"""The default algorithm under the field rules.

Switches make for many more cuts, and for many designs of nearly one price. So the solver sees only the cuts that
bind, and each solve of the whole master is followed by cheap ones near its design, which find both designs and cuts.
"""

import math
from dataclasses import replace

import numpy as np

from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.layout import Choice
from dss_ordgdp.formulation.master import Answer
from dss_ordgdp.grid.arrays import Mask

from .branch_and_cut import BranchAndCut
from .capacity_cuts import CapacityCuts
from .reach_cuts import ReachCuts
from .zone_graph import ZoneGraph

_SLACK = 0.2
_STALLED_LP_ROUNDS = 8
_LP_SHARE = 0.4
_NODES_NEARBY = 50
_ROUNDS_NEARBY = 8


class ZonedSearch(BranchAndCut):
    def _separators(self) -> tuple[ReachCuts, CapacityCuts]:
        run = self.run
        graphs = [ZoneGraph(run.layout, damage) for damage in run.damages if run.seconds_left()]
        return ReachCuts(run.layout, graphs), CapacityCuts(run.layout, graphs)

    def tighten_relaxation(self) -> None:
        run, bounds, point = self.run, [], None
        while not run.finished and (point is None or self._seconds_until(_LP_SHARE) > 0):
            if (point := self._relaxed_point()) is None:
                return
            bounds.append(self.relaxed_bound)
            if len(bounds) > _STALLED_LP_ROUNDS and bounds[-1] <= 1.002 * bounds[-1 - _STALLED_LP_ROUNDS]:
                break
            if len(bounds) % 3 == 0:
                self.master.cuts.shelve(point, _SLACK, again=True)
            added = self._add(self.covers.separate(point))
            if not added or len(bounds) % 4 == 0:
                added |= self._add(self.capacities.separate(point, 0.005 * self.relaxed_bound))
                if not added:
                    break
        if point and not run.finished:
            self.master.cuts.shelve(point, _SLACK, again=True)
            self._improve(point.buy > 0.999, point.buy > 1e-6)

    def _relaxed_point(self) -> Point | None:
        while True:
            answer = self.master.solve(self.run.limits(gap=0, relaxed=True))
            self.run.raise_bound(answer.bound)
            self.relaxed_bound = answer.bound
            if not answer.points or not self.master.cuts.recall(answer.points[0]):
                return answer.points[0] if answer.points else None

    def _learn_from(self, answer: Answer, hurried: bool) -> None:
        run = self.run
        if not answer.points:
            return
        point = answer.points[0]
        for other in answer.points[1:]:
            self.master.cuts.recall(other)
        if self.master.cuts.recall(point) and not hurried and answer.iterations < 2000:
            return
        if not self._accepts(point) and not run.finished:
            self._improve(point.buy > 0.5, point.buy > 0.5)
        if not run.finished and (relaxed := self._relaxed_point()):
            self.master.cuts.shelve(relaxed, _SLACK)

    def _accepts(self, point: Point) -> bool:
        """Records the design of an integer point if it is sound, and otherwise tightens the master."""
        if self._cut_structure(point) | self._cut_sizes(point):
            return False
        before = self._progress()
        self._try(point, point)
        return before == self._progress()

    def _progress(self) -> object:
        return self.master.cuts.changes, dict(self.master.details)

    def _improve(self, kept: Mask, liked: Mask) -> None:
        """Adds to `kept` until no storm fails, and then takes the best mix of that, `liked` and the best so far."""
        run = self.run
        completed = self._best_between(kept, None)
        if completed is not None and not run.finished:
            if run.best and run.best is not self.fallback:
                liked = liked | run.best.choice.bought
            self._best_between(run.floor.bought, completed | liked)

    def _best_between(self, floor: Mask, ceiling: Mask | None) -> Mask | None:
        """With no ceiling, the floor rises after a few rounds, so that the search ends soon."""
        run, master = self.run, self.master
        largest = None if ceiling is None else Choice(ceiling | floor, master.investment.max_size_kw)
        rounds, bought = 0, None
        while not run.finished:
            cutoff = math.inf if ceiling is None else run.cutoff
            limits = replace(run.limits(run.gap / 4, cutoff), nodes=_NODES_NEARBY)
            answer = master.solve(limits, Choice(floor | run.floor.bought, run.floor.size_kw), largest)
            if not answer.points:
                break
            point = answer.points[0]
            bought = point.buy > 0.5
            if master.cuts.recall(point):
                continue
            if self._cost(point) >= run.cutoff:
                if not self._cut_structure(point):
                    break
            elif self._accepts(point):
                break
            rounds += 1
            if ceiling is None and rounds >= 2:
                floor = bought
        return bought
