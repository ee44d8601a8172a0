"""Brings tables into line with the model, and tells the planner what that took."""

from collections.abc import Mapping

from dss_ordgdp.grid import Network
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import Table
from dss_ordgdp.workbook.feeder_rows import model_records
from dss_ordgdp.workbook.sheets import LINES, LOADS, MARKED_CRITICAL, Sheet

from .changes import Drift
from .doubts import doubt_resized, follow_customers
from .matching import Matching
from .references import follow_marked_loads, follow_references

_REFRESH = "`dss-ordgdp init --study` brings the workbook up to date"


def follow_model(network: Network, tables: Mapping[Sheet, Table]) -> Drift:
    """Gives lines the model's names all through `tables`, and takes their stale rows out."""
    drift, buses = Drift(), Names("bus", network.bus, "bus")
    records = model_records(network)
    for sheet in (sheet for sheet in records if sheet in tables):
        Matching(tables[sheet], records[sheet], buses, drift).run()
    if LOADS in tables:
        follow_customers(network, records[LOADS], drift)
    if LINES in tables:
        follow_references(tables, buses, drift)
    if MARKED_CRITICAL in tables:
        follow_marked_loads(network, tables[MARKED_CRITICAL], drift)
    left_out = {id(stale.row) for stale in drift.stale if not stale.remainder}
    for table in tables.values():
        table.rows = [row for row in table.rows if id(row) not in left_out]
    doubt_resized(tables, records, drift)
    return drift


def report_drift(drift: Drift, findings: Findings) -> None:
    """A stale row with the user's input in it is a fault. All else is a warning."""
    for stale in drift.stale:
        if stale.has_input:
            stale.row.fault(stale.key, f"{stale.reason} If the model has changed, {_REFRESH}")
    if untouched := [stale.row.get("name") for stale in drift.stale if not stale.has_input]:
        findings.warn(f"Rows for what the model does not have are not read: {some(untouched)}. {_REFRESH}.")
    if renamed := [f"{row.get('name')} is now {name}" for row, name in drift.renamed]:
        findings.warn(
            f"Rows are matched to the model by their buses where the names differ: {some(renamed)}. "
            f"Sections, storms and your own plan follow them. {_REFRESH}."
        )
    findings.warn_of_each(
        [f"{doubt.row.place(doubt.key)}: {doubt.text}. {_REFRESH}." for doubt in drift.doubts]
    )
    if drift.outdated:
        names, (row, key) = {row.get("name"): None for row, _ in drift.outdated}, drift.outdated[0]
        findings.warn(
            f"The model's figures are used for {some(names)}, where the workbook shows others, as in "
            f"{row.place(key)}. Type corrections under the blue headers. If the model has changed, {_REFRESH}."
        )
