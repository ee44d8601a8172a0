"""What an outage costs, and what avoiding it is worth over the years."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from dss_ordgdp.grid import Benefit, Study
from dss_ordgdp.grid.arrays import Floats
from dss_ordgdp.grid.customers import cost_curve
from dss_ordgdp.settings import Economics

from .feeder_model import FeederModel

SOURCES = ("customers", "critical_loads", "repairs", "fuel")


class _Curve(NamedTuple):
    loads: np.ndarray
    customers: np.ndarray
    hours: np.ndarray
    costs: np.ndarray


class Valuation:
    def __init__(self, model: FeederModel) -> None:
        self._economics, self._critical = model.study.economics, model.critical
        self._own_cost_per_hour = np.array([load.outage_cost_per_hour or 0.0 for load in model.loads])
        classes = [load.customer_class if load.outage_cost_per_hour is None else "" for load in model.loads]
        self._curves = []
        for name in sorted(set(classes) - {""}):
            loads, curve = (
                np.flatnonzero(np.array(classes) == name),
                cost_curve(model.study.interruption_costs, name),
            )
            self._curves.append(_Curve(loads, model.customers[loads], *map(np.array, curve)))

    def costs(self, hours: Floats) -> Floats:
        """Of interruptions, by storm and load, as `hours` is."""
        costs = hours * self._own_cost_per_hour
        for curve in self._curves:
            own = hours[:, curve.loads]
            costs[:, curve.loads] = np.interp(own, curve.hours, curve.costs) * curve.customers * (own > 0)
        return costs

    def losses(self, hours: Floats, repairs: Floats, kwh: Floats) -> Floats:
        """By storm and source, in the order of `SOURCES`. `kwh` is by storm and unit."""
        economics, costs = self._economics, self.costs(hours)
        return np.column_stack(
            [
                costs[:, ~self._critical].sum(axis=1),
                costs[:, self._critical].sum(axis=1),
                repairs * economics.repair_cost,
                kwh.sum(axis=1) * economics.fuel_gallons_per_kwh * economics.fuel_price,
            ]
        )

    def extrapolated(self, hours: Floats) -> Floats:
        """By storm, the part of the losses that accrues after the longest outage whose cost is known."""
        late = np.zeros(len(hours))
        for loads, customers, known, costs in self._curves:
            slope = (costs[-1] - costs[-2]) / (known[-1] - known[-2])
            late += slope * (np.maximum(hours[:, loads] - known[-2], 0.0) * customers).sum(axis=1)
        return late


def annuity_years(economics: Economics) -> float:
    """The present value of 1 at the end of each year of the life."""
    rate, years = economics.discount_rate, economics.life_years
    return (1 - (1 + rate) ** -years) / rate if rate else float(years)


def present_cost(cost: float, economics: Economics) -> float:
    return cost * (1 + economics.upkeep * annuity_years(economics))


def cost_ratio(
    per_storm: float, storms_a_year: float | None, cost: float, economics: Economics
) -> float | None:
    if storms_a_year is None or not cost:
        return None
    return per_storm * storms_a_year * annuity_years(economics) / present_cost(cost, economics)


def break_even(per_storm: float, cost: float, economics: Economics) -> float | None:
    """In storms a year."""
    return present_cost(cost, economics) / (per_storm * annuity_years(economics)) if per_storm > 0 else None


def benefit_of(avoided: np.ndarray, extrapolated: float, cost: float, study: Study) -> Benefit:
    """`avoided` has a row for each storm and a column for each source."""
    economics, frequency = study.economics, study.settings.storms_a_year
    by_storm, count = avoided.sum(axis=1), len(avoided)
    per_storm, interval, ratio_interval = float(by_storm.mean()), None, None
    if count > 1:
        reach = float(stdtrit(count - 1, 0.975) * by_storm.std(ddof=1)) / math.sqrt(count)
        interval = (per_storm - reach, per_storm + reach)
        low, high = (cost_ratio(end, frequency, cost, economics) for end in interval)
        ratio_interval = None if low is None or high is None else (low, high)
    return Benefit(
        per_storm,
        interval,
        dict(zip(SOURCES, avoided.mean(axis=0).tolist(), strict=True)),
        extrapolated,
        present_cost(cost, economics),
        break_even(per_storm, cost, economics),
        None if frequency is None else per_storm * frequency,
        None if frequency is None else per_storm * frequency * annuity_years(economics),
        cost_ratio(per_storm, frequency, cost, economics),
        ratio_interval,
    )
