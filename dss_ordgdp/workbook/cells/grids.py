"""An Excel file as plain grids of values, with formulas and merged cells resolved."""

import contextlib
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl

from dss_ordgdp.errors import InputError
from dss_ordgdp.settings.numbers import Percent

from .slimming import LARGEST_KEPT_MB, TooLarge, slimmed

_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"

Grid = dict[int, dict[int, object]]  # by row, then column, both from 1; blank cells are left out


@dataclass(frozen=True)
class Unreadable:
    """Stands in for a cell that has no value to read. It is a fault only where the cell is needed."""

    reason: str


def load_excel(path: Path) -> Any:
    """The openpyxl workbook, from a copy in memory so that the file is never held open."""
    with _opened(path, _content(path)) as content:
        return openpyxl.load_workbook(io.BytesIO(content))


@contextlib.contextmanager
def _opened(path: Path, content: bytes) -> Iterator[bytes]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about Excel features that openpyxl passes over
            yield slimmed(content)
    except TooLarge:
        raise InputError(
            f"{path}: it unpacks to more than the limit of {LARGEST_KEPT_MB} MB. "
            "Move sheets that the study does not need to another file."
        ) from None
    except Exception as error:  # a damaged file can make openpyxl raise nearly anything
        raise InputError(f"{path}: {_why_unreadable(content)}") from error


def _why_unreadable(content: bytes) -> str:
    if not content:
        return "it is empty. Restore it from a copy, or make a new one with `dss-ordgdp init`."
    if content.startswith(_OLE_SIGNATURE):
        return "it is an old .xls file, or has a password. In Excel, save it as .xlsx with no password."
    return "it is not a whole .xlsx file. Open it in Excel and save it as an Excel Workbook (.xlsx)."


def _content(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such file. Check the path, or make one with `dss-ordgdp init`."
        )
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror}). Close it in Excel and try again."
        ) from error


def read_grids(path: Path) -> dict[str, Grid]:
    """Each worksheet's values, by its title. They are shared between callers, who must not change them."""
    return _grids(path, _content(path))


def forget_grids() -> None:
    _grids.cache_clear()


@functools.lru_cache(maxsize=1)  # a run asks twice, and a district's workbook takes ten seconds
def _grids(path: Path, stored: bytes) -> dict[str, Grid]:
    with _opened(path, stored) as content:
        book = openpyxl.load_workbook(io.BytesIO(content))
        saved = openpyxl.load_workbook(io.BytesIO(content), data_only=True) if _has_formulas(book) else book
        uncalculated = saved is not book and _awaits_calculation(content)
    return {sheet.title: _grid(sheet, saved[sheet.title], uncalculated) for sheet in book.worksheets}


def unsaved_grids(book: Any) -> dict[str, Grid]:
    """The same for a workbook that is being written, whose formulas have no values."""
    return {sheet.title: _grid(sheet, sheet, uncalculated=False) for sheet in book.worksheets}


def _has_formulas(book: Any) -> bool:
    return any(cell.data_type == "f" for sheet in book.worksheets for cell in stored_cells(sheet).values())


def stored_cells(sheet: Any) -> dict[tuple[int, int], Any]:
    # iter_rows() would create every cell up to the last formatted one, which can be billions.
    return dict(sheet._cells)


def _awaits_calculation(content: bytes) -> bool:
    """Whether a script wrote the file. Some save a zero with each formula, and leave the sums to Excel."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


def _grid(sheet: Any, saved: Any, uncalculated: bool) -> Grid:
    grid: Grid = {}
    for (row, column), cell in stored_cells(sheet).items():
        if cell.value is None:
            continue
        value = _result(saved.cell(row, column), uncalculated) if cell.data_type == "f" else _value(cell)
        if value is not None:
            grid.setdefault(row, {})[column] = value
    for merged in sheet.merged_cells.ranges:  # a value merged down a column holds for each of its rows
        if (value := grid.get(merged.min_row, {}).get(merged.min_col)) is not None:
            for row in range(merged.min_row + 1, merged.max_row + 1):
                if row in grid:
                    grid[row][merged.min_col] = value
    return dict(sorted(grid.items()))


def _result(cell: Any, uncalculated: bool) -> object:
    if (cell.value is None and cell.data_type != "str") or (uncalculated and cell.value == 0):
        return Unreadable(
            "its formula has no saved value. Open the workbook in Excel and save it, or type the value"
        )
    return _value(cell)


def _value(cell: Any) -> object:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"it shows the error {value}. Mend its formula, or type the value")
    if isinstance(value, str):
        return value if any(c.isprintable() and not c.isspace() for c in value) else None
    if cell.data_type == "n" and value is not None and _shown_as_percent(cell):
        return Percent(value)
    return value


def _shown_as_percent(cell: Any) -> bool:
    try:
        return "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    except IndexError:  # the cell points to a style that the file lacks
        return False
