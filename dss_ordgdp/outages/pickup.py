"""Which of an island's loads its ties and generators pick up: critical load first, then customers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from .equipment import Equipment
from .regions import Regions
from .supply_flows import Kw, SupplyFlows

_WHOLE_ZONE = -1


class Demands:
    """An island's load: what each zone must take when it is live, and the loads that can be shed alone."""

    def __init__(self, equipment: Equipment, regions: Regions) -> None:
        tree, loads = equipment.tree, regions.loads
        self.regions, self.optional = regions, equipment.optional[loads]
        self.load_zone = np.array(regions.zone)[regions.load_region]
        fixed, load_kw = ~self.optional, tree.load_kw[loads]
        self.all_kw = self._by_region(load_kw, np.ones_like(fixed))
        self.fixed_kw: dict[int, list[tuple[int, Kw]]] = defaultdict(list)  # by zone
        for region, kw in self._by_region(load_kw, fixed):
            self.fixed_kw[regions.zone[region]].append((region, kw))
        self.load_kw, self.load_region = load_kw, regions.load_region.tolist()
        # A wish is for a whole zone or for one load. Its columns are weight, critical weight and kW by phase.
        weight = equipment.weight[loads]
        figures = np.column_stack([weight, weight * tree.critical[loads], load_kw])
        by_zone = np.zeros((regions.count, figures.shape[1]))
        np.add.at(by_zone, self.load_zone[fixed], figures[fixed])
        zones, alone = np.array(list(self.fixed_kw), np.intp), np.flatnonzero(self.optional)
        figures = np.vstack([by_zone[zones], figures[alone]])
        order = np.lexsort((-figures[:, 0] / figures[:, 2:].sum(axis=1), -figures[:, 1]))
        self.wishes: list[tuple[int, int, float, float, float]] = list(
            zip(
                np.concatenate([zones, self.load_zone[alone]])[order].tolist(),
                np.concatenate([np.full(len(zones), _WHOLE_ZONE), alone])[order].tolist(),
                *figures[order, 2:].T.tolist(),
                strict=True,
            )
        )

    def _by_region(self, load_kw: np.ndarray, chosen: np.ndarray) -> list[tuple[int, Kw]]:
        sums_kw = np.zeros((self.regions.count, 3))
        np.add.at(sums_kw, self.regions.load_region[chosen], load_kw[chosen])
        return [(region, kw) for region, kw in enumerate(sums_kw.tolist()) if any(kw)]


class Growth:
    """Each supply in turn lights what it can of the zones that are still dark.

    Generators share the load of what they are joined to. Two ties never do, as that would be a loop.
    """

    def __init__(self, demands: Demands, supplies: Sequence[tuple[int, Kw]], tie_count: int) -> None:
        """`supplies` are regions and sizes, the ties first."""
        regions = demands.regions
        self._demands, self._zone_of = demands, [regions.zone[region] for region, _ in supplies]
        self._generators = range(tie_count, len(supplies))
        self.flows = SupplyFlows(regions.count, regions.links, supplies)
        self.served = np.ones(len(regions.loads), bool)
        if self.flows.serve(demands.all_kw, [*range(min(1, tie_count)), *self._generators]):
            return
        self.served[:] = False
        self._lit: set[int] = set()
        for leader, zone in enumerate(self._zone_of):
            if zone not in self._lit:
                self._grow_from(leader)
        is_lit = np.zeros(regions.count, bool)
        is_lit[list(self._lit)] = True
        self.served |= is_lit[demands.load_zone] & ~demands.optional

    def _grow_from(self, leader: int) -> None:
        self._leader, self._own = leader, set[int]()
        self._running: list[int] = []
        self._towards_leader: dict[int, int | None] = {self._zone_of[leader]: None}
        for zone in (pending := list(self._towards_leader)):
            for other in self._demands.regions.zone_neighbours.get(zone, ()):
                if other not in self._towards_leader and other not in self._lit:
                    self._towards_leader[other] = zone
                    pending.append(other)
        helpers = [z for g in self._generators if (z := self._zone_of[g]) in self._towards_leader]
        supplies = {leader, *self._generators}
        left_a, left_b, left_c = self.flows.left_kw(supplies)
        for zone, load, kw_a, kw_b, kw_c in self._demands.wishes:
            if kw_a > left_a or kw_b > left_b or kw_c > left_c or zone not in self._towards_leader:
                continue
            if self._add([zone], load) or self._add_with_help(zone, load, helpers):
                left_a, left_b, left_c = self.flows.left_kw(supplies)
        self._lit |= self._own

    def _add_with_help(self, zone: int, load: int, helpers: list[int]) -> bool:
        """By also reaching the zone of one more generator, or of all."""
        dark = [helper for helper in helpers if helper not in self._own]
        choices = [[helper] for helper in dark] + [dark] * (len(dark) > 1)
        return any(self._add([zone, *reached], load) for reached in choices)

    def _add(self, zones: Iterable[int], load: int) -> bool:
        """Lights `zones` and the way to them, and serves `load`, if all of that fits."""
        new: dict[int, None] = {}
        zone: int | None
        for zone in zones:
            while zone is not None and zone not in self._own and zone not in new:
                new[zone], zone = None, self._towards_leader[zone]
        wanted = [demand for zone in new for demand in self._demands.fixed_kw.get(zone, ())]
        if load != _WHOLE_ZONE:
            wanted.append((self._demands.load_region[load], self._demands.load_kw[load].tolist()))
        running = self._running
        if new:
            joining = (g for g in self._generators if self._zone_of[g] in new and g != self._leader)
            running = [*(running or [self._leader]), *joining]
        if not self.flows.serve(wanted, running):
            return False
        self._own.update(new)
        self._running = running
        if load != _WHOLE_ZONE:
            self.served[load] = True
        return True
