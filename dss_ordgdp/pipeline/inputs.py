"""From the user's files and flags to a `Study` and its scenarios."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Problem, Scenario, Study
from dss_ordgdp.grid.inherited import widen_limits, without_unreachable_loads
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.opendss import Feeder, ModelFiles, read_feeder
from dss_ordgdp.rdt import read_rdt
from dss_ordgdp.settings import FLAGS, check_setting, flag
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.version import __version__
from dss_ordgdp.workbook import read_study
from dss_ordgdp.workers import Executor

_LIBRARIES = ("opendssdirect.py", "dss-python", "pyomo", "highspy")
_STORM_SETTINGS = ("scenarios", "damage_rate", "hardened_ratio", "confidence")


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


def checked_flags(flags: Mapping[str, object]) -> dict[str, object]:
    """Holds flags to the types of `Settings` and the ranges of the workbook. A confidence of 0 turns it off."""
    checked, faults = {}, []
    for name, value in flags.items():
        try:
            value = TypeAdapter(FLAGS[name].type).validate_python(value)
        except ValidationError as error:
            fault: str | None = f"{error.errors()[0]['msg']}."
        else:
            checked[name] = None if name == "confidence" and value == 0 else value
            fault = check_setting(name, checked[name])
        if fault:
            faults.append(f"{flag(name)} {value}: {fault}")
    if faults:
        raise InputError(*faults)
    return checked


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


def with_flags(inputs: Inputs, flags: Mapping[str, object]) -> Inputs:
    """A flag beats the workbook. Raises `InputError` where settings cannot be used together."""
    study = inputs.study
    settings = replace(study.settings, **flags)  # type: ignore[arg-type]
    if "budget" in flags and "confidence" not in flags:
        settings = replace(settings, confidence=None)
    if flags.get("confidence") and "budget" not in flags:
        settings = replace(settings, budget=None)
    faults, unused, why = [], [], ""
    if study.hazard is None:
        if settings.ac != "off":
            faults.append(f"--ac {settings.ac}: an RDT file holds no OpenDSS model. Leave the flag out.")
        if settings.confidence:
            faults.append(
                "--confidence: an RDT file holds no storm model to draw more storms from. Leave it out."
            )
        unused, why = (
            [name for name in _STORM_SETTINGS if name in flags],
            "the RDT file brings its own scenarios",
        )
    elif study.hazard.kind != "per_mile":
        unused = [name for name in ("damage_rate", "hardened_ratio") if name in flags]
        why = f"the workbook's hazard is {study.hazard.kind}, which goes by pole fragility"
    if settings.budget is not None and settings.confidence:
        faults.append("A budget and a confidence are both set, and each decides the cost. Keep one of them.")
    if not settings.scenarios and not study.own_scenarios:
        faults.append(
            "There are no storms to plan for. Set --scenarios to 1 or more, or fill in the Scenarios sheet."
        )
    if faults:
        raise InputError(*faults)
    settings = replace(settings, **{name: getattr(study.settings, name) for name in unused})
    warnings = tuple(f"{flag(name)} has no effect: {why}." for name in unused)
    return replace(inputs, study=replace(study, settings=settings), warnings=inputs.warnings + warnings)


def first_problem(study: Study) -> Problem:
    drawn: tuple[Scenario, ...] = StormModel(study).draw(study.settings.scenarios) if study.hazard else ()
    return Problem(study.network, study.options, drawn + study.own_scenarios, study.settings.criteria)
