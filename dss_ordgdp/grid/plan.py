"""A finished plan, and how it does in storms that it was not shown."""

from dataclasses import dataclass, field

from .ac_results import Enforcement, Validation
from .problem import Problem, Solution
from .scenario import Scenario
from .study import Study
from .worth import Benefit, StormOutage, Worth


@dataclass(frozen=True)
class Reliability:
    """One design against fresh storms."""

    scenarios: int
    met_share: float
    interval: tuple[float, float]  # 95 %, Wilson
    critical_served: dict[str, float]  # "mean", "min", "p5", "p25", "p50", "p75", "p95"
    other_served: dict[str, float]
    critical_load_on: dict[str, float]  # each critical load's chance of staying on
    cost: float = 0.0


@dataclass(frozen=True)
class SampleShare:
    """The share of some fresh storms that pass a test."""

    scenarios: int
    share: float
    interval: tuple[float, float]  # 95 %, Wilson


@dataclass(frozen=True)
class Evaluation:
    seed: int
    plan: Reliability
    no_upgrades: Reliability
    own_design: Reliability | None = None
    switching_alone: SampleShare | None = None  # met with no free isolation and no free shedding
    ac: SampleShare | None = None  # of storms that the plan meets, those that pass AC with no purchase
    worth: Worth | None = None


@dataclass(frozen=True)
class Reason:
    """What is lost if one upgrade is left out and the others stay."""

    kind: str  # a key of `Design.cost_by_kind`
    name: str  # of the section, line or site
    cost: float
    failing_scenarios: tuple[str, ...]
    mean_critical_kw: float  # kept on, averaged over all planned scenarios
    max_critical_kw: float
    mean_other_kw: float | None = None  # None in plans that were made before it was recorded
    max_other_kw: float | None = None


@dataclass(frozen=True)
class Plan:
    study: Study
    scenarios: tuple[Scenario, ...]
    solution: Solution
    validation: Validation | None = None  # None when the AC check is off
    enforcement: Enforcement | None = None
    evaluation: Evaluation | None = None  # None where there is no storm model
    reasons: tuple[Reason, ...] = ()
    warnings: tuple[str, ...] = ()  # what the reader must not miss
    versions: dict[str, str] = field(default_factory=dict)
    input_hashes: dict[str, str] = field(default_factory=dict)  # SHA-256 by file name
    outages: tuple[StormOutage, ...] = ()  # one for each scenario; none for an RDT file

    @property
    def problem(self) -> Problem:
        return Problem(self.study.network, self.study.options, self.scenarios, self.study.settings.criteria)


@dataclass(frozen=True)
class SweepPoint:
    values: dict[str, float]  # by setting
    status: str  # a `Solution.status`, or "no_design"
    seconds: float
    cost: float | None = None
    lower_bound: float | None = None
    cost_by_kind: dict[str, float] = field(default_factory=dict)
    excused: int = 0
    met_share: float | None = None  # of fresh storms
    interval: tuple[float, float] | None = None
    ac_passed: bool | None = None
    message: str = ""  # why there is no design
    customer_hours: float | None = None  # the mean of fresh storms
    benefit: Benefit | None = None
    illustrative: tuple[str, ...] = ()  # as in `Worth`
    warnings: tuple[str, ...] = ()  # of its plan
    switching_alone: float | None = None  # the share of fresh storms, as in `Evaluation`


@dataclass(frozen=True)
class Sweep:
    study: Study
    varied: tuple[str, ...]  # the first is the x axis; the others give one curve for each combination
    points: tuple[SweepPoint, ...]
