"""The executor interface."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

from dss_ordgdp.support.progress import SILENT, Progress

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class TaskFailed:
    """Stands in for the result of a task whose process died twice, or ran out of time."""

    reason: str
    timed_out: bool = False


class Executor:
    """Runs `function(shared, item)` for many items.

    `function` is defined at module level, and everything is picklable: a worker may be on another machine,
    with none of our files. Each worker gets `shared` once and keeps it, with whatever it caches, for as long
    as the same object is passed. An exception in `function` is raised again in the caller.
    """

    jobs = 1

    def as_completed(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        timeout_s: float | None = None,
    ) -> Iterator[tuple[int, Result | TaskFailed]]:
        """Each item's position and result, as they finish. `timeout_s` is for one task."""
        raise NotImplementedError

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        timeout_s: float | None = None,
        progress: Progress = SILENT,
    ) -> list[Result | TaskFailed]:
        """The results in the order of `items`."""
        results: dict[int, Result | TaskFailed] = {}
        for position, result in self.as_completed(function, shared, items, timeout_s):
            results[position] = result
            progress.count(len(results), len(items))
        return [results[position] for position in range(len(items))]

    def map_or_run_here(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        progress: Progress = SILENT,
    ) -> list[Result]:
        """`map` for tasks that cannot crash a process: one that no worker finished is done in this one."""
        results = self.map(function, shared, items, progress=progress)
        return [
            function(shared, item) if isinstance(result, TaskFailed) else result
            for item, result in zip(items, results, strict=True)
        ]

    def close(self) -> None:
        """Ends every process that this executor started."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class InProcess(Executor):
    """No workers, no isolation and no timeouts."""

    def as_completed(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        timeout_s: float | None = None,
    ) -> Iterator[tuple[int, Result | TaskFailed]]:
        for position, item in enumerate(items):
            yield position, function(shared, item)
