"""One command at a time in an output folder. The system frees the lock when its process ends, however it ends."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import filelock

from dss_ordgdp.errors import InputError

from .manifest import RECORD, inner_plans, outer_result

LOCK = f"{RECORD}/lock"
_PATIENCE_S = 0.5  # another command may only be looking


@contextlib.contextmanager
def held(folder: Path) -> Iterator[None]:
    """Refuses a folder that is in use or cannot be written. Folders made only for the lock go with it."""
    with contextlib.ExitStack() as stack:
        try:
            record = folder.absolute() / RECORD
            stack.callback(remove_if_empty, [path for path in (record, *record.parents) if not path.exists()])
            record.mkdir(parents=True, exist_ok=True)
            _try_writing(folder)
            stack.enter_context(_locked(folder))
            # A sweep replaces its points, so neither may be written while the other is.
            for related in (outer_result(folder), *(folder / name for name in inner_plans(folder))):
                if related and (related / LOCK).exists():
                    with _locked(related):
                        pass
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written ({error.strerror}). Use a folder that you may write to, "
                "on a disk with free space."
            ) from None
        yield


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = filelock.FileLock(folder.absolute() / LOCK)
    try:
        lock.acquire(timeout=_PATIENCE_S)
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another run of dss-ordgdp is using this folder. Wait for it to end, or use another folder."
        ) from None
    try:
        yield
    finally:
        if os.name != "nt":  # on Windows, filelock removes it
            with contextlib.suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()


def _try_writing(folder: Path) -> None:
    # Not `tempfile`: on Windows it tries a read-only folder two billion times (CPython issue 66305).
    probe = folder / f".{os.urandom(6).hex()}"
    try:
        probe.write_bytes(b"\n")
    finally:
        probe.unlink(missing_ok=True)


def remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in sorted(folders, key=lambda path: -len(path.parts)):
        with contextlib.suppress(OSError):
            folder.rmdir()
