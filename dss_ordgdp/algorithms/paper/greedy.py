"""The paper's Algorithm 2: design for each scenario alone, buy it all, and add the switches that this needs."""

from collections.abc import Sequence

import numpy as np

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.algorithms.screening import cheapest_additions
from dss_ordgdp.formulation.contraction import Detail
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.layout import Choice, Damage
from dss_ordgdp.formulation.master import Master
from dss_ordgdp.formulation.solver import Meter, OutOfTimeError
from dss_ordgdp.operation.pricing import Pricer
from dss_ordgdp.workers.spreading import spread

from .decomposition import SUB_SOLVE_NODES, decompose, with_any_switches


def greedy(run: Run) -> None:
    run.latest = union = Designer(run).union(run.damages)
    decompose(run, run.master(), lambda master: repair(run, master, union))


def repair(run: Run, master: Master, union: Choice) -> Point | None:
    """Line 4: the cheapest switches that make `union` radial. If none do, the cheapest additions of any kind.

    A line that one scenario needs can block a tie in another, so as a last resort `union` is given up.
    """
    for floor, ceiling in ((union, with_any_switches(run, union)), (union, None), (None, None)):
        answer = master.solve(run.limits(run.gap, nodes=SUB_SOLVE_NODES), floor, ceiling)
        if answer.status == "stopped" and not answer.points:
            answer = master.solve(run.limits(1.0), floor, ceiling)
        if answer.points:
            return answer.points[0]
        if answer.status == "stopped":
            raise OutOfTimeError
    return None


class Designer:
    """Lines 1 to 3, remembering each scenario's own design."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.designs: dict[str, Choice] = {}

    def union(self, damages: Sequence[Damage]) -> Choice:
        """Under a chance constraint, the scenarios whose own designs cost the most are left out."""
        run = self.run
        new = [damage for damage in damages if damage.id not in self.designs]
        tasks = [(damage, run.floor, run.gap, run.meter.for_task()) for damage in new]
        found = spread(_design_alone, run.pricer, tasks.__getitem__, len(new), run.search.executor)
        for damage, (design, spent) in zip(new, found, strict=True):
            self.designs[damage.id] = design
            run.meter.add(spent)
        designs = sorted((self.designs[damage.id] for damage in damages), key=run.layout.cost, reverse=True)
        designs = [run.floor, *designs[run.excusable :]]
        return Choice(
            np.any([d.bought for d in designs], axis=0), np.max([d.size_kw for d in designs], axis=0)
        )


def _design_alone(pricer: Pricer, task: tuple[Damage, Choice, float, Meter]) -> tuple[Choice, Meter]:
    damage, floor, gap, meter = task
    if (price := pricer.quick(floor, damage)) and price.state:
        return floor, meter
    return cheapest_additions(pricer, damage, floor, Detail(), gap, meter) or floor, meter
