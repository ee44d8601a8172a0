"""A plan's upgrades as ranked projects, each judged by the timeline with all that is built before it."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import Design, Problem, Project, Upgrade
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.workers import InProcess

from .ranking import RIVAL_ORDERS, ranked_projects
from .rare_losses import RareLosses
from .tally import Subject
from .timeline import Breaks

# Work is counted in breaks simulated, never in seconds, so that every machine gives the same order.
_WORK = (60_000, 10, 120_000)  # the least, the more for each bus, and the most
_DESIGNS_PER_GROUP = 7
_GROUP_COUNTS = (48, 32, 24, 16, 12, 8, 6)
_ENOUGH_STORMS, _FEWEST_STORMS = 40, 8


class Totals(NamedTuple):
    """Means over storms."""

    loss: float
    customer_hours: float


class BuildOrder(NamedTuple):
    projects: tuple[Project, ...]
    storms: int  # that the ranking used
    groups: int | None  # of neighbouring upgrades, where there were too many to rank one by one


class PartlyBuilt:
    """The timeline of any subset of some groups of upgrades. A storm is run again only if the change bears on it."""

    def __init__(
        self, plan: Subject, groups: Sequence[Design], before: Sequence[Breaks], after: Sequence[Breaks]
    ) -> None:
        """`before` and `after` are the same storms, with nothing hardened and with all of it."""
        self._groups, self._before, self._after = groups, before, after
        self._group_of = {line: at for at, group in enumerate(groups) for line in group.hardened}
        self._equipping = frozenset(at for at, g in enumerate(groups) if g.equipment != Design())
        self.bearing = [
            self._equipping.union(self._group_of[line] for line in storm if line in self._group_of)
            for storm in before
        ]
        self._subject = lru_cache(maxsize=16)(lambda built: Subject(plan.timelines, self._design(built)))
        self._known: dict[tuple[int, frozenset[int]], Totals] = {}

    def totals(self, built: frozenset[int], storms: int, rare: RareLosses) -> Totals:
        keys, subject = (
            [(storm, built & self.bearing[storm]) for storm in range(storms)],
            self._subject(built & self._equipping),
        )
        if new := [key for key in keys if key not in self._known]:
            tally = subject.tally([self._breaks(*key) for key in new], InProcess())
            found = map(Totals, tally.losses.sum(axis=1).tolist(), tally.customer_hours.tolist())
            self._known |= zip(new, found, strict=True)
        loss, customer_hours = map(math.fsum, zip(*map(self._known.__getitem__, keys), strict=True))
        if rare.lines:
            missed = rare.missed(self._design(built), [self._breaks(*key) for key in keys])
            loss += float((missed @ rare.each(subject)).sum())
        return Totals(loss / storms, customer_hours / storms)

    def _design(self, built: frozenset[int]) -> Design:
        return Design().plus(*(self._groups[at] for at in sorted(built)))

    def _breaks(self, storm: int, built: frozenset[int]) -> Breaks:
        breaks = {
            line: self._after[storm].get(line, 0) if self._group_of.get(line) in built else count
            for line, count in self._before[storm].items()
        }
        return {line: count for line, count in breaks.items() if count}


def build_order(
    plan: Subject,
    before: Sequence[Breaks],
    after: Sequence[Breaks],
    rare: RareLosses,
    today: Totals,
    finished: Totals,
    progress: Progress,
) -> BuildOrder:
    """`today` and `finished` are over all the storms. A curve from fewer is stretched to run between the two."""
    bundles = _along_the_feeder(plan)
    if not bundles:
        return BuildOrder((), len(before), None)
    groups, partly, storms = _affordable(plan, bundles, before, after)
    totals = cache(lambda built: partly.totals(built, storms, rare))
    start, end = totals(frozenset()), totals(frozenset(range(len(groups))))
    costs = [sum(upgrade.cost for upgrade in group) for group in groups]
    ranked = ranked_projects(
        costs, lambda built: start.loss - totals(built).loss, lambda done: progress.count(done, RIVAL_ORDERS)
    )
    study = plan.timelines.model.study
    budget, whole_cost = study.economics.yearly_budget, plan.design.cost(study.options)
    projects, built = [], frozenset[int]()
    for members in ranked:
        built |= set(members)
        is_last = len(built) == len(groups)
        cost = whole_cost if is_last else sum(costs[at] for at in sorted(built))
        stretched = map(_stretched, totals(built), start, end, today, finished)
        loss, customer_hours = finished if is_last else stretched
        labels = tuple(dict.fromkeys(upgrade.label for at in members for upgrade in groups[at]))
        year = max(1, math.ceil(cost / budget - 1e-9)) if budget else None
        projects.append(Project(labels, cost, customer_hours, today.loss - loss, year))
    return BuildOrder(tuple(projects), storms, len(groups) if len(groups) < len(bundles) else None)


def _along_the_feeder(plan: Subject) -> list[list[Upgrade]]:
    study = plan.timelines.model.study
    problem, tree = Problem(study.network, study.options, ()), SupplyTree(study.network)
    position = {
        bus: at for at, bus in enumerate(dict.fromkeys((*tree.roots, *tree.upstream, *study.network.bus)))
    }

    def place(upgrade: Upgrade) -> int:
        if bus := upgrade.kind.bus(upgrade, problem.network):
            return position[bus]
        return min(max(position[end] for end in problem.edge[k].ends) for k in upgrade.kind.lines(upgrade))

    return sorted(plan.design.bundles(problem.options).values(), key=lambda bundle: place(bundle[0]))


def _stretched(value: float, start: float, end: float, true_start: float, true_end: float) -> float:
    if math.isclose(start, end):
        return true_start + value - start
    return true_start + (value - start) * (true_end - true_start) / (end - start)


def _affordable(
    plan: Subject, bundles: list[list[Upgrade]], before: Sequence[Breaks], after: Sequence[Breaks]
) -> tuple[list[list[Upgrade]], PartlyBuilt, int]:
    """As many groups as still leave enough storms to rank them by, and that number of storms."""
    least, per_bus, most = _WORK
    work = min(most, least + per_bus * len(plan.timelines.model.study.network.buses))
    for count in sorted({min(count, len(bundles)) for count in _GROUP_COUNTS}, reverse=True):
        shares = np.array_split(range(len(bundles)), count)
        groups = [[upgrade for at in own for upgrade in bundles[at]] for own in shares]
        partly = PartlyBuilt(
            plan, [Design().plus(*(u.part for u in group)) for group in groups], before, after
        )
        spent = np.cumsum(
            [
                min(2.0 ** len(bearing), 1 + _DESIGNS_PER_GROUP * len(bearing)) * (3 + len(storm))
                for storm, bearing in zip(before, partly.bearing, strict=True)
            ]
        )
        storms = int(spent.searchsorted(work, side="right"))
        if storms >= min(len(before), _ENOUGH_STORMS):
            break
    return groups, partly, min(len(before), max(storms, _FEWEST_STORMS))
