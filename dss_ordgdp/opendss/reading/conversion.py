"""The part of reading that runs in a worker: load the model, solve it and turn it into a network."""

from dataclasses import dataclass
from itertools import chain

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.engine import Engine, Scratch
from dss_ordgdp.opendss.files.collected import Remembered
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.opendss.notes import Notes
from dss_ordgdp.support.garbage import never_collected
from dss_ordgdp.support.phrases import counted

from .banks import units_of
from .base_case import BaseCase, base_case
from .buses import build_buses
from .circuit import Circuit, Switching
from .edges import build_edges, edge_name, likely_underground
from .extraction import extract
from .load_checks import check_loads
from .loads import build_loads, build_sources
from .model_edits import ModelEdits, edit_commands
from .snapshot import load_and_solve
from .switch_states import switch_commands
from .tracing import trace_phases
from .voltage_bases import settle_bases


@dataclass(frozen=True)
class Request:
    master: str  # for messages
    files: ModelFiles
    remembered: Remembered
    edits: ModelEdits
    notes: Notes

    def changes(self, engine: Engine) -> list[str]:
        return [
            *switch_commands(engine, self.remembered, self.notes),
            *edit_commands(engine, self.edits, self.remembered, self.notes),
        ]


@dataclass(frozen=True)
class Conversion:
    network: Network
    base_case: BaseCase
    setup: tuple[str, ...]
    close_commands: dict[str, tuple[str, ...]]
    open_commands: dict[str, tuple[str, ...]]
    line_codes: dict[str, int]
    likely_underground: tuple[str, ...]
    unreached_loads: tuple[str, ...]
    notes: Notes


@never_collected()
def convert(_shared: None, request: Request) -> Conversion:
    """An executor task. Raises `EngineError` or `InputError`."""
    notes = request.notes
    with Scratch(request.files.tree()) as scratch:
        loaded = load_and_solve(scratch, request.files.entry, request.master, request.changes, notes)
        circuit = extract(loaded.engine, request.remembered, notes)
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
    unreached_loads = check_loads(circuit, network, notes)
    if closers := network.loop_closers():
        notes.warnings.add(
            f"The feeder is not radial: it runs with {counted(len(closers), 'closed loop')}, through these "
            "lines {}. If a loop has a normally open point, give it an Open command.",
            *closers,
        )
    switching = _switching(circuit)
    open_commands = {name: own.open_commands for name, own in switching.items() if own.open_commands}
    return Conversion(
        network,
        base_case(circuit, network, loaded.bus_count),
        (*loaded.repairs, *bases.commands, *dict.fromkeys(chain(*open_commands.values()))),
        {edge.name: switching[edge.name].close_commands for edge in network.edges if edge.normally_open},
        open_commands,
        circuit.line_codes,
        likely_underground(circuit, network.edges),
        unreached_loads,
        notes,
    )


def _switching(circuit: Circuit) -> dict[str, Switching]:
    """By the name of the edge."""
    of_wires = {edge_name(wire.element): wire.switching for wire in circuit.wires}
    return of_wires | {unit.name: t.switching for t in circuit.transformers for unit in units_of(t)}
