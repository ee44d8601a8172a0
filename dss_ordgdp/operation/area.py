"""A part of a layout that can be switched and served alone, at a cost that goes by its own size."""

from functools import cached_property

import numpy as np

from dss_ordgdp.formulation.layout import Layout
from dss_ordgdp.grid.arrays import Mask

_BY_EDGE = (
    *("has_phase", "phase_count", "rating_kw", "conductance", "balance_limit", "imbalance_kw"),
    *("must_balance", "one_direction", "normally_open", "has_switch", "switch", "build"),
)
_BY_LOAD = ("load_kw", "load_total_kw", "can_shed", "backup")


class Area(Layout):
    """Some buses, and some edges that touch them. Bus 0 stands for all other buses, and unit 0 is a grid there.

    It has only what `ways_to_switch` and `serve` ask of a layout.
    """

    def __init__(self, whole: Layout, buses: Mask, edges: Mask) -> None:
        self._whole, number = whole, np.cumsum(buses, dtype=np.intp) * buses
        self.has_zones, self.tolerance_kw, self.grid_buses = whole.has_zones, whole.tolerance_kw, [0]
        # Where its edges, loads and generators are in the whole.
        self.edge_places, self.load_places = np.flatnonzero(edges), np.flatnonzero(buses[whole.load_bus])
        self.unit_places = np.flatnonzero(buses[whole.unit_node[:, 0] // 3])
        for names, places in ((_BY_EDGE, self.edge_places), (_BY_LOAD, self.load_places)):
            vars(self).update({name: getattr(whole, name)[places] for name in names})
        ends, load_bus = number[whole.ends[self.edge_places]], number[whole.load_bus[self.load_places]]
        self._connect(1 + int(np.count_nonzero(buses)), ends, load_bus)
        unit_bus = np.append(0, number[whole.unit_node[self.unit_places, 0] // 3])
        self.unit_node = 3 * unit_bus[:, None] + np.arange(3)
        pairs, self.pair = np.unique(whole.pair[self.edge_places], return_inverse=True)
        self.pair_ends, self.closed_today = number[whole.pair_ends[pairs]], whole.closed_today[pairs]

    @cached_property
    def load_index(self) -> dict[str, int]:  # type: ignore[override]
        return {self._whole.load_names[load]: at for at, load in enumerate(self.load_places.tolist())}
