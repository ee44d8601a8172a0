"""Lines, transformers and other series elements as edges of the graph."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from dss_ordgdp.grid import Device, Edge
from dss_ordgdp.opendss.notes import Notes
from dss_ordgdp.settings import StudySettings
from dss_ordgdp.settings.numbers import MILES_IN

from .banks import PhaseSet, units_of
from .buses import low_voltage_buses
from .circuit import Circuit, LineFacts, Switching, Wire
from .model_edits import DEFAULT_EMERGENCY_AMPS
from .tracing import Trace
from .voltage_bases import PLAUSIBLE_RATIO

MILES_PER_UNIT = MILES_IN | {"in": MILES_IN["ft"] / 12, "cm": MILES_IN["m"] / 100, "mm": MILES_IN["m"] / 1000}
ASSUMED_UNIT = StudySettings.length_unit
DEFAULT_LENGTH = 1.0
TOKEN_LENGTH = 0.001  # what `switch=yes` sets, and what modellers give to a connection with no length
JUMPER_MILES = 1.001 * MILES_PER_UNIT["m"]
JUMPER_OHMS = 0.005
OPEN_OHMS = 1000.0
LONGEST_SWITCH_MILES = 100 * MILES_PER_UNIT["ft"]
CABLE_NANOFARADS_PER_MILE = 120.0  # overhead lines have 10 to 20
_KINDS: dict[str, Literal["fuse", "recloser", "relay"]] = {
    "fuse": "fuse",
    "recloser": "recloser",
    "relay": "relay",
}
_CABLE_NAME = re.compile(r"(?<![a-z])(ug|underground)(?![a-z])")


def element_of(edge: Edge) -> str:
    """The OpenDSS element behind an edge, with its class."""
    return f"line.{edge.name}" if edge.kind == "line" else re.sub(r"#[3-9]$", "", edge.name)


def edge_name(element: str) -> str:
    return element.removeprefix("line.")


def build_edges(circuit: Circuit, trace: Trace, kv_ln: dict[str, float], notes: Notes) -> tuple[Edge, ...]:
    wires = (_wire_edge(wire, trace, kv_ln, notes) for wire in circuit.wires)
    edges = [*(edge for edge in wires if edge), *_transformer_edges(circuit, trace, notes)]
    edges = _with_secondaries(edges, low_voltage_buses(circuit, kv_ln), notes)
    notes.assumptions.add(
        "Elements with no emergency rating above zero are taken to have no limit {}.",
        *(edge.name for edge in edges if edge.rating_kw == math.inf),
    )
    return tuple(edges)


def _wire_edge(wire: Wire, trace: Trace, kv_ln: dict[str, float], notes: Notes) -> Edge | None:
    ends = [(trace.at(here), trace.at(there)) for here, there in wire.conductors()]
    live = [(here, there) for here, there in ends if here and there]
    if reason := _why_no_edge(wire, live, kv_ln):
        notes.leave_out(reason, wire.element)
        return None
    conductors_on: dict[int, float] = defaultdict(float)  # two legs of a split phase share one primary phase
    for phases, _ in live:
        for phase in phases:
            conductors_on[phase] += 1 / len(phases)
    rating_kw = wire.emergency_amps * kv_ln.get(wire.start.bus, 0) * min(conductors_on.values())
    edge = Edge(
        edge_name(wire.element),
        wire.start.bus,
        wire.end.bus,
        tuple(sorted(conductors_on)),
        rating_kw if rating_kw > 0 else math.inf,
        kind="line" if wire.line else "other",
        has_switch=wire.switching.has_switch,
        normally_open=wire.switching.is_open,
        devices=_devices(wire.switching, wire.start.bus, wire.end.bus),
        repair_hours=wire.repair_hours,
    )
    if wire.element in trace.idle_ties:
        notes.warnings.add(
            "Some open ties end on a phase that no line at that bus has, so closing them restores nothing "
            "{}. Check their nodes.",
            edge.name,
        )
    if wire.line is None:
        return edge
    if wire.line.ohms > OPEN_OHMS and not edge.normally_open:
        notes.warnings.add(
            "Lines whose resistance is that of an open switch are read as closed {}. To make one a tie, give it "
            "its real impedance and an Open command.",
            edge.name,
        )
    if wire.line.length < 0:
        notes.warnings.add("Lines with a length below zero cannot fail {}. Correct their length.", edge.name)
    edge = _with_length(edge, wire.line, notes)
    if wire.emergency_amps == DEFAULT_EMERGENCY_AMPS:
        notes.assumptions.add(
            "Lines rated at 600 A in an emergency may only have OpenDSS's default; it is used as it is {}.",
            edge.name,
        )
    return edge


def _devices(switching: Switching, from_bus: str, to_bus: str) -> tuple[Device, ...]:
    """By bus, since a transformer's third winding is the second end of another edge."""
    terminals = {"": 0, from_bus: 1, to_bus: 2}
    return tuple(
        Device(control, _KINDS.get(control.partition(".")[0], "switch"), terminals[bus])
        for control, bus in switching.devices
        if bus in terminals
    )


