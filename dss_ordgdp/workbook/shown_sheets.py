"""A workbook's rows as the planner sees them, for a map to show beside what they describe."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from dss_ordgdp.grid import Network, Study
from dss_ordgdp.settings.numbers import BadValue
from dss_ordgdp.settings.words import TEXT, YES_NO

from .cells.findings import Findings
from .cells.grids import Grid, read_grids
from .cells.headers import find_header
from .cells.names import Names
from .cells.titles import find_titles
from .sheets import LINES, LOADS, MARKED_CRITICAL, NEW_LINES, SET_ASIDE, SITES, STUDY_SHEETS, Sheet

SHOWN = (LOADS, MARKED_CRITICAL, LINES, NEW_LINES, SITES)


@dataclass(frozen=True)
class ShownSheet:
    title: str
    headers: list[str]  # of every column from A, the user's own too
    positions: dict[str, int]  # in `headers`, by column key
    rows: dict[int, list[str]] = field(default_factory=dict)  # by number, without those set aside
    first_free_row: int | None = None  # None where there is no such sheet

    def cell(self, number: int, key: str) -> str:
        return self.rows[number][self.positions[key]] if key in self.positions else ""

    def numbers_by_name(self, names: Names) -> dict[str, int]:
        return {name: number for number in self.rows for name in names.matches(self.cell(number, "name"))[:1]}


@dataclass(frozen=True)
class Candidate:
    """A tie or a generator site that the workbook offers."""

    name: str
    buses: tuple[str, ...]
    row: int


@dataclass(frozen=True)
class ShownStudy:
    study: Study
    workbook_name: str  # empty where there is none
    sheets: dict[Sheet, ShownSheet]

    def candidates(self, sheet: Sheet) -> list[Candidate]:
        """From the rows, as `study` lacks those that `init` has only just proposed."""
        network, shown = self.study.network, self.sheets[sheet]
        buses, found = Names("bus", network.bus, "bus"), []
        keys = [column.key for column in sheet.columns if column.refers_to == "bus"]
        for number in shown.rows:
            ends = tuple(bus for key in keys for bus in buses.matches(shown.cell(number, key)))
            if len(ends) == len(keys) and _is_in_use(shown.cell(number, "use")):
                found.append(Candidate(shown.cell(number, "name") or " to ".join(ends), ends, number))
        return found

    def row_numbers(self, sheet: Sheet) -> dict[str, int]:
        """Of Loads or Lines, by the model's name."""
        network: Network = self.study.network
        names = Names("", network.load, "load") if sheet is LOADS else Names("", network.edge, "line")
        return self.sheets[sheet].numbers_by_name(names)


def read_shown_study(study: Study, workbook: Path | None) -> ShownStudy:
    return shown_study(study, workbook.name, read_grids(workbook)) if workbook else shown_study(study, "", {})


def shown_study(study: Study, workbook_name: str, grids: Mapping[str, Grid]) -> ShownStudy:
    titles = find_titles(workbook_name, grids, STUDY_SHEETS, Findings())
    sheets = {
        sheet: _shown(sheet, titles[sheet], grids[titles[sheet]])
        if sheet in titles and grids[titles[sheet]]
        else ShownSheet(
            sheet.title, [c.header for c in sheet.columns], {c.key: k for k, c in enumerate(sheet.columns)}
        )
        for sheet in SHOWN
    }
    return ShownStudy(study, workbook_name, sheets)


def _shown(sheet: Sheet, title: str, grid: Grid) -> ShownSheet:
    header = find_header(sheet, grid)
    columns, set_aside = range(1, max(grid[header.row]) + 1), header.positions.get(SET_ASIDE.key)
    rows = {
        number: [_text(cells[at]) if at in cells else "" for at in columns]
        for number, cells in grid.items()
        if number >= header.row and (number == header.row or set_aside not in cells)
    }
    positions = {key: at - 1 for key, at in header.positions.items()}
    return ShownSheet(title, rows.pop(header.row), positions, rows, max(grid) + 1)


def _text(raw: object) -> str:
    if isinstance(raw, float):
        return f"{raw:.12g}"
    return " ".join(str(getattr(raw, "reason", raw)).split())


def _is_in_use(text: str) -> bool:
    try:
        return not text or YES_NO.parse(TEXT.parse(text))
    except BadValue:  # a formula that Excel has not worked out yet
        return True
