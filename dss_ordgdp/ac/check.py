"""The AC check: the normal day and every storm, solved by OpenDSS from the files that the user receives."""

import functools
import math
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from dss_ordgdp.grid import (
    NORMAL_DAY,
    CaseResult,
    Design,
    Enforcement,
    Operation,
    Scenario,
    Solution,
    Study,
    Validation,
)
from dss_ordgdp.opendss.engine import Scratch
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.opendss.simulation.dss_writer import MASTER, STORM_FOLDER, UPGRADES, fixed_files, storm_file
from dss_ordgdp.opendss.simulation.plan_files import PlanFiles
from dss_ordgdp.opendss.simulation.power_flow import CompiledCircuit, NotSolvedError
from dss_ordgdp.opendss.simulation.safe_names import comment, plain_names
from dss_ordgdp.opendss.simulation.storm_state import StormState
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor, TaskFailed

from .advice import advice_on, advice_on_crash, advice_on_no_solution
from .context import TASK_TIMEOUT_S, AcContext, open_context
from .plain_state import plain_state
from .supply import Case, Supply
from .tasks import Tasks
from .verdicts import Judge

FEEDER_FOLDER = "feeder"
_SAME_FIGURE = 1e-3  # ten times the engine's tolerance
_CONFIRMED_NODES = 35_000  # over all the files that are compiled to confirm a kept circuit: a few seconds


@dataclass(frozen=True)
class Checked:
    solution: Solution
    validation: Validation
    enforcement: Enforcement | None
    feeder_tree: dict[str, bytes] = field(repr=False)  # all that goes under the plan's feeder folder
    baseline: Baseline = field(repr=False, compare=False)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Simulation:
    """A case to solve. Of its `states` the first that passes is kept, or else the last."""

    case: Case
    states: tuple[StormState, ...] = ()  # none: just what it takes to simulate the operating plan
    normal_day: bool = False
    afresh: bool = False  # from its own file, even where the circuit is kept


@dataclass(frozen=True)
class _Simulated:
    result: CaseResult
    text: str = ""


@dataclass(frozen=True)
class _Reread:
    simulation: Simulation
    name: str
    files: dict[str, bytes] | ModelFiles  # to lay over the unchanged feeder, or a whole model of its own


def check(
    study: Study,
    files: ModelFiles,
    scenarios: Sequence[Scenario],
    solution: Solution,
    executor: Executor,
    progress: Progress = SILENT,
    done: MutableMapping[str, str] | None = None,
) -> Checked:
    """The optimiser's answer as it is, with its verdicts."""
    progress.step("Checking each storm with AC power flow")
    tasks = Tasks(open_context(study, files, executor), executor, progress, done)
    return simulate(tasks, scenarios, solution, [()] * len(scenarios))


def feeder_tree(
    study: Study, files: ModelFiles, scenarios: Sequence[Scenario], solution: Solution, executor: Executor
) -> dict[str, bytes]:
    """The files that `check` would solve, without solving any storm."""
    context = open_context(study, files, executor, may_keep=False)
    cases = _cases_of(scenarios, solution)
    return _tree(context, solution.design, scenarios, executor.map_or_run_here(_plain_text, context, cases))


def recheck(
    folder: Path,
    study: Study,
    scenarios: Sequence[Scenario],
    solution: Solution,
    previous: Validation | None,
    executor: Executor,
    progress: Progress = SILENT,
) -> Validation:
    """The check again, on the files as they now are in the plan folder `folder`."""
    progress.step("Checking each storm with AC power flow")
    files = PlanFiles(folder / FEEDER_FOLDER, executor)
    context = open_context(study, files.unchanged, executor, may_keep=False)
    simulations = [Simulation(_normal_case(context, solution.design), normal_day=True)]
    simulations += map(Simulation, _cases_of(scenarios, solution))
    jobs = [
        _Reread(simulation, name, files.overlay(name) or files.cleaned(name))
        for simulation, name in zip(simulations, (MASTER, *storm_files(scenarios)), strict=True)
    ]
    found = executor.map(_rejudge, context, jobs, TASK_TIMEOUT_S, progress)
    results = [_crashed(result) if isinstance(result, TaskFailed) else result for result in found]
    validation = _validation_of(scenarios, solution, results)
    actions = {case.id: case.actions for case in (previous.scenarios if previous else ())}
    storms = (
        replace(case, actions=_still_written(actions.get(case.id, ()), folder / case.file))
        for case in validation.scenarios
    )
    return replace(validation, scenarios=tuple(storms))


