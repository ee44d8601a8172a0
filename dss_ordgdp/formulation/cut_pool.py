"""A master's cuts, of which the solver need see only those that bind."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dss_ordgdp.grid.arrays import Floats

_BROKEN = 1e-6
_RECALLED_AT_ONCE = 100


@dataclass(frozen=True)
class Cut:
    """Σ weight·purchase + Σ size ≥ at_least, unless `scenario` is excused. With no scenario, it always holds."""

    purchases: tuple[tuple[int, float], ...]
    at_least: float
    scenario: str | None = None
    sizes: tuple[tuple[int, int], ...] = ()  # unit and phase

    @property
    def lift(self) -> float:
        """What an excuse must add for the cut to hold whatever is bought."""
        return self.at_least - sum(min(weight, 0) for _, weight in self.purchases)


@dataclass(frozen=True)
class Point:
    """A master's solution, which is fractional if the master was relaxed."""

    buy: Floats
    size_kw: Floats
    excuse: dict[str, float]

    @property
    def excused(self) -> frozenset[str]:
        return frozenset(scenario for scenario, value in self.excuse.items() if value > 0.5)


class CutPool:
    """A master without the shelved cuts is still a relaxation, and is solved several times faster."""

    def __init__(self, make_row: Callable[[Cut], Any]) -> None:
        self._make_row = make_row
        self._rows: dict[Cut, Any] = {}  # None for one without variables
        self._table: list[tuple[Any, list[int], list[float], float]] = []
        self._matrix = csr_array((0, 0))
        self._recalled: set[int] = set()  # the ids of rows
        self.changes = 0  # how often the solver has been given a row

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, cut: Cut) -> bool:
        """False if the solver has it already."""
        if cut not in self._rows:
            self._rows[cut] = self._make_row(cut)
            self.changes += 1
            return True
        if (row := self._rows[cut]) is None or row.active:
            return False
        self._activate(row)
        return True

    def shelve(self, point: Point, slack: float, again: bool = False) -> None:
        """Those that `point` exceeds by more than this share. One that had to be recalled stays, unless `again`."""
        if again:
            self._recalled.clear()
        for position in np.flatnonzero(self._slacks(point) > slack).tolist():
            if id(row := self._table[position][0]) not in self._recalled:
                row.deactivate()

    def recall(self, point: Point) -> bool:
        """Brings back the shelved cuts that `point` breaks, the worst and shortest first. False if there are none."""
        slacks = self._slacks(point)
        broken = [k for k in np.flatnonzero(slacks < -_BROKEN).tolist() if not self._table[k][0].active]
        broken.sort(key=lambda k: (slacks[k], len(self._table[k][1])))
        for position in broken[:_RECALLED_AT_ONCE]:
            self._activate(self._table[position][0])
        return bool(broken)

    def _activate(self, row: Any) -> None:
        row.activate()
        self._recalled.add(id(row))
        self.changes += 1

    def _slacks(self, point: Point) -> Floats:
        values = np.concatenate([point.buy, point.size_kw.ravel(), list(point.excuse.values())])
        first_excuse = len(point.buy) + point.size_kw.size
        excuse = {scenario: column for column, scenario in enumerate(point.excuse, first_excuse)}
        cuts = [(cut, row) for cut, row in self._rows.items() if row is not None]
        for cut, row in cuts[len(self._table) :]:
            terms = [*cut.purchases, *((len(point.buy) + 3 * unit + phase, 1.0) for unit, phase in cut.sizes)]
            terms += [(excuse[cut.scenario], cut.lift)] if cut.scenario in excuse else []
            scale = abs(cut.at_least) or 1.0
            self._table.append(
                (row, [k for k, _ in terms], [w / scale for _, w in terms], cut.at_least / scale)
            )
        if self._matrix.shape != (len(self._table), len(values)):
            self._matrix = csr_array(
                (
                    np.array([weight for entry in self._table for weight in entry[2]], float),
                    np.array([column for entry in self._table for column in entry[1]], np.intp),
                    np.cumsum([0, *(len(entry[1]) for entry in self._table)]),
                ),
                shape=(len(self._table), len(values)),
            )
        return self._matrix @ values - np.array([entry[3] for entry in self._table], float)
