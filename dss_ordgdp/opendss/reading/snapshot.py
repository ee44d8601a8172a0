"""Loads a user's model and solves it undamaged, or says why that cannot be done."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from dss_ordgdp.errors import InputError
from dss_ordgdp.opendss.engine import (
    CONTROLS_DID_NOT_SETTLE,
    SNAPSHOT_COMMANDS,
    Engine,
    EngineError,
    Scratch,
    run,
)
from dss_ordgdp.opendss.files import size_limits
from dss_ordgdp.opendss.files.syntax import command_word
from dss_ordgdp.opendss.notes import Notes

from .active_element import each_element
from .switch_states import tripped_devices


@dataclass(frozen=True)
class Snapshot:
    engine: Engine
    bus_count: int  # of the model as the user has it
    kv_bases: dict[str, float]  # as the model sets them
    repairs: tuple[str, ...]  # the changes, and commands without which it does not solve
    afresh: Callable[[], Engine]  # loads it again, repaired and unsolved


def load_and_solve(
    scratch: Scratch, entry: str, master: str, changes: Callable[[Engine], list[str]], notes: Notes
) -> Snapshot:
    """`changes` gives commands for the loaded model. Raises `EngineError`, or `InputError` naming `master`."""
    repairs: list[str] = []

    def afresh() -> Engine:
        engine = scratch.compile(entry)
        run(repairs)
        return engine

    engine = afresh()
    bus_count = _checked_bus_count(engine, master)
    if changed := changes(engine):
        repairs += [*changed, "MakeBusList"]
        afresh()
    kv_bases, fault = bases_of(engine), solve(engine)
    if fault and (opening := _open_instead_of_disable(engine)):
        repairs += opening
        kv_bases, fault = bases_of(afresh()), solve(engine)
        notes.assumptions.add(
            "The model does not solve with its lines disabled, so they are opened at both ends instead."
        )
    if fault:
        raise InputError(f"{master}: {fault}")
    _note_remarkable_state(engine, notes)
    return Snapshot(engine, bus_count, kv_bases, tuple(repairs), afresh)


def bases_of(engine: Engine) -> dict[str, float]:
    """Each bus's line-to-neutral base in kV, or 0 where it has none."""
    bases = {}
    for position, name in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(position)
        bases[name] = engine.Bus.kVBase()
    return bases


def _checked_bus_count(engine: Engine, master: str) -> int:
    if not engine.Basic.NumCircuits():
        raise InputError(
            f'{master}: it defines no circuit. Give the master file, the one with "New Circuit".'
        )
    if not engine.Vsources.First():
        raise InputError(f"{master}: no voltage source is in service. Enable the circuit's Vsource.")
    run(["MakeBusList"])
    if engine.Circuit.NumBuses() > size_limits.MAX_BUSES:
        raise InputError(
            f"{master}: the model has more than {size_limits.MAX_BUSES:,} buses, the limit. {size_limits.ADVICE}"
        )
    return engine.Circuit.NumBuses()


def solve(engine: Engine) -> str:
    """What is wrong with the solution, and the way out; nothing if it is sound."""
    if not all(bases_of(engine).values()):
        run(["CalcVoltageBases"])  # rough ones will do here; with none, a dead bus never converges
    try:
        run([*SNAPSHOT_COMMANDS, "Init", "Solve"])  # a new bus would start from whatever is in memory
    except EngineError as error:
        if error.number != CONTROLS_DID_NOT_SETTLE:
            raise
        return (
            "the undamaged feeder does not solve, because its controls never settle. Widen the band of the "
            "regulator or capacitor control that hunts, or add Set ControlMode=Off."
        )
    if not engine.Solution.Converged():
        return (
            "the power flow of the undamaged feeder does not converge, so no plan could be checked. Get it "
            "to solve in OpenDSS first: look for a wrong kV, kW or unit of length."
        )
    volts = list(engine.Circuit.AllBusVMag())
    if not all(map(math.isfinite, volts)):
        return (
            "OpenDSS finds no finite voltages for the undamaged feeder. Look for an element with no "
            "impedance, or a section that nothing feeds or grounds."
        )
    if not any(volts):
        return (
            f"the source gives no voltage at the solution's {engine.Solution.Frequency():g} Hz. "
            "For a 50 Hz feeder, put Set DefaultBaseFrequency=50 before New Circuit."
        )
    return ""


def _open_instead_of_disable(engine: Engine) -> list[str]:
    """A section behind a disabled line can make the equations singular, where an open line does not."""
    disabled = [
        command_word(line) for line in each_element(engine, "line") if not engine.CktElement.Enabled()
    ]
    commands = [
        c for line in disabled for c in (f"Edit {line} enabled=yes", f"Open {line} 1", f"Open {line} 2")
    ]
    return [*commands, "MakeBusList", "Init"] if commands else []


def _note_remarkable_state(engine: Engine, notes: Notes) -> None:
    notes.warnings.add(
        "Protective devices trip with no damage, and are read as open {}. Check their settings.",
        *tripped_devices(engine),
    )
    run(["Get CktModel"])
    if engine.Text.Result().lower().startswith("p"):
        notes.warnings.add(
            "This is a positive-sequence model, so it is planned as one phase. Use the three-phase model."
        )
