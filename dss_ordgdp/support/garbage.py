"""Python's collector of reference cycles, set for a program that keeps millions of small objects."""

import contextlib
import gc
import sys
import traceback
from collections.abc import Iterator

_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000  # at Python's own 700, a third of a large run is spent collecting


@contextlib.contextmanager
def rarely_collected() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS if before[0] else 0, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextlib.contextmanager
def never_collected() -> Iterator[None]:
    """For a step that only builds, and so leaves no garbage worth looking for."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextlib.contextmanager
def failed_writers_dropped() -> Iterator[None]:
    """openpyxl's half-done writers fail again when they are collected, and Python would print a traceback."""
    try:
        yield
    except OSError as error:
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
        try:
            traceback.clear_frames(error.__traceback__)
            gc.collect()
        finally:
            sys.unraisablehook = hook
        raise
