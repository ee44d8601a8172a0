"""Cuts that say: one of these purchases must be made, or too little load is even connected."""

import math
from collections.abc import Iterable, Iterator, Sequence

from dss_ordgdp.formulation.cut_pool import Cut, Point
from dss_ordgdp.formulation.layout import Layout

from .round_robin import RoundRobin
from .supply_graph import SUPPLY, SupplyGraph, purchase_ranks

_CUTS_A_SCENARIO = 8
_PATIENCE = 6
_VIOLATION = 0.02


class Connectivity:
    """A scenario's supply graph in which a built site, or any firm source, is as good as the grid."""

    def __init__(self, graph: SupplyGraph) -> None:
        layout = graph.layout
        self.scenario, self.count = graph.scenario, graph.count
        # Critical and large loads first, so that a failure shows early.
        self.loads = sorted(graph.loads, key=lambda load: load[1:], reverse=True)
        self.links = {purchase: list(links) for purchase, links in graph.links.items()}
        for (unit, _), point in graph.site_points.items():
            self.links.setdefault(int(layout.site[unit]), []).append((SUPPLY, point))
        self.supplied = sum(1 << point for point in {SUPPLY, *graph.firm_kw})
        self.spare_critical_kw, self.spare_other_kw = (
            layout.shares.spare_kw + 5 * layout.tolerance_kw
        ).tolist()


class Growth:
    """A set of purchases that only grows, and what it connects."""

    def __init__(self, graph: Connectivity) -> None:
        self.graph, self.live = graph, graph.supplied
        self.joined = [1 << point for point in range(graph.count)]  # for each dead point, its whole island
        self.dark = graph.loads

    def _live_with(self, purchase: int) -> int:
        live, joined, links = self.live, self.joined, self.graph.links.get(purchase, ())
        growing = True
        while growing:
            growing = False
            for one, other in links:
                if (live >> one ^ live >> other) & 1:
                    live |= joined[other if live >> one & 1 else one]
                    growing = True
        return live

    def _fails(self, live: int) -> bool:
        dead, critical_kw, other_kw = ~live, self.graph.spare_critical_kw, self.graph.spare_other_kw
        for points, critical, other in self.dark:
            if points & dead:
                critical_kw -= critical
                other_kw -= other
                if critical_kw < 0 or other_kw < 0:
                    return True
        return False

    def fails(self) -> bool:
        return self._fails(self.live)

    def still_fails_with(self, purchase: int) -> bool:
        live = self._live_with(purchase)
        return live == self.live or self._fails(live)

    def add_if_still_failing(self, purchase: int) -> bool:
        if (live := self._live_with(purchase)) != self.live:
            if not self._fails(live):
                return False
            self.live = live
        self._join_islands(purchase)
        return True

    def add(self, purchase: int) -> None:
        self.live = self._live_with(purchase)
        self._join_islands(purchase)

    def _join_islands(self, purchase: int) -> None:
        live, joined = self.live, self.joined
        for one, other in self.graph.links.get(purchase, ()):
            if not live >> one & 1 and not joined[one] >> other & 1:
                island = rest = joined[one] | joined[other]
                while rest:
                    joined[(rest & -rest).bit_length() - 1] = island
                    rest &= rest - 1

    def forget_live_loads(self) -> None:
        self.dark = [load for load in self.dark if load[0] & ~self.live]

    def copy(self) -> "Growth":
        twin = Growth.__new__(Growth)
        twin.graph, twin.live, twin.joined, twin.dark = self.graph, self.live, self.joined[:], self.dark
        return twin


def grown(graph: Connectivity, purchases: Iterable[int]) -> Growth:
    growth = Growth(graph)
    for purchase in purchases:
        growth.add(purchase)
    growth.forget_live_loads()
    return growth


class CoverCuts:
    def __init__(self, layout: Layout, graphs: Sequence[SupplyGraph], excusable: int) -> None:
        self.layout, self.excusable = layout, excusable
        self.round_robin = RoundRobin([Connectivity(graph) for graph in graphs])

    def separate(self, point: Point) -> list[Cut]:
        buy, rank = point.buy.tolist(), purchase_ranks(self.layout, point.buy)
        failing: list[Growth] = []

        def cuts_of(graph: Connectivity) -> Iterator[Cut]:
            growth = grown(graph, (p for p in graph.links if buy[p] > 1 - _VIOLATION))
            if growth.fails():
                failing.append(growth.copy())
                yield from _cuts(growth, buy, rank, 1 - _VIOLATION - point.excuse.get(graph.scenario, 0.0))

        # Under a chance constraint each scenario needs its own copy of a cut, so none is a repeat.
        cuts = self.round_robin.harvest(
            cuts_of, len(self.round_robin.items) if self.excusable else _PATIENCE, math.inf
        )
        if len(failing) > self.excusable > 0:
            cuts += self._joint_cuts(failing, buy, rank)
        return cuts

    def _joint_cuts(self, failing: list[Growth], buy: list[float], rank: list[int]) -> list[Cut]:
        """Covers that more scenarios need than can be excused. They hold whichever ones are."""
        rest = {p for growth in failing for p in growth.graph.links if buy[p] <= 1 - _VIOLATION}
        order, cuts = sorted(rest, key=rank.__getitem__), []
        for _ in range(4 * _CUTS_A_SCENARIO):
            growths, cover = [growth.copy() for growth in failing], []
            for purchase in order:
                still = [growth for growth in growths if growth.still_fails_with(purchase)]
                if len(still) > self.excusable:
                    growths = still
                    for growth in growths:
                        growth.add(purchase)
                else:
                    cover.append(purchase)
            if sum(buy[p] for p in cover) < 1 - _VIOLATION:
                cuts.append(_cut(cover, None))
            if not cover:
                break
            order.remove(cover[0])
            for growth in failing:
                growth.add(cover[0])
            failing = [growth for growth in failing if growth.fails()]
            if len(failing) <= self.excusable:
                break
        return cuts


def _cuts(growth: Growth, buy: list[float], rank: list[int], room: float) -> Iterator[Cut]:
    rest = sorted((p for p in growth.graph.links if buy[p] <= 1 - _VIOLATION), key=rank.__getitem__)
    for _ in range(_CUTS_A_SCENARIO if room > 0 else 0):
        cover = _cover(growth.copy(), rest)
        if sum(buy[p] for p in cover) < room:
            yield _cut(cover, growth.graph.scenario)
        if not cover:
            return
        growth.add(cover[0])  # the next cut is then about another part of the feeder
        rest.remove(cover[0])
        if not growth.fails():
            return


def _cover(growth: Growth, order: list[int]) -> list[int]:
    """Adds every purchase that leaves the scenario failing. Any design that passes has one of the others."""
    return [purchase for purchase in order if not growth.add_if_still_failing(purchase)]


def _cut(cover: list[int], scenario: str | None) -> Cut:
    return Cut(tuple((purchase, 1.0) for purchase in sorted(cover)), 1.0, scenario)
