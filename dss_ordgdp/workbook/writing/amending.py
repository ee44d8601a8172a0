"""Adds to a workbook that the user has filled in, leaving their cells, columns and sheets where they are."""

from collections.abc import Sequence
from typing import Any

from dss_ordgdp.settings.numbers import Number
from dss_ordgdp.workbook.cells.grids import stored_cells
from dss_ordgdp.workbook.cells.tables import Record, Table
from dss_ordgdp.workbook.sheets import Sheet

from .template import add_header, add_sheet, fill_cell, fit_row


def append_rows(book: Any, sheet: Sheet, table: Table | None, records: Sequence[Record]) -> None:
    """Writes `records` under all else on the sheet, in its own columns and units."""
    if not records:
        return
    if table is None or not table.positions:
        if table is not None:
            book.remove(book[table.title])
        add_sheet(book, sheet, records)
        return
    page = book[table.title]
    used = [at for at, cell in stored_cells(page).items() if cell.value is not None]
    last_row = max(*(row for row, _ in used), *(merged.max_row for merged in page.merged_cells.ranges))
    last_column = max(
        *(column for _, column in used), *(merged.max_col for merged in page.merged_cells.ranges)
    )
    for number, record in enumerate(records, start=last_row + 1):
        for key, value in record.items():
            column = sheet.column(key)
            if key not in table.positions:
                last_column = table.positions[key] = last_column + 1
                add_header(page.cell(table.header_row, last_column), column, column.width)
            if isinstance(column.kind, Number) and isinstance(value, int | float):
                value = round(value / float(column.kind.scale(table.units.get(key, ""))), 6)
            fill_cell(page.cell(number, table.positions[key]), column, value)
        fit_row(page, number, [table.positions[key] for key in record])
