"""The undamaged feeder as the engine solved it, and checks of our graph against that solution."""

import re
from collections import Counter
from dataclasses import dataclass

import networkx as nx

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.notes import Notes

from .circuit import Circuit, Injection
from .loads import load_name

ENERGISED_PU = 0.5  # dead nodes float, up to about a third of their base beside live phases
_DUMMY_BUS = re.compile(r"[_-]open$|^open[_-]")


@dataclass(frozen=True)
class BaseCase:
    bus_count: int  # as the engine counts them
    frequency_hz: float
    vmin_pu: float | None  # over energised phase nodes, to ground
    vmax_pu: float | None


def base_case(circuit: Circuit, network: Network, bus_count: int) -> BaseCase:
    levels = [
        abs(volts) / 1000 / network.bus[name].kv_ln
        for name, bus in circuit.buses.items()
        if network.bus[name].kv_ln
        for volts in bus.volts.values()
    ]
    live = [level for level in levels if level > ENERGISED_PU]
    return BaseCase(bus_count, circuit.frequency_hz, min(live, default=None), max(live, default=None))


def count_loops(network: Network) -> int:
    """Closed loops, with parallel edges as one edge and a path between two grid sources as a loop."""
    graph = nx.Graph(edge.ends for edge in network.edges if not edge.normally_open)
    graph.add_edges_from((("grid",), source.bus) for source in network.sources if source.kind == "grid")
    return graph.number_of_edges() - graph.number_of_nodes() + nx.number_connected_components(graph)


def check_network(circuit: Circuit, network: Network, notes: Notes) -> None:
    _check_loads(circuit, network, notes)
    if loops := count_loops(network):
        notes.warnings.add(
            f"The feeder is not radial: it runs with {loops:,} closed loop{'s' * (loops > 1)}."
        )
    degree = Counter(bus for edge in network.edges for bus in edge.ends)
    notes.warnings.add(
        "Lines that end at a dummy bus look like open switches, but a plan cannot close them {}. To make one "
        "a tie, connect it to the real bus and open it with an Open command.",
        *(e.name for e in network.edges if any(degree[b] == 1 and _DUMMY_BUS.search(b) for b in e.ends)),
    )
    if not any(load.total_kw for load in network.loads):
        notes.warnings.add("The model has no load. Check that this is the master file.")


def _check_loads(circuit: Circuit, network: Network, notes: Notes) -> None:
    connected = {load.name for load in network.connected_loads()}
    for injection in circuit.injections:
        name = load_name(injection)
        if injection.kind != "load" or injection.kw <= 0 or name not in network.load:
            continue
        if name not in connected:
            notes.warnings.add(
                "Some loads are not connected to a source on all their phases, even with no damage {}. "
                "Check their buses and phases, and the switches that feed them.",
                name,
            )
        elif not _is_energised(injection, circuit, network.bus[injection.bus].kv_ln):
            notes.warnings.add(
                "Some loads have a path to a source, but under half their voltage in OpenDSS's own solution "
                "{}. Check their nodes and the transformers that feed them.",
                name,
            )


def _is_energised(load: Injection, circuit: Circuit, kv_ln: float) -> bool:
    volts = circuit.buses[load.bus].volts
    across = [abs(volts.get(here, 0) - volts.get(there, 0)) for here, there in load.parts if here != there]
    return min(across, default=0) > ENERGISED_PU * kv_ln * 1000
