"""Who supplies whom in one case. Supply is per phase, so a node here is one phase of one bus."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from ..grid import Design, Operation, PerPhase, Phases, Problem, Scenario, per_phase


@dataclass(frozen=True)
class Case:
    """A design in one storm, under one operating plan. Storms that leave the same state are the same case."""

    design: Design
    out: tuple[str, ...] = ()
    operation: Operation = Operation("")  # noqa: RUF009 - frozen

    @property
    def scenario(self) -> Scenario:
        return Scenario("", self.out, self.out)


@dataclass(frozen=True)
class Unit:
    """A generator that can be dispatched: a site that is bought, or existing firm generation."""

    name: str
    bus: str
    size_kw: PerPhase
    largest_kw: PerPhase  # the size that could be bought
    cost_per_kw: float = 0.0

    @property
    def phases(self) -> Phases:
        return tuple(phase for phase in range(3) if self.largest_kw[phase] > 0)


class Wiring:
    """The existing and candidate edges as arrays of arcs, one for each phase of each edge."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.buses = {bus.name: position for position, bus in enumerate(problem.network.buses)}
        self.edges = list(problem.edge.values())
        self.edge_position = {edge.name: position for position, edge in enumerate(self.edges)}
        arcs = [
            (position, phase, self.node(edge.from_bus, phase), self.node(edge.to_bus, phase))
            for position, edge in enumerate(self.edges)
            for phase in edge.phases
            if edge.from_bus != edge.to_bus
        ]
        self.edge_of, self.phase_of, self.tail, self.head = np.array(arcs, int).reshape(-1, 4).T
        self.grounded = np.array([bus.grounded for bus in problem.network.buses], bool)
        self.has_no_length = np.array([edge.miles == 0 for edge in self.edges], bool)
        self._has_phase = np.zeros((len(self.edges), 3), bool)
        self._has_phase[self.edge_of, self.phase_of] = True
        self._first_phase = np.arange(len(self.edges)), self._has_phase.argmax(axis=1)
        self._rating_kw = np.array([edge.rating_kw for edge in self.edges])
        self._may_oppose = np.array([edge.phases_may_oppose for edge in self.edges], bool)
        self._balance_limit = np.array([edge.balance_limit for edge in self.edges])
        loads = problem.network.loads
        self.load_kw = np.array([load.kw for load in loads], float).reshape(-1, 3)
        self.load_bus = np.array([self.buses[load.bus] for load in loads], int)
        self.load_nodes = 3 * self.load_bus[:, None] + np.arange(3)
        self.critical = np.array([load.critical for load in loads], bool)

    def node(self, bus: str, phase: int) -> int:
        return 3 * self.buses[bus] + phase

    def served(self, operation: Operation) -> np.ndarray:
        named = np.array([load.name not in operation.shed for load in self.problem.network.loads], bool)
        return named & self.load_kw.any(axis=1)

    def edges_breaking(self, flows_kw: np.ndarray, tolerance_kw: float) -> list[int]:
        """The edges whose flows, by phase, break their rating, the one direction or their balance."""
        carried_kw = np.where(self._has_phase, flows_kw, flows_kw[self._first_phase][:, None])
        highest_kw, lowest_kw = carried_kw.max(axis=1), carried_kw.min(axis=1)
        mean_kw = flows_kw.sum(axis=1) / np.maximum(self._has_phase.sum(axis=1), 1)
        over = np.maximum(highest_kw, -lowest_kw) > self._rating_kw + tolerance_kw
        opposed = (highest_kw > tolerance_kw) & (lowest_kw < -tolerance_kw) & ~self._may_oppose
        spread_kw = np.maximum(highest_kw - mean_kw, mean_kw - lowest_kw)
        uneven = (self._balance_limit < 1) & (spread_kw > self._balance_limit * abs(mean_kw) + tolerance_kw)
        return np.flatnonzero(over | opposed | uneven).tolist()

    def units(self, design: Design) -> dict[str, Unit]:
        existing = [
            Unit(source.name, source.bus, source.capacity_kw, source.capacity_kw)
            for source in self.problem.network.sources
            if source.firm and source.kind != "grid"
        ]
        bought = [
            Unit(
                site.name,
                site.bus,
                design.generator_kw[site.name],
                per_phase([site.max_kw if phase in site.phases else 0 for phase in range(3)]),
                site.cost_per_kw,
            )
            for site in self.problem.options.sites
            if site.name in design.generator_kw
        ]
        return {unit.name: unit for unit in (*existing, *bought)}


