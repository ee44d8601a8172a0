"""Finds coordinates for a model that does not load them itself."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

from .collected import Collection
from .points import Point, read_points
from .syntax import arguments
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
    unread: list[str]  # buses whose figures make no sense

    def as_buscoords_file(self) -> bytes:
        return "".join(f"{Point(bus, xy).as_line()}\r\n" for bus, xy in self.xy.items()).encode()


def find_coordinates(collection: Collection, buses: set[str]) -> Coordinates | None:
    """The nearby file that places the most buses, if it is mostly about these buses."""
    best = None
    for path, is_latitude_first in _candidates(collection).items():
        content = _read(path)
        listed = _points(content, is_latitude_first)
        xy = {bus: point for bus, point in listed.items() if point and bus in buses}
        unread = [bus for bus, point in listed.items() if not point and bus in buses]
        others = sum(1 for bus, point in listed.items() if point and bus not in buses)
        ours = len(xy) + len(unread)
        if 2 * ours > min(ours + others, len(buses)) and (best is None or len(xy) > len(best.xy)):
            best = Coordinates(path, content, xy, unread)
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


def _points(content: bytes, is_latitude_first: bool) -> dict[str, tuple[float, float] | None]:
    points = read_points(split_lines(decode(content)[0])).values()
    return {bus: (xy[1], xy[0]) if xy and is_latitude_first else xy for bus, xy in points}
