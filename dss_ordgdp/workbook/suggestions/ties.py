"""Proposes ties between nearby buses that the feeder joins only by a long way round."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from dss_ordgdp.grid import Network, Phases, phase_text
from dss_ordgdp.grid.network import DUMMY_MARK
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.workbook.cells.tables import Record
from dss_ordgdp.workbook.reading.candidates import can_join

from .distances import MapInMiles

MOST_TIES = 10
_NEIGHBOURS = 40  # buses that each bus is tried with
_ROUTE_OVER_STRAIGHT = 1.3  # lines follow roads
_DETOUR = 2.0  # a tie must bypass this many times its own length of exposed line
_SWITCH_MILES = 0.05  # a tie's switch, as miles of line, so that the shortest tie does not always win
_CRITICAL_WEIGHT = 10.0
_SUPPLY = ""  # stands for all substations together; no bus has this name

Ends = tuple[str, str]


@dataclass(frozen=True)
class _Tie:
    one: str
    other: str
    fork: str  # where their paths to the source meet
    phases: Phases
    miles: float

    def along_loop(self, from_source: dict[Phases, dict[str, float]]) -> float:
        total = from_source[self.phases]
        return total[self.one] + total[self.other] - 2 * total[self.fork]


def suggest_ties(network: Network, area: MapInMiles, listed: Collection[Ends]) -> list[Record]:
    """The ties that back up most load on most exposed line for their length, best first.

    A line that an open tie, a stub, a `listed` tie or an earlier proposal backs up counts for no further tie.
    """
    tree = SupplyTree(network)
    exposed_miles = {bus: e.miles * e.exposure * e.can_fail for bus, e in tree.feeding.items()}
    for edge in network.edges:
        if edge.normally_open:
            _back_up(exposed_miles, tree, edge.ends, edge.phases)
    stubs = network.stubs()
    for line, dummy in stubs.items():
        if (namesake := DUMMY_MARK.sub("", dummy)) in network.bus:
            _back_up(exposed_miles, tree, (dummy, namesake), network.edge[line].phases)
    for ends in listed:
        _back_up(exposed_miles, tree, ends, (0, 1, 2))
    weighted_kw = dict.fromkeys(network.bus, 0.0)
    for load in network.loads:
        weighted_kw[load.bus] += load.total_kw * (_CRITICAL_WEIGHT if load.critical else 1.0)
    kw_beyond = tree.totals_beyond(weighted_kw)

    # Wherever a stub really leads, a tie from one of its own buses may be that very switch.
    beside_stubs = {bus for line in stubs for bus in network.edge[line].ends}
    ties = [
        tie for tie in _nearby_pairs(network, tree, area) if beside_stubs.isdisjoint((tie.one, tie.other))
    ]
    records: list[Record] = []
    while len(records) < MOST_TIES:
        bypassed = _from_source(tree, exposed_miles, ties)
        saved = _from_source(
            tree, {bus: miles * kw_beyond[bus] for bus, miles in exposed_miles.items()}, ties
        )
        ties = [t for t in ties if t.along_loop(bypassed) >= _DETOUR * t.miles and t.along_loop(saved) > 1e-6]
        if not ties:
            break
        best = max(ties, key=lambda tie: tie.along_loop(saved) / (tie.miles + _SWITCH_MILES))
        _back_up(exposed_miles, tree, (best.one, best.other), best.phases)
        records.append(_record(best, best.along_loop(bypassed), area.to_scale))
    return records


def _nearby_pairs(network: Network, tree: SupplyTree, area: MapInMiles) -> list[_Tie]:
    primary = {bus for bus, edge in tree.feeding.items() if not edge.secondary} | set(tree.roots)
    buses = [bus for bus in network.buses if bus.nodes and bus.name in primary and bus.name in area.places]
    joined = {edge.ends for edge in network.edges}
    found: dict[Ends, tuple[Phases, float]] = {}
    for phases in sorted({bus.phases for bus in buses}):  # or laterals would crowd out the few trunk buses
        fitting = [bus for bus in buses if set(phases) <= set(bus.phases)]
        for i, j, miles in _neighbours([area.places[bus.name] for bus in fitting]):
            one, other = sorted((fitting[i], fitting[j]), key=lambda bus: bus.name)
            if (
                phases in (one.phases, other.phases)
                and (one.name, other.name) not in joined
                and can_join(one, other)
            ):
                found[one.name, other.name] = (phases, max(0.01, round(miles * _ROUTE_OVER_STRAIGHT, 2)))
    if not found:
        return []
    graph = nx.DiGraph(
        [*((_SUPPLY, root) for root in tree.roots), *((up, bus) for bus, up in tree.upstream.items())]
    )
    forks = dict(nx.tree_all_pairs_lowest_common_ancestor(graph, _SUPPLY, found))
    return [_Tie(*ends, forks[ends], *found[ends]) for ends in found]


def _neighbours(places: list[tuple[float, float]]) -> Iterator[tuple[int, int, float]]:
    ranks = list(range(1, min(_NEIGHBOURS + 1, len(places)) + 1))
    distances, nearest = KDTree(places).query(places, k=ranks)
    for (i, rank), j in np.ndenumerate(nearest):
        if i != j:
            yield i, int(j), float(distances[i, rank])


def _from_source(
    tree: SupplyTree, amounts: dict[str, float], ties: list[_Tie]
) -> dict[Phases, dict[str, float]]:
    """Running totals down the tree, over the lines that a tie of each set of phases can stand in for."""
    totals = {}
    for phases in {tie.phases for tie in ties}:
        total = totals[phases] = dict.fromkeys((_SUPPLY, *tree.roots), 0.0)
        for bus, edge in tree.feeding.items():
            total[bus] = total[tree.upstream[bus]] + amounts[bus] * (set(edge.phases) <= set(phases))
    return totals


def _back_up(exposed_miles: dict[str, float], tree: SupplyTree, ends: Ends, phases: Phases) -> None:
    for bus in set(tree.towards_source(ends[0])) ^ set(tree.towards_source(ends[1])):
        if bus in exposed_miles and set(tree.feeding[bus].phases) <= set(phases):
            exposed_miles[bus] = 0.0


def _record(tie: _Tie, bypassed_miles: float, to_scale: bool) -> Record:
    caution = "check the route" if to_scale else "the map is not to scale, so measure it"
    return {
        "name": f"tie_{tie.one}_{tie.other}",
        "from_bus": tie.one,
        "to_bus": tie.other,
        "phases": phase_text(tie.phases),
        "miles": tie.miles,
        "underground": False,
        "use": True,
        "note": f"Proposed: backs up {bypassed_miles:.2f} miles of exposed line. Its length is "
        f"{_ROUTE_OVER_STRAIGHT} times the straight distance; {caution}.",
    }