def graph_of(tails: np.ndarray, heads: np.ndarray, size: int) -> csr_array:
    return coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size)).tocsr()


class Supply:
    """A section is a set of connected nodes. An island is a set of buses, connected on any phase.

    One unit holds the voltage of each section that has load and no grid, since two would fight: `lead` if it
    can, and else the largest. With `every_phase` it also brings up its phases that have no load.
    """

    def __init__(self, wiring: Wiring, case: Case, lead: str = "", every_phase: bool = False) -> None:
        self.wiring, self.units = wiring, wiring.units(case.design)
        in_service = wiring.problem.in_service(case.design, case.scenario, case.operation)
        self.arcs = np.isin(wiring.edge_of, [wiring.edge_position[edge.name] for edge in in_service])
        tails, heads, buses = wiring.tail[self.arcs], wiring.head[self.arcs], len(wiring.buses)
        self.section = connected_components(graph_of(tails, heads, 3 * buses), directed=False)[1]
        self.island = connected_components(graph_of(tails // 3, heads // 3, buses), directed=False)[1]
        self.grid_nodes = {
            (source.name, phase): wiring.node(source.bus, phase)
            for source in wiring.problem.network.sources
            if source.kind == "grid"
            for phase in range(3)
            if source.capacity_kw[phase] > 0
        }
        self.on_grid = self.connected_to(self.grid_nodes.values())
        self.forming_nodes = self._forming_nodes(wiring.served(case.operation), lead, every_phase)
        self.live = self.on_grid | self.connected_to(self.forming_nodes.values())

    def connected_to(self, nodes: Iterable[int]) -> np.ndarray:
        """Marks every node in the same section as any of these."""
        return np.isin(self.section, self.section[list(nodes)])

    def _forming_nodes(self, served: np.ndarray, lead: str, every_phase: bool) -> dict[tuple[str, int], int]:
        wiring = self.wiring
        loaded = set(self.section[wiring.load_nodes[served][wiring.load_kw[served] > 0]])
        chosen: dict[int, tuple[tuple[str, int], int]] = {}
        for unit in sorted(self.units.values(), key=lambda unit: (unit.name != lead, -sum(unit.size_kw))):
            nodes = {phase: wiring.node(unit.bus, phase) for phase in range(3) if unit.size_kw[phase] > 0}
            needed = any(self.section[node] in loaded for node in nodes.values())
            for phase, node in nodes.items():
                if not self.on_grid[node] and (self.section[node] in loaded or (every_phase and needed)):
                    chosen.setdefault(self.section[node], ((unit.name, phase), node))
        return dict(chosen.values())

    def island_of(self, bus: str) -> int:
        return int(self.island[self.wiring.buses[bus]])

    def is_live(self, bus: str) -> bool:
        return bus in self.wiring.buses and bool(self.live_phases(bus))

    def live_phases(self, bus: str) -> Phases:
        return tuple(phase for phase in range(3) if self.live[self.wiring.node(bus, phase)])

    @cached_property
    def reachable(self) -> np.ndarray:
        """For each load, whether it has supply on all its phases."""
        needed = self.wiring.load_kw > 0
        return (self.live[self.wiring.load_nodes] | ~needed).all(axis=1) & needed.any(axis=1)

    @cached_property
    def exposed(self) -> np.ndarray:
        """For each load, whether any phase of its island is live."""
        return np.isin(self.island[self.wiring.load_bus], self.island[np.flatnonzero(self.live) // 3])
