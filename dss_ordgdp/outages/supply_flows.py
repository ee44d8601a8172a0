"""Lossless flows, phase by phase, from supplies of limited size through a tree of limited links."""

from collections.abc import Iterable, Sequence

SLACK_KW = 1e-3  # a generator that the solver sized for a load must carry it
_NOTHING_KW = 1e-9

Kw = Sequence[float]  # by phase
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
        self._routes = [self._routes_to(region) for region, _ in supplies]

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

    def serve(self, demands: Iterable[tuple[int, Kw]], supplies: Sequence[int]) -> bool:
        """Adds all of `demands` or none, drawing on `supplies` in their order."""
        changes: list[tuple[list[float], int, float]] = []
        for region, demand_kw in demands:
            for phase, need_kw in enumerate(demand_kw):
                for supply in supplies:
                    if need_kw > _NOTHING_KW:
                        need_kw -= self._draw(supply, region, phase, need_kw, changes)
                if need_kw > _NOTHING_KW:
                    for values, at, before in reversed(changes):
                        values[at] = before
                    return False
        return True

    def _draw(
        self, supply: int, region: int, phase: int, kw: float, changes: list[tuple[list[float], int, float]]
    ) -> float:
        left, routes = self._left_kw[supply], self._routes[supply]
        kw, moves = min(kw, left[phase]), [(left, self.output_kw[supply])]
        while kw > 0 and region in routes:
            region, outward, inward = routes[region]
            kw = min(kw, outward[phase])
            moves.append((outward, inward))
        if kw <= 0:
            return 0.0
        for falling, rising in moves:
            changes += (falling, phase, falling[phase]), (rising, phase, rising[phase])
            falling[phase] -= kw
            rising[phase] += kw
        return kw
