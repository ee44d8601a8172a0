"""Generators as they are ordered: whole units of a catalog."""

import bisect
import functools
import heapq
from dataclasses import dataclass


@dataclass(frozen=True)
class GeneratorUnit:
    kw: float  # nameplate, all phases together
    cost: float


@dataclass(frozen=True)
class UnitSet:
    kw: float
    cost: float
    units: tuple[tuple[GeneratorUnit, int], ...] = ()  # and how many of each, the largest first


@functools.lru_cache(maxsize=256)
def unit_sets(catalog: tuple[GeneratorUnit, ...], most_kw: float) -> tuple[UnitSet, ...]:
    """From nothing up to `most_kw`, each set that no other matches in size at its price. Fewer units break a tie."""
    sets: list[UnitSet] = []
    # The cheapest first: cost, minus the kW, the number of units, and the count of each.
    waiting, seen = [(0.0, -0.0, 0, (0,) * len(catalog))], set()
    while waiting:
        cost, minus_kw, count, counts = heapq.heappop(waiting)
        if minus_kw in seen:
            continue
        seen.add(minus_kw)
        if not sets or -minus_kw > sets[-1].kw:
            units = sorted(
                ((unit, n) for unit, n in zip(catalog, counts, strict=True) if n), key=lambda u: -u[0].kw
            )
            sets.append(UnitSet(abs(minus_kw), cost, tuple(units)))
        for position, unit in enumerate(catalog):
            if (kw := round(unit.kw - minus_kw, 6)) <= most_kw * (1 + 1e-9) and -kw not in seen:
                more = (*counts[:position], counts[position] + 1, *counts[position + 1 :])
                heapq.heappush(waiting, (round(cost + unit.cost, 6), -kw, count + 1, more))
    return tuple(sets)


def cheapest_set(catalog: tuple[GeneratorUnit, ...], kw: float, most_kw: float) -> UnitSet:
    """Of at least `kw`, or else the largest that `most_kw` allows."""
    # Sets are listed only as far as is needed, by doubling, since a site's limit may be a whole district's load.
    reach_kw = 2 * max(unit.kw for unit in catalog)
    while reach_kw < kw + max(unit.kw for unit in catalog):
        reach_kw *= 2
    sets = unit_sets(catalog, min(reach_kw, most_kw))
    return sets[
        min(len(sets) - 1, bisect.bisect_left(sets, kw * (1 - 1e-7) - 1e-6, key=lambda found: found.kw))
    ]


@functools.lru_cache(maxsize=256)
def essential_units(catalog: tuple[GeneratorUnit, ...]) -> tuple[GeneratorUnit, ...]:
    """Without each unit whose exact size smaller ones make up at no higher price."""
    kept: tuple[GeneratorUnit, ...] = ()
    for unit in sorted(catalog, key=lambda unit: (unit.kw, unit.cost)):
        rival = unit_sets(kept, unit.kw)[-1]
        if rival.kw < unit.kw * (1 - 1e-9) or rival.cost > unit.cost:
            kept += (unit,)
    return kept
