"""The rows of a coordinates file, as GIS programs and spreadsheets save them."""

import contextlib
import math
import re
import unicodedata
from typing import NamedTuple

from .syntax import arguments, command_word

_COMMENT = re.compile(r"!|//")
_NUMERIC = re.compile(r"[\d.,' ()eE+-]+")
_FIGURE = re.compile(r"[+-]?(\d+\.?\d*|\.\d+|\d{1,3}([,' ]\d{3})+(\.\d*)?)(e[+-]?\d+)?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r",(\d{1,2}|\d{4,})(?!\d)|\.\d{3},|\d{4},|(?<!\d)0,")
_GROUPING_COMMA = re.compile(r",\d{3}[.,]")
_SPLIT_FIGURE = re.compile(r"(^|,)[+-]?\d{1,3},\d{3}(?!\d)")
_PLAIN_ROW = re.compile(r"[\w.+-]+,[\d.+-]+,[\d.+-]+", re.ASCII)
_PLAIN_FIGURE = re.compile(r"-?[0-9]+\.?[0-9]*")
_SWAP_MARKS = str.maketrans(".,", ",.")


class Point(NamedTuple):
    bus: str
    figures: tuple[float, float] | None  # in the file's order; None where they cannot be read

    def as_line(self) -> str:
        if self.figures is None:
            return f"! skipped, no coordinates: {self.bus}"
        return f"{command_word(self.bus)}, {self.figures[0]!r}, {self.figures[1]!r}"


def read_points(lines: list[str]) -> dict[int, Point]:
    """By position in `lines`. A heading comes out as a bus with no figures."""
    texts = [_COMMENT.split(line)[0].strip() for line in lines]
    rows = {position: cells for position, text in enumerate(texts) if (cells := _cells(text))}
    figures = " ".join(cell for cells in rows.values() for cell in cells[1:3] if _NUMERIC.fullmatch(cell))
    has_decimal_comma = bool(_DECIMAL_COMMA.search(figures)) or (
        "," in figures and any(";" in text for text in texts) and not _GROUPING_COMMA.search(figures)
    )
    has_heights = {len(cells) for cells in rows.values() if len(cells) > 2} == {4}
    points = {}
    for position, (bus, *cells) in rows.items():
        first, second = (_figure(cell, has_decimal_comma) for cell in [*cells, "", ""][:2])
        # As in `a,1,234.5,2,345.6`, where nothing tells the commas apart.
        is_split = len(cells) > 2 and not has_heights and _is_split(texts[position], cells)
        is_read = math.isfinite(first + second) and not is_split
        points[position] = Point(bus.lower(), (first, second) if is_read else None)
    return points


def as_the_engine_reads(line: str) -> Point | None:
    with contextlib.suppress(ValueError):
        is_plain = _PLAIN_ROW.fullmatch(line)
        bus, first, second = line.split(",") if is_plain else [word.value for word in arguments(line)][:3]
        return Point(bus.lower(), (float(first), float(second)))
    return None


def _cells(text: str) -> list[str]:
    """Commas part the cells only where nothing else does."""
    if _PLAIN_ROW.fullmatch(text):
        return text.split(",")
    for separator in (";", r",?[ ]*\t[ \t]*"):
        if len(cells := re.split(separator, text)) > 2:
            return [cell.strip(" \"'") for cell in cells]
    cells = re.split(r",?\s+", text)
    if len(cells) == 3 and "," not in cells[0] and not re.search("[\"']", text):
        return [cell.rstrip(",") for cell in cells]
    words = list(arguments(text))
    return [word.written if word.written.startswith("(") else word.value.strip() for word in words]


def _is_split(text: str, cells: list[str]) -> bool:
    figures = ",".join(cells[:3])
    return cells[2][:1].isdigit() and figures in text and bool(_SPLIT_FIGURE.search(figures))


def _figure(cell: str, has_decimal_comma: bool) -> float:
    """Not a number where it cannot be read. Accountants' brackets mean a negative one."""
    if _PLAIN_FIGURE.fullmatch(cell) and not has_decimal_comma:
        return float(cell)
    text = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", unicodedata.normalize("NFKC", cell))
    text = text.translate(_SWAP_MARKS) if has_decimal_comma else text
    return float(re.sub("[,' ]", "", text)) if _FIGURE.fullmatch(text) else math.nan
