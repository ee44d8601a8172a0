"""Finds our tables in a workbook as people leave it, and names whatever else they typed there."""

import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from openpyxl.utils import get_column_letter

from dss_ordgdp.errors import InputError
from dss_ordgdp.settings.words import simplified
from dss_ordgdp.workbook.sheets import FORMAT, NOT_IN_MODEL, NOTES, SET_ASIDE, SETTINGS, TO_CHECK, Sheet

from .findings import Findings, some
from .grids import Grid, read_grids
from .headers import Header, find_header, misplaced_columns, renamed_columns
from .remarks import is_footnote, is_total, lone_text
from .tables import Record, Table
from .titles import find_titles


def read_tables(
    path: Path, sheets: Iterable[Sheet], findings: Findings, replaced: Collection[Sheet] = ()
) -> dict[Sheet, Table]:
    """Those of `sheets` that the file has, but for any that another file has `replaced`."""
    grids, wanted = read_grids(path), [sheet for sheet in sheets if sheet not in replaced]
    titles = find_titles(path.name, grids, wanted, findings)
    if NOTES in titles:
        _refuse_newer_format(path, grids[titles.pop(NOTES)])
    if not titles:
        names = ", ".join(sheet.title for sheet in wanted if sheet is not NOTES)
        raise InputError(
            f"{path}: it has none of the sheets {names}. Start from a workbook of `dss-ordgdp init`."
        )
    return {
        sheet: _read_table(Table(sheet, f"{path.name}, sheet '{title}'", findings, title), grids[title])
        for sheet, title in titles.items()
    }


def _refuse_newer_format(path: Path, notes: Grid) -> None:
    for cells in notes.values():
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
    if all(column.key in table.positions for column in table.sheet.columns if column.required):
        _note_own_columns(table, header, grid)
        _note_rows_above(table, grid)
        _add_rows(table, grid)
    return table


def _note_own_columns(table: Table, header: Header, grid: Grid) -> None:
    if header.extra:
        table.findings.assume(f"These columns of {table.place} were not read: {some(header.extra.values())}.")
    if header.held_back:
        group = [column for column in table.sheet.columns if column.only_beside]
        table.maybe_renamed |= {column.key for column in group}
        needed = " and ".join(sorted({f"'{table.sheet.column(c.only_beside).title}'" for c in group}))
        titles = some([f"'{grid[header.row][position]}'" for position in header.held_back])
        is_recent = any(c.added_later and c.key in table.positions for c in table.sheet.columns)
        (table.findings.warn if is_recent else table.findings.assume)(
            f"{table.place}: {titles} is taken for your own, and is not read. To have it read, give the sheet "
            f"both {needed}; one may be empty. If it is your own, rename it."
        )
    for position, columns in renamed_columns(table.sheet, header, grid):
        table.maybe_renamed |= {column.key for column in columns}
        ours = " or ".join(f"'{column.header}'" for column in columns)
        table.findings.warn(
            f"{table.place}: the column '{header.extra[position]}' is not read, and there is no {ours}. "
            "If it is that column, name it so. If not, add an empty one of that name."
        )
    for position, sheets in misplaced_columns(table.sheet, header, grid):
        table.findings.warn(
            f"{table.place}: the column '{header.extra[position]}' is not read here, but only on {some(sheets)}. "
            "If it is your own, rename it."
        )


def _note_rows_above(table: Table, grid: Grid) -> None:
    """A sort that takes the header for a row leaves rows above it."""
    read, top = _read_positions(table), table.header_row
    while len(read & grid.get(top - 1, {}).keys()) > 1:
        top -= 1
    if top < table.header_row:
        table.findings.warn(
            f"{table.place}: what stands above the header, from row {top}, is not read. "
            "Move it below if it belongs to the table, or else leave an empty row under it."
        )


def _add_rows(table: Table, grid: Grid) -> None:
    sheet, read, headers = table.sheet, _read_positions(table), grid[table.header_row]
    remarks, to_check = [], list[str]()
    for number, cells in grid.items():
        if number <= table.header_row or cells == headers:
            continue
        record = {key: cells[at] for key, at in table.positions.items() if at in cells}
        text = lone_text(sheet, record) if sheet is not SETTINGS and cells.keys() <= headers.keys() else None
        if SET_ASIDE.key in record:
            table.set_aside[number] = str(record.get("name", ""))
            to_check += _parted_by_a_sort(table, number, record)
        elif is_total(sheet, record) or (text and is_footnote(sheet, text)):
            remarks.append(str(number))
        elif text:
            table.findings.warn(f"{table.place}: row {number} holds only '{text}', and is not read.")
        else:
            if TO_CHECK.key in record:
                to_check.append(
                    f"{table.place}, row {number}: {record[TO_CHECK.key]}. Then clear its {TO_CHECK.title} cell."
                )
            unread = {at: f"{get_column_letter(at)}{number}" for at in sorted(cells) if at not in read}
            table.headless += (address for at, address in unread.items() if at not in headers)
            if not read.isdisjoint(cells):
                table.add(number, record).unread = {address: cells[at] for at, address in unread.items()}
    table.findings.warn_of_each(to_check)
    for rows, what in (
        (remarks, "taken for totals or footnotes"),
        (list(map(str, table.set_aside)), "set aside"),
    ):
        if rows:
            table.findings.assume(f"These rows of {table.place} are {what}, and were not read: {some(rows)}.")
    if table.headless:
        table.findings.warn(
            f"{table.place}: cells under no header are not read: {some(table.headless)}. "
            "Move them to their column, or give them a header of your own."
        )


def _parted_by_a_sort(table: Table, number: int, record: Record) -> Iterator[str]:
    """A sort that leaves out the column of reasons sets aside other rows than were meant."""
    meant, reason, _ = str(record[SET_ASIDE.key]).partition(NOT_IN_MODEL)
    if reason and simplified(meant) != simplified(name := str(record.get("name", meant))):
        yield (
            f"{table.place}, row {number}: {name} is not read, but the reason is about {meant}. "
            f"If the rows were sorted, move its {SET_ASIDE.title} cell to the row of {meant}."
        )


def _read_positions(table: Table) -> set[int]:
    return {table.positions[c.key] for c in table.sheet.columns if c.kind and c.key in table.positions}
