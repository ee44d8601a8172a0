"""What the figures of worth rest on, in sentences for the report."""

from dss_ordgdp.grid import Study
from dss_ordgdp.grid.customers import BUILT_IN_INTERRUPTION_COSTS, KW_PER_CUSTOMER, MOST_KW_EACH
from dss_ordgdp.settings import Economics, Settings
from dss_ordgdp.support.phrases import counted

from .feeder_tree import FeederTree
from .timeline import MILES_PER_CREW, crew_count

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


def outage_assumptions(study: Study, tree: FeederTree) -> list[str]:
    settings, economics, loads = study.settings, study.economics, study.network.loads
    crews = counted(crew_count(study), "crew")
    crews += f" (one for each {MILES_PER_CREW:g} miles that can fail, our own guess)" * (not settings.crews)
    own_times = sum(edge.repair_hours is not None for edge in study.network.edges)
    guessed = sum(load.customers is None for load in loads)
    unclassed = sum(not load.customer_class for load in loads)
    unvalued = sum(load.critical and load.outage_cost_per_hour is None for load in loads)
    limits = " and ".join(f"{name} up to {kw:g} kW" for name, kw in MOST_KW_EACH.items())
    sentences = [
        f"Repairs start when the storm is over, with {crews}, working day and night with no travel. A break takes "
        f"{settings.repair_hours:g} h"
        + f", or the model's own Repair on {counted(own_times, 'element')}"
        * bool(own_times)
        + ". Critical load comes first, then customers. Drawn storms break lines by the mile, so a long line "
        "can have several breaks.",
        f"For the first {settings.switching_hours:g} h, all beyond the nearest fuse, recloser or relay above a "
        f"break is out. {_SWITCHING[settings.rules]}",
        "Ties and generators pick up load within ratings and sizes, phase by phase, at constant demand. A feeder "
        "that lends through a tie keeps room for all its own load. Voltage and phase balance are not checked in "
        "time, and fuel never runs out.",
        f"Customers are estimated for {counted(guessed, 'load')}, at one for each {KW_PER_CUSTOMER:g} kW."
        * bool(guessed),
        f"The class of {counted(unclassed, 'load')} is estimated from the demand of each customer: {limits}. "
        "Estimated customers so count as residential, which understates what businesses lose."
        * bool(unclassed),
        f"With no Outage cost on the Loads sheet, the benefit values {counted(unvalued, 'critical load')} only as "
        "ordinary customers." * bool(unvalued),
        "Interruption costs are illustrative: US dollars of 2013 from LBNL-6941E, Table ES-1, which ends at 16 h."
        * ("interruption costs" in illustrative_figures(study)),
        "The cost of an outage that is longer than its class's last row is extrapolated from the last two rows.",
        f"A repair costs {economics.repair_cost:,g}, and fuel {economics.fuel_price:g} a gallon at "
        f"{economics.fuel_gallons_per_kwh:g} gallons a kWh. Upkeep is {100 * economics.upkeep:g}% of the cost each "
        f"year. Benefit and upkeep run for {counted(economics.life_years, 'year')}, discounted at "
        f"{100 * economics.discount_rate:g}%. Faults in fair weather are not counted.",
        "Loops that run closed today are treated as ties: load beyond a break waits for the switching time."
        * any(edge.kind == "line" for edge in tree.loop_edges),
    ]
    if unfed := sum(bool(load.phases) for load in loads) - len(tree.loads):
        sentences.append(f"Outages leave out {counted(unfed, 'load')} that the grid does not feed today.")
    return [sentence for sentence in sentences if sentence]
