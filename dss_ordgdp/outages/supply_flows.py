"""Lossless flows, phase by phase, from supplies of limited size through a tree of limited links."""

from collections.abc import Iterable, Sequence

SLACK_KW = 1e-3  # a generator that the solver sized for a load must carry it
_NOTHING_KW = 1e-9

Kw = Sequence[float]  # by phase
_Change = tuple[list[float], int, float]  # where a figure is, and what it was
_Step = tuple[int, list[float], list[float]]  # a neighbour, the room from it, and the room to it


class SupplyFlows:
    """Regions are numbered from 0. Each supply is a region and a size."""

    def __init__(
        self, regions: int, links: Iterable[tuple[int, int, Kw]], supplies: Sequence[tuple[int, Kw]]
    ) -> None:
        self._neighbours: list[list[_Step]] = [[] for _ in range(regions)]
        for one, other, limit_kw in links:
            there, back = [kw + SLACK_KW for kw in limit_kw], [kw + SLACK_KW for kw in limit_kw]
            self._neighbours[one].append((other, there, back))
            self._neighbours[other].append((one, back, there))
        self._left_kw = [[kw + SLACK_KW if kw else 0.0 for kw in size_kw] for _, size_kw in supplies]
        self.output_kw = [[0.0, 0.0, 0.0] for _ in supplies]
        self._roots = [region for region, _ in supplies]
        self._routes = [self._routes_to(root) for root in self._roots]

    def _routes_to(self, root: int) -> dict[int, _Step]:
        routes, pending = {}, [root]
        for region in pending:
            for other, outward, inward in self._neighbours[region]:
                if other != root and other not in routes:
                    routes[other] = (region, outward, inward)
                    pending.append(other)
        return routes

    def left_kw(self, supplies: Iterable[int]) -> list[float]:
        return list(map(sum, zip(*[self._left_kw[supply] for supply in supplies], strict=True)))

    def serve(self, demands: Sequence[tuple[int, Kw]], supplies: Sequence[int]) -> bool:
        """Adds all of `demands` or none, drawing on `supplies` in their order."""
        changes: list[_Change] = []
        for phase in range(3):
            needs_kw: dict[int, float] = {}
            for region, kw in demands:
                if kw[phase]:
                    needs_kw[region] = needs_kw.get(region, 0.0) + kw[phase]
            if needs_kw and sum(needs_kw.values()) <= sum([self._left_kw[s][phase] for s in supplies]):
                for supply in supplies:
                    if needs_kw and self._left_kw[supply][phase] > 0:
                        self._draw(supply, phase, needs_kw, changes)
            if needs_kw:
                for values, at, before in reversed(changes):
                    values[at] = before
                return False
        return True

    def _draw(self, supply: int, phase: int, needs_kw: dict[int, float], changes: list[_Change]) -> None:
        """Gives all that can get through, and takes it off `needs_kw`."""
        routes, root = self._routes[supply], self._roots[supply]
        asked_kw, outwards = {root: needs_kw.get(root, 0.0)}, list[int]()
        for region in needs_kw:
            way = []
            while region not in asked_kw:
                asked_kw[region] = needs_kw.get(region, 0.0)
                way.append(region)
                region = routes[region][0]
            outwards += reversed(way)
        for region in reversed(outwards):
            nearer, outward, _ = routes[region]
            if outward[phase] < asked_kw[region]:
                asked_kw[region] = outward[phase]
            asked_kw[nearer] += asked_kw[region]
        spare_kw: dict[int, float] = {}
        for region in (root, *outwards):
            if region == root:
                falling, rising = self._left_kw[supply], self.output_kw[supply]
                kw = min(asked_kw[root], falling[phase])
            else:
                nearer, falling, rising = routes[region]
                kw = min(asked_kw[region], spare_kw[nearer])
                spare_kw[nearer] -= kw
            if kw:
                changes += (falling, phase, falling[phase]), (rising, phase, rising[phase])
                falling[phase] -= kw
                rising[phase] += kw
                if region in needs_kw:
                    kw, needs_kw[region] = max(0.0, kw - needs_kw[region]), needs_kw[region] - kw
                    if needs_kw[region] <= _NOTHING_KW:
                        del needs_kw[region]
            spare_kw[region] = kw
