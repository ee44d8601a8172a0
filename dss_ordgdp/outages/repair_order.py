"""Orders in which to repair a storm's downed lines, and when crews that follow one finish each.

One crew's best order on a radial feeder is Horn's rule for a tree of jobs (SIAM J. Appl. Math. 23, 1972).
Several crews take their breaks from that order, as in Tan et al. (arXiv 1702.08382).
"""

import heapq
import operator
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from .pieces import Pieces
from .restoration import Stage

FEW_JOBS = 4  # every order of them is tried
_MOST_JOBS_FOR_RIVAL_ORDERS = 100
_INSTANT_HOURS = 1e-12

Schedule = tuple[float, ...]  # by job, when it is finished
Work = tuple[tuple[float, int], ...]  # by job, the hours for a break and the number of breaks


class Job(NamedTuple):
    line: str
    hours: float  # for each break
    breaks: int


def schedules(jobs: Sequence[Job], crews: int, stage: Stage) -> Collection[Schedule]:
    """Those worth trying. `stage` has all the jobs' faults."""
    work = tuple([job[1:] for job in jobs])
    if sum([job.breaks for job in jobs]) <= crews:
        return [tuple([job.hours for job in jobs])]
    if len(jobs) <= FEW_JOBS:
        return _every_schedule(work, crews)
    orders = _likely_orders(Backlog(stage.pieces, jobs), stage, len(jobs) <= _MOST_JOBS_FOR_RIVAL_ORDERS)
    complete = (dict.fromkeys([*order, *range(len(jobs))]) for order in orders)
    return dict.fromkeys(_schedule(work, crews, order) for order in complete)


def _likely_orders(backlog: "Backlog", stage: Stage, with_rivals: bool) -> list[list[int]]:
    pieces, equipment = stage.pieces, stage.pieces.equipment
    orders = [backlog.by_usual_supply(dark := pieces.weight)]
    if (pieces.crossings or pieces.powered) and stage.service.pickups:  # what switching brings back can wait
        dark = pieces.own_sums(equipment.sums_beyond(equipment.weight * stage.service.dark))
        orders.append(backlog.by_usual_supply(dark))
    rest = orders[-1]
    if pieces.crossings:
        orders.append(backlog.by_nearest_supply(dark, ()) + rest)
    if not with_rivals:
        return orders[-1:]
    return [*orders, backlog.by_nearest_supply(dark, pieces.powered) + rest] if pieces.powered else orders


def _schedule(work: Work, crews: int, order: Iterable[int]) -> Schedule:
    """A crew that comes free takes the next break."""
    free_at, finished = [0.0] * crews, [0.0] * len(work)
    for job in order:
        hours, breaks = work[job]
        for _ in range(breaks):
            finished[job] = free_at[0] + hours
            heapq.heapreplace(free_at, finished[job])
    return tuple(finished)


@lru_cache(maxsize=4096)
def _every_schedule(work: Work, crews: int) -> Collection[Schedule]:
    """But for those in which no job is finished sooner than in some other."""
    kept: list[Schedule] = []
    for schedule in sorted({_schedule(work, crews, order) for order in permutations(range(len(work)))}):
        if not any(all(map(operator.le, other, schedule)) for other in kept):
            kept.append(schedule)
    return kept


