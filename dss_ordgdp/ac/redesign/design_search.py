"""The search for a cheap design that passes AC. `DesignSearch.run` reads as its outline."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.errors import NoDesignError, TimeLimitError
from dss_ordgdp.grid import Design, Operation, Problem, Solution

from .design_repair import DesignRepair, RepairedDesign
from .feedback import AcFeedback
from .neighbours import economies, hardened_against

_WORTH_SAVING = 0.01  # of the cost
_REPAIRS_A_STORM, _FEW_REPAIRS = 2, 80  # the effort beyond which no more savings are looked for
_LEAST_WORK = 10.0  # a search under restrictions may do this much, or else as much as the paper's did


class Optimiser(Protocol):
    """The two things that `enforce` needs of `algorithms`, bound to the run's solver and executor.

    Both must honour each scenario's restrictions. The problems differ in those, so cuts and bounds that were
    learnt under restrictions must not pass from one call to the next. Ctrl-C is raised, not returned.
    """

    def redesign(
        self,
        problem: Problem,
        keep: Design | None,
        start: Design | None,
        time_limit: float,
        work_limit: float,
    ) -> Solution:
        """`solve(problem, Search(keep=keep, start=start, time_limit=time_limit, work_limit=work_limit, …))`."""

    def operate(self, problem: Problem, design: Design) -> tuple[Operation, ...]:
        """`operate(problem, design, …)`."""


class DesignSearch:
    def __init__(
        self, tasks: Tasks, problem: Problem, paper: Solution, optimiser: Optimiser, deadline: float
    ) -> None:
        self._problem, self._paper, self._optimiser, self._deadline = problem, paper, optimiser, deadline
        self.feedback = AcFeedback(problem)
        self._progress = tasks.progress
        self._design_repair = DesignRepair(tasks, problem, self.feedback.failures)
        self._unfixable = {k for k, storm in enumerate(problem.scenarios) if storm.id in paper.unfixable}
        self._best: RepairedDesign
        self._best_is_restricted = False  # whether it was made after some storm had failed
        self.out_of_time = False  # the time limit has changed what was tried
        self.paper_passes = self.rounds = 0

    def run(self, keep: Design | None) -> RepairedDesign:
        """The attempt with the fewest failures, and of those the cheapest. It buys at least `keep`."""
        first = self._repaired(self._paper.design, self._paper.operations)
        self.paper_passes = sum(not outcome.first_fault for outcome in first.outcomes)
        self._add_until_all_pass(first)
        if self._is_dear() and not self._is_within_doubt():
            self._start_over(keep)
        if self._unexcused(self._best):
            self._harden_as_a_last_resort()
        if self._best_is_restricted:
            self._economise()
        return self._finished(self._best)

    def _add_until_all_pass(self, repaired: RepairedDesign) -> None:
        """Other switching if the optimiser knows of any, and otherwise more purchases."""
        while self._may_yet_win(repaired) and (failing := self.feedback.from_failures(repaired)):
            if not self._has_time():
                return
            if switched := self._replanned(repaired.design, repaired.planned, failing):
                repaired = self._repaired(repaired.design, switched, repaired)
            elif larger := self._with_additions(repaired, failing):
                repaired = self._repaired(*larger, repaired)
            else:
                return

    def _with_additions(
        self, repaired: RepairedDesign, failing: list[int]
    ) -> tuple[Design, Sequence[Operation]] | None:
        """More purchases seldom harm a storm that passes, so the search is spared those."""
        if not self._problem.excusable and len(failing) < len(repaired.planned):
            if not (larger := self._redesign(repaired.design, None, storms=failing)):
                return None
            cured = dict(zip(failing, larger.operations, strict=True))
            planned = [cured.get(k, operation) for k, operation in enumerate(repaired.planned)]
            upset = [k for k in self._affected(repaired, larger.design) if k not in failing]
            if operations := self._replanned(larger.design, planned, upset):
                return larger.design, operations
        larger = self._redesign(repaired.design, None)
        return (larger.design, larger.operations) if larger else None

    def _start_over(self, keep: Design | None) -> None:
        """What was bought first may be a poor choice, now that its losses and voltages are known."""
        best = self._best
        fresh = self._redesign(keep, best.design, with_margins=True)
        if fresh and fresh.cost < self._cost(best) * (1 - _WORTH_SAVING):
            self._add_until_all_pass(self._repaired(fresh.design, fresh.operations, best))

    def _harden_as_a_last_resort(self) -> None:
        """Restrictions are approximate and can shut out a cure. Without its damage, a storm passes."""
        for k in self._best.failing:
            if k in self._best.failing and self._unexcused(self._best) and self._has_time():
                self._try(hardened_against(self._problem, self._best.design, [k]), must_pass=[k])

    def _economise(self) -> None:
        """For the same reason, restrictions can ask for more than AC does."""
        most_repairs = max(_REPAIRS_A_STORM * len(self._problem.scenarios), _FEW_REPAIRS)
        for change in economies(self._problem, self._best.design, self._paper.design):
            design = change(self._best.design)
            saving = self._cost(self._best) - self._design_repair.cost(design)
            if (
                saving > _WORTH_SAVING * self._cost(self._best) / 4
                and self._design_repair.repairs + len(self._affected(self._best, design)) <= most_repairs
                and self._is_dear()
                and self._has_time()
            ):
                self._try(design)

    def _try(self, design: Design, must_pass: Sequence[int] = ()) -> None:
        """A design that did not come from the optimiser. It is dropped at the first new failure."""
        best = self._best
        if design == best.design or not self._design_repair.within_budget(design):
            return
        planned, storms = [outcome.operation for outcome in best.outcomes], self._affected(best, design)
        if design.grown(self._problem.options, best.design.usable_kw(self._problem.options)) == best.design:
            # Only sizes differ: a plan that passed stands, and the generators grow back for it.
            storms = [k for k in storms if planned[k].excused or not best.outcomes[k].passed]
        if operations := self._replanned(design, planned, storms, restricted=False):
            self._progress.step("Trying a design near the best one")
            may_fail = set(best.failing) - set(must_pass)
            if repaired := self._design_repair.make(design, operations, best, may_fail):
                self._record(repaired)

    def _affected(self, earlier: RepairedDesign, design: Design) -> list[int]:
        """The storms whose outcome does not hold under `design`."""
        holds = self._design_repair.holds
        return [
            k for k, found in enumerate(earlier.outcomes) if not holds(k, earlier, design, found.operation)
        ]

    def _replanned(
        self, design: Design, planned: Sequence[Operation], storms: list[int], restricted: bool = True
    ) -> list[Operation] | None:
        """With new operating plans for `storms`, or None if the design cannot meet one that was met."""
        problem = replace(self._problem, scenarios=tuple(self._problem.scenarios[k] for k in storms))
        problem = self.feedback.restricted(storms) if restricted else problem
        found, operations = self._optimiser.operate(problem, design) if storms else (), list(planned)
        for k, operation in zip(storms, found, strict=True):
            if operation.excused and not planned[k].excused:
                return None
            operations[k] = replace(operation, excused=planned[k].excused)
        return operations

    def _repaired(
        self, design: Design, planned: Sequence[Operation], earlier: RepairedDesign | None = None
    ) -> RepairedDesign:
        if earlier:
            self._progress.step(f"Trying the operator's remedies, round {self.rounds + 1}")
        repaired = self._design_repair.make(design, planned, earlier, may_fail=range(len(planned)))
        assert repaired
        return self._record(repaired)

    def _record(self, repaired: RepairedDesign) -> RepairedDesign:
        self.rounds += 1
        self.feedback.note(repaired)
        rivals = (repaired,) if self.rounds == 1 else (self._best, repaired)
        self._best = min(rivals, key=lambda rival: (self._unexcused(rival), self._cost(rival)))
        if self._best is repaired:
            self._best_is_restricted = bool(self.feedback.failures)
        return repaired

    def _redesign(
        self,
        keep: Design | None,
        start: Design | None,
        with_margins: bool = False,
        storms: Sequence[int] = (),
    ) -> Solution | None:
        """For `storms`, or else all. Those whose restrictions no purchase can meet are given up."""
        self._progress.step("Planning again with what AC power flow showed")
        scenarios, criteria = self._problem.scenarios, self._problem.criteria
        # With unfixable storms skipped, the optimiser names them where it would otherwise just stop.
        excusable = self._problem.excusable - (0 if criteria.skip_unfixable else len(self._unfixable))
        criteria = replace(criteria, skip_unfixable=True, risk=max(0, excusable) / len(scenarios))
        work_limit = max(_LEAST_WORK, self._paper.work)
        while self._has_time():
            problem = replace(
                self.feedback.restricted(storms or range(len(scenarios)), with_margins), criteria=criteria
            )
            try:
                solution = self._optimiser.redesign(
                    problem, keep, start, self._deadline - time.monotonic(), work_limit
                )
            except NoDesignError as error:
                self.out_of_time |= isinstance(error, TimeLimitError)
                return None
            self.out_of_time |= solution.status == "time_limit"
            if solution.buys_everything:  # it passes anything, and is no plan
                if with_margins:
                    return None
                work_limit *= 3
                continue
            lost = {k for k, storm in enumerate(scenarios) if storm.id in solution.unfixable}
            lost -= self._unfixable
            if not lost:
                return solution if self._design_repair.within_budget(solution.design) else None
            if with_margins or lost <= self.feedback.given_up:
                return None
            self.feedback.given_up |= lost
        return None

    def _has_time(self) -> bool:
        is_late = time.monotonic() >= self._deadline
        self.out_of_time |= is_late
        return not is_late

    def _cost(self, repaired: RepairedDesign) -> float:
        return self._design_repair.cost(repaired.design)

    def _is_dear(self) -> bool:
        return self._cost(self._best) > self._paper.cost * (1 + 2 * _WORTH_SAVING)

    def _is_within_doubt(self) -> bool:
        """AC has added less than the first search left unproven at its time limit. Another would take as long."""
        paper = self._paper
        unproven = paper.cost * (paper.gap or 0.0) * (paper.status == "time_limit")
        return self._cost(self._best) - paper.cost < unproven

    def _may_yet_win(self, repaired: RepairedDesign) -> bool:
        """Whether it still fails, and could be made to pass for less than the best so far."""
        beaten = not self._unexcused(self._best) and self._cost(repaired) >= self._cost(self._best)
        return self._unexcused(repaired) > 0 and not beaten

    def _spare_excuses(self, repaired: RepairedDesign) -> int:
        free = self._unfixable if self._problem.criteria.skip_unfixable else set()
        used = sum(outcome.operation.excused for k, outcome in enumerate(repaired.outcomes) if k not in free)
        return max(0, self._problem.excusable - used)

    def _unexcused(self, repaired: RepairedDesign) -> int:
        return max(0, len(repaired.failing) - self._spare_excuses(repaired))

    def _finished(self, repaired: RepairedDesign) -> RepairedDesign:
        """Runs the storms that still fail on what is really bought, and excuses those the risk allows."""
        repaired = self._design_repair.without_buying(repaired)
        outcomes = list(repaired.outcomes)
        for k in repaired.failing[: self._spare_excuses(repaired)]:
            outcomes[k] = replace(outcomes[k], operation=replace(outcomes[k].operation, excused=True))
        return replace(repaired, outcomes=tuple(outcomes))
