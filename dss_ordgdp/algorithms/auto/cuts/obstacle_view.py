"""A `ZoneGraph` at one point, in the form of a `SupplyGraph`, so that the same capacity cuts serve both rules."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dss_ordgdp.formulation.cut_pool import Cut, Point
from dss_ordgdp.grid.arrays import NONE, Floats, Mask

from .supply_graph import pair_demands
from .zone_graph import ZoneGraph


class ObstacleView:
    """Each obstacle stands for one purchase. A backup stands for a generator at its load, of that load's size."""

    def __init__(self, graph: ZoneGraph, point: Point, value: Floats) -> None:
        layout, links = graph.layout, graph.links(value)
        self.scenario, self.count = graph.scenario, links.count
        number = {obstacle: k for k, obstacle in enumerate(dict.fromkeys(links.obstacles))}
        self._obstacles, self.values = list(number), [0.0] * len(number)
        self.links: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.spurs: set[tuple[int, int]] = set()
        for (one, other), obstacle, bought, is_spur in zip(
            links.ends, links.obstacles, links.values, links.is_spur, strict=True
        ):
            self.links[number[obstacle]].append((one, other))
            self.values[number[obstacle]] = bought
            if is_spur:
                self.spurs.add((one, other))
        # The most bought first, and of those the widest, so that the obstacles left in a cut are narrow.
        self.ranks: list[int] = np.argsort(np.argsort(-np.array(self.values), kind="stable")).tolist()

        self.site_vertices: dict[tuple[int, int], int] = {}
        self.size_kw: dict[tuple[int, int], float] = {}
        self.firm_kw: dict[int, float] = defaultdict(float)
        for (unit, phase), at in zip(
            graph.units.tolist(), links.vertex_of[graph.unit_vertices].tolist(), strict=True
        ):
            if unit < layout.first_site:
                self.firm_kw[at] += layout.firm_kw[unit, phase]
            else:
                self.site_vertices[unit, phase], self.size_kw[unit, phase] = at, point.size_kw[unit, phase]
        vertices = links.vertex_of[graph.load_vertices]
        self._backups: dict[tuple[int, int], tuple[int, float]] = {}
        for load, phase in np.argwhere((graph.backup != NONE)[:, None] & (graph.load_kw > 0)).tolist():
            index = (NONE - load, phase)  # like no real unit's
            purchase, kw = int(graph.backup[load]), float(graph.load_kw[load, phase])
            self._backups[index] = purchase, kw
            self.site_vertices[index], self.size_kw[index] = (
                int(vertices[load, phase]),
                kw * point.buy[purchase],
            )
        self._graph, self._load_vertices = graph, vertices

    def demands(self) -> Iterator[tuple[Floats, float]]:
        """Loads by vertex, each with how much of it may be shed."""
        graph, shares = self._graph, self._graph.layout.shares

        def by_vertex(loads: Mask) -> Floats:
            at, kw = self._load_vertices[loads].ravel(), graph.load_kw[loads].ravel()
            return np.bincount(at, kw, self.count).astype(float)

        for first in range(0, shares.count, 2):
            critical_kw, other_kw = (by_vertex(graph.share == share) for share in (first, first + 1))
            yield from pair_demands(critical_kw, other_kw, shares.spare_kw[first : first + 2])
        yield by_vertex(graph.indispensable), 0.0

    def in_purchases(self, cut: Cut) -> Cut:
        weights: dict[int, float] = defaultdict(float)
        for obstacle, weight in cut.purchases:
            for purchase in self._obstacles[obstacle]:
                weights[purchase] += weight
        for purchase, kw in (self._backups[index] for index in cut.sizes if index in self._backups):
            weights[purchase] += kw
        terms = tuple((purchase, min(weights[purchase], cut.at_least)) for purchase in sorted(weights))
        return Cut(terms, cut.at_least, cut.scenario, tuple(i for i in cut.sizes if i not in self._backups))
