"""Cuts that say: one of these purchases must be made, or too little load is even connected.

A design that fails is grown greedily into a maximal one that still does. What it then lacks is a minimal cover.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from dss_ordgdp.formulation.cut_pool import Cut, Point
from dss_ordgdp.formulation.layout import Layout

from .round_robin import RoundRobin
from .supply_graph import SUPPLY, SupplyGraph, purchase_ranks

_CUTS_A_SCENARIO = 8
_PATIENCE = 6
_VIOLATION = 0.02


class Connectivity:
    """A scenario's supply graph in which a built site, or any firm source, is as good as the grid.

    Sets of vertices are bit masks.
    """

    def __init__(self, graph: SupplyGraph) -> None:
        layout = graph.layout
        self.scenario, self.count = graph.scenario, graph.count
        # Critical and large loads first, so that a failure shows early.
        self.loads = sorted(graph.loads, key=lambda load: load[1:], reverse=True)
        self.links = {purchase: list(links) for purchase, links in graph.links.items()}
        for (unit, _), vertex in graph.site_vertices.items():
            self.links.setdefault(int(layout.site[unit]), []).append((SUPPLY, vertex))
        self.supplied = sum(1 << vertex for vertex in {SUPPLY, *graph.firm_kw})
        self.spare_critical_kw, self.spare_other_kw = (
            layout.shares.spare_kw + 5 * layout.tolerance_kw
        ).tolist()


class Growth:
    """A set of purchases that only grows, and what it connects."""

    def __init__(self, graph: Connectivity, purchases: list[int]) -> None:
        self.graph, self.live = graph, graph.supplied
        self.joined = [1 << vertex for vertex in range(graph.count)]  # for each dead vertex, its whole island
        for purchase in purchases:
            self.add(purchase)
        self.dark = [load for load in graph.loads if load[0] & ~self.live]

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
        for vertices, critical, other in self.dark:
            if vertices & dead:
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

    def copy(self) -> "Growth":
        twin = Growth.__new__(Growth)
        twin.graph, twin.live, twin.joined, twin.dark = self.graph, self.live, self.joined[:], self.dark
        return twin


class CoverCuts:
    def __init__(self, layout: Layout, graphs: Sequence[SupplyGraph], excusable: int) -> None:
        self.layout, self.graphs, self.excusable = layout, graphs, excusable
        self.round_robin = RoundRobin([Connectivity(graph) for graph in graphs])

    def separate(self, point: Point) -> list[Cut]:
        buy, rank = point.buy.tolist(), purchase_ranks(self.layout, point.buy)
        failing: list[Growth] = []

        def cuts(growths: list[Growth], excusable: int, scenario: str | None, most: int) -> Iterator[Cut]:
            room = 1 - _VIOLATION - point.excuse.get(scenario or "", 0.0)
            rest = {p for growth in growths for p in growth.graph.links if buy[p] <= 1 - _VIOLATION}
            covers = _covers(growths, sorted(rest, key=rank.__getitem__), excusable)
            for cover in islice(covers, most if room > 0 else 0):
                if sum(buy[p] for p in cover) < room:
                    yield Cut(tuple((purchase, 1.0) for purchase in sorted(cover)), 1.0, scenario)

        def cuts_of(graph: Connectivity) -> Iterator[Cut]:
            growth = Growth(graph, [p for p in graph.links if buy[p] > 1 - _VIOLATION])
            if growth.fails():
                failing.append(growth.copy())
                yield from cuts([growth], 0, graph.scenario, _CUTS_A_SCENARIO)

        # Under a chance constraint each scenario needs its own copy of a cut, so none is a repeat.
        found = self.round_robin.harvest(cuts_of, len(self.graphs) if self.excusable else _PATIENCE, math.inf)
        if self.excusable:  # a cover that more scenarios need than can be excused holds whichever ones are
            found += cuts(failing, self.excusable, None, 4 * _CUTS_A_SCENARIO)
        return found


def _covers(failing: list[Growth], order: list[int], excusable: int) -> Iterator[list[int]]:
    """After each cover one of its purchases is made, so that the next is about another part of the feeder."""
    while len(failing) > excusable:
        yield (cover := _cover([growth.copy() for growth in failing], order, excusable))
        if not cover:
            return
        order.remove(cover[0])
        for growth in failing:
            growth.add(cover[0])
        failing = [growth for growth in failing if growth.fails()]


def _cover(failing: list[Growth], order: list[int], excusable: int) -> list[int]:
    """Adds every purchase that leaves too many scenarios failing. Any design that passes has one of the others."""
    if len(failing) == 1:
        return [purchase for purchase in order if not failing[0].add_if_still_failing(purchase)]
    cover = []
    for purchase in order:
        if len(still := [growth for growth in failing if growth.still_fails_with(purchase)]) > excusable:
            failing = still
            for growth in failing:
                growth.add(purchase)
        else:
            cover.append(purchase)
    return cover
