"""Each hazard as a failure rate per mile.

A line fails with chance 1 − exp(−rate × miles × exposure). Rates add up along a line, so cutting it into
segments leaves its chance of failure unchanged.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from dss_ordgdp.settings import Fragility, Hazard, Settings

FEET_PER_MILE = 5280.0
CERTAIN_RATE = 1e100  # stands in for infinity, which times a length of zero is not a number


@dataclass(frozen=True)
class PerMileRates:
    """The paper's model: one mile fails with a given chance. Intensity multiplies the rate."""

    damage_rate: float
    hardened_ratio: float
    usual_intensity: float = 1.0

    def per_mile(self, intensity: np.ndarray, hardened: bool) -> np.ndarray:
        chance = self.damage_rate * self.hardened_ratio if hardened else self.damage_rate
        return intensity * (CERTAIN_RATE if chance >= 1 else -math.log1p(-chance))

    def treated(self, intensity: np.ndarray, ratio: float) -> np.ndarray:
        return replace(self, hardened_ratio=ratio).per_mile(intensity, hardened=True)


@dataclass(frozen=True)
class PoleRates:
    """A line fails when any pole does, and each pole follows a lognormal fragility curve."""

    fragility: Fragility

    @property
    def usual_intensity(self) -> float:
        return self.fragility.intensity

    def per_mile(self, intensity: np.ndarray, hardened: bool) -> np.ndarray:
        pole = self.fragility
        median, spread = (pole.median, pole.spread)
        if hardened:
            median, spread = (pole.hardened_median, pole.hardened_spread)
        with np.errstate(divide="ignore", invalid="ignore"):  # calm air, or a curve that is a step
            margin = np.nan_to_num(np.log(median / intensity) / spread, posinf=np.inf, neginf=-np.inf)
        return np.minimum(-log_ndtr(margin) * FEET_PER_MILE / pole.span_ft, CERTAIN_RATE)

    def treated(self, intensity: np.ndarray, ratio: float) -> np.ndarray:
        return ratio * self.per_mile(intensity, hardened=False)


FailureRates = PerMileRates | PoleRates


def failure_rates(hazard: Hazard, settings: Settings) -> FailureRates:
    if hazard.kind == "per_mile":
        return PerMileRates(settings.damage_rate, settings.hardened_ratio)
    return PoleRates(hazard.wind if hazard.kind == "wind" else hazard.ice)


def rate_per_mile(rates: FailureRates, intensity: np.ndarray, hardened: bool) -> np.ndarray:
    """Hardening never makes a line weaker, even where two fragility curves cross."""
    ordinary = rates.per_mile(intensity, hardened=False)
    return np.minimum(ordinary, rates.per_mile(intensity, hardened=True)) if hardened else ordinary
