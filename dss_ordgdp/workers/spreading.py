"""Running many small tasks: here while that is quick, on the workers when it is not."""

import time
from collections.abc import Callable
from typing import TypeVar

from dss_ordgdp.support.progress import SILENT, Progress

from .executor import Executor

_SAMPLE_S = 0.3  # spent here before the rest is estimated
_SURE_S = 1.0
_WORTH_WORKERS_S = 4.0  # starting them takes about a second
_TASK_S = 0.5

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


def spread(
    function: Callable[[Shared, Item], Result],
    shared: Shared,
    make_item: Callable[[int], Item],
    count: int,
    executor: Executor,
    progress: Progress = SILENT,
) -> list[Result]:
    """`function(shared, make_item(i))` for each i. Where it runs does not change the results."""
    started = time.monotonic()
    results: list[Result] = []
    while (done := len(results)) < count:
        spent_s = time.monotonic() - started
        if executor.jobs > 1 and spent_s > _SAMPLE_S and _is_worth_workers(spent_s, done, count):
            size = max(1, int(_TASK_S * done / spent_s))
            chunks = [
                (function, [make_item(i) for i in range(at, min(at + size, count))])
                for at in range(done, count, size)
            ]
            return results + [
                r for chunk in executor.map_or_run_here(_run_chunk, shared, chunks, progress) for r in chunk
            ]
        results.append(function(shared, make_item(done)))
        progress.count(done + 1, count)
    return results


def _is_worth_workers(spent_s: float, done: int, count: int) -> bool:
    """One slow task can mislead a short sample, so that must promise more."""
    return spent_s / done * (count - done) > _WORTH_WORKERS_S * max(1.0, _SURE_S / spent_s)


def _run_chunk(shared: Shared, chunk: tuple[Callable[[Shared, Item], Result], list[Item]]) -> list[Result]:
    return [chunk[0](shared, item) for item in chunk[1]]
