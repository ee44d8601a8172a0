"""The commands as functions. Each raises `InputError` or `NoDesignError` where the command exits with 2 or 3."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Unpack

from .ac.check import recheck
from .errors import InputError, NoDesignError
from .formulation.solver import HIGHS, require_solver
from .grid import Study
from .opendss import ModelFiles
from .options import FilePath, PlanOptions
from .pipeline import summaries
from .pipeline.flags import checked_flags, only_own_plan_read, with_flags
from .pipeline.fresh_storms import Sample, ac_storm_count, checks_ac, evaluate_design
from .pipeline.inputs import Inputs, open_feeder, read_inputs
from .pipeline.own_design import with_own_design
from .pipeline.planning import make_plan
from .pipeline.sweeping import make_sweep, sweep_grid
from .pipeline.understanding import repair_warnings, understood
from .report.planning_map import planning_map
from .results import EvaluationResult, PlanResult, SweepResult, ValidationResult
from .settings import FLAGS
from .storage.checkpoint import Checkpoint
from .storage.documents import evaluation_document
from .storage.folder import Kind, check_output_folder, write_files
from .storage.lock import held
from .storage.manifest import inner_plan
from .storage.map_file import check_map_path, map_path_beside, write_map
from .storage.plan_folder import (
    DESIGN,
    EVALUATION,
    folder_files,
    held_plan,
    is_interrupted,
    lacks_devices,
    read_design,
    read_own_feeder,
    result_files,
)
from .support.bundled_files import bundled
from .support.codec import json_bytes
from .support.garbage import never_collected, rarely_collected
from .support.phrases import counted
from .support.progress import Progress
from .support.terminal import shown_progress
from .workbook import read_study, write_study
from .workbook.shown_sheets import ShownStudy, read_shown_study
from .workers import Executor, disk_errors_explained, open_executor

_MOST_FRESH_STORMS = 1_000_000


@disk_errors_explained()
@rarely_collected()
def inspect(
    feeder: FilePath, *, map: FilePath | None = None, study: FilePath | None = None
) -> dict[str, Any]:
    """What was read from an OpenDSS model, what was assumed and what was left out.

    With `map`, also writes the feeder, and the workbook `study` if there is one, as a web page.
    """
    page, workbook = _path(map), _path(study)
    if page:
        check_map_path(page)
    elif workbook:
        raise InputError(f"--study {workbook}: inspect shows a workbook only on a map. Add --map FILE.html.")
    with open_executor(1) as executor:
        read = open_feeder(Path(feeder), executor, Progress(), workbook)
    if page:
        shown = read_shown_study(read_study(read.network, workbook, None, read.line_codes), workbook)
        write_map(page, planning_map(shown))
    return read.summary()


@disk_errors_explained()
@never_collected()
def init(
    feeder: FilePath,
    out: FilePath,
    *,
    critical: Sequence[str] = (),
    suggest: bool = False,
    study: FilePath | None = None,
    catalog: FilePath | None = None,
    section_miles: float | None = None,
    rules: Literal["paper", "field"] | None = None,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Writes a study workbook filled in from the feeder, or a copy of `study`, and a map beside it.

    Returns notes for the user.
    """
    checked_flags({} if rules is None else {"rules": rules})
    with open_executor(1) as executor:
        read = open_feeder(Path(feeder), executor, Progress())
    return (read.limits if study else read.warnings) + write_study(
        read.network,
        Path(out),
        overwrite=overwrite,
        suggest=suggest,
        critical=[critical] if isinstance(critical, str) else critical,
        catalog=_path(catalog),
        based_on=_path(study),
        line_codes=read.line_codes,
        section_miles=section_miles,
        rules=rules,
        likely_underground=read.likely_underground,
        show=lambda shown: _write_map_beside(Path(out), shown),
    )


def _write_map_beside(workbook: Path, shown: ShownStudy) -> str:
    """The workbook is written by now, so a failure is only a note."""
    page = map_path_beside(workbook)
    try:
        write_map(page, planning_map(shown))
    except InputError as error:
        return str(error)
    return f"Wrote {page}, a map on which to pick critical loads, ties and sites."


