"""What must be bought to keep a bus alive under the field rules.

A bus is dead unless, for each downed line, that line is hardened or a switch is bought on the way to it. Those
purchases are an *obstacle*: with none of them, no power passes the bus. At a fractional point, the obstacle that
has least bought of it is a shortest path from the downed lines.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.grid.arrays import NONE, Floats, Mask

Obstacle = frozenset[int]

_STORM = 0
_TINY = 1e-9  # to the shortest-path search, a length of zero is no edge


def nudged(layout: Layout, buy: Floats) -> Floats:
    """Breaks ties in favour of obstacles with few purchases, and dear ones. The extra last entry is for `NONE`."""
    typical = float(np.median(layout.price)) or 1.0
    return np.append(buy + 1e-6 * (1 + typical / (typical + layout.price)), 0.0)


class FaultPaths:
    """The directed graph along which faults spread, from the storm to each break and on from bus to bus.

    Its *stops* are the storm, the `exposed` buses and the breaks. Each step has two purchases that would each bar
    it, either of which may be `NONE`.
    """

    def __init__(self, layout: Layout, damage: Damage, present: Mask, sure: Mask, exposed: Mask) -> None:
        self.stop_of = np.where(exposed, np.cumsum(exposed), NONE)  # by bus
        self.count, gates = int(exposed.sum()) + 1, layout.gates(damage)
        edges = present & (sure | layout.darkens_zone) & ~layout.has_switch & exposed[layout.ends].all(axis=1)
        one, other = self.stop_of[layout.ends[edges]].T
        tails, heads, bars = [one, other], [other, one], [layout.switch[edges]] * 2
        downed = layout.downed(np.zeros(len(layout.purchases), bool), sure)
        for edge, end in np.argwhere(downed[:, None] & ~layout.has_device).tolist():
            for hardening in gates.get(edge, (NONE,)):
                tails.append([_STORM, self.count])
                heads.append([self.count, self.stop_of[layout.ends[edge, end]]])
                bars.append(np.array([[hardening, NONE], [layout.switch[edge, end], NONE]]))
                self.count += 1
        self._keys, first = np.unique(
            np.concatenate(tails) * self.count + np.concatenate(heads), return_index=True
        )
        self._bars, self._heads = np.concatenate(bars)[first], (self._keys % self.count).astype(np.int32)
        self._starts = np.searchsorted(self._keys // self.count, np.arange(self.count + 1)).astype(np.int32)

    def weakest(self, value: Floats) -> tuple[Floats, Callable[[int], Obstacle]]:
        """For each stop, how much is bought of its weakest obstacle, and a function that lists that obstacle."""
        lengths = value[self._bars].sum(axis=1) + _TINY
        steps = csr_array((lengths, self._heads, self._starts), shape=(self.count, self.count))
        distance, before = dijkstra(steps, indices=_STORM, return_predecessors=True, limit=1.0)
        reached = np.flatnonzero(before >= 0)
        bars = np.full((self.count, 2), NONE)  # of the last step to each stop
        bars[reached] = self._bars[
            np.searchsorted(self._keys, before[reached].astype(np.intp) * self.count + reached)
        ]
        previous_of, (first_of, second_of) = before.tolist(), bars.T.tolist()
        known: dict[int, Obstacle] = {_STORM: frozenset()}

        def obstacle_at(stop: int) -> Obstacle:
            way = [stop]
            while way[-1] not in known:
                way.append(previous_of[way[-1]])
            for at in reversed(way[:-1]):
                more = [purchase for purchase in (first_of[at], second_of[at]) if purchase != NONE]
                known[at] = known[previous_of[at]].union(more) if more else known[previous_of[at]]
            return known[stop]

        return np.append(distance, np.inf), obstacle_at  # the last entry is for `NONE`
