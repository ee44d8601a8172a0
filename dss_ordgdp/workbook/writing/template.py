"""Lays out one sheet: headers, widths, drop-downs, help and text that stays text."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from dss_ordgdp.settings.declaration import Kind
from dss_ordgdp.settings.numbers import Number
from dss_ordgdp.settings.words import Choice
from dss_ordgdp.workbook.cells.tables import Record
from dss_ordgdp.workbook.settings_sheet import setting_named
from dss_ordgdp.workbook.sheets import COST_SHEETS, LINES, LOADS, NOTES, SETTINGS, SOURCES, Column, Sheet

from .highlighting import highlight_critical_rows

_SPARE_ROWS = 200  # below the last row, ready with drop-downs
_WIDEST = 60  # characters; longer text wraps
_LINE_POINTS = 15
_FILTER_BUTTON = 3  # characters of a header that the button covers
_HEADER_FONT = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_INPUT_FILL = PatternFill("solid", fgColor="1F4E79")
_INFO_FILL = PatternFill("solid", fgColor="666666")
_VALUE_FILL = PatternFill("solid", fgColor="FFF9E5")
_INFO_FONT = Font(name="Calibri", size=11, color="595959")
_RULE = Border(top=Side(style="thin", color="1F4E79"))
_WRAPPED = Alignment(vertical="top", horizontal="left", indent=1, wrap_text=True)
_NUMERIC = Alignment(vertical="top", horizontal="right", indent=1, wrap_text=True)


def as_typed(value: object) -> object:
    """None for a blank cell."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return (value if value.isprintable() else ILLEGAL_CHARACTERS_RE.sub("", value)) or None
    return value


def put(cell: Any, value: object) -> None:
    """Writes a value as a user would type it. Text is never taken for a formula."""
    if (value := as_typed(value)) is not None:
        cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"
        cell.quotePrefix = value[0] in "=+-@"  # and stays text when the cell is edited


def add_sheet(book: Any, sheet: Sheet, records: Sequence[Record]) -> None:
    fill_sheet(book.create_sheet(sheet.title), sheet, records)


def fill_sheet(page: Any, sheet: Sheet, records: Sequence[Record]) -> None:
    widths = lay_out_sheet(page, sheet, records)
    for number, record in enumerate(records, start=2):
        for position, column in enumerate(sheet.columns, start=1):
            if (value := record.get(column.key)) is not None:
                fill_cell(page.cell(number, position), column, value)
        fit_row(page, number, range(1, len(widths) + 1))
    if sheet is SETTINGS:
        _finish_settings(page, records)


def lay_out_sheet(page: Any, sheet: Sheet, records: Sequence[Record]) -> list[int]:
    """Makes a blank page ready for `records`, and returns the widths of its columns."""
    widths = [_width(column, records) for column in sheet.columns]
    for position, (column, width) in enumerate(zip(sheet.columns, widths, strict=True), start=1):
        add_header(page.cell(1, position), column, width)
        if sheet not in (NOTES, SETTINGS):
            validate_column(page, position, column, 2, len(records) + 1)
    page.row_dimensions[1].height = 2 * _LINE_POINTS + 4
    if sheet is LOADS:
        highlight_critical_rows(page, 1, sheet.columns.index(sheet.column("critical")) + 1, len(widths))
    if sheet in (LOADS, LINES, SOURCES):
        page.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(records) + 1}"
    page.freeze_panes = "B2" if sheet is LINES else "A2"
    page.sheet_properties.tabColor = "548235" if sheet in COST_SHEETS else "1F4E79"
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.orientation, page.page_setup.fitToHeight, page.print_title_rows = "landscape", 0, "1:1"
    return widths


def add_header(cell: Any, column: Column, width: int) -> None:
    put(cell, column.header)
    cell.font = _HEADER_FONT
    cell.alignment = _NUMERIC if _holds_figures(column) else _WRAPPED
    cell.fill = _INFO_FILL if column.kind is None else _INPUT_FILL
    dimension = _own_dimension(cell.parent, cell.column)
    dimension.width, dimension.number_format, dimension.hidden = width, _number_format(column), False


