"""Finds a sheet's header row, and in it our columns and their units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from openpyxl.utils import get_column_letter

from dss_ordgdp.settings.numbers import BadValue, Number, currency_sign
from dss_ordgdp.settings.words import MISSPELT, TEXT, did_you_mean, simplified
from dss_ordgdp.workbook.sheets import SET_ASIDE, STUDY_SHEETS, TO_CHECK, Column, Sheet

from .grids import Grid

_ROWS_SEARCHED = 50  # that are not empty
_MOST_WORDS = 8
_REMARKS = re.compile("note|comment|remark", re.IGNORECASE)


@dataclass
class Header:
    row: int
    positions: dict[str, int] = field(default_factory=dict)  # by column key, as are the units
    units: dict[str, str] = field(default_factory=dict)
    extra: dict[int, str] = field(default_factory=dict)  # the user's own columns
    currency_signs: dict[str, str] = field(default_factory=dict)  # those that the user put in, and where
    held_back: dict[int, Column] = field(default_factory=dict)  # named like ours, but without its companion
    faults: list[tuple[str, str]] = field(default_factory=list)  # place and text

    def cell(self, position: int) -> str:
        return f"cell {get_column_letter(position)}{self.row}"


def find_header(sheet: Sheet, grid: Grid) -> Header:
    """The first of the rows that name most of the sheet's columns."""
    row = max(list(grid)[:_ROWS_SEARCHED], key=lambda row: len({c for _, c, _ in _known(sheet, grid[row])}))
    header = Header(row, extra={at: raw for at, raw in grid[row].items() if isinstance(raw, str)})
    known = list(_known(sheet, grid[row]))
    titled = {at: c for at, c, _ in known if simplified(header.extra[at]).startswith(simplified(c.title))}
    present = {column.key for _, column, _ in known}
    for position, column, unit in known:
        if column.only_beside and not present >= {
            column.only_beside,
            sheet.column(column.only_beside).only_beside,
        }:
            del header.extra[position]
            header.held_back[position] = column
            continue
        # Beside our own header, an alias such as Name heads a column of the user's.
        if position in titled or column not in titled.values():
            del header.extra[position]
            _add_column(header, position, column, unit)
    for column in _missed(sheet, header):
        _check_absent(header, column)
    return header


def _missed(sheet: Sheet, header: Header) -> list[Column]:
    """The columns that a sheet lacks. One with none of the later columns is older than they are."""
    is_recent = any(column.added_later and column.key in header.positions for column in sheet.columns)
    absent = (c for c in sheet.columns if c.kind is not None and c.key not in header.positions)
    return [column for column in absent if is_recent or not column.added_later]


def likeness(sheet: Sheet, grid: Grid) -> tuple[int, int] | None:
    """How well a grid's headers fit `sheet`, to rank sheets by. None where a few alike could be chance."""
    header = find_header(sheet, grid)
    found = [column for column in sheet.columns if column.key in header.positions]
    needed = [column for column in sheet.columns if column.required or column.essential]
    typed = {c: simplified(str(grid[header.row][header.positions[c.key]])) for c in found}
    has_needed = len(needed) > 1 and all(typed.get(c, "").startswith(simplified(c.title)) for c in needed)
    if not has_needed and len(found) < max(4, len(sheet.columns) / 2):
        return None
    return len(found) + sum(typed[c] == simplified(c.header) for c in found), -len(sheet.columns)


def renamed_columns(sheet: Sheet, header: Header, grid: Grid) -> Iterator[tuple[int, list[Column]]]:
    """Each of the user's columns that may be one of ours under another name, and those that it may be."""
    absent = [c for c in sheet.columns if c.kind is not None and c.key not in header.positions]
    for position, title in header.extra.items():
        values = [cells[position] for row, cells in grid.items() if row > header.row and position in cells]
        if not values or _REMARKS.search(title):
            continue
        in_place = [c for c in _missed(sheet, header) if _is_place_of(c, position, sheet, header)]
        elsewhere = [column for column in absent if not column.added_later]
        misspelt = [column for column in absent if column.added_later and _slip_hint(title, column)]
        for columns in (in_place, elsewhere, misspelt):
            if fitting := [c for c in columns if 2 * sum(takes(c, raw) for raw in values) >= len(values)]:
                yield position, fitting
                break


