"""The feeder as a multi-phase graph."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import networkx as nx

PHASE_NAMES = "abc"
Phases = tuple[int, ...]  # sorted; 0, 1, 2 are the primary's phases a, b, c
PerPhase = tuple[float, float, float]
NO_POWER: PerPhase = (0.0, 0.0, 0.0)
DUMMY_MARK = re.compile(r"[_-](open|dummy)$|^(open|dummy)[_-]")  # in the name of a bus, as in 300_open


def phase_text(phases: Phases) -> str:
    return "".join(PHASE_NAMES[phase] for phase in phases)


def per_phase(values: "list[float] | tuple[float, ...]") -> PerPhase:
    return (float(values[0]), float(values[1]), float(values[2]))


@dataclass(frozen=True)
class Bus:
    name: str
    phases: Phases = (0, 1, 2)
    kv_ln: float = 0.0  # line-to-neutral base; 0 where the input has none
    x: float | None = None
    y: float | None = None
    # The OpenDSS node that carries each of `phases`. Empty where nodes and primary phases do not match
    # one to one (split-phase and open-delta secondaries): nothing new can be connected there.
    nodes: tuple[int, ...] = ()
    grounded: bool = True  # False on an ungrounded delta system

    @property
    def is_above_600_v(self) -> bool:
        return self.kv_ln * math.sqrt(3) > 0.61


@dataclass(frozen=True)
class Device:
    """Something at one end of an edge that can open all its phases."""

    name: str  # of its control, with the class, as in `fuse.f1`; empty where it has none
    kind: Literal["switch", "fuse", "recloser", "relay"] = "switch"
    terminal: int = 0  # 1 at the edge's `from_bus`, 2 at its `to_bus`; 0 until `place_devices` has decided
    origin: Literal["model", "workbook", "assumed", "bought"] = "model"


@dataclass(frozen=True)
class Edge:
    """A line, transformer or other series element.

    Lines carry their bare name (`l5`), other OpenDSS elements their class too (`transformer.reg1a`).
    """

    name: str
    from_bus: str
    to_bus: str
    phases: Phases
    rating_kw: float = math.inf  # on each phase
    kind: Literal["line", "transformer", "regulator", "other"] = "line"
    miles: float = 0.0
    length_assumed: bool = False  # the input gives no unit, so `miles` rests on an assumed one
    underground: bool = False
    secondary: bool = False  # a service transformer, or anything behind one
    has_switch: bool = False
    normally_open: bool = False
    can_fail: bool = False  # whether drawn storms can damage it
    exposure: float = 1.0  # multiplies its failure rate, for trees or flooding
    balance_limit: float = 1.0  # β of the paper's Eq. 4; 1 means no limit
    phases_may_oppose: bool = False  # lifts Eq. 2 where the undamaged feeder already breaks it
    devices: tuple[Device, ...] = ()
    imbalance_kw: float = math.inf  # the field rules' Eq. 4: how far a phase's flow may be from the mean
    repair_hours: float | None = None  # for one break, where the model states it

    def has_device_at(self, terminal: int) -> bool:
        return any(device.terminal == terminal for device in self.devices)

    def bus_at(self, terminal: int) -> str:
        return self.from_bus if terminal == 1 else self.to_bus

    @property
    def ends(self) -> tuple[str, str]:
        """The two buses in sorted order, which parallel edges share."""
        return (self.from_bus, self.to_bus) if self.from_bus <= self.to_bus else (self.to_bus, self.from_bus)


@dataclass(frozen=True)
class Load:
    """Served whole or not at all. It needs every phase on which `kw` is above zero."""

    name: str
    bus: str
    kw: PerPhase  # never negative
    kvar: PerPhase = NO_POWER
    critical: bool = False
    can_shed: bool = False  # under the field rules, whether it can be switched off on a live bus
    customers: int | None = None  # None where it is to be estimated, as an empty class is
    customer_class: str = ""
    outage_cost_per_hour: float | None = None  # for the whole load, in place of its class's costs
    feeder: str = ""  # whose shares it counts for, if they are by feeder
    display_name: str = ""  # what the planner calls it, such as County Hospital
    service: str = ""  # the first load of its premises, where the model splits those over 120 V legs

    @property
    def phases(self) -> Phases:
        return tuple(phase for phase in range(3) if self.kw[phase] > 0)

    @property
    def total_kw(self) -> float:
        return sum(self.kw)


@dataclass(frozen=True)
class Source:
    """Existing supply, named with its OpenDSS class (`vsource.source`). Only firm supply is planned on."""

    name: str
    bus: str
    capacity_kw: PerPhase  # infinite for the grid
    kind: Literal["grid", "generator", "pv", "storage"] = "grid"
    firm: bool = True


@dataclass(frozen=True)
class Network:
    name: str
    buses: tuple[Bus, ...]
    edges: tuple[Edge, ...]
    loads: tuple[Load, ...]
    sources: tuple[Source, ...]
    # True for OpenDSS feeders: loops that run closed today may stay closed, and a path between two grid
    # sources counts as a loop. False for RDT files, whose limits apply as written.
    has_normal_day: bool = False

    @cached_property
    def bus(self) -> dict[str, Bus]:
        return {bus.name: bus for bus in self.buses}

    @cached_property
    def edge(self) -> dict[str, Edge]:
        return {edge.name: edge for edge in self.edges}

    @cached_property
    def load(self) -> dict[str, Load]:
        return {load.name: load for load in self.loads}

    def graph(self) -> nx.MultiGraph:
        """Buses and edges as a networkx multigraph, keyed by edge name, with each record as an attribute."""
        graph = nx.MultiGraph()
        graph.add_nodes_from((bus.name, {"bus": bus}) for bus in self.buses)
        graph.add_edges_from((edge.from_bus, edge.to_bus, edge.name, {"edge": edge}) for edge in self.edges)
        return graph

    def loop_closers(self) -> list[str]:
        """One edge for each loop that a phase runs in. Parallel edges are none, and two grid sources make one."""
        joined, closers = nx.utils.UnionFind(), []
        for k in range(3):
            joined.union(*((s.bus, k) for s in self.sources if s.kind == "grid" and s.capacity_kw[k]))
        parallel: dict[tuple[str, str], list[Edge]] = defaultdict(list)
        for edge in self.edges:
            if not edge.normally_open and edge.from_bus != edge.to_bus:
                parallel[edge.ends].append(edge)
        for (one, other), edges in parallel.items():
            phases = {k for edge in edges for k in edge.phases}
            if any(joined[one, k] == joined[other, k] for k in phases):
                closers.append(edges[-1].name)
            for k in phases:
                joined.union((one, k), (other, k))
        return closers

    def loose_ends(self) -> dict[str, str]:
        """For each line that leads to a bus with nothing else on it, that bus."""
        uses = Counter(bus for edge in self.edges for bus in edge.ends)
        uses.update(user.bus for users in (self.loads, self.sources) for user in users)
        lines = (edge for edge in self.edges if edge.kind == "line")
        return {line.name: bus for line in lines for bus in (line.from_bus, line.to_bus) if uses[bus] == 1}

    def stubs(self) -> dict[str, str]:
        """The loose ends that are named as dummies, which is one way to draw an open switch."""
        return {line: bus for line, bus in self.loose_ends().items() if DUMMY_MARK.search(bus)}

    def connected_loads(self) -> tuple[Load, ...]:
        """The loads that firm supply reaches on all their phases on a normal day."""
        around: dict[str, list[tuple[str, Phases]]] = defaultdict(list)
        for edge in self.edges:
            if not edge.normally_open:
                around[edge.from_bus].append((edge.to_bus, edge.phases))
                around[edge.to_bus].append((edge.from_bus, edge.phases))
        live = [{s.bus for s in self.sources if s.firm and s.capacity_kw[k] > 0} for k in range(3)]
        for phase, buses in enumerate(live):
            waiting = list(buses)
            while waiting:
                for bus, phases in around[waiting.pop()]:
                    if phase in phases and bus not in buses:
                        buses.add(bus)
                        waiting.append(bus)
        return tuple(load for load in self.loads if all(load.bus in live[k] for k in load.phases))
