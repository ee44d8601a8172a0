"""One description of a table, from which both the page and the workbook are made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from dss_ordgdp.support.phrases import exact_percent, money, number, percent, quantity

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
    replaces: str = ""  # on the page, its cells take the place of those of the column with this title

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
class RowLinks:
    """How a row of the page is tied to the rest of it."""

    anchor: str = ""
    project: int | None = None
    on_map: tuple[str, str] | None = None  # the kind and name of a purchase
    see_also: tuple[str, str] | None = None  # a word, and the anchor that it leads to


@dataclass(frozen=True)
class Table:
    title: str  # also the name of its sheet
    note: str
    columns: tuple[Column, ...]
    rows: Sequence[Row]
    total: Row | None = None
    rows_left_out: int = 0
    links: Sequence[RowLinks] = ()  # for each row, or for none

    def with_display_names(self, title: str, names: Sequence[str | None]) -> "Table":
        """The workbook keeps the model's names under `title`, and gets these in a last column."""
        if not any(names):
            return self
        return replace(
            self,
            columns=(*self.columns, Column("Display name", on_page=False, replaces=title)),
            rows=[(*row, name or None) for row, name in zip(self.rows, names, strict=True)],
            total=self.total and (*self.total, None),
        )

    def page_cells(self, row: Row) -> list[tuple[Column, Value]]:
        cells = list(zip(self.columns, row, strict=True))
        better = {column.replaces: value for column, value in cells if column.replaces and value}
        return [(column, better.get(column.title, value)) for column, value in cells if column.on_page]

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
