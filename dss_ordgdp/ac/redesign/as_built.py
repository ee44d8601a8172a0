"""Whether a design passes AC in further storms, with the operator's remedies and nothing more bought."""

from dataclasses import replace

from dss_ordgdp.ac.context import open_context
from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.grid import Design, Problem, Scenario, Study
from dss_ordgdp.opendss import ModelFiles
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.operation import operate
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.workers import Executor

from .design_repair import DesignRepair
from .feedback import AcFeedback


def count_passes(
    study: Study,
    files: ModelFiles,
    design: Design,
    storms: tuple[Scenario, ...],
    solver: str,
    executor: Executor,
    progress: Progress,
    baseline: Baseline | None = None,
) -> int:
    """Of `storms`, which the design meets. A storm that was not planned for is what the reserve is there for."""
    problem = Problem(study.network, study.options, storms, study.settings.criteria)
    sites = tuple(replace(site, reserve=0.0) for site in study.options.sites)
    as_built = replace(
        study, options=replace(study.options, sites=sites), settings=replace(study.settings, budget=None)
    )
    tasks, feedback = (
        Tasks(open_context(as_built, files, executor, baseline), executor, progress, None),
        AcFeedback(problem),
    )
    repair = DesignRepair(tasks, replace(problem, options=as_built.options), feedback.failures, may_buy=False)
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
