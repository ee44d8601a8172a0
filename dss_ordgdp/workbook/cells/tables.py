"""Tables of typed values, whose rows note every fault with its cell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from openpyxl.utils import get_column_letter

from dss_ordgdp.settings.declaration import Kind
from dss_ordgdp.settings.numbers import BadValue, Number, currency_sign
from dss_ordgdp.workbook.sheets import SETTINGS, Sheet

from .findings import Findings
from .grids import Unreadable

Record = Mapping[str, object]  # one row's cells by column key, as a user would type them


@dataclass
class Table:
    sheet: Sheet
    place: str
    findings: Findings
    title: str = ""  # as the workbook spells it
    header_row: int = 0
    positions: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rows: list["Row"] = field(default_factory=list)
    complete: bool = True  # False where a fault hides rows, so that their absence is no further fault
    set_aside: dict[int, str] = field(default_factory=dict)  # the name in each such row, by its number
    headless: list[str] = field(default_factory=list)  # the addresses of cells under no header
    maybe_renamed: set[str] = field(
        default_factory=set
    )  # keys of columns that may be there under other names

    def add(self, number: int, cells: Record) -> "Row":
        row = Row(self, number, cells)
        self.rows.append(row)
        for column in self.sheet.columns:
            if column.kind is None or (self.sheet is SETTINGS and column.key == "value"):
                continue
            row.values[column.key] = row.parse(column.key, column.kind, self.units.get(column.key, ""))
            if column.required and column.key not in cells:
                row.fault(column.key, "it is empty. Fill it in, or delete the row")
        return row


@dataclass
class Row:
    table: Table
    number: int
    cells: Record
    values: dict[str, Any] = field(default_factory=dict)
    faulty: bool = False
    unread: dict[str, object] = field(
        default_factory=dict
    )  # by address: its cells under no header that we read

    def get(self, key: str, default: Any = None) -> Any:
        """The cell's value, or `default` where it is blank or at fault."""
        value = self.values.get(key)
        return default if value is None else value

    def parse(self, key: str, kind: Kind, unit: str = "") -> Any:
        raw = self.cells.get(key)
        if raw is None:
            return None
        try:
            if isinstance(raw, Unreadable):
                raise BadValue(raw.reason)
            value = kind.parse(raw, unit)
        except BadValue as error:
            self.fault(key, str(error))
            return None
        if isinstance(kind, Number) and kind.money and (sign := currency_sign(str(raw))):
            self.table.findings.currency_signs.setdefault(sign, self.place(key))
        return value

    def place(self, key: str) -> str:
        position = self.table.positions.get(key)
        cell = f"cell {get_column_letter(position)}{self.number}" if position else f"row {self.number}"
        return f"{self.table.place}, {cell} ({self.table.sheet.column(key).title})"

    def fault(self, key: str, text: str) -> None:
        self.faulty = True
        self.table.findings.fault(self.place(key), text)


class FirstUse:
    """Refuses the second row that claims a name."""

    def __init__(self) -> None:
        self._rows: dict[object, int] = {}

    def claim(self, name: str, row: Row, key: str) -> bool:
        first = self._rows.setdefault(name.casefold(), row.number)
        if first != row.number:
            row.fault(key, f"'{name}' is also in row {first}. Keep one of the two")
        return first == row.number


def built_in_table(sheet: Sheet, records: Iterable[Record], findings: Findings) -> Table:
    """The table that a fresh workbook holding `records` would give."""
    table = Table(sheet, f"the built-in sheet '{sheet.title}'", findings)
    for number, record in enumerate(records, start=2):
        table.add(number, {key: value for key, value in record.items() if value not in (None, "")})
    return table
