"""One plan for each combination of some settings' values."""

import itertools
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dss_ordgdp.errors import InputError, NoDesignError
from dss_ordgdp.grid import Plan, Sweep, SweepPoint
from dss_ordgdp.report import point_warnings, sweep_files
from dss_ordgdp.settings import FLAGS, flag
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.storage.documents import sweep_document
from dss_ordgdp.storage.manifest import inner_plan
from dss_ordgdp.storage.plan_folder import folder_files
from dss_ordgdp.support.codec import fingerprint, json_bytes
from dss_ordgdp.support.phrases import counted
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor, InProcess, TaskFailed

from .flags import checked_flags, refuse_idle_variation, with_flags
from .inputs import Inputs
from .planning import make_plan

VARIABLE = [name for name, setting in FLAGS.items() if setting.can_vary]
_MOST_POINTS = 1000

Values = dict[str, float]


@dataclass(frozen=True)
class _Done:
    point: SweepPoint
    files: dict[str, bytes] = field(default_factory=dict)  # its plan folder


def sweep_grid(vary: Mapping[str, Sequence[float]]) -> list[Values]:
    """Every combination. Raises `InputError` for a setting that cannot be varied, or a value it cannot take."""
    levels = {name.strip().lstrip("-").replace("-", "_").lower(): values for name, values in vary.items()}
    choices = ", ".join(flag(name)[2:] for name in VARIABLE)
    if not levels or len(levels) < len(vary):
        raise InputError(f"--vary: name each setting once, as in --vary risk=0,0.05. It can be {choices}.")
    for name, values in levels.items():
        if name not in VARIABLE or not values:
            raise InputError(f"--vary {flag(name)[2:]}: give one or more values of {choices}.")
        for value in values:
            checked_flags({name: value})
    grid = [sorted(set(map(float, values))) for values in levels.values()]
    if (size := math.prod(map(len, grid))) > _MOST_POINTS:
        raise InputError(
            f"--vary: that is {size:,} plans, and the most is {_MOST_POINTS:,}. Give fewer values."
        )
    return [dict(zip(levels, values, strict=True)) for values in itertools.product(*grid)]


def make_sweep(
    inputs: Inputs,
    grid: list[Values],
    solver: str,
    executor: Executor,
    progress: Progress,
    checkpoint: Checkpoint,
) -> tuple[Sweep, dict[str, bytes]]:
    """The sweep and its files. No point learns from another, so each is the plan that `plan` would make."""
    for values in grid:
        with_flags(inputs, values)  # refuses a bad combination before any work is done
    refuse_idle_variation(inputs, grid[0])
    keys = [f"point/{fingerprint(values)}" for values in grid]
    done = {at: found for at, key in enumerate(keys) if (found := checkpoint.recall(key, _Done))}
    waiting = [at for at in range(len(grid)) if at not in done]
    progress.step(f"Planning {counted(len(grid), 'point')}")
    for position, result in executor.as_completed(
        _plan_point, (inputs, solver), [grid[at] for at in waiting]
    ):
        at = waiting[position]
        if isinstance(result, TaskFailed):
            done[at] = _Done(
                SweepPoint(grid[at], "no_design", 0.0, message=f"The point was lost: {result.reason}.")
            )
        else:
            done[at] = result
            checkpoint.store(keys[at], _Done, result)
        progress.count(len(done), len(grid))
    ordered = [done[at] for at in range(len(grid))]
    sweep = Sweep(inputs.study, tuple(grid[0]), tuple(result.point for result in ordered))
    return sweep, _files(sweep, ordered)


def _plan_point(shared: tuple[Inputs, str], values: Values) -> _Done:
    (inputs, solver), started = shared, time.monotonic()
    try:
        planned = make_plan(with_flags(inputs, values), solver, InProcess(), SILENT, Checkpoint())
    except NoDesignError as error:
        return _Done(SweepPoint(values, "no_design", time.monotonic() - started, message=str(error)))
    return _Done(_point(values, planned.plan), folder_files(planned.plan, planned.feeder_tree))


def _point(values: Values, plan: Plan) -> SweepPoint:
    solution, fresh = plan.solution, plan.evaluation.plan if plan.evaluation else None
    worth = plan.evaluation.worth if plan.evaluation else None
    switched = plan.evaluation.switching_alone if plan.evaluation else None
    return SweepPoint(
        values,
        solution.status,
        solution.seconds,
        solution.cost,
        solution.lower_bound,
        solution.design.cost_by_kind(plan.study.options),
        sum(operation.excused for operation in solution.operations),
        fresh.met_share if fresh else None,
        fresh.interval if fresh else None,
        plan.validation.passed if plan.validation else None,
        customer_hours=worth.plan.customer_hours["mean"] if worth else None,
        benefit=worth.benefit if worth else None,
        illustrative=worth.illustrative if worth else (),
        warnings=point_warnings(plan),
        switching_alone=switched.share if switched else None,
    )


def _files(sweep: Sweep, results: list[_Done]) -> dict[str, bytes]:
    files, folders = sweep_files(sweep), []
    for result in results:
        folder = "points/" + "_".join(
            f"{flag(name)[2:]}={value:.12g}" for name, value in result.point.values.items()
        )
        folders.append(folder if result.files else None)
        if result.files:
            files |= inner_plan(folder, result.files)
    return files | {"sweep.json": json_bytes(sweep_document(sweep, folders))}
