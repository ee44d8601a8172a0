"""What every AC task needs, sent to each worker once."""

import contextlib
import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Design, Edge, Network, Problem, Study
from dss_ordgdp.opendss.engine import Scratch
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.opendss.simulation.dss_writer import (
    MASTER,
    STORM_FOLDER,
    UPGRADES,
    Writer,
    fixed_files,
    storm_file,
)
from dss_ordgdp.opendss.simulation.kept_circuit import keep_circuit, kept_circuit
from dss_ordgdp.opendss.simulation.power_flow import CompiledCircuit, NotSolvedError, require_convergence
from dss_ordgdp.opendss.simulation.storm_state import StormState
from dss_ordgdp.version import __version__
from dss_ordgdp.workers import Executor, TaskFailed

from .limits import Limits
from .supply import Wiring

TASK_TIMEOUT_S = 600.0  # a case takes under a second on the largest public feeder, so this is a hang
KEPT_FROM_NODES = 2_000  # where a compile for each storm would take most of the time
_STORM = f"{STORM_FOLDER}/storm.dss"


@dataclass(frozen=True)
class AcContext:
    study: Study
    files: ModelFiles
    baseline: Baseline
    keeps_circuit: bool = False  # between storms; it changes nothing but how a state is solved

    @property
    def network(self) -> Network:
        return self.study.network

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.study.network, self.study.options, (), self.study.settings.criteria)

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(self.problem)

    @cached_property
    def writer(self) -> Writer:
        return Writer(self.files, self.study.network, self.study.options, self.baseline)

    @cached_property
    def edge_of_element(self) -> dict[str, Edge]:
        return {self.writer.elements.of_edge(name): edge for name, edge in self.problem.edge.items()}

    @cached_property
    def storm_limits(self) -> Limits:
        return Limits(self.study.ac_limits, self.network, self.baseline, storm=True)

    @cached_property
    def normal_limits(self) -> Limits:
        return Limits(self.study.ac_limits, self.network, self.baseline, storm=False)

    @cached_property
    def digest(self) -> str:
        """Changes with anything here that could change a result."""
        study = self.study
        inputs = (__version__, self.network, study.options, study.settings.criteria, study.ac_limits)
        return hashlib.sha256(repr((*inputs, self._model_digest)).encode()).hexdigest()

    @cached_property
    def _model_digest(self) -> str:
        return _digest_of(self.files)

    @cached_property
    def scratch(self) -> Scratch:
        """A worker's copy of the plan's feeder folder."""
        return Scratch(fixed_files(self.files))

    @cached_property
    def _spares(self) -> tuple[str, ...]:
        """The lines and generators that some design or storm may add."""
        options, elements = self.study.options, self.writer.elements
        firm = [source.name for source in self.network.sources if source.firm and source.kind != "grid"]
        legs = (
            leg for unit in (*(site.name for site in options.sites), *firm) for leg in elements.legs_of(unit)
        )
        return (*(elements.of_edge(new.edge.name) for new in options.new_lines), *legs)

    @cached_property
    def _upgrades(self) -> list[Any]:
        """The last design, its file, and the commands in that."""
        return []

    def compile(self, design: Design, state: StormState | None, afresh: bool = False) -> CompiledCircuit:
        """The solved circuit of a storm or, with no state, of the normal day. `afresh` takes it from its file."""
        if not self._upgrades or self._upgrades[0] != design:
            text = self.writer.upgrades(design)
            lines = [line for line in text.splitlines() if line and not line.startswith("!")]
            self._upgrades[:] = design, text.encode(), lines
        _, content, upgrades = self._upgrades
        files = {UPGRADES: content}
        if self.keeps_circuit and not afresh:
            with contextlib.suppress(NotSolvedError):  # only the file itself can show that
                commands = self.writer.commands(design, state) if state else []
                circuit = kept_circuit(self.scratch, self._model_digest, self._spares)
                circuit.solve_storm(self.baseline, upgrades, commands)
                require_convergence(circuit.engine)
                return circuit
        if state:
            files[_STORM] = storm_file("", self.writer.storm(design, state))
        self.scratch.write(files)
        return CompiledCircuit(self.scratch, _STORM if state else MASTER, self.baseline)


def open_context(
    study: Study,
    files: ModelFiles,
    executor: Executor,
    baseline: Baseline | None = None,
    may_keep: bool = True,
) -> AcContext:
    """`baseline` is that of an earlier context of this study, if there was one."""
    keeps_circuit = may_keep and sum(len(bus.phases) for bus in study.network.buses) >= KEPT_FROM_NODES
    if baseline is None:
        others = [(files, None)] * (executor.jobs - 1) if keeps_circuit else []
        found = executor.map(_compile_feeder, None, [(files, study), *others], TASK_TIMEOUT_S)[0]
        if not isinstance(found, Baseline):
            raise InputError(
                f"{files.entry}: the feeder does not solve even with no damage and no upgrades: "
                f"{found and found.reason}. Mend it in OpenDSS first."
            )
        baseline = found
    return AcContext(study, files, baseline, keeps_circuit and not baseline.has_hidden_state)


def _compile_feeder(_: None, job: tuple[ModelFiles, Study | None]) -> Baseline | TaskFailed | None:
    """The worker with the study reads the baseline. Meanwhile the others compile the circuit that they will keep."""
    files, study = job
    with Scratch(fixed_files(files)) as scratch:
        try:
            circuit = keep_circuit(scratch, _digest_of(files))
            return circuit.solve_baseline(study.network, study.options) if study else None
        except NotSolvedError as error:
            return TaskFailed(str(error))


def _digest_of(files: ModelFiles) -> str:
    digest = hashlib.sha256()
    for name, content in sorted(fixed_files(files).items()):
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()
