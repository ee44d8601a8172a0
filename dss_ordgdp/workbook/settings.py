"""The settings, with their ranges and help. Defaults are those of the dataclasses that they fill."""

from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, get_args

from ..grid import AcLimits, Hazard, Settings
from ..grid.study import AcMode, Algorithm
from .numbers import FACTOR, FEET, INCHES, MONEY, MPH, PER_UNIT, SECONDS, SHARE, BadValue, Number
from .sheets import Kind, unit_of
from .tables import FirstUse, Record, Row, Table
from .words import TEXT, YES_NO, Choice, did_you_mean, simplified


@dataclass(frozen=True)
class StudySettings:
    """All that the Settings sheet holds."""

    settings: Settings = field(default_factory=Settings)
    hazard: Hazard = field(default_factory=Hazard)
    ac_limits: AcLimits = field(default_factory=AcLimits)
    currency: str = "$"
    length_unit: str = "kft"
    balance_limit: float = 0.15


@dataclass(frozen=True)
class Setting:
    path: str  # to its field in StudySettings
    title: str
    kind: Kind
    help: str

    def value_in(self, values: StudySettings) -> Any:
        return reduce(getattr, self.path.split("."), values)


_SPREAD = Number(high=3, above_low=True)
_POWER_FACTOR = replace(SHARE, above_low=True)
_LENGTH_UNIT = Choice(
    ("kft", "ft", "mi", "km", "m"),
    {"feet": "ft", "mile": "mi", "miles": "mi", "metres": "m", "meters": "m"},
)


def _fragility(hazard: str, load: str, kind: Number) -> tuple[Setting, ...]:
    path, title = f"hazard.{hazard}", hazard.capitalize()
    return (
        Setting(
            f"{path}.intensity",
            f"{title} intensity",
            kind,
            f"{load} of a median storm, where there is no grid.",
        ),
        Setting(
            f"{path}.median",
            f"{title} median",
            kind,
            f"{load} that fails half of ordinary poles. The default is illustrative.",
        ),
        Setting(
            f"{path}.spread",
            f"{title} spread",
            _SPREAD,
            "Standard deviation of the logarithm of an ordinary pole's strength.",
        ),
        Setting(
            f"{path}.hardened_median",
            f"{title} hardened median",
            kind,
            f"{load} that fails half of hardened poles. The default is illustrative.",
        ),
        Setting(
            f"{path}.hardened_spread",
            f"{title} hardened spread",
            _SPREAD,
            "Standard deviation of the logarithm of a hardened pole's strength.",
        ),
        Setting(
            f"{path}.span_ft",
            f"{title} pole span",
            FEET,
            "Distance between poles. A line fails if any of its poles does.",
        ),
    )


