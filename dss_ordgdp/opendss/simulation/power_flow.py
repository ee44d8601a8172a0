"""AC power flow on a plan's DSS files. Like all use of the engine, this belongs inside an executor task."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from dss_ordgdp.grid import Design
from dss_ordgdp.opendss.engine import CONTROLS_DID_NOT_SETTLE, Engine, EngineError, Scratch, run
from dss_ordgdp.opendss.files.syntax import command_word

from . import measurements
from .baseline import Baseline
from .dss_writer import Writer
from .storm_state import StormState

_ABSURD_V = 1e7
_ABSURD_PU = 10.0


class NotSolvedError(Exception):
    """The engine gave no usable answer. The message says why."""


@dataclass(frozen=True)
class Flow:
    """One AC solution. Elements are named as in the baseline."""

    volts: np.ndarray  # at the baseline's nodes
    served_kw: float
    load_kva: np.ndarray  # drawn from the feeder by each of the baseline's loads; 0 if it is switched off
    backup_kw: dict[str, float]  # drawn by each load that is on its backup
    loadings: dict[str, float]
    delivered_kva: dict[str, complex]  # by every enabled voltage source and generator
    taps: dict[str, int]
    capacitor_steps: dict[str, int]

    def __post_init__(self) -> None:
        """A NaN is past no limit, and so would pass them all."""
        by_name = (*self.backup_kw.values(), *self.loadings.values(), *self.delivered_kva.values())
        if not np.isfinite(np.append(self.load_kva, (self.served_kw, *by_name))).all():
            raise NotSolvedError("some powers or currents are undefined")


class CompiledCircuit:
    """A freshly compiled file, which ends by solving. A process holds one at a time."""

    _node_order: Sequence[str] = ()  # for which `node_of` was made
    _delivery_names: Sequence[str] = ()
    _load_elements: np.ndarray | None = None

    def __init__(self, scratch: Scratch, name: str, baseline: Baseline) -> None:
        self.baseline = baseline
        try:
            self.engine = scratch.compile(name)
            if self.engine.Basic.NumCircuits() and self.engine.YMatrix.SystemYChanged():
                run(["Init", "Solve"])  # the file was edited, and changes the circuit after its last solution
        except EngineError as error:
            raise not_solved(error) from None
        self.node_of = np.zeros(0, int)  # for each of the baseline's nodes, its present position

    def solve(self, commands: Iterable[str]) -> None:
        try:
            run(chain(commands, ["Solve"]))
        except EngineError as error:
            raise not_solved(error) from None

    def flow(self) -> Flow:
        engine = self.engine
        require_convergence(engine)
        self._locate_nodes()
        volts, meters = measurements.node_volts(engine)[self.node_of], self.baseline.bus_meters
        if (meters.read(volts) > _ABSURD_PU * np.maximum(meters.read(self.baseline.volts), 1.0)).any():
            raise NotSolvedError("some voltages are absurd")
        if len(self._delivery_names) != engine.PDElements.Count():  # none is ever removed
            self._delivery_names = engine.PDElements.AllNames()
        load_kva, position = self._drawn_kva(), self.baseline.loads
        injecting = [
            position[name[len("load.") :]] for name in self.baseline.injectors if name.startswith("load.")
        ]
        served_kw = float(load_kva.real.sum() - load_kva.real[injecting].sum())
        backed = filter(self._is_on_backup, self.baseline.backed_nodes)
        backup_kw = {name: float(load_kva[position[name]].real) for name in backed}
        load_kva[[position[name] for name in backup_kw]] = 0
        return Flow(
            volts=volts,
            served_kw=served_kw,
            load_kva=load_kva[: len(position)],
            backup_kw=backup_kw,
            loadings={
                name: share
                for name, share in measurements.loadings(engine, self._delivery_names).items()
                if self._is_rated(name)
            },
            delivered_kva={
                f"{kind}.{element.Name()}": -measurements.drawn_kva(engine)
                for kind, collection in (("vsource", engine.Vsources), ("generator", engine.Generators))
                for element in collection
            },
            taps=self._read_each(self.baseline.regulators, self._tap),
            capacitor_steps=self._read_each(self.baseline.capacitors, self._steps),
        )

    def _read_each(self, elements: Iterable[str], read: Callable[[str], int]) -> dict[str, int]:
        return {name: read(name) for name in elements if measurements.activate(self.engine, name)}

    def _drawn_kva(self) -> np.ndarray:
        """By the baseline's loads, and then by any that an edited file has added."""
        if self._load_elements is None:  # no command of ours adds one
            elements = enumerate(name.partition(".") for name in self.engine.Circuit.AllElementNames())
            found = {name: k for k, (kind, _, name) in elements if kind.lower() == "load"}
            self._load_elements = np.array([found.get(name, -1) for name in self.baseline.loads | found], int)
        return np.append(measurements.consumed_kva(self.engine), 0)[self._load_elements]

    def _locate_nodes(self) -> None:
        if (order := self.engine.Circuit.YNodeOrder()) != self._node_order:
            present = dict(zip(map(str.casefold, order), count(1)))
            self.node_of = np.array([present.get(name, measurements.GROUND) for name in self.baseline.nodes])
            self._node_order = order

    def _is_on_backup(self, load: str) -> bool:
        """It has been moved to a bus that the feeder does not have."""
        if not measurements.activate(self.engine, f"load.{load}"):
            return False
        bus = self.engine.CktElement.BusNames()[0].partition(".")[0]
        return not any(self.baseline.node(bus, node) for node in self.baseline.backed_nodes[load])

    def _is_rated(self, element: str) -> bool:
        """The default rating of a shunt reactor or capacitor means nothing."""
        return element.startswith(("line.", "transformer.")) or element in self.baseline.series

    def _tap(self, name: str) -> int:
        regulator, transformer = self.baseline.regulators[name], self.engine.Transformers
        transformer.Name(name.partition(".")[2])
        transformer.Wdg(regulator.winding)
        return round((transformer.Tap() - 1) / regulator.step_pu)

    def _steps(self, name: str) -> int:
        self.engine.Capacitors.Name(name.partition(".")[2])
        return 0 if self.engine.CktElement.IsOpen(1, 0) else int(sum(self.engine.Capacitors.States()))


class WarmCircuit:
    """Tries other settings on a storm's circuit in memory, which is quicker than compiling each.

    The switching and the forming units stay as they are, and a device that is held is never released.
    """

    def __init__(self, circuit: CompiledCircuit, writer: Writer, design: Design, state: StormState) -> None:
        self.circuit, self._writer, self._design, self.state = circuit, writer, design, state
        self._defined = writer.installed(design) | self._running(state)

    def solve(self, state: StormState) -> Flow:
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
        self.circuit.solve(commands)
        return self.circuit.flow()

    def _running(self, state: StormState) -> set[str]:
        return {self._writer.elements.of_leg(leg) for leg in state.legs if leg.running}


def _off(state: StormState) -> set[str]:
    return {f"load.{name}" for name in state.loads_shed} | set(state.sources_curtailed)


def not_solved(error: EngineError) -> NotSolvedError:
    if error.number == CONTROLS_DID_NOT_SETTLE:
        return NotSolvedError("its regulators or capacitor controls do not settle")
    return NotSolvedError(f"OpenDSS stopped at {error}")


def require_convergence(engine: Engine) -> None:
    if not engine.Basic.NumCircuits() or not engine.Solution.Converged():
        raise NotSolvedError("the power flow does not converge")
    if not (abs(measurements.node_volts(engine)) < _ABSURD_V).all():
        raise NotSolvedError("some voltages are undefined or absurd")
