"""The limits of the AC check, each eased only where the original feeder already breaks it undamaged."""

import math
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.opendss.simulation.meters import unbalance
from dss_ordgdp.settings import AcLimits

DEAD_PU = 0.5  # a phase with no supply can float up to about a third of its voltage


class Limit(NamedTuple):
    stated: float
    allowed: float  # the same, or an inherited breach with its tolerance


def kvar_per_kw(power_factor: float) -> float:
    return math.tan(math.acos(min(max(power_factor, 1e-6), 1.0)))


class Limits:
    """For the normal day or for a storm."""

    def __init__(self, stated: AcLimits, network: Network, baseline: Baseline, storm: bool) -> None:
        self.stated, self._baseline = stated, baseline
        self.min_pu = stated.storm_min_pu if storm else stated.normal_min_pu
        self.max_pu = stated.storm_max_pu if storm else stated.normal_max_pu
        primary_min_pu = (
            stated.storm_primary_min_pu if storm else stated.normal_primary_min_pu
        ) or self.min_pu
        on_primary = np.array([network.bus[load.bus].is_above_600_v for load in network.loads], bool)
        today_pu, tolerance_pu = baseline.load_pu, stated.inherited_voltage_pu
        # For each load meter. A load that is dead today inherits nothing.
        self.load_min_pu = np.where(on_primary[baseline.load_meters.owner], primary_min_pu, self.min_pu)
        low_today = (today_pu < self.load_min_pu) & (today_pu > DEAD_PU)
        self.floor_pu = np.where(low_today, today_pu - tolerance_pu, self.load_min_pu)
        self.ceiling_pu, self.primary_ceiling_pu = (
            np.where(pu > self.max_pu, pu + tolerance_pu, self.max_pu)
            for pu in (today_pu, baseline.primary_meters.read(baseline.volts))
        )
        self.generator_kvar_per_kw = kvar_per_kw(stated.generator_power_factor)

    def unbalance(self, bus: str) -> Limit:
        today = float(unbalance(self._baseline.volts[list(self._baseline.three_phase[bus])]))
        return _ceiling(self.stated.unbalance, today, self.stated.inherited_unbalance)

    def loading(self, element: str) -> Limit:
        today = self._baseline.loadings.get(element, 0.0)
        return _ceiling(self.stated.loading, today, self.stated.inherited_loading)

    def power_factor(self, source: str) -> Limit:
        stated, today = self.stated.substation_power_factor, power_factor(self._baseline.grid_kva[source])
        return Limit(stated, today - self.stated.inherited_power_factor if today < stated else stated)

    def idle_kvar(self, source: str) -> float:
        return self.stated.substation_idle_kvar * abs(self._baseline.grid_kva[source])


def power_factor(kva: complex) -> float:
    return abs(kva.real) / abs(kva) if abs(kva) > 1e-3 else 1.0


def _ceiling(stated: float, today: float, tolerance: float) -> Limit:
    return Limit(stated, today + tolerance if today > stated else stated)
