"""A greedy choice of loads under linear limits."""

import numpy as np

from dss_ordgdp.grid.arrays import Floats, Mask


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
        if (
            not helpful.any()
        ):  # no one load helps, as with a balanced load that must go with an unbalanced one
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
