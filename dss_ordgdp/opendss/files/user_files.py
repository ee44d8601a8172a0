"""Finding and decoding files that were named and saved on another machine."""

import codecs
import functools
import os
import re
import unicodedata
from pathlib import Path, PureWindowsPath

# The bytes that are no UTF-8, as `surrogateescape` leaves them.
_LEGACY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_LEGACY_BYTE_IN_COMMAND = re.compile(r"^[^!\n]*[\udc80-\udcff]", re.MULTILINE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, web pages, DOS editors and joined files leave behind.
_STRAY = str.maketrans(
    dict.fromkeys("\ufeff\u200b\x1a\0", "")
    | dict.fromkeys("\xa0\u202f\f\v", " ")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("‘’", "'")
    | {"−": "-"}
)


def decode(content: bytes) -> tuple[str, bool]:
    """The text without stray characters, and whether any of it but comments had to be read as Windows-1252.

    That is decided byte by byte, since one letter from another editor must not garble the names around it.
    """
    encoding = _encoding_of(content)
    text = content.decode(encoding, errors="surrogateescape" if encoding == "utf-8" else "replace")
    is_guessed = not text.isascii() and bool(_LEGACY_BYTE_IN_COMMAND.search(text.replace("\r", "\n")))
    return text.translate(_LEGACY_BYTES).translate(_STRAY), is_guessed


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def split_lines(text: str) -> list[str]:
    """Unlike `str.splitlines`, this breaks only where the engine does."""
    return re.split(r"\r\n|\r|\n", text)


def absolute(path: Path) -> Path:
    """Without `..`, but with links left as they are, which is how the engine reads a path."""
    return Path(os.path.normpath(path.absolute()))


def is_absolute(written: str) -> bool:
    return bool(PureWindowsPath(written).anchor)


class Finder:
    """Looks up paths as Windows does: with either slash, and in any letter case."""

    def __init__(self) -> None:
        self._listing = functools.cache(_list_folder)

    def find(self, written: str, folder: Path) -> list[Path]:
        """What exists at that path. There are several where only letter case tells them apart."""
        path = absolute(folder / written.replace("\\", "/"))
        # The part that we already know is not searched, since its parents may be closed to us.
        known = next((p for p in (folder, *folder.parents) if path.is_relative_to(p)), Path(path.anchor))
        found = [known]
        for part in path.relative_to(known).parts:
            found = [parent / name for parent in found for name in self._spellings(parent, part)]
        return found

    def find_moved(self, written: str, folder: Path) -> list[Path]:
        """For a path from another machine: its longest tail that exists in or just above `folder`."""
        parts = PureWindowsPath(written).parts[1:]
        for start in range(len(parts)):
            for base in (folder, folder.parent) if start < len(parts) - 1 else (folder,):
                if found := self.find("/".join(parts[start:]), base):
                    return found
        return []

    def _spellings(self, folder: Path, name: str) -> list[str]:
        listing = self._listing(folder)
        if listing is None:
            return [name] if os.path.exists(folder / name) else []  # noqa: PTH110 (Path.exists can raise)
        alike = listing.get(_folded(name), [])
        return [name] if name in alike else alike


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _list_folder(folder: Path) -> dict[str, list[str]] | None:
    listing: dict[str, list[str]] = {}
    try:
        for path in sorted(folder.iterdir()):
            listing.setdefault(_folded(path.name), []).append(path.name)
    except (OSError, ValueError):
        return None
    return listing
