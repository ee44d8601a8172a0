"""Other sheets call a line what its row on Lines does, so they follow that row, or go stale with it."""

import re
from collections.abc import Mapping

from dss_ordgdp.grid import KINDS, Network
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import Row, Table
from dss_ordgdp.workbook.load_finder import LoadFinder
from dss_ordgdp.workbook.sheets import LINES, LOADS, NEW_LINES, STUDY_SHEETS, Sheet

from .changes import Drift, Stale
from .matching import BUS_KEYS, bus_in

_BOUGHT_FOR_LOADS = {kind.word for kind in KINDS.values() if kind.sits_on == "load"}


def follow_references(tables: Mapping[Sheet, Table], buses: Names, drift: Drift) -> None:
    if not (drift.renamed or drift.stale or drift.outdated):
        return
    lines, gone_lines = _OldNames(tables[LINES], drift), _gone_lines(tables, drift)
    shown = {
        bus_in(row, key, buses) for sheet in drift.rows for row in tables[sheet].rows for key in BUS_KEYS
    }
    gone_buses = Names("bus", [bus for bus in shown if bus and not buses.matches(bus)], "bus")
    for sheet in (sheet for sheet in STUDY_SHEETS if sheet in tables):
        gone = Names("line", gone_lines if sheet is not LINES else (), "line")
        for row in (row for row in tables[sheet].rows if row.get("use", True)):
            for column in (column for column in sheet.columns if row.get(column.key)):
                if column.refers_to and row.get("upgrade") in _BOUGHT_FOR_LOADS:
                    _follow_load(row, column.key, drift)
                elif column.refers_to == "lines":
                    _follow_lines(row, column.key, lines, gone, drift)
                elif column.refers_to == "bus" and gone_buses.matches(bus := row.get(column.key)):
                    drift.stale.append(Stale(row, column.key, f"bus {bus} has left the model."))
                    gone_lines += filter(None, [row.get("name")])
                    break


def follow_marked_loads(network: Network, table: Table, drift: Drift) -> None:
    if not table.rows:
        return
    finder = LoadFinder(network)
    for row in (row for row in table.rows if row.get("name")):
        if not _follow_load(row, "name", drift) and not finder.is_known(row.get("name")):
            drift.stale.append(Stale(row, "name", finder.complaint(row.get("name"))))


class _OldNames:
    """Those of the Lines sheet."""

    def __init__(self, table: Table, drift: Drift) -> None:
        self._all = Names("line", filter(None, (row.get("name") for row in table.rows)), "line")
        self._new = {row.get("name"): name for row, name in drift.renamed if row.table is table}

    def items(self, text: str) -> list[str]:
        """The lines and sections in a list."""
        parts = filter(None, map(str.strip, re.split("[,;]", text)))
        return [
            item
            for part in parts
            for item in (part.split() if all(map(self._all.matches, part.split())) else [part])
        ]

    def renamed(self, item: str) -> str:
        """A line's new name, or that of a section which is named for its lines."""
        ends = [(end, next(iter(self._all.matches(end)), None)) for end in item.split(" to ")]
        return " to ".join(self._new.get(name, end) for end, name in ends)


def _gone_lines(tables: Mapping[Sheet, Table], drift: Drift) -> list[str]:
    """The names of stale lines and their sections, but for those that the workbook still has a use for."""
    stale = [stale.row for stale in drift.stale if stale.row.table.sheet is LINES]
    in_use = {row.get("section") for row in drift.rows[LINES].values()}
    in_use |= {row.get("name") for row in tables[NEW_LINES].rows} if NEW_LINES in tables else set()
    names = (row.get(key) for row in stale for key in ("name", "section"))
    return [name for name in names if name and name not in in_use]


def _follow_load(row: Row, key: str, drift: Drift) -> bool:
    """Whether the cell names a load that has been renamed, or is gone."""
    new_names = {old.get("name"): name for old, name in drift.renamed if old.table.sheet is LOADS}
    gone = (stale.row.get("name") for stale in drift.stale if stale.row.table.sheet is LOADS)
    if found := Names("load", new_names, "load").matches(row.get(key)):
        row.values[key] = new_names[found[0]]
        drift.reworded.append((row, key))
    elif found := Names("load", gone, "load").matches(row.get(key)):
        drift.stale.append(Stale(row, key, f"it names {found[0]}, which the model no longer has."))
    return bool(found)


def _follow_lines(row: Row, key: str, lines: _OldNames, gone: Names, drift: Drift) -> None:
    items = lines.items(row.get(key))
    lost = [item for item in items if gone.matches(item)]
    kept = [lines.renamed(item) for item in items if item not in lost]
    if kept == items:
        return
    row.values[key] = ", ".join(kept)
    if lost:
        reason = f"it names {', '.join(lost)}, which the model no longer has."
        drift.stale.append(Stale(row, key, reason, remainder=row.values[key]))
    else:
        drift.reworded.append((row, key))
