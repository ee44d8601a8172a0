"""Proposes ties between nearby buses that the feeder joins only by a long way round."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from dss_ordgdp.grid import Bus, Network, Phases, phase_text
from dss_ordgdp.grid.arrays import Floats, Indices, Mask
from dss_ordgdp.grid.network import DUMMY_MARK
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.workbook.cells.tables import Record
from dss_ordgdp.workbook.reading.candidates import can_join

from .distances import MapInMiles
from .sites import most_suggestions

_NEIGHBOURS = 40  # buses that each bus is tried with
ROUTE_OVER_STRAIGHT = 1.3  # lines follow roads
_DETOUR = 2.0  # a tie must bypass this many times its own length of exposed line
_SWITCH_MILES = 0.05  # a tie's switch, as miles of line, so that the shortest tie does not always win
_CRITICAL_WEIGHT = 10.0

Ends = tuple[str, str]


@dataclass(frozen=True)
class _Ties:
    """All candidates on one set of phases. Buses are positions in a `_Walk`."""

    phases: Phases
    one: Indices
    other: Indices
    fork: Indices  # where their paths to the source meet
    miles: Floats

    def along_loop(self, from_source: Floats) -> Floats:
        return from_source[self.one] + from_source[self.other] - 2 * from_source[self.fork]

    def only(self, kept: Mask) -> "_Ties":
        return _Ties(self.phases, self.one[kept], self.other[kept], self.fork[kept], self.miles[kept])


class _Walk:
    """A `SupplyTree` as arrays. Position 0 stands for all substations together, and a bus follows its upstream one."""

    def __init__(self, tree: SupplyTree) -> None:
        self.buses = ["", *tree.roots, *tree.upstream]
        self.position = {bus: position for position, bus in enumerate(self.buses)}
        self.parent = np.array([self.position[tree.upstream.get(bus, "")] for bus in self.buses], np.intp)
        self.phases = [tree.feeding[bus].phases if bus in tree.feeding else () for bus in self.buses]
        self._ancestors = [self.parent]  # 1, 2, 4 … steps up
        while (above := self._ancestors[-1][self._ancestors[-1]]).any():
            self._ancestors.append(above)

    def from_source(self, amounts: Floats) -> Floats:
        """Running totals down the tree, by doubling the reach of each step."""
        totals = amounts
        for above in self._ancestors:
            totals = totals + totals[above]
        return totals

    def forks(self, one: Indices, other: Indices) -> Indices:
        one, other = one.copy(), other.copy()
        apart = np.arange(len(one))
        while len(apart := apart[one[apart] != other[apart]]):
            one[apart], other[apart] = (
                np.minimum(one[apart], other[apart]),
                self.parent[np.maximum(one[apart], other[apart])],
            )
        return one

    def within(self, phases: Phases) -> Mask:
        """The buses whose feeding line a tie of these phases can stand in for."""
        fits = {own: set(own) <= set(phases) for own in set(self.phases)}
        return np.array([fits[own] for own in self.phases], bool)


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
    walk = _Walk(tree)
    groups = list(_nearby_pairs(network, tree, walk, area, beside_stubs))
    fitting = {ties.phases: walk.within(ties.phases) for ties in groups}
    beyond_kw = np.array([kw_beyond[bus] for bus in walk.buses])
    records: list[Record] = []
    miles = np.array([exposed_miles.get(bus, 0.0) for bus in walk.buses])
    while len(records) < most_suggestions(network):
        rivals = []
        for group, ties in enumerate(groups):
            own = miles * fitting[ties.phases]
            bypassed, saved = (
                ties.along_loop(walk.from_source(amounts)) for amounts in (own, own * beyond_kw)
            )
            worthy = (bypassed >= _DETOUR * ties.miles) & (saved > 1e-6)
            groups[group] = ties.only(worthy)
            if worthy.any():
                merit = (worthy * saved / (ties.miles + _SWITCH_MILES)).round(6)
                best = int(merit.argmax())
                ends = (walk.buses[ties.one[best]], walk.buses[ties.other[best]])
                rivals.append(
                    (merit[best], ends, ties.phases, float(ties.miles[best]), float(bypassed[best]))
                )
        if not rivals:
            break
        _, ends, phases, tie_miles, bypassed_miles = max(rivals, key=lambda rival: rival[0])
        miles[[walk.position[bus] for bus in _backed_up(tree, ends, phases)]] = 0.0
        records.append(_record(sorted(ends), phases, tie_miles, bypassed_miles, area.to_scale))
    return records


def _nearby_pairs(
    network: Network, tree: SupplyTree, walk: _Walk, area: MapInMiles, barred: Collection[str]
) -> Iterator[_Ties]:
    primary = {bus for bus, edge in tree.feeding.items() if not edge.secondary} | set(tree.roots)
    buses = [bus for bus in network.buses if bus.nodes and bus.name in primary and bus.name in area.places]
    count = len(walk.buses)
    ends = np.array([walk.position.get(bus, 0) for edge in network.edges for bus in edge.ends], np.intp)
    joined = np.sort(ends.reshape(-1, 2)) @ [count, 1]
    kinds_of_bus = sorted({bus.phases for bus in buses})
    for phases in kinds_of_bus:  # or laterals would crowd out the few trunk buses
        kinds = {own for own in kinds_of_bus if set(phases) <= set(own)}
        fitting = [bus for bus in buses if bus.phases in kinds]
        places = [area.places[bus.name] for bus in fitting]
        distances, nearest = KDTree(places).query(
            places, k=list(range(1, min(_NEIGHBOURS + 1, len(places)) + 1)), workers=-1
        )
        i, j = np.repeat(np.arange(len(places)), nearest.shape[1]), nearest.ravel()
        exact, free = np.array([(bus.phases == phases, bus.name not in barred) for bus in fitting]).T
        position = np.array([walk.position[bus.name] for bus in fitting])
        one, other = np.sort([position[i], position[j]], axis=0)
        usable = (i != j) & (exact[i] | exact[j]) & free[i] & free[j] & _can_join(fitting, i, j)
        usable &= ~np.isin(one * count + other, joined)
        pairs = np.flatnonzero(usable)
        pairs = pairs[np.sort(np.unique((one * count + other)[pairs], return_index=True)[1])]
        miles = np.maximum(0.01, (distances.ravel()[pairs] * ROUTE_OVER_STRAIGHT).round(2))
        yield _Ties(phases, one[pairs], other[pairs], walk.forks(one[pairs], other[pairs]), miles)


def _can_join(buses: list[Bus], one: Indices, other: Indices) -> Mask:
    """Asks once for each two kinds of bus."""
    kinds = {(bus.kv_ln, bus.grounded): bus for bus in buses}
    number = {kind: position for position, kind in enumerate(kinds)}
    kind = np.array([number[bus.kv_ln, bus.grounded] for bus in buses])
    return np.array([[can_join(a, b) for b in kinds.values()] for a in kinds.values()])[
        kind[one], kind[other]
    ]


def _back_up(exposed_miles: dict[str, float], tree: SupplyTree, ends: Ends, phases: Phases) -> None:
    exposed_miles.update(dict.fromkeys(_backed_up(tree, ends, phases), 0.0))


def _backed_up(tree: SupplyTree, ends: Ends, phases: Phases) -> list[str]:
    """The buses whose feeding line a tie stands in for."""
    loop = set(tree.towards_source(ends[0])) ^ set(tree.towards_source(ends[1]))
    return [bus for bus in loop if bus in tree.feeding and set(tree.feeding[bus].phases) <= set(phases)]


def _record(ends: list[str], phases: Phases, miles: float, bypassed_miles: float, to_scale: bool) -> Record:
    caution = "check the route" if to_scale else "the map is not to scale, so measure it"
    return {
        "name": f"tie_{ends[0]}_{ends[1]}",
        "from_bus": ends[0],
        "to_bus": ends[1],
        "phases": phase_text(phases),
        "miles": miles,
        "underground": False,
        "use": True,
        "note": f"Proposed: backs up {bypassed_miles:.2f} miles of exposed line. Its length is "
        f"{ROUTE_OVER_STRAIGHT} times the straight distance; {caution}.",
    }
