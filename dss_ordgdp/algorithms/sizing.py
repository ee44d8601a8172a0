"""Taking a design through the scenarios, with its generators growing where they must."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.algorithms.screening import additions_for
from dss_ordgdp.formulation.contraction import Detail
from dss_ordgdp.formulation.layout import Choice, Damage
from dss_ordgdp.operation.pricing import Price
from dss_ordgdp.operation.state import State

_REPAIR_PASSES = 60
_REPAIR_GAP = 0.002
_FAILURES_WANTED = 3  # enough to learn from; the rest of the scenarios would mostly repeat them


@dataclass
class Sizing:
    choice: Choice
    states: dict[str, State] = field(default_factory=dict)
    failures: list[tuple[Damage, Detail]] = field(default_factory=list)  # at any size, with the proof
    growth: list[tuple[float, Damage]] = field(default_factory=list)  # the cost of each enlargement
    finished: bool = False  # it meets every scenario that is not excused

    def dearest_growth(self) -> list[Damage]:
        return [damage for _, damage in sorted(self.growth, key=lambda entry: -entry[0])[:_FAILURES_WANTED]]


class Sizer:
    """Tries the scenarios that gave trouble first, so that a bad design is found out early."""

    def __init__(self, run: Run) -> None:
        self.run, self.hardest_first = run, list(run.damages)

    def take(self, choice: Choice, excused: Collection[str], most_cost: float) -> Sizing:
        """Gives up once it has a few failures, or a few enlargements that take the cost past `most_cost`."""
        layout, sizing = self.run.layout, Sizing(choice)
        known: dict[tuple[bytes, object], State] = {}  # hardening makes many storms alike
        for damage in [damage for damage in self.hardest_first if damage.id not in excused]:
            key = (layout.standing(choice.bought, damage).tobytes(), damage.restrictions)
            price = Price(known[key]) if key in known else self._price(sizing.choice, damage)
            if not price.state:
                sizing.failures.append((damage, price.detail))
                if len(sizing.failures) >= _FAILURES_WANTED:
                    return sizing
                continue
            sizing.states[damage.id] = known[key] = price.state
            if price.extra_kw is not None:
                sizing.growth.append((float(layout.cost_per_kw @ price.extra_kw.sum(axis=1)), damage))
                sizing.choice = replace(
                    sizing.choice, size_kw=layout.in_whole_units(sizing.choice.size_kw + price.extra_kw)
                )
                if len(sizing.growth) >= _FAILURES_WANTED and layout.cost(sizing.choice) > most_cost:
                    return sizing
        sizing.finished = not sizing.failures
        return sizing

    def repair(self, choice: Choice, excused: Collection[str]) -> None:
        """Adds to a design whatever each scenario that it fails needs, and records the result."""
        run = self.run
        for _ in range(_REPAIR_PASSES):
            sizing = self.take(choice, excused, math.inf)
            if sizing.finished:
                run.record(sizing.choice, sizing.states)
                return
            choice = sizing.choice
            for damage, _ in sizing.failures:
                repaired = additions_for(run, damage, choice, Detail(), _REPAIR_GAP)
                if repaired is None or run.layout.cost(repaired) >= run.cutoff:
                    return
                choice = repaired

    def _price(self, choice: Choice, damage: Damage) -> Price:
        run = self.run
        run.meter.check()
        run.meter.count_passes(1, len(run.layout.edges))
        price = run.pricer.quick(choice, damage) or run.pricer.attempt(choice, damage, run.meter)
        if price and price.state:
            return price
        self.hardest_first.insert(0, self.hardest_first.pop(self.hardest_first.index(damage)))
        return run.pricer.exact(choice, damage, "size", run.meter)
