"""Primal heuristics: diving, RINS, relax-and-fix and large-neighbourhood search.

They differ from the textbook's in one way. The master lacks most of its rows, so a sub-MIP's solution may be no
design at all. Each is therefore solved, cut and solved again, and its cuts stay for the proof.
"""

import math
from itertools import count

import numpy as np

from dss_ordgdp.algorithms.run import Incumbent
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.master import Answer
from dss_ordgdp.grid.arrays import Mask

from .neighbourhoods import Neighbourhoods
from .relaxation import Relaxation

SHELF_SLACK = 0.2  # a cut that is exceeded by this share is kept from the solver
_SUB_MIP_NODES = 50
_WHOLE = 0.999
_FRACTIONS_TO_START_A_DIVE, _FRACTIONS_TO_END_A_DIVE, _DIVE_STEPS = 400, 60, 25
_ROUNDS_BEFORE_FIXING, _ROUNDS_BEFORE_FIXING_ALL = 4, 16
_DEAR_SHARES = (0.02, 0.005)  # of the bound, one for each stage of relax-and-fix
_COARSE_GAP, _COARSE_STALL = 0.01, 1.003
_FAR_FROM_BOUND, _MOSTLY_DEAR = 1.08, 0.2  # times the bound
_WORTH_IMPROVING = 1.03  # times the best
_NEIGHBOURHOOD_GAP_SHARE, _ROUNDS_A_NEIGHBOURHOOD, _HARD_ONES_IN_VAIN, _MOST_NEARBY_BLOCKS = 0.2, 12, 5, 12


def has_stalled(values: list[float], rounds: int, ratio: float) -> bool:
    return len(values) > rounds and values[-1] <= ratio * values[-1 - rounds]