@disk_errors_explained()
@rarely_collected()
def plan(source: FilePath, out: FilePath, **options: Unpack[PlanOptions]) -> PlanResult:
    """Plans for an OpenDSS master file or an RDT file, and writes the plan folder `out`.

    A failed AC check is no exception: see `validation.passed`. Ctrl-C writes the best design so far, and is
    raised again with a note of where that is.
    """
    folder = Path(out)
    with _started("plan", source, folder, options) as run:
        planned = make_plan(run.inputs, run.solver, run.executor, run.progress, run.checkpoint)
        run.progress.step("Writing the plan")
        files = folder_files(planned.plan, planned.feeder_tree)
        if planned.plan.solution.status == "interrupted":
            _keep_interrupted(folder, files)
        warnings = write_files(folder, files)
        if not planned.resumable:
            run.checkpoint.discard()
    return summaries.plan_result(folder, planned.plan, warnings)


def demo(out: FilePath = "demo-plan", **options: Unpack[PlanOptions]) -> PlanResult:
    """Plans the bundled IEEE 34-bus study."""
    options["study"] = options.get("study") or bundled("feeders", "ieee34", "study.xlsx")
    return plan(bundled("feeders", "ieee34", "Master.dss"), out, **options)


@disk_errors_explained()
@rarely_collected()
def sweep(
    source: FilePath, out: FilePath, vary: Mapping[str, Sequence[float]], **options: Unpack[PlanOptions]
) -> SweepResult:
    """One plan for each combination of the values in `vary`, such as `{"risk": [0, 0.05]}`."""
    folder, grid = Path(out), sweep_grid(vary)
    with _started("sweep", source, folder, options) as run:
        swept, files = make_sweep(run.inputs, grid, run.solver, run.executor, run.progress, run.checkpoint)
        warnings = write_files(folder, files)
        run.checkpoint.discard()
    return summaries.sweep_result(folder, swept, (*with_flags(run.inputs, grid[0]).warnings, *warnings))


@disk_errors_explained()
@rarely_collected()
def validate(
    folder: FilePath, *, jobs: int | None = None, scheduler: str | None = None, progress: bool = False
) -> ValidationResult:
    """Runs the AC check again on a plan's DSS files as they now are, and updates its reports."""
    folder = Path(folder)
    with held_plan(folder) as stored:
        if stored.study.hazard is None:
            raise InputError(
                f"{folder}: this plan is from an RDT file, which holds no OpenDSS model to check."
            )
        if stored.solution.status == "interrupted":
            raise InputError(
                f"{folder}: this plan was stopped before its DSS files were written. Finish it with --resume."
            )
        with _workers(jobs, scheduler) as executor, shown_progress(progress) as shown:
            validation = recheck(
                folder, stored.study, stored.scenarios, stored.solution, stored.validation, executor, shown
            )
            warnings = write_files(folder, result_files(replace(stored, validation=validation)), whole=False)
    return summaries.validation_result(validation, warnings)


