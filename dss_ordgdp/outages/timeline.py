"""One storm in time: protection trips, the operator switches, crews repair, and load comes back."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Design, Study

from .equipment import Equipment
from .feeder_tree import FeederTree
from .islands import Island, Outline
from .pieces import Pieces
from .repair_order import finishing_hours, nearest_supply_order, usual_order
from .switching import Switching

MILES_PER_CREW = 25.0
_ISLANDS_KEPT = 3000
_MOST_FAULTS_FOR_RIVAL_ORDERS = 100


class Outage(NamedTuple):
    load_hours: np.ndarray  # without power, by load of the tree
    hours_to_restore: float
    repairs: int
    generator_kwh: dict[str, float]  # by site or source
    backup_kwh: dict[str, float]  # by load


class _Course(NamedTuple):
    waiting: float  # weight × hours, from the switching time on
    finished: list[list[float]]
    switching: Switching


def crew_count(study: Study) -> int:
    miles = sum(edge.miles for edge in study.network.edges if edge.can_fail)
    return study.settings.crews or max(1, math.ceil(round(miles / MILES_PER_CREW, 6)))


class Timeline:
    """For one design's equipment. Each storm is the number of breaks on each line, after any hardening."""

    def __init__(self, tree: FeederTree, study: Study, design: Design) -> None:
        self.tree, self.equipment = tree, Equipment(tree, study, design)
        self._crews, self._switching_hours = crew_count(study), study.settings.switching_hours
        self._lent_kw = np.zeros_like(tree.limit_kw)
        self._islands: dict[Outline, Island] = {}

    def outage(self, breaks: Mapping[str, int]) -> Outage:
        pieces = Pieces(self.equipment, breaks)
        weight = pieces.own_sums(self.equipment.weight_before)
        courses = (self._course(pieces, order, weight) for order in self._orders(pieces, weight))
        return self._outage(pieces, min(courses, key=lambda course: course.waiting))

    def _orders(self, pieces: Pieces, weight: list[float]) -> Iterator[Sequence[int]]:
        """The best on a radial feeder; with ties or generators, some rivals to be tried."""
        usual = usual_order(pieces, weight)
        if not pieces.reachable or len(usual) == 1 or sum(map(len, pieces.repairs)) <= self._crews:
            yield usual
            return
        dark = self._dark_weight(pieces)
        rest = usual_order(pieces, dark)
        rivals = [nearest_supply_order(pieces, dark, False)] if pieces.ties else []
        if len(usual) > _MOST_FAULTS_FOR_RIVAL_ORDERS:
            yield list(dict.fromkeys((rivals[0] if rivals else []) + rest))
            return
        rivals += [nearest_supply_order(pieces, dark, True)] if pieces.generators else []
        yield from dict.fromkeys(tuple(dict.fromkeys(first + rest)) for first in ([], usual, *rivals))

    def _dark_weight(self, pieces: Pieces) -> list[float]:
        """By piece, what switching alone does not bring back."""
        weight = self.equipment.weight.copy()
        for spell in self._switching(pieces, [math.inf] * len(pieces.repairs)).spells:
            weight[spell.pickup.loads] = 0.0
        return pieces.own_sums([0.0, *weight.cumsum().tolist()])

    def _switching(self, pieces: Pieces, cleared_at: list[float]) -> Switching:
        return Switching(pieces, cleared_at, self._switching_hours, self._island, self._lent_kw)

    def _island(self, outline: Outline) -> Island:
        if outline not in self._islands:
            if len(self._islands) >= _ISLANDS_KEPT:
                self._islands.clear()
            self._islands[outline] = Island(self.equipment, outline)
        return self._islands[outline]

    def _course(self, pieces: Pieces, order: Sequence[int], weight: list[float]) -> _Course:
        finished, start = finishing_hours(pieces, order, self._crews), self._switching_hours
        switching = self._switching(pieces, list(map(max, finished)))
        dark = zip(weight, switching.back_at, strict=True)
        waiting = sum([own * (back_at - start) for own, back_at in dark if start < back_at < math.inf])
        saved = sum([pickup.weight * (end - since) for pickup, since, end in switching.spells])
        return _Course(waiting - saved, finished, switching)

    def _outage(self, pieces: Pieces, course: _Course) -> Outage:
        tree, equipment, start = self.tree, self.equipment, self._switching_hours
        hours = np.zeros(len(tree.loads))
        for top, until in sorted(self._tripped_until(pieces, course).items(), key=lambda item: item[1]):
            hours[tree.loads_beyond(top)] = until
        for top, back_at in zip(pieces.tops, course.switching.back_at, strict=True):
            if start < back_at < math.inf:
                hours[tree.loads_beyond(top)] = back_at
        generator_kwh: dict[str, float] = {}
        last_dark = 0.0
        for pickup, since, end in course.switching.spells:
            hours[pickup.loads] -= end - since
            last_dark = last_dark if pickup.is_whole else max(last_dark, end)
            for at, kw in pickup.output_kw:
                name = equipment.generators[at].name
                generator_kwh[name] = generator_kwh.get(name, 0.0) + kw * (end - since)
        hours = hours.round(9)
        backed = equipment.backed_loads
        backup_kwh = {tree.loads[at].name: float(hours[at] * tree.total_kw[at]) for at in backed.tolist()}
        hours[backed] = 0.0
        last_dark = max(last_dark, float(hours.max(initial=0.0)))
        return Outage(hours, last_dark, sum(map(len, pieces.repairs)), generator_kwh, backup_kwh)

    def _tripped_until(self, pieces: Pieces, course: _Course) -> dict[int, float]:
        """By the top of what a protective device cuts off: the switching time, or an earlier last repair."""
        until: dict[int, float] = {}
        for repairs, finished in zip(pieces.repairs, course.finished, strict=True):
            for (_, line), hour in zip(repairs, finished, strict=True):
                effect = self.equipment.effect_of(line)
                for top in effect.tripped if effect else ():
                    until[top] = max(until.get(top, 0.0), min(hour, self._switching_hours))
        return until
