"""Whether a design passes AC in further storms, with the operator's remedies and nothing more bought."""

from dataclasses import replace

from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.grid import Design, Problem, Scenario, Study
from dss_ordgdp.operation import operate
from dss_ordgdp.workers import Executor

from .design_repair import DesignRepair
from .feedback import AcFeedback


def as_built(study: Study) -> Study:
    """A storm that was not planned for is what the reserve is there for."""
    sites = tuple(replace(site, reserve=0.0) for site in study.options.sites)
    return replace(
        study, options=replace(study.options, sites=sites), settings=replace(study.settings, budget=None)
    )


def count_passes(
    study: Study, design: Design, storms: tuple[Scenario, ...], tasks: Tasks, solver: str, executor: Executor
) -> int:
    """Of `storms`, which the design meets. `tasks` are of the study as built."""
    problem = Problem(study.network, study.options, storms, study.settings.criteria)
    feedback = AcFeedback(problem)
    repair = DesignRepair(
        tasks, replace(problem, options=tasks.context.study.options), feedback.failures, may_buy=False
    )
    planned, repaired = list(operate(problem, design, executor, solver)), None
    while True:
        repaired = repair.make(design, planned, repaired, may_fail=range(len(storms)))
        assert repaired
        failing = feedback.from_failures(repaired)
        others = operate(feedback.restricted(failing), design, executor, solver) if failing else ()
        for k, operation in zip(failing, others, strict=True):
            if operation.excused:
                feedback.given_up.add(k)
            else:
                planned[k] = operation
        if feedback.given_up.issuperset(failing):
            return sum(outcome.passed and not outcome.operation.excused for outcome in repaired.outcomes)