@disk_errors_explained()
@rarely_collected()
def evaluate(
    folder: FilePath,
    *,
    scenarios: int = Sample.count,
    seed: int | None = None,
    ac_storms: int | None = None,
    crews: int | None = None,
    repair_hours: float | None = None,
    switching_hours: float | None = None,
    storms_a_year: float | None = None,
    design: FilePath | None = None,
    study: FilePath | None = None,
    solver: str = HIGHS,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> EvaluationResult:
    """Tries the design in a plan's design.json, and the feeder with no upgrades, in fresh storms.

    The planner's own design, from a JSON file `design` or from the workbook `study`, is tried beside them.
    `ac_storms` of the storms that the design meets also get an AC check; by default, as many as in `plan`.
    `crews`, the two times and `storms_a_year` take the place of the plan's, for this evaluation.
    """
    folder = Path(folder)
    given = {"seed": seed, "ac_storms": ac_storms, "crews": crews, "storms_a_year": storms_a_year}
    given |= {"repair_hours": repair_hours, "switching_hours": switching_hours}
    flags = checked_flags({name: value for name, value in given.items() if value is not None})
    if not 1 <= scenarios <= _MOST_FRESH_STORMS:
        raise InputError(f"--scenarios {scenarios}: give a number from 1 to {_MOST_FRESH_STORMS:,}.")
    require_solver(solver)
    with held_plan(folder) as stored:
        if stored.study.hazard is None:
            raise InputError(
                f"{folder}: this plan is from an RDT file, which holds no storm model to draw fresh storms from."
            )
        current = read_design(folder / DESIGN, stored.problem)
        compared = with_own_design(stored, _path(design), _path(study))
        tried = replace(compared, settings=replace(compared.settings, **flags))  # type: ignore[arg-type]
        sample = Sample(tried.settings.seed, scenarios)
        with _workers(jobs, scheduler) as executor, shown_progress(progress) as shown:
            tried, model, warnings = _with_model(folder, tried, executor, needed=bool(ac_storms))
            if study:
                warnings.append(only_own_plan_read(tried, Path(study)))
            if repair_hours is not None:
                warnings += repair_warnings(tried.network, tried.settings, flags)
            evaluation = evaluate_design(tried, current, sample, solver, executor, shown, model)
            used, asked = evaluation.ac.scenarios if evaluation.ac else 0, ac_storm_count(tried)
            if model and used < asked:
                warnings.append(
                    f"The AC check used {used:,} of the {counted(asked, 'fresh storm')} asked for, as the design meets "
                    "no more. Raise --scenarios to draw more."
                )
            files = {EVALUATION: json_bytes(evaluation_document(evaluation))}
            if current == stored.solution.design:
                files |= result_files(replace(stored, study=compared, evaluation=evaluation))
            else:
                warnings.append(
                    f"{DESIGN} has been edited. These figures are for the edited design; the reports are not."
                )
            warnings += write_files(folder, files, whole=False)
    return summaries.evaluation_result(evaluation, stored.study, warnings)


def _with_model(
    folder: Path, study: Study, executor: Executor, needed: bool
) -> tuple[Study, ModelFiles | None, list[str]]:
    """Reads the plan's DSS files only where a figure rests on them. Unless `needed`, a fault is a warning."""
    if not checks_ac(study) and not lacks_devices(study):
        return study, None, []
    try:
        return *read_own_feeder(folder, study, executor), []
    except InputError as error:
        if needed:
            raise
        lost = "Switching alone counts no fuse" if lacks_devices(study) else "No fresh storm is checked in AC"
        return study, None, [f"{lost}. {error}"]


@dataclass(frozen=True)
class _Run:
    inputs: Inputs
    solver: str
    executor: Executor
    progress: Progress
    checkpoint: Checkpoint


@contextlib.contextmanager
def _started(kind: Kind, source: FilePath, folder: Path, options: PlanOptions) -> Iterator[_Run]:
    """Checks all that can be checked before the work begins. Holds the folder and the workers until it is over."""
    if unknown := options.keys() - FLAGS.keys() - PlanOptions.__annotations__.keys():
        raise TypeError(f"unknown option: {', '.join(sorted(unknown))}")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    flags = checked_flags({name: given[name] for name in FLAGS if name in given})
    require_solver(solver := given.get("solver", HIGHS))
    paths = (Path(source), _path(given.get("study")), _path(given.get("catalog")))
    with (
        held(folder),
        _workers(given.get("jobs"), given.get("scheduler")) as executor,
        shown_progress(given.get("progress", False)) as progress,
    ):
        check_output_folder(folder, kind, (path for path in paths if path))
        inputs = with_flags(read_inputs(*paths, executor, progress, flags, given.get("rdt_unit")), flags)
        progress.warn(understood(inputs.study))
        checkpoint = Checkpoint(folder, inputs.identity(), given.get("resume", False), kind)
        if given.get("resume"):
            progress.warn(
                "Carrying on from the checkpoint."
                if checkpoint.resumed
                else f"{folder} has no checkpoint, so the run starts afresh."
            )
        try:
            yield _Run(inputs, solver, executor, progress, checkpoint)
        except NoDesignError:
            checkpoint.discard()
            for warning in inputs.warnings:  # there is no report to carry them, and one may be the cause
                progress.warn(f"Warning: {warning}")
            raise


def _keep_interrupted(folder: Path, files: dict[str, bytes]) -> None:
    """An unfinished plan never replaces a finished one."""
    if (folder / DESIGN).exists() and not is_interrupted(folder):
        warnings = write_files(folder, inner_plan("interrupted", files), whole=False)
        folder /= "interrupted"
    else:
        warnings = write_files(folder, files)
    raise KeyboardInterrupt(" ".join([f"The best verified design so far is in {folder}.", *warnings]))


def _workers(jobs: int | None, scheduler: str | None) -> Executor:
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"--jobs {jobs}: give a number from 1 to 1024, or leave it out to use all cores.")
    return open_executor(jobs, scheduler)


def _path(path: FilePath | None) -> Path | None:
    return None if path is None else Path(path)
