"""An island, contracted to the links that could limit it and the devices that could split it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .equipment import Equipment
from .supply_flows import Kw


class Regions:
    """Within a *region* power moves freely. Under the paper's rules all regions make one zone."""

    def __init__(
        self,
        equipment: Equipment,
        tops: Sequence[int],
        bottoms: Sequence[int],
        ties: Sequence[int],
        tight_links: Sequence[int],
    ) -> None:
        """The island is all that lies beyond `tops` and not beyond `bottoms`, joined by `ties`."""
        tree, borders = equipment.tree, equipment.borders
        self._past = tree.past
        zone_tops = {
            border
            for top in tops
            for border in borders[bisect_left(borders, top) : bisect_left(borders, tree.past[top])]
        }
        self._cuts = cuts = sorted({*tops, *bottoms, *tight_links, *zone_tops})
        self._above = tree.nested(cuts)
        self.count, self.links = len(cuts), list[tuple[int, int, Kw]]()
        self.zone: list[int] = []
        part: list[int] = []  # by region; -1 outside the island
        limits_kw = tree.limit_kw[cuts].tolist()
        for region, (cut, outer) in enumerate(zip(cuts, self._above, strict=True)):
            is_inner = cut not in tops and cut not in bottoms and part[outer] >= 0
            part.append(part[outer] if is_inner else region if cut in tops else -1)
            if is_inner:
                self.links.append((outer, region, limits_kw[region]))
            starts_zone = not is_inner or cut in zone_tops
            self.zone.append(0 if not equipment.has_zones else region if starts_zone else self.zone[outer])
        self._close_ties(equipment, ties, part)
        self.zone_neighbours: dict[int, list[int]] = defaultdict(list)
        for one, other, _ in self.links:
            if self.zone[one] != self.zone[other]:
                self.zone_neighbours[self.zone[one]].append(self.zone[other])
                self.zone_neighbours[self.zone[other]].append(self.zone[one])
        runs = [run for run in tree.load_runs(cuts, self._above) if part[run[2]] >= 0]
        self.loads = np.concatenate([np.arange(start, stop) for start, stop, _ in runs])
        self.load_region = np.repeat([at for _, _, at in runs], [stop - start for start, stop, _ in runs])

    def _close_ties(self, equipment: Equipment, ties: Sequence[int], part: list[int]) -> None:
        """The strongest first, where they make no loop."""
        joined = {label: label for label in part}
        for tie in sorted((equipment.ties[tie] for tie in ties), key=lambda t: sorted(t.limit_kw))[::-1]:
            one, other = map(self.region_of, tie.ends)
            kept, lost = joined[part[one]], joined[part[other]]
            if kept != lost:
                joined = {label: kept if group == lost else group for label, group in joined.items()}
                self.links.append((one, other, tie.limit_kw))

    def region_of(self, node: int) -> int:
        region = bisect_right(self._cuts, node) - 1
        while self._past[self._cuts[region]] <= node:
            region = self._above[region]
        return region
