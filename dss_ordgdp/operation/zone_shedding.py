"""Bringing one way of switching within the limits when load can be dropped only zone by zone."""

from dataclasses import replace
from functools import partial

import numpy as np

from dss_ordgdp.formulation.layout import Choice, Damage, Layout
from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, ZoneTree

from .linear_supply import LinearSupply
from .shedding import FEW_CHOICES, Wants, best_set, choose_loads
from .state import State

_ROUNDS = 10


def shed_zones(
    layout: Layout, choice: Choice, damage: Damage, closed: Mask, capacity_kw: Floats, wants: Wants
) -> State:
    """Opens devices, and stops generators that cannot carry their own zone, until every live load can be served.

    Each round starts afresh, so that a generator in a part that was cut off may run an island of its own.
    """
    switchable, backed = layout.switchable(choice.bought), layout.backed_up(choice.bought)
    optional = layout.can_shed | backed | (layout.load_total_kw == 0)
    for rounds_left in reversed(range(_ROUNDS)):
        island = layout.bus_labels(closed)
        leaders = _leaders(layout, island, capacity_kw)
        in_step_kw = _in_step(layout, closed, leaders, capacity_kw)
        supply = LinearSupply(layout, choice, closed, in_step_kw, beside_grid=wants.beside_grid)
        zones = _Zones(layout, closed, switchable, leaders, supply.loads, optional, backed)
        state = supply.within_limits(damage, partial(zones.choose, wants))
        stranded = (
            np.isin(island, island[layout.unit_node[leaders, 0] // 3])[layout.load_bus]
            & ~state.served
            & ~optional
        )
        if (state.met and not stranded.any()) or not rounds_left:
            break
        if not zones.dropped.any():  # it is a lack of phases, or a limit that no choice of zones keeps
            zones.drop(stranded if stranded.any() else np.ones_like(stranded))
        opened, stopped = zones.actions()
        if not (opened.any() or stopped.any()):
            break
        closed, capacity_kw = closed & ~opened, np.where(stopped[:, None], 0.0, capacity_kw)
    return replace(state, met=state.met and not stranded.any(), rough=False)


def _leaders(layout: Layout, island: Indices, capacity_kw: Floats) -> Indices:
    """The unit that holds up each island: the grid, or else the one with most phases and then the largest."""
    order = np.lexsort(
        (-capacity_kw.sum(axis=1), -(capacity_kw > 0).sum(axis=1), np.isfinite(capacity_kw).all(axis=1))
    )
    order = order[capacity_kw[order].any(axis=1)]
    return order[np.unique(island[layout.unit_node[order, 0] // 3], return_index=True)[1]]


def _in_step(layout: Layout, closed: Mask, leaders: Indices, capacity_kw: Floats) -> Floats:
    """Nothing from a generator on a phase that its island's leader does not reach: the two would not be in step."""
    piece = layout.node_labels(closed)[layout.unit_node]
    return np.where(
        np.isin(piece, piece[leaders][capacity_kw[leaders] > 0]) | np.isinf(capacity_kw), capacity_kw, 0.0
    )


class _Zones(ZoneTree):
    """The zones of each island, under its leader's."""

    def __init__(
        self,
        layout: Layout,
        closed: Mask,
        switchable: Mask,
        leaders: Indices,
        loads: Indices,
        optional: Mask,
        backed: Mask,
    ) -> None:
        self.layout, self.loads, self.optional, self.backed = layout, loads, optional[loads], backed[loads]
        self.borders, roots = closed & switchable, layout.unit_node[leaders, 0] // 3
        super().__init__(layout.bus_labels(closed & ~switchable), layout.ends[self.borders], roots)
        self.droppable = np.arange(len(self.parent)) > 0
        self.droppable[self.of_bus[layout.grid_buses]] = False
        self.dropped = np.zeros(len(self.parent), bool)

    def _subtree_sums(self, by_load: Floats) -> Floats:
        """Along the last axis, for each zone with all that hangs from it."""
        zone, count = self.of_bus[self.layout.load_bus[self.loads]] + 1, len(self.past) + 1
        own = [np.bincount(zone, row, count) for row in np.atleast_2d(by_load)]
        running = np.reshape(own, (*by_load.shape[:-1], count)).cumsum(axis=-1)
        return running[..., self.past] - running[..., :-1]

    def choose(self, wants: Wants, rows: Floats, limits: Floats) -> Mask:
        """Drops the zones that give most relief for the load lost, and then what else may be shed."""
        layout, zone = self.layout, self.of_bus[self.layout.load_bus[self.loads]]
        kw, critical = wants.worth[self.loads], wants.first[self.loads]
        worth = wants.value[self.loads] * ~self.backed
        self.dropped[:] = False
        if wants.exhaustive and (on := self._best(zone, worth, rows, limits)) is not None:
            return on
        while True:
            on = ~self.dropped[zone]
            excess = rows @ (on & ~self.optional) - limits - layout.tolerance_kw / 2
            breach = np.maximum(excess, 0).sum()
            after = np.maximum(excess[:, None] - self._subtree_sums(rows * (on & ~self.optional)), 0).sum(
                axis=0
            )
            merit = self.droppable * (breach - after) / (self._subtree_sums(worth * on) + 1e-9)
            if breach <= 0 or merit.max() <= 1e-12:
                break
            best = int(merit.argmax())
            self.dropped[best : self.past[best]] = True
        free, room = on & self.optional, limits - rows @ (on & ~self.optional)
        on[free] = choose_loads(
            rows[:, free], room, kw[free], (critical & ~self.backed)[free], layout.tolerance_kw / 2
        )
        return on

    def _best(self, zone: Indices, worth: Floats, rows: Floats, limits: Floats) -> Mask | None:
        """Of all sets of zones and of the loads that can be shed, if they are few."""
        zones, alone = np.flatnonzero(self.droppable), np.flatnonzero(self.optional)
        if (count := len(zones) + len(alone)) > FEW_CHOICES:
            return None
        item_of_zone = np.full(len(self.parent), NONE)
        item_of_zone[zones] = np.arange(len(zones))
        item = item_of_zone[zone]
        needs = np.concatenate([item_of_zone[self.parent[zones]], item[alone]])
        item[alone] = len(zones) + np.arange(len(alone))
        has_load = item[:, None] == np.arange(count)
        room = limits + self.layout.tolerance_kw / 2 - rows @ (item == NONE)
        if (chosen := best_set(rows @ has_load, room, worth @ has_load, needs)) is None:
            return None
        self.dropped[zones] = ~chosen[: len(zones)]
        return np.append(chosen, True)[item]

    def drop(self, loads: Mask) -> None:
        """The zones of these loads of the network, or for a substation's own zone, those that hang from it."""
        zones = np.unique(self.of_bus[self.layout.load_bus[loads]])
        for zone in zones[zones > 0].tolist():
            self.dropped[zone : self.past[zone]] = True
        if (self.dropped & ~self.droppable).any() and len(zones) == 1:
            self.dropped[:] = False  # nothing that can be opened would help
        self.dropped &= self.droppable

    def actions(self) -> tuple[Mask, Mask]:
        """The edges to open around what is dropped, and the units to stop since their own zones are too much."""
        layout, failed = self.layout, self.dropped & (self.parent == 0)
        tail, head = self.of_bus[layout.tail], self.of_bus[layout.head]
        opened = self.borders & ((self.dropped[tail] != self.dropped[head]) | (failed[tail] != failed[head]))
        return opened, failed[self.of_bus[layout.unit_node[:, 0] // 3]]
