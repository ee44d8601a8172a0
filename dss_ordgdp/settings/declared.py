"""Every setting: its name, type, default, unit, range and help.

Each is a row of the workbook and of the manual. A field of `Settings` is also a flag, a keyword of the API and a
row of the report. After a change here, `python -m tools` rewrites the files that are made from this one.
"""

from dataclasses import dataclass, fields, replace
from typing import Literal

from .declaration import family, setting
from .numbers import (
    FACTOR,
    FEET,
    HOURS,
    INCHES,
    MONEY,
    MONEY_A_YEAR,
    MPH,
    PER_UNIT,
    SECONDS,
    SHARE,
    SHARE_A_YEAR,
    TIMES_A_YEAR,
    Number,
)
from .words import DATE, Choice

Algorithm = Literal["auto", "extensive", "sbd", "greedy", "vns", "sbvnds"]

GROUP_ORDER = CRITERIA, STORMS, WIND, ICE, FEEDER, SEARCH, AC, OUTAGES, WORTH, REPORT = (
    "Criteria",
    "Storms",
    "Wind",
    "Ice",
    "Feeder",
    "Search",
    "AC check",
    "Outages",
    "Money",
    "Report",
)

_SPREAD = Number(high=3, above_low=True)
_LENGTH_UNIT = Choice(
    ("kft", "ft", "mi", "km", "m"),
    {"feet": "ft", "mile": "mi", "miles": "mi", "metres": "m", "meters": "m"},
)


@dataclass(frozen=True)
class Criteria:
    """What a design must achieve: the settings that the optimiser and the verifier see."""

    critical_share: float = setting(  # the paper's λ
        0.98,
        CRITERIA,
        "Share of critical load to serve in each storm.",
        SHARE,
        label="Share of critical load to serve",
        can_vary=True,
    )
    other_share: float = setting(  # γ
        0.5,
        CRITERIA,
        "Share of all other load to serve in each storm.",
        SHARE,
        label="Share of other load to serve",
        can_vary=True,
    )
    risk: float = setting(  # ε
        0.0,
        CRITERIA,
        "Share of storms that may miss those shares. The optimiser chooses which.",
        SHARE,
        label="Share of storms that may be missed",
        can_vary=True,
    )
    skip_unfixable: bool = setting(
        False,
        CRITERIA,
        "Excuse, and list, storms that no purchase can fix. They do not count against Risk.",
        label="Excuse storms that nothing can fix",
    )
    rules: Literal["paper", "field"] = setting(
        "paper",
        CRITERIA,
        "field plans for what switches can do, with generators of catalog sizes. paper cuts out any downed line, "
        "and sheds any load, at no cost.",
        label="Operating rules",
    )
    shares_by: Literal["model", "feeder"] = setting(
        "model",
        CRITERIA,
        "model pools all load. With feeder, both shares hold on each feeder, and apart for its load that no "
        "storm can cut off.",
        label="Shares are counted by",
    )


