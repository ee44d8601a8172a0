"""Finds our tables in a workbook as people leave it, and reads their rows, noting every fault's cell."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from openpyxl.utils import get_column_letter

from dss_ordgdp.errors import InputError
from dss_ordgdp.settings.declaration import Kind
from dss_ordgdp.settings.numbers import BadValue, Number, currency_sign
from dss_ordgdp.settings.words import MISSPELT, did_you_mean, simplified
from dss_ordgdp.workbook.sheets import FORMAT, NOTES, SETTINGS, Sheet

from .findings import Findings, some
from .grids import Grid, Unreadable, read_grids
from .headers import find_header

Record = Mapping[str, object]  # one row's cells by column key, as a user would type them


@dataclass
class Table:
    sheet: Sheet
    place: str
    findings: Findings
    title: str = ""  # as the workbook spells it
    header_row: int = 0
    positions: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rows: list["Row"] = field(default_factory=list)
    complete: bool = True  # False where a fault hides rows, so that their absence is no further fault

    def add(self, number: int, cells: Record) -> "Row":
        row = Row(self, number, cells)
        self.rows.append(row)
        for column in self.sheet.columns:
            if column.kind is None or (self.sheet is SETTINGS and column.key == "value"):
                continue
            row.values[column.key] = row.parse(column.key, column.kind, self.units.get(column.key, ""))
            if column.required and column.key not in cells:
                row.fault(column.key, "it is empty. Fill it in, or delete the row")
        return row


@dataclass
class Row:
    table: Table
    number: int
    cells: Record
    values: dict[str, Any] = field(default_factory=dict)
    faulty: bool = False

    def get(self, key: str, default: Any = None) -> Any:
        """The cell's value, or `default` where it is blank or at fault."""
        value = self.values.get(key)
        return default if value is None else value

    def parse(self, key: str, kind: Kind, unit: str = "") -> Any:
        raw = self.cells.get(key)
        if raw is None:
            return None
        try:
            if isinstance(raw, Unreadable):
                raise BadValue(raw.reason)
            value = kind.parse(raw, unit)
        except BadValue as error:
            self.fault(key, str(error))
            return None
        if isinstance(kind, Number) and kind.money and (sign := currency_sign(str(raw))):
            self.table.findings.currency_signs.setdefault(sign, self.place(key))
        return value

    def place(self, key: str) -> str:
        position = self.table.positions.get(key)
        cell = f"cell {get_column_letter(position)}{self.number}" if position else f"row {self.number}"
        return f"{self.table.place}, {cell} ({self.table.sheet.column(key).title})"

    def fault(self, key: str, text: str) -> None:
        self.faulty = True
        self.table.findings.fault(self.place(key), text)


class FirstUse:
    """Refuses the second row that claims a name."""

    def __init__(self) -> None:
        self._rows: dict[object, int] = {}

    def claim(self, name: str, row: Row, key: str) -> bool:
        first = self._rows.setdefault(name.casefold(), row.number)
        if first != row.number:
            row.fault(key, f"'{name}' is also in row {first}. Keep one of the two")
        return first == row.number


def built_in_table(sheet: Sheet, records: Iterable[Record], findings: Findings) -> Table:
    """The table that a fresh workbook holding `records` would give."""
    table = Table(sheet, f"the built-in sheet '{sheet.title}'", findings)
    for number, record in enumerate(records, start=2):
        table.add(number, {key: value for key, value in record.items() if value not in (None, "")})
    return table


def read_tables(
    path: Path, sheets: Iterable[Sheet], findings: Findings, replaced: Collection[Sheet] = ()
) -> dict[Sheet, Table]:
    """Those of `sheets` that the file has, but for any that another file has `replaced`."""
    grids = read_grids(path)
    _refuse_newer_format(path, grids)
    wanted = {simplified(t): sheet for sheet in sheets for t in (sheet.title, *sheet.aliases)}
    tables: dict[Sheet, Table] = {}
    for title, grid in grids.items():
        sheet, place = wanted.get(simplified(title)), f"{path.name}, sheet '{title}'"
        if sheet in tables:
            findings.fault(place, f"sheet '{tables[sheet].title}' has the same name. Rename or delete one")
        elif sheet is not None and sheet not in (NOTES, *replaced):
            tables[sheet] = _read_table(Table(sheet, place, findings, title), grid)
    missing = [sheet.title for sheet in wanted.values() if sheet not in (NOTES, *replaced, *tables)]
    if not tables:
        names = ", ".join(dict.fromkeys(missing))
        raise InputError(
            f"{path}: it has none of the sheets {names}. Start from a workbook of `dss-ordgdp init`."
        )
    extra = [title for title, grid in grids.items() if grid and simplified(title) not in wanted]
    for title in extra:
        if hint := did_you_mean(title, missing, MISSPELT):
            findings.fault(f"{path.name}, sheet '{title}'", f"no sheet has this name.{hint} Rename it")
    if extra:
        findings.assume(f"These sheets of {path.name} were not read: {some(extra)}.")
    return tables


def _refuse_newer_format(path: Path, grids: dict[str, Grid]) -> None:
    notes = [grid for title, grid in grids.items() if simplified(title) == simplified(NOTES.title)]
    for cells in (cells for grid in notes for cells in grid.values()):
        texts = [str(value).strip() for value in cells.values()]
        versions = [int(text) for text in texts if re.fullmatch("[0-9]{1,6}", text)]
        if "format" in map(simplified, texts) and max(versions, default=FORMAT) > FORMAT:
            raise InputError(
                f"{path}: it has format {max(versions)}, and this release reads formats up to {FORMAT}. "
                "Upgrade dss-ordgdp."
            )


def _read_table(table: Table, grid: Grid) -> Table:
    if not grid:
        return table
    header = find_header(table.sheet, grid)
    table.header_row, table.positions, table.units = header.row, header.positions, header.units
    table.complete = not header.faults
    for cell, text in header.faults:
        table.findings.fault(f"{table.place}, {cell}", text)
    for sign, cell in header.currency_signs.items():
        table.findings.currency_signs.setdefault(sign, f"{table.place}, {cell}")
    if header.extra:
        table.findings.assume(f"These columns of {table.place} were not read: {some(header.extra.values())}.")
    if any(c.required and c.key not in table.positions for c in table.sheet.columns):
        return table
    read = {at for key, at in table.positions.items() if table.sheet.column(key).kind is not None}
    for number, cells in grid.items():
        if number > table.header_row and cells != grid[table.header_row] and not read.isdisjoint(cells):
            table.add(number, {key: cells[at] for key, at in table.positions.items() if at in cells})
    return table
