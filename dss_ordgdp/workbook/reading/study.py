"""From a feeder and its workbooks to a `Study`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Network, Options, Study
from dss_ordgdp.hazards import read_line_intensity
from dss_ordgdp.settings import Hazard
from dss_ordgdp.settings.numbers import currency_sign
from dss_ordgdp.workbook.cells.book import read_tables
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import Row, Table, built_in_table
from dss_ordgdp.workbook.drift import follow_model, report_drift
from dss_ordgdp.workbook.feeder_rows import line_records, load_records, source_records
from dss_ordgdp.workbook.settings_sheet import read_settings
from dss_ordgdp.workbook.sheets import (
    CATALOG_SHEETS,
    COST_SHEETS,
    LINES,
    LOADS,
    NEW_LINES,
    NOTES,
    OWN_PLAN,
    SCENARIOS,
    SETTINGS,
    SITES,
    SOURCES,
    STUDY_SHEETS,
    Sheet,
)

from .candidates import Candidates
from .corrections import corrected_edges, marked_loads, marked_sources
from .idle_cells import warn_of_idle_lines, warn_of_idle_settings
from .line_upgrades import hardening_sections, switch_costs
from .own_plan import own_design
from .own_scenarios import own_scenarios
from .prices import BUILT_IN, Prices


def read_study(
    network: Network,
    study: Path | None = None,
    catalog: Path | None = None,
    line_codes: Mapping[str, int] = {},
    *,
    refreshing: bool = False,
) -> Study:
    """The study that the workbooks describe; without them, the one that a fresh workbook would.

    `catalog` replaces the study's cost sheets. `line_codes` gives the phase count of each of the model's.
    Raises one `InputError` with every fault. Stale rows are none when `refreshing`, which sets them aside.
    """
    findings = Findings()
    tables = _tables(network, study, catalog, findings)
    values, setting_rows = read_settings(tables[SETTINGS])
    warn_of_idle_settings(values, network, findings)
    drift = follow_model(network, tables)
    if not refreshing:
        report_drift(drift, findings)
    loads = marked_loads(network, drift.rows[LOADS], findings)
    line_rows = _line_rows(network, drift.rows[LINES], findings)
    network = replace(
        network,
        loads=loads,
        edges=corrected_edges(network, line_rows, values, findings),
        sources=marked_sources(network, drift.rows[SOURCES], findings),
    )

    prices = Prices(tables, findings)
    prices.note_illustrative()
    candidates = Candidates(network, prices, findings)
    new_lines, sites = candidates.new_lines(tables[NEW_LINES], line_codes), candidates.sites(tables[SITES])
    if not new_lines and not sites:
        findings.assume(
            "There are no candidates for new lines or generators, so only hardening and switches can be "
            "bought. Candidates are listed in a study workbook."
        )
    all_lines = network.edge | {new.edge.name: new.edge for new in new_lines}
    scenarios = own_scenarios(tables[SCENARIOS], all_lines, line_rows, candidates.set_aside, findings)
    damaged = {line for scenario in scenarios for line in scenario.damaged}
    options = Options(
        hardening_sections(network, line_rows, damaged, prices, findings),
        new_lines,
        switch_costs(network, line_rows, prices) | candidates.switch_costs,
        sites,
    )
    warn_of_idle_lines(network, options, line_rows, findings)
    at_fault = [name for name, row in candidates.set_aside.items() if row.faulty]
    design = own_design(tables[OWN_PLAN], options, at_fault, findings)
    hazard = values.hazard
    if study and hazard.grid_name:
        hazard = _with_grid(
            hazard, study, setting_rows["hazard.grid_name"], Study(network, options), findings
        )
    currency = values.currency if study else next(iter(findings.currency_signs), values.currency)
    _check_currency(currency, findings)
    findings.raise_faults()
    return Study(
        network,
        options,
        values.settings,
        hazard,
        values.ac_limits,
        own_scenarios=scenarios,
        own_design=design,
        currency=currency,
        assumptions=tuple(findings.assumptions),
        warnings=tuple(findings.warnings),
    )


def _tables(
    network: Network, study: Path | None, catalog: Path | None, findings: Findings
) -> dict[Sheet, Table]:
    """Every sheet's table: the catalog's, or else the study's, or else that of a fresh workbook."""
    tables: dict[Sheet, Table] = {}
    if study:
        tables |= read_tables(study, STUDY_SHEETS, findings, replaced=COST_SHEETS if catalog else ())
    if catalog:
        tables |= read_tables(catalog, CATALOG_SHEETS, findings)
        findings.assume(f"Prices come from the catalog {catalog.name}.")
        for sheet in COST_SHEETS:
            if sheet not in tables:  # a fault only if one of its prices is needed
                tables[sheet] = Table(sheet, f"{catalog.name}, which has no sheet '{sheet.title}'", findings)
    missing = [sheet for sheet in STUDY_SHEETS if sheet not in tables and sheet is not NOTES]
    if study and missing:
        titles = ", ".join(sheet.title for sheet in missing)
        findings.assume(f"Sheets that {study.name} lacks are taken as in a fresh workbook: {titles}.")
    fresh = {
        LOADS: load_records(network),
        LINES: line_records(network),
        SOURCES: source_records(network),
        **BUILT_IN,
    }
    return tables | {sheet: built_in_table(sheet, fresh.get(sheet, []), findings) for sheet in missing}


def _line_rows(network: Network, rows: dict[str, Row], findings: Findings) -> dict[str, Row]:
    """The sheet's rows by line, with a fresh workbook's row for each line that it leaves out."""
    absent = [record for record in line_records(network) if record["name"] not in rows]
    added = {str(row.cells["name"]): row for row in built_in_table(LINES, absent, findings).rows}
    if added:
        findings.assume(
            "Lines that are not on the Lines sheet are as in the model, and may be hardened or get a "
            f"switch: {some(added)}."
        )
    return rows | added


def _with_grid(hazard: Hazard, workbook: Path, row: Row, study: Study, findings: Findings) -> Hazard:
    if hazard.kind == "per_mile":
        row.fault("value", "a grid holds wind or ice. Set Hazard to one of them, or clear this cell")
        return hazard
    path = workbook.parent / hazard.grid_name.strip('"').replace("\\", "/")
    try:
        line_intensity, warnings = read_line_intensity(path, study.network, study.options)
    except InputError as error:
        for fault in error.faults:
            row.fault("value", fault)
        return hazard
    findings.assumptions.extend(warnings)
    findings.warnings.extend(warnings)
    return replace(hazard, line_intensity=line_intensity)


def _check_currency(currency: str, findings: Findings) -> None:
    expected = currency_sign(currency) or next(iter(findings.currency_signs), None)
    for sign, place in findings.currency_signs.items():
        if sign != expected:
            findings.fault(
                place,
                f"this cost is in {sign}, and the study is in {currency}. Convert it, or change Currency",
            )
