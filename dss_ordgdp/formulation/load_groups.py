"""Fewer load variables: one for all the loads that a contracted graph cannot tell apart."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dss_ordgdp.grid.arrays import NONE

from .contraction import Contraction, Whole

_LEFT_SINGLE = 5  # the smallest loads of a place stay apart, for fine adjustment


@dataclass
class LoadGroup:
    loads: list[int]
    draws_kw: dict[int, float]  # by piece, when the variable is 1
    critical: bool
    share: int
    indispensable: bool
    follows_zone: bool  # on exactly when its zone is live
    count: int  # the variable's upper bound; above 1, it counts equal loads
    integer: bool

    def served(self, value: float) -> list[int]:
        return self.loads[: round(value * len(self.loads) / self.count)]


def load_groups(graph: Contraction, criteria_bind: bool = True, bundled: bool = False) -> list[LoadGroup]:
    """With `bundled`, whole loads are tied into a few bundles. That forbids some plans, and so proves nothing."""
    layout = graph.layout
    weighted = {layout.load_index[name] for rule in graph.damage.restrictions for name, _ in rule.served}
    pieces = np.where(layout.load_kw > 0, graph.piece[layout.load_node], NONE).tolist()
    kw, critical = layout.load_kw.tolist(), layout.critical.tolist()
    share = layout.shares.of_load.tolist()
    indispensable = (layout.indispensable & criteria_bind).tolist()
    weighted.update(np.flatnonzero(layout.backup != NONE).tolist())
    zone = graph.zone[layout.load_bus].tolist() if layout.has_zones else [NONE] * len(kw)
    follows = (layout.has_zones & ~layout.can_shed).tolist()
    kinds = list(zip(critical, share, indispensable, follows, strict=True))
    places: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for load in np.flatnonzero(layout.load_total_kw).tolist():
        places[*pieces[load], *kinds[load], zone[load], load if load in weighted else NONE].append(load)

    def group(loads: list[int], count: int = 1, integer: bool = False) -> LoadGroup:
        first = loads[0]
        draws_kw = {
            at: sum(kw[load][k] for load in loads) / count for k, at in enumerate(pieces[first]) if at != NONE
        }
        return LoadGroup(loads, draws_kw, *kinds[first], count, integer)

    groups = []
    for loads in places.values():
        if indispensable[loads[0]] or follows[loads[0]]:
            groups.append(group(loads, integer=layout.has_zones))
        elif graph.detail.whole < (Whole.CRITICAL if critical[loads[0]] else Whole.ALL):
            shapes = [tuple(round(k / sum(kw[load]), 9) for k in kw[load]) for load in loads]
            groups += [group(alike) for alike in _by_key(loads, shapes)]
        elif bundled:
            groups += [group(bundle, integer=True) for bundle in _bundles(loads, kw)]
        else:
            sizes = [tuple(kw[load]) for load in loads]
            groups += [group(equal, len(equal), True) for equal in _by_key(loads, sizes)]
    return groups


def _by_key(loads: list[int], keys: list[tuple[float, ...]]) -> list[list[int]]:
    alike = defaultdict(list)
    for load, key in zip(loads, keys, strict=True):
        alike[key].append(load)
    return list(alike.values())


def _bundles(loads: list[int], kw: list[list[float]]) -> Iterator[list[int]]:
    """Each holds a little under half of what is left, so that together they can make up nearly any sum."""
    rest = sorted(loads, key=lambda load: -sum(kw[load]))
    while len(rest) > _LEFT_SINGLE:
        running_kw = np.cumsum([sum(kw[load]) for load in rest])
        size = max(1, int(np.searchsorted(running_kw, 0.45 * running_kw[-1])))
        yield rest[:size]
        rest = rest[size:]
    yield from ([load] for load in rest)
