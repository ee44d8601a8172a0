"""Solving a Pyomo model, with HiGHS or with any solver that Pyomo can drive."""

from typing import Any

import pyomo.environ as pyo

from .highs import HIGHS, Highs
from .interface import Limits, Result, Solver
from .meter import Meter, OutOfTimeError
from .other import OtherSolver, require_installed

__all__ = ["HIGHS", "Limits", "Meter", "OutOfTimeError", "Result", "Solver", "open_solver", "require_solver"]


def open_solver(model: pyo.ConcreteModel, name: str = HIGHS, options: dict[str, Any] | None = None) -> Solver:
    """`options` tune HiGHS, and mean nothing to other solvers."""
    return Highs(model, options or {}) if name.lower() == HIGHS else OtherSolver(model, name)


def require_solver(name: str) -> None:
    if name.lower() != HIGHS:
        require_installed(name)
