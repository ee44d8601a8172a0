"""From the paper's optimum to a design that passes the AC check.

1. The operator does what costs nothing, and generators that are bought grow by what is still missing.
2. Storms that still fail go back to the optimiser with what AC showed: first for other switching, then
   for more purchases. This repeats until all pass.
3. If that has added much to the cost, the optimiser starts over with all that was learnt.
"""

import time
from collections.abc import Iterable, MutableMapping, Sequence
from dataclasses import replace
from typing import Protocol

from ..errors import NoDesignError
from ..grid import Design, Enforcement, Operation, Problem, Restriction, Scenario, Solution, Study
from ..opendss.model_files import ModelFiles
from ..progress import SILENT, Progress
from ..workers import Executor
from .ac_check import Checked, simulate
from .attempt import Attempt, Attempts
from .bench import open_bench
from .changes import describe_changes
from .tasks import Tasks

_MOST_FAILURES = 6  # of one storm, before it counts as beyond cure
_WORTH_A_FRESH_START = 0.01  # added to the paper's cost
_SHORTEST_SEARCH_S = 1.0


class Optimiser(Protocol):
    """The two things that `enforce` needs of `algorithms`, bound to the run's solver and executor.

    Both must honour each scenario's restrictions. The problems differ in those, so cuts and bounds that were
    learnt under restrictions must not pass from one call to the next. Ctrl-C is raised, not returned.
    """

    def redesign(
        self, problem: Problem, keep: Design | None, start: Design | None, time_limit: float
    ) -> Solution:
        """`solve(problem, Search(keep=keep, start=start, time_limit=time_limit, …))`."""

    def operate(self, problem: Problem, design: Design) -> tuple[Operation, ...]:
        """`operate(problem, design, …)`."""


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
    tasks = Tasks(open_bench(study, files, executor), executor, progress, done)
    problem = Problem(study.network, study.options, tuple(scenarios), study.settings.criteria)
    search = _Search(tasks, problem, solution, optimiser, started + study.settings.time_limit)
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
    checked = simulate(tasks, scenarios, enforced, [outcome.states for outcome in final.outcomes])
    changes = describe_changes(problem, solution.design, final, search.faults)
    return replace(
        checked, enforcement=Enforcement(solution.cost, search.paper_passes, search.rounds, changes)
    )


