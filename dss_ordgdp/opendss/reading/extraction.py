"""Copies the solved circuit out of the engine."""

import contextlib
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from dss_ordgdp.opendss.engine import PHASE_NODES, Engine, empty_engine, run
from dss_ordgdp.opendss.files.collected import Remembered
from dss_ordgdp.opendss.files.restatements import SWITCH_CONTROLS
from dss_ordgdp.opendss.files.syntax import Keywords, Vocabulary, command_word
from dss_ordgdp.opendss.notes import Notes

from .active_element import (
    active_element,
    each_element,
    each_enabled,
    open_conductors,
    opening_commands,
    pairs_of,
    property_list,
    stated_number,
    terminals_of,
)
from .circuit import Circuit, LineFacts, SolvedBus, Switching, Terminal, Transformer, Winding, Wire
from .constructions import Constructions
from .couplings import couplings_of
from .injections import boosters, read_injections

UNREPRESENTED = (
    *("isource", "vccs", "indmach012", "vsconverter", "fault"),
    *("gicsource", "gicline", "gictransformer"),
)


def read_vocabulary(_shared: None, _item: None) -> Vocabulary:
    """An executor task: the words that this engine knows, so that we keep no lists of our own."""
    engine = empty_engine()
    run(["New Circuit.vocabulary"])
    properties = {}
    for name in engine.Basic.Classes():
        with contextlib.suppress(engine.DSSException):  # a control complains that it has nothing to control
            engine.Text.Command(f"New {name}.sample")
        engine.Circuit.SetActiveClass(name)
        engine.ActiveClass.First()
        properties[name.lower()] = Keywords(engine.Element.AllPropertyNames())
    executive = engine.Executive
    return Vocabulary(
        Keywords([executive.Command(number + 1) for number in range(executive.NumCommands())]),
        Keywords([executive.Option(number + 1) for number in range(executive.NumOptions())]),
        properties,
    )


def extract(engine: Engine, remembered: Remembered, notes: Notes) -> Circuit:
    """Leaves the engine with its disabled lines enabled, since they have no nodes until then."""
    circuit = Circuit(engine.Circuit.Name(), engine.Solution.Frequency(), _buses(engine))
    circuit.line_codes = {code.Name(): code.Phases() for code in engine.LineCodes}
    circuit.injections = read_injections(engine, notes)
    for element_class in UNREPRESENTED:
        for element in each_enabled(engine, element_class):
            notes.leave_out("are of a class that only the AC check knows", element)
    for _ in each_enabled(engine, "reactor"):
        terminal = terminals_of(engine)[0]
        if min(terminal.nodes) > max(PHASE_NODES):
            circuit.earthed_buses.add(terminal.bus)
    switches = _Switches(engine, notes)
    circuit.transformers = list(_transformers(engine, switches, notes))
    others = list(_series_elements(engine, switches, notes))
    circuit.wires = [*_lines(engine, switches, remembered, notes), *others]
    couplings = couplings_of(circuit)
    circuit.couplings = [coupling for own in couplings.values() for coupling in own]
    circuit.transformers = [unit for unit in circuit.transformers if unit.element not in couplings]
    notes.assumptions.add(
        "Transformers that join two nodes of one bus, such as regulators with a series coil, pass their "
        "phase on. Only the AC check knows their rating {}.",
        *couplings,
    )
    return circuit


def _buses(engine: Engine) -> dict[str, SolvedBus]:
    buses = {}
    for position, name in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(position)
        bus = engine.Bus
        parts = bus.Voltages()
        volts = {node: complex(parts[2 * k], parts[2 * k + 1]) for k, node in enumerate(bus.Nodes())}
        is_placed = bus.Coorddefined() and math.isfinite(bus.X() + bus.Y())
        buses[name] = SolvedBus(volts, (bus.X(), bus.Y()) if is_placed else None)
    return buses


class _Switches:
    def __init__(self, engine: Engine, notes: Notes) -> None:
        self._engine = engine
        self._controls: dict[str, dict[str, int]] = defaultdict(dict)  # by element, with their terminals
        for element_class in (*SWITCH_CONTROLS, "fuse"):
            for control in each_element(engine, element_class):
                element, terminal = map(engine.Properties.Value, ("SwitchedObj", "SwitchedTerm"))
                self._controls[element.lower()][control] = int(terminal)
                if not engine.CktElement.Enabled():
                    notes.warnings.add(
                        "Disabled fuses, reclosers, relays and switches count as devices, since they are often "
                        "disabled only so that the model solves {}. Delete those that are not in the field, and "
                        "enable the rest.",
                        control,
                    )

    def of_active(self, name: str, was_disabled: bool = False) -> Switching:
        element = self._engine.CktElement
        controls = self._controls.get(name, {})
        word, opened = command_word(name), open_conductors(self._engine)
        opening = opening_commands(self._engine) if opened else ()
        if not was_disabled and len(opened) < element.NumPhases():
            has_switch = any(control.startswith(SWITCH_CONTROLS) for control in controls)
            return Switching(has_switch, open_commands=opening, devices=self._devices(controls))
        commands = [f"Edit {command_word(control)} enabled=no" for control in controls]
        commands += [f"Edit {word} enabled=yes"] if was_disabled else []
        commands += [f"Close {word} {terminal + 1}" for terminal in range(element.NumTerminals())]
        open_at = [end for end in range(1, element.NumTerminals() + 1) if element.IsOpen(end, 0)]
        devices = self._devices(controls, by_hand=[end for end in open_at if end not in controls.values()])
        return Switching(True, True, tuple(commands), opening if controls else (), devices)

    def _devices(self, controls: dict[str, int], by_hand: Sequence[int] = ()) -> tuple[tuple[str, str], ...]:
        """With no bus where a control names a terminal that the active element lacks."""
        terminals = [*controls.items(), *(("", end) for end in by_hand)]
        buses = dict(enumerate(terminals_of(self._engine), start=1)) if terminals else {}
        return tuple((control, buses[end].bus if end in buses else "") for control, end in terminals)


