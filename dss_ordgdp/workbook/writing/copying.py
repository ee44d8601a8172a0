"""A copy of a workbook that differs from it only in what is edited.

openpyxl drops whatever it does not know, such as text boxes, slicers and the values of formulas. So it saves only
the edits, and those are put into the original file.
"""

import io
import zipfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, SubElement

from openpyxl.formatting.formatting import ConditionalFormattingList
from openpyxl.styles.stylesheet import write_stylesheet
from openpyxl.utils import absolute_coordinate, quote_sheetname
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.worksheet.datavalidation import DataValidationList
from openpyxl.xml.constants import ARC_STYLE, REL_NS, XLSM, XLSX
from openpyxl.xml.functions import tostring

from dss_ordgdp.support.phrases import counted
from dss_ordgdp.workbook.cells.grids import load_excel, stored_cells
from dss_ordgdp.workbook.cells.slimming import slimmed

from .formulas import outdated_formulas
from .grafting import child, extend, graft_sheet, graft_styles
from .package import Package, parsed

_WORKBOOK_ORDER = ("sheets", "functionGroups", "externalReferences", "definedNames", "calcPr")
_FILTER = "_xlnm._FilterDatabase"  # where LibreOffice looks for a filter's range
_WHOLE_BOOK = "All sheets"
_BLANK = (None, b"")


