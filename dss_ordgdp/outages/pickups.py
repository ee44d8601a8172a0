"""What the operator keeps on in one area: the optimiser's own switching and shedding, asked for customers."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dss_ordgdp.formulation.layout import Damage
from dss_ordgdp.grid import PickupCheck, Restriction, per_phase
from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask
from dss_ordgdp.operation.area import Area
from dss_ordgdp.operation.constructive import serve, ways_to_switch
from dss_ordgdp.operation.shedding import FEW_CHOICES, Wants
from dss_ordgdp.operation.state import State

from .equipment import NO_DAMAGE, Equipment
from .feeder_model import FeederModel
from .pieces import Part, zones_of
from .usual_supply import Draws

_FEW_SUPPLIES = 3
_TRIFLE = 1e-6  # of a customer: what a load with none is worth
_KEPT_EDGES = 2_000_000  # in all the areas, or all the stages, that are remembered


class Outline(NamedTuple):
    """An area: some islands and, where their limits are at stake too, some branches."""

    parts: tuple[Part, ...]
    ties: tuple[int, ...]
    down_loops: tuple[int, ...]
    branches: tuple[int, ...] = ()
    cuts: tuple[int, ...] = ()  # the tops of what those branches have lost


class Pickup(NamedTuple):
    """`state` goes by the area's own edges, loads and units."""

    edges: Indices
    loads: Indices
    units: Indices
    state: State
    output_kw: dict[str, float]  # by generator
    draws_kw: Draws
    supplies: tuple[str, ...]  # the ties and generators in use
    picked: Indices  # the loads that are on thanks to those
    offered: Indices  # and those that would be, but for the AC check


