"""Writes tables as formatted, filterable sheets."""

import io
import itertools
import math
import re
import textwrap
from collections.abc import Iterator, Sequence

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from dss_ordgdp.support.garbage import failed_writers_dropped

from .table import Column, Row, Table, Value

WIDEST_COLUMN = 80  # characters
LONGEST_CELL = 1200  # characters that fit in the tallest row that Excel allows
LINE_HEIGHT_PT = 15
FILTER_BUTTON_WIDTH = 4
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
NAVY, RULE, ALARM = "14304F", "D5DBE3", "A33A00"
ALARMING_VERDICTS = {"Fail", "Not solved", "Unfixable", "Excused", "No design"}


def new_workbook(tables: Sequence[Table], currency: str) -> Workbook:
    """A sheet for each table, header in row 1, and a last sheet that says what each one holds."""
    workbook = Workbook()
    workbook.remove(workbook.active)
    workbook.properties.creator = "dss-ordgdp"
    notes = [(table.title, table.note) for table in tables if table.note]
    for table in (*tables, Table("Notes", "", (Column("Sheet"), Column("What it holds")), notes)):
        _write_sheet(workbook.create_sheet(table.title), table, currency)
    return workbook


def workbook_bytes(workbook: Workbook) -> bytes:
    buffer = io.BytesIO()
    with failed_writers_dropped():
        workbook.save(buffer)
    return buffer.getvalue()


def _write_sheet(sheet: Worksheet, table: Table, currency: str) -> None:
    titles = tuple(
        f"{column.title} ({currency})" if column.kind == "money" and currency else column.title
        for column in table.columns
    )
    body = [part for row in table.rows for part in _split_long_text(row)]
    footer = [table.total] if table.total else []
    widths = [
        _column_width(column, title, [row[k] for row in body + footer])
        for k, (column, title) in enumerate(zip(table.columns, titles, strict=True))
    ]
    writer = _RowWriter(sheet, table.columns, widths)
    writer.add(titles, "header")
    for row in body:
        writer.add(row, "body")
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(titles))}{len(body) + 1}"
    if table.total:
        writer.skip()  # or Excel takes the total into the filter, and sorts it with the rest
        writer.add(table.total, "total")
    elif table.rows_left_out:
        writer.add_remark(f"{table.rows_left_out:,} more rows are left out; validation.json has them.")
    elif not body:
        writer.add_remark("None.")
    _set_up_page(sheet, widths)


def _split_long_text(row: Row) -> Iterator[Row]:
    """Text too long for one cell goes on in further rows, which repeat the first cell for filtering."""
    parts: list[Sequence[Value]] = [
        textwrap.wrap(value, LONGEST_CELL)
        if isinstance(value, str) and len(value) > LONGEST_CELL
        else [value]
        for value in row
    ]
    for first, *rest in itertools.zip_longest(*parts):
        yield (parts[0][0] if len(parts[0]) == 1 else first, *rest)


def _text_width(text: str) -> float:
    """In widths of a digit, on the safe side: capitals are wider, and East Asian letters twice as wide."""
    return sum(2 if ord(c) > 0x2E7F else 1.7 if c in "MWmw@%" else 1.3 if c.isupper() else 1 for c in text)


def _column_width(column: Column, title: str, values: list[Value]) -> float:
    texts = {v if isinstance(v, str) else f"{v:,.{column.decimals + 3}f}" for v in values if v is not None}
    widest = max(map(_text_width, sorted(texts, key=len)[-50:]), default=0) + 3
    heading = max(_text_width(line) for line in textwrap.wrap(title, 14)) * 1.1 + FILTER_BUTTON_WIDTH + 1
    return min(WIDEST_COLUMN, max(widest, heading))


def _number_format(column: Column) -> str:
    if not column.is_numeric:
        return "General"
    if column.kind in ("share", "bar", "setting"):
        return "0.00%"
    decimals = 2 if column.kind == "money" else column.decimals
    return "#,##0" + ("." + "0" * decimals if decimals else "")


class _RowWriter:
    def __init__(self, sheet: Worksheet, columns: tuple[Column, ...], widths: list[float]) -> None:
        self._sheet, self._columns, self._widths = sheet, columns, widths
        self._styles: dict[tuple[str, Column], str] = {}
        self._row = 0

    def skip(self) -> None:
        self._row += 1

    def add(self, row: Row, role: str) -> None:
        self._row += 1
        lines = 1
        for k, (value, column, width) in enumerate(zip(row, self._columns, self._widths, strict=True)):
            cell = self._sheet.cell(self._row, k + 1)
            is_alarm = column.kind == "verdict" and role == "body" and value in ALARMING_VERDICTS
            cell.style = self._style("alarm" if is_alarm else role, column)
            _set_value(cell, value)
            if isinstance(value, str):
                lines = max(
                    lines, _line_count(value, width - (FILTER_BUTTON_WIDTH if role == "header" else 1))
                )
        self._sheet.row_dimensions[self._row].height = min(409, LINE_HEIGHT_PT * lines + 3)

    def add_remark(self, text: str) -> None:
        self._row += 2
        self._sheet.cell(self._row, 1, text).font = Font(name="Calibri", italic=True)

    def _style(self, role: str, column: Column) -> str:
        if (role, column) not in self._styles:
            style = _named_style(role, column)
            if style.name not in self._sheet.parent.named_styles:
                self._sheet.parent.add_named_style(style)
            self._styles[role, column] = style.name
        return self._styles[role, column]


def _line_count(text: str, width: float) -> int:
    if len(text) <= width / 2 and "\n" not in text:
        return 1
    characters = max(1, int(width * len(text) / _text_width(text)))
    return sum(len(textwrap.wrap(paragraph, characters)) or 1 for paragraph in text.splitlines())


def _set_value(cell: Cell, value: Value) -> None:
    if isinstance(value, str):
        if value:
            cell.value = NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value)
            cell.data_type = "s"  # a name that starts with "=" is no formula
            if value[0] in "=+-@":
                cell.quotePrefix = True  # nor does it become one when the cell is edited
    elif value is not None and math.isfinite(value):
        cell.value = value


def _named_style(role: str, column: Column) -> NamedStyle:
    is_header = role == "header"
    number_format = "General" if is_header else _number_format(column)
    side = "right" if column.is_numeric else "left"
    style = NamedStyle(f"Report {role} {side} {number_format}", number_format=number_format)
    colour = {"header": "FFFFFF", "alarm": ALARM}.get(role, "000000")
    style.font = Font(name="Calibri", size=11, bold=role != "body", color=colour)
    indent = 2 if column.is_numeric else 1  # clear of the filter button
    style.alignment = Alignment(horizontal=side, vertical="top", wrap_text=True, indent=indent)
    style.border = Border(top=Side("thin", NAVY)) if role == "total" else Border(bottom=Side("thin", RULE))
    if is_header:
        style.fill = PatternFill("solid", fgColor=NAVY)
    return style


def _set_up_page(sheet: Worksheet, widths: list[float]) -> None:
    for k, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(k)].width = width + 2  # for the indent
    sheet.freeze_panes = "A2"
    sheet.sheet_view.showGridLines = False
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.oddHeader.left.text = "&A"
    sheet.oddFooter.right.text = "Page &P of &N"
