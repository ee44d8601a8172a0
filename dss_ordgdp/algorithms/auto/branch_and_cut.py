"""The main loop: cutting planes at the root, then solve the master, learn from its points, and solve it again.

The two searches differ in what they do between solves. Both are steered by counted iterations and nodes. Only
`Meter.is_past` and a solve's `until` can bring in the clock, and the solution's status then says so.
"""

from dataclasses import replace

from dss_ordgdp.formulation.contraction import Detail
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.master import Answer

from .heuristics import SHELF_SLACK, Heuristics, has_stalled
from .relaxation import SUB_MIP_NODES, Relaxation

_FIRST_DESIGN_SHARE, _LAST_DESIGN_SHARE = (
    0.5,
    0.85,
)  # of the limit: a solve stops there, to leave time for a design

_OTHER_POINTS = 3  # the solver's earlier solutions give cuts too
_ITERATIONS_BEFORE_PRICING = 4_000
_ITERATIONS_BEFORE_A_LOCAL_SEARCH = 10_000
_ITERATIONS_BEFORE_A_REPAIR = 15_000
_DEAR_SHARE, _LOCAL_REACH, _LOCAL_ROUNDS = 0.02, 0.02, 6  # the first two of the bound
_PROMISING_GAPS = 2  # above the bound

_FIRST_NODES, _NODE_GROWTH = 500, 3
_ITERATIONS_OF_A_QUICK_SOLVE = 2_000


class BranchAndCut:
    stall: tuple[
        int, float
    ]  # the root ends when so many rounds have raised its bound by less than this ratio
    root_share: float  # or at this share of the limit

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.run, self.master = relaxation, relaxation.run, relaxation.master
        self.start = self.run.best
        self.stopped_solves = 0

    def solve_root(self) -> Point | None:
        """Cuts off the LP's optimum until the bound stalls. These cuts are cheap, and spare many MIP solves."""
        relaxation, bounds = self.relaxation, []
        while (answer := relaxation.solve_lp()).points:
            point = answer.points[0]
            bounds.append(answer.bound)
            if has_stalled(bounds, *self.stall):
                return point
            if relaxation.by_obstacles and len(bounds) % 3 == 0:
                self.master.cuts.shelve(point, SHELF_SLACK, again=True)
            added = relaxation.add(relaxation.covers.separate(point))
            if not added or (relaxation.by_obstacles and len(bounds) % 4 == 0):
                added |= relaxation.add(relaxation.capacities.separate(point, 0.005 * answer.bound))
            if not added or self.run.finished or self.run.meter.is_past(self.root_share):
                return point
        return None

    def solve_master(self, nodes: int | None = None) -> bool:
        """One solve, and what its points teach. False if only the solver's tolerance is left to gain."""
        run = self.run
        before = (self.relaxation.version(), run.best and run.best.cost)
        share = _FIRST_DESIGN_SHARE if run.best is self.start else _LAST_DESIGN_SHARE
        answer = self.master.solve(replace(run.limits(run.gap / 4, run.cutoff, nodes=nodes), until=share))
        run.raise_bound(answer.bound)
        stopped = answer.status == "stopped"
        if not run.finished:
            self.learn_from(answer, hurried=stopped or run.meter.is_past(share))
        self.stopped_solves += stopped
        return stopped or before != (self.relaxation.version(), run.best and run.best.cost)

    def learn_from(self, answer: Answer, hurried: bool) -> None:
        """Cuts off or records the answer's points. If `hurried`, a design matters more than the bound."""
        raise NotImplementedError


