"""One plan for each combination of some settings' values."""

import itertools
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from dss_ordgdp.algorithms import Memory
from dss_ordgdp.errors import InputError, NoDesignError
from dss_ordgdp.grid import Plan, Sweep, SweepPoint
from dss_ordgdp.report import point_warnings, sweep_files
from dss_ordgdp.settings import FLAGS, Settings, flag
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
    memory: Memory = field(default_factory=Memory)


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
    """The sweep and its files. Points run in waves, easiest first, and learn from those before them."""
    variants = [with_flags(inputs, values) for values in grid]
    refuse_idle_variation(inputs, grid[0])
    settings = [variant.study.settings for variant in variants]
    keys = [f"point/{fingerprint(values)}" for values in grid]
    done = {at: found for at, key in enumerate(keys) if (found := checkpoint.recall(key, _Done))}
    waiting = sorted(
        set(range(len(grid))) - done.keys(),
        key=lambda at: (settings[at].critical_share, settings[at].other_share, -settings[at].risk, at),
    )
    progress.step(f"Planning {counted(len(grid), 'point')}")
    for first in range(0, len(waiting), executor.jobs):
        wave = waiting[first : first + executor.jobs]
        tasks = [
            (grid[at], _inherited(settings[at], [(settings[i], d.memory) for i, d in done.items()]))
            for at in wave
        ]
        for position, result in executor.as_completed(_plan_point, (inputs, solver), tasks):
            at = wave[position]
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


def _inherited(settings: Settings, earlier: list[tuple[Settings, Memory]]) -> Memory:
    """What stays valid: cuts from the same storms under shares no higher, bounds from problems no harder."""
    memory = Memory()
    for other, learnt in earlier:
        same_storms = (other.damage_rate, other.hardened_ratio) == (
            settings.damage_rate,
            settings.hardened_ratio,
        )
        no_higher = (
            other.critical_share <= settings.critical_share and other.other_share <= settings.other_share
        )
        if same_storms and no_higher and not (settings.confidence or other.confidence):
            memory.cuts += learnt.cuts
            # Higher shares can make a storm unfixable, and so skipped: the problem is then easier, not harder.
            same_shares = (other.critical_share, other.other_share) == (
                settings.critical_share,
                settings.other_share,
            )
            if (
                other.risk >= settings.risk
                and other.budget is None
                and (same_shares or not settings.skip_unfixable)
            ):
                memory.lower_bound = max(memory.lower_bound, learnt.lower_bound)
        memory.design = learnt.design or memory.design
    memory.cuts = list(dict.fromkeys(memory.cuts))
    return memory


def _plan_point(shared: tuple[Inputs, str], task: tuple[Values, Memory]) -> _Done:
    (inputs, solver), (values, memory) = shared, task
    started, known = time.monotonic(), len(memory.cuts)
    try:
        planned = make_plan(with_flags(inputs, values), solver, InProcess(), SILENT, Checkpoint(), memory)
    except NoDesignError as error:
        return _Done(SweepPoint(values, "no_design", time.monotonic() - started, message=str(error)))
    files = folder_files(planned.plan, planned.feeder_tree)
    return _Done(_point(values, planned.plan), files, replace(memory, cuts=memory.cuts[known:]))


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