class Heuristics:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.run, self.master = relaxation, relaxation.run, relaxation.master
        self.start = self.run.best
        self.local_optimum: Incumbent | None = None  # the last design that no neighbourhood could improve

    def dive(self, point: Point) -> Point:
        """Fractional diving: fixes the largest fractions at 1, a few at a time, until a sub-MIP can do the rest."""
        floor, everything = point.buy > _WHOLE, np.ones(len(point.buy), bool)
        for step in count(1):
            fractions = np.flatnonzero((point.buy > 1 - _WHOLE) & (point.buy <= _WHOLE))
            if len(fractions) < (_FRACTIONS_TO_START_A_DIVE if step == 1 else _FRACTIONS_TO_END_A_DIVE):
                break
            largest_first = fractions[np.argsort(-point.buy[fractions], kind="stable")]
            floor[largest_first[: len(fractions) // _DIVE_STEPS]] = True
            if not self.master.cuts.recall(point) and step % 2 == 0:
                self.relaxation.add(self.relaxation.covers.separate(point))
            if not (points := self._solve(floor, everything, relaxed=True).points):
                break
            point = points[0]
        return point

    def rins(self, point: Point, ceiling: Mask | None = None) -> None:
        """Completes `point` into a design. Then RINS: a sub-MIP over all that it, `point` or the best design buys."""
        run, whole = self.run, point.buy > _WHOLE
        # To a cover cut a site costs only its fixed price, so one that is taken on lightly proves dear.
        few_sites = ~np.isin(np.arange(len(point.buy)), run.layout.site) | (point.buy > 0.5)
        completed = self._dive_on_sub_mips(whole, few_sites if ceiling is None else ceiling)
        if completed is None and ceiling is None and not few_sites.all():
            completed = self._dive_on_sub_mips(whole, np.ones_like(few_sites))
        if completed is not None:
            is_own = run.best is not self.start and run.best is not run.fallback
            best = run.best.choice.bought if run.best and is_own else completed
            self._optimise(run.floor.bought, completed | best | (point.buy > 1 - _WHOLE))
        self.master.drop_nearby_blocks()

    def _dive_on_sub_mips(self, floor: Mask, ceiling: Mask) -> Mask | None:
        """Solves and cuts until a solution stands, and returns what it buys. Fixing purchases makes this end soon.

        The first rounds fix none, the next fix those on which two solutions in a row agree, and the last fix all.
        """
        rounds, bought = 0, floor
        while not self.run.finished:
            if not (answer := self._solve(floor, ceiling)).points:
                return None
            before, bought = bought, answer.points[0].buy > 0.5
            if self._stands(answer.points[0]):
                break
            rounds += 2 if answer.status == "stopped" else 1
            if rounds >= _ROUNDS_BEFORE_FIXING:
                floor = bought if rounds >= _ROUNDS_BEFORE_FIXING_ALL else floor | (before & bought)
        return bought

    def hangs_on_dear_purchases(self, point: Point, bound: float) -> bool:
        """The solver branches on a switch as readily as on a site, and its bound then stays far from its design."""
        price = self.run.layout.price
        dear_cost = price @ (point.buy * (price >= _DEAR_SHARES[0] * bound))
        is_far = self.relaxation.cost(point) > _FAR_FROM_BOUND * bound
        return bound > 0 and is_far and dear_cost > _MOSTLY_DEAR * bound

    def relax_and_fix(self, seed: int) -> None:
        """Only the dear purchases are integer. Each choice of them is fixed, and gets its cuts and perhaps a design."""
        run, tried = self.run, set[bytes]()
        for share in _DEAR_SHARES:
            least_price, bounds, lowest = share * run.bound, list[float](), math.inf
            dear = run.layout.price >= least_price
            while not run.finished and not has_stalled(bounds, 4, _COARSE_STALL):
                answer = self.master.solve_coarsely(run.limits(_COARSE_GAP, run.cutoff), least_price)
                run.raise_bound(answer.bound)
                if not answer.points:
                    return
                changes, taken = self.master.cuts.changes, answer.points[0].buy > 0.5
                point, cost = self._cut_lp(answer.points[0], dear & taken, ~dear | taken)
                promising = cost < min(run.cutoff, _FAR_FROM_BOUND * run.bound, lowest * (1 + run.gap))
                if point and promising and (key := (dear & taken).tobytes()) not in tried:
                    lowest = min(lowest, cost)
                    tried.add(key)
                    self._restart_from(point, ~dear | taken, seed)
                if changes == self.master.cuts.changes:
                    break
                bounds.append(run.bound)
                self.shelve_slack_cuts()

    def _cut_lp(self, point: Point, floor: Mask, ceiling: Mask) -> tuple[Point | None, float]:
        """Cutting planes between two designs, until the LP stalls or is too dear to matter. Its point and cost."""
        run, relaxation, costs = self.run, self.relaxation, list[float]()
        while True:
            cuts, is_last = [], False
            if not self.master.cuts.recall(point):
                cuts = relaxation.covers.separate(point) + relaxation.capacities.separate(
                    point, 0.002 * run.bound
                )
                is_last = not relaxation.add(cuts) or has_stalled(costs, 2, _COARSE_STALL)
            answer = self._solve(floor, ceiling, relaxed=True)
            if not answer.points or is_last or answer.bound > _FAR_FROM_BOUND * run.bound:
                return next(iter(answer.points), None), answer.bound
            point = answer.points[0]
            if cuts:
                costs.append(answer.bound)

    def _restart_from(self, point: Point, ceiling: Mask, seed: int) -> None:
        """A first design is a rough one, so it is improved even if it is a little dearer than the best."""
        run = self.run
        with run.from_scratch():
            self.rins(point, ceiling)
            margin = _WORTH_IMPROVING if self.local_optimum else _FAR_FROM_BOUND
            if run.best and run.cheapest and run.best.cost <= margin * run.cheapest.cost:
                self.search_neighbourhoods(seed)

    def search_neighbourhoods(self, seed: int) -> None:
        """Large-neighbourhood search by fix-and-optimise: one part of the best design is free, and the rest fixed."""
        run, in_vain = self.run, 0
        if run.best is run.fallback or run.best is self.local_optimum:
            return
        neighbourhoods = Neighbourhoods(run.layout, seed)
        while (best := run.best) and not run.finished and in_vain < _HARD_ONES_IN_VAIN:
            bought = best.choice.bought
            free = neighbourhoods.draw(bought)
            with run.aiming_at(_NEIGHBOURHOOD_GAP_SHARE * run.gap):
                was_easy = self._optimise(bought & ~free, bought | free, _ROUNDS_A_NEIGHBOURHOOD)
            if was_easy and free is neighbourhoods.whole:
                break
            neighbourhoods.resize(was_easy)
            in_vain = in_vain + (not was_easy) if run.best is best else 0
            if len(self.master.nearby_only) > _MOST_NEARBY_BLOCKS:
                self.master.drop_nearby_blocks()
        self.local_optimum = run.best
        self.master.drop_nearby_blocks()

    def _optimise(self, floor: Mask, ceiling: Mask, most_rounds: float = math.inf) -> bool:
        """Looks between two designs for one that beats the best. False if it had to give up."""
        rounds = 0
        while not self.run.finished and (rounds := rounds + 1) <= most_rounds:
            answer = self._solve(floor, ceiling, self.run.cutoff)
            if not answer.points or self._stands(answer.points[0]):
                return answer.status != "stopped"
        return False

    def _solve(self, floor: Mask, ceiling: Mask, cutoff: float = math.inf, relaxed: bool = False) -> Answer:
        limits = self.run.limits(self.run.gap / 4, cutoff, relaxed, _SUB_MIP_NODES)
        return self.relaxation.solve_between(floor, ceiling, limits)

    def _stands(self, point: Point) -> bool:
        """Whether nothing cuts off a sub-MIP's point. One that is too dear to keep gets only the quick tests."""
        if self.master.cuts.recall(point):
            return False
        if self.relaxation.cost(point) >= self.run.cutoff:
            return not self.relaxation.cut_structure(point)
        return self.accepts(point, nearby=True)

    def accepts(self, point: Point, nearby: bool = False) -> bool:
        """Records the design of an integer point if it is sound, and otherwise tightens the master."""
        relaxation = self.relaxation
        if relaxation.cut_structure(point) | relaxation.cut_sizes(point):
            return False
        before = relaxation.version()
        relaxation.price(point, point, nearby)
        return before == relaxation.version()

    def shelve_slack_cuts(self) -> None:
        if not self.run.finished and (points := self.relaxation.solve_lp().points):
            self.master.cuts.shelve(points[0], SHELF_SLACK)
