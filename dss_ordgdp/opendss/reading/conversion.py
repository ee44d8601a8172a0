"""The part of reading that runs in a worker: load the model, solve it and turn it into a network."""

from dataclasses import dataclass

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.engine import Scratch
from dss_ordgdp.opendss.files.collected import WrittenLines
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.opendss.notes import Notes

from .banks import units_of
from .base_case import BaseCase, base_case, check_network
from .buses import build_buses
from .circuit import Circuit
from .edges import build_edges, edge_name, likely_underground
from .extraction import extract
from .loads import build_loads, build_sources
from .snapshot import load_and_solve
from .tracing import trace_phases
from .voltage_bases import settle_bases


@dataclass(frozen=True)
class Request:
    master: str  # for messages
    files: ModelFiles
    written_lines: WrittenLines
    notes: Notes


@dataclass(frozen=True)
class Conversion:
    network: Network
    base_case: BaseCase
    setup: tuple[str, ...]
    close_commands: dict[str, tuple[str, ...]]
    line_codes: dict[str, int]
    likely_underground: tuple[str, ...]
    notes: Notes


def convert(_shared: None, request: Request) -> Conversion:
    """An executor task. Raises `EngineError` or `InputError`."""
    notes = request.notes
    with Scratch(request.files.tree()) as scratch:
        loaded = load_and_solve(scratch, request.files.entry, request.master, notes)
        circuit = extract(loaded.engine, request.written_lines, notes)
        trace = trace_phases(circuit)
        bases = settle_bases(loaded, circuit, trace, notes)
    network = Network(
        circuit.name,
        build_buses(circuit, trace, bases.kv_ln),
        build_edges(circuit, trace, bases.kv_ln, notes),
        build_loads(circuit, trace, notes),
        build_sources(circuit, trace, notes),
        has_normal_day=True,
    )
    check_network(circuit, network, notes)
    cables = likely_underground(circuit, network.edges)
    notes.warnings.add(
        "Some lines have the capacitance or the name of a cable, but the model does not say that they are "
        "underground, so storms can damage them {}. Mark them in the workbook, or give them LineType=UG.",
        *cables,
    )
    return Conversion(
        network,
        base_case(circuit, network, loaded.bus_count),
        (*loaded.repairs, *bases.commands),
        _close_commands(circuit, network),
        circuit.line_codes,
        cables,
        notes,
    )


def _close_commands(circuit: Circuit, network: Network) -> dict[str, tuple[str, ...]]:
    switching = {edge_name(wire.element): wire.switching for wire in circuit.wires}
    switching |= {unit.name: t.switching for t in circuit.transformers for unit in units_of(t)}
    return {edge.name: switching[edge.name].close_commands for edge in network.edges if edge.normally_open}
