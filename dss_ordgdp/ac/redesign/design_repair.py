"""One design, with the best that the operator can do with it in each storm."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dss_ordgdp.ac.check import case_of
from dss_ordgdp.ac.remedies import Outcome, Repair, repair
from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.grid import NO_POWER, Design, Operation, Problem
from dss_ordgdp.workers import TaskFailed

_FIRST_BATCH = 2
_BATCH_GROWTH = 3


@dataclass(frozen=True)
class RepairedDesign:
    """`design` has every size that the passing outcomes need."""

    design: Design
    planned: tuple[Operation, ...]  # before any remedy, in the order of the scenarios
    outcomes: tuple[Outcome, ...]

    @property
    def failing(self) -> list[int]:
        return [k for k, outcome in enumerate(self.outcomes) if _fails(outcome)]


class DesignRepair:
    """Runs the operator's remedies, and grows generators by as little as serves all storms together."""

    def __init__(
        self, tasks: Tasks, problem: Problem, failures: Mapping[int, int], may_buy: bool = True
    ) -> None:
        """`failures` counts how often each storm has failed so far."""
        self._tasks, self._problem, self._failures = tasks, problem, failures
        self._may_buy = may_buy
        self.repairs = 0  # storms worked on so far, as a measure of effort that no machine changes
        self._budget = tasks.context.study.settings.budget

    def make(
        self,
        design: Design,
        planned: Sequence[Operation],
        earlier: RepairedDesign | None,
        may_fail: Container[int],
    ) -> RepairedDesign | None:
        """None as soon as a storm fails that may not. Outcomes of `earlier` that still hold are kept.

        The storms that load the generators most go first, in small batches. What they add is free for the
        rest, which then add less, and mostly pass at the first try.
        """
        storms = range(len(planned))
        outcomes = {
            k: earlier.outcomes[k] for k in storms if earlier and self.holds(k, earlier, design, planned[k])
        }
        waiting = [k for k in storms if k not in outcomes]
        waiting.sort(key=lambda k: (-self._failures.get(k, 0), -_generator_use(design, planned[k])))
        larger = design
        for batch in _batches(waiting):
            with self._tasks.counted_as_part(len(outcomes), len(storms)):
                found = self._repair(design, larger, {k: planned[k] for k in batch})
                larger, unaffordable = self._affordable(larger, found)
                outcomes |= found | self._repair(design, larger, {k: planned[k] for k in unaffordable}, False)
            if any(_fails(outcomes[k]) and k not in may_fail for k in batch):
                return None
        return RepairedDesign(larger, tuple(planned), tuple(outcomes[k] for k in storms))

    def without_buying(self, repaired: RepairedDesign) -> RepairedDesign:
        """With the failing storms run as well as the design allows, now that nothing more is to be bought."""
        design = repaired.design
        again = self._repair(
            design, design, {k: repaired.planned[k] for k in repaired.failing}, may_buy=False
        )
        return replace(repaired, outcomes=tuple(again.get(k, old) for k, old in enumerate(repaired.outcomes)))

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
                larger.usable_kw(self._problem.options),
                may_buy and self._may_buy and not operation.excused,
                self._failures.get(k, 0),
            )
            for k, operation in operations.items()
        ]
        self.repairs += len(jobs)
        outcomes = {}
        for k, job, found in zip(operations, jobs, self._tasks.run(repair, Outcome, jobs), strict=True):
            if isinstance(found, TaskFailed):
                fault = f"OpenDSS gave no answer: {found.reason}."
                found = Outcome(False, job.case.operation, first_fault=fault, last_fault=fault)
            outcomes[k] = replace(found, operation=replace(found.operation, scenario=scenarios[k].id))
        return outcomes

    def _affordable(self, design: Design, outcomes: Mapping[int, Outcome]) -> tuple[Design, list[int]]:
        """The design grown for the cheapest storms first, and the storms for which the budget falls short."""
        options = self._problem.options
        needs = {k: design.grown(options, found.sizes_kw) for k, found in outcomes.items() if found.passed}
        unaffordable = []
        for k in sorted((k for k in needs if needs[k] != design), key=lambda k: self.cost(needs[k])):
            larger = design.grown(options, outcomes[k].sizes_kw)
            if self.within_budget(larger):
                design = larger
            else:
                unaffordable.append(k)
        return design, unaffordable

    def holds(self, k: int, earlier: RepairedDesign, design: Design, planned: Operation) -> bool:
        """Whether a storm can have the same lines in service as before, and generators large enough."""
        before, outcome = earlier.design, earlier.outcomes[k]
        operation, edges = outcome.operation, self._problem.edge
        if not (outcome.passed or planned.excused) or (operation.excused and not planned.excused):
            return False
        scenario = self._problem.scenarios[k]
        changed = scenario.lines_out(before) ^ scenario.lines_out(design)
        changed |= before.new_lines ^ design.new_lines
        options = self._problem.options
        sizes_kw = dict.fromkeys((site.name for site in options.sites), NO_POWER) | design.usable_kw(options)
        if self._problem.has_zones:
            can_open = all(
                edges[name].has_device_at(end) or end in design.terminals_of(name)
                for name, end in operation.open_devices
            )
        else:
            can_open = all(edges[name].has_switch or name in design.switches for name in operation.opened)
        return (
            all(edges[name].normally_open and name not in operation.closed for name in changed)
            and can_open
            and operation.on_backup <= design.backups
            and all(
                needed <= had
                for name in outcome.sizes_kw.keys() & sizes_kw.keys()
                for needed, had in zip(outcome.sizes_kw[name], sizes_kw[name], strict=True)
            )
        )


def _fails(outcome: Outcome) -> bool:
    return not (outcome.passed or outcome.operation.excused)


def _batches(storms: list[int]) -> Iterator[list[int]]:
    """Of sizes that do not depend on the number of workers, so that the design does not either."""
    start, size = 0, _FIRST_BATCH
    while start < len(storms):
        yield storms[start : start + size]
        start, size = start + size, size * _BATCH_GROWTH


def _generator_use(design: Design, operation: Operation) -> float:
    dispatched_kw = sum(sum(operation.dispatch_kw.get(site, NO_POWER)) for site in design.generator_kw)
    return 0.0 if operation.excused else dispatched_kw
