"""The AC check of a sample of the timeline's backfeeds and islands: those that keep most customers on."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from dss_ordgdp.ac.check import case_of
from dss_ordgdp.ac.remedies import Outcome, Repair, repair
from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.grid import Design, PickupCheck, Scenario
from dss_ordgdp.workers import TaskFailed

from .equipment import Equipment
from .pickups import Pickup
from .timeline import Breaks, Timeline, Timelines

# For each design in each round. What fails is tried again in the next, with less load.
_NEW_CASES = (8, 2, 2, 0)
_LESS_LOAD = 0.5

Key = tuple[tuple[str, ...], tuple[str, ...]]  # supplies and loads


@dataclass
class _Case:
    design: Design
    lines_down: tuple[str, ...]  # on its own branches, so that it is not blamed for trouble elsewhere
    pickup: Pickup
    credit: float = 0.0  # weight × hours, in all the storms


def checked_in_ac(
    timelines: Timelines, storms: Sequence[tuple[Design, Sequence[Breaks]]], tasks: Tasks
) -> Timelines:
    """With the limits that AC power flow sets. `storms` are each design's fresh ones. `tasks` may shed any load."""
    checks: dict[Key, PickupCheck] = {}
    failed: set[Key] = set()
    for count in _NEW_CASES:
        cases: dict[Key, _Case] = {}
        for design, fresh in storms:
            found = _cases(timelines, design, fresh)
            cases |= {key: found[key] for key in found if key in failed}
            cases |= {key: found[key] for key in _most_telling(found, checks)[:count]}
        for key, (check, passed) in zip(cases, _verdicts(timelines, cases, tasks), strict=True):
            checks[key], failed = check, failed - {key} if passed else failed | {key}
        if all(checks[key].most_kw is None for key in cases):
            break
        timelines = timelines.with_checks(tuple(checks.values()))
    final = tuple(replace(check, most_kw=0.0) if key in failed else check for key, check in checks.items())
    return timelines.with_checks(final)


def _cases(timelines: Timelines, design: Design, fresh: Sequence[Breaks]) -> dict[Key, _Case]:
    """Each of the planner's own storms counts for as much as all the fresh ones."""
    timeline, loads, cases = Timeline(timelines, design), timelines.model.loads, dict[Key, _Case]()
    own = (dict.fromkeys(storm.lines_out(design), 1) for storm in timelines.model.study.own_scenarios)
    for breaks, times in (*zip(own, repeat(len(fresh))), *zip(fresh, repeat(1))):
        for event in timeline.events(breaks):
            restoration = event.stage.restoration
            for pickup in (p for p in event.stage.service.pickups if p.supplies and len(p.picked)):
                key = pickup.supplies, tuple(loads[load].name for load in pickup.offered.tolist())
                if key not in cases:
                    near = _on_its_branches(pickup, event.lines_down, restoration.equipment)
                    cases[key] = _Case(restoration.design, near, pickup)
                cases[key].credit += times * event.hours * restoration.equipment.weight[pickup.picked].sum()
    return cases


def _on_its_branches(pickup: Pickup, lines: Sequence[str], equipment: Equipment) -> tuple[str, ...]:
    layout, branch = equipment.layout, equipment.usual.branch
    near = np.isin(equipment.usual.edge_branch, branch[layout.ends[pickup.edges]])
    return tuple(line for line in lines if line in layout.edge_index and near[layout.edge_index[line]])


def _most_telling(cases: dict[Key, _Case], checked: dict[Key, PickupCheck]) -> list[Key]:
    """By credit, which counts for less each time that the same supplies come up."""
    times, merit = defaultdict[tuple[str, ...], int](int), {}
    for supplies, _ in checked:
        times[supplies] += 1
    for key in sorted((key for key in cases if key not in checked), key=lambda key: -cases[key].credit):
        times[key[0]] += 1
        merit[key] = (times[key[0]] == 1, cases[key].credit / times[key[0]])
    return sorted(merit, key=merit.__getitem__, reverse=True)


def _verdicts(timelines: Timelines, cases: dict[Key, _Case], tasks: Tasks) -> list[tuple[PickupCheck, bool]]:
    """Each with whether it passed. One that did not has the load with which to try again."""
    jobs, loads = [], timelines.model.loads
    for case in cases.values():
        operation = timelines.restoration(case.design).operation(case.lines_down)
        state = case_of(case.design, Scenario("", case.lines_down, case.lines_down), operation)
        jobs.append(Repair(state, case.design.usable_kw(tasks.context.study.options), may_buy=False))
    verdicts = []
    for (key, case), job, outcome in zip(cases.items(), jobs, tasks.run(repair, Outcome, jobs), strict=True):
        picked_kw = {loads[at].name: loads[at].total_kw for at in case.pickup.picked.tolist()}
        if isinstance(outcome, TaskFailed) or not outcome.passed:
            verdicts.append((PickupCheck(*key, _LESS_LOAD * sum(picked_kw.values())), False))
            continue
        before, after = job.case.operation, outcome.operation
        shed = (after.shed | after.on_backup) - before.shed - before.on_backup
        most_kw = sum(picked_kw.values()) - sum(load.total_kw for load in loads if load.name in shed)
        if not shed <= picked_kw.keys():  # the lender's own customers made room
            verdicts.append((PickupCheck(*key, max(0.0, most_kw)), False))
        elif shed or len(picked_kw) < len(key[1]):
            verdicts.append((PickupCheck(*key, most_kw, tuple(n for n in picked_kw if n not in shed)), True))
        else:
            verdicts.append((PickupCheck(*key), True))
    return verdicts