def _own_dimension(page: Any, position: int) -> Any:
    """Excel stores neighbouring columns of one width as one, and refuses a file in which such runs overlap."""
    dimensions = page.column_dimensions
    for run in [run for run in dimensions.values() if run.min and run.min <= position <= run.max > run.min]:
        for first, last in ((run.min, position - 1), (position, position), (position + 1, run.max)):
            if first <= last:
                part = dimensions[get_column_letter(first)] = copy(run)
                part.index, part.min, part.max = get_column_letter(first), first, last
    return dimensions[get_column_letter(position)]


def fill_cell(cell: Any, column: Column, value: object) -> None:
    put(cell, value)
    cell.number_format = _number_format(column)
    cell.alignment = _NUMERIC if _holds_figures(column) else _WRAPPED
    if column.kind is None:
        cell.font = _INFO_FONT


def fit_row(page: Any, number: int, positions: Iterable[int]) -> None:
    """Makes the row tall enough for its wrapped text, which not every program does on opening."""
    cells = [page.cell(number, position) for position in positions]
    widths = [int(_own_dimension(page, cell.column).width) for cell in cells]
    if height := row_height([cell.value for cell in cells], widths):
        page.row_dimensions[number].height = height


def row_height(values: Sequence[object], widths: Sequence[int]) -> int | None:
    """In points; None where one line is enough."""
    lines = 1
    for value, width in zip(values, widths, strict=True):
        if isinstance(value, str) and len(value) > width - 3:
            lines = max(lines, len(textwrap.wrap(value, max(1, width - 3))))
    return lines * _LINE_POINTS + 2 if lines > 1 else None


def _holds_figures(column: Column) -> bool:
    return isinstance(column.kind, Number) or column.key in ("value", "model_miles", "model_kw")


def _number_format(column: Column) -> str:
    if column.key.endswith(("bus", "name")) or column.key in ("really_ends_at", "lines", "line_code"):
        return "@"  # or Excel makes a date of bus 3-12, and a number of 1e5
    return "[>=1000]#,##0;General" if isinstance(column.kind, Number) and column.kind.money else "General"


def _width(column: Column, records: Sequence[Record]) -> int:
    longest = max((len(str(value)) for record in records if (value := record.get(column.key))), default=0)
    header = min(
        w for w in range(1, _WIDEST) if len(textwrap.wrap(column.header, w, break_long_words=False)) <= 2
    )
    header = max(header, *map(len, column.header.split()))
    return max(column.width, header + _FILTER_BUTTON + 2, min(_WIDEST, math.ceil(longest * 1.1) + 3))


def validate_column(page: Any, position: int, column: Column, first_row: int, last_row: int) -> None:
    if column.kind is not None:
        letter = get_column_letter(position)
        _validate(page, f"{letter}{first_row}:{letter}{last_row + _SPARE_ROWS}", column.kind, column.help)


def _validate(page: Any, cells: str, kind: Kind, help_text: str) -> None:
    """Shows the help when a cell is selected, and warns of a value that will be refused."""
    rule = DataValidation(allow_blank=True, prompt=help_text, showInputMessage=bool(help_text))
    if isinstance(kind, Choice):
        rule.type, rule.formula1 = "list", f'"{",".join(kind.options)}"'
    elif isinstance(kind, Number):
        rule.type, rule.operator = "whole" if kind.whole else "decimal", "between"
        rule.formula1, rule.formula2 = f"{kind.low:.15g}", f"{kind.high:.15g}"
    rule.showErrorMessage, rule.errorStyle = rule.type is not None, "warning"
    rule.error = f"Expected {kind.describe()}."
    rule.add(cells)
    page.add_data_validation(rule)


def _finish_settings(page: Any, records: Sequence[Record]) -> None:
    position = SETTINGS.columns.index(SETTINGS.column("value")) + 1
    group = None
    for number, record in enumerate(records, start=2):
        cell = page.cell(number, position)
        cell.alignment, cell.fill = _NUMERIC, _VALUE_FILL
        if setting := setting_named(str(record["name"])):
            _validate(page, cell.coordinate, setting.kind, "")
        if record["group"] != group:
            group = record["group"]
            for other in page[number]:
                other.border = _RULE
