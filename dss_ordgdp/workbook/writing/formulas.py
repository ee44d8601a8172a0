"""Which formulas may have another value once cells have changed. It errs towards too many."""

import re
from collections.abc import Collection
from typing import Any

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError

from dss_ordgdp.workbook.cells.grids import stored_cells

_ANY_SHEET = "*"  # which no title can hold
_ADDRESS = re.compile(r"\$?[A-Z]{1,3}\$?\d+(:\$?[A-Z]{1,3}\$?\d+)?|\$?([A-Z]{1,3}|\d+):\$?([A-Z]{1,3}|\d+)")
_OTHER_FILE = re.compile(r"'?\[[1-9]\d*\]")


def outdated_formulas(book: Any, changed_titles: Collection[str]) -> list[Any]:
    """The cells that read a changed sheet, or a sheet that has such a cell."""
    reading = {
        cell: _sheets_read(book, page, getattr(cell.value, "text", cell.value))
        for page in book.worksheets
        for cell in stored_cells(page).values()
        if cell.data_type == "f"
    }
    changed, outdated = {title.casefold() for title in changed_titles}, []
    while changed and (found := [cell for cell, read in reading.items() if read & {_ANY_SHEET, *changed}]):
        outdated += found
        changed = {cell.parent.title.casefold() for cell in found}
        for cell in found:
            del reading[cell]
    return outdated


def _sheets_read(book: Any, page: Any, formula: object, follow_names: bool = True) -> set[str]:
    if not isinstance(formula, str) or "INDIRECT(" in formula:
        return {_ANY_SHEET}
    try:
        references = [token.value for token in Tokenizer(formula).items if token.subtype == Token.RANGE]
    except (TokenizerError, IndexError):
        return {_ANY_SHEET}
    titles = set()
    for reference in (reference for reference in references if not _OTHER_FILE.match(reference)):
        title, _, address = reference.rpartition("!")
        title = title.strip("'").replace("''", "'") or page.title
        if _ADDRESS.fullmatch(address) and title in book:
            titles.add(title.casefold())
        elif follow_names and (name := page.defined_names.get(reference, book.defined_names.get(reference))):
            titles |= _sheets_read(book, page, f"={name.value}", follow_names=False)
        else:
            titles.add(_ANY_SHEET)
    return titles
