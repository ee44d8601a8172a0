"""Least-cost storm resilience upgrades for OpenDSS feeders. The names in `__all__` are the whole public API."""

from typing import TYPE_CHECKING, Any

from .errors import InputError, NoDesignError
from .results import EvaluationResult, PlanResult, SweepResult, SweepRow, ValidationResult
from .version import __version__

if TYPE_CHECKING:
    from .api import demo, evaluate, init, inspect, plan, sweep, validate

__all__ = [
    "EvaluationResult",
    "InputError",
    "NoDesignError",
    "PlanResult",
    "SweepResult",
    "SweepRow",
    "ValidationResult",
    "__version__",
    "demo",
    "evaluate",
    "init",
    "inspect",
    "plan",
    "sweep",
    "validate",
]


def __getattr__(name: str) -> Any:
    # The functions bring in the solver and the engine, which `--help` and a new worker should not wait for.
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
