"""What a workbook changes in the OpenDSS model itself. The feeder is converted again with these edits."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss import ModelEdits
from dss_ordgdp.settings import Settings
from dss_ordgdp.workbook.cells.book import read_tables
from dss_ordgdp.workbook.cells.findings import Findings
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import Row
from dss_ordgdp.workbook.drift import follow_model
from dss_ordgdp.workbook.settings_sheet import read_settings
from dss_ordgdp.workbook.sheets import LINES, SETTINGS, STUDY_SHEETS

from .candidates import can_join

_REAL_END = "really_ends_at"


def read_model_edits(network: Network, study: Path | None, flags: Mapping[str, Any]) -> ModelEdits:
    """`network` is the model as it is, and a flag beats the workbook. Raises `InputError` for a stub's cell."""
    findings = Findings()
    tables = read_tables(study, STUDY_SHEETS, findings) if study else {}
    settings = replace(
        read_settings(tables[SETTINGS])[0].settings if SETTINGS in tables else Settings(), **flags
    )
    has_stubs = LINES in tables and any(row.get(_REAL_END) for row in tables[LINES].rows)
    rows = follow_model(network, tables).rows[LINES] if has_stubs else {}
    findings.faults.clear()  # `read_study` reports these, with all others
    stub_ends = _stub_ends(network, {name: row for name, row in rows.items() if row.get(_REAL_END)})
    findings.raise_faults()
    return ModelEdits(settings.peak_loads, settings.normamps_factor, stub_ends)


def _stub_ends(network: Network, rows: dict[str, Row]) -> dict[str, tuple[str, str]]:
    buses = Names("bus of this feeder", network.bus, "bus")
    loose_ends, stub_ends = network.loose_ends(), {}
    for name, row in rows.items():
        line, dummy, real = network.edge[name], loose_ends.get(name), buses.find(row, _REAL_END)
        if real is None or (real in line.ends and dummy in (None, real)):
            continue  # at fault, or the model already says so
        if dummy is None:
            row.fault(_REAL_END, f"{line.name} is no stub: both its buses are in use. Clear this cell")
        elif fault := _why_no_tie(network, line.name, dummy, real):
            row.fault(_REAL_END, f"{fault}. Type the bus on the other side of this switch")
        else:
            stub_ends[line.name] = (dummy, real)
    return stub_ends


def _why_no_tie(network: Network, line: str, dummy: str, real: str) -> str:
    here, there = network.bus[dummy], network.bus[real]
    if real in network.edge[line].ends:
        return f"{line} starts at bus {real}"
    if not can_join(here, there):
        return f"bus {real} has another voltage or earthing than {line}"
    if set(zip(here.phases, here.nodes, strict=False)).isdisjoint(
        zip(there.phases, there.nodes, strict=False)
    ):
        return f"bus {real} has none of the phases of {line} on the same node"
    return ""
