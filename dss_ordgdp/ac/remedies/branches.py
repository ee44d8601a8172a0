"""Under the field rules load is shed by opening a device. A *branch* is a zone that only one closed device feeds."""

from dataclasses import replace

import numpy as np

from dss_ordgdp.ac.supply import Case, Supply
from dss_ordgdp.grid import Operation
from dss_ordgdp.grid.arrays import NONE
from dss_ordgdp.operation.state import devices_to_open


class Branches:
    """Those with nothing on them but plain loads, such as a fused lateral."""

    def __init__(self, case: Case, supply: Supply) -> None:
        self._wiring = wiring = supply.wiring
        self._has_device = wiring.has_device.copy()
        for line in case.design.switches:
            self._has_device[wiring.edge_index[line], np.subtract(case.design.terminals_of(line), 1)] = True
        is_border = supply.closed & (self._has_device.any(axis=1) | wiring.normally_open)
        self._zone = zone = wiring.bus_labels(supply.closed & ~is_border)
        borders = np.flatnonzero(is_border)
        is_branch = np.bincount(zone[wiring.ends[borders]].ravel(), minlength=wiring.bus_count) == 1
        special = wiring.can_shed | wiring.loads_among(case.design.backups)
        for buses in (
            wiring.in_substation,
            wiring.load_bus[special],
            wiring.ends[is_border & wiring.normally_open],
            [wiring.bus_index[unit.bus] for unit in supply.units.values()],
        ):
            is_branch[zone[buses]] = False
        feeding = np.full(wiring.bus_count, NONE)
        feeding[zone[wiring.ends[borders]]] = borders[:, None]
        # For each load, the edge that feeds its branch.
        self.edge_of_load = np.where(is_branch, feeding, NONE)[zone[wiring.load_bus]]
        self.edge_of_load[~supply.reachable] = NONE

    def opened_for(self, operation: Operation) -> Operation:
        """With the devices open that take off the loads that it sheds."""
        wiring, shed = self._wiring, (self.edge_of_load != NONE) & ~self._wiring.served(operation)
        opened = np.isin(range(len(wiring.edges)), self.edge_of_load[shed])
        live = ~np.isin(self._zone, self._zone[wiring.load_bus[shed]])
        devices = devices_to_open(wiring, self._has_device, live, opened, downed=np.zeros_like(opened))
        lines = operation.opened.union(wiring.edges_named(opened))
        return replace(operation, opened=lines, open_devices=operation.open_devices | devices)
