"""A worker process, and the handle through which its parent uses it.

These are plain subprocesses rather than `multiprocessing`, which on Windows would run the user's script again
in every worker, and whose pools lose all tasks when one process dies.
"""

import contextlib
import gc
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dss_ordgdp.support.garbage import rarely_collected

from .disk_errors import disk_errors_explained
from .executor import TaskFailed

_KEPT_CONTEXTS = 4
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; from dss_ordgdp.workers.child import serve; serve(sys.argv[1])"
)


@dataclass(frozen=True)
class Context:
    """A pickled `shared` argument, and the key under which workers keep it."""

    key: str
    pickled: bytes
    in_use: frozenset[str] = frozenset()  # the keys of all that are worth keeping, this one included


class Child:
    """One worker, started on first use and again after a crash. One thread uses it at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = ""
        self._known: set[str] = set()
        self._timed_out = False
        self._retired = False
        self._lock = threading.Lock()

    def run(self, function: Callable[..., Any], context: Context, item: Any, timeout_s: float | None) -> Any:
        """The task's result, or `TaskFailed`. A task whose process dies gets one more try in a new one."""
        outcome = self._attempt(function, context, item, timeout_s)
        if isinstance(outcome, TaskFailed) and not outcome.timed_out:
            outcome = self._attempt(function, context, item, timeout_s)
        return outcome

    def retire(self) -> None:
        """Ends the process for good. Any thread may call this."""
        self._retired = True
        self._stop()

    def _attempt(
        self, function: Callable[..., Any], context: Context, item: Any, timeout_s: float | None
    ) -> Any:
        with self._lock:
            if self._retired:
                return TaskFailed("the run was stopped")
            process = self._process or self._start()
        assert process.stdin and process.stdout
        pickled = b"" if context.key in self._known else context.pickled
        task = pickle.dumps((function, replace(context, pickled=pickled), item))
        self._known = (self._known & context.in_use) | {context.key}
        self._timed_out = False
        timer = threading.Timer(timeout_s, self._expire) if timeout_s else None
        if timer:
            timer.daemon = True
            timer.start()
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            succeeded, value = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._stop()
            if self._timed_out:
                return TaskFailed(f"it did not finish within {timeout_s:g} s", timed_out=True)
            return TaskFailed(f"its process died (exit code {process.returncode})")
        finally:
            if timer:
                timer.cancel()
        if not succeeded:
            self._known.discard(context.key)  # it may have failed before the context was kept
            raise value
        return value

    def _start(self) -> "subprocess.Popen[bytes]":
        # The worker's temporary files go under one folder, so that they can be removed after a crash too.
        with disk_errors_explained():
            self._scratch = tempfile.mkdtemp(prefix="dss-ordgdp-")
        self._known.clear()
        paths = [str(Path(entry).resolve()) for entry in sys.path]
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, self._scratch, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        return self._process

    def _expire(self) -> None:
        self._timed_out = True
        if process := self._process:
            process.kill()

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with contextlib.suppress(OSError):
                    assert pipe
                    pipe.close()
            shutil.rmtree(self._scratch, ignore_errors=True)


@rarely_collected()
def serve(scratch: str) -> None:
    """The worker's loop: tasks on standard input, results on standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    tempfile.tempdir = scratch
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)  # native libraries must not read or print on our pipes
    os.dup2(nowhere, 1)
    tasks: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        # A closed pipe means that the parent is gone: leave at once, even in the middle of a task.
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(requests))
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    contexts: dict[str, Any] = {}
    while True:
        task = tasks.get()
        try:
            reply = _run_task(task, contexts)
        except Exception as error:
            reply = _pickle_error(error)
        replies.write(reply)
        replies.flush()
        gc.collect(1)  # a task's cycles hold matrices, which the collector's count of objects does not see


def _run_task(task: bytes, contexts: dict[str, Any]) -> bytes:
    function, context, item = pickle.loads(task)
    for key in contexts.keys() - context.in_use:
        del contexts[key]
    if context.pickled:
        contexts[context.key] = pickle.loads(context.pickled)
    with disk_errors_explained():
        return pickle.dumps((True, function(contexts[context.key], item)))


def _pickle_error(error: Exception) -> bytes:
    details = traceback.format_exc()
    error.add_note(f"In a worker process:\n{details}")
    try:
        reply = pickle.dumps((False, error))
        pickle.loads(reply)
    except Exception:
        return pickle.dumps((False, RuntimeError(details)))
    return reply


class Contexts:
    """Pickles each `shared` object once. Each may be as large as the model, so few are kept.

    One that the caller has dropped is forgotten. So is a tuple, which cannot be watched, once another has followed it.
    """

    def __init__(self) -> None:
        self._kept: list[tuple[Callable[[], object], Context]] = []  # the latest last

    def of(self, shared: object) -> Context:
        entry = next((entry for entry in self._kept if shared is not None and entry[0]() is shared), None)
        others = [
            e for e in self._kept if e is not entry and isinstance(e[0], weakref.ref) and e[0]() is not None
        ]
        entry = entry or (_reference(shared), Context(os.urandom(12).hex(), pickle.dumps(shared)))
        self._kept = [*others, entry][-_KEPT_CONTEXTS:]
        return replace(entry[1], in_use=frozenset(context.key for _, context in self._kept))


def _reference(shared: object) -> Callable[[], object]:
    try:
        return weakref.ref(shared)
    except TypeError:
        return lambda: shared
