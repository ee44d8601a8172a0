"""One design's outages in many storms, spread over the workers and summed up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Design, FuelNeed, Outages, Study
from dss_ordgdp.grid.worth import Spread
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.workers import Executor
from dss_ordgdp.workers.spreading import spread

from .feeder_tree import FeederTree
from .money import Valuation
from .timeline import Timeline

LONG_OUTAGE_HOURS = (24, 48, 96)
_CURVE_STEP_HOURS = 0.5
_CURVE_POINTS = 200

Breaks = Mapping[str, int]  # by line


class Tally(NamedTuple):
    """Of one storm."""

    customer_hours: float
    unserved_kwh: float
    hours_to_restore: float
    repairs: int
    losses: tuple[float, ...]  # by source
    extrapolated: float
    critical_hours: np.ndarray
    steps_out: np.ndarray  # the distinct lengths of outages, in steps of the curve
    customers_out: np.ndarray  # for each of those
    kwh: dict[tuple[str, bool], float]  # by generator, and whether it is a backup


@dataclass(frozen=True)
class Subject:
    """A design on its feeder. Each worker builds its own timeline."""

    tree: FeederTree
    study: Study
    design: Design

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.tree, self.study, self.design)

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.tree, self.study)

    def __getstate__(self) -> dict[str, object]:
        return {"tree": self.tree, "study": self.study, "design": self.design}

    def tallies(self, storms: Sequence[Breaks], executor: Executor, progress: Progress) -> list[Tally]:
        return spread(_tally, self, storms.__getitem__, len(storms), executor, progress)


def _tally(subject: Subject, breaks: Breaks) -> Tally:
    tree, outage = subject.tree, subject.timeline.outage(breaks)
    hours = outage.load_hours
    steps, step_of_load = np.unique(np.ceil(hours / _CURVE_STEP_HOURS).astype(int), return_inverse=True)
    return Tally(
        float((hours * tree.customers).sum()),
        float((hours * tree.total_kw).sum()),
        outage.hours_to_restore,
        outage.repairs,
        subject.valuation.losses(outage),
        subject.valuation.extrapolated(outage),
        hours[tree.critical],
        steps,
        np.bincount(step_of_load, tree.customers),
        {(name, False): kwh for name, kwh in outage.generator_kwh.items()}
        | {(name, True): kwh for name, kwh in outage.backup_kwh.items()},
    )


def summed_up(subject: Subject, tallies: Sequence[Tally]) -> Outages:
    steps = np.concatenate([tally.steps_out for tally in tallies])
    ending = np.bincount(steps, np.concatenate([tally.customers_out for tally in tallies])) / len(tallies)
    out_longer = np.append(ending[::-1].cumsum()[::-1][1:], 0.0).tolist()
    last = len(out_longer) - 1
    shown = sorted({*range(min(last, 8)), *range(0, last, 1 + last // _CURVE_POINTS), last})
    critical = [load.name for load in subject.tree.loads if load.critical]
    critical_hours = np.array([tally.critical_hours for tally in tallies]).T
    units = [(unit.name, False) for unit in subject.timeline.equipment.generators]
    units += [(load, True) for load in sorted(subject.design.backups)]
    kwh = {unit: np.array([tally.kwh.get(unit, 0.0) for tally in tallies]) for unit in units}
    gallons_per_kwh = subject.study.economics.fuel_gallons_per_kwh
    return Outages(
        _spread([tally.customer_hours for tally in tallies]),
        _spread([tally.unserved_kwh for tally in tallies]),
        _spread([tally.hours_to_restore for tally in tallies]),
        float(np.mean([tally.repairs for tally in tallies])),
        {hours: out_longer[min(last, round(hours / _CURVE_STEP_HOURS))] for hours in LONG_OUTAGE_HOURS},
        dict(sorted(zip(critical, map(_spread, critical_hours), strict=True))),
        tuple(FuelNeed(*unit, _spread(own), _spread(own * gallons_per_kwh)) for unit, own in kwh.items()),
        tuple((step * _CURVE_STEP_HOURS, out_longer[step]) for step in shown),
    )


def _spread(values: Sequence[float] | np.ndarray) -> Spread:
    levels = np.percentile(values, [50, 95, 100]).tolist()
    return {"mean": float(np.mean(values))} | dict(zip(("p50", "p95", "max"), levels, strict=True))
