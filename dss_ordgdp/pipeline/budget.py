"""The most storms that a given sum can meet, and the cheapest way to meet that many."""

import math
from dataclasses import replace

from dss_ordgdp.algorithms import Memory
from dss_ordgdp.errors import NoDesignError, UndecidedError
from dss_ordgdp.grid import Design, Problem, Solution
from dss_ordgdp.support.phrases import counted

from .optimiser import Optimiser


def design_within_budget(
    problem: Problem, budget: float, optimiser: Optimiser, memory: Memory
) -> tuple[Problem, Solution, tuple[str, ...]]:
    """Bisects on the number of excused storms. Returns the problem with that risk, its solution, and warnings."""
    total, proven = len(problem.scenarios), True  # that `too_few` is too few
    idle = optimiser.operate(problem, Design())
    too_few, enough, best = -1, sum(operation.excused for operation in idle), Design()
    while enough - too_few > 1:
        excused = (too_few + enough) // 2 if too_few >= 0 else 0
        optimiser.progress.step(f"Budget: can {total - excused:,} of {counted(total, 'storm')} be met?")
        # Each second of the time limit stands for a unit of work, which the trials share alike on any machine.
        work = (optimiser.search.time_limit - optimiser.spent_work) / (math.log2(enough - too_few) + 1)
        memory.design, memory.lower_bound = None, 0.0
        try:
            trial = optimiser.design(_excusing(problem, excused), memory, decide_cost=budget, work_limit=work)
        except NoDesignError as error:
            too_few, proven = excused, not isinstance(error, UndecidedError)
            continue
        if trial.cost <= budget:
            enough, best = sum(operation.excused for operation in trial.operations), trial.design
        else:
            too_few, optimiser.latest = excused, None
            proven = trial.lower_bound is not None and trial.lower_bound > budget
    optimiser.progress.step(
        f"Budget: the cheapest way to meet {total - enough:,} of {counted(total, 'storm')}"
    )
    memory.design, memory.lower_bound = best, 0.0
    problem = _excusing(problem, enough)
    solution = optimiser.design(
        problem, memory, time_limit=max(optimiser.seconds_left, 0.1 * optimiser.search.time_limit)
    )
    if solution.cost > budget:
        raise NoDesignError("No design within the budget was confirmed in time. Raise --time-limit.")
    doubt = f"It was not proven that the budget cannot meet {counted(total - too_few, 'storm')}."
    return problem, solution, () if proven else (doubt,)


def _excusing(problem: Problem, count: int) -> Problem:
    """Unfixable storms count among the excused: a budget asks how many are met."""
    return replace(
        problem, criteria=replace(problem.criteria, risk=count / len(problem.scenarios), skip_unfixable=False)
    )
