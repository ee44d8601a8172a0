"""Reads the files that scripts name, within the limits on size."""

import re
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.opendss.notes import Notes

from . import size_limits
from .collected import UserFile
from .user_files import Finder, decode, is_absolute, split_lines

_NEW_COMMAND = re.compile(r"[ \t]*new[ \t]", re.IGNORECASE)
_BINARY = re.compile(r"[\x01-\x08]")


class LineFault(Exception):
    """Something is wrong with the line being read. Whoever reads it adds the place."""


class FileLoader:
    def __init__(self, notes: Notes) -> None:
        self.script_lines = 0
        self._notes = notes
        self._finder = Finder()
        self._contents: dict[Path, bytes] = {}
        self._bytes = 0
        self._elements = 0

    def locate(self, spellings: list[str], folder: Path) -> tuple[Path, str]:
        """The file that one of `spellings` names, and that spelling."""
        for search in (self._finder.find, self._find_moved):
            for written in spellings:
                found = [path for path in search(written, folder) if path.is_file()]
                if len(found) > 1:
                    names = " and ".join(str(path) for path in found)
                    raise LineFault(f'"{written}" could mean {names}. Write it in the letter case of one.')
                if found:
                    return found[0], written
        raise LineFault(f'there is no file "{spellings[0]}" in {folder}. Add the file, or correct its name.')

    def locate_folder(self, written: str, folder: Path) -> Path | None:
        found = self._finder.find(written, folder) or self._find_moved(written, folder)
        return next((path for path in found if path.is_dir()), None)

    def _find_moved(self, written: str, folder: Path) -> list[Path]:
        found = self._finder.find_moved(written, folder) if is_absolute(written) else []
        if found:
            self._notes.assumptions.add(
                "Paths that do not exist on this computer are taken to mean those of the same name beside "
                "the model {}.",
                written,
            )
        return found

    def data(self, path: Path) -> UserFile:
        if path not in self._contents:
            try:
                self._bytes += path.stat().st_size
                _check(path, self._bytes, size_limits.MAX_BYTES, "bytes of files")
                _check(path, len(self._contents) + 1, size_limits.MAX_FILES, "files")
                self._contents[path] = path.read_bytes()
            except OSError as error:
                raise InputError(
                    f"{path}: cannot be read ({error.strerror}). Check that you may open it."
                ) from None
        return UserFile(path, self._contents[path])

    def text(self, path: Path) -> UserFile:
        content = self.data(path).content
        text, is_guessed = decode(content)
        if _BINARY.search(text):
            raise InputError(f"{path}: this is not a text file. Give the OpenDSS script, such as Master.dss.")
        lines = split_lines(text)
        if is_guessed:
            self._notes.assumptions.add(
                "Files that are not in Unicode are read as Western European (Windows-1252) {}. If accented "
                "names look wrong, save them as UTF-8.",
                path.name,
            )
        folded = lines if text.isascii() else [_without_accented_capitals(line) for line in lines]
        return UserFile(path, content, folded, recoded=text.encode() != content or folded != lines)

    def script(self, path: Path) -> UserFile:
        file = self.text(path)
        lines = file.lines or []
        self.script_lines += len(lines)
        self._elements += sum(1 for line in lines if _NEW_COMMAND.match(line))
        _check(path, self.script_lines, size_limits.MAX_SCRIPT_LINES, "lines of script")
        _check(path, self._elements, size_limits.MAX_ELEMENTS, "elements")
        return file


def _without_accented_capitals(line: str) -> str:
    """EPRI's engine ignores the case of ASCII letters only, and the files that we write use lower case."""
    command, mark, remark = line.partition("!")
    return "".join(letter if letter.isascii() else letter.lower() for letter in command) + mark + remark


def _check(path: Path, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"{path}: the model has more than {limit:,} {what}, the limit. {size_limits.ADVICE}")
