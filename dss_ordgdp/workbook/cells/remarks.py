"""Tells totals and footnotes from a table's own rows."""

import re
from collections.abc import Mapping

from dss_ordgdp.settings.words import TEXT
from dss_ordgdp.workbook.sheets import Sheet

from .headers import takes

_TOTAL = re.compile(r"(.* )?(sub-?)?(totals?|sum)([ :].*)?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*†‡#(\[¹²³].*|.*:( .*)?|(\S+ ){4,}\S+")


def is_total(sheet: Sheet, cells: Mapping[str, object]) -> bool:
    """A label such as Total, and nothing else but figures. A generator type or a storm may be named so too."""
    texts = [raw for key, raw in cells.items() if isinstance(raw, str) and key != "note" and _is_wordy(raw)]
    if len(texts) != 1 or not _TOTAL.fullmatch(TEXT.parse(texts[0])):
        return False
    required = {column.key for column in sheet.columns if column.required}
    return not any(cells[key] != texts[0] for key in required & cells.keys()) or not required <= cells.keys()


def lone_text(sheet: Sheet, cells: Mapping[str, object]) -> str | None:
    """The words of a row that has only those, in its first column. No name in a model has a space."""
    first = sheet.columns[0].key
    if cells.keys() != {first} or not isinstance(raw := cells[first], str):
        return None
    text = TEXT.parse(raw)
    return text if " " in text or _FOOTNOTE.fullmatch(text) else None


def is_footnote(sheet: Sheet, text: str) -> bool:
    """Whether a lone text is plainly no start of a row."""
    return bool(_FOOTNOTE.fullmatch(text)) or not takes(sheet.columns[0], text)


def _is_wordy(text: str) -> bool:
    return not re.fullmatch(r"\W*\d[\d\W]*", text)