def simulate(
    tasks: Tasks,
    scenarios: Sequence[Scenario],
    solution: Solution,
    states: Sequence[tuple[StormState, ...]],
    known: Mapping[int, CaseResult] = {},
) -> Checked:
    """Writes and solves the normal day, and each storm in the given states.

    `known` has the verdicts of the storms, by position, whose only state has been solved under this very design.
    """
    context = tasks.context
    jobs = [Simulation(*pair) for pair in zip(_cases_of(scenarios, solution), states, strict=True)]
    jobs.insert(0, Simulation(_normal_case(context, solution.design), normal_day=True))
    solved = iter(_run(tasks, [job for k, job in enumerate(jobs, -1) if k not in known]))
    found = [
        _written(context, solution.design, job.states[0], known[k]) if k in known else next(solved)
        for k, job in enumerate(jobs, -1)
    ]
    confirmed = None
    if context.keeps_circuit:
        found, confirmed = _confirmed(tasks, jobs, found)
    validation = _validation_of(scenarios, solution, [simulated.result for simulated in found])
    validation, storms = replace(validation, confirmed=confirmed), found[1:]
    tree = _tree(context, solution.design, scenarios, [storm.text for storm in storms])
    return Checked(solution, validation, None, tree, context.baseline)


def _run(tasks: Tasks, jobs: Sequence[Simulation]) -> list[_Simulated]:
    return [
        _lost(tasks.context, job, outcome) if isinstance(outcome, TaskFailed) else outcome
        for job, outcome in zip(jobs, tasks.run(_simulate, _Simulated, jobs), strict=True)
    ]


