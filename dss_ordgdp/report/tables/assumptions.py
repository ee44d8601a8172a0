"""Everything that a result rests on: settings, limits, assumptions and inputs."""

from collections.abc import Collection

from dss_ordgdp.grid import Plan, Study
from dss_ordgdp.grid.design import kinds_listed
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.report.rendering.table import Column, Row, Table
from dss_ordgdp.settings import ALL_SETTINGS, FLAGS, Setting, flag
from dss_ordgdp.settings.declaration import unit_of
from dss_ordgdp.support.phrases import counted, exact_percent, money, number

PER_MILE_SETTINGS = {"damage_rate", "hardened_ratio"}
OUTAGE_SETTINGS = {"crews", "repair_hours", "switching_hours", "storms_a_year"}
_UNDER_ALL_RULES = (
    "The plan is chosen from the upgrades on offer, at the prices given. The search counts one-off costs "
    "alone, and not upkeep, fuel or the value of lost load.",
    "The criteria judge each storm at one moment, after switching and before repairs. The coordination of "
    "protection, and transients, are not studied.",
)
MODEL_ASSUMPTIONS = {
    "paper": (
        *_UNDER_ALL_RULES,
        "A load is served whole or not at all, and any load can be switched off. A damaged line is isolated at "
        "no cost; any other line opens only through a switch.",
    ),
    "field": (
        *_UNDER_ALL_RULES,
        "Only a switch, fuse, recloser or relay opens a line, at its own end and on all phases. A downed line "
        "darkens everything up to the nearest of them, and no generator runs there. A downed open tie harms "
        "nothing.",
        "A load is served whole or not at all. On a live bus it stays on, unless the workbook says that it can "
        "be shed.",
        "A new generator is whole units of the catalog, equal on its phases, with a reserve over its worst "
        "output in a planned storm. A backup generator serves its own load alone, and never fails.",
        "A new tie has a switch at each end. A transformer's phase balance is held to a share of its rating.",
    ),
}


def setting_text(setting: Setting, value: object, currency: str) -> str:
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    if setting.is_money:
        return money(value, currency)
    if setting.is_share and not setting.name.endswith("power_factor"):
        return exact_percent(value)
    return f"{value:.10g} {'' if setting.is_share else unit_of(setting.kind)}".strip()


def settings(study: Study, varied: Collection[str] = ()) -> Table:
    unused: set[str] = set()
    if study.hazard is None:
        unused = PER_MILE_SETTINGS | {"scenarios", "seed", "confidence"} | OUTAGE_SETTINGS
    elif study.hazard.kind != "per_mile":
        unused = PER_MILE_SETTINGS
    rows = [
        (
            setting.label,
            "varied" if name in varied else setting_text(setting, setting.value_in(study), study.currency),
            flag(name),
        )
        for name, setting in FLAGS.items()
        if name in varied or name not in unused
    ]
    columns = (Column("Setting"), Column("Value"), Column("Option"))
    return Table("Settings", "As set by options, the workbook or the defaults.", columns, rows)


def ac_limits(study: Study) -> Table:
    limits = [setting for setting in ALL_SETTINGS if setting.path.startswith("ac_limits.")]
    rows = [(limit.label, setting_text(limit, limit.value_in(study), study.currency)) for limit in limits]
    note = "What each case is held to. Voltages are per unit (pu) of nominal."
    return Table("AC limits", note, (Column("Limit"), Column("Value")), rows)


def assumptions(study: Study, varied: Collection[str] = (), of_worth: Collection[str] = ()) -> Table:
    storm_model = StormModel(study).describe() if study.hazard else ()
    storms = list(storm_model) or ["The storms are those of the input file."]
    if study.hazard and study.hazard.kind == "per_mile" and PER_MILE_SETTINGS.intersection(varied):
        storms.insert(0, "The figures below are the study's own; each point of the sweep changes them.")
    if study.hazard and study.own_scenarios:
        storms.append(f"The study adds {counted(len(study.own_scenarios), 'storm')} of its own.")
    groups = {
        "Feeder and costs": [_scope(study), *(s for s in study.assumptions if s not in storm_model)],
        "Storms": storms,
        "Outages and money": list(of_worth),
        "Inherited limits": list(study.inherited_limits),
        "The model": list(MODEL_ASSUMPTIONS[study.settings.rules]),
    }
    rows = [(subject, sentence) for subject, sentences in groups.items() for sentence in sentences]
    return Table("Assumptions", "What the result rests on.", (Column("Subject"), Column("Assumption")), rows)


def _scope(study: Study) -> str:
    network, options = study.network, study.options
    critical = [load for load in network.loads if load.critical]
    text = (
        f"The feeder has {counted(len(network.buses), 'bus', 'buses')} and "
        f"{counted(len(network.loads), 'load')} of {number(sum(load.total_kw for load in network.loads))} kW "
        f"in all, with {counted(len(critical), 'critical load')} of "
        f"{number(sum(load.total_kw for load in critical))} kW. On offer: "
        f"{counted(len(options.sections), 'section')} to harden, "
        f"{counted(len(options.new_lines), 'new line')}, "
        f"{counted(len(options.switch_costs), 'switch', 'switches')} and "
        f"{counted(len(options.sites), 'generator site')}."
    )
    for kind in (kind for kind in kinds_listed(options) if kind.added_later):
        text += f" {counted(len(kind.offers(options)), kind.sits_on)} can get a {kind.noun}."
    return text


def provenance(plan: Plan) -> Table:
    solution = plan.solution
    rows: list[Row] = [("Search", f"{solution.status.replace('_', ' ')}, {number(solution.seconds, 1)} s")]
    if solution.lower_bound is not None:
        rows.append(("Proven lower bound", money(solution.lower_bound, plan.study.currency)))
    if plan.enforcement:
        rows.append(("Rounds of AC repair", str(plan.enforcement.rounds)))
    rows += [(f"Version of {name}", version) for name, version in plan.versions.items()]
    rows += [(f"SHA-256 of {name}", digest) for name, digest in plan.input_hashes.items()]
    note = "The software and the input files that gave this plan."
    return Table("Record of the run", note, (Column("Item"), Column("Value")), rows)
