"""Who supplies whom in one case. Supply is per phase, so a node here is one phase of one bus."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dss_ordgdp.formulation.rules import Shares
from dss_ordgdp.grid import Design, Operation, PerPhase, Phases, Problem, Scenario, Site
from dss_ordgdp.grid.arrays import NetworkArrays
from dss_ordgdp.grid.substations import substations


@dataclass(frozen=True)
class Case:
    """A design in one storm, under one operating plan. Storms that leave the same state are the same case."""

    design: Design
    out: tuple[str, ...] = ()
    operation: Operation = Operation("")

    @property
    def scenario(self) -> Scenario:
        return Scenario("", self.out, self.out)


@dataclass(frozen=True)
class Unit:
    """A generator that can be dispatched: a site that is bought, or existing firm generation."""

    name: str
    bus: str
    size_kw: PerPhase  # less any reserve
    largest_kw: PerPhase  # the size that could be bought
    site: Site | None = None

    @property
    def cost_per_kw(self) -> float:
        return self.site.least_cost_per_kw if self.site else 0.0

    def cost_to_grow(self, size_kw: PerPhase) -> float:
        if self.site is None or not self.site.units:
            return self.cost_per_kw * sum(np.subtract(size_kw, self.size_kw).clip(min=0).tolist())
        larger, present = (self.site.size_cost(self.site.size_for(kw)) for kw in (size_kw, self.size_kw))
        return max(0.0, larger - present)

    @property
    def phases(self) -> Phases:
        return tuple(phase for phase in range(3) if self.largest_kw[phase] > 0)


class Wiring(NetworkArrays):
    """The whole network with its candidate lines, as OpenDSS sees it: nothing is merged."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        bus_index = {bus.name: position for position, bus in enumerate(network.buses)}
        super().__init__(bus_index, list(problem.edge.values()), network.loads)
        self.problem = problem
        self._last_served: tuple[Operation | None, np.ndarray] = None, np.zeros(0, bool)
        self.grounded = np.array([bus.grounded for bus in network.buses], bool)
        self.has_core = np.array([edge.kind in ("transformer", "regulator") for edge in self.edges], bool)
        self.load_kvar = np.array([sum(load.kvar) for load in network.loads], float)
        self.has_no_length = np.array([edge.miles == 0 for edge in self.edges], bool)

    @cached_property
    def shares(self) -> Shares:
        return Shares(self, self.problem.criteria)

    @cached_property
    def in_substation(self) -> np.ndarray:
        """By bus."""
        network = self.problem.network
        return np.isin(
            range(self.bus_count), [self.bus_index[b] for b in substations(network, network.edges, ())[0]]
        )

    def feeder_labels(self, edges: np.ndarray) -> np.ndarray:
        """Equal for the buses that `edges` join outside the substations."""
        return self.bus_labels(edges & ~self.in_substation[self.ends].any(axis=1))

    def in_service(self, case: Case) -> np.ndarray:
        """By edge."""
        exists = np.arange(len(self.edges)) < len(self.problem.network.edges)
        exists |= self.edges_among(case.design.new_lines)
        closed, opened = self.edges_among(case.operation.closed), self.edges_among(case.operation.opened)
        return exists & np.where(self.normally_open, closed, ~opened) & ~self.edges_among(case.out)

    def edges_among(self, names: Iterable[str]) -> np.ndarray:
        marked = np.zeros(len(self.edges), bool)
        marked[[self.edge_index[name] for name in names if name in self.edge_index]] = True
        return marked

    def served(self, operation: Operation) -> np.ndarray:
        """By the feeder."""
        if operation is not self._last_served[0]:
            off = self.loads_among(operation.shed) | self.loads_among(operation.on_backup)
            self._last_served = operation, (self.load_total_kw > 0) & ~off
        return self._last_served[1].copy()

    def loads_among(self, names: Iterable[str]) -> np.ndarray:
        marked = np.zeros(len(self.load_names), bool)
        marked[[self.load_index[name] for name in names]] = True
        return marked

    def units(self, design: Design) -> dict[str, Unit]:
        firm = (s for s in self.problem.network.sources if s.firm and s.kind != "grid")
        units = {s.name: Unit(s.name, s.bus, s.capacity_kw, s.capacity_kw) for s in firm}
        for site in self.problem.options.sites:
            if site.name in design.generator_kw:
                size_kw, largest_kw = map(site.usable_kw, (design.generator_kw[site.name], site.largest_kw))
                units[site.name] = Unit(site.name, site.bus, size_kw, largest_kw, site)
        return units