class BookCopy:
    """Edit `book`: its cells, its tables' ranges and columns, and new sheets at its end. Then `settle`, and `save`."""

    def __init__(self, original: Path, macro_enabled: bool) -> None:
        self.book: Any = load_excel(original)
        self._original, self._macro_enabled = original, macro_enabled
        self._package = package = Package(slimmed(original.read_bytes()))
        parts = package.related(package.workbook, "worksheet")
        self._parts = {
            sheet.get("name"): parts.get(
                next(sheet.attrib[key] for key in sheet.attrib if key.endswith(":id")), ""
            )
            for sheet in package.open(package.workbook).iterfind("sheets/sheet")
        }
        self._before = {page: _states(page) for page in self.book.worksheets}
        self._old_rules = {page: page.conditional_formatting for page in self.book.worksheets}
        for page in self.book.worksheets:  # so that only those which are added get written
            page.conditional_formatting, page.data_validations = (
                ConditionalFormattingList(),
                DataValidationList(),
            )
        self.outdated: list[Any] = []  # the formulas that are saved with no value

    def rules_of(self, title: str) -> Any:
        """The conditional formats that the sheet came with."""
        return self._old_rules[self.book[title]]

    def settle(self) -> Iterator[tuple[str, str]]:
        """Drops what the edits leave untrue. Yields all that the copy lacks, as a sheet's title and a sentence."""
        package = self._package
        if not self._macro_enabled and package.drop(package.workbook, "vbaProject"):
            yield (
                _WHOLE_BOOK,
                "the macros are left out. To keep them, give the copy a name that ends in .xlsm.",
            )
        if package.drop("", "digital-signature/origin"):
            yield _WHOLE_BOOK, "the digital signature is left out, as it holds only for the original."
        with zipfile.ZipFile(self._original) as whole:
            for title, part in self._parts.items():
                if part in package.parts and len(package.parts[part]) < whole.getinfo(part).file_size:
                    yield str(title), "long runs of empty cells have lost their formatting."
        rewritten = {page: self._rewritten(page) for page in self._before}
        self.outdated = outdated_formulas(self.book, [page.title for page in rewritten if rewritten[page]])
        for page, places in rewritten.items():
            if any(str(self._before[page].get(at, _BLANK)[0]).startswith("=") for at in places):
                # Excel stores a formula that was filled down only once, and that may have been here.
                self.outdated += (cell for cell in stored_cells(page).values() if cell.data_type == "f")
            if formulas := len({cell for cell in self.outdated if cell.parent is page}):
                text = f"no value is saved for {counted(formulas, 'formula')} that these changes may alter."
                yield page.title, text

    def save(self, target: IO[bytes]) -> None:
        package = self._package
        for page in self.book.worksheets:
            if page not in self._before:
                self._add_sheet(page)
            elif not self._graft_edits(page):
                continue
            if page.auto_filter.ref:
                self._define(_FILTER, page, absolute_coordinate(page.auto_filter.ref)).set("hidden", "1")
        styles = tostring(write_stylesheet(self.book))
        if part := next(iter(package.related(package.workbook, "/styles").values()), None):
            graft_styles(package.open(part), parsed(styles))
        else:
            package.add(ARC_STYLE, styles, "styles")
        if self.outdated:
            child(package.open(package.workbook), "calcPr", _WORKBOOK_ORDER).set("fullCalcOnLoad", "1")
        package.drop(package.workbook, "calcChain")  # an index of the formulas, which Excel makes again
        package.declare(package.workbook, XLSM if self._macro_enabled else XLSX)
        package.save(target)

    def _rewritten(self, page: Any) -> set[tuple[int, int]]:
        before = self._before[page]
        return {at for at, cell in stored_cells(page).items() if cell.value != before.get(at, _BLANK)[0]}

    def _graft_edits(self, page: Any) -> bool:
        """False where the sheet has none."""
        cells, before, part = stored_cells(page), self._before[page], self._parts[page.title]
        rewritten = self._rewritten(page) | {(c.row, c.column) for c in self.outdated if c.parent is page}
        restyled = {at for at, state in _states(page).items() if state != before.get(at, _BLANK)} - rewritten
        self._graft_tables(page, part)
        if not (rewritten or restyled or page.conditional_formatting):
            return False
        page._cells = {at: cells[at] for at in rewritten | restyled}
        graft_sheet(self._package.open(part), parsed(_xml(page)), {cells[at].coordinate for at in restyled})
        page._cells = cells
        return True

    def _graft_tables(self, page: Any, sheet_part: str) -> None:
        edited = {table.displayName: table for table in page.tables.values()}
        for part in self._package.related(sheet_part, "/table").values():
            stored = parsed(self._package.parts[part])
            if (table := edited[stored.get("displayName")]).ref == stored.get("ref"):
                continue
            stored = self._package.open(part)
            stored.set("ref", table.ref)
            for auto_filter in stored.findall("autoFilter"):
                auto_filter.set("ref", table.autoFilter.ref)
            columns = child(stored, "tableColumns")
            added = table.tableColumns[len(columns) :]
            extend(columns, [Element("tableColumn", id=str(new.id), name=new.name) for new in added])

    def _add_sheet(self, page: Any) -> None:
        package = self._package
        names = (f"xl/worksheets/sheet{number}.xml" for number in count(1))
        link = package.add(next(name for name in names if name not in package.parts), _xml(page), "worksheet")
        sheets = child(package.open(package.workbook), "sheets")
        number = max(int(sheet.attrib["sheetId"]) for sheet in sheets) + 1
        SubElement(sheets, "sheet", {"xmlns:r": REL_NS, "r:id": link}, name=page.title, sheetId=str(number))
        self._define("_xlnm.Print_Titles", page, page.print_title_rows)

    def _define(self, name: str, page: Any, cells: str) -> Element:
        workbook = self._package.open(self._package.workbook)
        titles = [sheet.get("name") for sheet in workbook.iterfind("sheets/sheet")]
        key = {"name": name, "localSheetId": str(titles.index(page.title))}
        names = child(workbook, "definedNames", _WORKBOOK_ORDER)
        names[:] = [old for old in names if not key.items() <= old.attrib.items()]
        (new := SubElement(names, "definedName", key)).text = f"{quote_sheetname(page.title)}!{cells}"
        return new


def _states(page: Any) -> dict[tuple[int, int], tuple[object, bytes]]:
    """Each cell's value and style."""
    return {at: (c.value, bytes(c._style) if c.has_style else b"") for at, c in stored_cells(page).items()}


def _xml(page: Any) -> bytes:
    writer = WorksheetWriter(page, io.BytesIO())
    writer.write()
    return bytes(writer.read())