GROUPS: dict[str, tuple[Setting, ...]] = {
    "Criteria": (
        Setting(
            "settings.critical_share",
            "Critical share",
            SHARE,
            "Share of critical load to serve in each storm.",
        ),
        Setting(
            "settings.other_share", "Other share", SHARE, "Share of all other load to serve in each storm."
        ),
        Setting(
            "settings.risk",
            "Risk",
            SHARE,
            "Share of storms that may miss those shares. The optimiser chooses which.",
        ),
        Setting(
            "settings.skip_unfixable",
            "Skip unfixable",
            YES_NO,
            "Excuse, and list, storms that no purchase can fix. They do not count against Risk.",
        ),
        Setting(
            "settings.confidence",
            "Confidence",
            replace(SHARE, above_low=True, below_high=True),
            "Keep adding storms until this share of fresh ones is met. Blank: off.",
        ),
        Setting(
            "settings.budget",
            "Budget",
            MONEY,
            "Meet as many storms as this sum allows. Blank: meet the criteria at least cost.",
        ),
    ),
    "Storms": (
        Setting(
            "settings.scenarios",
            "Scenarios",
            Number(high=100_000, whole=True),
            "How many storms to draw. 0 plans for the Scenarios sheet alone.",
        ),
        Setting(
            "settings.seed",
            "Seed",
            Number(high=2**32 - 1, whole=True),
            "The same seed gives the same storms.",
        ),
        Setting(
            "hazard.kind",
            "Hazard",
            Choice(("per_mile", "wind", "ice")),
            "per_mile uses the next two settings. wind and ice use the pole strengths below.",
        ),
        Setting(
            "settings.damage_rate",
            "Damage rate",
            SHARE,
            "Chance that one mile of overhead line fails in a storm.",
        ),
        Setting(
            "settings.hardened_ratio",
            "Hardened ratio",
            SHARE,
            "A hardened line's failure rate over an ordinary one's.",
        ),
        Setting(
            "hazard.storm_spread",
            "Storm spread",
            Number(high=3),
            "How much storms differ: standard deviation of the logarithm of their strength. "
            "Above 0, failures come together.",
        ),
        Setting(
            "hazard.grid_name",
            "Intensity grid",
            TEXT,
            "An ESRI ASCII grid of wind speed (mph) or ice (inches), in the model's coordinates. "
            "Its path starts at this workbook's folder.",
        ),
    ),
    "Wind": _fragility("wind", "Wind speed", MPH),
    "Ice": _fragility("ice", "Radial ice", INCHES),
    "Feeder": (
        Setting(
            "length_unit",
            "Unit of unmarked lengths",
            _LENGTH_UNIT,
            "For lines whose length has no unit in the model. Damage and cost depend on it.",
        ),
        Setting(
            "balance_limit",
            "Transformer balance limit",
            SHARE,
            "How far a phase's flow through a multi-phase transformer may be from the mean. 1: no limit.",
        ),
        Setting("currency", "Currency", TEXT, "The sign that reports put on costs. Nothing is converted."),
    ),
    "Search": (
        Setting(
            "settings.algorithm",
            "Algorithm",
            Choice(get_args(Algorithm)),
            "auto is exact and the fastest. The others are published methods, for comparison.",
        ),
        Setting(
            "settings.gap",
            "Gap",
            SHARE,
            "Stop when the cost is proven to be this close to the least possible.",
        ),
        Setting(
            "settings.time_limit",
            "Time limit",
            SECONDS,
            "Stop searching after this long, with the best design so far.",
        ),
    ),
    "AC check": (
        Setting(
            "settings.ac",
            "AC",
            Choice(get_args(AcMode)),
            "enforce repairs the plan until it passes, check only reports, off skips the power flow.",
        ),
        Setting(
            "ac_limits.normal_min_pu",
            "Normal lowest voltage",
            PER_UNIT,
            "At served loads on a normal day. The default is ANSI C84.1 range A.",
        ),
        Setting(
            "ac_limits.normal_max_pu", "Normal highest voltage", PER_UNIT, "At served loads on a normal day."
        ),
        Setting(
            "ac_limits.storm_min_pu",
            "Storm lowest voltage",
            PER_UNIT,
            "At served loads in a storm. The default is ANSI C84.1 range B.",
        ),
        Setting("ac_limits.storm_max_pu", "Storm highest voltage", PER_UNIT, "At served loads in a storm."),
        Setting(
            "ac_limits.unbalance",
            "Voltage unbalance",
            SHARE,
            "The most that is allowed at three-phase loads.",
        ),
        Setting(
            "ac_limits.loading",
            "Loading",
            replace(FACTOR, high=10, above_low=True),
            "Highest current, as a multiple of the emergency rating.",
        ),
        Setting(
            "ac_limits.generator_power_factor",
            "Generator power factor",
            _POWER_FACTOR,
            "Rated power factor, which sets the kvar that a generator can deliver or absorb.",
        ),
        Setting(
            "ac_limits.substation_power_factor",
            "Substation power factor",
            SHARE,
            "The lowest that is allowed.",
        ),
        Setting(
            "ac_limits.substation_idle_kvar",
            "Substation idle kvar",
            SHARE,
            "Reactive power under this share of the normal day's kVA passes, whatever the power factor.",
        ),
        Setting(
            "ac_limits.inherited_voltage_pu",
            "Inherited voltage tolerance",
            replace(PER_UNIT, low=0, high=0.5),
            "How much worse a voltage that breaks its limit today may get.",
        ),
        Setting(
            "ac_limits.inherited_unbalance",
            "Inherited unbalance tolerance",
            SHARE,
            "The same, for unbalance.",
        ),
        Setting(
            "ac_limits.inherited_loading", "Inherited loading tolerance", SHARE, "The same, for loading."
        ),
        Setting(
            "ac_limits.inherited_power_factor",
            "Inherited power factor tolerance",
            SHARE,
            "The same, for the substation's power factor.",
        ),
    ),
}
ALL_SETTINGS = tuple(setting for group in GROUPS.values() for setting in group)
_BY_NAME = {simplified(setting.title): setting for setting in ALL_SETTINGS}
_BY_PATH = {setting.path: setting for setting in ALL_SETTINGS}
_NEVER_ABOVE = (
    ("ac_limits.normal_min_pu", "ac_limits.normal_max_pu"),
    ("ac_limits.storm_min_pu", "ac_limits.storm_max_pu"),
    ("hazard.wind.median", "hazard.wind.hardened_median"),
    ("hazard.ice.median", "hazard.ice.hardened_median"),
)


def check_setting(name: str, value: object) -> str | None:
    """What is wrong with `value` for a field of `Settings`, such as `damage_rate`; None if nothing is."""
    setting = _BY_PATH[f"settings.{name.replace('-', '_')}"]
    try:
        if value is not None:
            setting.kind.parse(value)
    except BadValue as error:
        return f"{error}."
    return None


def setting_records(values: StudySettings) -> list[Record]:
    return [
        {
            "group": group,
            "name": s.title,
            "value": s.value_in(values),
            "unit": unit_of(s.kind),
            "help": s.help,
        }
        for group, settings in GROUPS.items()
        for s in settings
    ]


def setting_named(title: str) -> Setting | None:
    return _BY_NAME.get(simplified(title))


def read_settings(table: Table) -> tuple[StudySettings, dict[str, Row]]:
    """The settings, and by its path the row of each that was typed."""
    values, rows, first_use = StudySettings(), {}, FirstUse()
    for row in table.rows:
        name = row.get("name")
        setting = setting_named(name or "")
        if name and setting is None and "value" in row.cells:  # with no value it is a heading or a remark
            hint = did_you_mean(name, [s.title for s in ALL_SETTINGS]) or " Correct it, or delete the row"
            row.fault("name", f"there is no setting '{name}'.{hint}")
        if setting is None or not first_use.claim(setting.title, row, "name"):
            continue
        value = row.parse("value", setting.kind, row.get("unit", ""))
        if value is not None:
            values, rows[setting.path] = _with(values, setting.path.split("."), value), row
    for low, high in ((_BY_PATH[low], _BY_PATH[high]) for low, high in _NEVER_ABOVE):
        if low.value_in(values) > high.value_in(values):
            row = rows.get(low.path) or rows[high.path]
            row.fault("value", f"{low.title} is above {high.title} ({high.value_in(values):g}). Change one")
    return values, rows


def _with(record: Any, path: list[str], value: object) -> Any:
    name, *rest = path
    return replace(record, **{name: _with(getattr(record, name), rest, value) if rest else value})
