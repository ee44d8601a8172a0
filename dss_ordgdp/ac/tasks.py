"""Runs AC tasks through the executor, each distinct one only once."""

import contextlib
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from typing import Any, TypeVar

from pydantic import ValidationError

from dss_ordgdp.support.codec import decode, encode, fingerprint
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.workers import Executor, TaskFailed

from .context import TASK_TIMEOUT_S, AcContext

Job = TypeVar("Job")
Result = TypeVar("Result")


class Tasks:
    """`done` holds each finished task as JSON under a hash of its inputs, so a run can be resumed."""

    def __init__(
        self,
        context: AcContext,
        executor: Executor,
        progress: Progress,
        done: MutableMapping[str, str] | None,
    ) -> None:
        self.context, self.progress = context, progress
        self._executor, self._done = executor, {} if done is None else done
        self._before = self._total = 0

    @contextlib.contextmanager
    def counted_as_part(self, before: int, total: int) -> Iterator[None]:
        """Progress counts the runs within as part of `total` tasks, of which `before` are done."""
        self._before, self._total = before, total
        yield
        self._before = self._total = 0

    def run(
        self, function: Callable[[AcContext, Job], Result], kind: Any, jobs: Sequence[Job]
    ) -> list[Result | TaskFailed]:
        """`kind` is the type that `function` returns."""
        keys = [fingerprint(self.context.digest, function.__name__, job) for job in jobs]
        distinct = dict(zip(keys, jobs, strict=True))
        results: dict[str, Any] = {key: found for key in distinct if (found := self._recall(key, kind))}
        waiting = [key for key in distinct if key not in results]
        items = [distinct[key] for key in waiting]
        for position, result in self._executor.as_completed(function, self.context, items, TASK_TIMEOUT_S):
            results[waiting[position]] = result
            if not isinstance(result, TaskFailed):
                self._done[waiting[position]] = encode(kind, result)
            self.progress.count(self._before + len(results), self._total or len(distinct))
        return [results[key] for key in keys]

    def _recall(self, key: str, kind: Any) -> Any:
        try:
            return decode(kind, self._done[key])
        except (KeyError, ValidationError):
            return None
