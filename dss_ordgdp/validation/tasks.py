"""Runs AC tasks through the executor, each distinct one only once."""

import contextlib
import dataclasses
import functools
import hashlib
import json
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from typing import Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ..progress import Progress
from ..workers import Executor, TaskFailed
from .bench import TASK_TIMEOUT_S, Bench

Job = TypeVar("Job")
Result = TypeVar("Result")


class Tasks:
    """`done` holds each finished task as JSON under a hash of its inputs, so a run can be resumed."""

    def __init__(
        self, bench: Bench, executor: Executor, progress: Progress, done: MutableMapping[str, str] | None
    ) -> None:
        self.bench, self.progress = bench, progress
        self._executor, self._done = executor, {} if done is None else done
        self._before = self._total = 0

    @contextlib.contextmanager
    def counted_as_part(self, before: int, total: int) -> Iterator[None]:
        """Progress counts the runs within as part of `total` tasks, of which `before` are done."""
        self._before, self._total = before, total
        yield
        self._before = self._total = 0

    def run(
        self, function: Callable[[Bench, Job], Result], kind: Any, jobs: Sequence[Job]
    ) -> list[Result | TaskFailed]:
        """`kind` is the type that `function` returns."""
        keys = [self._key(function, job) for job in jobs]
        distinct = dict(zip(keys, jobs, strict=True))
        results: dict[str, Any] = {key: found for key in distinct if (found := self._recall(key, kind))}
        waiting = [key for key in distinct if key not in results]
        items = [distinct[key] for key in waiting]
        for position, result in self._executor.as_completed(function, self.bench, items, TASK_TIMEOUT_S):
            results[waiting[position]] = result
            if not isinstance(result, TaskFailed):
                self._done[waiting[position]] = _codec(kind).dump_json([result]).decode()
            self.progress.count(self._before + len(results), self._total or len(distinct))
        return [results[key] for key in keys]

    def _key(self, function: Callable[..., Any], job: object) -> str:
        text = json.dumps([self.bench.digest, function.__name__, job], default=_plain, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def _recall(self, key: str, kind: Any) -> Any:
        try:
            return _codec(kind).validate_json(self._done[key])[0]
        except (KeyError, ValidationError):
            return None


def _plain(value: Any) -> Any:
    return vars(value) if dataclasses.is_dataclass(value) else sorted(value)


@functools.cache
def _codec(kind: Any) -> TypeAdapter[Any]:
    """For a list of one, because pydantic takes no settings for a bare dataclass."""
    config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants")
    return TypeAdapter(list[kind], config=config)
