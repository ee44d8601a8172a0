"""Matches each row of Loads, Lines or Existing generation to the element that it was written for."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from dss_ordgdp.settings.words import TEXT
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import FirstUse, Record, Row, Table
from dss_ordgdp.workbook.sheets import LINES, LOADS, SOURCES

from .changes import Drift, Stale

_ROUNDING = 0.006  # of the figures in the grey columns
BUS_KEYS = ("bus", "from_bus", "to_bus")
_WHAT = {
    LOADS: ("load of this feeder", "load"),
    LINES: ("line or transformer of this feeder", "line"),
    SOURCES: ("generator, PV system or storage unit of this feeder", ""),
}


class Matching:
    """By name where the buses agree, else by the buses, else by name where the element may only have moved."""

    def __init__(self, table: Table, records: Sequence[Record], buses: Names, drift: Drift) -> None:
        self._table, self._buses, self._drift = table, buses, drift
        self._records = {str(record["name"]): record for record in records}
        what, dss_class = _WHAT[table.sheet]
        self._names = Names(what, self._records, dss_class)
        self._bus_keys = [column.key for column in table.sheet.columns if column.key in BUS_KEYS]
        self._rows = drift.rows[table.sheet] = {}
        self._prefilled = {item for record in records for item in record.items()}

    def run(self) -> None:
        first_use, doubtful = FirstUse(), []
        for row in (row for row in self._table.rows if row.get("name")):
            name = self._named(row)
            if name and not first_use.claim(name, row, "name"):
                continue
            if name and self._is_in_place(row, name):
                self._rows[name] = row
            else:
                doubtful.append(row)
        for row in self._not_followed(doubtful):
            name = self._named(row)
            if name and name not in self._rows and self._may_have_moved(row, name):
                self._rows[name] = row
            else:
                self._drift.stale.append(Stale(row, "name", self._why_stale(row), self._has_input(row)))
        self._drift.outdated += (
            (row, key) for name, row in self._rows.items() for key in self._outdated_keys(row, name)
        )

    def _not_followed(self, rows: list[Row]) -> list[Row]:
        """Gives each row to the one free element at its buses, and returns those for which there is none."""
        free = defaultdict(list)
        for name in self._records:
            if name not in self._rows:
                free[self._place_of(name)].append(name)
        found = [self._successor(row, free.get(self._place_in(row), [])) for row in rows]
        wanted = Counter(found)
        for row, new in zip(rows, found, strict=True):
            if new and wanted[new] == 1:
                self._drift.renamed.append((row, new))
                self._rows[new] = row
        followed = set(map(id, self._rows.values()))
        return [row for row in rows if id(row) not in followed]

    def _successor(self, row: Row, there: list[str]) -> str | None:
        named = self._named(row)
        alike = [name for name in there if self._is_alike(row, name)]
        # Two buses tell a line, unless it is the buses that were renumbered. One bus does not tell a load.
        if not alike and len(self._bus_keys) > 1 and not (named and self._is_alike(row, named)):
            alike = there
        return alike[0] if len(alike) == 1 else None

    def _named(self, row: Row) -> str | None:
        found = self._names.matches(row.get("name"))
        return found[0] if len(found) == 1 else None

    def _place_of(self, name: str) -> frozenset[str]:
        return frozenset(str(self._records[name][key]) for key in self._bus_keys)

    def _place_in(self, row: Row) -> frozenset[str]:
        """The buses that the row shows; none unless it shows them all."""
        shown = [bus_in(row, key, self._buses) for key in self._bus_keys]
        return frozenset(shown if all(shown) else ())

    def _is_in_place(self, row: Row, name: str) -> bool:
        shown, modelled = self._place_in(row), self._place_of(name)
        real_end = bus_in(row, "really_ends_at", self._buses)  # a finished plan's graph already ends there
        return not shown or modelled <= shown | {real_end}

    def _is_alike(self, row: Row, name: str) -> bool:
        return all(
            key in (*BUS_KEYS, "model_says", "model_customers") for key in self._outdated_keys(row, name)
        )

    def _may_have_moved(self, row: Row, name: str) -> bool:
        """A line with other ends and another length is another line, whatever it is called."""
        shares_an_end = not self._place_in(row).isdisjoint(self._place_of(name))
        return len(self._bus_keys) == 1 or shares_an_end or self._is_alike(row, name)

    def _outdated_keys(self, row: Row, name: str) -> Iterator[str]:
        for key, modelled in self._records[name].items():
            shown = row.cells.get(key)
            if self._table.sheet.column(key).kind is not None or not isinstance(shown, str | int | float):
                continue
            if shown == modelled or modelled is None:
                same = True
            elif key in BUS_KEYS:
                same = self._is_in_place(row, name) or bus_in(row, key, self._buses) == modelled
            elif isinstance(modelled, int | float):
                figure = shown_figure(row, key)
                same = figure is not None and abs(figure - modelled) <= _ROUNDING
            else:  # what follows a comma in Model says is only a hint
                same = _first_part(shown) == _first_part(modelled)
            if not same:
                yield key

    def _why_stale(self, row: Row) -> str:
        if name := self._named(row):
            ends = (" and ".join(sorted(place)) for place in (self._place_of(name), self._place_in(row)))
            return "the model's {} is at {}, and this row is for one at {}.".format(name, *ends)
        return self._names.complaint(row.get("name"))

    def _has_input(self, row: Row) -> bool:
        """Whether it holds more than `init` wrote."""
        return any(
            value if self._table.sheet.column(key).essential else (key, value) not in self._prefilled
            for key, value in row.values.items()
            if value is not None and key not in ("name", "section", "customers", "customer_class")
        )


def shown_figure(row: Row, key: str) -> float | None:
    """That of a grey cell."""
    try:
        return float(str(row.cells.get(key)).replace(",", "."))
    except ValueError:
        return None


def _first_part(raw: object) -> str:
    return TEXT.parse(raw).casefold().partition(",")[0]


def bus_in(row: Row, key: str, buses: Names) -> str:
    raw = row.cells.get(key)
    typed = TEXT.parse(raw) if isinstance(raw, str | int | float) else ""
    return next(iter(buses.matches(typed)), typed.casefold()) if typed else ""