@dataclass(frozen=True)
class Settings(Criteria):
    """What both a flag and the workbook can set. Each name is its flag's."""

    confidence: float | None = setting(
        None,
        CRITERIA,
        "Keep adding storms until this share of fresh ones is met. Blank: off.",
        replace(SHARE, above_low=True, below_high=True),
        label="Share of fresh storms to meet",
        can_vary=True,
    )
    budget: float | None = setting(
        None,
        CRITERIA,
        "Meet as many storms as this sum allows. Blank: meet the criteria at least cost.",
        MONEY,
        can_vary=True,
    )
    reserve: float = setting(
        0.1,
        CRITERIA,
        "Under the field rules, how much larger a generator is than its worst output in a planned storm.",
        SHARE,
        label="Reserve on generators",
    )
    scenarios: int = setting(
        100,
        STORMS,
        "How many storms to draw. 0 plans for the Scenarios sheet alone.",
        Number(high=100_000, whole=True),
        label="Storms drawn at first",
    )
    seed: int = setting(
        0,
        STORMS,
        "The same seed gives the same storms.",
        Number(high=2**32 - 1, whole=True),
        label="Seed of the storms",
    )
    damage_rate: float = setting(
        0.1,
        STORMS,
        "Chance that one mile of overhead line fails in a storm.",
        SHARE,
        label="Chance that a mile of line fails",
        can_vary=True,
    )
    hardened_ratio: float = setting(
        0.0,
        STORMS,
        "A hardened line's failure rate over an ordinary one's.",
        SHARE,
        label="Hardened failure rate over ordinary",
        can_vary=True,
    )
    peak_loads: bool = setting(
        False,
        FEEDER,
        "Plan for the peak of each load's own load shape, not for its nominal kW.",
        label="Loads at the peak of their shapes",
    )
    normamps_factor: float | None = setting(
        None,
        FEEDER,
        "A line with a NormAmps but no EmergAmps may carry this many times its NormAmps. Blank: 600 A.",
        replace(FACTOR, high=10, above_low=True),
        label="Emergency rating over NormAmps, where none is given",
    )
    lateral_fuses: Literal["warn", "model", "assume"] = setting(
        "warn",
        FEEDER,
        "assume puts a fuse on each lateral that has none. model takes the fuses as they are. So does warn, with a "
        "warning if most laterals have none.",
        label="Fuses on laterals",
    )
    algorithm: Algorithm = setting(
        "auto", SEARCH, "auto is exact and the fastest. The others are published methods, for comparison."
    )
    gap: float = setting(
        0.001,
        SEARCH,
        "Stop when the cost is proven to be this close to the least possible.",
        SHARE,
        label="Gap at which the search stops",
    )
    time_limit: float = setting(
        600.0,
        SEARCH,
        "Stop searching after this long, with the best design so far.",
        SECONDS,
        label="Time limit of the search",
    )
    ac: Literal["enforce", "check", "off"] = setting(
        "enforce",
        AC,
        "enforce repairs the plan until it passes, check only reports, off skips the power flow.",
        title="AC",
        label="AC check",
    )
    ac_storms: int | None = setting(
        None,
        AC,
        "How many fresh storms that the plan meets also get an AC check. Blank: 100 under the field rules, else 0.",
        Number(high=100_000, whole=True),
        title="AC storms",
        label="Fresh storms checked in AC",
    )
    crews: int | None = setting(
        None,
        OUTAGES,
        "Repair crews, each on one break at a time. Blank: one for each 25 miles of line that can fail.",
        Number(low=1, high=100_000, whole=True),
        label="Repair crews",
    )
    repair_hours: float = setting(
        5.0,
        OUTAGES,
        "To repair one break, where the model states no Repair. The default is the RBTS's, for fair weather.",
        replace(HOURS, above_low=True),
        label="Time to repair a break",
    )
    switching_hours: float = setting(
        1.0,
        OUTAGES,
        "Until the operator has opened devices, closed ties and started generators. The default is the RBTS's.",
        HOURS,
        label="Time to switch",
    )
    storms_a_year: float | None = setting(
        None,
        WORTH,
        "How often such a storm comes: 0.2 is once in five years. Blank: no yearly benefit, and no ratio.",
        TIMES_A_YEAR,
    )

    @property
    def criteria(self) -> Criteria:
        return Criteria(**{member.name: getattr(self, member.name) for member in fields(Criteria)})


@dataclass(frozen=True)
class Fragility:
    """A pole's lognormal chance of failure against wind speed (mph) or radial ice (inches)."""

    median: float = setting(
        0.0, "", "{subject} that fails half of ordinary poles. The default is illustrative."
    )
    spread: float = setting(
        0.0, "", "Standard deviation of the logarithm of an ordinary pole's strength.", _SPREAD
    )
    hardened_median: float = setting(
        0.0, "", "{subject} that fails half of hardened poles. The default is illustrative."
    )
    hardened_spread: float = setting(
        0.0, "", "Standard deviation of the logarithm of a hardened pole's strength.", _SPREAD
    )
    intensity: float = setting(0.0, "", "{subject} of a median storm, where there is no grid.")
    span_ft: float = setting(
        150.0, "", "Distance between poles. A line fails if any of its poles does.", FEET, title="Pole span"
    )