class Supply:
    """A piece is a set of connected nodes. An island is a set of buses, connected on any phase.

    One unit holds the voltage of each piece that has load and no grid, since two would fight: `lead` if it
    can, and else the largest. With `every_phase` it also brings up its phases that have no load, and `lead` those
    that it has yet to grow on.
    """

    def __init__(self, wiring: Wiring, case: Case, lead: str = "", every_phase: bool = False) -> None:
        self.wiring, self.units = wiring, wiring.units(case.design)
        self.closed = wiring.in_service(case)
        self.arcs = self.closed[wiring.arc_edge]
        self.piece = wiring.node_labels(self.closed)
        self.island = wiring.bus_labels(self.closed)
        self.grid_nodes = {
            (source.name, phase): wiring.node(source.bus, phase)
            for source in wiring.problem.network.sources
            if source.kind == "grid"
            for phase in range(3)
            if source.capacity_kw[phase] > 0
        }
        self.on_grid = self.connected_to(self.grid_nodes.values())
        self.on_backup = wiring.loads_among(case.operation.on_backup)
        self.forming_nodes = self._forming_nodes(wiring.served(case.operation), lead, every_phase)
        self.live = self.on_grid | self.connected_to(self.forming_nodes.values())

    def connected_to(self, nodes: Iterable[int]) -> np.ndarray:
        """Marks every node in the same piece as any of these."""
        joined = np.zeros(self.wiring.node_count, bool)
        joined[self.piece[list(nodes)]] = True
        return joined[self.piece]

    def _forming_nodes(self, served: np.ndarray, lead: str, every_phase: bool) -> dict[tuple[str, int], int]:
        wiring = self.wiring
        loaded = set(self.piece[wiring.load_node[served][wiring.load_kw[served] > 0]].tolist())
        whole = every_phase or wiring.problem.has_zones  # under the field rules a generator is one machine
        chosen: dict[int, tuple[tuple[str, int], int]] = {}
        for unit in sorted(self.units.values(), key=lambda unit: (unit.name != lead, -sum(unit.size_kw))):
            size_kw = unit.largest_kw if every_phase and unit.name == lead else unit.size_kw
            nodes = {phase: wiring.node(unit.bus, phase) for phase in range(3) if size_kw[phase] > 0}
            needed = any(self.piece[node] in loaded for node in nodes.values())
            for phase, node in nodes.items():
                if not self.on_grid[node] and (self.piece[node] in loaded or (whole and needed)):
                    chosen.setdefault(self.piece[node], ((unit.name, phase), node))
        return dict(chosen.values())

    def mixed_supplies(
        self, forming_nodes: Mapping[tuple[str, int], int], served: np.ndarray
    ) -> Iterator[tuple[str, str, list[str]]]:
        """Each served load and live transformer whose phases have several supplies, with its bus and those."""
        if not forming_nodes:
            return
        wiring, names = self.wiring, ["", "the grid", *self.units]
        of_piece = np.zeros(wiring.node_count, int)
        for (unit, _), node in forming_nodes.items():
            of_piece[self.piece[node]] = names.index(unit)
        of_node = np.where(self.on_grid, 1, of_piece[self.piece]).reshape(-1, 3)

        def mixed(supplies: np.ndarray) -> Iterator[tuple[int, list[str]]]:
            several = ((supplies > 0) & (supplies != supplies.max(axis=1, keepdims=True))).any(axis=1)
            for row in np.flatnonzero(several).tolist():
                yield row, [names[supply] for supply in sorted(set(supplies[row]) - {0})]

        coupled = wiring.has_phase & (self.closed & wiring.has_core)[:, None]
        for edge, supplies in mixed(of_node[wiring.tail] * coupled):
            yield wiring.edges[edge].name, wiring.edges[edge].from_bus, supplies
        for load, supplies in mixed(of_node[wiring.load_bus] * (wiring.load_kw > 0) * served[:, None]):
            yield f"load.{wiring.load_names[load]}", wiring.problem.network.loads[load].bus, supplies

    def island_of(self, bus: str) -> int:
        return int(self.island[self.wiring.bus_index[bus]])

    def is_live(self, bus: str) -> bool:
        return bus in self.wiring.bus_index and bool(self.live_phases(bus))

    def live_phases(self, bus: str) -> Phases:
        return tuple(phase for phase in range(3) if self.live[self.wiring.node(bus, phase)])

    @cached_property
    def reachable(self) -> np.ndarray:
        """For each load, whether the feeder supplies it on all its phases."""
        needed = self.wiring.load_kw > 0
        return (self.live[self.wiring.load_node] | ~needed).all(axis=1) & needed.any(axis=1) & ~self.on_backup

    @cached_property
    def exposed(self) -> np.ndarray:
        """For each load, whether any phase of its island is live."""
        return np.isin(self.island[self.wiring.load_bus], self.island[np.flatnonzero(self.live) // 3])
