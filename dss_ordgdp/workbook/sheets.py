"""The sheets and their columns. This table drives the reader, the template and the manual."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from dss_ordgdp.grid import KINDS, PHASE_NAMES, Phases
from dss_ordgdp.settings.declaration import Kind, unit_of
from dss_ordgdp.settings.numbers import (
    AMPS,
    FACTOR,
    HOURS,
    KW,
    MILES,
    MONEY,
    MONEY_PER_HOUR,
    MONEY_PER_KW,
    MONEY_PER_MILE,
    OHMS_PER_MILE,
    SHARE,
    BadValue,
    Number,
)
from dss_ordgdp.settings.words import TEXT, YES_NO, Choice, simplified

FORMAT = 1

_PHASE_COUNT = Choice(
    ("1", "2", "3", "all"),
    {
        f"{word}{suffix}": count
        for count, words in {
            "1": "1 one single",
            "2": "2 two",
            "3": "3 three",
            "all": "all any every",
        }.items()
        for word in words.split()
        for suffix in ("", "p", "ph", "phase", "phases", "φ", "ø")
        if word + suffix != count or count == "all"
    }
    | {"abc": "3"},
)


@dataclass(frozen=True)
class PhaseLetters(Choice):
    options: tuple[str, ...] = ("abc", "ab", "ac", "bc", "a", "b", "c")

    def parse(self, raw: object, unit: str = "") -> Phases | None:
        """None for all that there are."""
        text = simplified(TEXT.parse(raw))
        if (count := _PHASE_COUNT.synonyms.get(text)) in ("all", "3"):
            return None if count == "all" else (0, 1, 2)
        letters = "".join(sorted(re.sub("phases?|and|n$", "", text)))
        if letters not in self.options:  # a bare 1 or 3 could be a phase or a count of them
            raise BadValue(f"'{raw}' names no phases. Type letters: {self.describe()}")
        return tuple(PHASE_NAMES.index(letter) for letter in letters)


PHASES = PhaseLetters()


@dataclass(frozen=True, eq=False)
class Column:
    key: str
    title: str
    kind: Kind | None  # None: filled in for the reader's eye, and never read
    help: str
    required: bool = False  # in every row
    essential: bool = False  # may be blank, but the sheet means nothing without the column
    aliases: tuple[str, ...] = ()
    width: int = 12
    refers_to: Literal["lines", "bus", "loads", None] = None  # so that it follows a model that has changed
    added_later: bool = False  # than the first release, so that a sound workbook may lack it
    only_beside: str = ""  # a key; without that column, this title heads a column of the user's own

    @property
    def header(self) -> str:
        return f"{self.title} ({unit_of(self.kind)})" if unit_of(self.kind) else self.title


@dataclass(frozen=True, eq=False)
class Sheet:
    title: str
    purpose: str
    columns: tuple[Column, ...]
    aliases: tuple[str, ...] = ()
    added_later: bool = False

    def column(self, key: str) -> Column:
        return next(column for column in self.columns if column.key == key)


_CONSTRUCTION = Choice(("overhead", "underground"), {"oh": "overhead", "ug": "underground"})
_IS_UNDERGROUND = replace(
    YES_NO, synonyms={**YES_NO.synonyms, "underground": "yes", "ug": "yes", "overhead": "no", "oh": "no"}
)
_UPGRADE = Choice(
    tuple(kind.word for kind in KINDS.values()),
    {"hardening": "harden", "hardened": "harden", "tie": "new line", "backupgenerator": "backup"},
)
_DEVICE = Choice(
    ("switch", "fuse", "recloser", "relay"),
    dict.fromkeys(("breaker", "circuitbreaker", "cb"), "relay")
    | dict.fromkeys(("cutout", "fusecutout", "fusedcutout"), "fuse")
    | dict.fromkeys(("disconnect", "disconnector", "loadbreakswitch"), "switch")
    | dict.fromkeys(("no", "n", "none", "false", "0", "na", "-"), ""),
)
_PRICE_KEYS = (
    Column(
        "phases",
        "Phases",
        _PHASE_COUNT,
        "How many phases the line has. A row for all yields to one for the count.",
        required=True,
    ),
    Column(
        "construction",
        "Construction",
        _CONSTRUCTION,
        "How the line is built. On Hardening costs: as it is today, before the work.",
        required=True,
        width=15,
    ),
)
_NOTE = Column("note", "Note", None, "Yours to use.", aliases=("Notes", "Comment"), width=60)
_BASIS = Column("note", "Basis", None, "Where the figure comes from.", aliases=("Source", "Note"), width=70)
_USE = Column("use", "Use", YES_NO, "No sets the row aside. Blank: yes.", width=8)
_EXPOSURE = Column(
    "exposure", "Exposure", FACTOR, "Multiplies the failure rate, for trees or flooding. Blank: 1."
)
_SWITCH_COST = Column(
    "switch_cost", "Switch cost", MONEY, "For one switch on this line. Blank: from Switch costs."
)
# Any sheet may have these two columns.
TO_CHECK = Column(
    "to_check", "To check", TEXT, "A row with anything here gets a warning. Clear it once checked.", width=50
)
SET_ASIDE = Column("set_aside", "Set aside because", TEXT, "A row with anything here is not read.", width=40)
NOT_IN_MODEL = " is not in the model"  # after a name, the reason that a refresh gives

NOTES = Sheet(
    "Notes",
    "How to use the workbook, and its format version.",
    (
        Column("topic", "Topic", TEXT, "What the note is about.", essential=True, width=22),
        Column("text", "Note", TEXT, "Only the Format row is read.", essential=True, width=110),
    ),
)
SETTINGS = Sheet(
    "Settings",
    "The criteria, the storms, the search and the AC limits. A blank value means the default.",
    (
        Column("group", "Group", None, "What the setting bears on.", width=12),
        Column("name", "Setting", TEXT, "Its name, or its flag.", required=True, aliases=("Name",), width=32),
        Column("value", "Value", TEXT, "Blank: the default.", essential=True, width=14),
        Column(
            "unit", "Unit", TEXT, "The unit of the value; you may change it.", aliases=("Units",), width=9
        ),
        Column("help", "Help", None, "What the setting does.", width=90),
    ),
)
LOADS = Sheet(
    "Loads",
    "Mark the loads that must stay on. A row turns yellow when its Critical cell says yes.",
    (
        Column("name", "Load", TEXT, "Its name in the model.", required=True, aliases=("Name", "Load name")),
        Column("bus", "Bus", None, "From the model."),
        Column("phases", "Phases", None, "From the model: those of the primary."),
        Column("model_kw", "Demand (kW)", None, "From the model."),
        Column(
            "critical",
            "Critical",
            YES_NO,
            "Blank: no. The sheet Marked critical can mark it too.",
            essential=True,
            aliases=("Is critical",),
        ),
        Column(
            "display_name",
            "Display name",
            TEXT,
            "What reports and maps call it, such as County Hospital. Blank: its name in the model.",
            width=24,
            added_later=True,
        ),
        Column(
            "can_shed",
            "Can shed",
            YES_NO,
            "Field rules: whether it can be switched off alone on a live bus. Blank: no.",
            added_later=True,
        ),
        Column(
            "can_add_backup",
            "Can add backup",
            YES_NO,
            "Field rules: whether a critical load may get a generator of its own. Blank: only with a Backup cost.",
            added_later=True,
        ),
        Column(
            "backup_cost",
            "Backup cost",
            MONEY,
            "For that whole backup, with its units. Blank: from Generator costs and Generator units.",
            added_later=True,
        ),
        Column(
            "customers",
            "Customers",
            Number(high=1e7, whole=True),
            "Blank, or the same as Model customers: it follows the model.",
            added_later=True,
            only_beside="customer_class",
        ),
        Column(
            "customer_class",
            "Customer class",
            TEXT,
            "A class of Interruption costs. Blank, or with a ? after it: an estimate from the kW of each customer.",
            width=16,
            added_later=True,
            only_beside="customers",
        ),
        Column(
            "outage_cost",
            "Outage cost",
            MONEY_PER_HOUR,
            "What this whole load loses, such as a hospital. Blank: the cost of its class for each customer.",
            added_later=True,
            only_beside="customer_class",
        ),
        Column(
            "model_customers",
            "Model customers",
            None,
            "From the model: its NumCust, or else our estimate.",
            added_later=True,
        ),
        _NOTE,
    ),
)
MARKED_CRITICAL = Sheet(
    "Marked critical",
    "More critical loads, by name, bus or transformer. They count whatever their rows on Loads say. "
    "Loads that you pick on the map are pasted here.",
    (
        Column(
            "name",
            "Load, bus or transformer",
            TEXT,
            "A bus or a transformer stands for the loads that it serves. Write bus.812 where a load is "
            "called 812 too.",
            required=True,
            width=36,
            refers_to="loads",
        ),
        Column(
            "display_name",
            "Display name",
            TEXT,
            "What reports and maps call it. A load's own Display name on Loads comes first.",
            width=30,
        ),
        Column(
            "outage_cost",
            "Outage cost",
            MONEY_PER_HOUR,
            "What the whole facility loses. Its loads share it by their kW. Blank: as on Loads.",
            added_later=True,
        ),
        _NOTE,
    ),
    added_later=True,
)
LINES = Sheet(
    "Lines",
    "What may be hardened or switched, and corrections to the model. Any line or transformer can get a row.",
    (
        Column("name", "Line", TEXT, "Its name in the model.", required=True, aliases=("Name", "Line name")),
        Column("from_bus", "From bus", None, "From the model."),
        Column("to_bus", "To bus", None, "From the model."),
        Column("phases", "Phases", None, "From the model."),
        Column("model_miles", "Model length (miles)", None, "From the model."),
        Column("model_says", "Model says", None, "From the model: construction, switch, assumed unit."),
        Column(
            "section",
            "Section",
            TEXT,
            "Lines of one section are hardened together. Blank: on its own.",
            refers_to="lines",
        ),
        Column("can_harden", "Can harden", YES_NO, "Matters only where the line can fail. Blank: yes."),
        Column(
            "harden_cost",
            "Hardening cost",
            MONEY,
            "For this whole line, under the first row for its kind on Hardening costs. Blank: from that sheet.",
        ),
        Column(
            "can_add_switch",
            "Can add switch",
            YES_NO,
            "Blank: yes for a primary line that has none or, under the field rules, has an end with no device.",
        ),
        _SWITCH_COST,
        _EXPOSURE,
        Column("miles", "Length", MILES, "For damage and cost, not for impedance. Blank: as in the model."),
        Column("underground", "Underground", _IS_UNDERGROUND, "Blank: as in the model.", width=16),
        Column("can_fail", "Can fail", YES_NO, "In drawn storms. Blank: overhead primary lines can."),
        Column(
            "has_switch",
            "Has switch",
            YES_NO,
            "A recloser or relay counts as one, and a fuse does not. Blank: as in the model.",
        ),
        Column(
            "device",
            "Has device",
            _DEVICE,
            "One that is on this line today, and that the model lacks.",
            added_later=True,
        ),
        Column(
            "device_bus",
            "Device at bus",
            TEXT,
            "The end of the line at which it sits. Blank: the one nearer the source.",
            added_later=True,
        ),
        Column(
            "really_ends_at",
            "Really ends at",
            TEXT,
            "For a line that the model ends at a dummy bus, such as 300_open: the bus that it really leads "
            "to. The line is then a normally open tie.",
            added_later=True,
        ),
        _NOTE,
    ),
)
NEW_LINES = Sheet(
    "New lines",
    "Lines that could be built. Each is an open tie and pays for its switch, unless it doubles a line. "
    "Under the field rules each is a tie, with a switch at both ends.",
    (
        Column("name", "Name", TEXT, "Blank: made from the two buses.", aliases=("Line",), width=20),
        Column(
            "from_bus",
            "From bus",
            TEXT,
            "A bus of the model.",
            required=True,
            aliases=("From", "Bus1"),
            refers_to="bus",
        ),
        Column(
            "to_bus",
            "To bus",
            TEXT,
            "Another, of the same voltage.",
            required=True,
            aliases=("To", "Bus2"),
            refers_to="bus",
        ),
        Column("phases", "Phases", PHASES, "Blank, or all: those that both buses have."),
        Column("miles", "Length", MILES, "Along its route.", required=True),
        Column(
            "underground", "Underground", _IS_UNDERGROUND, "Drawn storms spare it if so. Blank: no.", width=16
        ),
        Column("cost", "Cost", MONEY, "For the whole line, without its switch. Blank: from New line costs."),
        _SWITCH_COST,
        Column("amps", "Rating", AMPS, "Blank: from New line costs."),
        Column("line_code", "Line code", TEXT, "One of the model's. Blank: impedances from New line costs."),
        _EXPOSURE,
        _USE,
        _NOTE,
    ),
    aliases=("Candidate lines",),
)
SITES = Sheet(
    "Generator sites",
    "Where a generator could be built. The plan chooses its size on each phase or, under the field rules, its units.",
    (
        Column("name", "Name", TEXT, "Blank: made from the bus.", aliases=("Site",), width=20),
        Column("bus", "Bus", TEXT, "A bus of the model.", required=True, refers_to="bus"),
        Column("phases", "Phases", PHASES, "Blank, or all: those that the bus has."),
        Column("type", "Type", TEXT, "A row of Generator costs. Blank: the first."),
        Column(
            "max_kw",
            "Largest size",
            KW,
            "All phases together; each may have an equal part. Blank: twice the feeder's load on each phase.",
            aliases=("Max size", "Max kW"),
        ),
        Column("fixed_cost", "Fixed cost", MONEY, "Blank: from Generator costs."),
        Column(
            "kw_cost", "Size cost", MONEY_PER_KW, "Blank: from Generator costs.", aliases=("Cost per kW",)
        ),
        _USE,
        _NOTE,
    ),
)
SOURCES = Sheet(
    "Existing generation",
    "Generators, PV and storage in the model. A plan counts only on firm supply.",
    (
        Column("name", "Source", TEXT, "Its name in the model.", required=True, aliases=("Name",), width=20),
        Column("bus", "Bus", None, "From the model."),
        Column("model_kw", "Size (kW)", None, "From the model."),
        Column(
            "firm", "Firm", YES_NO, "Whether it can hold up an island all through an outage.", essential=True
        ),
        _NOTE,
    ),
)
SCENARIOS = Sheet(
    "Scenarios",
    "Storms of your own, planned for beside the drawn ones. Give a storm as many rows as you like.",
    (
        Column(
            "name", "Scenario", TEXT, "The storm's name.", required=True, aliases=("Name", "Storm"), width=20
        ),
        Column(
            "lines",
            "Damaged lines",
            TEXT,
            "Lines, sections, new lines or transformers, with commas between them.",
            required=True,
            aliases=("Damaged line", "Line", "Lines"),
            width=40,
            refers_to="lines",
        ),
        Column(
            "even_if_hardened", "Even if hardened", YES_NO, "Whether hardening fails to save them. Blank: no."
        ),
        _NOTE,
    ),
)
OWN_PLAN = Sheet(
    "Own plan",
    "A design of your own, to compare with the computed one against the same storms.",
    (
        Column("upgrade", "Upgrade", _UPGRADE, "What is bought. A tie brings its switch.", required=True),
        Column(
            "name",
            "Name",
            TEXT,
            "A section, line, new line, generator site or, for a backup, load.",
            required=True,
            width=24,
            refers_to="lines",
        ),
        Column("kw", "Size", KW, "Of a generator, shared equally between its phases."),
        *(Column(f"kw_{p}", f"Phase {p}", KW, "In place of Size: its size on this phase.") for p in "abc"),
        Column(
            "treatment",
            "Treatment",
            TEXT,
            "Of a section that is hardened. Blank: its cheapest.",
            width=18,
            added_later=True,
        ),
        Column(
            "at_bus",
            "Switch at bus",
            TEXT,
            "Field rules: the end at which a switch sits; a row for each. Blank: the free end nearer the source.",
            added_later=True,
        ),
        _NOTE,
    ),
)
HARDENING_COSTS = Sheet(
    "Hardening costs",
    "Making an existing line stand up to storms. A kind of line can have a row for each treatment.",
    (
        *_PRICE_KEYS,
        Column("cost", "Cost", MONEY_PER_MILE, "Installed.", required=True, width=16),
        Column(
            "treatment",
            "Treatment",
            TEXT,
            "Any name, such as tree work. Needed where a kind of line has several rows.",
            width=18,
            added_later=True,
        ),
        Column(
            "ratio",
            "Failure ratio",
            SHARE,
            "A treated line's failure rate over an ordinary one's. Blank, for a lone row: as the storm settings say.",
            added_later=True,
        ),
        _BASIS,
    ),
)
NEW_LINE_COSTS = Sheet(
    "New line costs",
    "Building a line, and the conductor that it gets.",
    (
        *_PRICE_KEYS,
        Column("cost", "Cost", MONEY_PER_MILE, "Installed, without a switch.", required=True, width=16),
        Column("amps", "Rating", AMPS, "Of each phase. Blank: 340."),
        Column("r", "Resistance", OHMS_PER_MILE, "Positive sequence. Blank: 0.59.", width=18),
        Column("x", "Reactance", OHMS_PER_MILE, "Positive sequence. Blank: 0.76.", width=18),
        _BASIS,
    ),
)
SWITCH_COSTS = Sheet(
    "Switch costs",
    "Adding a switch to a line.",
    (*_PRICE_KEYS, Column("cost", "Cost", MONEY, "Installed.", required=True), _BASIS),
)
GENERATOR_COSTS = Sheet(
    "Generator costs",
    "Building a generator: a sum for the site, and a rate for its size.",
    (
        Column("type", "Type", TEXT, "Any name.", required=True, width=16),
        Column("fixed_cost", "Fixed cost", MONEY, "For each site that is built.", required=True),
        Column("kw_cost", "Size cost", MONEY_PER_KW, "Installed.", required=True, aliases=("Cost per kW",)),
        Column(
            "backup_fixed_cost",
            "Backup fixed cost",
            MONEY,
            "Field rules: transfer switch and installation. Backups are of the first type. Blank: Fixed cost.",
            added_later=True,
        ),
        _BASIS,
    ),
)
GENERATOR_UNITS = Sheet(
    "Generator units",
    "The sizes that can be ordered. Under the field rules, sites and backups take whole units.",
    (
        Column("type", "Type", TEXT, "A row of Generator costs. Blank: any.", width=16),
        Column("kw", "Size", replace(KW, low=1), "Nameplate, all phases together.", required=True),
        Column(
            "cost",
            "Cost",
            MONEY,
            "For one unit, installed. Blank: its size times the site's or the type's Size cost.",
        ),
        _BASIS,
    ),
    added_later=True,
)
INTERRUPTION_COSTS = Sheet(
    "Interruption costs",
    "What one customer loses in one outage, by its length. Costs run straight between rows, and on past the last.",
    (
        Column("class", "Customer class", TEXT, "Any name.", required=True, width=18),
        Column("hours", "Outage length", HOURS, "0 for a momentary one.", required=True),
        Column("cost", "Cost for each customer", MONEY, "Of the whole outage.", required=True, width=16),
        _BASIS,
    ),
    added_later=True,
)

COST_SHEETS = (HARDENING_COSTS, NEW_LINE_COSTS, SWITCH_COSTS, GENERATOR_COSTS, GENERATOR_UNITS)
CATALOG_SHEETS = (NOTES, *COST_SHEETS)
STUDY_SHEETS = (
    NOTES,
    SETTINGS,
    LOADS,
    MARKED_CRITICAL,
    LINES,
    NEW_LINES,
    SITES,
    SOURCES,
    *COST_SHEETS,
    INTERRUPTION_COSTS,
    SCENARIOS,
    OWN_PLAN,
)
