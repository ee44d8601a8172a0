"""From the paper's optimum to a design that passes the AC check.

The operator first does what costs nothing (`remedies`), and generators that are bought grow by what is still
missing (`design_repair`). Storms that fail even so go back to the optimiser (`design_search`) with what AC showed
(`feedback`). Every verdict comes from the commands of the written files (`ac.check`).
"""

import time
from collections.abc import MutableMapping, Sequence
from dataclasses import replace

from dss_ordgdp.ac.check import Checked, simulate
from dss_ordgdp.ac.context import open_context
from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.grid import Enforcement, Problem, Scenario, Solution, Study, Validation
from dss_ordgdp.opendss.files.model_files import ModelFiles
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor

from .changes import describe_changes
from .design_search import DesignSearch, Optimiser

_OUT_OF_TIME = (
    "The search for a design that passes AC ran out of time, so a cheaper or better one may exist. "
    "Raise --time-limit."
)


def enforce(
    study: Study,
    files: ModelFiles,
    scenarios: Sequence[Scenario],
    solution: Solution,
    optimiser: Optimiser,
    executor: Executor,
    progress: Progress = SILENT,
    done: MutableMapping[str, str] | None = None,
    only_add: bool = False,
) -> Checked:
    """The cheapest design found that passes, or else the one with the fewest failures.

    With `only_add`, all that `solution` buys stays bought. The study's time limit counts from this call.
    """
    started = time.monotonic()
    progress.step("Checking each storm with AC power flow, and trying the operator's remedies")
    tasks = Tasks(open_context(study, files, executor), executor, progress, done)
    problem = Problem(study.network, study.options, tuple(scenarios), study.settings.criteria)
    search = DesignSearch(tasks, problem, solution, optimiser, started + study.settings.time_limit)
    final = search.run(solution.design if only_add else None)

    cost = final.design.cost(study.options)
    operations = tuple(outcome.operation for outcome in final.outcomes)
    seconds = solution.seconds + time.monotonic() - started
    enforced = replace(solution, design=final.design, operations=operations, cost=cost, seconds=seconds)
    if search.out_of_time:
        enforced = replace(enforced, status="time_limit")
    elif enforced.status == "optimal" and cost > solution.cost and (enforced.gap or 0.0) > study.settings.gap:
        enforced = replace(enforced, status="heuristic")
    progress.step("Confirming each storm from its written file")
    first_tries = ((k, *outcome.as_it_was) for k, outcome in enumerate(final.outcomes) if outcome.as_it_was)
    known = {k: result for k, design, result in first_tries if design == final.design}
    checked = simulate(tasks, scenarios, enforced, [outcome.states for outcome in final.outcomes], known)
    validation = _with_outlook(checked.validation, search.out_of_time, study.settings.budget is not None)
    changes = describe_changes(problem, solution.design, final, search.feedback.faults)
    return replace(
        checked,
        validation=validation,
        enforcement=Enforcement(solution.cost, search.paper_passes, search.rounds, changes),
        warnings=(_OUT_OF_TIME,) if search.out_of_time else (),
    )


def _with_outlook(validation: Validation, out_of_time: bool, has_budget: bool) -> Validation:
    """Tells of each storm that still fails why the search left it so."""
    within = " within the budget" if has_budget else ""
    outlook = f"No operator action or upgrade on offer{within} was found to cure it."
    if out_of_time:
        outlook = "The search for a cure ran out of time. Raise --time-limit."
    storms = (
        case if case.verdict == "pass" or case.excused else replace(case, advice=(*case.advice, outlook))
        for case in validation.scenarios
    )
    return replace(validation, scenarios=tuple(storms))
