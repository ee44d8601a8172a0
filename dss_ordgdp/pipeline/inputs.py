"""From the user's files to a `Study` and its scenarios."""

import hashlib
import platform
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Problem, Scenario, Study
from dss_ordgdp.grid.inherited import widen_limits, without_unreachable_loads
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.opendss import Feeder, ModelFiles, read_feeder
from dss_ordgdp.rdt import read_rdt
from dss_ordgdp.settings import flag
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.version import __version__
from dss_ordgdp.workbook import read_study
from dss_ordgdp.workers import Executor

_LIBRARIES = ("opendssdirect.py", "dss-python", "pyomo", "highspy")


@dataclass(frozen=True)
class Inputs:
    study: Study
    files: ModelFiles | None  # None for an RDT file
    hashes: dict[str, str]
    warnings: tuple[str, ...] = ()

    def identity(self) -> dict[str, str]:
        """What a checkpoint must have been made from. More time is a fair reason to resume."""
        settings = {flag(name): str(value) for name, value in asdict(self.study.settings).items()}
        del settings[flag("time_limit")]
        grid = hashlib.sha256(repr(self.study.hazard).encode()).hexdigest()
        return self.hashes | settings | {"the storm model": grid, "the version of dss-ordgdp": __version__}


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"dss-ordgdp": __version__, "python": platform.python_version()} | libraries


def open_feeder(master: Path, executor: Executor, progress: Progress) -> Feeder:
    progress.step(f"Reading {master.name}")
    return read_feeder(master, executor)


def read_inputs(
    source: Path, study: Path | None, catalog: Path | None, executor: Executor, progress: Progress
) -> Inputs:
    if source.suffix.lower() == ".json":
        if study or catalog:
            raise InputError(
                f"{source.name}: an RDT file brings its own costs. Leave out --study and --catalog."
            )
        return Inputs(read_rdt(source), None, _hashes(source))
    feeder = open_feeder(source, executor, progress)
    read = read_study(feeder.network, study, catalog, feeder.line_codes)
    network, left_out = without_unreachable_loads(read.network, read.options)
    network, inherited = widen_limits(network)
    read = replace(
        read, network=network, inherited_limits=inherited, assumptions=feeder.assumptions + read.assumptions
    )
    return Inputs(
        read,
        feeder.files,
        feeder.files.hashes | _hashes(study, catalog),
        read.warnings + feeder.warnings + left_out,
    )


def _hashes(*paths: Path | None) -> dict[str, str]:
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths if path}


def first_problem(study: Study) -> Problem:
    drawn: tuple[Scenario, ...] = StormModel(study).draw(study.settings.scenarios) if study.hazard else ()
    return Problem(study.network, study.options, drawn + study.own_scenarios, study.settings.criteria)