@dataclass(frozen=True)
class Hazard:
    """`per_mile` is the paper's ice model, driven by `Settings.damage_rate` and `hardened_ratio`."""

    kind: Literal["per_mile", "wind", "ice"] = setting(
        "per_mile",
        STORMS,
        "per_mile uses Damage rate and Hardened ratio. wind and ice use the pole strengths below.",
        title="Hazard",
    )
    # Illustrative: each fails about one ordinary mile in ten, as the default damage rate does.
    wind: Fragility = family(Fragility(130.0, 0.2, 170.0, 0.2, 75.0), WIND, MPH, "Wind speed")
    ice: Fragility = family(Fragility(2.0, 0.35, 3.2, 0.35, 0.75), ICE, INCHES, "Radial ice")
    storm_spread: float = setting(
        0.0,
        STORMS,
        "How much storms differ: standard deviation of the logarithm of their strength. "
        "Above 0, failures come together.",
        Number(high=3),
    )
    grid_name: str = setting(
        "",
        STORMS,
        "An ESRI ASCII grid of wind speed (mph) or ice (inches), in the model's coordinates. "
        "Its path starts at this workbook's folder.",
        title="Intensity grid",
    )
    # That grid, read along the lines that it covers: line, share of the line's length, intensity there.
    line_intensity: tuple[tuple[str, float, float], ...] = ()


@dataclass(frozen=True)
class AcLimits:
    normal_min_pu: float = setting(
        0.95,
        AC,
        "At served loads on a normal day. The default is ANSI C84.1 range A.",
        PER_UNIT,
        title="Normal lowest voltage",
    )
    normal_max_pu: float = setting(
        1.05,
        AC,
        "At served loads and every live primary bus, on a normal day.",
        PER_UNIT,
        title="Normal highest voltage",
    )
    storm_min_pu: float = setting(
        0.917,
        AC,
        "At served loads in a storm. The default is ANSI C84.1 range B.",
        PER_UNIT,
        title="Storm lowest voltage",
    )
    storm_max_pu: float = setting(
        1.058,
        AC,
        "At served loads and every live primary bus, in a storm.",
        PER_UNIT,
        title="Storm highest voltage",
    )
    normal_primary_min_pu: float | None = setting(
        None,
        AC,
        "At loads above 600 V, for which ANSI C84.1 range A has 0.975. Blank: Normal lowest voltage.",
        PER_UNIT,
        title="Normal lowest primary voltage",
    )
    storm_primary_min_pu: float | None = setting(
        None,
        AC,
        "At loads above 600 V, for which range B has 0.95. Blank: Storm lowest voltage.",
        PER_UNIT,
        title="Storm lowest primary voltage",
    )
    unbalance: float = setting(
        0.03, AC, "The most that is allowed at three-phase loads.", SHARE, title="Voltage unbalance"
    )
    loading: float = setting(
        1.0,
        AC,
        "Highest current, as a multiple of the emergency rating.",
        replace(FACTOR, high=10, above_low=True),
        label="Current, as a multiple of the emergency rating",
    )
    generator_power_factor: float = setting(
        0.8,
        AC,
        "Rated power factor, which sets the kvar that a generator can deliver or absorb.",
        replace(SHARE, above_low=True),
        label="Rated power factor of generators",
    )
    substation_power_factor: float = setting(
        0.8, AC, "The lowest that is allowed.", SHARE, label="Lowest power factor at the substation"
    )
    substation_idle_kvar: float = setting(
        0.1,
        AC,
        "Reactive power under this share of the normal day's kVA passes, whatever the power factor.",
        SHARE,
        label="Substation kvar that always passes, of its normal kVA",
    )
    inherited_voltage_pu: float = setting(
        0.005,
        AC,
        "How much worse a voltage that breaks its limit today may get.",
        replace(PER_UNIT, low=0, high=0.5),
        title="Inherited voltage tolerance",
        label="An inherited voltage may worsen by",
    )
    inherited_unbalance: float = setting(
        0.005,
        AC,
        "The same, for unbalance.",
        SHARE,
        title="Inherited unbalance tolerance",
        label="An inherited unbalance may worsen by",
    )
    inherited_loading: float = setting(
        0.05,
        AC,
        "The same, for loading.",
        SHARE,
        title="Inherited loading tolerance",
        label="An inherited overload may worsen by",
    )
    inherited_power_factor: float = setting(
        0.02,
        AC,
        "The same, for the substation's power factor.",
        SHARE,
        title="Inherited power factor tolerance",
        label="An inherited power factor may worsen by",
    )


