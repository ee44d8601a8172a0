"""What every solver is asked, and what it answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from .meter import Meter


@dataclass(frozen=True)
class Limits:
    meter: Meter = field(default_factory=Meter)  # is charged for the solve
    gap: float = 0.0
    cutoff: float = math.inf  # only solutions cheaper than this are wanted
    relaxed: bool = False  # solve the linear relaxation
    nodes: int | None = None
    until: float = 1.0  # the share of the meter's limits at which to stop


@dataclass(frozen=True)
class Result:
    """With a cutoff, `infeasible` means that nothing is cheaper. The best solution comes first."""

    status: Literal["optimal", "infeasible", "stopped"]
    bound: float = -math.inf
    solutions: list[np.ndarray] = field(default_factory=list)
    iterations: int = 0  # of the simplex method: a measure of effort that is the same on every machine


def none_below_cutoff(limits: Limits) -> Result:
    return Result("infeasible", limits.cutoff)


class Solver:
    """Minimises one model's objective, again and again as the model changes."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self.model = model
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}

    def solve(self, limits: Limits) -> Result:
        raise NotImplementedError

    def values(self, solution: np.ndarray, variables: Sequence[Any]) -> np.ndarray:
        """A variable that the solver never saw takes its lower bound."""
        columns = self._column
        return np.array(
            [solution[columns[id(v)]] if id(v) in columns else v.lb or 0.0 for v in variables], float
        )

    def column(self, variable: Any) -> int:
        if id(variable) not in self._column:
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._column[id(variable)]
