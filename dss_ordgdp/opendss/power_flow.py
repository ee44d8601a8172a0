"""AC power flow on a plan's DSS files. Like all use of the engine, this belongs inside an executor task."""

from dataclasses import dataclass

import numpy as np

from ..grid import Design, Network, Options
from . import readings
from .engine import CONTROLS_DID_NOT_SETTLE, Engine, EngineError, Scratch, run
from .state import State
from .survey import Survey, take_survey
from .syntax import command_word
from .writing import UNCHANGED, Writer


class NotSolvedError(Exception):
    """The engine gave no usable answer. The message says why."""


@dataclass(frozen=True)
class Flow:
    """One AC solution. Elements are named as in the survey."""

    volts: np.ndarray  # at the survey's nodes
    served_kw: float
    loads_on: frozenset[str]
    loadings: dict[str, float]
    delivered_kva: dict[str, complex]  # by every enabled voltage source and generator
    taps: dict[str, int]
    capacitor_steps: dict[str, int]


def survey_feeder(scratch: Scratch, network: Network, options: Options) -> Survey:
    """Solves the feeder with no upgrades and no damage."""
    try:
        engine = scratch.compile(UNCHANGED)
        run(["Solve"])
    except EngineError as error:
        raise _not_solved(error) from None
    _require_convergence(engine)
    return take_survey(engine, network, options)


class Circuit:
    """A freshly compiled file, which ends by solving. A process holds one at a time."""

    def __init__(self, scratch: Scratch, name: str, survey: Survey) -> None:
        self.survey = survey
        try:
            self.engine = scratch.compile(name)
            if self.engine.Basic.NumCircuits() and self.engine.YMatrix.SystemYChanged():
                run(["Solve"])  # the file has been edited, and changes the circuit after its last solution
        except EngineError as error:
            raise _not_solved(error) from None
        self.node_of = np.zeros(0, int)  # for each of the survey's nodes, its present position

    def flow(self) -> Flow:
        engine = self.engine
        _require_convergence(engine)
        present = {name: position for position, name in enumerate(readings.node_names(engine))}
        self.node_of = np.array([present.get(name, readings.GROUND) for name in self.survey.nodes])
        load_kw = {load.Name(): readings.drawn_kva(engine).real for load in engine.Loads}
        return Flow(
            volts=readings.node_volts(engine)[self.node_of],
            served_kw=sum(kw for name, kw in load_kw.items() if f"load.{name}" not in self.survey.injectors),
            loads_on=frozenset(load_kw),
            loadings={
                name: share for name, share in readings.loadings(engine).items() if self._is_rated(name)
            },
            delivered_kva={
                f"{kind}.{element.Name()}": -readings.drawn_kva(engine)
                for kind, collection in (("vsource", engine.Vsources), ("generator", engine.Generators))
                for element in collection
            },
            taps={
                name: self._tap(name) for name in self.survey.regulators if readings.activate(engine, name)
            },
            capacitor_steps={
                name: self._steps(name) for name in self.survey.capacitors if readings.activate(engine, name)
            },
        )

    def _is_rated(self, element: str) -> bool:
        """The default rating of a shunt reactor or capacitor means nothing."""
        return element.startswith(("line.", "transformer.")) or element in self.survey.series

    def _tap(self, name: str) -> int:
        regulator, transformer = self.survey.regulators[name], self.engine.Transformers
        transformer.Name(name.partition(".")[2])
        transformer.Wdg(regulator.winding)
        return round((transformer.Tap() - 1) / regulator.step_pu)

    def _steps(self, name: str) -> int:
        self.engine.Capacitors.Name(name.partition(".")[2])
        return 0 if self.engine.CktElement.IsOpen(1, 0) else int(sum(self.engine.Capacitors.States()))


class Trials:
    """Tries other settings on a storm's circuit in memory, which is quicker than compiling each.

    The switching and the forming units stay as they are, and a device that is held is never released.
    """

    def __init__(self, circuit: Circuit, writer: Writer, design: Design, state: State) -> None:
        self.circuit, self._writer, self._design, self.state = circuit, writer, design, state
        self._defined = writer.installed(design) | self._running(state)

    def solve(self, state: State) -> Flow:
        before = set(self._writer.steps(self._design, self.state, self._defined))
        steps = [
            step for step in self._writer.steps(self._design, state, self._defined) if step not in before
        ]
        stopped = self._running(self.state) - self._running(state)
        commands = [
            *(f"Enable {command_word(name)}" for name in sorted(_off(self.state) - _off(state))),
            *(f"Disable {name}" for name in sorted(stopped)),
            *(command for step in steps for command in step.commands),
        ]
        self.state, self._defined = state, self._defined | self._running(state)
        try:
            run([*commands, "Solve"])
        except EngineError as error:
            raise _not_solved(error) from None
        return self.circuit.flow()

    def _running(self, state: State) -> set[str]:
        return {self._writer.elements.of_leg(leg) for leg in state.legs if leg.running}


def _off(state: State) -> set[str]:
    return {f"load.{name}" for name in state.loads_shed} | set(state.sources_curtailed)


def _not_solved(error: EngineError) -> NotSolvedError:
    if error.number == CONTROLS_DID_NOT_SETTLE:
        return NotSolvedError("its regulators or capacitor controls do not settle")
    return NotSolvedError(f"OpenDSS stopped at {error}")


def _require_convergence(engine: Engine) -> None:
    if not engine.Basic.NumCircuits() or not engine.Solution.Converged():
        raise NotSolvedError("the power flow does not converge")
    if not np.isfinite(readings.node_volts(engine)).all():
        raise NotSolvedError("some voltages are undefined")
