"""The network's buses, and which of them are grounded or lie behind service transformers."""

import networkx as nx

from ..grid import Bus
from .banks import SQRT3
from .circuit import PHASE_NODES, Circuit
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


def _zones(circuit: Circuit) -> list[set[str]]:
    """Buses that closed lines join, with no transformer between them."""
    graph = nx.Graph()
    graph.add_nodes_from(circuit.bus_names())
    graph.add_edges_from((w.start.bus, w.end.bus) for w in circuit.wires if not w.switching.is_open)
    return list(nx.connected_components(graph))


def _ungrounded(circuit: Circuit, trace: Trace) -> set[str]:
    """Zones that are fed only through windings with no neutral, and have no grounding transformer."""
    grounding = {source.bus for source in circuit.grid_sources}
    fed = set()
    for bank, feeding in trace.feeding_bus.items():
        bus = bank.other(feeding)
        fed.add(bus)
        coils = [coil for unit in bank.units for winding in unit.sides[bus] for coil in winding.coils]
        if any(node not in PHASE_NODES and not trace.at((bus, node)) for coil in coils for node in coil):
            grounding.add(bus)
    for transformer in circuit.transformers:
        if transformer.phase_count == 3 and any(winding.is_delta for winding in transformer.windings):
            grounding |= {winding.bus for winding in transformer.windings if winding.is_grounded}
    return {bus for zone in _zones(circuit) if zone & fed and not zone & grounding for bus in zone}


def low_voltage_buses(circuit: Circuit, kv_ln: dict[str, float]) -> set[str]:
    """Buses of at most 1 kV, but for those that a grid source feeds directly."""
    sources = {source.bus for source in circuit.grid_sources}
    return {
        bus
        for zone in _zones(circuit)
        if zone.isdisjoint(sources)
        for bus in zone
        if 0 < kv_ln.get(bus, 0) <= LOW_VOLTAGE_KV_LN * 1.001
    }
