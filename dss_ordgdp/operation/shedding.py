"""A choice of loads under linear limits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask

FIRST_WEIGHT = 1000.0
FEW_CHOICES = 12


@dataclass(frozen=True)
class Wants:
    """What the operator is after: kW and the shares for the search, and customers for the timeline."""

    worth: Floats  # by load; above zero
    first: Mask  # the loads that come before all others
    is_enough: Callable[[Mask], bool]  # to serve these loads
    exhaustive: bool = False  # every set is tried where there are few loads or zones to choose from
    beside_grid: bool = False  # generators run even where the grid reaches, to take load off its lines

    @property
    def value(self) -> Floats:
        return self.worth * np.where(self.first, FIRST_WEIGHT, 1.0)


def best_set(rows: Floats, limits: Floats, value: Floats, needs: Indices) -> Mask | None:
    """Of most value within the limits, if there is one. `needs` has, for each item, one that it needs, or `NONE`."""
    sets, dependent = _all_sets(len(value)), np.flatnonzero(needs != NONE)
    is_sound = np.asarray((rows @ sets <= limits[:, None]).all(axis=0))
    is_sound &= (sets[dependent] <= sets[needs[dependent]]).all(axis=0)
    best = int(np.where(is_sound, value @ sets, -1.0).argmax())
    return sets[:, best] > 0 if is_sound[best] else None


@cache
def _all_sets(count: int) -> Floats:
    """A column for each. A set comes before its own subsets, and so wins a tie."""
    return (np.arange(2**count)[::-1] >> np.arange(count)[:, None] & 1).astype(float)


def choose_loads(rows: Floats, limits: Floats, kw: Floats, critical: Mask, tolerance: float) -> Mask:
    """Much load, critical load first, with `rows @ served ≤ limits` wherever serving nothing satisfies that."""
    served = np.ones(len(kw), bool)
    _shed(rows, limits + tolerance, kw, critical, served)
    _restore(rows, limits + tolerance, kw, critical, served)
    return served


def _shed(rows: Floats, limits: Floats, kw: Floats, critical: Mask, served: Mask) -> None:
    excess, stride = rows @ served - limits, 0.7
    while (breach := np.maximum(excess, 0).sum()) > 0 and served.any():
        relief = np.where(served, breach - np.maximum(excess[:, None] - rows, 0).sum(axis=0), 0.0)
        helpful = relief > 1e-9 * breach
        if (helpful & ~critical).any():
            helpful &= ~critical
        if not helpful.any():
            # No one load helps, as with a balanced load that must go with an unbalanced one.
            helpful, relief = served, np.where(served, breach, 0.0)
        candidates = np.flatnonzero(helpful)
        candidates = candidates[np.lexsort((kw[candidates], -(relief[candidates] / kw[candidates]).round(6)))]
        # Growing strides end a hopeless case quickly, and what they shed too much is restored afterwards.
        batch = candidates[: 1 + np.searchsorted(np.cumsum(relief[candidates]), stride * breach)]
        stride *= 1.3
        served[batch] = False
        excess -= rows[:, batch].sum(axis=1)


def _restore(rows: Floats, limits: Floats, kw: Floats, critical: Mask, served: Mask) -> None:
    room = limits - rows @ served
    order = np.lexsort((-kw, ~critical))
    while True:
        waiting = order[~served[order]]
        fitting = waiting[(rows[:, waiting] <= room[:, None]).all(axis=0)]
        if not len(fitting):
            return
        together = (np.cumsum(rows[:, fitting], axis=1) <= room[:, None]).all(axis=0)
        batch = fitting if together.all() else fitting[: np.argmin(together)]
        served[batch] = True
        room -= rows[:, batch].sum(axis=1)
