"""Brings a copy of a filled-in workbook up to date with its model, and with this release."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from dss_ordgdp.grid import Network
from dss_ordgdp.settings.words import TEXT
from dss_ordgdp.support.phrases import counted
from dss_ordgdp.workbook.cells.book import read_tables
from dss_ordgdp.workbook.cells.findings import Findings
from dss_ordgdp.workbook.cells.tables import Record, Row
from dss_ordgdp.workbook.drift import Stale, follow_model
from dss_ordgdp.workbook.feeder_rows import model_records
from dss_ordgdp.workbook.settings_sheet import setting_named
from dss_ordgdp.workbook.sheets import (
    LOADS,
    NOT_IN_MODEL,
    NOTES,
    SETTINGS,
    STUDY_SHEETS,
    TO_CHECK,
    Column,
    Sheet,
)

from .amending import Page
from .copying import BookCopy
from .highlighting import highlights_critical_rows
from .template import add_sheet, fill_sheet

_CHANGES = Sheet(
    "Changes",
    "What differs from the workbook that this is a copy of.",
    (Column("sheet", "Sheet", None, ""), Column("row", "Row", None, ""), Column("text", "Change", None, "")),
)
_CHANGES_SHOWN = 40


class Refresh:
    """`fresh` is the content of a fresh workbook, from which all that is added comes."""

    def __init__(
        self, original: Path, network: Network, fresh: Mapping[Sheet, Sequence[Record]], macro_enabled: bool
    ) -> None:
        self.copy = BookCopy(original, macro_enabled)
        self._book = self.copy.book
        self._changes: list[Record] = []
        tables = read_tables(original, STUDY_SHEETS, Findings())
        self._drift = follow_model(network, tables)
        self._pages = {sheet: Page(self._book, table) for sheet, table in tables.items() if table.header_row}
        self._blank = {sheet: table.title for sheet, table in tables.items() if not table.header_row}
        self._fresh, self._modelled = fresh, model_records(network)

    def set_setting(self, title: str, value: str) -> None:
        """Where the copy has its row. One that it lacks comes from `fresh`."""
        for row in self._pages[SETTINGS].table.rows if SETTINGS in self._pages else ():
            if setting_named(row.get("name", "")) is setting_named(title) and row.cells.get("value") != value:
                self._pages[SETTINGS].write(row.number, "value", value)
                self._note(SETTINGS, row.number, f"{title} is now {value}.")

    def run(self, proposed: Mapping[Sheet, Sequence[Record]]) -> list[str]:
        """Makes the changes, the weightiest first, and returns them as sentences."""
        for stale in sorted(self._drift.stale, key=lambda stale: not stale.has_input):
            self._set_aside(stale)
        for doubt in self._drift.doubts:
            self._doubt(doubt.row.table.sheet, doubt.row.number, doubt.text)
            for key, value in doubt.likelier.items():
                self._rewrite(doubt.row, key, value)
        for row, name in self._drift.renamed:
            self._rewrite(row, "name", name)
        for row, key in self._drift.reworded:
            self._rewrite(row, key, row.get(key))
        for sheet in (sheet for sheet in STUDY_SHEETS if sheet is not NOTES):
            if sheet in self._pages:
                lacking = list(self._lacking(sheet))
                self._add_columns(sheet)
                self._add_rows(sheet, lacking, proposed.get(sheet, ()))
            else:
                self._add_sheet(sheet, proposed.get(sheet, ()))
        for sheet in (sheet for sheet in self._modelled if sheet in self._pages):
            self._refresh_grey_cells(sheet)
        if (loads := self._pages.get(LOADS)) and not highlights_critical_rows(
            self.copy.rules_of(loads.table.title)
        ):
            loads.highlight_critical()
            self._note(LOADS, loads.table.header_row, "critical rows are now highlighted.")
        for sheet, page in self._pages.items():
            if text := page.grow_excel_table():
                self._note(sheet, page.table.header_row, text)
        self._changes[:0] = ({"sheet": title, "text": text} for title, text in self.copy.settle())
        return self._listed()

    def _set_aside(self, stale: Stale) -> None:
        row, page = stale.row, self._pages[stale.row.table.sheet]
        reason = row.get("name") + NOT_IN_MODEL if row.table.sheet in self._modelled else stale.reason
        page.set_aside(row.number, reason.rstrip("."))
        is_lost = stale.has_input and not stale.remainder
        yours = " It holds input of yours, which no longer counts." if is_lost else ""
        self._note(row.table.sheet, row.number, f"set aside: {reason.rstrip('.')}.{yours}")
        for number in page.append([row.values] if stale.remainder else []):
            self._note(row.table.sheet, number, f"added what stays of row {row.number}: {stale.remainder}.")

    def _rewrite(self, row: Row, key: str, value: object) -> None:
        sheet = row.table.sheet
        self._pages[sheet].write(row.number, key, value)
        if isinstance(old := row.cells.get(key), str | int | float):
            self._note(
                sheet, row.number, f"{sheet.column(key).title} was {TEXT.parse(old)}, and is now {value}."
            )

    def _add_rows(self, sheet: Sheet, lacking: Sequence[Record], proposed: Sequence[Record]) -> None:
        page = self._pages[sheet]
        taken = {row.get("name", "").casefold() for row in page.table.rows}
        records = [*lacking, *(r for r in proposed if str(r["name"]).casefold() not in taken)]
        earlier = {name.casefold(): number for number, name in page.table.set_aside.items()}
        for number, record in zip(page.append(records), records, strict=True):
            self._note(sheet, number, f"added {record['name']}.")
            if old := earlier.get(str(record["name"]).casefold()):
                text = f"{record['name']} also has row {old}, which is set aside. Copy what you typed there"
                self._doubt(sheet, number, text)

    def _doubt(self, sheet: Sheet, number: int, text: str) -> None:
        self._pages[sheet].remark(number, TO_CHECK, text)
        self._note(sheet, number, f"to check: {text}.")

    def _lacking(self, sheet: Sheet) -> Iterator[Record]:
        """A fresh workbook's rows that the sheet lacks, in the columns that the user has kept."""
        table = self._pages[sheet].table
        if sheet is SETTINGS:
            present = {s.title for row in table.rows if (s := setting_named(row.get("name", "")))}
        elif sheet in self._modelled:
            present = set(self._drift.rows[sheet])
        else:
            return
        for record in (record for record in self._fresh[sheet] if record["name"] not in present):
            yield {k: v for k, v in record.items() if k in table.positions or not sheet.column(k).kind}

    def _add_columns(self, sheet: Sheet) -> None:
        """But for one that may be there under another name: an empty twin would end the warning about it."""
        page = self._pages[sheet]
        for column in sheet.columns:
            if column.key not in (*page.table.positions, *page.table.maybe_renamed):
                page.add_column(column)
                self._note(sheet, page.table.header_row, f"added the column {column.title}.")

    def _add_sheet(self, sheet: Sheet, proposed: Sequence[Record]) -> None:
        page = (
            self._book[self._blank[sheet]] if sheet in self._blank else self._book.create_sheet(sheet.title)
        )
        # With no rows it meant none, which for prices is not the built-in ones.
        keeps_none = sheet in self._blank and sheet not in (SETTINGS, *self._modelled)
        fill_sheet(page, sheet, [*(() if keeps_none else self._fresh.get(sheet, ())), *proposed])
        self._note(sheet, 1, "added the sheet.")

    def _refresh_grey_cells(self, sheet: Sheet) -> None:
        records = {record["name"]: record for record in (*self._modelled[sheet], *self._fresh[sheet])}
        outdated = {(id(row), key) for row, key in self._drift.outdated}
        for name, row in self._drift.rows[sheet].items():
            for key, value in records[name].items():
                shown = row.cells.get(key)
                is_hint = key == "model_says" and shown != value
                if sheet.column(key).kind is None and (
                    shown is None or is_hint or (id(row), key) in outdated
                ):
                    self._rewrite(row, key, value)

    def _note(self, sheet: Sheet, number: int, text: str) -> None:
        title = self._pages[sheet].table.title if sheet in self._pages else sheet.title
        self._changes.append({"sheet": title, "row": number, "text": text})

    def _listed(self) -> list[str]:
        if not self._changes:
            return ["The workbook was up to date with the model."]
        add_sheet(self._book, _CHANGES, self._changes)
        shown = map(_sentence, self._changes[:_CHANGES_SHOWN])
        title = self._book.worksheets[-1].title
        return [*shown, f"{counted(len(self._changes), 'change')} in all, listed on the sheet '{title}'."]


def _sentence(change: Record) -> str:
    place = f"{change['sheet']}, row {change['row']}" if "row" in change else change["sheet"]
    return f"{place}: {change['text']}"
