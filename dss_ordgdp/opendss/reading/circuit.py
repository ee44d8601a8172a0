"""Plain records of what the engine holds, in its own terms: nodes, conductors and amperes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import networkx as nx

from dss_ordgdp.opendss.engine import PHASE_NODES

Node = tuple[str, int]  # a bus and a node number
Pair = tuple[int, int]  # the two nodes that a coil or one part of a load lies between


@dataclass(frozen=True)
class Terminal:
    bus: str
    nodes: tuple[int, ...]  # one for each conductor


@dataclass(frozen=True)
class Switching:
    """Whether a series element can be opened, and is."""

    has_switch: bool = False
    is_open: bool = False
    close_commands: tuple[str, ...] = ()
    open_commands: tuple[str, ...] = ()  # for what a control may close in another engine
    devices: tuple[
        tuple[str, str], ...
    ] = ()  # each one's control, or "" for an open point with none, and its bus


@dataclass(frozen=True)
class LineFacts:
    length: float
    unit: str  # empty where neither the line nor its construction gives one
    unit_is_implied: bool  # it comes from the line code or geometry
    is_switch: bool
    has_construction: bool  # a line code, geometry or spacing
    underground: bool
    ohms: float  # of the first conductor, end to end
    nanofarads: float
    code: str


@dataclass(frozen=True)
class Wire:
    """A series element whose conductors run straight through: a line, reactor, capacitor or booster."""

    element: str  # with its class
    start: Terminal
    end: Terminal
    emergency_amps: float
    switching: Switching
    line: LineFacts | None = None
    repair_hours: float | None = None

    def conductors(self) -> list[tuple[Node, Node]]:
        return [
            ((self.start.bus, here), (self.end.bus, there))
            for here, there in zip(self.start.nodes, self.end.nodes, strict=True)
            if here and there
        ]


@dataclass(frozen=True)
class Winding:
    bus: str
    coils: tuple[Pair, ...]  # one for each phase
    kv: float  # across one coil of a single-phase unit, else line to line
    kva: float
    is_delta: bool
    is_grounded: bool


@dataclass(frozen=True)
class Transformer:
    element: str
    windings: tuple[Winding, ...]
    emergency_kva: float  # of the first winding
    is_regulator: bool
    switching: Switching
    repair_hours: float | None = None

    @property
    def phase_count(self) -> int:
        return len(self.windings[0].coils)


@dataclass(frozen=True)
class Coupling:
    """Two nodes of one bus that a transformer gives the same phase."""

    one: Node
    other: Node
    ratio: float  # the nominal voltage of `other` over that of `one`


@dataclass(frozen=True)
class Injection:
    """A load or an existing source."""

    element: str
    kind: Literal["load", "grid", "generator", "pv", "storage"]
    bus: str
    parts: tuple[Pair, ...]  # equal shares of its power
    kw: float = 0.0
    kvar: float = 0.0
    kv_ln: float = 0.0  # of a grid source
    angle_deg: float = 0.0
    rated_kv: float = 0.0  # of a load, as it is labelled
    part_kv: float = 0.0  # what that label means across each part
    drawn_kw: float = 0.0
    customers: int | None = None  # where the model states them


@dataclass(frozen=True)
class SolvedBus:
    volts: dict[int, complex]  # to ground, by node
    xy: tuple[float, float] | None


@dataclass
class Circuit:
    name: str
    frequency_hz: float
    buses: dict[str, SolvedBus]  # without those that only disabled lines reach
    wires: list[Wire] = field(default_factory=list)
    transformers: list[Transformer] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)  # these stand in for further transformers
    injections: list[Injection] = field(default_factory=list)
    line_codes: dict[str, int] = field(default_factory=dict)
    earthed_buses: set[str] = field(default_factory=set)  # a reactor ties their neutral to ground

    @property
    def grid_sources(self) -> list[Injection]:
        return [injection for injection in self.injections if injection.kind == "grid"]

    def bus_names(self) -> list[str]:
        ends = (terminal.bus for wire in self.wires for terminal in (wire.start, wire.end))
        return list(dict.fromkeys([*self.buses, *ends]))

    @cached_property
    def wired_groups(self) -> list[set[str]]:
        """Buses that closed lines join, with no transformer between them."""
        graph = nx.Graph()
        graph.add_nodes_from(self.bus_names())
        graph.add_edges_from((w.start.bus, w.end.bus) for w in self.wires if not w.switching.is_open)
        return list(nx.connected_components(graph))


def live_ends(pair: Pair) -> tuple[int, ...]:
    """The ends that are not a neutral. Nodes above 3 count only where the other end is no phase node."""
    return tuple(node for node in pair if node in PHASE_NODES) or tuple(node for node in pair if node)[:1]
