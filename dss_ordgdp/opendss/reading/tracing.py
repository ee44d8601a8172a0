"""Follows each conductor out from the source, to find the primary phases and nominal voltage at each bus."""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from dss_ordgdp.opendss.engine import PHASE_NODES

from .banks import Bank, Passage, PhaseSet, banks_of
from .circuit import Circuit, Injection, Node, Wire, live_ends

NONE: PhaseSet = frozenset()


@dataclass
class Trace:
    phases: dict[str, dict[int, PhaseSet]]  # by bus and node; neutrals and floating nodes are absent
    nominal_kv_ln: dict[str, float] = field(default_factory=dict)  # absent where nothing tells
    feeding_bus: dict[Bank, str] = field(default_factory=dict)
    passages: dict[Bank, Passage] = field(default_factory=dict)
    idle_ties: set[str] = field(default_factory=set)  # they end on a node that no line uses

    def at(self, node: Node) -> PhaseSet:
        return self.phases[node[0]].get(node[1], NONE)

    def of_bus(self, bus: str) -> PhaseSet:
        return NONE.union(*self.phases[bus].values())


def trace_phases(circuit: Circuit) -> Trace:
    """Closed paths count first, then open ties, and sections that nothing reaches go by node number."""
    tracer = _Tracer(circuit)
    tracer.start(circuit.grid_sources)
    tracer.cross_open_switches()
    for wire in circuit.wires:
        if wire.switching.is_open:
            tracer.complete_idle_tie(wire)
    for nodes, kv_ln in _unfed_groups(circuit, tracer.banks):
        if not any(bus in tracer.fed_buses for bus, _ in nodes):
            tracer.number(nodes, kv_ln)
    return tracer.trace


def _unfed_groups(circuit: Circuit, banks: list[Bank]) -> list[tuple[list[Node], float]]:
    """The phase nodes and rated voltage of each group with no grid source, the highest voltage first."""
    nodes_on: dict[str, set[int]] = defaultdict(set)
    rated_kv_ln: dict[str, float] = defaultdict(float)
    for unit in (unit for bank in banks for unit in bank.units):
        for bus in unit.sides:
            nodes_on[bus].update(unit.live_nodes(bus))
            rated_kv_ln[bus] = unit.kv_ln(bus)
    for terminal in (terminal for wire in circuit.wires for terminal in (wire.start, wire.end)):
        nodes_on[terminal.bus].update(terminal.nodes)
    for injection in circuit.injections:
        nodes_on[injection.bus].update(node for part in injection.parts for node in part)
    sources = {source.bus for source in circuit.grid_sources}
    wired_groups = [
        (
            [(bus, node) for bus in sorted(group) for node in PHASE_NODES if node in nodes_on[bus]],
            max(rated_kv_ln[bus] for bus in group),
        )
        for group in circuit.wired_groups
        if group.isdisjoint(sources)
    ]
    return sorted(wired_groups, key=lambda group: -group[1])


