"""Holds our graph's loads against the engine's own solution of the undamaged feeder."""

import networkx as nx

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.engine import PHASE_NODES
from dss_ordgdp.opendss.notes import Notes

from .banks import SQRT3
from .base_case import ENERGISED_PU
from .circuit import Circuit, Injection
from .loads import load_name

SUPPLIED_PU = 0.7  # a load between two phases has half its voltage when one of them is open
_NEAR_NOMINAL = 0.2  # a load of constant impedance draws this much less at 0.9 pu
_SLIGHT_KW, _SLIGHT_SHARE = 50.0, 0.01  # of all load: an error under both is not worth a warning


def check_loads(circuit: Circuit, network: Network, notes: Notes) -> tuple[str, ...]:
    """Returns the loads that the engine supplies and our graph does not reach."""
    connected = {load.name for load in network.connected_loads()}
    islanded = _buses_on_local_generation(circuit)
    unreached, astray, astray_kw = [], [], 0.0
    for load in circuit.injections:
        if load.kind != "load" or load.kw <= 0:
            continue
        name, kv_ln = load_name(load), network.bus[load.bus].kv_ln
        across_kv = _across_kv(load, circuit)
        if name not in connected:
            if load.bus not in islanded and min(across_kv) > SUPPLIED_PU * _expected_kv(load, kv_ln):
                unreached.append(name)
        elif min(across_kv) <= ENERGISED_PU * kv_ln:
            notes.warnings.add(
                "Some loads have a path to a source, but under half their voltage in OpenDSS's own solution "
                "{}. Check their nodes and the transformers that feed them.",
                name,
            )
        elif abs(load.drawn_kw / load.kw - 1) > _NEAR_NOMINAL:
            astray_kw += abs(load.drawn_kw - load.kw)
            astray.append(
                f"{name} draws {load.drawn_kw:,.1f} kW for {load.kw:,.1f} with kV={load.rated_kv:g} at "
                f"{max(across_kv) / load.part_kv * load.rated_kv:.3g} kV"
            )
    matters = astray_kw > min(_SLIGHT_KW, _SLIGHT_SHARE * sum(load.total_kw for load in network.loads))
    (notes.warnings if matters else notes.assumptions).add(
        "Loads are planned at their nominal kW, but some draw far from that in OpenDSS {}. Check their kV.",
        *astray,
    )
    if not any(load.total_kw for load in network.loads):
        notes.warnings.add("The model has no load. Check that this is the master file.")
    return tuple(unreached)


def _across_kv(load: Injection, circuit: Circuit) -> list[float]:
    volts = circuit.buses[load.bus].volts
    parts = [(here, there) for here, there in load.parts if here != there]
    return [abs(volts.get(here, 0) - volts.get(there, 0)) / 1000 for here, there in parts] or [0.0]


def _expected_kv(load: Injection, kv_ln: float) -> float:
    """Across one part, by the load's label or by its bus, as either may be wrong."""
    is_between_phases = all(node in PHASE_NODES for node in load.parts[0])
    return min(load.part_kv, kv_ln * (SQRT3 if is_between_phases else 1) or load.part_kv)


def _buses_on_local_generation(circuit: Circuit) -> set[str]:
    """Those that a generator may hold up in the engine, though nothing closed joins them to the grid."""
    graph = nx.Graph()
    for group in circuit.wired_groups:
        nx.add_path(graph, group)
    for transformer in circuit.transformers:
        if not transformer.switching.is_open:
            nx.add_path(graph, [winding.bus for winding in transformer.windings])
    grid = {source.bus for source in circuit.grid_sources}
    local = {source.bus for source in circuit.injections if source.kind != "load" or source.kw < 0} - grid
    islands = [part for part in nx.connected_components(graph) if part & local and not part & grid]
    return set().union(*islands)
