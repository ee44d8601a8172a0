"""Transformers between the same two buses, and how the phases of one side reach the other."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .circuit import Transformer, Winding, live_ends

PhaseSet = frozenset[int]
PhasesAt = Callable[[int], PhaseSet]  # the primary phases behind a node of the feeding bus
SQRT3 = math.sqrt(3)


@dataclass(frozen=True)
class Unit:
    """A transformer's path from its first winding's bus to one other bus."""

    name: str  # of the edge
    transformer: Transformer
    sides: dict[str, tuple[Winding, ...]]  # the windings on each of the two buses

    @property
    def emergency_kva(self) -> float:
        smallest_side = min(sum(winding.kva for winding in side) for side in self.sides.values())
        return self.transformer.emergency_kva * min(1.0, smallest_side / self.transformer.windings[0].kva)

    def live_nodes(self, bus: str) -> list[int]:
        coils = [coil for winding in self.sides[bus] for coil in winding.coils]
        ends = [live_ends(coil) for coil in coils]
        in_order = [nodes[0] for nodes in ends if nodes] + [node for nodes in ends for node in nodes]
        return list(dict.fromkeys(in_order))

    def kv_ln(self, bus: str) -> float:
        winding = self.sides[bus][0]
        between_phases = len(winding.coils) > 1 or len(live_ends(winding.coils[0])) == 2
        return winding.kv / SQRT3 if between_phases else winding.kv


@dataclass(frozen=True)
class Passage:
    """What a bank does when it is fed from one side."""

    nodes: dict[int, PhaseSet]  # the primary phases behind each node of the fed bus
    phases: dict[str, PhaseSet]  # those that each unit carries
    kva_share: dict[str, float]  # how much of each unit's rating one of its phases may use
    is_pooled: bool = False  # a delta secondary whose nodes belong to no one phase


@dataclass(frozen=True, eq=False)
class Bank:
    buses: tuple[str, str]
    units: tuple[Unit, ...]

    def other(self, bus: str) -> str:
        return self.buses[bus == self.buses[0]]

    def passage(self, feeding: str, phases_at: PhasesAt, jumpered: set[int]) -> Passage:
        """`jumpered` are the nodes of `feeding` that a line joins to the same node of the other bus."""
        fed = self.other(feeding)
        nodes: dict[int, PhaseSet] = {}
        phases: dict[str, PhaseSet] = {}
        shares: dict[str, float] = {}
        singles = [unit for unit in self.units if unit.transformer.phase_count == 1]
        is_closed = _is_closed_bank(singles, feeding, fed)
        is_open_delta = not is_closed and _is_open_delta(singles, feeding, fed, jumpered)
        leading = {unit.live_nodes(feeding)[0] for unit in singles} | jumpered
        by_conductor = [u for u in self.units if u not in singles or is_closed or is_open_delta]
        for unit in by_conductor:
            pairs = list(zip(unit.live_nodes(feeding), unit.live_nodes(fed), strict=False))
            if unit in singles:  # its second conductor is another unit's or the jumper's, if there is one
                pairs = pairs[:1] + [pair for pair in pairs[1:] if pair[0] not in leading]
            nodes |= {there: phases_at(here) for here, there in pairs}
            phases[unit.name] = _union(phases_at(here) for here, _ in pairs)
            in_open_delta = is_open_delta and unit in singles
            shares[unit.name] = 1 / (SQRT3 if in_open_delta else max(1, len(phases[unit.name])))
        pooling = [unit for unit in self.units if unit not in by_conductor]
        for unit in pooling:
            phases[unit.name] = _union(phases_at(node) for node in unit.live_nodes(feeding))
            shares[unit.name] = 1 / max(1, len(phases[unit.name]))
        groups = _joined_by_windings(pooling, fed)
        for group in groups:
            behind = _union(phases[unit.name] for unit in group)
            nodes |= {node: behind for unit in group for node in unit.live_nodes(fed)}
        is_pooled = any(len({phases[unit.name] for unit in group}) > 1 for group in groups)
        return Passage(nodes, phases, shares, is_pooled)


def _union(sets: Iterable[PhaseSet]) -> PhaseSet:
    return frozenset().union(*sets)


def _is_closed_bank(singles: list[Unit], feeding: str, fed: str) -> bool:
    """Three single-phase units that stand in for one three-phase transformer."""
    return len(singles) == 3 and all(
        len({unit.live_nodes(bus)[0] for unit in singles}) == 3 for bus in (feeding, fed)
    )


def _is_open_delta(singles: list[Unit], feeding: str, fed: str, jumpered: set[int]) -> bool:
    """Units that lie between two phases on both sides, and pass each conductor on as a line would."""
    if not all(len(u.live_nodes(bus)) == 2 and len(u.sides[bus]) == 1 for u in singles for bus in u.sides):
        return False
    pairs = {pair for u in singles for pair in zip(u.live_nodes(feeding), u.live_nodes(fed), strict=True)}
    is_one_to_one = len(pairs) == len({here for here, _ in pairs}) == len({there for _, there in pairs})
    return is_one_to_one and (
        len(pairs) == 3 or bool(jumpered) or all(unit.transformer.is_regulator for unit in singles)
    )


def _joined_by_windings(units: list[Unit], bus: str) -> list[list[Unit]]:
    groups: list[list[Unit]] = []
    for unit in units:
        nodes = set(unit.live_nodes(bus))
        touching = [group for group in groups if any(nodes & set(u.live_nodes(bus)) for u in group)]
        groups = [group for group in groups if group not in touching]
        groups.append([*(other for group in touching for other in group), unit])
    return groups


def units_of(transformer: Transformer) -> list[Unit]:
    """One for each bus beyond the first. Windings that end only on ground, or on the first bus, give none."""
    sides: dict[str, list[Winding]] = defaultdict(list)
    numbers: dict[str, int] = {}
    for number, winding in enumerate(transformer.windings, start=1):
        if any(live_ends(coil) for coil in winding.coils):
            sides[winding.bus].append(winding)
            numbers.setdefault(winding.bus, number)
    buses = list(sides)
    return [
        Unit(
            transformer.element if bus == buses[1] else f"{transformer.element}#{numbers[bus]}",
            transformer,
            {buses[0]: tuple(sides[buses[0]]), bus: tuple(sides[bus])},
        )
        for bus in buses[1:]
    ]


def banks_of(transformers: list[Transformer]) -> list[Bank]:
    between: dict[tuple[str, str], list[Unit]] = defaultdict(list)
    for transformer in transformers:
        for unit in units_of(transformer):
            between[min(unit.sides), max(unit.sides)].append(unit)
    return [Bank(buses, tuple(units)) for buses, units in between.items()]
