"""The default algorithm under the field rules, or with shares by feeder.

These make for many more cuts, and for many designs of nearly one price. So the solver sees only the cuts that
bind, and each solve of the whole master is followed by cheap ones near its design, which find both designs and cuts.
"""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from dss_ordgdp.algorithms.run import Incumbent, Run
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.layout import Choice
from dss_ordgdp.formulation.master import Answer
from dss_ordgdp.grid.arrays import Mask

from .branch_and_cut import BranchAndCut, has_stalled
from .capacity_cuts import CapacityCuts
from .neighbourhoods import Neighbourhoods
from .reach_cuts import ReachCuts
from .zone_graph import ZoneGraph

_SLACK = 0.2
_STALLED_LP_ROUNDS = 5
_LP_SHARE = 0.4
_NODES_NEARBY = 50
_FIRST_NODES, _NODE_GROWTH = 500, 3
_DEAR_SHARES = (0.02, 0.005)  # of the bound
_COARSE_GAP, _COARSE_STALL = 0.01, 1.003
_FAR_FROM_BOUND, _MOSTLY_DEAR = 1.08, 0.2
_MANY_IN_PART, _FEW_IN_PART, _DIVES = 400, 60, 25
_FREE_ROUNDS, _GENTLE_ROUNDS = 4, 16
_WHOLE = 0.999
_WORTH_REFINING = 1.03  # times the best
_PART_GAP_SHARE, _ROUNDS_A_PART, _HARD_PARTS_IN_VAIN, _MOST_NEARBY_BLOCKS = 0.2, 12, 5, 12


