"""Running one piece of work in a fresh process, and watching its memory."""

import contextlib
import multiprocessing
import platform
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

import psutil

from dss_ordgdp.pipeline.inputs import versions
from dss_ordgdp.support.garbage import rarely_collected

Result = TypeVar("Result")


def measured(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """The result, and the peak memory in MB of the process and its workers together."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_watched, function, *arguments).result()


@rarely_collected()  # as the API's functions are
def _watched(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    process, finished, peak_mb = psutil.Process(), threading.Event(), [0.0]

    def sample() -> None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak_mb[0] = max(peak_mb[0], sum(member.memory_info().rss for member in family) / 1e6)

    def watch() -> None:
        while not finished.wait(0.25):
            sample()

    threading.Thread(target=watch, daemon=True).start()
    try:
        result = function(*arguments)
    finally:
        finished.set()
    sample()
    return result, peak_mb[0]


def print_header(columns: Sequence[str]) -> None:
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(f"{platform.system()} {platform.machine()}, {psutil.cpu_count()} cores; {libraries}\n")
    print_row(columns)
    print_row(["---"] * len(columns))


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
