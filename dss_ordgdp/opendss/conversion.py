"""The part of reading that runs in a worker: load the model, solve it and turn it into a network."""

from dataclasses import dataclass

from ..errors import InputError
from ..grid import Network
from . import limits
from .banks import units_of
from .base_case import BaseCase, base_case, check_network, is_finite
from .buses import build_buses
from .circuit import Circuit
from .edges import build_edges, edge_name, likely_underground
from .engine import CONTROLS_DID_NOT_SETTLE, SNAPSHOT_COMMANDS, Engine, EngineError, Scratch, run
from .extraction import extract
from .loads import build_loads, build_sources
from .model_files import ModelFiles
from .notes import Notes
from .tracing import trace_phases
from .voltage_bases import settle_bases


@dataclass(frozen=True)
class Request:
    master: str  # for messages
    files: ModelFiles
    line_units: dict[str, str]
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
        engine = _solved(scratch, request)
        _note_remarkable_state(engine, notes)
        circuit = extract(engine, request.line_units, notes)
        _check_solution(circuit, request.master)
        trace = trace_phases(circuit)
        bases = settle_bases(lambda: scratch.compile(request.files.entry), circuit, trace, notes)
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
        base_case(circuit, network),
        bases.commands,
        _close_commands(circuit, network),
        circuit.line_codes,
        cables,
        notes,
    )


def _solved(scratch: Scratch, request: Request) -> Engine:
    master = request.master
    engine = scratch.compile(request.files.entry)
    if not engine.Basic.NumCircuits():
        raise InputError(
            f'{master}: it defines no circuit. Give the master file, the one with "New Circuit".'
        )
    run(["MakeBusList"])
    if engine.Circuit.NumBuses() > limits.MAX_BUSES:
        raise InputError(
            f"{master}: the model has more than {limits.MAX_BUSES:,} buses, the limit. {limits.ADVICE}"
        )
    try:
        run([*SNAPSHOT_COMMANDS, "Solve"])
    except EngineError as error:
        if error.number != CONTROLS_DID_NOT_SETTLE:
            raise
        raise InputError(
            f"{master}: the undamaged feeder does not solve, because its controls never settle. Widen the "
            "band of the regulator or capacitor control that hunts, or add Set ControlMode=Off."
        ) from None
    if not engine.Solution.Converged():
        raise InputError(
            f"{master}: the power flow of the undamaged feeder does not converge, so no plan could be "
            "checked. Get it to solve in OpenDSS first: look for a wrong kV, kW or unit of length."
        )
    return engine


def _check_solution(circuit: Circuit, master: str) -> None:
    if not circuit.grid_sources:
        raise InputError(f"{master}: no voltage source is in service. Enable the circuit's Vsource.")
    if not any(volts for bus in circuit.buses.values() for volts in bus.volts.values()):
        raise InputError(
            f"{master}: the source gives no voltage at {circuit.frequency_hz:g} Hz, the frequency of the "
            "solution. For a 50 Hz feeder, put Set DefaultBaseFrequency=50 before New Circuit."
        )
    if not is_finite(circuit):
        raise InputError(
            f"{master}: OpenDSS finds no finite voltages for the undamaged feeder. Look for an element with "
            "no impedance, or a section that nothing feeds or grounds."
        )


def _note_remarkable_state(engine: Engine, notes: Notes) -> None:
    for event in engine.Solution.EventLog():
        fields = dict(field.strip().partition("=")[::2] for field in event.lower().split(","))
        element, action = fields.get("element", ""), fields.get("action", "")
        if element.startswith(("fuse.", "relay.", "recloser.")) and ("open" in action or "blown" in action):
            notes.warnings.add(
                "Protective devices trip with no damage, and are read as open {}. Check their settings.",
                element,
            )
    run(["Get CktModel"])
    if engine.Text.Result().lower().startswith("p"):
        notes.warnings.add(
            "This is a positive-sequence model, so it is planned as one phase. Use the three-phase model."
        )


def _close_commands(circuit: Circuit, network: Network) -> dict[str, tuple[str, ...]]:
    switching = {edge_name(wire.element): wire.switching for wire in circuit.wires}
    switching |= {unit.name: t.switching for t in circuit.transformers for unit in units_of(t)}
    return {edge.name: switching[edge.name].close_commands for edge in network.edges if edge.normally_open}
