"""Replacing the files of an output folder, all of them or none, and losing nobody's work."""

import datetime
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Literal

from dss_ordgdp.errors import InputError
from dss_ordgdp.support.phrases import listed

from .lock import remove_if_empty
from .manifest import MANIFEST, RECORD, Hashes, hash_of, is_manifest, manifest_of, outer_result, read_manifest

Kind = Literal["plan", "sweep"]

_MAIN_FILE = {"plan": "design.json", "sweep": "sweep.json"}
_OUR_NAMES = (
    *_MAIN_FILE.values(),
    "validation.json",
    "evaluation.json",
    "report.html",
    "report.xlsx",
    "upgrades.geojson",
    "sweep.csv",
    "feeder",
    "points",
)
_OFTEN_LEFT_OPEN = (".xlsx", ".csv", ".html")
_NAMES_SHOWN = 8


def check_output_folder(folder: Path, kind: Kind, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, a folder that holds something else than an earlier result of this kind."""
    if outer := outer_result(folder):
        raise InputError(f"--out {folder}: it is part of the result in {outer}. Choose another folder.")
    earlier = read_manifest(folder)
    for other, name in _MAIN_FILE.items():
        if other != kind and name in earlier and (folder / name).exists():
            raise InputError(
                f"--out {folder}: it holds a {other}, which a {kind} would replace. Choose another folder."
            )
    ours = {PurePosixPath(name).parts[0] for name in earlier}
    if foreign := [name for name in _OUR_NAMES if (folder / name).exists() and name not in ours]:
        raise InputError(
            f"--out {folder}: it holds {', '.join(foreign)}, which dss-ordgdp did not write and would replace. "
            "Choose a new or empty folder."
        )
    replaced = {(folder / name).resolve() for name in earlier}
    if used := [path for path in inputs if path.resolve() in replaced]:
        raise InputError(
            f"--out {folder}: writing there would replace the input {used[0]}. Choose another folder."
        )


def write_files(folder: Path, files: Mapping[str, bytes], whole: bool = True) -> list[str]:
    """Writes `files`, by relative path. With `whole`, our earlier files that are not among them go.

    What is in their way and is not as we wrote it moves to a folder of its own. Returns warnings of that, and
    of each report that another program holds open.
    """
    swap = _Swap(folder, read_manifest(folder))
    try:
        swap.run(files, whole)
    except BaseException as error:
        swap.undo()
        if isinstance(error, OSError):
            raise InputError(
                f"{error.filename or folder}: cannot be written ({error.strerror}). What was in {folder} is "
                "unchanged. Close any program that has its files open, or free some space, and run again "
                "(`plan` and `sweep` with --resume)."
            ) from None
        raise
    finally:
        swap.tidy()
    return list(swap.warnings())


class _Swap:
    """Moves files into place, keeping what they replace until it is sure that all could be moved."""

    def __init__(self, folder: Path, earlier: Hashes) -> None:
        self._folder, self._earlier = folder, earlier
        # Not `tempfile`: on Windows only its owner could open what passed through it (CPython issue 118486).
        self._staging = folder / RECORD / f"staging-{os.urandom(4).hex()}"
        self._kept_folder = _free_name(folder, f"kept-{datetime.date.today()}")
        self._count = 0
        self._moves: list[tuple[Path, Path]] = []
        self._kept: list[str] = []
        self._renamed: dict[str, str] = {}

    def run(self, files: Mapping[str, bytes], whole: bool) -> None:
        for left_by_a_kill in self._staging.parent.glob("staging-*"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
        self._staging.mkdir(parents=True)
        staged = {name: self._stage(content) for name, content in files.items()}
        new = {name: hash_of(content) for name, content in files.items()}
        old = [name for name in self._earlier if name != MANIFEST and (whole or name in files)]
        # All go before any comes, and ours first: on Windows an old name and a new one can be the same file.
        held_open = {name for name in dict.fromkeys([*old, *files]) if not self._clear(name, new.get(name))}
        hashes = {name: self._earlier[name] for name in self._earlier.keys() - (set(old) - held_open)}
        for name, path in staged.items():
            if name in held_open:
                self._renamed[name] = _free_name(self._folder, name)
            actual = self._renamed.get(name, name)
            self._move(path, self._folder / actual)
            hashes[actual] = None if is_manifest(name) else new[name]
        self._stage(manifest_of(hashes)).replace(self._folder / MANIFEST)

    def _new_name(self) -> Path:
        self._count += 1
        return self._staging / str(self._count)

    def _stage(self, content: bytes) -> Path:
        path = self._new_name()
        path.write_bytes(content)
        return path

    def _move(self, source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        self._moves.append((source, target))
        source.replace(target)

    def _clear(self, name: str, new_hash: str | None) -> bool:
        """Moves what has this name out of the way. False if it is a report that is held open."""
        path = self._folder / name
        if not os.path.lexists(path) or (path.is_dir() and new_hash is None):
            return True
        try:
            if self._can_go(name, new_hash):
                self._move(path, self._new_name())
            else:
                self._move(path, self._folder / self._kept_folder / name)
                self._kept.append(name)
        except PermissionError:
            if path.suffix not in _OFTEN_LEFT_OPEN or path.parent.name in ("original", "cleaned"):
                raise
            return False
        return True

    def _can_go(self, name: str, new_hash: str | None) -> bool:
        path = self._folder / name
        return path.is_file() and (
            is_manifest(name) or hash_of(path.read_bytes()) in (self._earlier.get(name), new_hash)
        )

    def undo(self) -> None:
        for source, target in reversed(self._moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.replace(source)

    def tidy(self) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
        placed = [target.relative_to(self._folder).as_posix() for _, target in self._moves]
        parents = {
            parent for name in (*self._earlier, *placed) for parent in PurePosixPath(name).parents[:-1]
        }
        remove_if_empty(self._folder / parent for parent in parents)

    def warnings(self) -> Iterator[str]:
        where = self._folder / self._kept_folder
        unsure = [name for name in self._kept if name in self._earlier and not self._earlier[name]]
        if yours := [name for name in self._kept if name not in unsure]:
            yield f"Files that you edited or added are kept in {where}: {listed(yours, _NAMES_SHOWN)}."
        if unsure:
            yield (
                f"Files of an earlier release are kept in {where}, in case you edited them: "
                f"{listed(unsure, _NAMES_SHOWN)}."
            )
        for name, actual in self._renamed.items():
            yield f"{name} is open in another program, so the new one is {actual}. The open one is out of date."


def _free_name(folder: Path, name: str) -> str:
    path, number = PurePosixPath(name), 2
    while os.path.lexists(folder / name):
        name, number = str(path.with_stem(f"{path.stem} ({number})")), number + 1
    return name
