"""The upgraded feeder, compiled once and then set to one storm after another.

A storm gets the very commands of its file. Before the next, all that they and the controls changed is put back.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from dss_ordgdp.opendss.engine import OCCUPANT, Engine, EngineError, Scratch, run
from dss_ordgdp.opendss.files.restatements import SWITCH_CONTROLS
from dss_ordgdp.opendss.files.syntax import arguments, command_word
from dss_ordgdp.opendss.reading.active_element import each_enabled

from .baseline import Baseline
from .dss_writer import UNCHANGED, UPGRADES
from .power_flow import CompiledCircuit, NotSolvedError, not_solved

_ENTRY = "upgraded.dss"
_WHOLE_TERMINAL = re.compile(r"\S+ ([12])")
_REUSE_ORDERING = 2  # of the matrix, when a tap or a capacitor moves

Conductors = list[tuple[int, int]]  # terminal and position, both from 1


def storm_circuit(
    scratch: Scratch, baseline: Baseline, upgrades: bytes, commands: Sequence[str]
) -> CompiledCircuit:
    """Solved with `commands`. Raises `NotSolvedError`."""
    key = (scratch.folder, upgrades)
    if not (key in OCCUPANT and OCCUPANT[key].restore()):
        scratch.write({UPGRADES: upgrades, _ENTRY: f"Redirect {UNCHANGED}\nRedirect {UPGRADES}\n".encode()})
        OCCUPANT[key] = KeptCircuit(scratch, baseline)
    circuit: KeptCircuit = OCCUPANT[key]
    circuit.solve(commands)
    return circuit


class KeptCircuit(CompiledCircuit):
    def __init__(self, scratch: Scratch, baseline: Baseline) -> None:
        self.baseline, self.node_of = baseline, np.zeros(0, int)
        try:
            self.engine = engine = scratch.compile(_ENTRY)
        except EngineError as error:
            raise not_solved(error) from None
        self._undo: dict[tuple[str, str], Callable[[], object]] = {}  # by element, and what of it has changed
        self._added: set[str] = set()
        self._is_sound = True
        self._nodes_may_have_moved = True  # by anything but opening and closing
        engine.YMatrix.SolverOptions(_REUSE_ORDERING)
        self._settings = list(_control_settings(engine, baseline))
        self._positions: dict[str, int] = {}
        self._element_at = engine.to_dss_python().ActiveCircuit.CktElements  # makes it the active one
        self._guarded = sorted(
            {
                engine.Properties.Value("SwitchedObj").lower()
                for kind in (*SWITCH_CONTROLS, "fuse")
                for _ in each_enabled(engine, kind)
            }
        )
        self._open_at_first = self._open_devices()

    def solve(self, commands: Iterable[str]) -> None:
        try:
            super().solve(filter(None, map(self._noted, commands)))
        except NotSolvedError:
            self._is_sound = False  # its controls may be anywhere
            raise

    def restore(self) -> bool:
        """False if only a compile can do that, as when a fuse has blown."""
        if not (self._is_sound and self.engine.Solution.Converged()):
            return False
        for undo in reversed(self._undo.values()):
            undo()
        self._nodes_may_have_moved |= any(what != "open" for _, what in self._undo)
        self._undo.clear()
        for control in self.engine.CapControls:
            control.Reset()  # or it would wait out its dead time
        run(self._settings)
        self.engine.YMatrix.SolutionInitialized(False)  # so that no storm's result depends on the one before
        return self._open_devices() == self._open_at_first

    def _locate_nodes(self) -> None:
        if self._nodes_may_have_moved:
            super()._locate_nodes()
            self._nodes_may_have_moved = False

    def _noted(self, command: str) -> str:
        """The command to run, once it is known how to take it back. Plain switching is done here and now."""
        verb, *words = command.split(" ", 1)
        self._nodes_may_have_moved |= verb not in ("Open", "Close")
        if verb not in ("New", "Edit", "Enable", "Disable", "Open", "Close"):
            return command
        name, element = next(iter(arguments(words[0]))).value.lower(), self.engine.CktElement
        if verb == "New":
            self._undo[name, "enabled"] = partial(self._enable, name, False)
            if name in self._added:
                return f"Edit {words[0]} enabled=yes"
            self._added.add(name)
        elif self._activate(name):
            if verb in ("Open", "Close"):
                if (name, "open") not in self._undo:
                    self._undo[name, "open"] = partial(self._open, name, _open_conductors(self.engine))
                if plain := _WHOLE_TERMINAL.fullmatch(words[0]):
                    getattr(element, verb)(int(plain[1]), 0)
                    return ""
            else:
                self._undo.setdefault((name, "enabled"), partial(self._enable, name, element.Enabled()))
            if verb == "Edit" and name.startswith("load."):
                moving = f"Edit {command_word(name)} bus1={command_word(element.BusNames()[0])}"
                self._undo.setdefault((name, "bus"), partial(run, [moving]))
        return command

    def _activate(self, name: str) -> bool:
        """By position where that is known, as the engine's search by name slows with the size of the model."""
        if name in self._positions:
            self._element_at(self._positions[name])
        elif (position := self.engine.Circuit.SetActiveElement(name)) >= 0:
            self._positions[name] = position
        return name in self._positions

    def _enable(self, name: str, enabled: bool) -> None:
        self._activate(name)
        if self.engine.CktElement.Enabled() != enabled:
            self.engine.CktElement.Enabled(enabled)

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


def _control_settings(engine: Engine, baseline: Baseline) -> Iterator[str]:
    """Commands that put every tap and capacitor where it is now."""
    for name, regulator in baseline.regulators.items():
        engine.Transformers.Name(name.partition(".")[2])
        engine.Transformers.Wdg(regulator.winding)
        yield f"Edit {command_word(name)} wdg={regulator.winding} tap={engine.Transformers.Tap()!r}"
    for name in baseline.capacitors:
        engine.Capacitors.Name(name.partition(".")[2])
        word, states = command_word(name), " ".join(str(int(state)) for state in engine.Capacitors.States())
        yield f"Edit {word} states=[{states}]"
        yield f"Close {word} 1"
        yield from (f"Open {word} {terminal} {position}" for terminal, position in _open_conductors(engine))
