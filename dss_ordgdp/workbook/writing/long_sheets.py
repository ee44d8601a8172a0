"""A new workbook whose long sheets go into the file as text, where openpyxl would take five times as long."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any
from xml.sax.saxutils import escape

import openpyxl
from openpyxl.cell.cell import Cell
from openpyxl.utils import get_column_letter

from dss_ordgdp.workbook.cells.grids import Grid, unsaved_grids
from dss_ordgdp.workbook.cells.tables import Record
from dss_ordgdp.workbook.sheets import Sheet

from .template import as_typed, fill_cell, lay_out_sheet, row_height

_SHEET_PART = re.compile(r"xl/worksheets/sheet(\d+)\.xml")


@dataclass(frozen=True)
class _Rows:
    """Below the header. The lists are by column."""

    values: list[list[object]]
    widths: list[int]
    styles: list[tuple[int, int]]  # the usual one, and that of text which looks like a formula

    def xml(self) -> Iterator[str]:
        letters = [get_column_letter(position + 1) for position in range(len(self.widths))]
        for number, row in enumerate(self.values, start=2):
            height = row_height(row, self.widths)
            yield f'<row r="{number}" ht="{height}" customHeight="1">' if height else f'<row r="{number}">'
            for letter, (style, quoted), value in zip(letters, self.styles, row, strict=True):
                if isinstance(value, str):
                    start = f'<c r="{letter}{number}" s="{quoted if value[0] in "=+-@" else style}" t="inlineStr">'
                    space = ' xml:space="preserve"' if value != value.strip() else ""
                    yield f"{start}<is><t{space}>{escape(value)}</t></is></c>"
                elif value is not None:
                    yield f'<c r="{letter}{number}" s="{style}" t="n"><v>{value:.16g}</v></c>'
            yield "</row>"


class NewBook:
    """`book` has every sheet, but of the long ones only the header."""

    def __init__(self) -> None:
        self.book = openpyxl.Workbook()
        self.book.remove(self.book.active)
        self.book.properties.creator = "dss-ordgdp"
        self._rows: dict[str, _Rows] = {}

    def add_long_sheet(self, sheet: Sheet, records: Sequence[Record]) -> None:
        page = self.book.create_sheet(sheet.title)
        widths = lay_out_sheet(page, sheet, records)

        def style(column: Any, sample: str) -> int:
            fill_cell(cell := Cell(page), column, sample)
            return int(cell.style_id)

        keys = [column.key for column in sheet.columns]
        self._rows[sheet.title] = _Rows(
            [[as_typed(record[key]) if key in record else None for key in keys] for record in records],
            widths,
            [(style(column, "a"), style(column, "=")) for column in sheet.columns],
        )

    def grids(self) -> dict[str, Grid]:
        grids = unsaved_grids(self.book)
        for title, rows in self._rows.items():
            for number, row in enumerate(rows.values, start=2):
                grids[title][number] = {at: value for at, value in enumerate(row, 1) if value is not None}
        return grids

    def save(self, target: IO[bytes]) -> None:
        self.book.save(headers := io.BytesIO())
        with (
            zipfile.ZipFile(headers) as source,
            zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive,
        ):
            for name in source.namelist():
                content, part = source.read(name), _SHEET_PART.fullmatch(name)
                if part and (rows := self._rows.get(self.book.sheetnames[int(part[1]) - 1])):
                    content = _with_rows(content, rows)
                archive.writestr(name, content)


def _with_rows(sheet: bytes, rows: _Rows) -> bytes:
    start, end_tag, end = sheet.partition(b"</sheetData>")
    start = re.sub(rb'(<dimension ref="A1:[A-Z]+)1"', rb'\g<1>%d"' % (len(rows.values) + 1), start)
    return b"".join([start, "".join(rows.xml()).encode(), end_tag, end])
