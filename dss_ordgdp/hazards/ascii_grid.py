"""Reads an ESRI ASCII grid."""

import codecs
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dss_ordgdp.errors import InputError

HEADER_KEYS = frozenset(
    {"ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy"}
    | {"nodata_value"}
)
USUAL_NO_DATA = -9999.0
EXPORT_AGAIN = "Export the raster again as an ESRI ASCII grid (.asc)."
NumberedLine = tuple[int, str]


@dataclass(frozen=True)
class AsciiGrid:
    west: float
    south: float
    cell_width: float
    cell_height: float
    values: np.ndarray  # row 0 is the southernmost; NaN where there is no data

    @property
    def east(self) -> float:
        return self.west + self.cell_width * self.values.shape[1]

    @property
    def north(self) -> float:
        return self.south + self.cell_height * self.values.shape[0]


def read_ascii_grid(path: Path) -> AsciiGrid:
    numbered = enumerate(_read_text(path).splitlines(), start=1)
    lines = [(number, line) for number, line in numbered if line.strip()]
    header = _read_header(path, lines)
    rows, columns = (_count(path, header, key) for key in ("nrows", "ncols"))
    width, height = (_cell_size(path, header, key) for key in ("dx", "dy"))
    west, south = _corner(path, header, "x", width), _corner(path, header, "y", height)
    no_data = header.get("nodata_value", USUAL_NO_DATA)
    values = np.concatenate([[], *(_read_values(path, line, no_data) for line in lines[len(header) :])])
    if len(values) != rows * columns:
        raise InputError(
            f"{path}: the header promises {rows:,} rows of {columns:,} values, {rows * columns:,} in all, "
            f"but the file holds {len(values):,}. {EXPORT_AGAIN}"
        )
    return AsciiGrid(west, south, width, height, values.reshape(rows, columns)[::-1])


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: the intensity grid cannot be read ({error.strerror}). Check its name in the workbook."
        ) from error
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not plain text, or is UTF-16 with no mark. {EXPORT_AGAIN}")
    return text.rstrip("\x1a")  # the end-of-file mark of old Windows programs


def _number(path: Path, line_number: int, word: str) -> float:
    try:
        return float(word.replace(",", "."))  # a GIS may write its locale's decimal comma
    except ValueError:
        raise InputError(
            f"{path}, line {line_number}: '{word[:40]}' is not a number. Separate numbers with spaces, "
            "and write no units."
        ) from None


def _read_header(path: Path, lines: list[NumberedLine]) -> dict[str, float]:
    header: dict[str, float] = {}
    for number, line in lines:
        word, *rest = line.split()
        key = word.lower()
        if key not in HEADER_KEYS:
            if key[0].isalpha() and key != "nan":
                raise InputError(
                    f"{path}, line {number}: '{word[:40]}' does not belong in a grid's header, which holds "
                    f"ncols, nrows, xllcorner, yllcorner, cellsize and NODATA_value. {EXPORT_AGAIN}"
                )
            break
        if key in header or len(rest) != 1:
            raise InputError(f"{path}, line {number}: give {word} once, followed by one number.")
        header[key] = _number(path, number, rest[0])
        if key != "nodata_value" and not math.isfinite(header[key]):
            raise InputError(f"{path}, line {number}: {word} must be a finite number, not {rest[0]}.")
    return header


def _required(path: Path, header: dict[str, float], key: str) -> float:
    if key not in header:
        raise InputError(f"{path}: the header has no {key}. {EXPORT_AGAIN}")
    return header[key]


def _count(path: Path, header: dict[str, float], key: str) -> int:
    count = _required(path, header, key)
    if count < 1 or not count.is_integer():
        raise InputError(f"{path}: {key} must be a whole number above 0, not {count:g}. {EXPORT_AGAIN}")
    return int(count)


def _cell_size(path: Path, header: dict[str, float], axis_key: str) -> float:
    key = axis_key if axis_key in header else "cellsize"
    size = _required(path, header, key)
    if size <= 0:
        raise InputError(f"{path}: {key} must be above 0, not {size:g}. {EXPORT_AGAIN}")
    return size


def _corner(path: Path, header: dict[str, float], axis: str, cell_size: float) -> float:
    if f"{axis}llcenter" in header:
        return header[f"{axis}llcenter"] - cell_size / 2
    return _required(path, header, f"{axis}llcorner")


def _read_values(path: Path, line: NumberedLine, no_data: float) -> np.ndarray:
    number, text = line
    values = np.array([_number(path, number, word) for word in text.split()])
    # Single-precision rasters print their no-data value with fewer digits in the cells than in the header.
    values[np.isclose(values, no_data, rtol=1e-6, atol=0)] = np.nan
    impossible = values[(values < 0) | np.isinf(values)]
    if len(impossible):
        raise InputError(
            f"{path}, line {number}: an intensity of {impossible[0]:g} is not possible. If it marks cells "
            "with no data, give it as NODATA_value in the header."
        )
    return values
