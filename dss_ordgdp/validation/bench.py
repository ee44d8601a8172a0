"""What every AC task needs, sent to each worker once."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from ..errors import InputError
from ..grid import Design, Edge, Network, Problem, Study
from ..opendss.engine import Scratch
from ..opendss.model_files import ModelFiles
from ..opendss.power_flow import Circuit, NotSolvedError, survey_feeder
from ..opendss.state import State
from ..opendss.survey import Survey
from ..opendss.writing import MASTER, STORM_FOLDER, UPGRADES, Writer, fixed_files, storm_file
from ..version import __version__
from ..workers import Executor, TaskFailed
from .limits import Limits
from .supply import Wiring

TASK_TIMEOUT_S = 600.0  # a case takes under a second on the largest public feeder, so this is a hang
_STORM = f"{STORM_FOLDER}/storm.dss"


@dataclass(frozen=True)
class Bench:
    study: Study
    files: ModelFiles
    survey: Survey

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
        return Writer(self.files, self.study.network, self.study.options, self.survey)

    @cached_property
    def edge_of_element(self) -> dict[str, Edge]:
        return {self.writer.elements.of_edge(name): edge for name, edge in self.problem.edge.items()}

    @cached_property
    def storm_limits(self) -> Limits:
        return Limits(self.study.ac_limits, self.survey, storm=True)

    @cached_property
    def normal_limits(self) -> Limits:
        return Limits(self.study.ac_limits, self.survey, storm=False)

    @cached_property
    def digest(self) -> str:
        """Changes with anything here that could change a result."""
        study = self.study
        inputs = (__version__, self.network, study.options, study.settings.criteria, study.ac_limits)
        digest = hashlib.sha256(repr(inputs).encode())
        for name, content in sorted(fixed_files(self.files).items()):
            digest.update(name.encode() + hashlib.sha256(content).digest())
        return digest.hexdigest()

    @cached_property
    def scratch(self) -> Scratch:
        """A worker's copy of the plan's feeder folder."""
        return Scratch(fixed_files(self.files))

    def compile(self, design: Design, state: State | None) -> Circuit:
        """A fresh compile of the user's text for a storm or, with no state, for the normal day."""
        files = {UPGRADES: self.writer.upgrades(design).encode()}
        if state:
            files[_STORM] = storm_file("", self.writer.storm(design, state))
        self.scratch.write(files)
        return Circuit(self.scratch, _STORM if state else MASTER, self.survey)


def open_bench(study: Study, files: ModelFiles, executor: Executor) -> Bench:
    (survey,) = executor.map(_survey, study, [files], TASK_TIMEOUT_S)
    if not isinstance(survey, Survey):
        raise InputError(
            f"{files.entry}: the feeder does not solve even with no damage and no upgrades: {survey.reason}. "
            "Mend it in OpenDSS first."
        )
    return Bench(study, files, survey)


def _survey(study: Study, files: ModelFiles) -> Survey | TaskFailed:
    with Scratch(fixed_files(files)) as scratch:
        try:
            return survey_feeder(scratch, study.network, study.options)
        except NotSolvedError as error:
            return TaskFailed(str(error))
