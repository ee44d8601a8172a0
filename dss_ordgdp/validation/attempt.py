"""One design, with the best that the operator can do with it in each storm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..grid import NO_POWER, Design, Operation, Problem
from ..workers import TaskFailed
from .ac_check import case_of
from .remedies import Outcome, Repair, repair
from .situation import grown
from .tasks import Tasks

_FIRST_BATCH = 2
_BATCH_GROWTH = 3


@dataclass(frozen=True)
class Attempt:
    """`design` has every size that the passing outcomes need."""

    design: Design
    outcomes: tuple[Outcome, ...]  # in the order of the scenarios

    @property
    def failing(self) -> list[int]:
        return [
            k for k, outcome in enumerate(self.outcomes) if not (outcome.passed or outcome.operation.excused)
        ]


class Attempts:
    """Runs the operator's remedies, and grows generators by as little as serves all storms together."""

    def __init__(self, tasks: Tasks, problem: Problem) -> None:
        self._tasks, self._problem = tasks, problem
        self._budget = tasks.bench.study.settings.budget
        self.failures: dict[int, int] = {}  # how often each storm has failed

    def make(
        self, design: Design, operations: Sequence[Operation], earlier: Attempt | None = None
    ) -> Attempt:
        """The outcomes of `earlier` that still hold under `design` are kept.

        The storms that load the generators most go first, in small batches. What they add is free for the
        rest, which then add less, and mostly pass at the first try.
        """
        outcomes = {
            k: outcome
            for k, outcome in enumerate(earlier.outcomes if earlier else ())
            if earlier and self._still_holds(k, outcome, earlier.design, design, operations[k])
        }
        waiting = [k for k in range(len(operations)) if k not in outcomes]
        waiting.sort(key=lambda k: -_generator_use(design, operations[k]))
        larger, batch_size = design, _FIRST_BATCH if design.generator_kw else len(waiting)
        while waiting:
            batch, waiting, batch_size = (
                waiting[:batch_size],
                waiting[batch_size:],
                batch_size * _BATCH_GROWTH,
            )
            self._tasks.count_as_part(len(outcomes), len(operations))
            found = self._repair(design, larger, {k: operations[k] for k in batch})
            larger, unaffordable = self._affordable(larger, found)
            outcomes |= found | self._repair(design, larger, {k: operations[k] for k in unaffordable}, False)
        self._tasks.count_as_part(0, 0)
        return Attempt(larger, tuple(outcomes[k] for k in range(len(operations))))

    def without_buying(self, attempt: Attempt, operations: Mapping[int, Operation]) -> Attempt:
        """With these storms run as well as the design allows, now that nothing more is to be bought."""
        again = self._repair(attempt.design, attempt.design, operations, may_buy=False)
        return Attempt(attempt.design, tuple(again.get(k, old) for k, old in enumerate(attempt.outcomes)))

    def cost(self, design: Design) -> float:
        return design.cost(self._problem.options)

    def within_budget(self, design: Design) -> bool:
        return self._budget is None or self.cost(design) <= self._budget * (1 + 1e-9)

    def _repair(
        self, design: Design, larger: Design, operations: Mapping[int, Operation], may_buy: bool = True
    ) -> dict[int, Outcome]:
        scenarios = self._problem.scenarios
        jobs = [
            Repair(
                case_of(design, scenarios[k], operation),
                larger.generator_kw,
                may_buy and not operation.excused,
                self.failures.get(k, 0),
            )
            for k, operation in operations.items()
        ]
        outcomes = {}
        for k, job, found in zip(operations, jobs, self._tasks.run(repair, Outcome, jobs), strict=True):
            if isinstance(found, TaskFailed):
                fault = f"OpenDSS gave no answer: {found.reason}."
                found = Outcome(False, job.case.operation, first_fault=fault, last_fault=fault)
            outcomes[k] = replace(found, operation=replace(found.operation, scenario=scenarios[k].id))
        return outcomes

    def _affordable(self, design: Design, outcomes: Mapping[int, Outcome]) -> tuple[Design, list[int]]:
        """The design grown for the cheapest storms first, and the storms for which the budget falls short."""
        needs = {k: grown(design, outcome.sizes_kw) for k, outcome in outcomes.items() if outcome.passed}
        unaffordable = []
        for k in sorted((k for k in needs if needs[k] != design), key=lambda k: self.cost(needs[k])):
            larger = grown(design, outcomes[k].sizes_kw)
            if self.within_budget(larger):
                design = larger
            else:
                unaffordable.append(k)
        return design, unaffordable

    def _still_holds(
        self, k: int, outcome: Outcome, before: Design, design: Design, planned: Operation
    ) -> bool:
        """Whether the same lines can be in service as before, with generators that are large enough."""
        operation, edges = outcome.operation, self._problem.edge
        if not (outcome.passed or planned.excused) or (operation.excused and not planned.excused):
            return False
        scenario = self._problem.scenarios[k]
        changed = scenario.lines_out(before.hardened) ^ scenario.lines_out(design.hardened)
        changed |= before.new_lines ^ design.new_lines
        sizes_kw = {
            site.name: design.generator_kw.get(site.name, NO_POWER) for site in self._problem.options.sites
        }
        return (
            all(edges[name].normally_open and name not in operation.closed for name in changed)
            and all(edges[name].has_switch or name in design.switches for name in operation.opened)
            and all(
                needed <= had
                for name in outcome.sizes_kw.keys() & sizes_kw.keys()
                for needed, had in zip(outcome.sizes_kw[name], sizes_kw[name], strict=True)
            )
        )


def _generator_use(design: Design, operation: Operation) -> float:
    dispatched_kw = sum(sum(operation.dispatch_kw.get(site, NO_POWER)) for site in design.generator_kw)
    return 0.0 if operation.excused else dispatched_kw
