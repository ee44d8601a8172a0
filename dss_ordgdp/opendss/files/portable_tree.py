"""Lays the collected files out as one portable tree: the originals, and cleaned copies where needed."""

import os
import posixpath
import re
import unicodedata
from pathlib import Path, PurePosixPath

from .collected import Collection, Edit, Reference, UserFile
from .model_files import CLEANED, ORIGINAL, ModelFiles

# OpenDSS on Windows reads scripts in the computer's code page, so only ASCII paths are safe in them.
_UNPORTABLE = re.compile(r"[^A-Za-z0-9 _.+#&()/-]")


class PortableTree:
    def __init__(self, collection: Collection) -> None:
        master = collection.master.path
        folders = {file.path.parent for file in collection.files if file.path.anchor == master.anchor}
        self._root = Path(os.path.commonpath(list(folders)))
        self._originals: dict[str, bytes] = {}
        self._cleaned: dict[str, bytes] = {}
        self._taken: set[str] = set()
        self._place: dict[UserFile, str] = {}
        self._copies: dict[tuple[Path, bytes], str] = {}
        self.source_of: dict[str, Path] = {}  # the user's file behind each path of the tree
        for file in collection.files:
            self._place[file] = self._add(file)
            self.source_of[self._place[file]] = file.path
        self._entry = self._place[collection.master]

    def files(self) -> ModelFiles:
        return ModelFiles(dict(self._originals), dict(self._cleaned), self._entry)

    def add_original(self, path: Path, content: bytes) -> str:
        inside = path.is_relative_to(self._root)
        parts = path.relative_to(self._root).parts if inside else ("elsewhere", *path.parts[1:])
        name = "/".join(parts)
        self._originals[name] = content
        return name

    def add_cleaned(self, name: str, content: bytes) -> str:
        """The new file's path in the tree, which differs from every other in more than letter case."""
        wanted = free = PurePosixPath(name)
        number = 1
        while str(free).lower() in self._taken:
            number += 1
            free = wanted.with_stem(f"{wanted.stem}_{number}")
        self._taken.add(str(free).lower())
        self._cleaned[str(free)] = content
        return f"{CLEANED}/{free}"

    def _add(self, file: UserFile) -> str:
        name = self.add_original(file.path, file.content)
        if not self._needs_copy(file, name):
            return f"{ORIGINAL}/{name}"
        name = _portable(name)
        content = self._cleaned_content(file, posixpath.dirname(f"{CLEANED}/{name}"))
        if (file.path, content) not in self._copies:
            self._copies[file.path, content] = self.add_cleaned(name, content)
        return self._copies[file.path, content]

    def _needs_copy(self, file: UserFile, name: str) -> bool:
        folder = posixpath.dirname(f"{ORIGINAL}/{name}")
        return (
            file.recoded
            or name != _portable(name)
            or any(self._applies(edit, folder) for edit in file.edits.values())
        )

    def _applies(self, edit: Edit, folder: str) -> bool:
        return edit.required or any(
            reference.written.removeprefix("./") != self._path(reference, folder)
            for reference in edit.references
        )

    def _path(self, reference: Reference, folder: str) -> str:
        return posixpath.relpath(f"/{self._place[reference.target]}", f"/{folder}")

    def _cleaned_content(self, file: UserFile, folder: str) -> bytes:
        """Lines keep their numbers, so that the engine's messages point into the user's file."""
        if file.lines is None:
            return file.content
        lines = list(file.lines)
        for position, edit in file.edits.items():
            if self._applies(edit, folder):
                lines[position] = "".join(
                    piece if isinstance(piece, str) else f'"{self._path(piece, folder)}"'
                    for piece in edit.pieces
                )
        return "\r\n".join(lines).encode()


def _portable(name: str) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    return _UNPORTABLE.sub("_", unaccented)
