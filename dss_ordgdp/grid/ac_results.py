"""What the AC check found."""

from dataclasses import dataclass, field
from typing import Literal

from .network import PerPhase

NORMAL_DAY = "normal"


@dataclass(frozen=True)
class Violation:
    kind: str  # undervoltage, overvoltage, unbalance, overload, generator_kw, generator_kvar, …
    element: str
    bus: str
    value: float
    limit: float
    unit: str
    severity: float  # how far past the limit, scaled so that kinds can be sorted together
    text: str  # one plain sentence


@dataclass(frozen=True)
class UnitOutput:
    name: str
    grid_forming: bool
    kw: PerPhase
    kvar: PerPhase
    rating_kw: PerPhase
    rating_kvar: PerPhase


@dataclass(frozen=True)
class CaseResult:
    """The normal day or one scenario."""

    id: str
    verdict: Literal["pass", "fail", "not_solved"]
    file: str = ""  # relative to the plan folder, with forward slashes
    excused: bool = False
    served_kw: float | None = None  # None where the case did not solve
    vmin_pu: float | None = None  # at served loads; None where there are none
    vmax_pu: float | None = None
    violations: tuple[Violation, ...] = ()  # worst first
    inherited: tuple[Violation, ...] = ()  # breaches of the original feeder that got no worse
    units: tuple[UnitOutput, ...] = ()
    actions: tuple[str, ...] = ()  # what the operator does beyond switching, in plain words
    advice: tuple[str, ...] = ()  # for a failure: why, and what equipment would cure it
    unlisted: int = 0  # milder violations that `violations` leaves out, of kinds that it has many of
    # What the served loads draw at their AC voltages. The criteria go by nominal kW.
    critical_kw: float | None = None
    other_kw: float | None = None
    # For the map, not for validation.json: each bus's lowest and highest live phase in the order of
    # `Network.buses`, as little-endian uint16 in ten-thousandths of a per unit, 0 where the bus is dead.
    bus_low: bytes = field(default=b"", repr=False)
    bus_high: bytes = field(default=b"", repr=False)


@dataclass(frozen=True)
class Validation:
    normal_day: CaseResult
    scenarios: tuple[CaseResult, ...]
    confirmed: int | None = (
        None  # where a circuit was kept between storms, those also compiled from their files
    )

    @property
    def passed(self) -> bool:
        return all(case.verdict == "pass" or case.excused for case in (self.normal_day, *self.scenarios))


@dataclass(frozen=True)
class Enforcement:
    """What it took to get from the paper's optimum to a design that passes AC."""

    paper_cost: float
    paper_passes: int  # scenarios that the paper's design passed, before any remedy
    rounds: int
    changes: tuple[str, ...] = ()  # each thing that was added to the design, and why
