"""The network's buses, and which of them are grounded or lie behind service transformers."""

from ..grid import Bus
from .banks import SQRT3
from .circuit import Circuit
from .tracing import Trace

LOW_VOLTAGE_KV_LN = 1.0 / SQRT3


def build_buses(circuit: Circuit, trace: Trace, kv_ln: dict[str, float]) -> tuple[Bus, ...]:
    ungrounded = _ungrounded(circuit, trace)
    buses = []
    for name in circuit.bus_names():
        phases = tuple(sorted(trace.of_bus(name)))
        by_node = trace.phases[name]
        node_of = {min(behind): node for node, behind in by_node.items() if len(behind) == 1}
        nodes = tuple(node_of[phase] for phase in phases) if len(node_of) == len(by_node) else ()
        x, y = (circuit.buses[name].xy if name in circuit.buses else None) or (None, None)
        buses.append(Bus(name, phases, kv_ln.get(name, 0.0), x, y, nodes, name not in ungrounded))
    return tuple(buses)


def _ungrounded(circuit: Circuit, trace: Trace) -> set[str]:
    """Zones that are fed only through windings with no grounded neutral, and have no grounding transformer."""
    grounding = {source.bus for source in circuit.grid_sources}
    fed = set()
    for bank, feeding in trace.feeding_bus.items():
        bus = bank.other(feeding)
        fed.add(bus)
        if any(winding.is_grounded for unit in bank.units for winding in unit.sides[bus]):
            grounding.add(bus)
    grounding |= circuit.earthed_buses
    for wire in circuit.wires:
        if any(
            (a == 0) != (b == 0) and a + b > 3 for a, b in zip(wire.start.nodes, wire.end.nodes, strict=True)
        ):
            grounding.add(wire.start.bus)  # its neutral conductor ends on ground
    for transformer in circuit.transformers:
        if transformer.phase_count == 3 and any(winding.is_delta for winding in transformer.windings):
            grounding |= {winding.bus for winding in transformer.windings if winding.is_grounded}
    return {bus for zone in circuit.zones if zone & fed and not zone & grounding for bus in zone}


def low_voltage_buses(circuit: Circuit, kv_ln: dict[str, float]) -> set[str]:
    """Buses of at most 1 kV, but for those that a grid source feeds directly."""
    sources = {source.bus for source in circuit.grid_sources}
    return {
        bus
        for zone in circuit.zones
        if zone.isdisjoint(sources)
        for bus in zone
        if 0 < kv_ln.get(bus, 0) <= LOW_VOLTAGE_KV_LN * 1.001
    }