def _confirmed(
    tasks: Tasks, jobs: list[Simulation], found: list[_Simulated]
) -> tuple[list[_Simulated], int | None]:
    """Compiles the files of a few storms: failures first, then the longest. If one disagrees, all are compiled."""
    order = sorted(
        range(1, len(jobs)), key=lambda k: (found[k].result.verdict == "pass", -len(found[k].text))
    )
    sample = order[: max(1, _CONFIRMED_NODES // len(tasks.context.baseline.nodes))]
    afresh = [replace(job, afresh=True) for job in jobs]
    again = dict(zip(sample, _run(tasks, [afresh[k] for k in sample]), strict=True))
    if all(_agree(again[k], found[k]) for k in sample):
        return [again.get(k, simulated) for k, simulated in enumerate(found)], len(sample)
    return _run(tasks, afresh), None


def _agree(one: _Simulated, other: _Simulated) -> bool:
    figures = ([r.served_kw or 0.0, r.vmin_pu or 0.0, r.vmax_pu or 0.0] for r in (one.result, other.result))
    close = all(
        math.isclose(a, b, rel_tol=_SAME_FIGURE, abs_tol=_SAME_FIGURE) for a, b in zip(*figures, strict=True)
    )
    return close and (one.result.verdict, one.text) == (other.result.verdict, other.text)


def case_of(design: Design, scenario: Scenario, operation: Operation) -> Case:
    return Case(design, tuple(sorted(scenario.lines_out(design))), replace(operation, scenario=""))


def _cases_of(scenarios: Sequence[Scenario], solution: Solution) -> list[Case]:
    return [case_of(solution.design, *pair) for pair in zip(scenarios, solution.operations, strict=True)]


def _normal_case(context: AcContext, design: Design) -> Case:
    never_served = context.network.load.keys() - {load.name for load in context.network.connected_loads()}
    return Case(design, (), Operation("", shed=frozenset(never_served)))


def storm_files(scenarios: Sequence[Scenario]) -> list[str]:
    """Each storm's file, relative to the feeder folder."""
    stems = plain_names(scenario.id for scenario in scenarios)
    return [f"{STORM_FOLDER}/{stems[scenario.id]}.dss" for scenario in scenarios]


def _validation_of(
    scenarios: Sequence[Scenario], solution: Solution, results: Sequence[CaseResult]
) -> Validation:
    """Names the results of the normal day and then of each storm."""
    storms = zip(results[1:], solution.operations, storm_files(scenarios), strict=True)
    return Validation(
        replace(results[0], id=NORMAL_DAY, file=f"{FEEDER_FOLDER}/{MASTER}"),
        tuple(
            replace(result, id=operation.scenario, file=f"{FEEDER_FOLDER}/{file}", excused=operation.excused)
            for result, operation, file in storms
        ),
    )


def _judge_case(context: AcContext, job: Simulation, compile_it: Callable[[], CompiledCircuit]) -> CaseResult:
    try:
        flow = compile_it().flow()
    except NotSolvedError as error:
        return CaseResult("", "not_solved", advice=advice_on_no_solution(str(error)))
    limits = context.normal_limits if job.normal_day else context.storm_limits
    judge = Judge(context, limits, Supply(context.wiring, job.case), job.case.operation, flow)
    result = judge.result(list_all=job.normal_day)
    return replace(result, advice=advice_on(result.violations))


def _crashed(failure: TaskFailed) -> CaseResult:
    return CaseResult("", "not_solved", advice=advice_on_crash(failure.reason))


def _simulate(context: AcContext, job: Simulation) -> _Simulated:
    design = job.case.design
    if job.normal_day:
        return _Simulated(_judge_case(context, job, lambda: context.compile(design, None, job.afresh)))
    for state in job.states or [_plain_state(context, job.case)]:
        result = _judge_case(context, job, functools.partial(context.compile, design, state, job.afresh))
        if result.verdict == "pass":
            break
    return _written(context, design, state, result)


def _lost(context: AcContext, job: Simulation, failure: TaskFailed) -> _Simulated:
    """The engine crashed or hung. The user still gets the file, to see it for themselves."""
    state = job.states[-1] if job.states else _plain_state(context, job.case)
    return _written(context, job.case.design, state, _crashed(failure))


def _written(context: AcContext, design: Design, state: StormState, result: CaseResult) -> _Simulated:
    actions = tuple(step.sentence for step in context.writer.steps(design, state, set()) if step.is_action)
    return _Simulated(replace(result, actions=actions), context.writer.storm(design, state))


def _plain_state(context: AcContext, case: Case) -> StormState:
    return plain_state(context.baseline, case, Supply(context.wiring, case))


def _plain_text(context: AcContext, case: Case) -> str:
    return context.writer.storm(case.design, _plain_state(context, case))


def _tree(
    context: AcContext, design: Design, scenarios: Sequence[Scenario], texts: Sequence[str]
) -> dict[str, bytes]:
    storms = zip(storm_files(scenarios), scenarios, texts, strict=True)
    return (
        fixed_files(context.files)
        | {UPGRADES: context.writer.upgrades(design).encode()}
        | {file: storm_file(scenario.id, text) for file, scenario, text in storms}
    )


def _rejudge(context: AcContext, job: _Reread) -> CaseResult:
    scratch, name = context.scratch, job.name
    if isinstance(job.files, ModelFiles):
        scratch, name = Scratch(job.files.tree()), job.files.entry
    else:
        scratch.write(job.files)
    return _judge_case(context, job.simulation, lambda: CompiledCircuit(scratch, name, context.baseline))


def _still_written(actions: tuple[str, ...], file: Path) -> tuple[str, ...]:
    lines = set(file.read_text(encoding="utf-8", errors="replace").splitlines())
    return tuple(action for action in actions if comment(action) in lines)
