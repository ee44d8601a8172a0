"""One design's equipment as a tree of zones, and what each break does to that tree.

Under the paper's rules any line that can fail bounds a zone, since it is cut out when it does.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from dss_ordgdp.formulation.layout import Damage
from dss_ordgdp.grid import Design
from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, ZoneTree
from dss_ordgdp.operation.shedding import FIRST_WEIGHT

from .feeder_model import Controls, FeederModel
from .usual_supply import UsualSupply

NO_DAMAGE = Damage("", (), {})


class Fault(NamedTuple):
    """What is out of use until all its breaks are repaired."""

    tops: tuple[int, ...] = ()  # zones that are parted from the one above
    is_dead: bool = False  # and cannot be fed from anywhere else either
    chord: int = NONE


class Chord(NamedTuple):
    """An edge that the tree leaves out: a tie, or one that closes a loop today."""

    edge: int
    zones: list[int]  # by end
    branches: list[int]
    is_tie: bool


class Equipment:
    """Zone 1 has the grid."""

    def __init__(self, model: FeederModel, controls: Controls, design: Design) -> None:
        self.layout = layout = controls.layout
        self.choice = layout.choice(design)
        self.switchable = layout.switchable(self.choice.bought)
        self.backed = layout.backed_up(self.choice.bought)
        self.capacity_kw: Floats = layout.firm_kw + self.choice.size_kw
        self.is_generator = self.capacity_kw.any(axis=1) & np.isfinite(self.capacity_kw).all(axis=1)
        built = layout.standing(self.choice.bought, NO_DAMAGE)
        self.closed = built & ~layout.normally_open
        self.usual = layout.remembered(UsualSupply, self.closed)
        borders = controls.can_fail & ~layout.darkens_zone | self.switchable & layout.has_zones
        self._find_ports(self._grow_tree(self.closed & borders), built & layout.normally_open)
        self._find_dead_zones(built)
        self.load_zone = self.zone_of[layout.load_bus]
        self.worth: Floats = model.worth * ~self.backed
        self.weight: Floats = self.worth * np.where(model.first, FIRST_WEIGHT, 1.0)
        self.weight_beyond = self.sums_beyond(self.weight)
        self.fault_of = cache(self._fault_of)

    def _grow_tree(self, borders: Mask) -> Mask:
        """Returns the borders that close a loop."""
        layout, usual = self.layout, self.usual
        label = layout.bus_labels(self.closed & ~borders)
        label = np.where(np.isin(label, label[usual.is_grid]), label[layout.grid_buses[0]], label)
        unfed = np.flatnonzero(~usual.reaches.any(axis=1))
        tree = ZoneTree(label, layout.ends[borders], np.append(layout.grid_buses[0], unfed))
        self.zone_of: Indices = tree.of_bus
        self.parent: list[int] = tree.parent.tolist()
        self.past: list[int] = tree.past.tolist()
        self.unfed_tops: list[int] = np.flatnonzero(tree.parent == 0).tolist()[1:]
        upper, lower = np.sort(self.zone_of[layout.ends], axis=1).T
        links = np.flatnonzero(borders & (tree.parent[lower] == upper))
        self.link = np.full(len(self.parent), NONE)  # by zone, the edge from the one above
        self.link[lower[links]] = links
        self.branch_of: list[int] = np.append(usual.edge_branch, NONE)[self.link].tolist()  # by zone
        self._zone_fed = {edge: zone for zone, edge in enumerate(self.link.tolist())}
        return borders & (self.link[lower] != np.arange(len(borders)))

    def _find_ports(self, loops: Mask, ties: Mask) -> None:
        """The chords and generators, by which power can reach a zone from anywhere but above."""
        layout, reaches, zones = self.layout, self.usual.reaches, self.zone_of[self.layout.ends]
        takes = reaches | ~reaches.any(axis=1, keepdims=True)
        has_shared_phase = (takes[layout.ends].all(axis=1) & layout.has_phase).any(axis=1)
        ties, branches = (
            ties & has_shared_phase & (zones[:, 0] != zones[:, 1]),
            self.usual.branch[layout.ends],
        )
        self.chords = {
            edge: Chord(edge, zones[edge].tolist(), branches[edge].tolist(), bool(ties[edge]))
            for edge in np.flatnonzero(loops | ties).tolist()
        }
        self.generator_zones: list[int] = self.zone_of[layout.unit_node[self.is_generator, 0] // 3].tolist()
        self.can_pick_up = bool(ties.any() or self.generator_zones)
        self.ported: set[int] = set()  # the zones with one of them at or beyond
        self.exits: dict[int, list[int]] = defaultdict(list)  # by zone, those of its children
        for zone in (*self.generator_zones, *zones[loops | ties].ravel().tolist()):
            while zone and zone not in self.ported:
                self.ported.add(zone)
                self.exits[self.parent[zone]].append(zone)
                zone = self.parent[zone]

    def _find_dead_zones(self, built: Mask) -> None:
        """A downed line darkens all up to the next devices. A transformer that can fail makes several zones of that."""
        layout, has_device = self.layout, self.layout.devices(self.choice.bought)
        label = layout.bus_labels(self.closed & ~self.switchable)
        touched = label[np.where(has_device[:, 0], layout.head, layout.tail)]
        darkens = built & layout.darkens_zone & ~has_device.all(axis=1)
        self._darkened: list[int] = np.where(darkens, touched, NONE).tolist()  # by edge, a label
        self._zones_labelled: dict[int, list[int]] = defaultdict(list)
        for key in np.unique(label * len(self.past) + self.zone_of).tolist() if darkens.any() else ():
            self._zones_labelled[key // len(self.past)].append(key % len(self.past))

    def _fault_of(self, line: str) -> Fault:
        if (edge := self.layout.edge_index.get(line)) is None:
            return Fault()
        if self._darkened[edge] != NONE:
            return Fault(tuple(self._zones_labelled[self._darkened[edge]]), is_dead=True)
        if edge in self.chords:
            return Fault(chord=edge)
        return Fault((self._zone_fed[edge],) if edge in self._zone_fed else ())

    def sums_beyond(self, by_load: Floats) -> list[float]:
        """By zone, over it and all that it feeds."""
        running = np.bincount(self.load_zone + 1, by_load, len(self.past) + 1).cumsum()
        return (running[self.past] - running[:-1]).tolist()
