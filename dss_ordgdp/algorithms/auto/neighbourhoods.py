"""Parts of the network in which to plan again while the rest of a design stands."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from dss_ordgdp.formulation.layout import Layout
from dss_ordgdp.grid.arrays import NONE, Mask, adjacency

_CENTRES = 3  # a share is pooled, so what is given up in one place must be made good in another
_FIRST_SIZE, _GROWTH = 10.0, 1.25


class Neighbourhoods:
    """Each has what is on offer near a few of a design's purchases. They grow while the solver finds them easy.

    Sites and new lines are in none: changing one takes a new design, not a better one.
    """

    def __init__(self, layout: Layout, seed: int) -> None:
        self._chance = np.random.default_rng(seed)
        self._size = _FIRST_SIZE  # how many of the design's purchases one holds
        self._graph = adjacency(layout.bus_count, layout.tail, layout.head)
        bus = np.full(len(layout.purchases) + 1, NONE)  # the last entry is for `NONE`
        for line, edge in layout.edge_index.items():
            bus[list(layout.steps_of.get(line, {}).values())] = layout.tail[edge]
        bus[layout.switch], bus[layout.backup] = layout.ends, layout.load_bus
        self._bus = bus[:-1]
        self.whole: Mask = self._bus != NONE

    def draw(self, bought: Mask) -> Mask:
        made = self._bus[bought & self.whole]
        if len(made) <= self._size:
            return self.whole
        centres = self._chance.choice(made, _CENTRES)
        steps = dijkstra(self._graph, directed=False, indices=centres, min_only=True)
        return self.whole & (steps[self._bus] <= np.sort(steps[made])[int(self._size)])

    def resize(self, was_easy: bool) -> None:
        self._size = max(1.0, self._size * (_GROWTH if was_easy else 1 / _GROWTH))
