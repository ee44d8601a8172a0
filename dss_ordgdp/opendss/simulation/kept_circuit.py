"""The feeder, compiled once and then given one design and one storm after another.

Each gets the commands of its file. Before the next, all that they and the controls changed is put back.
Enabling or disabling anything makes the engine list its buses again, which takes longer than a solution, so the
commonest of those commands are carried out in other ways.

A storm's solution must be the same to the last bit whatever was solved before it, or the plan would depend on which
worker got which storm.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from dss_ordgdp.grid import Network, Options
from dss_ordgdp.opendss.engine import OCCUPANT, Engine, EngineError, Scratch, run
from dss_ordgdp.opendss.files.restatements import SWITCH_CONTROLS
from dss_ordgdp.opendss.files.syntax import arguments, command_word
from dss_ordgdp.opendss.reading.active_element import each_enabled

from .baseline import Baseline, each_capacitor, each_regulator, read_baseline
from .dss_writer import UNCHANGED
from .power_flow import CompiledCircuit, NotSolvedError, not_solved, require_convergence

_PLAIN_SWITCHING = re.compile(r"(Open|Close) ([\w.+-]+) ([12])")
# When a tap or a capacitor moves, keep the matrix's pivots; and work out again only the elements that changed.
_SOLVER_OPTIONS = 3 | 0x10000000
_SWITCHED_OFF = 1e-9  # of a load's power; with none at all, a neutral of its own would float

Conductors = list[tuple[int, int]]  # terminal and position, both from 1
Undo = dict[tuple[str, str], Callable[[], object]]  # by element, and what of it has changed


def keep_circuit(scratch: Scratch, model: str) -> "KeptCircuit":
    """Compiles the feeder as it is today. `model` tells one feeder from another. Raises `NotSolvedError`."""
    circuit = OCCUPANT[model] = KeptCircuit(scratch)
    return circuit


def kept_circuit(scratch: Scratch, model: str, spares: Sequence[str]) -> "KeptCircuit":
    """With no storm set. `spares` are the lines and generators that it may be given. Raises `NotSolvedError`."""
    circuit: KeptCircuit | None = OCCUPANT.get(model)
    if not (circuit and circuit.spares in ((), spares) and circuit.restore()):
        circuit = keep_circuit(scratch, model)
    if not circuit.spares:  # the engine adds up admittances in the order in which elements were defined
        run(f"New {name} enabled=no" for name in spares)
        circuit.spares = spares
    return circuit


class KeptCircuit(CompiledCircuit):
    def __init__(self, scratch: Scratch) -> None:
        self.node_of = np.zeros(0, int)
        try:
            self.engine = engine = scratch.compile(UNCHANGED)
        except EngineError as error:
            raise not_solved(error) from None
        self._undo: Undo = {}
        self._undo_upgrades: Undo = {}
        self._upgrades: Sequence[str] = ()
        self.spares: Sequence[str] = ()
        self._added: dict[str, str] = {}  # the command that last defined each
        self._full_kva: dict[str, complex] = {}  # of the loads that are switched off
        self._is_sound, self._controls_acted = True, False
        self._nodes_may_have_moved = True
        engine.YMatrix.SolverOptions(_SOLVER_OPTIONS)
        self._settings = list(_control_settings(engine))
        self._positions: dict[str, int] = {}
        self._element_at = engine.to_dss_python().ActiveCircuit.CktElements  # makes it the active one
        # A switch control with no action pending never acts, whatever is done to its switch.
        self._idle = {f"swtcontrol.{c.Name()}" for c in engine.SwtControls if c.Action() == c.State()}
        self._guarded = sorted(
            {
                engine.Properties.Value("SwitchedObj").lower()
                for kind in (*SWITCH_CONTROLS, "fuse")
                for _ in each_enabled(engine, kind)
            }
        )
        self._open_at_first = self._open_devices()

    def solve_baseline(self, network: Network, options: Options) -> Baseline:
        """With no upgrades and no damage."""
        self.solve(())
        require_convergence(self.engine)
        return read_baseline(self.engine, network, options)

    def solve_storm(self, baseline: Baseline, upgrades: Sequence[str], commands: Sequence[str]) -> None:
        """From the same start every time: the feeder's own taps and capacitors, a new matrix and no voltages."""
        self.baseline = baseline
        for control in self.engine.CapControls:
            control.Reset()  # or it would wait out its dead time
        run(self._settings)
        if upgrades != self._upgrades:
            self._upgrade(upgrades)
        self.engine.YMatrix.SystemYChanged(True)
        self.engine.YMatrix.SolutionInitialized(False)
        self.solve(commands)

    def _upgrade(self, commands: Sequence[str]) -> None:
        """Puts one design in place of another."""
        self._take_back(self._undo_upgrades)
        try:
            run(filter(None, map(self._noted, commands)))
        except EngineError as error:
            self._is_sound = False
            raise not_solved(error) from None
        self._upgrades, self._undo_upgrades, self._undo = commands, self._undo, {}
        self._open_at_first = self._open_devices()

    def solve(self, commands: Iterable[str]) -> None:
        try:
            super().solve(filter(None, map(self._noted, commands)))
        except NotSolvedError:
            self._is_sound = False  # its controls may be anywhere
            raise
        self._controls_acted |= self.engine.Solution.ControlIterations() > 1

    def restore(self) -> bool:
        """Takes the storm back. False if only a compile can do that, as when a fuse has blown."""
        if not (self._is_sound and self.engine.Solution.Converged()):
            return False
        self._take_back(self._undo)
        acted, self._controls_acted = self._controls_acted, False
        return not acted or self._open_devices() == self._open_at_first

    def _take_back(self, changes: Undo) -> None:
        for undo in reversed(changes.values()):
            undo()
        changes.clear()

    def _locate_nodes(self) -> None:
        if self._nodes_may_have_moved:
            super()._locate_nodes()
            self._nodes_may_have_moved = False

    def _drawn_kva(self) -> np.ndarray:
        drawn_kva = super()._drawn_kva()
        drawn_kva[[self.baseline.loads[name] for name in self._full_kva]] = 0
        return drawn_kva

    def _noted(self, command: str) -> str:
        """What is left to run of a command, once it is known how to take it back."""
        if (plain := _PLAIN_SWITCHING.fullmatch(command)) and self._note_switching(plain[2].lower()):
            getattr(self.engine.CktElement, plain[1])(int(plain[3]), 0)
            return ""
        verb, *words = command.split(" ", 1)
        if verb not in ("New", "Edit", "Enable", "Disable", "Open", "Close"):
            self._nodes_may_have_moved = True
            return command
        name = next(iter(arguments(words[0]))).value.lower()
        if verb == "New":
            return self._noted_addition(name, words[0])
        if verb == "Disable" and name in self._idle:
            return ""
        if verb in ("Open", "Close"):
            self._note_switching(name)
        elif self._activate(name):
            return self._noted_change(name, verb, command)
        return command

    def _note_switching(self, name: str) -> bool:
        """False if there is no such element. Otherwise it is left the active one."""
        if self._activate(name) and (name, "open") not in self._undo:
            self._undo[name, "open"] = partial(self._open, name, _open_conductors(self.engine))
        return name in self._positions

    def _noted_addition(self, name: str, definition: str) -> str:
        if name.startswith("swtcontrol."):  # ours are idle, so only their first position matters
            self._idle.add(name)
            given = {argument.name: argument.value for argument in arguments(definition)}
            opening = f"Open {command_word(given['switchedobj'])} {given['switchedterm']}"
            return self._noted(opening) if given.get("state") == "open" else ""
        self._nodes_may_have_moved = True
        self._undo[name, "enabled"] = partial(self._enable, name, False)
        before, self._added[name] = self._added.get(name), definition
        if not self._activate(name):
            return f"New {definition}"
        enabling = "" if definition.endswith("enabled=no") else " enabled=yes"
        return f"Edit {name if before == definition else definition}{enabling}"

    def _noted_change(self, name: str, verb: str, command: str) -> str:
        element = self.engine.CktElement
        if name.startswith("load.") and verb != "Edit" and element.Enabled():
            self._undo.setdefault((name, "power"), partial(self._switch_load, name, True))
            self._switch_load(name, verb == "Enable")
            return ""
        self._nodes_may_have_moved = True
        self._undo.setdefault((name, "enabled"), partial(self._enable, name, element.Enabled()))
        if name in self._added and verb == "Edit":
            self._added[name] = command
        if name.startswith("load.") and verb == "Edit":
            moving = f"Edit {command_word(name)} bus1={command_word(element.BusNames()[0])}"
            self._undo.setdefault((name, "bus"), partial(self._move, moving))
        return command

    def _activate(self, name: str) -> bool:
        """By position where that is known, as the engine's search by name slows with the size of the model."""
        if name in self._positions:
            self._element_at(self._positions[name])
        elif (position := self.engine.Circuit.SetActiveElement(name)) >= 0:
            self._positions[name] = position
        return name in self._positions

    def _enable(self, name: str, enabled: bool) -> None:
        if self._activate(name) and self.engine.CktElement.Enabled() != enabled:
            self.engine.CktElement.Enabled(enabled)
            self._nodes_may_have_moved = True

    def _move(self, command: str) -> None:
        run([command])
        self._nodes_may_have_moved = True

    def _switch_load(self, name: str, on: bool) -> None:
        loads = self.engine.Loads
        loads.Name(name.partition(".")[2])
        if on == ((load := loads.Name()) not in self._full_kva):
            return
        if not on:
            self._full_kva[load] = complex(loads.kW(), loads.kvar())
        kva = self._full_kva.pop(load) if on else _SWITCHED_OFF * self._full_kva[load]
        run([f"Edit {command_word(name)} kw={kva.real!r} kvar={kva.imag!r}"])

    def _open(self, name: str, conductors: Conductors) -> None:
        self._activate(name)
        element = self.engine.CktElement
        for terminal in range(1, element.NumTerminals() + 1):
            element.Close(terminal, 0)
        for terminal, position in conductors:
            element.Open(terminal, position)

    def _open_devices(self) -> list[Conductors]:
        return [_open_conductors(self.engine) for name in self._guarded if self._activate(name)]


def _open_conductors(engine: Engine) -> Conductors:
    """Of the active element."""
    element = engine.CktElement
    return [
        (terminal, position)
        for terminal in range(1, element.NumTerminals() + 1)
        if element.IsOpen(terminal, 0)
        for position in range(1, element.NumPhases() + 1)
        if element.IsOpen(terminal, position)
    ]


def _control_settings(engine: Engine) -> Iterator[str]:
    """Commands that put every tap and capacitor where it is now."""
    for name, regulator in list(each_regulator(engine)):
        engine.Transformers.Name(name.partition(".")[2])
        engine.Transformers.Wdg(regulator.winding)
        yield f"Edit {command_word(name)} wdg={regulator.winding} tap={engine.Transformers.Tap()!r}"
    for name in dict(each_capacitor(engine)):
        engine.Capacitors.Name(name.partition(".")[2])
        word, states = command_word(name), " ".join(str(int(state)) for state in engine.Capacitors.States())
        yield f"Edit {word} states=[{states}]"
        yield f"Close {word} 1"
        yield from (f"Open {word} {terminal} {position}" for terminal, position in _open_conductors(engine))
