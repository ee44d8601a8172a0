"""What a search has spent: work, which may steer it, and time, which may only cut it short.

Work is counted from the sizes of models, their simplex iterations and the passes over the graph, so it is the same
on every machine. One unit is about a second on the machine of docs/benchmarks.md.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

_WORK_A_PASS, _WORK_AN_EDGE = 3e-4, 4e-7


class OutOfTimeError(Exception):
    """The search has used its time, or its work."""


@dataclass
class Meter:
    time_limit: float = math.inf  # seconds
    work_limit: float = math.inf
    started: float = field(default_factory=lambda: time.time())  # a clock that other machines share
    work: float = 0.0
    clock_cut_in: bool = False  # the time limit has changed what was done, so another run may differ

    def left_until(self, share: float) -> tuple[float, float]:
        """The seconds and the work until this share of each limit. Near or past it, that share of what is left."""

        def left(limit: float, spent: float) -> float:
            return (
                share * limit - spent if spent < (share - 0.05) * limit else share * max(limit - spent, 0.0)
            )

        return left(self.time_limit, time.time() - self.started), left(self.work_limit, self.work)

    def is_past(self, share: float) -> bool:
        """Whether this share of either limit is spent. The caller acts on that, so the clock may have cut in."""
        if self.work >= share * self.work_limit:
            return True
        is_late = time.time() - self.started >= share * self.time_limit
        self.clock_cut_in |= is_late
        return is_late

    def check(self) -> None:
        if self.is_past(1.0):
            raise OutOfTimeError

    def count_passes(self, count: int, edges: int) -> None:
        """A pass is one look at one scenario without a solver."""
        self.work += count * (_WORK_A_PASS + _WORK_AN_EDGE * edges)

    @contextlib.contextmanager
    def limited_to(self, time_limit: float, work_limit: float) -> Iterator[None]:
        before, (self.time_limit, self.work_limit) = (
            (self.time_limit, self.work_limit),
            (time_limit, work_limit),
        )
        try:
            yield
        finally:
            self.time_limit, self.work_limit = before

    def for_task(self) -> "Meter":
        """For a task that may run on a worker, which cannot know what the other tasks have spent."""
        return Meter(self.time_limit, started=self.started)

    def add(self, task: "Meter") -> None:
        self.work += task.work
        self.clock_cut_in |= task.clock_cut_in
