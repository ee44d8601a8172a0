"""One design's outages in many storms, spread over the workers and summed up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Design, FuelNeed, Operation, Outages
from dss_ordgdp.grid.arrays import Floats
from dss_ordgdp.grid.worth import Spread
from dss_ordgdp.support.progress import SILENT, Progress
from dss_ordgdp.workers import Executor
from dss_ordgdp.workers.spreading import spread

from .timeline import Breaks, Timeline, Timelines

LONG_OUTAGE_HOURS = (24, 48, 96)
_CURVE_STEP_HOURS = 0.5
_CURVE_POINTS = 200
_LOADS_A_BATCH, _MOST_STORMS_A_BATCH = 25_000, 25


class Tally(NamedTuple):
    """Each has a row for each storm, but for the last two."""

    customer_hours: Floats
    unserved_kwh: Floats
    hours_to_restore: Floats
    repairs: Floats
    losses: Floats  # by source
    extrapolated: Floats
    critical_hours: Floats  # by critical load
    kwh: Floats  # by generator, and then by backup
    steps_out: Floats  # lengths of outages, in steps of the curve
    customers_out: Floats  # for each of those


@dataclass(frozen=True)
class Subject:
    """A design on its feeder. Each worker builds its own timeline."""

    timelines: Timelines
    design: Design

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.timelines, self.design)

    def __getstate__(self) -> dict[str, object]:
        return {"timelines": self.timelines, "design": self.design}

    def tally(
        self,
        storms: Sequence[Breaks],
        executor: Executor,
        progress: Progress = SILENT,
        planned: Sequence[Operation | None] = (),
    ) -> Tally:
        """`planned` is the plan's own switching in each storm, where it has any."""
        cases = list(zip(storms, planned or [None] * len(storms), strict=True))
        size = min(_MOST_STORMS_A_BATCH, 1 + _LOADS_A_BATCH // (1 + len(self.timelines.model.loads)))
        batches = [cases[at : at + size] for at in range(0, len(cases) or 1, size)]
        found = spread(_tally, self, batches.__getitem__, len(batches), executor, progress)
        return Tally(*map(np.concatenate, zip(*found, strict=True)))


def _tally(subject: Subject, cases: list[tuple[Breaks, Operation | None]]) -> Tally:
    model, timeline = subject.timelines.model, subject.timeline
    outages = [timeline.outage(*case) for case in cases]
    hours = np.reshape([outage.load_hours for outage in outages], (len(cases), len(model.loads)))
    kwh = np.reshape([outage.kwh for outage in outages], (len(cases), len(timeline.burners)))
    repairs = np.array([outage.repairs for outage in outages], float)
    steps = np.ceil(hours / _CURVE_STEP_HOURS).astype(int).ravel()
    customers_out = np.bincount(steps, np.tile(model.customers, len(cases)), minlength=1)
    return Tally(
        (hours * model.customers).sum(axis=1),
        (hours * model.total_kw).sum(axis=1),
        np.array([outage.hours_to_restore for outage in outages]),
        repairs,
        subject.timelines.valuation.losses(hours, repairs, kwh),
        subject.timelines.valuation.extrapolated(hours),
        hours[:, model.critical],
        kwh,
        np.arange(len(customers_out), dtype=float),
        customers_out.astype(float),
    )


def summed_up(subject: Subject, tally: Tally) -> Outages:
    model = subject.timelines.model
    ending = np.bincount(tally.steps_out.astype(int), tally.customers_out) / len(tally.repairs)
    out_longer = np.append(ending[::-1].cumsum()[::-1][1:], 0.0).tolist()
    last = len(out_longer) - 1
    shown = sorted({*range(min(last, 8)), *range(0, last, 1 + last // _CURVE_POINTS), last})
    critical = model.operator.layout.loads_named(model.critical)
    gallons_per_kwh = model.study.economics.fuel_gallons_per_kwh
    return Outages(
        _spread(tally.customer_hours),
        _spread(tally.unserved_kwh),
        _spread(tally.hours_to_restore),
        float(tally.repairs.mean()),
        {hours: out_longer[min(last, round(hours / _CURVE_STEP_HOURS))] for hours in LONG_OUTAGE_HOURS},
        dict(sorted(zip(critical, map(_spread, tally.critical_hours.T), strict=True))),
        tuple(
            FuelNeed(*unit, _spread(kwh), _spread(kwh * gallons_per_kwh))
            for unit, kwh in zip(subject.timeline.burners, tally.kwh.T, strict=True)
        ),
        tuple((step * _CURVE_STEP_HOURS, out_longer[step]) for step in shown),
    )


def _spread(values: Floats) -> Spread:
    levels = np.percentile(values, [50, 95, 100]).tolist()
    return {"mean": float(np.mean(values))} | dict(zip(("p50", "p95", "max"), levels, strict=True))
