"""What the Python API returns. The files in the output folder hold the rest."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class ValidationResult:
    passed: bool  # on the normal day, and in every scenario that is not excused
    verdicts: dict[str, str]  # "pass", "fail" or "not_solved", by scenario id; "normal" is the normal day
    failures: tuple[str, ...]  # a sentence for each case that does not pass and is not excused
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class EvaluationResult:
    scenarios: int
    met_share: float
    interval: tuple[float, float]
    no_upgrades_met_share: float
    own_design_met_share: float | None
    warnings: tuple[str, ...] = ()
    rules: str = "paper"  # the plan's
    switching_alone_met_share: float | None = None  # with no free isolation and no free shedding
    switching_alone_interval: tuple[float, float] | None = None
    ac_scenarios: int = 0  # of the storms that are met, those that got an AC check
    ac_pass_share: float | None = None
    ac_interval: tuple[float, float] | None = None
    currency: str = "$"
    customer_hours: float | None = None  # the mean of a storm
    no_upgrades_customer_hours: float | None = None
    benefit_per_storm: float | None = None
    benefit_cost_ratio: float | None = None  # None until storms a year is given
    break_even_storms_a_year: float | None = None
    illustrative: tuple[str, ...] = ()  # the figures behind those that are ours, and not the user's


@dataclass(frozen=True, kw_only=True)
class PlanResult:
    folder: Path
    cost: float
    lower_bound: float | None
    status: str  # "optimal", "heuristic" or "time_limit"
    currency: str
    hardened: tuple[str, ...]
    new_lines: tuple[str, ...]
    switches: tuple[str, ...]
    generator_kw: dict[str, tuple[float, float, float]]  # by site, on phases a, b and c
    scenarios: int
    excused: tuple[str, ...]
    validation: ValidationResult | None  # None when the AC check is off
    evaluation: EvaluationResult | None  # None for an RDT file
    warnings: tuple[str, ...]
    rules: str = "paper"
    switch_terminals: dict[str, tuple[int, ...]] = field(default_factory=dict)  # by line of `switches`
    backup_kw: dict[str, float] = field(default_factory=dict)  # by load
    treatments: dict[str, str] = field(default_factory=dict)  # by hardened line, where the catalog names any
    bought: tuple[str, ...] = ()  # how much of each kind, in words


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    values: dict[str, float]  # by setting, named with underscores
    status: str  # as in `PlanResult`, or "no_design"
    cost: float | None
    lower_bound: float | None
    seconds: float
    met_share: float | None
    ac_passed: bool | None
    message: str  # why there is no design
    customer_hours: float | None = None
    benefit_cost_ratio: float | None = None


@dataclass(frozen=True, kw_only=True)
class SweepResult:
    folder: Path
    currency: str
    rows: tuple[SweepRow, ...]
    warnings: tuple[str, ...]
