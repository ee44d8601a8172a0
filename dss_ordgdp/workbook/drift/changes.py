"""The ways in which rows can differ from the model."""

from dataclasses import dataclass, field

from dss_ordgdp.workbook.cells.tables import Row
from dss_ordgdp.workbook.sheets import Sheet


@dataclass(frozen=True)
class Stale:
    """A row that names something which the model no longer has."""

    row: Row
    key: str  # of the cell that does so
    reason: str
    has_input: bool = True
    remainder: str = ""  # what stays of a list in that cell


@dataclass
class Drift:
    rows: dict[Sheet, dict[str, Row]] = field(default_factory=dict)  # by the model's name
    renamed: list[tuple[Row, str]] = field(default_factory=list)  # each with the model's name
    reworded: list[tuple[Row, str]] = field(default_factory=list)  # cells that named a renamed line, by key
    outdated: list[tuple[Row, str]] = field(default_factory=list)  # grey cells, by key
    stale: list[Stale] = field(default_factory=list)