class CoverSearch(BranchAndCut):
    """For the paper's rules. Cover cuts are few and strong, so solves start quick and their points are near the best.

    It takes more trouble over designs as solves get slow, so that a decent one is always in hand.
    """

    stall, root_share = (4, 1.001), 0.3

    def __init__(self, relaxation: Relaxation) -> None:
        super().__init__(relaxation)
        self.iterations, self.iterations_unpriced, self.next_repair = 0, 0, _ITERATIONS_BEFORE_A_REPAIR

    def learn_from(self, answer: Answer, hurried: bool) -> None:
        run, relaxation, best, trials = self.run, self.relaxation, self.run.best, self.relaxation.trials
        self.iterations += answer.iterations
        self.iterations_unpriced += max(answer.iterations, _ITERATIONS_BEFORE_PRICING // 8)
        for point in answer.points[:1]:
            self._check(point, eager=hurried or self.iterations_unpriced > _ITERATIONS_BEFORE_PRICING)
            if answer.iterations > _ITERATIONS_BEFORE_A_LOCAL_SEARCH and not hurried:
                self._fix_and_optimise(point)
        if relaxation.trials > trials:
            self.iterations_unpriced = 0
        if (hurried or self.iterations > self.next_repair) and run.best is best and not run.finished:
            self._repair(answer.points)
        for point in answer.points[1 : 1 + _OTHER_POINTS] if not run.finished else ():
            if not relaxation.cut_structure(point) and answer.iterations > _ITERATIONS_BEFORE_PRICING:
                relaxation.cut_sizes(point)

    def _check(self, point: Point, eager: bool, nearby: bool = False) -> None:
        """A point that lacks only generator size is resized, and priced if it is near the bound or we are `eager`."""
        run, relaxation = self.run, self.relaxation
        unsound, undersized = relaxation.cut_structure(point), relaxation.cut_sizes(point)
        if unsound:
            return
        if not undersized:
            relaxation.price(point, point, nearby)
        elif resized := relaxation.resize(point):
            promising = relaxation.cost(resized) <= run.bound * (1 + _PROMISING_GAPS * run.gap + 1e-6)
            if eager or promising:
                relaxation.price(point, resized)

    def _fix_and_optimise(self, point: Point) -> None:
        """With the dear purchases fixed the master is quick, and finds what the next slow solves would have."""
        run, relaxation, bought = self.run, self.relaxation, point.buy > 0.5
        dear = run.layout.price >= _DEAR_SHARE * run.bound
        best, relaxation.ruled_out = run.best, []
        for _ in range(_LOCAL_ROUNDS):
            if run.finished or best is not run.best:
                break
            before, cutoff = relaxation.version(), min(run.worth_having, run.bound * (1 + _LOCAL_REACH))
            limits = run.limits(run.gap / 4, cutoff, nodes=SUB_MIP_NODES)
            for near in relaxation.solve_between(dear & bought, ~dear | bought, limits).points[:1]:
                self._check(near, eager=False, nearby=True)
            if before == relaxation.version():
                break
        for cost, damage in relaxation.ruled_out:
            if cost < run.cutoff:  # the proof has to rule this design out too
                relaxation.add_block(damage, Detail(), nearby_only=False)

    def _repair(self, points: list[Point]) -> None:
        """Greedy repair of the last near miss, or for want of any design, of the master's point."""
        relaxation, self.next_repair = self.relaxation, 3 * self.iterations // 2
        broken, relaxation.near_miss = relaxation.near_miss, None
        if broken is None and points and self.run.best is self.start:
            broken = (self.master.rounded(relaxation.resize(points[0]) or points[0]), points[0].excused)
        if broken:
            relaxation.sizer.repair(*broken)


class ReachSearch(BranchAndCut):
    """For the field rules, or shares by feeder. These make for many more cuts, and many designs of nearly one price.

    So the solver sees only the cuts that bind, and each solve is followed by sub-MIPs, which find designs and cuts.
    """

    stall, root_share = (5, 1.002), 0.4

    def __init__(self, relaxation: Relaxation) -> None:
        super().__init__(relaxation)
        self.heuristics, self.has_fixed_dear_purchases = Heuristics(relaxation), False

    def solve_root(self) -> Point | None:
        if (point := super().solve_root()) and not self.run.finished:
            self.master.cuts.shelve(point, SHELF_SLACK, again=True)
            self.heuristics.rins(self.heuristics.dive(point))
        return point

    def solve_master(self, nodes: int | None = None) -> bool:
        """A long search for the best of a master that still lacks cuts is wasted, so its nodes are limited."""
        return super().solve_master(nodes or _FIRST_NODES * _NODE_GROWTH ** min(self.stopped_solves, 10))

    def learn_from(self, answer: Answer, hurried: bool) -> None:
        heuristics, seed = self.heuristics, self.run.search.seed + self.stopped_solves
        for point in answer.points[:1]:
            if not self.has_fixed_dear_purchases and heuristics.hangs_on_dear_purchases(point, answer.bound):
                self.has_fixed_dear_purchases = True
                heuristics.relax_and_fix(seed)
                continue
            for other in answer.points[1:]:
                self.master.cuts.recall(other)
            is_quick = not hurried and answer.iterations < _ITERATIONS_OF_A_QUICK_SOLVE
            if self.master.cuts.recall(point) and is_quick:
                continue
            if not heuristics.accepts(point) and not self.run.finished:
                heuristics.rins(point)
            heuristics.shelve_slack_cuts()
        if answer.status == "stopped":
            heuristics.search_neighbourhoods(seed)
