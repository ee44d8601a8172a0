"""Who is on while some lines are down.

Most of the feeder stays on its usual supply, and the rules have only to be checked there. Each island, and each branch
that then breaks a limit, goes to the operator as an area of its own. The same areas come up in storm after storm.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Design, Operation, Scenario
from dss_ordgdp.grid.arrays import NONE, Mask
from dss_ordgdp.operation.state import State, loop_flows_kw, settled, to_operation

from .equipment import Equipment, Fault
from .feeder_model import Controls
from .pickups import Outline, Pickup, Pickups
from .pieces import Island, Pieces


class Service(NamedTuple):
    dark: Mask  # by load: not served by the feeder
    loss: float  # their weight
    is_anyone_out: bool  # with no backup
    output_kw: dict[str, float]  # by generator
    pickups: tuple[Pickup, ...] = ()


class Stage:
    """One set of faults. Its service is found only when asked for, since its least loss often settles the matter."""

    def __init__(self, restoration: "Restoration", faults: frozenset[Fault]) -> None:
        self.restoration, self.pieces = restoration, Pieces(restoration.equipment, faults)
        self.least_loss = sum(self.pieces.weight[1:]) - sum([island.weight for island in self.pieces.islands])

    @cached_property
    def service(self) -> Service:
        return self.restoration.service(self.pieces)


class Restoration:
    def __init__(self, pickups: Pickups, controls: Controls, design: Design) -> None:
        self._is_fed, self.problem, self.design = pickups.model.is_fed, controls.problem, design
        self.equipment = Equipment(pickups.model, controls, design)
        self.stage = lru_cache(pickups.most_kept)(partial(Stage, self))
        self._pickup = lru_cache(pickups.most_kept)(partial(pickups.best, self.equipment))

    def stage_of(self, lines: Iterable[str]) -> Stage:
        return self.stage(frozenset(map(self.equipment.fault_of, lines)))

    def service(self, pieces: Pieces) -> Service:
        equipment, output_kw = self.equipment, dict[str, float]()
        dark = pieces.cut_off()[equipment.load_zone]
        by_island = {
            island: pickup
            for island in pieces.islands
            if not island.lenders & pieces.unsettled
            and (pickup := self._pickup(Outline(island.parts, island.ties, pieces.down_loops)))
        }
        draws_kw = tuple([draw for pickup in by_island.values() for draw in pickup.draws_kw])
        if strained := equipment.usual.strained(self._is_fed > dark, draws_kw):
            lost_load = {equipment.branch_of[top] for top in pieces.bottoms[0]}
            strained &= lost_load.union(*(island.lenders for island in by_island))
        pickups = list[Pickup]()
        for outline, islands in self._areas(pieces, pieces.unsettled | strained):
            pickups += filter(None, [self._pickup(outline)])
            by_island = {island: pickup for island, pickup in by_island.items() if island not in islands}
        pickups += by_island.values()
        for pickup in pickups:
            dark[pickup.loads] = ~pickup.state.served
            output_kw |= pickup.output_kw
        return self.service_with(dark, output_kw, tuple(pickups))

    def service_with(
        self, dark: Mask, output_kw: dict[str, float], pickups: tuple[Pickup, ...] = ()
    ) -> Service:
        dark = dark & self._is_fed
        is_anyone_out = bool((dark > self.equipment.backed).any())
        return Service(dark, float(self.equipment.weight @ dark), is_anyone_out, output_kw, pickups)

    def _areas(self, pieces: Pieces, unsettled: set[int]) -> Iterator[tuple[Outline, list[Island]]]:
        """Each of these branches with the islands that it can feed, their other lenders, and so on."""
        waiting = unsettled - {NONE}
        while waiting:
            branches, islands = {min(waiting)}, list[Island]()
            while more := [i for i in pieces.islands if i.lenders & branches and i not in islands]:
                islands += more
                branches.update(*(island.lenders for island in more))
            waiting -= branches
            outline = Outline(
                tuple(sorted(part for island in islands for part in island.parts)),
                tuple(sorted(tie for island in islands for tie in island.ties)),
                pieces.down_loops,
                tuple(sorted(branches)),
                tuple(top for top in pieces.bottoms[0] if self.equipment.branch_of[top] in branches),
            )
            yield outline, islands

    def operation(self, lines: Collection[str]) -> Operation:
        """The switching and dispatch while `lines` are down, as the verifier and the AC check take them."""
        equipment, layout, usual = self.equipment, self.equipment.layout, self.equipment.usual
        stage, damage = self.stage_of(lines), layout.damage(Scenario("", tuple(lines), tuple(lines)))
        bought, pickups = equipment.choice.bought, stage.service.pickups
        standing = layout.standing(bought, damage)
        is_dead = np.isin(equipment.zone_of, list(stage.pieces.dead))
        closed = equipment.closed & standing & ~is_dead[layout.ends].any(axis=1)
        as_usual = self._is_fed > stage.pieces.cut_off()[equipment.load_zone]
        flow_kw = usual.flows_kw(as_usual, tuple(draw for pickup in pickups for draw in pickup.draws_kw))
        output_kw = np.zeros_like(equipment.capacity_kw)
        for pickup in pickups:
            closed[pickup.edges], flow_kw[pickup.edges] = pickup.state.closed, pickup.state.flow_kw
            output_kw[pickup.units] = pickup.state.output_kw[1:]
        flow_kw[~closed], served = 0.0, self._is_fed > stage.service.dark
        # The grid gives whatever leaves its buses.
        leaving_kw = usual.demand_kw(served)
        np.add.at(leaving_kw, layout.tail, flow_kw)
        np.subtract.at(leaving_kw, layout.head, flow_kw)
        nodes, first = np.unique(usual.grid_nodes, return_index=True)
        output_kw.flat[np.flatnonzero(np.isinf(layout.firm_kw))[first]] = leaving_kw.flat[nodes]
        served |= layout.load_total_kw == 0
        state = State(closed, served, output_kw, True, loop_flows_kw(layout, closed, flow_kw))
        return to_operation(layout, bought, damage, settled(layout, bought, standing, state))
