"""Worker processes on this machine."""

import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .child import Child, Contexts
from .executor import Executor, Item, Result, Shared, TaskFailed


class LocalProcesses(Executor):
    """Tasks run in child processes even with one job, so that a crash or hang of the engine is survived."""

    def __init__(self, jobs: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.jobs = jobs or cores or 1
        self._children: list[Child] = []
        self._contexts = Contexts()

    def as_completed(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        timeout_s: float | None = None,
    ) -> Iterator[tuple[int, Result | TaskFailed]]:
        if not items:
            return
        context = self._contexts.of(shared)
        waiting: Iterator[tuple[int, Item]] = enumerate(items)
        lock = threading.Lock()
        finished: queue.Queue[tuple[int, Any, BaseException | None]] = queue.Queue()

        def feed(child: Child) -> None:
            while True:
                with lock:
                    task = next(waiting, None)
                if task is None:
                    return
                try:
                    finished.put((task[0], child.run(function, context, task[1], timeout_s), None))
                except BaseException as error:
                    finished.put((task[0], None, error))

        self._children += [Child() for _ in range(self.jobs - len(self._children))]
        for child in self._children[: len(items)]:
            threading.Thread(target=feed, args=(child,), daemon=True).start()
        remaining = len(items)
        try:
            while remaining:
                try:
                    position, result, error = finished.get(
                        timeout=0.2
                    )  # on Windows a bare wait blocks Ctrl-C
                except queue.Empty:
                    continue
                remaining -= 1
                if error:
                    raise error
                yield position, result
        finally:
            if remaining:
                waiting = iter(())
                self.close()

    def close(self) -> None:
        children, self._children = self._children, []
        for child in children:
            child.retire()


def open_executor(jobs: int | None = None, scheduler: str | None = None) -> Executor:
    """Local processes, or the Dask cluster at `scheduler`."""
    if scheduler is None:
        return LocalProcesses(jobs)
    from .cluster import DaskCluster

    return DaskCluster(scheduler)
