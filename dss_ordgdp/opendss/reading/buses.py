"""The network's buses, and which of them are grounded or lie behind service transformers."""

import networkx as nx

from dss_ordgdp.grid import Bus
from dss_ordgdp.opendss.engine import PHASE_NODES

from .banks import SQRT3
from .circuit import Circuit, live_ends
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
    """Wired groups fed only through windings with no grounded neutral, and the dead groups that they can feed."""
    grounding = _grounding_buses(circuit, trace)
    fed = {bank.other(feeding) for bank, feeding in trace.feeding_bus.items()}
    floating = {bus for group in circuit.wired_groups if group.isdisjoint(grounding) for bus in group}
    graph = nx.Graph()
    graph.add_nodes_from(floating)
    graph.add_edges_from(
        (w.start.bus, w.end.bus) for w in circuit.wires if {w.start.bus, w.end.bus} <= floating
    )
    return {bus for group in nx.connected_components(graph) if not group.isdisjoint(fed) for bus in group}


def _grounding_buses(circuit: Circuit, trace: Trace) -> set[str]:
    buses = circuit.earthed_buses | {s.bus for s in circuit.grid_sources if len(live_ends(s.parts[0])) < 2}
    for bank, feeding in trace.feeding_bus.items():
        fed = bank.other(feeding)
        if any(winding.is_grounded for unit in bank.units for winding in unit.sides[fed]):
            buses.add(fed)
    for transformer in circuit.transformers:  # a grounded wye opposite a delta grounds its own side too
        if transformer.phase_count == 3 and any(winding.is_delta for winding in transformer.windings):
            buses |= {winding.bus for winding in transformer.windings if winding.is_grounded}
    for wire in circuit.wires:  # a neutral conductor that ends on ground
        conductors = zip(wire.start.nodes, wire.end.nodes, strict=True)
        if any(min(ends) == 0 and max(ends) > max(PHASE_NODES) for ends in conductors):
            buses.add(wire.start.bus)
    return buses


def low_voltage_buses(circuit: Circuit, kv_ln: dict[str, float]) -> set[str]:
    """Buses of at most 1 kV, but for those that a grid source feeds directly."""
    sources = {source.bus for source in circuit.grid_sources}
    return {
        bus
        for group in circuit.wired_groups
        if group.isdisjoint(sources)
        for bus in group
        if 0 < kv_ln.get(bus, 0) <= LOW_VOLTAGE_KV_LN * 1.001
    }
