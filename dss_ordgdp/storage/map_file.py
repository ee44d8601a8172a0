"""Where a planning map is written. It replaces an earlier map, and never a file of the user's."""

import contextlib
import itertools
import uuid
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.report.planning_map import MAP_MARK

_HEAD_BYTES = 1000


def check_map_path(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--map {path}: a map is a file whose name ends in .html. Choose such a name.")
    if not _is_free(path):
        raise InputError(f"--map {path}: it exists already, and is no map of ours. Choose another name.")


def map_path_beside(workbook: Path) -> Path:
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return next(filter(_is_free, (workbook.with_name(f"{workbook.stem}-map{end}.html") for end in endings)))


def write_map(path: Path, page: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(page)
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise InputError(
            f"{path}: the map cannot be written ({error.strerror}). Choose another place, with inspect --map."
        ) from error


def _is_free(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return MAP_MARK.encode() in file.read(_HEAD_BYTES)
    except OSError:
        with contextlib.suppress(OSError):
            return not (path.exists() or path.is_symlink())
        return True  # a name that the system refuses, which writing will report
