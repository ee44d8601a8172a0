"""From an operating plan to the settings that OpenDSS needs to simulate it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dss_ordgdp.grid import NO_POWER, PerPhase, per_phase
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.opendss.simulation.new_elements import following_legs
from dss_ordgdp.opendss.simulation.storm_state import Leg, StormState

from .supply import Case, Supply


def plain_state(baseline: Baseline, case: Case, supply: Supply) -> StormState:
    """The plan as the optimiser gave it, with every regulator and capacitor left to its own control."""
    problem, operation, out = supply.wiring.problem, case.operation, set(case.out)
    exists = problem.network.edge.keys() & (out | operation.opened | operation.closed)
    exists |= case.design.new_lines
    ties = {name for name in exists if problem.edge[name].normally_open}
    unserved = ~supply.wiring.served(operation) & (supply.wiring.load_total_kw > 0) & ~supply.on_backup
    whole_lines = operation.opened - out - {line for line, _ in operation.open_devices}
    kvar_per_kw = _kvar_per_kw(supply, ~unserved & ~supply.on_backup)
    return StormState(
        damaged=tuple(sorted(out & (exists if problem.has_zones else exists - ties))),
        opened=tuple(sorted(whole_lines & (exists - ties))),
        open_devices=tuple(sorted(operation.open_devices)),
        on_backup=tuple(sorted(operation.on_backup)),
        closed=tuple(sorted((operation.closed - out) & ties)),
        earthed=tuple(_floating(baseline, supply)),
        loads_shed=supply.wiring.loads_named(unserved & supply.reachable),
        loads_dropped=supply.wiring.loads_named(unserved & ~supply.reachable & supply.exposed),
        sources_off=tuple(_sources_off(baseline, supply)),
        legs=tuple(_legs(baseline, supply, operation.dispatch_kw, kvar_per_kw)),
        set_points_pu={unit: 1.0 for unit, _ in supply.forming_nodes},
    )


def _floating(baseline: Baseline, supply: Supply) -> Iterator[tuple[str, int]]:
    """A node of each dead piece that no load earths. With a switch in it, its equations are singular."""
    wiring, buses = supply.wiring, supply.wiring.problem.network.buses
    to_earth = ((wiring.load_kw > 0).sum(axis=1) == 1) & wiring.grounded[wiring.load_bus]
    to_earth &= ~(supply.exposed | supply.on_backup)  # those are taken off the feeder
    earthed = supply.live | supply.connected_to(wiring.load_node[to_earth][wiring.load_kw[to_earth] > 0])
    nodes = wiring.arc_tail[supply.arcs & wiring.has_no_length[wiring.arc_edge] & ~earthed[wiring.arc_tail]]
    for node in nodes[np.unique(supply.piece[nodes], return_index=True)[1]]:
        bus = buses[node // 3]
        numbers = [number for number, phase in baseline.phase_of_nodes(bus).items() if phase == node % 3]
        yield from ((bus.name, number) for number in numbers[:1] if baseline.node(bus.name, number))


def _sources_off(baseline: Baseline, supply: Supply) -> Iterator[str]:
    """Generation that is not firm may not hold up an island, and firm units are simulated leg by leg."""
    wiring, network = supply.wiring, supply.wiring.problem.network
    capacity_kw = {source.name: source.capacity_kw for source in network.sources}
    for name, bus in baseline.injectors.items():
        if bus in network.bus:
            own = [phase for phase, kw in enumerate(capacity_kw.get(name, NO_POWER)) if kw > 0]
            nodes = [wiring.node(bus, phase) for phase in own or network.bus[bus].phases]
            if name in supply.units or not supply.on_grid[nodes].all():
                yield name


def _kvar_per_kw(supply: Supply, served: np.ndarray) -> np.ndarray:
    """Of the load in each island."""
    islands, count = supply.island[supply.wiring.load_bus], len(supply.island)
    kvar = np.bincount(islands, served * supply.wiring.load_kvar, count)
    return kvar / np.maximum(np.bincount(islands, served * supply.wiring.load_total_kw, count), 1e-9)


def _legs(
    baseline: Baseline, supply: Supply, dispatch_kw: dict[str, PerPhase], kvar_per_kw: np.ndarray
) -> Iterator[Leg]:
    """A unit that follows carries its share of an island's kvar, and none beside the grid."""
    for name, unit in supply.units.items():
        bus, live = supply.wiring.problem.network.bus[unit.bus], supply.live_phases(unit.bus)
        nodes = {
            node: k for node, k in baseline.phase_of_nodes(bus).items() if k in unit.phases and k in live
        }
        following = {node: k for node, k in nodes.items() if (name, k) not in supply.forming_nodes}
        yield from (
            Leg(name, bus.name, (n,), (k,), forming=True) for n, k in nodes.items() if n not in following
        )
        output_kw = per_phase([max(kw, 0.0) for kw in dispatch_kw.get(name, NO_POWER)])
        for leg in following_legs(name, bus, following, output_kw):
            islanded = not supply.on_grid[supply.wiring.node(bus.name, leg.phases[0])]
            kvar = leg.kw * float(kvar_per_kw[supply.island_of(bus.name)]) * islanded
            yield replace(leg, kw=round(leg.kw, 3), kvar=round(kvar, 3))