class Pickups:
    """Remembered by what is in the area, so that designs which are alike there share the work."""

    def __init__(self, model: FeederModel, checks: Sequence[PickupCheck]) -> None:
        self.model, self.checks, self._kept_edges = model, checks, 0
        self.most_kept = 100 + _KEPT_EDGES // (100 + len(model.operator.layout.edges))
        self._known: dict[tuple[object, ...], Pickup | None] = {}

    def best(self, equipment: Equipment, outline: Outline) -> Pickup | None:
        """None if no way was found to keep every limit."""
        layout, usual = equipment.layout, equipment.usual
        buses = islanded = zones_of(equipment, outline.parts)[equipment.zone_of]
        if outline.branches:
            cut_off = zones_of(equipment, [(top, ()) for top in outline.cuts])[equipment.zone_of]
            buses = islanded | (usual.branch[:, None] == outline.branches).any(axis=1) & ~cut_off
        edges = equipment.closed & (buses | usual.is_grid)[layout.ends].all(axis=1)
        edges &= buses[layout.tail] | buses[layout.head]
        links = [link for top, _ in outline.parts if (link := equipment.link[top]) != NONE]
        edges[[*links, *outline.down_loops]], edges[list(outline.ties)] = False, True
        backed = equipment.backed & buses[layout.load_bus]
        marks = [buses, islanded, edges, equipment.switchable & edges, backed]
        sizes_kw = equipment.capacity_kw[buses[layout.unit_node[:, 0] // 3]]
        key = layout, np.packbits(np.concatenate(marks)).tobytes(), sizes_kw.tobytes()
        if key not in self._known:
            if self._kept_edges > _KEPT_EDGES:
                self._known, self._kept_edges = {}, 0
            self._kept_edges += 100 + int(np.count_nonzero(edges))
            self._known[key] = _Operator(self, equipment, Area(layout, buses, edges), islanded).best()
        return self._known[key]


class _Trial(NamedTuple):
    state: State
    unchecked: State  # what would be served but for the AC check


class _Operator:
    def __init__(self, pickups: Pickups, equipment: Equipment, area: Area, islanded: Mask) -> None:
        self._checks, self._equipment, self._area, loads = pickups.checks, equipment, area, area.load_places
        self._islanded = islanded[equipment.layout.load_bus[loads]]
        keenness = np.where(self._islanded, 1.0, 1 + _TRIFLE)  # nobody is put out for no gain
        self._weight = keenness * equipment.weight[loads]
        self._switchable = equipment.switchable[area.edge_places]
        self._capacity_kw = np.vstack([np.full(3, math.inf), equipment.capacity_kw[area.unit_places]])
        choices = int(self._switchable.sum() + area.can_shed.sum()) if area.has_zones else len(loads)
        self._wants = Wants(
            keenness * np.maximum(equipment.worth[loads], _TRIFLE),
            (pickups.model.first & ~equipment.backed)[loads],
            lambda served: not self._weight[~served].any(),
            exhaustive=choices <= FEW_CHOICES,
        )
        self._tried: set[bytes] = set()

    def best(self) -> Pickup | None:
        best, most = None, -1.0
        for trial in self._trials():
            if trial.state.met and (weight := float(self._weight @ trial.state.served)) > most:
                best, most = trial, weight
                if self._wants.is_enough(trial.state.served):
                    break
        return best and self._pickup(best)

    def _trials(self) -> Iterator[_Trial]:
        area = self._area
        for idle_ties, idle_units in self._left_idle():
            standing, capacity_kw = np.ones(len(area.tail), bool), self._capacity_kw.copy()
            standing[idle_ties], capacity_kw[idle_units] = False, 0.0
            for closed, _ in ways_to_switch(area, standing, self._switchable):
                yield from self._served(closed, standing, capacity_kw)

    def _left_idle(self) -> Iterator[tuple[list[int], list[int]]]:
        """Ties and generators. A small area is tried without each set of them, so that having one never hurts."""
        yield [], []
        ties = np.flatnonzero(self._area.normally_open).tolist()
        units = np.flatnonzero(self._capacity_kw.any(axis=1)).tolist()[1:]
        if self._wants.exhaustive and len(ties) + len(units) <= _FEW_SUPPLIES:
            yield from ((one, other) for one in _subsets(ties) for other in _subsets(units) if one or other)
        elif len(ties) > 1:
            yield from (([tie for tie in ties if tie != used], []) for used in ties[:_FEW_SUPPLIES])

    def _served(self, closed: Mask, standing: Mask, capacity_kw: Floats) -> Iterator[_Trial]:
        """With this switching, and then with other ties for the zones that it has to leave dark."""
        area, key = self._area, closed.tobytes() + capacity_kw.tobytes()
        has_grid, has_generators = not area.ends[closed].all(), capacity_kw[1:].any()
        if key in self._tried or not (has_grid or has_generators):
            return
        self._tried.add(key)
        yield (trial := self._trial(closed, capacity_kw, self._wants))
        if has_grid and has_generators:
            yield self._trial(closed, capacity_kw, replace(self._wants, beside_grid=True))
        opened = closed & ~trial.state.closed
        if area.has_zones and opened.any() and (standing & ~closed & area.normally_open).any():
            left = standing & ~opened
            yield from self._served(next(ways_to_switch(area, left, self._switchable))[0], left, capacity_kw)

    def _trial(self, closed: Mask, capacity_kw: Floats, wants: Wants) -> _Trial:
        area, choice = self._area, self._equipment.choice
        state = unchecked = serve(area, choice, NO_DAMAGE, closed, capacity_kw, wants)
        if self._checks and (limits := self._ac_limits(unchecked)):
            state = serve(area, choice, Damage("", (), {}, limits), closed, capacity_kw, wants)
        return _Trial(state, unchecked)

    def _pickup(self, trial: _Trial) -> Pickup:
        area, layout, state = self._area, self._equipment.layout, trial.state
        assert state.flow_kw is not None
        outputs_kw = zip(area.unit_places.tolist(), state.output_kw[1:].sum(axis=1).tolist(), strict=True)
        edges, ends = np.nonzero((area.ends == 0) & state.closed[:, None])
        drawn_kw = state.flow_kw[edges] * (1 - 2 * ends[:, None])
        lenders = layout.ends[area.edge_places[edges], ends].tolist()
        return Pickup(
            *(area.edge_places, area.load_places, area.unit_places, state),
            {layout.unit_names[unit]: kw for unit, kw in outputs_kw},
            tuple(zip(lenders, map(per_phase, drawn_kw.tolist()), strict=True)),
            self._supplies(trial.unchecked),
            *(area.load_places[self._islanded & found.served] for found in trial),
        )

    def _supplies(self, state: State) -> tuple[str, ...]:
        area, equipment = self._area, self._equipment
        ties = area.edge_places[state.closed & area.normally_open].tolist()
        units = area.unit_places[state.output_kw[1:].any(axis=1)].tolist()
        return (
            *(equipment.layout.edges[tie].name for tie in ties),
            *(f"{equipment.layout.unit_names[u]} of {equipment.capacity_kw[u].sum():g} kW" for u in units),
        )

    def _ac_limits(self, state: State) -> tuple[Restriction, ...]:
        """Supplies carry no more than they could in the most like case that had an AC check."""
        area, supplies = self._area, self._supplies(state)
        relevant = [check for check in self._checks if set(check.supplies) <= set(supplies)]
        if all(check.most_kw is None for check in relevant):
            return ()
        load_kw = area.load_total_kw.tolist()
        islanded_kw = {name: load_kw[at] for name, at in area.load_index.items() if self._islanded[at]}
        offered = {name for name in islanded_kw if state.served[area.load_index[name]]}
        relevant.sort(key=lambda check: -len(offered.symmetric_difference(check.loads)))
        nearest = {check.supplies: check for check in relevant}

        def at_most(kw: float, loads: Collection[str]) -> Restriction:
            return Restriction(kw, served=tuple(item for item in islanded_kw.items() if item[0] in loads))

        limits = []
        for check in [nearest[supplies]] if supplies in nearest else nearest.values():
            carried = set(check.loads)
            if check.most_kw is not None:
                limits.append(at_most(check.most_kw, islanded_kw if check.supplies == supplies else carried))
            if check.kept:  # what it did without stays off, and in that very case nothing takes its place
                limits.append(
                    at_most(0.0, set(islanded_kw if offered == carried else carried) - set(check.kept))
                )
        return tuple(limits)


def _subsets(items: list[int]) -> Iterator[list[int]]:
    return (list(subset) for count in range(len(items) + 1) for subset in combinations(items, count))