def misplaced_columns(sheet: Sheet, header: Header, grid: Grid) -> Iterator[tuple[int, list[str]]]:
    """Each of the user's columns that other sheets would read, and those sheets."""
    own = {_split_unit(column.title)[0].strip() for column in sheet.columns}
    for position, title in header.extra.items():
        values = [cells[position] for row, cells in grid.items() if row > header.row and position in cells]
        homes = [
            other.title
            for other in STUDY_SHEETS
            for _, column, _ in _known(other, {position: title})
            if _is_telling(column) and column.title not in own and any(takes(column, raw) for raw in values)
        ]
        if homes:
            yield position, homes


def _is_telling(column: Column) -> bool:
    """Titles such as Name, Type or Cost are anyone's."""
    return not column.required and (column.kind is not TEXT or column.key in ("customer_class", "treatment"))


def _is_place_of(column: Column, position: int, sheet: Sheet, header: Header) -> bool:
    """Whether `position` lies between the columns that are its neighbours in a fresh workbook."""
    places, at = [header.positions.get(c.key) for c in sheet.columns], sheet.columns.index(column)
    before = next(filter(None, reversed(places[:at])), 0)
    return before < position < next(filter(None, places[at:]), position + 1)


def takes(column: Column, raw: object) -> bool:
    try:
        return column.kind is not None and column.kind.parse(raw) is not None
    except BadValue:
        return False


def _add_column(header: Header, position: int, column: Column, unit: str) -> None:
    cell = header.cell(position)
    if header.positions.setdefault(column.key, position) != position and column.kind is not None:
        header.faults.append((cell, f"there are two '{column.title}' columns. Rename or delete one"))
    elif isinstance(column.kind, Number):
        try:
            column.kind.scale(unit)
        except BadValue as error:
            header.faults.append((cell, str(error)))
            return
        header.units[column.key] = unit
        if (sign := currency_sign(unit)) and sign != currency_sign(column.kind.unit):
            header.currency_signs[sign] = cell


def _slip_hint(typed: str, column: Column) -> str:
    return did_you_mean(_split_unit(typed)[0].strip(), [column.title], MISSPELT)


def _check_absent(header: Header, column: Column) -> None:
    for position, typed in header.extra.items():
        if hint := _slip_hint(typed, column):
            header.faults.append((header.cell(position), f"no column is called '{typed}'.{hint} Rename it"))
            return
    if column.required or column.essential:
        header.faults.append((f"row {header.row}", f"the header '{column.header}' is missing. Put it back"))


def _known(sheet: Sheet, cells: dict[int, object]) -> Iterator[tuple[int, Column, str]]:
    """The position, column and unit of each cell that is one of the sheet's headers."""
    columns = {
        simplified(_split_unit(t)[0]): c
        for c in (*sheet.columns, SET_ASIDE, TO_CHECK)
        for t in (c.title, *c.aliases)
    }
    for position, raw in sorted(cells.items()):
        if isinstance(raw, str):
            title, unit = _split_unit(raw)
            if column := columns.get(simplified(title)):
                yield position, column, unit
            elif found := _with_bare_unit(raw, columns):
                yield position, *found


def _split_unit(header: str) -> tuple[str, str]:
    match = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\W*", TEXT.parse(header))
    return (match[1], match[2]) if match else (header, "")


def _with_bare_unit(header: str, columns: dict[str, Column]) -> tuple[Column, str] | None:
    """Reads `Length km` and `cost_per_mile`, which have no brackets."""
    words = header.replace("_", " ").split()[:_MOST_WORDS]
    for count in range(1, len(words)):
        column, unit = columns.get(simplified("".join(words[:count]))), " ".join(words[count:])
        if column and isinstance(column.kind, Number):
            try:
                column.kind.scale(unit)
            except BadValue:
                continue
            return column, unit
    return None