class Backlog:
    """The jobs, by the pieces that wait for them. An order may name a job twice, and leaves out the harmless ones."""

    def __init__(self, pieces: Pieces, jobs: Sequence[Job]) -> None:
        self._pieces, self._jobs, self._hours = pieces, jobs, [job.hours * job.breaks for job in jobs]
        # By piece, the jobs that part it from its parent, and those of them that keep it dead.
        self._parting: list[list[int]] = [[] for _ in pieces.tops]
        self._killing: list[list[int]] = [[] for _ in pieces.tops]
        self._on_chord: dict[int, list[int]] = defaultdict(list)
        piece_at = {top: piece for piece, top in enumerate(pieces.tops)}
        for at in sorted(range(len(jobs)), key=lambda at: -jobs[at].hours):
            fault = pieces.equipment.fault_of(jobs[at].line)
            self._on_chord[fault.chord].append(at)
            for top in fault.tops:
                self._parting[piece_at[top]].append(at)
                if fault.is_dead:
                    self._killing[piece_at[top]].append(at)

    def least_waiting(self, crews: int, start: float) -> float:
        """Weight × hours from `start` on, which no order beats: no piece is back before its own jobs can be done."""
        pieces = self._pieces
        has_ports = pieces.crossings or pieces.powered
        work_hours, longest_hours = [0.0], [0.0]
        for piece, above in enumerate(pieces.parent[1:], 1):
            own = self._killing[piece] if has_ports else self._parting[piece]
            above = 0 if has_ports else above
            new = [self._jobs[job] for job in own if job not in self._parting[above]]
            work_hours.append(work_hours[above] + sum([job.hours * job.breaks for job in new]))
            longest_hours.append(max([longest_hours[above], *(job.hours for job in new)]))
        waits = zip(pieces.weight, work_hours, longest_hours, strict=True)
        return sum([weight * (max(work / crews, longest, start) - start) for weight, work, longest in waits])

    def by_usual_supply(self, weight: Sequence[float]) -> list[int]:
        return self._by_horn(self._pieces.parent, self._parting, weight)

    def by_nearest_supply(self, weight: Sequence[float], powered: Iterable[int]) -> list[int]:
        """For joining each piece to whichever supply takes least work to reach, by Dijkstra's method."""
        pieces, killing = self._pieces, self._killing
        steps: list[list[tuple[int, list[int]]]] = [[] for _ in pieces.tops]  # to another piece, by some jobs
        for piece, above in enumerate(pieces.parent):
            if piece and pieces.tops[piece] not in pieces.equipment.unfed_tops:
                steps[above].append((piece, self._parting[piece]))
                between = [job for job in self._parting[piece] if job not in killing[piece]]
                steps[piece].append((above, between + killing[above]))
        for chord, one, other in pieces.crossings:
            steps[one].append((other, self._on_chord[chord.edge] + killing[other]))
            steps[other].append((one, self._on_chord[chord.edge] + killing[one]))
        steps[0] += [(piece, killing[piece]) for piece in powered]
        parent, needs = [-1] * len(steps), [list[int]() for _ in steps]
        waiting: list[tuple[float, float, int, int, list[int]]] = [(0.0, 0.0, 0, 0, [])]
        while waiting:
            so_far, _, piece, origin, jobs = heapq.heappop(waiting)
            if parent[piece] < 0:
                parent[piece], needs[piece] = origin, jobs
                for other, jobs in steps[piece]:
                    if parent[other] < 0:
                        hours = sum([self._hours[job] for job in jobs])
                        heapq.heappush(waiting, (so_far + hours, hours, other, piece, jobs))
        return self._by_horn([max(0, origin) for origin in parent], needs, weight)

    def _by_horn(
        self, parent: Sequence[int], needs: Sequence[list[int]], weight: Sequence[float]
    ) -> list[int]:
        hours = [sum([self._hours[job] for job in jobs]) for jobs in needs]
        return [job for piece in horn_order(parent, hours, weight) for job in needs[piece]]


def horn_order(parent: Sequence[int], hours: Sequence[float], weight: Sequence[float]) -> list[int]:
    """The order of least weighted waiting, where job 0 is done and each other pays only after its parent."""
    hours, weight = [max(h, _INSTANT_HOURS) for h in hours], list(weight)
    group, last, following = list(range(len(parent))), list(range(len(parent))), [0] * len(parent)
    waiting = [(-weight[job] / hours[job], job, job) for job in range(1, len(parent))]
    heapq.heapify(waiting)
    while waiting:
        _, job, end = heapq.heappop(waiting)
        if end != last[job]:
            continue
        head = parent[job]
        while group[head] != head:
            group[head] = head = group[group[head]]
        group[job], following[last[head]], last[head] = head, job, end
        if head:
            hours[head] += hours[job]
            weight[head] += weight[job]
            heapq.heappush(waiting, (-weight[head] / hours[head], head, end))
    order, job = [], 0
    while job := following[job]:
        order.append(job)
    return order
