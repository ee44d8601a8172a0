"""Replacing the files of an output folder, all of them or none, and never anyone else's."""

import contextlib
import json
import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path, PurePosixPath

from dss_ordgdp.errors import InputError
from dss_ordgdp.support.codec import json_bytes

RECORD = "record"
MANIFEST = f"{RECORD}/files.json"
_OUR_NAMES = (
    "design.json",
    "validation.json",
    "evaluation.json",
    "report.html",
    "report.xlsx",
    "upgrades.geojson",
    "sweep.json",
    "sweep.csv",
    "feeder",
    "points",
)
_OFTEN_LEFT_OPEN = (".xlsx", ".csv", ".html")


def check_output_folder(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work is done, a folder that cannot be written or where writing would lose something."""
    earlier = _manifest(folder)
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
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=existing):
            pass
    except OSError as error:
        raise InputError(
            f"--out {folder}: cannot be written ({error.strerror}). Choose another folder."
        ) from None


def write_files(folder: Path, files: Mapping[str, bytes], whole: bool = True) -> list[str]:
    """Writes `files`, by relative path. With `whole`, our earlier files that are not among them go.

    Returns a warning for each report that another program holds open, and that was written under a new name.
    """
    earlier = _manifest(folder)
    try:
        (folder / RECORD).mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix="new-", dir=folder / RECORD))
    except OSError as error:
        raise _unwritable(folder, error) from None
    swap = _Swap(folder, staging)
    try:
        staged = {name: swap.stage(content) for name, content in files.items()}
        names = {name: swap.put(name, path) for name, path in staged.items()}
        kept = set(earlier) - names.keys() - {MANIFEST}
        if whole:
            kept = {name for name in sorted(kept) if not swap.remove(name)}
        swap.put(MANIFEST, swap.stage(manifest_of({*kept, *names, *names.values()})))
    except BaseException as error:
        swap.undo()
        shutil.rmtree(staging, ignore_errors=True)
        if isinstance(error, OSError):
            raise _unwritable(folder, error) from None
        raise
    shutil.rmtree(staging, ignore_errors=True)
    _remove_empty_folders(folder, earlier)
    return [
        f"{name} is open in another program, so the new one is {actual}. The open one is out of date."
        for name, actual in names.items()
        if actual != name
    ]


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{error.filename or folder}: cannot be written ({error.strerror}). What was in {folder} is unchanged. "
        "Close any program that has its files open, or free some space, and run again with --resume."
    )


class _Swap:
    """Moves files into place, keeping what they replace until it is sure that all could be moved."""

    def __init__(self, folder: Path, staging: Path) -> None:
        self.folder, self.staging = folder, staging
        self._count = 0
        self._moves: list[tuple[Path, Path]] = []

    def _new_name(self) -> Path:
        self._count += 1
        return self.staging / str(self._count)

    def _move(self, source: Path, target: Path) -> None:
        self._moves.append((source, target))
        source.replace(target)

    def stage(self, content: bytes) -> Path:
        path = self._new_name()
        path.write_bytes(content)
        return path

    def remove(self, name: str) -> bool:
        """False if the file is a report that is held open."""
        path = self.folder / name
        try:
            if path.is_dir():
                raise PermissionError(13, "a folder has this name", str(path))
            if path.exists():
                self._move(path, self._new_name())
        except PermissionError:
            if path.suffix not in _OFTEN_LEFT_OPEN or path.parent.name in ("original", "cleaned"):
                raise
            return False
        return True

    def put(self, name: str, staged: Path) -> str:
        """Returns the name that the file got."""
        if not self.remove(name):
            stem, number = PurePosixPath(name), 2
            while (self.folder / (name := str(stem.with_stem(f"{stem.stem} ({number})")))).exists():
                number += 1
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        self._move(staged, self.folder / name)
        return name

    def undo(self) -> None:
        for source, target in reversed(self._moves):
            if target.exists() and not source.exists():
                target.replace(source)


def manifest_of(names: Iterable[str]) -> bytes:
    return json_bytes({"format": 1, "files": sorted({*names, MANIFEST})})


def _manifest(folder: Path) -> list[str]:
    """The files that we wrote there. A plan folder may come by mail, so no entry may point outside it."""
    try:
        names = [str(name) for name in json.loads((folder / MANIFEST).read_bytes())["files"]]
        root = folder.resolve()
        return [name for name in names if root in (folder / name).resolve().parents]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _remove_empty_folders(folder: Path, names: Collection[str]) -> None:
    parents = {parent for name in names for parent in PurePosixPath(name).parents if parent.parts}
    for parent in sorted(parents, key=lambda path: -len(path.parts)):
        with contextlib.suppress(OSError):
            (folder / parent).rmdir()
