"""Blue cells whose element has changed: those that `init` filled in follow it, and the user's are put in doubt."""

import re
from collections.abc import Mapping, Sequence

from dss_ordgdp.grid import Network
from dss_ordgdp.grid.customers import GUESS_MARK, RESIDENTIAL, estimated_class, estimated_customers
from dss_ordgdp.workbook.cells.tables import Record, Row, Table
from dss_ordgdp.workbook.sheets import LINES, LOADS, Sheet

from .changes import Doubt, Drift
from .matching import shown_figure

# By sheet: the grey cell of an element's size, its unit, and the share by which it changes in a mere update.
_SIZES = {LINES: ("model_miles", "mi", 0.05), LOADS: ("model_kw", "kW", 0.25)}
# The cells that hold for the element as it was, and what they say if the user has said nothing.
_OF_THE_WHOLE = {
    LINES: dict.fromkeys(("miles", "harden_cost", "exposure", "underground", "can_fail"))
    | {"can_harden": True},
    LOADS: {"critical": False, "backup_cost": None, "outage_cost": None},
}


def follow_customers(network: Network, records: Sequence[Record], drift: Drift) -> None:
    """A count that equals Model customers is ours. Before that column, only an estimate can be told for ours."""
    has_counts = any((load.customers or 0) > 1 for load in network.loads)  # or older workbooks got estimates
    for record in (record for record in records if record["name"] in drift.rows[LOADS]):
        load = network.load[str(record["name"])]
        row = drift.rows[LOADS][load.name]
        count, written = row.get("customers"), shown_figure(row, "model_customers")
        old_kw = shown_figure(row, "model_kw") or load.total_kw
        ours = {
            key: record[key]
            for key in ("customers", "customer_class")
            if row.get(key) not in (None, record[key])
        }
        typed = row.get("customer_class", "")
        was_estimate = typed == estimated_class(old_kw, count or written or estimated_customers(old_kw))
        # A business class with no mark has been confirmed, unless the workbook is older than the mark.
        is_unconfirmed = typed == RESIDENTIAL or (
            written is None and typed + GUESS_MARK != record["customer_class"]
        )
        if not (typed.endswith(GUESS_MARK) or (was_estimate and is_unconfirmed)):
            ours.pop("customer_class", None)
        if count in (None, record["customers"], estimated_customers(old_kw) if written is None else written):
            row.values |= ours
            drift.reworded += ((row, key) for key in ours)
            if "customers" in ours:
                drift.outdated.append((row, "customers"))
        elif written is None and has_counts and (load.customers is not None or count == 1):
            text = (
                f"{load.name} had {count:,} in Customers, and the model has {record['customers']:,}. "
                f"If {count:,} is your own count, keep it or type it again"
            )
            drift.doubts.append(Doubt(row, "customers", text, ours))


def doubt_resized(
    tables: Mapping[Sheet, Table], records: Mapping[Sheet, Sequence[Record]], drift: Drift
) -> None:
    """An element that was split or joined keeps its name, but is no longer what the user described."""
    naming = _sheets_that_name_lines(tables)
    for sheet, (size_key, unit, tolerance) in _SIZES.items():
        sizes = {record["name"]: record[size_key] for record in records[sheet]}
        resized = {id(row) for row, key in drift.outdated if key == size_key}
        for name, row in drift.rows.get(sheet, {}).items():
            old, new = shown_figure(row, size_key), sizes[name]
            if id(row) not in resized or old is None or not isinstance(new, int | float):
                continue
            places = _typed_titles(row) + (naming.get(name.casefold(), []) if sheet is LINES else [])
            if places and abs(new - old) > tolerance * old:
                text = (
                    f"the model's {name} went from {old:g} to {new:g} {unit}, and may have been split or joined. "
                    f"Check its {', '.join(places)}, and the rows of its neighbours"
                )
                drift.doubts.append(Doubt(row, size_key, text))


def _typed_titles(row: Row) -> list[str]:
    sheet = row.table.sheet
    return [
        sheet.column(key).title for key, blank in _OF_THE_WHOLE[sheet].items() if row.get(key, blank) != blank
    ]


def _sheets_that_name_lines(tables: Mapping[Sheet, Table]) -> dict[str, list[str]]:
    naming: dict[str, list[str]] = {}
    for sheet, table in tables.items():
        keys = [column.key for column in sheet.columns if column.refers_to == "lines" and sheet is not LINES]
        text = " ".join(row.get(key, "") for key in keys for row in table.rows).casefold()
        for name in {word.removeprefix("line.") for word in re.split(r"[,;\s]+", text)}:
            naming.setdefault(name, []).append(f"row on {sheet.title}")
    return naming