@dataclass(frozen=True)
class Economics:
    """What turns outages into money."""

    repair_cost: float = setting(5000.0, WORTH, "Of one break. The default is our own guess.", MONEY)
    upkeep: float = setting(
        0.015, WORTH, "Each year, as a share of the plan's cost. The default is our own guess.", SHARE_A_YEAR
    )
    life_years: int = setting(
        30,
        WORTH,
        "For how long benefit and upkeep are counted. The default is our own guess.",
        Number("years", 1, 200, whole=True, other_units={"year": 1, "yr": 1, "yrs": 1, "y": 1}),
        title="Life",
    )
    discount_rate: float = setting(
        0.07,
        WORTH,
        "A year, net of inflation. The default is our own guess.",
        replace(SHARE_A_YEAR, high=0.5),
    )
    fuel_gallons_per_kwh: float = setting(
        0.076,
        WORTH,
        "Of every generator. The default is that of NREL's REopt for diesel.",
        Number("gal per kWh", high=1, other_units={"l/kwh": 1 / 3.785411784}),
        title="Fuel use",
    )
    fuel_price: float = setting(
        4.0,
        WORTH,
        "The default is our own guess.",
        Number("$ per gal", money=True, other_units={"/gallon": 1, "/l": 3.785411784}),
    )
    yearly_budget: float | None = setting(
        None,
        WORTH,
        "Splits the build order into years; what is not spent carries over. Blank: no years.",
        MONEY_A_YEAR,
    )


@dataclass(frozen=True)
class Cover:
    """What heads the report."""

    title: str = setting("", REPORT, "The study's title, at the head of the report.")
    utility: str = setting("", REPORT, "The utility that the study is for.")
    author: str = setting("", REPORT, "Who made the study.")
    date: str = setting("", REPORT, "The study's date: a date, or words such as Spring 2027.", DATE)


@dataclass(frozen=True)
class StudySettings:
    """All that the Settings sheet holds."""

    settings: Settings = Settings()
    hazard: Hazard = Hazard()
    ac_limits: AcLimits = AcLimits()
    length_unit: str = setting(
        "kft",
        FEEDER,
        "For lines whose length has no unit in the model. Damage and cost depend on it.",
        _LENGTH_UNIT,
        title="Unit of unmarked lengths",
    )
    balance_limit: float = setting(
        0.15,
        FEEDER,
        "How far a phase's flow through a multi-phase transformer may be from the mean. 1: no limit.",
        SHARE,
        title="Transformer balance limit",
    )
    currency: str = setting("$", FEEDER, "The sign that reports put on costs. Nothing is converted.")
    economics: Economics = Economics()
    cover: Cover = Cover()
    coordinate_system: str = setting(
        "",
        REPORT,
        "That of the bus coordinates, as a code such as EPSG:2274. With it, a plan also writes a file for GIS. "
        "Blank: only longitude and latitude are recognised.",
    )


# Pairs of settings, of which the first may not be the larger.
NEVER_ABOVE = (
    ("ac_limits.normal_min_pu", "ac_limits.normal_max_pu"),
    ("ac_limits.storm_min_pu", "ac_limits.storm_max_pu"),
    ("hazard.wind.median", "hazard.wind.hardened_median"),
    ("hazard.ice.median", "hazard.ice.hardened_median"),
)
