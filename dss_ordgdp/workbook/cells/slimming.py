"""Drops formatting that runs far past a sheet's values, on which openpyxl would spend minutes and gigabytes."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO

LARGEST_KEPT_MB = 300  # a feeder of 100,000 lines takes about 60
_LARGEST_SCANNED_MB = 3000
_SMALL_BYTES = 1_000_000
_PIECE_BYTES = 65_536
_SIGNS_OF_USE = (b"</v>", b"</is>", b"<f", b"sheetData")
_EMPTY_CELLS = re.compile(rb"(?:<c r=[^>]*(?:/>|></c>)){100,}")


class TooLarge(Exception):
    pass


def slimmed(content: bytes) -> bytes:
    """The same workbook without its long runs of empty rows and cells."""
    slim, kept_bytes = io.BytesIO(), 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked_bytes = sum(part.file_size for part in archive.infolist())
        if unpacked_bytes < _SMALL_BYTES:
            return content
        if unpacked_bytes > _LARGEST_SCANNED_MB * 1e6:
            raise TooLarge
        with zipfile.ZipFile(slim, "w") as copy:
            for name in archive.namelist():
                with archive.open(name) as source, copy.open(name, "w") as target:
                    for piece in _in_use(source) if "worksheets/" in name else _pieces(source):
                        kept_bytes += target.write(piece)
                        if kept_bytes > LARGEST_KEPT_MB * 1e6:
                            raise TooLarge
    return slim.getvalue()


def _pieces(source: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: source.read(_PIECE_BYTES), b"")


def _in_use(sheet: IO[bytes]) -> Iterator[bytes]:
    """A sheet's XML, cut between rows, but for the cuts that hold nothing."""
    waiting: list[bytes] = []
    for piece in _pieces(sheet):
        rows, start, rest = piece.rpartition(b"<row ")
        if start:
            rows, waiting = b"".join([*waiting, rows]), []
            if not rows.startswith(start) or any(sign in rows for sign in _SIGNS_OF_USE):
                yield _EMPTY_CELLS.sub(b"", rows)
        waiting.append(start + rest)
        if len(waiting) * _PIECE_BYTES > LARGEST_KEPT_MB * 1e6:
            raise TooLarge
    yield _EMPTY_CELLS.sub(b"", b"".join(waiting))