class ReachSearch(BranchAndCut):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.has_gone_coarse = False
        self.refined: Incumbent | None = None  # the last design that no part could improve

    def _separators(self) -> tuple[ReachCuts, CapacityCuts]:
        run = self.run
        graphs = [ZoneGraph(run.layout, damage) for damage in run.damages if not run.meter.is_past(1.0)]
        run.meter.check()
        return ReachCuts(run.layout, graphs), CapacityCuts(run.layout, graphs)

    def tighten_relaxation(self) -> None:
        run, bounds, point = self.run, [], None
        while not run.finished and (point is None or not run.meter.is_past(_LP_SHARE)):
            if (point := self._relaxed_point()) is None:
                return
            bounds.append(self.relaxed_bound)
            if has_stalled(bounds, _STALLED_LP_ROUNDS, 1.002):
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
            self._improve(self._dive(point))

    def _dive(self, point: Point) -> Point:
        """Buys in full what the LP buys most of, a few at a time, until the solver can round the rest well."""
        floor, everything = point.buy > _WHOLE, np.ones(len(point.buy), bool)
        for rounds in count(1):
            in_part = np.flatnonzero((point.buy > 1 - _WHOLE) & (point.buy <= _WHOLE))
            if len(in_part) < (_MANY_IN_PART if rounds == 1 else _FEW_IN_PART):
                break
            floor[in_part[np.argsort(-point.buy[in_part], kind="stable")[: len(in_part) // _DIVES]]] = True
            if not self.master.cuts.recall(point) and rounds % 2 == 0:
                self._add(self.covers.separate(point))
            if not (points := self._solve_between(floor, everything, math.inf, relaxed=True).points):
                break
            point = points[0]
        return point

    def _node_limit(self) -> int:
        """A long search for the best of a master that still lacks cuts is wasted."""
        return int(_FIRST_NODES * _NODE_GROWTH ** min(self.stopped_solves, 10))

    def _is_lost_among_dear_purchases(self, point: Point, bound: float) -> bool:
        price = self.layout.price
        dear_cost = price @ (point.buy * (price >= _DEAR_SHARES[0] * bound))
        return bound > 0 and self._cost(point) > _FAR_FROM_BOUND * bound and dear_cost > _MOSTLY_DEAR * bound

    def _settle_dear_purchases(self) -> None:
        """The solver branches on a switch as readily as on a site, and its bound then hardly moves.

        So at first only the dear purchases are whole. Each choice of them gets its cuts, and perhaps a design.
        """
        run, self.has_gone_coarse = self.run, True
        tried: set[bytes] = set()
        for share in _DEAR_SHARES:
            least_price, bounds, lowest = share * run.bound, list[float](), math.inf
            dear = self.layout.price >= least_price
            while not run.finished and not has_stalled(bounds, 4, _COARSE_STALL):
                answer = self.master.solve_coarsely(run.limits(_COARSE_GAP, run.cutoff), least_price)
                run.raise_bound(answer.bound)
                if not answer.points:
                    return
                changes, taken = self.master.cuts.changes, answer.points[0].buy > 0.5
                point, cost = self._tighten_between(answer.points[0], dear & taken, ~dear | taken)
                promising = cost < min(run.cutoff, _FAR_FROM_BOUND * run.bound, lowest * (1 + run.gap))
                if point and promising and (key := (dear & taken).tobytes()) not in tried:
                    lowest = min(lowest, cost)
                    tried.add(key)
                    self._design_around(point, ~dear | taken)
                if changes == self.master.cuts.changes:
                    break
                bounds.append(run.bound)
                self._shelve_slack_cuts()

    def _design_around(self, point: Point, ceiling: Mask) -> None:
        """A first design is a rough one, so it is refined even if it is a little dearer than the best."""
        run = self.run
        with run.from_scratch():
            self._improve(point, ceiling)
            margin = _WORTH_REFINING if self.refined else _FAR_FROM_BOUND
            if run.best and run.cheapest and run.best.cost <= margin * run.cheapest.cost:
                self._refine_in_parts()

    def _refine_in_parts(self) -> None:
        """Where the whole master is too hard to yield better designs, one part of it at a time is not."""
        run, in_vain = self.run, 0
        if run.best is run.fallback or run.best is self.refined:
            return
        parts = Neighbourhoods(self.layout, run.search.seed + self.stopped_solves)
        while (best := run.best) and not run.finished and in_vain < _HARD_PARTS_IN_VAIN:
            bought = best.choice.bought
            free = parts.draw(bought)
            with run.aiming_at(_PART_GAP_SHARE * run.gap):
                was_easy = self._solve_until_settled(bought & ~free, bought | free, _ROUNDS_A_PART)
            if was_easy and free is parts.whole:
                break
            parts.resize(was_easy)
            in_vain = in_vain + (not was_easy) if run.best is best else 0
            if len(self.master.nearby_only) > _MOST_NEARBY_BLOCKS:
                self.master.drop_nearby_blocks()
        self.refined = run.best
        self.master.drop_nearby_blocks()

    def _solve_until_settled(self, floor: Mask, ceiling: Mask, most_rounds: float = math.inf) -> bool:
        """Looks between two designs for one that beats the best. False if it had to give up."""
        rounds = 0
        while not self.run.finished and (rounds := rounds + 1) <= most_rounds:
            answer = self._solve_between(floor, ceiling, self.run.cutoff)
            if not answer.points or self._settles(answer.points[0]):
                return answer.status != "stopped"
        return False

    def _tighten_between(self, point: Point, floor: Mask, ceiling: Mask) -> tuple[Point | None, float]:
        """Cuts off the LP's optimum between two designs until it stalls, or is too dear to matter."""
        run, costs = self.run, list[float]()
        while True:
            if not self.master.cuts.recall(point):
                cuts = self.covers.separate(point) + self.capacities.separate(point, 0.002 * run.bound)
                is_last = not self._add(cuts) or has_stalled(costs, 2, _COARSE_STALL)
            else:
                cuts, is_last = [], False
            answer = self._solve_between(floor, ceiling, math.inf, relaxed=True)
            if not answer.points or is_last or answer.bound > _FAR_FROM_BOUND * run.bound:
                return next(iter(answer.points), None), answer.bound
            point = answer.points[0]
            costs += [answer.bound] * bool(cuts)

    def _shelve_slack_cuts(self) -> None:
        if not self.run.finished and (relaxed := self._relaxed_point()):
            self.master.cuts.shelve(relaxed, _SLACK)

    def _relaxed_point(self) -> Point | None:
        while True:
            answer = self.master.solve(self.run.limits(gap=0, relaxed=True))
            self.run.raise_bound(answer.bound)
            self.relaxed_bound = answer.bound
            if not answer.points or not self.master.cuts.recall(answer.points[0]):
                return answer.points[0] if answer.points else None

    def _learn_from(self, answer: Answer, hurried: bool) -> None:
        for point in answer.points[:1]:
            if not self.has_gone_coarse and self._is_lost_among_dear_purchases(point, answer.bound):
                self._settle_dear_purchases()
            else:
                self._learn_from_design(answer, hurried)
        if answer.status == "stopped":
            self._refine_in_parts()

    def _learn_from_design(self, answer: Answer, hurried: bool) -> None:
        run, point = self.run, answer.points[0]
        for other in answer.points[1:]:
            self.master.cuts.recall(other)
        if self.master.cuts.recall(point) and not hurried and answer.iterations < 2000:
            return
        if not self._accepts(point) and not run.finished:
            self._improve(point)
        self._shelve_slack_cuts()

    def _accepts(self, point: Point, nearby: bool = False) -> bool:
        """Records the design of an integer point if it is sound, and otherwise tightens the master."""
        if self._cut_structure(point) | self._cut_sizes(point):
            return False
        before = self._progress()
        self._try(point, point, nearby)
        return before == self._progress()

    def _improve(self, point: Point, ceiling: Mask | None = None) -> None:
        """Adds to what `point` buys in full until no storm fails, and then takes the best mix of what is known."""
        run, layout = self.run, self.layout
        # To a cover cut a site costs only its fixed price, so one that is taken on lightly proves dear.
        few_sites = ~np.isin(np.arange(len(point.buy)), layout.site) | (point.buy > 0.5)
        completed = self._complete(point.buy > _WHOLE, few_sites if ceiling is None else ceiling)
        if completed is None and ceiling is None and not few_sites.all():
            completed = self._complete(point.buy > _WHOLE, np.ones_like(few_sites))
        if completed is not None:
            is_own = run.best is not self.fallback and run.best is not run.fallback
            best = run.best.choice.bought if run.best and is_own else completed
            self._solve_until_settled(run.floor.bought, completed | best | (point.buy > 1 - _WHOLE))
        self.master.drop_nearby_blocks()

    def _complete(self, floor: Mask, ceiling: Mask) -> Mask | None:
        """What two solves in a row have bought is kept, and in the end all that one has, so that this ends soon."""
        rounds, bought = 0, floor
        while not self.run.finished:
            answer = self._solve_between(floor, ceiling, math.inf)
            if not answer.points:
                return None
            before, bought = bought, answer.points[0].buy > 0.5
            if self._settles(answer.points[0]):
                break
            rounds += 1 + (answer.status == "stopped")
            if rounds >= _FREE_ROUNDS:
                floor = bought if rounds >= _GENTLE_ROUNDS else floor | (before & bought)
        return bought

    def _solve_between(self, floor: Mask, ceiling: Mask, cutoff: float, relaxed: bool = False) -> Answer:
        run, floor = self.run, floor | self.run.floor.bought
        return self.master.solve(
            replace(run.limits(run.gap / 4, cutoff, relaxed), nodes=_NODES_NEARBY),
            Choice(floor, run.floor.size_kw),
            Choice(ceiling | floor, self.master.investment.max_size_kw),
        )

    def _settles(self, point: Point) -> bool:
        """Whether there is no more to learn from a point. One that is too dear to keep gets only the quick tests."""
        if self.master.cuts.recall(point):
            return False
        return (
            not self._cut_structure(point)
            if self._cost(point) >= self.run.cutoff
            else self._accepts(point, nearby=True)
        )
