"""Cuts that say: load that is cut off needs generators large enough for it.

Take a set of vertices J, and for each vertex n in it a subset J(n) that holds n. Supply from outside J reaches n
only over a link that leaves J(n), so

    Σ size in J  +  Σ load(n) × (purchases that leave J(n))  ≥  Σ load(n) − the load that may be shed.

These are cut-set inequalities. The sets come from single-linkage clustering, which joins vertices in order of their
links' values, and a dynamic program over its dendrogram picks those that break the inequality the most.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dss_ordgdp.formulation.cut_pool import Cut, Point
from dss_ordgdp.formulation.layout import Choice, Layout
from dss_ordgdp.operation.constructive import supply_shortfall_kw

from .obstacle_view import ObstacleView
from .obstacles import nudged
from .round_robin import RoundRobin
from .supply_graph import SUPPLY, SupplyGraph, find, purchase_ranks
from .zone_graph import ZoneGraph

_BOUGHT = 0.999
_CUTS_A_ROUND = 40
_WORST_SCENARIOS = 8

LinkedGraph = SupplyGraph | ObstacleView
Graph = SupplyGraph | ZoneGraph


@dataclass
class _Cluster:
    vertices: list[int]
    leaving: set[int]  # purchases
    leaving_value: float  # how much of them is bought
    supply_kw: float
    parts: tuple["_Cluster", ...] = ()


class CapacityCuts:
    def __init__(self, layout: Layout, graphs: Sequence[Graph]) -> None:
        self.layout = layout
        self.round_robin = RoundRobin([graph for graph in graphs if graph.has_generators])
        self.has_small_sources = not np.isin(layout.firm_kw, (0, np.inf)).all()

    def separate(self, point: Point, least_cost: float) -> list[Cut]:
        """Cuts against a fractional point, but for those that under `least_cost` of size would satisfy."""
        layout = self.layout
        built = point.buy[layout.site[layout.first_site :]] > 1e-6
        sizes = layout.max_size_kw[layout.first_site :][built]
        limited = ((sizes > 0) & (sizes < layout.load_kw.sum(axis=0))).any() or self.has_small_sources
        dear = (layout.cost_per_kw[layout.first_site :][built] * layout.total_kw > least_cost).any()
        if not (limited or dear):
            return []  # the cover cuts say all that matters
        separate = self._separator(point, least_cost)
        return self.round_robin.harvest(separate, len(self.round_robin.items), _CUTS_A_ROUND)

    def separate_integer(self, point: Point, choice: Choice, least_cost: float) -> list[Cut]:
        """The same for a design, whose worst scenarios a quick count can pick out."""
        layout, excused = self.layout, point.excused
        if not (choice.bought[layout.site[layout.first_site :]].any() or self.has_small_sources):
            return []
        missing_kw = {
            graph: supply_shortfall_kw(layout, choice, layout.standing(choice.bought, graph.damage))
            for graph in self.round_robin.items
            if graph.scenario not in excused
        }
        worst = sorted(
            (graph for graph in missing_kw if missing_kw[graph]), key=lambda graph: -missing_kw[graph]
        )
        separate = self._separator(point, least_cost)
        return [
            cut for graph in worst[: max(_WORST_SCENARIOS, len(missing_kw) // 20)] for cut in separate(graph)
        ]

    def _separator(self, point: Point, least_cost: float) -> Callable[[Graph], Iterator[Cut]]:
        buy, rank = point.buy.tolist(), purchase_ranks(self.layout, point.buy)
        value = nudged(self.layout, point.buy) if self.layout.has_zones else point.buy

        def candidates(graph: Graph) -> Iterator[Cut]:
            if isinstance(graph, SupplyGraph):
                return self._candidates(graph, point.size_kw, buy, rank)
            view = ObstacleView(graph, point, value)
            return map(view.in_purchases, self._candidates(view, view.size_kw, view.values, view.ranks))

        def separate(graph: Graph) -> Iterator[Cut]:
            excuse = point.excuse.get(graph.scenario, 0.0)
            for cut in candidates(graph) if excuse < _BOUGHT else ():
                reached_kw = sum(weight * buy[p] for p, weight in cut.purchases) + sum(
                    point.size_kw[i] for i in cut.sizes
                )
                missing_kw = cut.at_least * (1 - excuse) - reached_kw
                if (
                    missing_kw > 10 * self.layout.tolerance_kw
                    and self._price(cut, point, missing_kw) > least_cost
                ):
                    yield cut

        return separate

    def _price(self, cut: Cut, point: Point, missing_kw: float) -> float:
        layout = self.layout
        roomy = (
            unit
            for unit, phase in cut.sizes
            if point.size_kw[unit, phase] + missing_kw
            <= layout.max_size_kw[unit, phase] * point.buy[layout.site[unit]]
        )
        return min((layout.cost_per_kw[unit] * missing_kw for unit in roomy), default=np.inf)

    def _candidates(
        self, graph: LinkedGraph, size_kw: Any, buy: list[float], rank: list[int]
    ) -> Iterator[Cut]:
        supply_kw = [0.0] * graph.count
        for at, kw in graph.firm_kw.items():
            supply_kw[at] += kw
        for index, at in graph.site_vertices.items():
            supply_kw[at] += size_kw[index]
        tops = _clusters(graph, buy, rank, supply_kw)
        if self.layout.shares.by_feeder:  # of a district's many islands, only those that can have a generator
            supplied = {*graph.firm_kw, *graph.site_vertices.values()}
            tops = [top for top in tops if not supplied.isdisjoint(top.vertices)]
        for load_kw, spare_kw in graph.demands():
            if not (near := [top for top in tops if load_kw[top.vertices].any()]):
                continue
            weights = load_kw.tolist()
            if sum(weights) - weights[SUPPLY] <= spare_kw:
                continue
            chosen = [choice for top in near for choice in _worst(top, weights)[1]]
            # With nothing to spare, each set makes a cut of its own, and these are stronger than their sum.
            for sets in [chosen] if spare_kw else [[choice] for choice in chosen]:
                if cut := self._cut(graph, sets, weights, spare_kw):
                    yield cut

    def _cut(
        self, graph: LinkedGraph, sets: list[dict[int, _Cluster]], load_kw: list[float], spare_kw: float
    ) -> Cut | None:
        inside = {at: cluster for vertices in sets for at, cluster in vertices.items()}
        need_kw = (
            sum(load_kw[at] - graph.firm_kw.get(at, 0.0) for at in inside)
            - spare_kw
            - self.layout.tolerance_kw
        )
        if need_kw <= 0:
            return None
        weights: dict[int, float] = defaultdict(float)
        for at, cluster in inside.items():
            for purchase in cluster.leaving if load_kw[at] else ():
                weights[purchase] += load_kw[at]
        terms = tuple((purchase, min(weights[purchase], need_kw)) for purchase in sorted(weights))
        return Cut(
            terms, need_kw, graph.scenario, tuple(i for i, at in graph.site_vertices.items() if at in inside)
        )


def _clusters(
    graph: LinkedGraph, buy: list[float], rank: list[int], supply_kw: list[float]
) -> list[_Cluster]:
    """The largest clusters that form before they join the supply, each with the parts that it was made of."""
    root = list(range(graph.count))
    open_links, is_spur = [], []
    for purchase in sorted(graph.links, key=rank.__getitem__):
        for one, other in graph.links[purchase]:
            if buy[purchase] >= _BOUGHT:
                low, high = sorted((find(root, one), find(root, other)))
                root[high] = low
            else:
                open_links.append((purchase, find(root, one), find(root, other)))
                is_spur.append((one, other) in graph.spurs)
    vertices: dict[int, list[int]] = defaultdict(list)
    for at in range(graph.count):
        vertices[find(root, at)].append(at)
    exits: dict[int, set[int]] = {at: set() for at in vertices}
    for link, (_, one, other) in enumerate(open_links):
        exits[one] ^= {link}
        exits[other] ^= {link}

    def cluster(at: int, members: list[int], parts: tuple[_Cluster, ...] = ()) -> _Cluster:
        # No supply comes in along a spur.
        leaving = {
            open_links[link][0]
            for link in exits[at]
            if not (is_spur[link] and find(root, open_links[link][1]) == at)
        }
        return _Cluster(
            members, leaving, sum(buy[p] for p in leaving), sum(supply_kw[n] for n in members), parts
        )

    current = {at: cluster(at, members) for at, members in vertices.items() if at != SUPPLY}
    tops = []
    for _, one, other in open_links:
        low, high = sorted((find(root, one), find(root, other)))
        if low == high:
            continue
        root[high] = low
        if low == SUPPLY:
            tops.append(current.pop(high))
        else:
            exits[low] ^= exits[high]
            parts = (current[low], current.pop(high))
            current[low] = cluster(low, parts[0].vertices + parts[1].vertices, parts)
    return tops + list(current.values())


def _worst(top: _Cluster, load_kw: list[float]) -> tuple[float, list[dict[int, _Cluster]]]:
    """The largest deficit within a cluster, and the disjoint sets that give it, with each vertex's J(n)."""
    results: dict[int, tuple[float, list[dict[int, _Cluster]]]] = {}
    order = [top]
    for cluster in order:
        order.extend(cluster.parts)
    tightest: dict[int, _Cluster] = {}
    for cluster in reversed(order):
        deficit_kw = -cluster.supply_kw
        for at in cluster.vertices:
            if at not in tightest or cluster.leaving_value <= tightest[at].leaving_value + 1e-9:
                tightest[at] = cluster
            if load_kw[at]:
                deficit_kw += load_kw[at] * (1 - tightest[at].leaving_value)
        parts = [results.pop(id(part)) for part in cluster.parts]
        apart_kw = sum(part[0] for part in parts)
        if deficit_kw > 1e-6 and deficit_kw >= apart_kw - 1e-9:
            results[id(cluster)] = (deficit_kw, [{at: tightest[at] for at in cluster.vertices}])
        else:
            results[id(cluster)] = (apart_kw, [vertices for part in parts for vertices in part[1]])
    return results[id(top)]
