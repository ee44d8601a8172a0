"""Workers of a Dask cluster, which need the same version of this package and none of the client's files."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from dss_ordgdp.errors import InputError
from dss_ordgdp.version import __version__

from .child import Child, Context, Contexts
from .executor import Executor, Item, Result, Shared, TaskFailed

CONNECT_TIMEOUT_S = 10
WORKER_WAIT_S = 120

_thread_state = threading.local()


def _run_on_worker(function: Callable[..., Any], context: Context, item: Any, timeout_s: float | None) -> Any:
    # The engine is not thread-safe and can crash, so each of Dask's threads hands its tasks to a process.
    if not hasattr(_thread_state, "child"):
        _thread_state.child = Child()
    return _thread_state.child.run(function, context, item, timeout_s)


def _installed_version() -> str:
    return __version__


def _keep(context: Context) -> Context:
    return context


class DaskCluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
            ) from None
        self._address = address
        self._contexts = Contexts()
        try:
            self._client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Check the address, "
                "or leave the flag out to use this machine's cores."
            ) from None
        try:
            self._wait_for_a_worker()
            self._check_versions()
        except BaseException:
            self.close()
            raise
        self.jobs = max(1, sum(self._client.nthreads().values()))

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=WORKER_WAIT_S)
        except TimeoutError:
            raise InputError(
                f"--scheduler {self._address}: the cluster has had no worker for {WORKER_WAIT_S} s. "
                "Start one with `dask worker`, and run again with --resume."
            ) from None

    def _check_versions(self) -> None:
        try:
            versions = set(self._client.run(_installed_version).values())
        except ImportError:
            versions = {"none"}
        if versions != {__version__}:
            raise InputError(
                f"--scheduler {self._address}: its workers need dss-ordgdp {__version__}, and have "
                f"{', '.join(sorted(versions))}. Install this version on the scheduler and on each worker."
            )

    def as_completed(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        timeout_s: float | None = None,
    ) -> Iterator[tuple[int, Result | TaskFailed]]:
        import distributed

        context = self._contexts.of(shared)
        # A task rather than scattered data: the scheduler can make it again when its worker dies.
        held = self._client.submit(_keep, context, key=f"context-{context.key}")
        pending = {
            self._client.submit(_run_on_worker, function, held, item, timeout_s, pure=False): position
            for position, item in enumerate(items)
        }
        try:
            while pending:
                try:
                    with self._client.as_current():
                        done = distributed.wait(list(pending), timeout=2, return_when="FIRST_COMPLETED").done
                except TimeoutError:
                    self._wait_for_a_worker()
                    continue
                for future in done:
                    position = pending.pop(future)
                    try:
                        yield position, future.result()
                    except distributed.KilledWorker:
                        yield position, TaskFailed("the Dask workers that ran it died")
        except CancelledError:
            raise InputError(
                f"--scheduler {self._address}: the connection was lost. Run again with --resume."
            ) from None
        finally:
            if pending and self._client.status == "running":
                self._client.cancel(list(pending))

    def close(self) -> None:
        self._client.close()
