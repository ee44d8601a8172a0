"""The few assumptions that the answer hangs on, for the first page."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from dss_ordgdp.grid import KINDS, Plan, Study, Sweep, Treatment, Worth
from dss_ordgdp.outages.appraisal import RATIO_FOR_NEVER
from dss_ordgdp.outages.timeline import crew_count
from dss_ordgdp.report.tables.worth import worth_of
from dss_ordgdp.support.phrases import counted, exact_percent, money, percent, quantity


class KeyAssumption(NamedTuple):
    claim: str
    detail: str


def of_plan(plan: Plan) -> list[KeyAssumption]:
    study, design, worth = plan.study, plan.solution.design, worth_of(plan)
    bought = [treatment for s in study.options.sections if (treatment := design.treatment_of(s))]
    hardening = _hardening(study, bought)
    if hardening and worth:
        # The last such case is the one in which hardened lines fail more.
        for case in [case for case in worth.sensitivity if case.case.startswith("Hardened")][-1:]:
            rate = f"at {exact_percent(RATIO_FOR_NEVER)} of the usual rate"
            how = rate if worth.hardening_never_fails else "twice as often"
            per_storm = money(case.per_storm, study.currency)
            effect = f"If they failed {how}, the benefit of each storm would be {per_storm}."
            hardening = hardening._replace(detail=effect)
    has_generators = any(upgrade.kind.burns_fuel for upgrade in design.upgrades(study.options))
    repairs = _repairs(study, _ac_doubt(worth, study.currency)) if worth else None
    found = [_storms(study), hardening, _operation(study, has_generators), repairs]
    return [assumption for assumption in found if assumption]


def of_sweep(sweep: Sweep) -> list[KeyAssumption]:
    study, points = sweep.study, sweep.points
    offered = [treatment for section in study.options.sections for treatment in section.offered]
    has_generators = any(
        KINDS[key].burns_fuel for p in points for key, cost in p.cost_by_kind.items() if cost
    )
    operation = _operation(study, has_generators)
    switched = [point.switching_alone for point in points if point.switching_alone is not None]
    if switched and study.settings.rules == "paper":
        effect = f"By switching alone, the best plan here meets {percent(max(switched))} of fresh storms."
        operation = operation._replace(
            detail=f"{operation.detail} {effect} To plan for real switches, add --rules field."
        )
    found = [
        _storms(study, sweep.varied),
        _hardening(study, offered, sweep.varied),
        operation,
        _repairs(study) if any(point.customer_hours is not None for point in points) else None,
    ]
    return [assumption for assumption in found if assumption]


def _storms(study: Study, varied: Collection[str] = ()) -> KeyAssumption:
    hazard, settings = study.hazard, study.settings
    if hazard is None:
        return KeyAssumption("The storms are those of the input file.", "No others were tried.")
    if hazard.kind != "per_mile":
        intensity = quantity(getattr(hazard, hazard.kind).intensity)
        usual = f"{intensity} mph of wind" if hazard.kind == "wind" else f"{intensity} in of ice"
        claim = f"A storm brings {usual}" + (f", or what {hazard.grid_name} says" if hazard.grid_name else "")
    elif "damage_rate" in varied:
        claim = "Each mile of overhead line fails by the point's damage rate"
    else:
        claim = f"Each mile of overhead line has a {exact_percent(settings.damage_rate)} chance of failing"
    detail = "Storms vary in strength around that." if hazard.storm_spread else "All storms are that strong."
    if any(edge.exposure != 1 for edge in study.network.edges):
        detail += " Some lines have an exposure of their own."
    if not settings.scenarios:
        detail += " Only fresh storms are drawn so; the plan is for the study's own."
    return KeyAssumption(f"{claim}.", detail)


def _hardening(
    study: Study, treatments: Sequence[Treatment], varied: Collection[str] = ()
) -> KeyAssumption | None:
    if not treatments:
        return None
    if study.hazard is None:
        return KeyAssumption("Hardened lines fail only where the input file says so.", "")
    ratios = {treatment.failure_ratio for treatment in treatments}
    if None in ratios and study.hazard.kind != "per_mile":
        return KeyAssumption("Hardened poles are as strong as the study says.", "")
    if None in ratios and "hardened_ratio" in varied:
        return KeyAssumption("Hardened lines fail by the point's hardened ratio.", "At 0 they never fail.")
    known = sorted({study.settings.hardened_ratio if ratio is None else ratio for ratio in ratios})
    if known == [0]:
        but = ", except in your own storms" if any(s.damaged_if_hardened for s in study.own_scenarios) else ""
        return KeyAssumption(f"Hardened lines never fail{but}.", "That flatters any plan that hardens.")
    span = " to ".join(dict.fromkeys(map(exact_percent, (known[0], known[-1]))))
    return KeyAssumption(f"Hardened lines fail at {span} of the usual rate.", "")


def _operation(study: Study, has_generators: bool) -> KeyAssumption:
    generators = "Generators always start, and never run out of fuel." if has_generators else ""
    if study.settings.rules == "paper":
        return KeyAssumption("Any downed line or load can be cut off, even with no switch.", generators)
    return KeyAssumption("Every switch works.", f"Protection settings are not studied. {generators}".strip())


def _ac_doubt(worth: Worth, currency: str) -> str:
    if worth.ac_sample is None:
        return " Backfeeds and islands had no AC check."
    if round(removed := worth.ac_sample.benefit_removed) <= 0:
        return ""
    return (
        f" AC limits on backfeeds and islands take {money(removed, currency)} from the benefit of each storm."
    )


def _repairs(study: Study, doubt: str = "") -> KeyAssumption:
    settings = study.settings
    claim = f"Repairs take {quantity(settings.repair_hours)} h a break"
    if any(edge.repair_hours is not None for edge in study.network.edges):
        claim += ", or the model's own time"
    detail = f"Switching takes {quantity(settings.switching_hours)} h."
    if settings.storms_a_year:
        detail += f" Such a storm comes {settings.storms_a_year:.3g} times a year."
    return KeyAssumption(f"{claim}, with {counted(crew_count(study), 'crew')}.", detail + doubt)
