"""Warnings about the network that a workbook can answer, so they are asked again of the network that it gives."""

from collections.abc import Collection

from dss_ordgdp.grid import Network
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
    return doubts.sentences()
