"""Cuts under the field rules that say: get past these obstacles, or too little load is even connected.

Each load is cut off from all supply by some obstacles, and so is served no more than the sum of their purchases.
That gives a cover where one set of purchases hides too much load, and a sum over all loads for each share.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dss_ordgdp.formulation.cut_pool import Cut, Point
from dss_ordgdp.formulation.layout import Layout
from dss_ordgdp.grid.arrays import NONE

from .obstacles import Obstacle, nudged
from .round_robin import RoundRobin
from .supply_graph import SUPPLY, find
from .zone_graph import Links, ZoneGraph

_VIOLATION = 0.01
_COVERS_A_SHARE = 3
_CUTS_A_ROUND = 60


@dataclass(eq=False)
class _Region:
    """Vertices that no supply reaches but past `cut`."""

    cut: Obstacle
    value: float
    number: int  # higher than that of any region inside it
    outer: "_Region | None" = None
    best: "_Region | None" = None  # of it and the regions around it, the one with least bought


class _Hidden(NamedTuple):
    """Load behind one set of purchases."""

    value: float  # how much of them is bought
    kw: float
    cut: Obstacle


class ReachCuts:
    def __init__(self, layout: Layout, graphs: Sequence[ZoneGraph]) -> None:
        self.layout, self.graphs, self.round_robin = layout, graphs, RoundRobin(graphs)
        self.enough = max(_CUTS_A_ROUND, len(layout.edges) // 4)
        self.spare_kw = layout.shares.spare_kw + layout.tolerance_kw

    def separate(self, point: Point) -> list[Cut]:
        value = nudged(self.layout, point.buy)
        values, is_integer = value.tolist(), bool(np.all(point.buy == point.buy.round()))
        buy = point.buy.tolist()

        def cuts(graph: ZoneGraph) -> Iterator[Cut]:
            room = 1 - point.excuse.get(graph.scenario, 0.0) - (1e-9 if is_integer else _VIOLATION)
            for weights in (
                self._candidates(graph, graph.links(value, self.spare_kw), values) if room > 0 else ()
            ):
                if sum(weight * buy[purchase] for purchase, weight in weights.items()) < room:
                    yield Cut(tuple(sorted(weights.items())), 1.0, graph.scenario)

        return self.round_robin.harvest(cuts, len(self.graphs), math.inf if is_integer else self.enough)

    def _candidates(self, graph: ZoneGraph, links: Links, value: list[float]) -> Iterator[dict[int, float]]:
        """Each as the weights of purchases that must come to 1."""
        if not len(links.loads):
            return
        region_of = _regions(links, [SUPPLY, *links.vertex_of[graph.unit_vertices].tolist()], value)
        vertices = links.vertex_of[graph.load_vertices[links.loads]]
        behind = np.array([region is not None for region in region_of])[vertices].any(axis=1)
        for share in np.unique(graph.share[links.loads[behind]]).tolist():
            own_loads, spare_kw = behind & (graph.share[links.loads] == share), float(self.spare_kw[share])
            hidden_kw: dict[Obstacle, float] = defaultdict(float)
            within_kw: dict[_Region, float] = defaultdict(float)
            loads = links.loads[own_loads]
            kws = graph.load_kw[loads].sum(axis=1).tolist()
            for own, kw, backup in zip(
                vertices[own_loads].tolist(), kws, graph.backup[loads].tolist(), strict=True
            ):
                region = min(
                    filter(None, (region_of[at] for at in own)), key=lambda found: _best(found).value
                )
                hidden_kw[_best(region).cut | {backup} if backup != NONE else _best(region).cut] += kw
                within_kw[region] += kw * (backup == NONE)
            hidden = [_Hidden(sum(value[p] for p in cut), kw, cut) for cut, kw in hidden_kw.items()]
            hidden = [entry for entry in hidden if entry.value < 1]
            covers = {cut for _, kw, cut in hidden if kw > spare_kw}
            covers.update(_region_covers(within_kw, spare_kw))
            small = [entry for entry in hidden if entry.kw <= spare_kw]
            covers.update(_joint_covers(small, spare_kw))
            yield from (dict.fromkeys(cover, 1.0) for cover in covers)
            if (missing_kw := sum(kw for _, kw, _ in small) - spare_kw) > 0:
                yield _share_row(small, missing_kw)


def _best(region: _Region) -> _Region:
    return region.best or region


def _regions(links: Links, sources: list[int], value: list[float]) -> list[_Region | None]:
    """The least of the nested regions around each vertex that supply does not fully reach.

    A vertex's reach is that of its widest path: how much is bought of the worst obstacle on it. A region is what hangs
    together below some reach, so every link out of it leads towards a supply.
    """
    around: list[list[tuple[int, int]]] = [[] for _ in range(links.count)]
    for link, (one, other) in enumerate(links.ends):
        around[one].append((link, other))
        around[other].append((link, one))
    reach, waiting = [-1.0] * links.count, [(-math.inf, source) for source in sources]
    while waiting:
        minus_reach, at = heapq.heappop(waiting)
        if reach[at] < 0:
            reach[at] = -minus_reach
            for link, other in around[at]:
                if reach[other] < 0:
                    heapq.heappush(waiting, (max(minus_reach, -links.values[link]), other))

    root = list(range(links.count))
    regions: list[_Region] = []
    region_of: list[_Region | None] = [None] * links.count
    exits: dict[int, set[int]] = {}
    inner: dict[int, list[_Region]] = {}
    dark = sorted((at for at in range(links.count) if reach[at] < math.inf), key=reach.__getitem__)
    for _, level in groupby(dark, key=reach.__getitem__):
        vertices = list(level)
        for at in vertices:
            exits[at], inner[at] = {link for link, _ in around[at]}, []
            for _, other in around[at]:
                if (top := find(root, other)) in exits and top != at:
                    root[top] = at
                    exits[at] ^= exits.pop(top)
                    inner[at] += inner.pop(top)
        made: dict[int, _Region] = {}
        for at in vertices:
            if (top := find(root, at)) not in made:
                cut = frozenset[int]().union(*(links.obstacles[link] for link in exits[top]))
                made[top] = _Region(cut, sum(value[purchase] for purchase in cut), len(regions) + len(made))
                for part in inner[top]:
                    part.outer = made[top]
                inner[top] = [made[top]]
            region_of[at] = made[top]
        regions += made.values()
    for region in reversed(regions):
        if region.outer and _best(region.outer).value <= region.value:
            region.best = _best(region.outer)
    return region_of


def _region_covers(within_kw: dict[_Region, float], spare_kw: float) -> Iterator[Obstacle]:
    """Of each region that holds more load than can be spared, unless one inside it says as much."""
    waiting = [(region.number, region) for region in within_kw]
    heapq.heapify(waiting)
    said: set[_Region] = set()
    while waiting:
        region = heapq.heappop(waiting)[1]
        too_much = within_kw[region] > spare_kw
        if too_much and region.value < 1 and region not in said:
            yield region.cut
        if outer := region.outer:
            if outer not in within_kw:
                heapq.heappush(waiting, (outer.number, outer))
            within_kw[outer] += within_kw[region]
            if too_much and region.cut <= outer.cut:
                said.add(outer)


def _joint_covers(hidden: list[_Hidden], spare_kw: float) -> Iterator[Obstacle]:
    """Greedy knapsack covers: a few sets of loads that together cannot be spared, with least bought for each kW."""
    chosen: list[_Hidden] = []
    total_kw, made = 0.0, 0
    for entry in sorted(hidden, key=lambda entry: entry.value / entry.kw):
        chosen.append(entry)
        total_kw += entry.kw
        if total_kw > spare_kw:
            cover: set[int] = set()
            for _, kw, cut in sorted(chosen, key=lambda entry: -entry.value):
                if total_kw - kw > spare_kw:
                    total_kw -= kw
                else:
                    cover |= cut
            yield frozenset(cover)
            chosen, total_kw, made = [], 0.0, made + 1
            if made == _COVERS_A_SHARE:
                return


def _share_row(hidden: list[_Hidden], missing_kw: float) -> dict[int, float]:
    """Σ load × its purchases ≥ the load that is missing. No one purchase need count for more than all of that."""
    weights: dict[int, float] = defaultdict(float)
    for _, kw, cut in hidden:
        for purchase in cut:
            weights[purchase] += kw
    return {purchase: min(1.0, kw / missing_kw) for purchase, kw in weights.items()}
