"""Edits a sheet that the user has filled in, leaving their rows and columns where they are."""

from collections.abc import Iterable
from copy import copy
from typing import Any

from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.table import TableColumn

from dss_ordgdp.errors import InputError
from dss_ordgdp.settings.numbers import Number
from dss_ordgdp.workbook.cells.grids import stored_cells
from dss_ordgdp.workbook.cells.tables import Record, Table
from dss_ordgdp.workbook.sheets import SET_ASIDE, Column

from .highlighting import highlight_critical_rows
from .template import add_header, fill_cell, fit_row, put, validate_column


class Page:
    """The worksheet that `table` was read from."""

    def __init__(self, book: Any, table: Table) -> None:
        self.table, self._page = table, book[table.title]
        used = [at for at, cell in stored_cells(self._page).items() if cell.value is not None]
        used += ((merged.max_row, merged.max_col) for merged in self._page.merged_cells.ranges)
        self._last_row, self._last_column = map(max, zip(*used, strict=True))
        areas = [(CellRange(excel_table.ref), excel_table) for excel_table in self._page.tables.values()]
        self._excel_table = next((found for area, found in areas if self._holds_rows(area)), None)
        self._last_column = max([self._last_column, *(area.max_col for area, _ in areas)])
        self._first_new_row = self._last_row + 1

    def add_column(self, column: Column) -> None:
        """To the right of all else, unless the sheet has it."""
        if column.key in self.table.positions:
            return
        self._last_column = self.table.positions[column.key] = self._last_column + 1
        add_header(self._page.cell(self.table.header_row, self._last_column), column, column.width)
        validate_column(self._page, self._last_column, column, self.table.header_row + 1, self._last_row)
        self._widen_filter()

    def append(self, records: Iterable[Record]) -> list[int]:
        """Writes rows under all else, in the sheet's own columns and units. Returns their numbers."""
        numbers = []
        for record in records:
            self._last_row += 1
            numbers.append(self._last_row)
            filled = {key: value for key, value in record.items() if value is not None}
            for key, value in filled.items():
                column = self.table.sheet.column(key)
                self.add_column(column)
                if isinstance(column.kind, Number) and isinstance(value, int | float):
                    value = round(value / float(column.kind.scale(self.table.units.get(key, ""))), 6)
                fill_cell(self._page.cell(self._last_row, self.table.positions[key]), column, value)
            fit_row(self._page, self._last_row, [self.table.positions[key] for key in filled])
        self._widen_filter()
        return numbers

    def write(self, number: int, key: str, value: object) -> None:
        """Changes one cell. One that has something in it keeps its look."""
        cell = self._own_cell(number, self.table.positions[key])
        if cell.value is None:
            fill_cell(cell, self.table.sheet.column(key), value)
        else:
            cell.value = None
            put(cell, value)

    def set_aside(self, number: int, reason: str) -> None:
        for cell in (self._page.cell(number, at) for at in self.table.positions.values()):
            font = copy(cell.font)
            font.strike = True
            cell.font = font
        self.remark(number, SET_ASIDE, reason)

    def remark(self, number: int, column: Column, text: str) -> None:
        """In one of the columns that any sheet may have."""
        self.add_column(column)
        cell = self._own_cell(number, self.table.positions[column.key])
        fill_cell(cell, column, f"{cell.value}. {text}" if cell.value else text)
        cell.font = Font(name="Calibri", size=11)
        fit_row(self._page, number, self.table.positions.values())

    def grow_excel_table(self) -> str:
        """Over the new columns and rows, or a sort would part them from the old. Returns what was done."""
        if (table := self._excel_table) is None:
            return ""
        area, text = CellRange(table.ref), ""
        new_columns = range(area.max_col + 1, max(self.table.positions.values()) + 1)
        area.expand(right=len(new_columns))
        if area.max_row + 1 >= self._first_new_row and not table.totalsRowCount:
            area.expand(down=max(0, self._last_row - area.max_row))
        elif self._last_row >= self._first_new_row:
            text = f"the new rows are outside the table {table.displayName}, below what stands under it."
        if area.coord == table.ref:
            return text
        others = [CellRange(other.ref) for other in self._page.tables.values() if other is not table]
        if table.tableType == "queryTable" or not all(
            map(area.isdisjoint, [*others, *self._page.merged_cells])
        ):
            raise InputError(
                f"{self.table.place}: the table {table.displayName} must grow to {area.coord}, and a query, merged "
                "cells or another table prevent it. Move them, or choose Table Design, Convert to Range."
            )
        for position in new_columns:
            header = self._page.cell(area.min_row, position)
            name = " ".join(str(header.value or "").split())
            if header.data_type == "f" or name.casefold() in ("", *map(str.casefold, table.column_names)):
                name = f"{name.lstrip('=')} Column {header.column_letter}".strip()
            put(header, name)
            table.tableColumns.append(TableColumn(max(c.id for c in table.tableColumns) + 1, name=name))
        table.ref = area.coord
        if table.autoFilter:
            area.shrink(bottom=table.totalsRowCount or 0)
            table.autoFilter.ref = area.coord
        return f"the table {table.displayName} now covers {table.ref}{f', and {text}' if text else '.'}"

    def _holds_rows(self, area: CellRange) -> bool:
        columns = range(area.min_col, area.max_col + 1)
        return area.min_row == self.table.header_row and any(
            at in columns for at in self.table.positions.values()
        )

    def highlight_critical(self) -> None:
        critical_column = self.table.positions["critical"]
        highlight_critical_rows(self._page, self.table.header_row, critical_column, self._last_column)

    def _own_cell(self, number: int, position: int) -> Any:
        """A cell that can be changed alone: a merged one is parted, and each of its rows gets the value."""
        address = f"{get_column_letter(position)}{number}"
        for merged in [merged for merged in self._page.merged_cells.ranges if address in merged]:
            self._page.unmerge_cells(merged.coord)
            for row in range(merged.min_row + 1, merged.max_row + 1):
                self._page.cell(row, merged.min_col).value = merged.start_cell.value
        return self._page[address]

    def _widen_filter(self) -> None:
        """Or a sort would part the new cells from their rows."""
        if self._page.auto_filter.ref:
            area = CellRange(self._page.auto_filter.ref)
            area.expand(max(0, self._last_column - area.max_col), max(0, self._last_row - area.max_row))
            self._page.auto_filter.ref = area.coord
