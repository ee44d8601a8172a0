"""What a design is worth: outages in time, benefit against cost, and an order to build in."""

from dataclasses import dataclass

Spread = dict[str, float]  # over storms: "mean", "p50", "p95" and "max"


@dataclass(frozen=True)
class StormOutage:
    """Of one planned storm."""

    customer_hours: float
    hours_to_restore: float


@dataclass(frozen=True)
class FuelNeed:
    name: str  # of a site or source, or the load of a backup
    is_backup: bool
    kwh: Spread
    gallons: Spread


@dataclass(frozen=True)
class Outages:
    """One design in fresh storms. Single figures are means."""

    customer_hours: Spread
    unserved_kwh: Spread
    hours_to_restore: Spread
    repairs: float
    customers_out_beyond: dict[int, float]  # by hours
    critical_load_hours: dict[str, Spread]
    fuel: tuple[FuelNeed, ...]
    restoration_curve: tuple[tuple[float, float], ...]  # hours, and the customers that are out for longer


@dataclass(frozen=True)
class Benefit:
    """Over today's feeder. Yearly figures are None until the study says how many storms a year brings."""

    per_storm: float
    per_storm_interval: tuple[float, float] | None  # 95 %, of sampling alone; None from a single storm
    by_source: dict[str, float]  # of `per_storm`
    extrapolated: float  # the part of `per_storm` that lies past the longest outage with a known cost
    present_cost: float
    break_even_storms_a_year: float | None  # None where the benefit is not above zero
    annual: float | None = None
    present_value: float | None = None
    ratio: float | None = None
    ratio_interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Sensitivity:
    case: str
    per_storm: float
    ratio: float | None
    break_even_storms_a_year: float | None


@dataclass(frozen=True)
class Project:
    """Its figures count all the projects before it too."""

    upgrades: tuple[str, ...]
    cost: float
    customer_hours: float
    benefit_per_storm: float
    year: int | None = None  # in which a yearly budget has paid for it


@dataclass(frozen=True)
class PickupCheck:
    """What AC power flow made of one backfeed or island of the timeline, after the operator's remedies."""

    supplies: tuple[str, ...]  # its ties and generators
    loads: tuple[str, ...]  # that they were to carry
    most_kw: float | None = None  # that they could; None if it passed with all those loads
    kept: tuple[str, ...] = ()  # the loads with which it passed, if not all


@dataclass(frozen=True)
class AcSample:
    storms: int = 0  # the first of the fresh ones, from which it was taken
    checks: tuple[PickupCheck, ...] = ()
    benefit_removed: float = 0.0  # a storm, as measured in those storms

    @property
    def limited(self) -> int:
        return sum(check.most_kw is not None for check in self.checks)


@dataclass(frozen=True)
class Worth:
    storms: int
    crews: int
    customers: int
    plan: Outages
    no_upgrades: Outages
    benefit: Benefit
    sensitivity: tuple[Sensitivity, ...]
    build_order: tuple[Project, ...]
    build_order_storms: int
    illustrative: tuple[str, ...]  # the figures behind the benefit and the cost that are ours, not the user's
    assumptions: tuple[str, ...]
    hardening_never_fails: bool = False
    own_design: Outages | None = None
    own_benefit: Benefit | None = None
    ac_sample: AcSample | None = None  # None where there are ties or generators, and they had no AC check
