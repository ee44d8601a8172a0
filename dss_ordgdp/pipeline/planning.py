"""The pipeline, from a study to a checked plan."""

from dataclasses import dataclass, field, replace

from dss_ordgdp.ac.check import check, feeder_tree
from dss_ordgdp.ac.redesign.enforce import enforce
from dss_ordgdp.algorithms import Memory
from dss_ordgdp.grid import Evaluation, Plan, Problem, Reason, Solution, Study
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.operation import reasons
from dss_ordgdp.outages import planned_outages
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.support.codec import fingerprint
from dss_ordgdp.support.phrases import counted
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.verifier import verify
from dss_ordgdp.workers import Executor, InProcess

from .budget import design_within_budget
from .confidence import design_with_confidence
from .fresh_storms import Sample, evaluate_design, overfit_warnings
from .inputs import Inputs, first_problem, versions
from .loads_left_off import left_off_warnings
from .optimiser import Optimiser
from .understanding import safe_load_warnings

_BUYS_EVERYTHING = (
    "The search was stopped before it had a design of its own, so this one buys everything on offer. "
    "Raise --time-limit, and add --resume."
)


@dataclass(frozen=True)
class Planned:
    plan: Plan
    feeder_tree: dict[str, bytes] = field(default_factory=dict)  # the DSS files, by path under feeder/
    resumable: bool = False  # a search was cut short, so the checkpoint is worth keeping


def make_plan(
    inputs: Inputs, solver: str, executor: Executor, progress: Progress, checkpoint: Checkpoint
) -> Planned:
    """After Ctrl-C, returns the best verified design so far with the status `interrupted`, if there is one."""
    optimiser = Optimiser(inputs.study.settings, solver, executor, progress, checkpoint)
    try:
        plan, sample = _design(inputs, optimiser, Memory())
        plan, dss_files, baseline = _check_ac(plan, inputs, optimiser)
        verify(plan.problem, plan.solution, executor)
        plan = _explain(plan, sample, inputs, optimiser, baseline)
    except KeyboardInterrupt:
        if optimiser.latest is None:
            raise
        return Planned(_interrupted(inputs, *optimiser.latest), resumable=True)
    return Planned(plan, dss_files, optimiser.cut_short)


def _design(inputs: Inputs, optimiser: Optimiser, memory: Memory) -> tuple[Plan, Sample]:
    """The paper's problem. Also returns the fresh storms on which the plan is to be judged."""
    study, settings = inputs.study, inputs.study.settings
    problem, sample = first_problem(study), Sample(settings.seed)
    warnings = safe_load_warnings(study) + inputs.warnings
    optimiser.progress.step(f"Planning for {counted(len(problem.scenarios), 'storm')}")
    if settings.confidence:
        problem, solution, sample = design_with_confidence(study, problem, optimiser, memory)
    elif settings.budget is not None:
        problem, solution, doubts = design_within_budget(problem, settings.budget, optimiser, memory)
        warnings += doubts
    else:
        solution = optimiser.design(problem, memory)
    optimiser.latest = (problem, solution)
    if solution.buys_everything:
        warnings = (_BUYS_EVERYTHING, *warnings)
    solution = optimiser.with_totals(solution)
    return _plan(inputs, problem, solution, warnings), sample


def _check_ac(
    plan: Plan, inputs: Inputs, optimiser: Optimiser
) -> tuple[Plan, dict[str, bytes], Baseline | None]:
    if inputs.files is None:
        return plan, {}, None
    settings, executor, progress = plan.study.settings, optimiser.executor, optimiser.progress
    subject = (plan.study, inputs.files, plan.scenarios, plan.solution)
    if settings.ac == "off":
        progress.step("Writing the DSS files")
        return plan, feeder_tree(*subject, executor), None
    if settings.ac == "check":
        checked = check(*subject, executor, progress, optimiser.checkpoint)
    else:
        # The confidence was shown for these purchases, and holds only while all of them stay.
        checked = enforce(
            *subject, optimiser, executor, progress, optimiser.checkpoint, only_add=bool(settings.confidence)
        )
    plan = replace(
        plan, solution=checked.solution, validation=checked.validation, enforcement=checked.enforcement
    )
    return replace(plan, warnings=checked.warnings + plan.warnings), checked.feeder_tree, checked.baseline


def _explain(
    plan: Plan, sample: Sample, inputs: Inputs, optimiser: Optimiser, baseline: Baseline | None
) -> Plan:
    """Adds why each upgrade is bought, and how the plan does in fresh storms."""
    design, checkpoint = plan.solution.design, optimiser.checkpoint
    solver, executor, progress = optimiser.solver, optimiser.executor, optimiser.progress
    progress.step("Finding what each upgrade is for")
    key = fingerprint(design, plan.solution.operations, sample)
    found = checkpoint.once(
        f"reasons/{key}",
        list[Reason],
        lambda: list(reasons(plan.problem, plan.solution, executor, solver, progress)),
    )
    plan = replace(plan, reasons=tuple(found), warnings=left_off_warnings(plan) + plan.warnings)
    if plan.study.hazard is None:
        return plan
    evaluation = checkpoint.once(
        f"evaluation/{key}",
        Evaluation,
        lambda: evaluate_design(
            plan.study, design, sample, solver, executor, progress, inputs.files, baseline
        ),
    )
    plan = replace(plan, evaluation=evaluation)
    outages = planned_outages(plan, executor, progress)
    return replace(plan, outages=outages, warnings=overfit_warnings(plan) + plan.warnings)


def _interrupted(inputs: Inputs, problem: Problem, solution: Solution) -> Plan:
    verify(problem, solution, InProcess())
    warning = (
        "The run was stopped. This is its best design so far, with no AC check. Add --resume to finish it."
    )
    return _plan(inputs, problem, replace(solution, status="interrupted"), (warning, *inputs.warnings))


def _plan(inputs: Inputs, problem: Problem, solution: Solution, warnings: tuple[str, ...]) -> Plan:
    study = _with_criteria(inputs.study, problem)
    return Plan(
        study, problem.scenarios, solution, warnings=warnings, versions=versions(), input_hashes=inputs.hashes
    )


def _with_criteria(study: Study, problem: Problem) -> Study:
    """A budget decides how many storms are excused, and the plan records the risk that this comes to."""
    criteria = problem.criteria
    return replace(
        study, settings=replace(study.settings, risk=criteria.risk, skip_unfixable=criteria.skip_unfixable)
    )
