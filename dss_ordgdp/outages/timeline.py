"""One storm as a sequence of events: protection trips, the operator switches, and crews finish their repairs."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Design, Operation, PickupCheck, Study
from dss_ordgdp.support.codec import fingerprint

from .feeder_model import FeederModel
from .money import Valuation
from .pickups import Pickups
from .repair_order import Backlog, Job, Schedule, schedules
from .restoration import Restoration, Service, Stage

MILES_PER_CREW = 25.0
_RESTORATIONS_KEPT = 16
_ROUNDING = 1 - 1e-14

Breaks = Mapping[str, int]  # by line


class Event(NamedTuple):
    kind: str  # trip, switch or repair
    hour: float
    hours: float  # until the next
    lines_down: tuple[str, ...]
    stage: Stage  # in which it leaves the feeder


class Outage(NamedTuple):
    load_hours: np.ndarray  # without power, by load of the network
    hours_to_restore: float
    repairs: int
    kwh: list[float]  # by each of the timeline's `burners`


def crew_count(study: Study) -> int:
    miles = sum(edge.miles for edge in study.network.edges if edge.can_fail)
    return study.settings.crews or max(1, math.ceil(round(miles / MILES_PER_CREW, 6)))


class Timelines:
    """Of any design that a model serves. They share what has been worked out."""

    def __init__(self, model: FeederModel, checks: tuple[PickupCheck, ...] = ()) -> None:
        self.model, self.checks, self.crews = model, checks, crew_count(model.study)
        self.valuation, self._pickups = Valuation(model), Pickups(model, checks)
        self._restorations: dict[tuple[bool, str], Restoration] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Timelines, (self.model, self.checks)

    def with_checks(self, checks: tuple[PickupCheck, ...]) -> "Timelines":
        changed = Timelines(self.model, checks)
        if all(check.most_kw is None for check in (*checks, *self.checks)):
            changed._pickups, changed._restorations = self._pickups, self._restorations
        return changed

    def restoration(self, design: Design, by_operator: bool = True) -> Restoration:
        key = by_operator, fingerprint(design.equipment)
        controls = self.model.operator if by_operator else self.model.protection
        kept = self._restorations.pop(key, None)
        self._restorations[key] = kept or Restoration(self._pickups, controls, design.equipment)
        if len(self._restorations) > _RESTORATIONS_KEPT:
            del self._restorations[next(iter(self._restorations))]
        return self._restorations[key]


class Timeline:
    """For one design. Each storm is the number of breaks on each line, after any hardening."""

    def __init__(self, timelines: Timelines, design: Design) -> None:
        self.model, self._crews, self._design = timelines.model, timelines.crews, design
        self._settings, edges = self.model.study.settings, self.model.problem.edge
        in_use = frozenset(line for line in design.new_lines if not edges[line].normally_open)
        automatic = Design(new_lines=in_use, backups=design.backups)  # what acts with no operator
        self._protection = timelines.restoration(automatic, by_operator=False)
        self.operator = timelines.restoration(design)
        self._frugal = timelines.restoration(automatic)
        equipment, layout = self.operator.equipment, self.model.operator.layout
        self._generators = [layout.unit_names[unit] for unit in np.flatnonzero(equipment.is_generator)]
        self._backed = np.flatnonzero(equipment.backed)
        # All that burns fuel: its name, and whether it is a backup.
        self.burners = [(name, False) for name in self._generators]
        self.burners += [(name, True) for name in layout.loads_named(equipment.backed)]

    def events(self, breaks: Breaks) -> list[Event]:
        return self._events(self._jobs(breaks))

    def _events(self, jobs: list[Job]) -> list[Event]:
        """Under the order of repairs that loses least, of those that are tried."""
        lines, start = [job.line for job in jobs], self._settings.switching_hours
        operator, (loss, finished) = self.operator, self._best_schedule(self.operator, jobs)
        # The operator is also free to leave unused all that can be.
        if self._frugal is not operator and loss > 0:
            least_loss = Backlog(self._frugal.stage_of(lines).pieces, jobs).least_waiting(self._crews, start)
            if least_loss < loss and (frugal := self._best_schedule(self._frugal, jobs))[0] < loss:
                operator, finished = self._frugal, frugal[1]
        events = []
        for hour, hours, waiting in _spells(finished, start):
            kind = "switch" if hour == start else "repair" if hour else "trip"
            down = tuple([lines[job] for job in waiting])
            control = operator if hour >= start else self._protection
            events.append(Event(kind, hour, hours, down, control.stage_of(down)))
        return events

    def _best_schedule(self, operator: Restoration, jobs: list[Job]) -> tuple[float, Schedule]:
        """With its loss. A schedule whose least loss is already too much is not worked out."""
        start, lines, courses = self._settings.switching_hours, [job.line for job in jobs], []
        known = {(tuple(range(len(jobs))), True): (first := operator.stage_of(lines))}
        for finished in schedules(jobs, self._crews, first):
            stages = []
            for hour, hours, waiting in _spells(finished, start):
                if (key := (waiting, hour >= start)) not in known:
                    control = operator if hour >= start else self._protection
                    known[key] = control.stage_of([lines[job] for job in waiting])
                stages.append((hours, known[key]))
            courses.append((sum([hours * stage.least_loss for hours, stage in stages]), finished, stages))
        best = math.inf, courses[0][1]
        for least_loss, finished, stages in sorted(courses):
            if least_loss >= best[0] * _ROUNDING:
                break
            if (loss := sum([hours * stage.service.loss for hours, stage in stages])) < best[0]:
                best = loss, finished
        return best

    def _jobs(self, breaks: Breaks) -> list[Job]:
        model, jobs = self.model, []
        for line, count in sorted(breaks.items()):
            assert model.can_fail(line), f"the layout may have lost {line}"
            if line in model.problem.network.edge or line in self._design.new_lines:
                own_hours = model.problem.edge[line].repair_hours
                jobs.append(Job(line, self._settings.repair_hours if own_hours is None else own_hours, count))
        return jobs

    def outage(self, breaks: Breaks, planned: Operation | None = None) -> Outage:
        """The operator holds to the `planned` switching for as long as nothing better is found."""
        model, hours, last_dark = self.model, np.zeros(len(self.model.loads)), 0.0
        generator_kwh, held = defaultdict[str, float](float), planned and self._held(planned)
        for event in self._events(jobs := self._jobs(breaks)):
            service = event.stage.service
            if held and event.hour >= self._settings.switching_hours and held.loss < service.loss:
                service = held
            hours += event.hours * service.dark
            for name, kw in service.output_kw.items():
                generator_kwh[name] += event.hours * kw
            if service.is_anyone_out:
                last_dark = event.hour + event.hours
        kwh = [generator_kwh[name] for name in self._generators]
        if len(self._backed):
            kwh += (hours * model.total_kw)[self._backed].tolist()
            hours[self._backed] = 0.0
        return Outage(hours.round(9), last_dark, sum([job.breaks for job in jobs]), kwh)

    def _held(self, planned: Operation) -> Service:
        off = planned.shed | planned.on_backup
        dark = np.array([load.name in off for load in self.model.loads], bool)
        return self.operator.service_with(dark, {name: sum(kw) for name, kw in planned.dispatch_kw.items()})


@lru_cache(maxsize=4096)
def _spells(finished: Schedule, switching_hours: float) -> list[tuple[float, float, tuple[int, ...]]]:
    """From each event to the next: the hour, how long that lasts, and the jobs that are not finished."""
    hours = sorted({0.0, min(switching_hours, max(finished, default=0.0)), *finished})
    return [
        (hour, end - hour, tuple([job for job, done in enumerate(finished) if done > hour]))
        for hour, end in pairwise(hours)
    ]
