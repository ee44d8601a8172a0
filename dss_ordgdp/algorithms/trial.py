"""Taking a design through the scenarios, with its generators growing where they must."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from ..formulation.contraction import Detail
from ..formulation.layout import Choice, Damage
from .pricing import Price
from .screening import additions_for
from .search import Run
from .state import State

_REPAIR_PASSES = 60
_REPAIR_GAP = 0.002
_FAILURES_WANTED = 3  # enough to learn from; the rest of the scenarios would mostly repeat them


@dataclass
class Trial:
    choice: Choice
    states: dict[str, State] = field(default_factory=dict)
    failures: list[tuple[Damage, Detail]] = field(default_factory=list)  # at any size, with the proof
    growth: list[tuple[float, Damage]] = field(default_factory=list)  # the cost of each enlargement
    finished: bool = False  # it meets every scenario that is not excused

    def dearest_growth(self) -> list[Damage]:
        return [damage for _, damage in sorted(self.growth, key=lambda entry: -entry[0])[:_FAILURES_WANTED]]


class Trials:
    """Tries the scenarios that gave trouble first, so that a bad design is found out early."""

    def __init__(self, run: Run) -> None:
        self.run, self.hardest_first = run, list(run.damages)

    def take(self, choice: Choice, excused: Collection[str], most_cost: float) -> Trial:
        """Gives up once it has a few failures, or a few enlargements that take the cost past `most_cost`."""
        layout, trial = self.run.layout, Trial(choice)
        known: dict[tuple[bytes, object], State] = {}  # hardening makes many storms alike
        for damage in [damage for damage in self.hardest_first if damage.id not in excused]:
            key = (layout.standing(choice.bought, damage).tobytes(), damage.restrictions)
            price = Price(known[key]) if key in known else self._price(trial.choice, damage)
            if not price.state:
                trial.failures.append((damage, price.detail))
                if len(trial.failures) >= _FAILURES_WANTED:
                    return trial
                continue
            trial.states[damage.id] = known[key] = price.state
            if price.extra_kw is not None:
                trial.growth.append((float(layout.cost_per_kw @ price.extra_kw.sum(axis=1)), damage))
                trial.choice = replace(trial.choice, size_kw=trial.choice.size_kw + price.extra_kw)
                if len(trial.growth) >= _FAILURES_WANTED and layout.cost(trial.choice) > most_cost:
                    return trial
        trial.finished = not trial.failures
        return trial

    def repair(self, choice: Choice, excused: Collection[str]) -> None:
        """Adds to a design whatever each scenario that it fails needs, and records the result."""
        run = self.run
        for _ in range(_REPAIR_PASSES):
            trial = self.take(choice, excused, math.inf)
            if trial.finished:
                run.record(trial.choice, trial.states)
                return
            choice = trial.choice
            for damage, _ in trial.failures:
                repaired = additions_for(run, damage, choice, Detail(), _REPAIR_GAP)
                if repaired is None or run.layout.cost(repaired) >= run.cutoff:
                    return
                choice = repaired

    def _price(self, choice: Choice, damage: Damage) -> Price:
        run, seconds = self.run, self.run.seconds_left()
        price = run.pricer.quick(choice, damage) or run.pricer.attempt(choice, damage, seconds)
        if price and price.state:
            return price
        self.hardest_first.insert(0, self.hardest_first.pop(self.hardest_first.index(damage)))
        return run.pricer.exact(choice, damage, "size", run.seconds_left())
