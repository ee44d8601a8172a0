"""Warnings about the network that a workbook can answer, so they are asked again of the network that it gives."""

from collections import Counter
from collections.abc import Collection, Sequence

from dss_ordgdp.grid import Load, Network
from dss_ordgdp.grid.customers import MOST_KW_EACH, guessed_businesses
from dss_ordgdp.opendss.notes import Remarks

LONGEST_LIKELY_MILES = 50.0


def doubts_about(network: Network, likely_underground: Collection[str]) -> tuple[str, ...]:
    doubts = Remarks()
    connected = {load.name for load in network.connected_loads()}
    doubts.add(
        "Some loads are not connected to a source on all their phases, even with no damage {}. "
        "Check their buses and phases, and the switches that feed them.",
        *(load.name for load in network.loads if load.name not in connected),
    )
    doubts.add(
        "Negative loads are taken as generation that is not firm, not as load {}.",
        *(source.name for source in network.sources if source.name.startswith("load.") and not source.firm),
    )
    doubts.add(
        f"Some lines are over {LONGEST_LIKELY_MILES:g} miles long {{}}. Check their unit of length.",
        *(edge.name for edge in network.edges if edge.miles > LONGEST_LIKELY_MILES),
    )
    doubts.add(
        "Lines that end at a dummy bus look like open switches, but a plan cannot close them {}. To make one "
        "a tie, type its real bus under 'Really ends at' on the workbook's Lines sheet.",
        *network.stubs(),
    )
    doubts.add(
        "Some lines have the capacitance or the name of a cable, but the model does not say that they are "
        "underground, so storms can damage them {}. Mark them in the workbook, or give them LineType=UG.",
        *(name for name in likely_underground if network.edge[name].can_fail),
    )
    doubts.add(
        "Generation that the workbook marks as firm has no size, and so supplies nothing {}. Give it its kVA.",
        *(source.name for source in network.sources if source.firm and not any(source.capacity_kw)),
    )
    _doubt_customers(network.loads, doubts)
    return doubts.sentences()


def _doubt_customers(loads: Sequence[Load], doubts: Remarks) -> None:
    limits = ", then ".join(f"{name} up to {kw:g} kW" for name, kw in MOST_KW_EACH.items())
    doubts.add(
        f"Some customers are classed by their kW alone ({limits}), and each step up makes an outage over ten "
        "times as dear {}. On the workbook's Loads sheet, type their Customer class with no question mark, "
        "or their Outage cost.",
        *(
            f"{load.name} as {load.customer_class}"
            for load in sorted(guessed_businesses(loads), key=lambda load: -load.total_kw)
        ),
    )
    counted_legs = Counter(load.service for load in loads if load.service and load.customers)
    doubts.add(
        "Some loads state customers on each 120 V leg of one bus, so those may be counted twice {}. If so, give "
        "the second leg NumCust=0, or 0 Customers in the workbook.",
        *(name for name, legs in counted_legs.items() if legs > 1),
    )
    inhabited = {load.bus for load in loads if load.customers != 0}
    doubts.add(
        "Some loads have no customers, so their outages cost nothing {}. Type their Customers or Outage cost.",
        *(d.name for d in loads if d.phases and d.bus not in inhabited and d.outage_cost_per_hour is None),
    )