def _transformers(engine: Engine, switches: _Switches, notes: Notes) -> Iterator[Transformer]:
    regulated = {control.Transformer().lower() for control in engine.RegControls}
    for element_class in ("transformer", "autotrans"):
        for element in each_element(engine, element_class):
            if not engine.CktElement.Enabled():
                notes.leave_out("are disabled", element)
                continue
            windings = _windings(engine)
            # One that also changes the voltage level is a transformer with a tap changer.
            same_level = max(w.kv for w in windings) < 1.25 * min(w.kv for w in windings)
            has_control = element.partition(".")[2] in regulated
            yield Transformer(
                element,
                windings,
                float(engine.Properties.Value("EmergHkVA")),
                same_level and (has_control or not any(w.is_delta and len(w.coils) > 1 for w in windings)),
                switches.of_active(element),
                _repair_hours(engine, notes),
            )


def _windings(engine: Engine) -> tuple[Winding, ...]:
    phases = engine.CktElement.NumPhases()
    is_auto = active_element(engine).startswith("autotrans.")
    columns = [property_list(engine, name) for name in ("kVs", "kVAs", "Conns")]
    windings = []
    rows = zip(terminals_of(engine), *columns, strict=True)
    for number, (terminal, kv, kva, connection) in enumerate(rows, start=1):
        is_delta = connection == "delta"
        if is_auto:  # each coil has two conductors of its own
            terminal = Terminal(terminal.bus, (*terminal.nodes[:phases], 0))
        coils = pairs_of(terminal, phases, is_delta)
        is_grounded = any(0 in coil for coil in coils) or (
            not is_delta and _has_neutral_impedance(engine, number)
        )
        windings.append(Winding(terminal.bus, coils, float(kv), float(kva), is_delta, is_grounded))
    return tuple(windings)


def _has_neutral_impedance(engine: Engine, winding: int) -> bool:
    engine.Transformers.Name(active_element(engine).partition(".")[2])
    engine.Transformers.Wdg(winding)
    return engine.Transformers.Rneut() >= 0


def _series_elements(engine: Engine, switches: _Switches, notes: Notes) -> Iterator[Wire]:
    for element_class in ("reactor", "capacitor", "upfc"):
        for element in each_element(engine, element_class):
            if len({bus.partition(".")[0].lower() for bus in engine.CktElement.BusNames()}) < 2:
                continue  # a shunt
            if not engine.CktElement.Enabled():
                notes.leave_out("are disabled", element)
                continue
            # Unless it is given, the rating follows from a kvar figure that means nothing in series.
            amps = json.loads(engine.Element.ToJSON()).get("EmergAmps", 0.0)
            yield _wire(engine, element, amps, switches.of_active(element), None, notes)
    for element in boosters(engine):
        notes.assumptions.add("Voltage sources in series with a line are not supply {}.", element)
        engine.Circuit.SetActiveElement(element)
        yield _wire(engine, element, 0.0, switches.of_active(element), None, notes)


def _lines(engine: Engine, switches: _Switches, remembered: Remembered, notes: Notes) -> Iterator[Wire]:
    constructions = Constructions(engine, remembered, notes)
    disabled = set()
    for element in each_element(engine, "line"):
        if not engine.CktElement.Enabled():
            disabled.add(element)
            engine.CktElement.Enabled(True)
    if disabled:
        run(["MakeBusList"])
    for line in engine.Lines:
        element = active_element(engine)
        facts = constructions.of_active_line()
        switching = switches.of_active(element, element in disabled)
        yield _wire(engine, element, line.EmergAmps(), switching, facts, notes)


def _wire(
    engine: Engine,
    element: str,
    amps: float,
    switching: Switching,
    facts: LineFacts | None,
    notes: Notes,
) -> Wire:
    start, end = terminals_of(engine)
    if not switching.is_open and (broken := open_conductors(engine)):
        notes.warnings.add("Lines with only some conductors open carry just their other phases {}.", element)
        start = Terminal(start.bus, tuple(0 if k in broken else node for k, node in enumerate(start.nodes)))
    return Wire(element, start, end, amps, switching, facts, _repair_hours(engine, notes) if facts else None)


def _repair_hours(engine: Engine, notes: Notes) -> float | None:
    hours, element = stated_number(engine, "Repair"), active_element(engine)
    if hours is None or hours > 0:
        return hours
    if hours < 0 or element.startswith("line."):  # a saved model spells out a transformer's default of 0
        notes.warnings.add(
            "A Repair of 0 hours or less gives way to the study's Repair hours {}. Correct or remove it.",
            f"{element.removeprefix('line.')} has {hours:g}",
        )
    return None
