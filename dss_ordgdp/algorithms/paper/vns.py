"""Variable neighbourhood search: the paper's Algorithm 3, started from the greedy design."""

import random
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.layout import Choice
from dss_ordgdp.formulation.master import Master
from dss_ordgdp.formulation.solver import OutOfTimeError
from dss_ordgdp.grid.arrays import Floats

from .decomposition import SUB_SOLVE_NODES, decompose
from .extensive import extensive_form
from .greedy import greedy

MAX_RESTARTS = 10
MAX_ITERATIONS = 4
STEP_DIVISOR = 2  # the paper's d
_IMPROVEMENT = 1e-6


def vns(run: Run) -> None:
    greedy(run)
    if run.best is None or run.finished:
        return

    def search(master: Master) -> Point:
        assert run.best
        start = Point(run.best.choice.bought.astype(float), run.best.choice.size_kw, {})
        return improve(run, master, start, lambda point: run.offer(master.rounded(point)))

    decompose(run, extensive_form(run), search)


def improve(
    run: Run,
    master: Master,
    best: Point,
    on_improvement: Callable[[Point], object] | None = None,
    most_restarts: int = MAX_RESTARTS,
) -> Point:
    """Fixes the first-stage variables that agree most with the LP relaxation, and solves for the others."""
    relaxation = master.solve(run.limits(0, relaxed=True))
    if not relaxation.points:
        raise OutOfTimeError
    stage = _FirstStage(run, master)
    relaxed, shuffler = stage.values(relaxation.points[0]), random.Random(run.search.seed)
    restarts, restart = 0, False
    while restarts < most_restarts or not restart:
        distance = np.abs(stage.values(best) - relaxed)
        order = np.argsort(distance, kind="stable").tolist()
        step = np.count_nonzero(distance > 1e-9) / STEP_DIVISOR
        if restart:
            restarts, step = restarts + 1, 4 * step
            shuffler.shuffle(order)
        restart = True
        for iteration in range(MAX_ITERATIONS + 1):
            fixed = max(0, int(len(order) - step - iteration * step / 2))
            if better := stage.search(master.rounded(best), order[:fixed]):
                best, restarts, restart = better, 0, False
                if on_improvement:
                    on_improvement(best)
                break
            if not fixed:  # nothing was fixed, so no other neighbourhood is worth a search
                return best
    return best


class _FirstStage:
    """The paper's X, as one vector: the purchases that are on offer, then the generator sizes."""

    def __init__(self, run: Run, master: Master) -> None:
        self.run, self.master, layout = run, master, run.layout
        self.largest_kw = master.investment.max_size_kw
        self.purchases, self.sizes = np.flatnonzero(layout.on_offer), np.flatnonzero(self.largest_kw)

    def values(self, point: Point) -> Floats:
        """Sizes are scaled to lie between 0 and 1, like the binaries that they are ranked with."""
        return np.concatenate(
            [point.buy[self.purchases], point.size_kw.flat[self.sizes] / self.largest_kw.flat[self.sizes]]
        )

    def search(self, centre: Choice, fixed: list[int]) -> Point | None:
        """A cheaper design that agrees with `centre` on the fixed variables."""
        run, count = self.run, len(self.purchases)
        floor = replace(run.floor, bought=run.floor.bought.copy(), size_kw=run.floor.size_kw.copy())
        ceiling = Choice(np.ones_like(centre.bought), self.largest_kw.copy())
        purchases = self.purchases[[position for position in fixed if position < count]]
        sizes = self.sizes[[position - count for position in fixed if position >= count]]
        floor.bought[purchases] = ceiling.bought[purchases] = centre.bought[purchases]
        floor.size_kw.flat[sizes] = ceiling.size_kw.flat[sizes] = centre.size_kw.flat[sizes]
        cutoff = run.layout.cost(centre) * (1 - max(_IMPROVEMENT, run.gap)) - 1e-9
        answer = self.master.solve(run.limits(run.gap, cutoff, nodes=SUB_SOLVE_NODES), floor, ceiling)
        return answer.points[0] if answer.points else None
