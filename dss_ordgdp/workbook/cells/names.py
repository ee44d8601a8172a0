"""Matches typed names to the model's: `Line.L5` is `l5`, and `800.1.2.3` is bus `800`."""

import re
from collections import defaultdict
from collections.abc import Iterable

from dss_ordgdp.settings.words import TEXT, did_you_mean

from .tables import FirstUse, Row

_MOST_SUGGESTIONS = 30  # each searches every name, and a workbook for another feeder has thousands wrong


class Names:
    def __init__(self, what: str, names: Iterable[str], dss_class: str = "") -> None:
        self._what, self._prefix = what, f"{dss_class}."
        self._exact = {_key(name): name for name in names}
        self._loose: dict[str, list[str]] = defaultdict(list)
        for key, name in self._exact.items():
            for form in {key.partition(".")[2], _as_excel_stores(key)} - {"", key}:
                self._loose[form].append(name)
        self._suggestions = 0

    def matches(self, typed: str) -> list[str]:
        key = _key(typed)
        forms = [key, key.removeprefix(self._prefix)]
        if self._prefix == "bus.":
            forms.append(re.sub(r"(\.[0-4])+$", "", forms[-1]))
        exact = next((self._exact[form] for form in forms if form in self._exact), None)
        return self._loose.get(key, []) if exact is None else [exact]

    def find(self, row: Row, key: str, typed: str | None = None) -> str | None:
        """The name that the cell, or `typed` from it, stands for. None, with a fault, if there is not one."""
        typed = row.get(key) if typed is None else typed
        if typed is None:
            return None
        found = self.matches(typed)
        if len(found) == 1:
            return found[0]
        row.fault(key, self.complaint(typed))
        return None

    def complaint(self, typed: str) -> str:
        if found := self.matches(typed):
            return f"'{typed}' can mean {' or '.join(found)}. Type the whole name, as text."
        self._suggestions += 1
        known = self._exact.values() if self._suggestions <= _MOST_SUGGESTIONS else ()
        hint = did_you_mean(_key(typed).removeprefix(self._prefix), known)
        return f"'{typed}' is no {self._what}.{hint or ' Correct the name, or remove it.'}"

    def index(self, rows: Iterable[Row]) -> dict[str, Row]:
        """Rows by what their name cell stands for, each at most once."""
        first_use = FirstUse()
        named = ((self.find(row, "name"), row) for row in rows)
        return {name: row for name, row in named if name is not None and first_use.claim(name, row, "name")}


def _key(name: str) -> str:
    return TEXT.parse(name).casefold()


def _as_excel_stores(key: str) -> str:
    """Excel makes the number 42 of a typed 0042."""
    return key.lstrip("0") if key.isdigit() else key