def _why_no_edge(wire: Wire, live: list[tuple[PhaseSet, PhaseSet]], kv_ln: dict[str, float]) -> str:
    if wire.start.bus == wire.end.bus:
        return "start and end on one bus"
    if not live:
        return "carry no phase, only a neutral or a conductor that nothing feeds"
    if any(here != there for here, there in live):
        return "would join different phases of the primary"
    low, high = sorted(kv_ln.get(terminal.bus, 0) for terminal in (wire.start, wire.end))
    if wire.switching.is_open and low and high > PLAUSIBLE_RATIO * low:
        return "are open between different voltage levels"
    return ""


def _is_jumper(line: LineFacts, miles: float) -> bool:
    if line.length <= TOKEN_LENGTH:
        return True
    has_no_length = not line.unit and line.length == DEFAULT_LENGTH
    return not line.has_construction and (
        miles <= JUMPER_MILES or (has_no_length and line.ohms < JUMPER_OHMS)
    )


def _with_length(edge: Edge, line: LineFacts, notes: Notes) -> Edge:
    miles = line.length * MILES_PER_UNIT[line.unit or ASSUMED_UNIT]
    edge = replace(edge, has_switch=edge.has_switch or line.is_switch, underground=line.underground)
    # A switch that is given a real length is a line with a switch on it.
    if line.is_switch and (not line.unit or miles <= LONGEST_SWITCH_MILES):
        return edge
    if _is_jumper(line, miles):
        notes.assumptions.add(
            "Lines with next to no length or impedance are taken as jumpers, which cannot fail {}.", edge.name
        )
        return edge
    if not line.unit:
        notes.assumptions.add(
            "Lines with no unit of length are taken to be in thousands of feet (kft) {}. Storm damage and "
            "costs depend on this: if it is wrong, set the unit in the workbook or add units= to the lines.",
            edge.name,
        )
    elif line.unit_is_implied:
        notes.assumptions.add(
            "Lines with no unit of length of their own take it as OpenDSS does, from their line code, or "
            "metres with a geometry {}.",
            edge.name,
        )
    return replace(edge, miles=miles, length_assumed=not line.unit, can_fail=not line.underground)


def _transformer_edges(circuit: Circuit, trace: Trace, notes: Notes) -> Iterator[Edge]:
    passage_of = {unit.name: passage for bank, passage in trace.passages.items() for unit in bank.units}
    for transformer in circuit.transformers:
        units = units_of(transformer)
        if not units:
            notes.leave_out("start and end on one bus", transformer.element)
        elif len(units) > 1:
            notes.assumptions.add(
                "Transformers that feed several buses are one edge to each, with that winding's rating {}.",
                transformer.element,
            )
        for unit in units:
            passage = passage_of.get(unit.name)
            if passage is None or not passage.phases[unit.name]:
                notes.leave_out("are connected to no phase that the feeder has there", unit.name)
                continue
            if passage.is_pooled:
                notes.assumptions.add(
                    "Load behind an open-delta bank is shared equally by the phases that feed the bank {}.",
                    unit.name,
                )
            rating_kw = unit.emergency_kva * passage.kva_share[unit.name]
            is_balanced = transformer.phase_count > 1 and not transformer.is_regulator
            from_bus, to_bus = unit.sides
            yield Edge(
                unit.name,
                from_bus,
                to_bus,
                tuple(sorted(passage.phases[unit.name])),
                rating_kw if rating_kw > 0 else math.inf,
                kind="regulator" if transformer.is_regulator else "transformer",
                has_switch=transformer.switching.has_switch,
                normally_open=transformer.switching.is_open,
                balance_limit=StudySettings.balance_limit if is_balanced else 1.0,
                devices=_devices(transformer.switching, from_bus, to_bus),
                repair_hours=transformer.repair_hours,
            )


def _with_secondaries(edges: list[Edge], low_voltage: set[str], notes: Notes) -> list[Edge]:
    is_low = [edge.from_bus in low_voltage or edge.to_bus in low_voltage for edge in edges]
    low_miles = sum(edge.miles for edge, low in zip(edges, is_low, strict=True) if low)
    if low_miles > 0.9 * sum(edge.miles for edge in edges):
        notes.assumptions.add(
            "Nearly all line length is at low voltage, so those lines are the feeder itself and can fail."
        )
        return edges
    if low_miles:
        notes.assumptions.add(
            "Service transformers and the low-voltage lines behind them do not fail in storms."
        )
    return [
        replace(edge, secondary=True, can_fail=False) if low else edge
        for edge, low in zip(edges, is_low, strict=True)
    ]


def likely_underground(circuit: Circuit, edges: tuple[Edge, ...]) -> tuple[str, ...]:
    """Lines that count as overhead, but have the capacitance or the name of a cable."""
    facts = {edge_name(wire.element): wire.line for wire in circuit.wires}
    return tuple(
        edge.name
        for edge in edges
        if edge.can_fail
        and (line := facts[edge.name])
        and (
            line.nanofarads / edge.miles > CABLE_NANOFARADS_PER_MILE
            or _CABLE_NAME.search(f"{edge.name} {line.code}")
        )
    )