class _Search:
    def __init__(
        self, tasks: Tasks, problem: Problem, paper: Solution, optimiser: Optimiser, deadline: float
    ) -> None:
        self._problem, self._paper, self._optimiser, self._deadline = problem, paper, optimiser, deadline
        self._progress, self._attempts = tasks.progress, Attempts(tasks, problem)
        self._restrictions: dict[int, tuple[Restriction, ...]] = {}  # from the failures of each storm
        self._margins: dict[
            int, tuple[Restriction, ...]
        ] = {}  # from the storms that needed larger generators
        self._beyond_cure: set[int] = set()
        self._made: list[tuple[Attempt, Sequence[Operation]]] = []  # each with the optimiser's own plans
        self.out_of_time = False
        self.faults: dict[int, str] = {}
        self.paper_passes = self.rounds = 0

    def run(self, keep: Design | None) -> Attempt:
        first = self._attempt(self._paper.design, self._paper.operations)
        self.paper_passes = sum(not outcome.first_fault for outcome in first.outcomes)
        self._add_until_all_pass(first)
        best = self._best()[0]
        cost = self._attempts.cost(best.design)
        if cost > self._paper.cost * (1 + _WORTH_A_FRESH_START):
            fresh = self._redesign(keep, best.design, with_margins=True)
            if fresh and fresh.cost < cost * (1 - _WORTH_A_FRESH_START / 2):
                self._add_until_all_pass(self._attempt(fresh.design, fresh.operations, best))
        return self._finished(*self._best())

    def _add_until_all_pass(self, attempt: Attempt) -> None:
        while (failing := self._learn_from_failures(attempt)) and self._has_time():
            if self._cannot_win(attempt):
                return
            operations = list(self._made[-1][1])
            switched = self._optimiser.operate(self._restricted(failing), attempt.design)
            if not any(operation.excused for operation in switched):
                for k, operation in zip(failing, switched, strict=True):
                    operations[k] = operation
                attempt = self._attempt(attempt.design, operations, attempt)
            elif larger := self._redesign(attempt.design, None):
                attempt = self._attempt(larger.design, larger.operations, attempt)
            else:
                return

    def _attempt(
        self, design: Design, operations: Sequence[Operation], earlier: Attempt | None = None
    ) -> Attempt:
        self.rounds += 1
        if earlier:
            self._progress.step(f"Trying the operator's remedies, round {self.rounds}")
        attempt = self._attempts.make(design, operations, earlier)
        for k, outcome in enumerate(attempt.outcomes):
            if outcome.lessons and not outcome.operation.excused:
                self.faults.setdefault(k, outcome.last_fault or outcome.first_fault)
                if outcome.passed:
                    self._margins[k] = outcome.lessons
        self._made.append((attempt, operations))
        return attempt

    def _learn_from_failures(self, attempt: Attempt) -> list[int]:
        """The storms that must still be cured. None, if the risk allows all that fail to be excused."""
        if not self._unexcused(attempt):
            return []
        failures = self._attempts.failures
        for k in set(attempt.failing) - self._beyond_cure:
            failures[k] = failures.get(k, 0) + 1
            self._restrictions[k] = (*self._restrictions.get(k, ()), *attempt.outcomes[k].lessons)
            if failures[k] > _MOST_FAILURES or not attempt.outcomes[k].lessons:
                self._beyond_cure.add(k)
        return [k for k in attempt.failing if k not in self._beyond_cure]

    def _redesign(
        self, keep: Design | None, start: Design | None, with_margins: bool = False
    ) -> Solution | None:
        """Storms whose restrictions no purchase can meet are given up, and the rest tried without them."""
        self._progress.step("Planning again with what AC power flow showed")
        everything = range(len(self._problem.scenarios))
        while self._has_time():
            problem = self._restricted(everything, with_margins)
            # With this set, the optimiser names the storms that it cannot fix, where it would just stop.
            problem = replace(
                problem, criteria=replace(problem.criteria, skip_unfixable=True, risk=self._risk())
            )
            seconds = max(_SHORTEST_SEARCH_S, (self._deadline - time.monotonic()) / 3)
            try:
                solution = self._optimiser.redesign(problem, keep, start, seconds)
            except NoDesignError:
                return None
            lost = {
                k for k in everything if problem.scenarios[k].id in solution.unfixable
            } - self._unfixable()
            if not lost:
                return solution if self._attempts.within_budget(solution.design) else None
            if lost <= self._beyond_cure:
                return None
            self._beyond_cure |= lost
        return None

    def _unfixable(self) -> set[int]:
        return {
            k for k, scenario in enumerate(self._problem.scenarios) if scenario.id in self._paper.unfixable
        }

    def _risk(self) -> float:
        """The risk that is left once the unfixable storms are set aside, where they count against it."""
        counted = 0 if self._problem.criteria.skip_unfixable else len(self._paper.unfixable)
        return max(0, self._problem.excusable - counted) / len(self._problem.scenarios)

    def _restricted(self, positions: Iterable[int], with_margins: bool = False) -> Problem:
        def learnt(k: int) -> tuple[Restriction, ...]:
            margins = self._margins.get(k, ()) if with_margins else ()
            return () if k in self._beyond_cure else (*self._restrictions.get(k, ()), *margins)

        scenarios = self._problem.scenarios
        restricted = (
            replace(scenarios[k], restrictions=scenarios[k].restrictions + learnt(k)) for k in positions
        )
        return replace(self._problem, scenarios=tuple(restricted))

    def _has_time(self) -> bool:
        self.out_of_time = time.monotonic() >= self._deadline
        return not self.out_of_time

    def _spare_excuses(self, attempt: Attempt) -> int:
        free = self._unfixable() if self._problem.criteria.skip_unfixable else set()
        used = sum(outcome.operation.excused for k, outcome in enumerate(attempt.outcomes) if k not in free)
        return max(0, self._problem.excusable - used)

    def _unexcused(self, attempt: Attempt) -> int:
        return max(0, len(attempt.failing) - self._spare_excuses(attempt))

    def _rank(self, attempt: Attempt) -> tuple[int, float]:
        return self._unexcused(attempt), self._attempts.cost(attempt.design)

    def _best(self) -> tuple[Attempt, Sequence[Operation]]:
        return min(self._made, key=lambda made: self._rank(made[0]))

    def _cannot_win(self, attempt: Attempt) -> bool:
        """Whether an attempt that only grows from here is sure to lose to the best so far."""
        failing, cost = self._rank(self._best()[0])
        return not failing and self._attempts.cost(attempt.design) >= cost

    def _finished(self, attempt: Attempt, planned: Sequence[Operation]) -> Attempt:
        """Runs the storms that still fail on what is really bought, and excuses those the risk allows."""
        attempt = self._attempts.without_buying(attempt, {k: planned[k] for k in attempt.failing})
        outcomes = list(attempt.outcomes)
        for k in attempt.failing[: self._spare_excuses(attempt)]:
            outcomes[k] = replace(outcomes[k], operation=replace(outcomes[k].operation, excused=True))
        return Attempt(attempt.design, tuple(outcomes))
