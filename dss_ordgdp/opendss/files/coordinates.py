"""Finds coordinates for a model that does not load them itself."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .collected import Collection
from .syntax import arguments, command_word
from .user_files import Finder, decode, split_lines

LARGEST_FILE_BYTES = 20_000_000
MOST_SCRIPTS_SEARCHED = 200
_LIKELY_NAME = re.compile(r"(coord|bus_?xy|latlon).*\.(csv|dat|txt|dss)$", re.IGNORECASE)
_LOADING_COMMAND = re.compile(r"^[ \t]*(busc|latl)\w*[ \t]+(.*)$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Coordinates:
    path: Path
    content: bytes
    xy: dict[str, tuple[float, float]]

    def as_buscoords_file(self) -> bytes:
        return "".join(f"{command_word(bus)}, {x!r}, {y!r}\r\n" for bus, (x, y) in self.xy.items()).encode()


def find_coordinates(collection: Collection, buses: set[str]) -> Coordinates | None:
    """The nearby file that places the most buses, if it is mostly about these buses."""
    best = None
    for path, is_latitude_first in _candidates(collection).items():
        content = _read(path)
        listed = dict(_points(decode(content)[0], is_latitude_first))
        xy = {bus: point for bus, point in listed.items() if bus in buses}
        if 2 * len(xy) > min(len(listed), len(buses)) and (best is None or len(xy) > len(best.xy)):
            best = Coordinates(path, content, xy)
    return best


def _candidates(collection: Collection) -> dict[Path, bool]:
    """Files that the model or a script beside it loads, then those with a likely name."""
    folder = collection.master.path.parent
    beside: list[Path] = []
    with contextlib.suppress(OSError):
        beside = sorted(path for path in folder.iterdir() if path.is_file())
    found: dict[Path, bool] = {}
    finder = Finder()
    for script in [path for path in beside if path.suffix.lower() == ".dss"][:MOST_SCRIPTS_SEARCHED]:
        for command, rest in _LOADING_COMMAND.findall(decode(_read(script))[0]):
            for argument in list(arguments(rest.strip()))[:1]:
                found |= dict.fromkeys(finder.find(argument.value, folder), command.lower() == "latl")
    for path in [*collection.coordinate_files, *(p for p in beside if _LIKELY_NAME.search(p.name))]:
        found.setdefault(path, "latlon" in path.name.lower())
    return found


def _read(path: Path) -> bytes:
    """Nothing for a file that cannot be read: coordinates are optional."""
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= LARGEST_FILE_BYTES:
            return path.read_bytes()
    return b""


def _points(text: str, is_latitude_first: bool) -> Iterator[tuple[str, tuple[float, float]]]:
    for line in split_lines(text):
        if ";" in line:  # as Excel saves a CSV file where the comma is the decimal mark
            line = line.replace(",", ".").replace(";", ",")
        with contextlib.suppress(ValueError):  # a heading or a comment
            bus, first, second = [argument.value for argument in arguments(line)][:3]
            x, y = (float(second), float(first)) if is_latitude_first else (float(first), float(second))
            if math.isfinite(x + y):
                yield bus.lower(), (x, y)
