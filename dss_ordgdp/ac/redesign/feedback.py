"""What AC power flow has shown about each storm so far. Storms go by their position in the problem."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from dss_ordgdp.grid import Problem, Restriction

from .design_repair import RepairedDesign

_MOST_FAILURES = 6  # of one storm, before the optimiser is asked no more about it


class AcFeedback:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._restrictions: dict[int, tuple[Restriction, ...]] = {}  # from every failure
        self._margins: dict[int, tuple[Restriction, ...]] = {}  # from the last pass with larger generators
        self.failures: Counter[int] = Counter()
        self.given_up: set[int] = set()
        self.faults: dict[int, str] = {}  # the first violation that the operator alone could not cure

    def note(self, repaired: RepairedDesign) -> None:
        for k, outcome in enumerate(repaired.outcomes):
            if outcome.restrictions and not outcome.operation.excused:
                if fault := outcome.last_fault or outcome.first_fault:
                    self.faults.setdefault(k, fault)
                if outcome.passed:
                    self._margins[k] = outcome.restrictions

    def from_failures(self, repaired: RepairedDesign) -> list[int]:
        """Takes in the restrictions of the failing storms, and returns those that are worth another try."""
        for k in set(repaired.failing) - self.given_up:
            self.failures[k] += 1
            self._restrictions[k] = (*self._restrictions.get(k, ()), *repaired.outcomes[k].restrictions)
            if self.failures[k] > _MOST_FAILURES or not repaired.outcomes[k].restrictions:
                self.given_up.add(k)
        return [k for k in repaired.failing if k not in self.given_up]

    def restricted(self, storms: Iterable[int], with_margins: bool = False) -> Problem:
        def learnt(k: int) -> tuple[Restriction, ...]:
            margins = self._margins.get(k, ()) if with_margins else ()
            return () if k in self.given_up else (*self._restrictions.get(k, ()), *margins)

        scenarios = self._problem.scenarios
        restricted = (
            replace(scenarios[k], restrictions=scenarios[k].restrictions + learnt(k)) for k in storms
        )
        return replace(self._problem, scenarios=tuple(restricted))
