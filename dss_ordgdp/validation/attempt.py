"""One design, with the best that the operator can do with it in each storm."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..grid import NO_POWER, Design, Operation, Problem
from ..workers import TaskFailed
from .ac_check import case_of
from .remedies import Outcome, Repair, repair
from .situation import grown
from .tasks import Tasks

_MOST_SHARING_PASSES = 3
_WORTH_SHARING = 0.002  # of the design's cost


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
        """The outcomes of `earlier` that still hold under `design` are kept."""
        outcomes = {
            k: outcome
            for k, outcome in enumerate(earlier.outcomes if earlier else ())
            if earlier and self._still_holds(k, outcome, earlier.design, design, operations[k])
        }
        outcomes |= self._repair(design, {k: op for k, op in enumerate(operations) if k not in outcomes})
        outcomes |= self._share_growth(design, outcomes)
        design, unaffordable = self._affordable(design, outcomes)
        outcomes |= self._repair(design, {k: operations[k] for k in unaffordable}, may_buy=False)
        return Attempt(design, tuple(outcomes[k] for k in range(len(operations))))

    def without_buying(self, attempt: Attempt, operations: Mapping[int, Operation]) -> Attempt:
        """With these storms run as well as the design allows, now that nothing more is to be bought."""
        outcomes = dict(enumerate(attempt.outcomes)) | self._repair(attempt.design, operations, may_buy=False)
        return Attempt(attempt.design, tuple(outcomes.values()))

    def cost(self, design: Design) -> float:
        return design.cost(self._problem.options)

    def within_budget(self, design: Design) -> bool:
        return self._budget is None or self.cost(design) <= self._budget * (1 + 1e-9)

    def _repair(
        self, design: Design, operations: Mapping[int, Operation], may_buy: bool = True
    ) -> dict[int, Outcome]:
        scenarios = self._problem.scenarios
        jobs = [
            Repair(case_of(design, scenarios[k], op), may_buy and not op.excused, self.failures.get(k, 0))
            for k, op in operations.items()
        ]
        outcomes = {}
        for k, job, found in zip(operations, jobs, self._tasks.run(repair, Outcome, jobs), strict=True):
            if isinstance(found, TaskFailed):
                fault = f"OpenDSS gave no answer: {found.reason}."
                found = Outcome(False, job.case.operation, first_fault=fault, last_fault=fault)
            outcomes[k] = replace(found, operation=replace(found.operation, scenario=scenarios[k].id))
        return outcomes

    def _extra_costs(self, design: Design, outcomes: Mapping[int, Outcome]) -> dict[int, float]:
        """Of the passing storms that need more size than `design` has."""
        cost = self.cost(design)
        larger = {k: grown(design, outcome.sizes_kw) for k, outcome in outcomes.items() if outcome.passed}
        return {k: self.cost(needed) - cost for k, needed in larger.items() if needed != design}

    def _share_growth(self, design: Design, outcomes: Mapping[int, Outcome]) -> dict[int, Outcome]:
        """Each storm chose its sizes alone. The dearest is taken as bought, and the others try to make do."""
        outcomes = dict(outcomes)
        for _ in range(_MOST_SHARING_PASSES):
            if not (extra := self._extra_costs(design, outcomes)):
                break
            whole_cost = self.cost(_grown_for(design, (outcomes[k] for k in extra)))
            design = grown(design, outcomes[max(extra, key=extra.__getitem__)].sizes_kw)
            if whole_cost - self.cost(design) <= _WORTH_SHARING * whole_cost:
                break
            extra = self._extra_costs(design, outcomes)
            again = self._repair(design, {k: outcomes[k].operation for k in extra})
            less = self._extra_costs(design, again)
            for k, outcome in again.items():
                if outcome.passed and less.get(k, 0.0) < extra[k]:
                    outcomes[k] = replace(
                        outcome, first_fault=outcomes[k].first_fault, lessons=outcomes[k].lessons
                    )
        return outcomes

    def _affordable(self, design: Design, outcomes: Mapping[int, Outcome]) -> tuple[Design, list[int]]:
        """The design grown for the cheapest storms first, and the storms for which the budget falls short."""
        extra, unaffordable = self._extra_costs(design, outcomes), []
        for k in sorted(extra, key=extra.__getitem__):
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


def _grown_for(design: Design, outcomes: Iterable[Outcome]) -> Design:
    for outcome in outcomes:
        design = grown(design, outcome.sizes_kw)
    return design
