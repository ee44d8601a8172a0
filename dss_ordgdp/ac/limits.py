"""The limits of the AC check, each eased only where the original feeder already breaks it undamaged."""

import math
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.simulation.baseline import Baseline
from dss_ordgdp.opendss.simulation.meters import Meters, unbalance
from dss_ordgdp.settings import AcLimits

DEAD_PU = 0.5  # a phase with no supply can float up to about a third of its voltage


class Limit(NamedTuple):
    stated: float
    allowed: float  # the same, or an inherited breach with its tolerance


class Band(NamedTuple):
    """The lower (`side` −1) or upper (1) limit of some voltmeters, with a figure for each."""

    meters: Meters
    at_loads: bool  # or else at the primary's buses
    side: int
    stated_pu: np.ndarray
    allowed_pu: np.ndarray

    def judged(self, served: np.ndarray) -> np.ndarray:
        """Insulation, arresters and idle transformers suffer from overvoltage, whether or not a load is there."""
        return served[self.meters.owner] if self.at_loads else np.ones(len(self.meters.owner), bool)


def kvar_per_kw(power_factor: float) -> float:
    return math.tan(math.acos(min(max(power_factor, 1e-6), 1.0)))


class Limits:
    """For the normal day or for a storm."""

    def __init__(self, stated: AcLimits, network: Network, baseline: Baseline, storm: bool) -> None:
        self.stated, self._baseline = stated, baseline
        self.min_pu = stated.storm_min_pu if storm else stated.normal_min_pu
        self.max_pu = stated.storm_max_pu if storm else stated.normal_max_pu
        primary_min_pu = stated.storm_primary_min_pu if storm else stated.normal_primary_min_pu
        on_primary = np.array([network.bus[load.bus].is_above_600_v for load in network.loads], bool)
        load_min_pu = np.where(on_primary, primary_min_pu or self.min_pu, self.min_pu)
        self.bands = (
            self._band(baseline.load_meters, -1, load_min_pu[baseline.load_meters.owner]),
            self._band(baseline.load_meters, 1, self.max_pu),
            self._band(baseline.primary_meters, 1, self.max_pu),
        )
        self.generator_kvar_per_kw = kvar_per_kw(stated.generator_power_factor)

    def _band(self, meters: Meters, side: int, stated_pu: np.ndarray | float) -> Band:
        """A load that is dead today inherits nothing."""
        today_pu = meters.read(self._baseline.volts)
        inherited = (side * (today_pu - stated_pu) > 0) & (today_pu > DEAD_PU)
        allowed_pu = np.where(inherited, today_pu + side * self.stated.inherited_voltage_pu, stated_pu)
        at_loads = meters is self._baseline.load_meters
        return Band(meters, at_loads, side, np.full_like(today_pu, stated_pu), allowed_pu)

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
