"""One description of a table, from which both the page and the workbook are made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from dss_ordgdp.support.phrases import percent

from .wording import exact_percent, money, number, quantity

Value = str | float | None
Row = tuple[Value, ...]
Kind = Literal["text", "storm", "verdict", "number", "quantity", "money", "share", "bar", "setting"]


@dataclass(frozen=True)
class Column:
    """On the page a `storm` links to the map, a `verdict` is a badge and a `bar` is a share, drawn.

    A `setting` is a share that the user chose, and is never rounded.
    """

    title: str
    kind: Kind = "text"
    decimals: int = 0
    on_page: bool = True  # False for detail that only the workbook has room for

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("text", "storm", "verdict")

    def text(self, value: Value, currency: str) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if self.kind == "money":
            return money(value, currency)
        if self.kind == "quantity":
            return quantity(value)
        if self.kind == "setting":
            return exact_percent(value)
        return percent(value) if self.kind in ("share", "bar") else number(value, self.decimals)


@dataclass(frozen=True)
class Table:
    title: str  # also the name of its sheet
    note: str
    columns: tuple[Column, ...]
    rows: Sequence[Row]
    total: Row | None = None
    rows_left_out: int = 0

    def first(self, count: int) -> "Table":
        left_out = self.rows_left_out + max(0, len(self.rows) - count)
        return replace(self, rows=self.rows[:count], rows_left_out=left_out)

    def without_empty_columns(self) -> "Table":
        kept = [k for k in range(len(self.columns)) if any(row[k] not in (None, "") for row in self.rows)]
        if not kept:
            return self
        return replace(
            self,
            columns=tuple(self.columns[k] for k in kept),
            rows=[tuple(row[k] for k in kept) for row in self.rows],
            total=self.total and tuple(self.total[k] for k in kept),
        )
