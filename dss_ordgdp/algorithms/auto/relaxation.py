"""The master problem, and the ways to tighten it where one of its points proves wrong.

Every row is valid for the whole problem, so the master's bound is proven. Cuts come first. A scenario gets a block of
flows only where no cut is left to add, because a block slows every solve that sees it.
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
from dss_ordgdp.formulation.solver import Limits
from dss_ordgdp.grid.arrays import Mask

from .cuts.capacity_cuts import CapacityCuts
from .cuts.cover_cuts import CoverCuts
from .cuts.loop_cuts import LoopCuts
from .cuts.reach_cuts import ReachCuts
from .cuts.supply_graph import SupplyGraph
from .cuts.zone_graph import ZoneGraph

SUB_MIP_NODES = 200
_SIZING_ROUNDS = 6


class Relaxation:
    def __init__(self, run: Run) -> None:
        self.run, self.layout, self.master = run, run.layout, run.master(mostly_cuts=True)
        self.by_obstacles = self.layout.has_zones or self.layout.shares.by_feeder
        self.covers: CoverCuts | ReachCuts
        if self.by_obstacles:
            self.covers = ReachCuts(self.layout, [ZoneGraph(self.layout, d) for d in run.each_damage()])
        else:
            graphs = [SupplyGraph(self.layout, damage) for damage in run.each_damage()]
            self.covers = CoverCuts(self.layout, graphs, run.excusable)
        self.capacities = CapacityCuts(self.layout, self.covers.graphs)
        self.loops, self.sizer = LoopCuts(self.layout, run.damages), Sizer(run)
        self.trials = 0  # how often a design has been priced
        self.near_miss: tuple[Choice, frozenset[str]] | None = (
            None  # the last one if it failed, with its excuses
        )
        self.ruled_out: list[tuple[float, Damage]] = []  # designs, by cost, with a scenario that each fails
        self._recall()

    def _recall(self) -> None:
        memory, planned = self.run.search.memory, {damage.id: damage for damage in self.run.damages}
        self.master.add_cuts(cut for cut in memory.cuts if cut.scenario in planned)
        graph = zlib.crc32("\n".join(edge.name for edge in self.layout.edges).encode())
        if memory.graph != graph:
            memory.blocks, memory.graph = {}, graph
        for name in sorted(memory.blocks.keys() & planned.keys()):
            self.master.add_block(planned[name], memory.blocks[name])

    def version(self) -> object:
        """Changes whenever the master does."""
        return self.master.cuts.changes, dict(self.master.details), set(self.master.nearby_only)

    def cost(self, point: Point) -> float:
        return self.layout.cost(self.master.rounded(point))

    def solve_lp(self) -> Answer:
        """The linear relaxation, with any shelved cuts that it would break."""
        while True:
            answer = self.master.solve(self.run.limits(gap=0, relaxed=True))
            self.run.raise_bound(answer.bound)
            if not answer.points or not self.master.cuts.recall(answer.points[0]):
                return answer

    def solve_between(self, floor: Mask, ceiling: Mask, limits: Limits) -> Answer:
        """A sub-MIP that buys all of `floor` and nothing beyond `ceiling`. Its bound proves nothing."""
        least, largest_kw = self.run.floor, self.master.investment.max_size_kw
        floor = floor | least.bought
        return self.master.solve(limits, Choice(floor, least.size_kw), Choice(ceiling | floor, largest_kw))

    def add(self, cuts: list[Cut]) -> bool:
        """Takes one round of separation. False if it found nothing new, as with each of the `cut_` methods."""
        self.run.meter.count_passes(len(self.run.damages), len(self.layout.edges))
        new = self.master.add_cuts(cuts)
        self.run.remember(new)
        return bool(new)

    def cut_structure(self, point: Point) -> bool:
        """Of an integer point that connects too little load, or closes a loop."""
        point = replace(
            point, buy=point.buy.round(), excuse={name: round(v) for name, v in point.excuse.items()}
        )
        return self.add(self.covers.separate(point) + self.loops.separate(point))

    def cut_sizes(self, point: Point) -> bool:
        """Of an integer point whose generators are too small."""
        least_cost = 0.05 * self.run.gap * self.run.bound
        return self.add(self.capacities.separate_integer(point, self.master.rounded(point), least_cost))

    def resize(self, point: Point) -> Point | None:
        """The same purchases, with generators large enough for every block and capacity cut."""
        run, bought = self.run, point.buy > 0.5
        while points := self.solve_between(
            bought, bought, run.limits(run.gap / 10, nodes=SUB_MIP_NODES)
        ).points:
            if not self.cut_sizes(points[0]):
                return points[0]
        return None

    def price(self, point: Point, resized: Point, nearby: bool = False) -> None:
        """The Benders check of a design that no cut rules out: `point` itself, or `point` as `resized`.

        One that meets every scenario is recorded. A scenario that it fails, or in which its generators must grow,
        gets a block. Those of a `nearby` point, which came from a sub-MIP, stay out of the whole master.
        """
        run, layout = self.run, self.layout
        for rounds_left in reversed(range(_SIZING_ROUNDS)):
            if resized is not point and self.cost(resized) >= run.worth_having:
                return
            choice, fair_cost = self.master.rounded(resized), self.cost(resized) * (1 + run.gap)
            sizing = self.sizer.take(choice, resized.excused, fair_cost if rounds_left else math.inf)
            self.trials += 1
            self.near_miss = None if sizing.finished else (sizing.choice, resized.excused)
            if sizing.failures:
                largest = Choice(choice.bought, layout.largest_sizes_kw(choice.bought))
                if not self._add_blocks(largest, sizing.failures, nearby):
                    self.master.exclude(largest, sizing.failures[0][0].id)
                self.ruled_out += [(layout.cost(choice), damage) for damage, _ in sizing.failures]
                return
            if sizing.finished:
                run.record(sizing.choice, sizing.states)
            # Growth is greedy and can overshoot. The master does better once it sees the scenarios that grew.
            overshot = layout.cost(sizing.choice) > fair_cost
            if run.finished or not (overshot or resized is point):
                return
            grown = self._undersized(choice, sizing)
            if not self._add_blocks(choice, grown, nearby_only=nearby or resized is not point):
                return
            if (again := self.resize(point)) is None:
                return
            resized = again

    def _undersized(self, choice: Choice, sizing: Sizing) -> list[tuple[Damage, Detail]]:
        prices = [
            (d, self.run.pricer.exact(choice, d, meter=self.run.meter)) for d in sizing.dearest_growth()
        ]
        return [(damage, price.detail) for damage, price in prices if not price.state]

    def _add_blocks(self, choice: Choice, failures: list[tuple[Damage, Detail]], nearby_only: bool) -> bool:
        """Each with as little of its proof's detail as rules `choice` out."""
        added = False
        for damage, proof in failures:
            least = self.run.pricer.least_detail(choice, damage, proof, self.run.meter)
            added |= any(self.add_block(damage, detail, nearby_only) for detail in (least, proof))
        return added

    def add_block(self, damage: Damage, detail: Detail, nearby_only: bool) -> bool:
        added = self.master.add_block(damage, detail, nearby_only)
        if damage.id not in self.master.nearby_only:
            self.run.search.memory.blocks[damage.id] = self.master.details[damage.id]
            self.run.remember()
        return added
