"""From the user's files to a `Study` and its scenarios."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Network, Problem, Scenario, Study
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.grid.feeders import NO_FEEDER, SHELTERED, with_feeders
from dss_ordgdp.grid.inherited import widen_limits, without_unreachable_loads
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.opendss import NO_EDITS, Feeder, ModelFiles, read_feeder
from dss_ordgdp.opendss.reading.feeder import assumed_breakers
from dss_ordgdp.rdt import read_rdt
from dss_ordgdp.settings import flag
from dss_ordgdp.support.phrases import listed
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.version import __version__
from dss_ordgdp.workbook import read_study
from dss_ordgdp.workbook.cells.grids import forget_grids
from dss_ordgdp.workbook.reading.model_edits import read_model_edits
from dss_ordgdp.workers import Executor

from .understanding import fuse_warnings, repair_warnings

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
        settings["the load"] = f"{sum(load.total_kw for load in self.study.network.loads):g} kW"
        return self.hashes | settings | {"the storm model": grid, "the version of dss-ordgdp": __version__}


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"dss-ordgdp": __version__, "python": platform.python_version()} | libraries


def open_feeder(
    master: Path,
    executor: Executor,
    progress: Progress,
    study: Path | None = None,
    flags: Mapping[str, object] = {},
) -> Feeder:
    """With the edits that `study` and `flags` make to the model."""
    progress.step(f"Reading {master.name}")
    feeder = read_feeder(master, executor)
    edits = read_model_edits(feeder.network, study, flags)
    return feeder if edits == NO_EDITS else read_feeder(master, executor, edits)


def read_inputs(
    source: Path,
    study: Path | None,
    catalog: Path | None,
    executor: Executor,
    progress: Progress,
    flags: Mapping[str, object] = {},
    rdt_unit: str | None = None,
) -> Inputs:
    if source.suffix.lower() == ".json":
        if study or catalog:
            raise InputError(
                f"{source.name}: an RDT file brings its own costs. Leave out --study and --catalog."
            )
        idle = (flag(name) for name in flags if name in vars(NO_EDITS))
        warnings = tuple(f"{name} has no effect: an RDT file holds no OpenDSS model." for name in idle)
        read = read_rdt(source, rdt_unit)
        return Inputs(read, None, _hashes(source), warnings + read.warnings)
    feeder = open_feeder(source, executor, progress, study, flags)
    if feeder.limits:
        raise InputError(*(f"{source}: {limit}" for limit in feeder.limits))
    read = read_study(feeder.network, study, catalog, feeder.line_codes, flags=flags)
    forget_grids()
    warnings = read.warnings + feeder.warnings_about(read.network)
    if rdt_unit:
        warnings += ("--rdt-unit has no effect: this is an OpenDSS model.",)
    network, left_out = without_unreachable_loads(read.network, read.options)
    damaged = {line for scenario in read.own_scenarios for line in scenario.damaged}
    settings = replace(read.settings, **flags)  # type: ignore[arg-type]
    network, inherited = widen_limits(place_devices(network, damaged), settings.rules)
    warnings += fuse_warnings(network, settings) + repair_warnings(network, settings, flags)
    assumptions = feeder.assumptions + assumed_breakers(network) + read.assumptions
    if settings.shares_by == "feeder":
        # Fresh storms are drawn even where the plan is for the study's own, and are judged by the same shares.
        network = with_feeders(network, damaged, drawn=True, has_zones=settings.rules == "field")
        assumptions += (_feeders_sentence(network),)
    read = replace(read, network=network, inherited_limits=inherited, assumptions=assumptions)
    return Inputs(
        read,
        feeder.files,
        feeder.files.hashes | _hashes(study, catalog),
        warnings + left_out,
    )


def _feeders_sentence(network: Network) -> str:
    names = dict.fromkeys(load.feeder.removesuffix(SHELTERED) for load in network.loads)
    feeders = [name for name in names if name not in ("", NO_FEEDER)]
    where = "the one feeder" if len(feeders) == 1 else f"each of {len(feeders):,} feeders"
    sentence = (
        f"Both shares hold on {where}, named for the line out of the substation: {listed(feeders, 10)}."
    )
    if safe_kw := sum(load.total_kw for load in network.loads if load.feeder.endswith(SHELTERED)):
        sentence += (
            f" No storm can cut off {safe_kw:,.0f} kW. That load meets both shares apart from the rest."
        )
    return sentence


def _hashes(*paths: Path | None) -> dict[str, str]:
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths if path}


def first_problem(study: Study) -> Problem:
    drawn: tuple[Scenario, ...] = StormModel(study).draw(study.settings.scenarios) if study.hazard else ()
    return Problem(study.network, study.options, drawn + study.own_scenarios, study.settings.criteria)