class _Tracer:
    def __init__(self, circuit: Circuit) -> None:
        self.trace = Trace({bus: {} for bus in circuit.bus_names()})
        self.banks = banks_of(circuit.transformers)
        self._banks_at: dict[str, list[Bank]] = defaultdict(list)
        for bank in self.banks:
            for bus in bank.buses:
                self._banks_at[bus].append(bank)
        self._closed: dict[Node, list[Node]] = defaultdict(list)
        self._open: dict[Node, list[Node]] = defaultdict(list)
        for wire in circuit.wires:
            joined = self._open if wire.switching.is_open else self._closed
            for here, there in wire.conductors():
                joined[here].append(there)
                joined[there].append(here)
        self._coupled: dict[Node, list[tuple[Node, float]]] = defaultdict(list)
        for coupling in circuit.couplings:
            self._coupled[coupling.one].append((coupling.other, coupling.ratio))
            self._coupled[coupling.other].append((coupling.one, 1 / coupling.ratio))
        self._beyond_couplings: deque[tuple[Node, PhaseSet, float]] = deque()
        self.fed_buses: set[str] = set()  # by a transformer
        self._live: set[str] | None = None  # the buses that closed paths reach, once those are all known
        self._beyond_ties: deque[tuple[Node, Node]] = deque()
        self._ready: deque[tuple[Bank, str]] = deque()
        self._short_of_a_phase: deque[tuple[Bank, str]] = deque()

    def start(self, sources: list[Injection]) -> None:
        first_angle_deg: dict[int, float] = {}
        for source in sources:
            nodes = [node for part in source.parts for node in live_ends(part)]
            for position, node in enumerate(nodes):
                phase = node - 1 if node in PHASE_NODES else position
                if len(nodes) == 1:  # one source for each phase, each on the same node of a bus of its own
                    phase += round(
                        (first_angle_deg.setdefault(node, source.angle_deg) - source.angle_deg) / 120
                    )
                self._flood((source.bus, node), frozenset({phase % 3}), source.kv_ln)
            self._spread(wait=source is not sources[-1])

    def cross_open_switches(self) -> None:
        self._live = {bus for bus, nodes in self.trace.phases.items() if nodes}
        self._spread()

    def complete_idle_tie(self, tie: Wire) -> None:
        """Keeps a tie in the graph even if none of its conductors meets a phase at both ends."""
        at = self.trace.at
        if any(at(here) and at(there) for here, there in tie.conductors()):
            return
        for ends in tie.conductors():
            for here, there in (ends, ends[::-1]):
                if at(here) and at(here).isdisjoint(self.trace.of_bus(there[0])):
                    self._flood(there, at(here), 0)
                    self.trace.idle_ties.add(tie.element)

    def number(self, nodes: list[Node], kv_ln: float) -> None:
        """Gives each node that is still without a phase the one of its number, if its bus lacks that one."""
        for bus, node in nodes:
            if node - 1 not in self.trace.of_bus(bus):
                self._flood((bus, node), frozenset({node - 1}), self.trace.nominal_kv_ln.get(bus, kv_ln))
        self._spread()

    def _spread(self, wait: bool = False) -> None:
        """With `wait`, a bank that is short of a phase is left for a later source to complete."""
        while True:
            if self._beyond_couplings:
                self._flood(*self._beyond_couplings.popleft())
            elif self._ready:
                self._pass(*self._ready.popleft(), wait=True)
            elif self._live is not None and self._beyond_ties:
                here, there = self._beyond_ties.popleft()
                # A three-phase tie to a single-phase lateral does not give the lateral more phases.
                if there[0] not in self._live or there in self._closed:
                    self._flood(there, self.trace.at(here), self.trace.nominal_kv_ln.get(here[0], 0))
            elif self._short_of_a_phase and not wait:
                self._pass(*self._short_of_a_phase.popleft(), wait=False)
            else:
                return

    def _flood(self, start: Node, phases: PhaseSet, kv_ln: float) -> None:
        waiting = [start] if phases else []
        while waiting:
            node = bus, number = waiting.pop()
            if number in self.trace.phases[bus]:
                continue
            self.trace.phases[bus][number] = phases
            if kv_ln:
                self.trace.nominal_kv_ln.setdefault(bus, kv_ln)
            waiting += self._closed.get(node, ())
            self._beyond_couplings.extend(
                (there, phases, kv_ln * ratio) for there, ratio in self._coupled.get(node, ())
            )
            self._beyond_ties.extend((node, there) for there in self._open.get(node, ()))
            self._ready.extend((bank, bus) for bank in self._banks_at.get(bus, ()))

    def _pass(self, bank: Bank, bus: str, wait: bool) -> None:
        """Carries phases through a bank. With `wait`, not until every node on the feeding side has them."""
        trace, fed = self.trace, bank.other(bus)
        needed = [trace.at((bus, node)) for unit in bank.units for node in unit.live_nodes(bus)]
        if bank in trace.passages or not any(needed):
            return
        if wait and not all(needed):
            self._short_of_a_phase.append((bank, bus))
            return
        jumpered = {node for node in trace.phases[bus] if (fed, node) in self._closed.get((bus, node), ())}
        passage = bank.passage(bus, lambda node: trace.at((bus, node)), jumpered)
        trace.feeding_bus[bank], trace.passages[bank] = bus, passage
        self.fed_buses.add(fed)
        kv_ln = _stepped(trace.nominal_kv_ln.get(bus, 0), bank.units[0].kv_ln(bus), bank.units[0].kv_ln(fed))
        for node, phases in passage.nodes.items():
            self._flood((fed, node), phases, kv_ln)


def _stepped(feeding_kv: float, rated_in_kv: float, rated_out_kv: float) -> float:
    """The nameplate voltage, unless the unit is run far from its nameplate or does not change the level."""
    if not feeding_kv:
        return rated_out_kv
    if rated_in_kv != rated_out_kv and abs(feeding_kv / rated_in_kv - 1) < 0.1:
        return rated_out_kv
    return feeding_kv * rated_out_kv / rated_in_kv
