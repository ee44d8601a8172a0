"""What the figures of worth rest on, in sentences for the report."""

from collections.abc import Iterator

from dss_ordgdp.grid import AcSample, Study
from dss_ordgdp.grid.customers import BUILT_IN_INTERRUPTION_COSTS, KW_PER_CUSTOMER, MOST_KW_EACH
from dss_ordgdp.settings import Economics, Settings
from dss_ordgdp.support.phrases import counted, money

from .timeline import MILES_PER_CREW, Timelines

_SWITCHING = {
    "paper": "At the switching time, by the paper's rules, each downed line is cut out and any load can be shed. "
    "Real switches do less, with the plan and without it; --rules field shows how much.",
    "field": "At the switching time the operator opens devices around each zone with a break, and the zone stays "
    "dark until its last repair.",
}


def illustrative_figures(study: Study) -> tuple[str, ...]:
    """Those that are still ours."""
    loads, settings, economics = study.network.loads, study.settings, study.economics
    is_ours = {
        "prices": any(text.startswith("Prices are those of the built-in") for text in study.assumptions),
        "interruption costs": set(study.interruption_costs) == set(BUILT_IN_INTERRUPTION_COSTS)
        and any(load.outage_cost_per_hour is None for load in loads),
        "customer counts": any(load.customers is None and load.phases for load in loads),
        "customer classes": any(not load.customer_class and load.customers for load in loads),
        "crews": settings.crews is None,
        "repair time": settings.repair_hours == Settings.repair_hours
        and any(edge.can_fail and edge.repair_hours is None for edge in study.network.edges),
        "repair cost": economics.repair_cost == Economics.repair_cost,
    }
    return tuple(name for name, ours in is_ours.items() if ours)


def outage_assumptions(timelines: Timelines, ac_sample: AcSample | None) -> Iterator[str]:
    study = timelines.model.study
    settings, economics, loads = study.settings, study.economics, study.network.loads
    crews, repair = counted(timelines.crews, "crew"), f"{settings.repair_hours:g} h"
    if not settings.crews:
        crews += f" (one for each {MILES_PER_CREW:g} miles that can fail, our own guess)"
    if own_times := sum(edge.repair_hours is not None for edge in study.network.edges):
        repair += f", or the model's own Repair on {counted(own_times, 'element')}"
    yield (
        f"Repairs start when the storm is over, with {crews}, working day and night with no travel. A break takes "
        f"{repair}. Critical load comes first, then customers; a critical load with an Outage cost counts as the "
        "homes that lose as much. Drawn storms break lines by the mile, so a long line can have several breaks."
    )
    yield (
        f"For the first {settings.switching_hours:g} h, all beyond the nearest fuse, recloser, relay or feeder "
        f"breaker above a break is out. {_SWITCHING[settings.rules]}"
    )
    yield (
        "After each repair the operator switches again, within the plan's own limits on ratings, generator sizes "
        "and phase balance. Demand is constant, and fuel never runs out."
    )
    if ac_sample is None or ac_sample.checks:
        yield _ac_sample_text(ac_sample, study.currency)
    if guessed := sum(load.customers is None for load in loads):
        yield f"Customers are estimated for {counted(guessed, 'load')}, at one for each {KW_PER_CUSTOMER:g} kW."
    if unclassed := sum(not load.customer_class for load in loads):
        limits = " and ".join(f"{name} up to {kw:g} kW" for name, kw in MOST_KW_EACH.items())
        yield (
            f"The class of {counted(unclassed, 'load')} is estimated from the demand of each customer: {limits}. "
            "Estimated customers so count as residential, which understates what businesses lose."
        )
    if unvalued := sum(load.critical and load.outage_cost_per_hour is None for load in loads):
        yield (
            f"With no Outage cost on the Loads sheet, the value of {counted(unvalued, 'critical load')} is only that "
            "of ordinary customers of the same class."
        )
    if "interruption costs" in illustrative_figures(study):
        yield "Interruption costs are illustrative: US dollars of 2013 from LBNL-6941E, Table ES-1, which ends at 16 h."
    yield "The cost of an outage that is longer than its class's last row is extrapolated from the last two rows."
    yield (
        f"A repair costs {economics.repair_cost:,g}, and fuel {economics.fuel_price:g} a gallon at "
        f"{economics.fuel_gallons_per_kwh:g} gallons a kWh. Upkeep is {100 * economics.upkeep:g}% of the cost each "
        f"year. Benefit and upkeep run for {counted(economics.life_years, 'year')}, discounted at "
        f"{100 * economics.discount_rate:g}%. Faults in fair weather are not counted."
    )
    if unfed := sum(bool(load.phases) for load in loads) - int(timelines.model.is_fed.sum()):
        yield f"Outages leave out {counted(unfed, 'load')} that the grid does not feed today."


def _ac_sample_text(sample: AcSample | None, currency: str) -> str:
    if sample is None:
        return "The benefit counts backfeeds and islands that had no AC check."
    checked = (
        f"Of the backfeeds and islands in {counted(sample.storms, 'fresh storm')} and in any storms of your own, AC "
        f"power flow checked the {len(sample.checks):,} that kept most customers on"
    )
    if not sample.limited:
        return f"{checked}, and none failed."
    amount = money(abs(sample.benefit_removed), currency)
    effect = f"takes {amount} from" if sample.benefit_removed >= 0 else f"adds {amount} to"
    return (
        f"{checked}, and {sample.limited:,} could not carry all their load. They and their like carry only what "
        f"passed, with the plan and without it. That {effect} the benefit of each storm."
    )
