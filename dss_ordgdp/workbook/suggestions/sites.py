"""Proposes generator sites on the primary beside the loads that matter most."""

from collections import defaultdict
from collections.abc import Collection

import networkx as nx

from dss_ordgdp.grid import Load, Network, phase_text
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.workbook.cells.findings import some
from dss_ordgdp.workbook.cells.tables import Record

_FEW, _BUSES_EACH = 10, 500
_SITES_WITHOUT_CRITICAL_LOADS = 3
_SHARED_MILES = 0.25  # loads this close along the feeder can share a generator


def most_suggestions(network: Network) -> int:
    """Of each kind. A district gets more than one feeder does."""
    return max(_FEW, len(network.buses) // _BUSES_EACH)


def suggest_sites(network: Network, listed_buses: Collection[str]) -> list[Record]:
    """Sites by critical loads, or by the largest where none is critical. None is near a listed one."""
    tree, graph = SupplyTree(network), nx.Graph()
    graph.add_nodes_from(network.bus)
    graph.add_edges_from(
        (e.from_bus, e.to_bus, {"weight": e.miles}) for e in network.edges if not e.normally_open
    )
    critical = [load for load in network.loads if load.critical]
    loads_at: dict[str, list[Load]] = defaultdict(list)
    for load in critical or network.loads:
        if load.phases and (bus := _primary_bus(network, tree, load)):
            loads_at[bus].append(load)
    records: list[Record] = []
    sited = set(listed_buses)
    for bus, loads in sorted(loads_at.items(), key=lambda item: -sum(load.total_kw for load in item[1])):
        if len(records) == (most_suggestions(network) if critical else _SITES_WITHOUT_CRITICAL_LOADS):
            break
        near = sited & nx.single_source_dijkstra_path_length(graph, bus, _SHARED_MILES).keys()
        if not any(set(network.bus[bus].phases) <= set(network.bus[other].phases) for other in near):
            sited.add(bus)
            records.append(
                {
                    "name": f"gen_{bus}",
                    "bus": bus,
                    "phases": phase_text(network.bus[bus].phases),
                    "use": True,
                    "note": f"Proposed: beside {sum(load.total_kw for load in loads):,.0f} kW of "
                    f"{'critical ' * bool(critical)}load ({some([load.name for load in loads])}).",
                }
            )
    return records


def _primary_bus(network: Network, tree: SupplyTree, load: Load) -> str | None:
    """The bus nearest to the load, towards the source, that no service transformer cuts off from the rest."""
    usable = (bus for bus in tree.towards_source(load.bus) if network.bus[bus].nodes and bus in tree.feeding)
    return next((bus for bus in usable if not tree.feeding[bus].secondary), None)
