"""The ways in which rows can differ from the model."""

from dataclasses import dataclass, field

from dss_ordgdp.workbook.cells.tables import Record, Row
from dss_ordgdp.workbook.sheets import Sheet


@dataclass(frozen=True)
class Stale:
    """A row that names something which the model no longer has."""

    row: Row
    key: str  # of the cell that does so
    reason: str
    has_input: bool = True
    remainder: str = ""  # what stays of a list in that cell


@dataclass(frozen=True)
class Doubt:
    """A row that only the user can tell to be right or wrong."""

    row: Row
    key: str  # of the cell that shows it
    text: str
    likelier: Record = field(default_factory=dict)  # the cells that a refresh writes


@dataclass
class Drift:
    rows: dict[Sheet, dict[str, Row]] = field(default_factory=dict)  # by the model's name
    renamed: list[tuple[Row, str]] = field(default_factory=list)  # each with the model's name
    reworded: list[tuple[Row, str]] = field(default_factory=list)  # blue cells that follow the model, by key
    outdated: list[tuple[Row, str]] = field(default_factory=list)  # cells that the model overrules, by key
    stale: list[Stale] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
