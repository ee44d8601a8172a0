"""From a feeder and its workbooks to a `Study`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Backup, Network, Options, Study
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.hazards import read_line_intensity
from dss_ordgdp.settings import Hazard
from dss_ordgdp.settings.numbers import currency_sign
from dss_ordgdp.workbook.cells.book import read_tables
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import Row, Table, built_in_table
from dss_ordgdp.workbook.drift import follow_model, report_drift
from dss_ordgdp.workbook.feeder_rows import is_listed, line_records, load_records, source_records
from dss_ordgdp.workbook.settings_sheet import read_settings
from dss_ordgdp.workbook.sheets import (
    CATALOG_SHEETS,
    COST_SHEETS,
    GENERATOR_COSTS,
    GENERATOR_UNITS,
    INTERRUPTION_COSTS,
    LINES,
    LOADS,
    MARKED_CRITICAL,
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
from .coordinate_system import check_coordinate_system
from .corrections import corrected_edges, marked_loads, marked_sources
from .customers import BUILT_IN_RECORDS, interruption_costs, with_stated_customers
from .generator_units import UnitCatalog, backups, convert_kva
from .hardening import hardening_sections
from .idle_cells import (
    warn_of_field_prices,
    warn_of_idle_classes,
    warn_of_idle_lines,
    warn_of_idle_loads,
    warn_of_idle_settings,
    warn_of_own_ratios,
)
from .own_plan import own_design
from .own_scenarios import own_scenarios
from .prices import BUILT_IN, Prices
from .switches import switch_costs, with_assumed_fuses


def read_study(
    network: Network,
    study: Path | None = None,
    catalog: Path | None = None,
    line_codes: Mapping[str, int] = {},
    *,
    flags: Mapping[str, Any] = {},
    refreshing: bool = False,
) -> Study:
    """The study that the workbooks describe; without them, the one that a fresh workbook would.

    `catalog` replaces the study's cost sheets. `line_codes` gives the phase count of each of the model's.
    `flags` beat the workbook where a setting shapes the options; the study's `settings` stay the workbook's.
    Raises one `InputError` with every fault. Stale rows are none when `refreshing`, which sets them aside.
    """
    findings = Findings()
    tables = _tables(network, study, catalog, findings)
    values, setting_rows = read_settings(tables[SETTINGS])
    settings = replace(values.settings, **flags)
    convert_kva(tables.values(), values.ac_limits.generator_power_factor)
    warn_of_idle_settings(values, network, findings)
    drift = follow_model(network, tables)
    if settings.peak_loads:  # the workbook shows the nominal kW
        by_kw = ("model_kw", "model_customers", "customers")
        drift.outdated = [(row, key) for row, key in drift.outdated if key not in by_kw]
        drift.doubts = [doubt for doubt in drift.doubts if doubt.key != "model_kw"]
    if not refreshing:
        report_drift(drift, findings)
    loads = marked_loads(network, drift.rows[LOADS], tables[MARKED_CRITICAL], findings)
    outage_costs = interruption_costs(tables[INTERRUPTION_COSTS])
    loads = with_stated_customers(loads, drift.rows[LOADS], outage_costs, tables[INTERRUPTION_COSTS])
    line_rows = _line_rows(network, drift.rows[LINES], findings)
    network = replace(
        network,
        loads=loads,
        edges=corrected_edges(network, line_rows, values, findings),
        sources=marked_sources(network, drift.rows[SOURCES], findings),
    )
    if settings.lateral_fuses == "assume":
        network = with_assumed_fuses(network, findings)

    prices = Prices(tables, findings)
    units = UnitCatalog(tables[GENERATOR_UNITS], prices)
    candidates = Candidates(network, prices, units, settings, findings)
    new_lines, sites = candidates.new_lines(tables[NEW_LINES], line_codes), candidates.sites(tables[SITES])
    own_supplies: tuple[Backup, ...] = ()
    if settings.rules == "field":
        power_factor = values.ac_limits.generator_power_factor
        own_supplies = backups(
            loads, drift.rows[LOADS], prices, units, settings.reserve, power_factor, findings
        )
        if units.is_built_in and (sites or own_supplies):
            findings.assume(
                "Generators come in the built-in sizes, priced by the kW. "
                f"The sheet {GENERATOR_UNITS.title} takes your own."
            )
    else:
        warn_of_field_prices(tables[GENERATOR_COSTS], units, findings)
    if not new_lines and not sites:
        upgrades = "hardening, switches and backups" if own_supplies else "hardening and switches"
        findings.assume(
            f"There are no candidates for new lines or generators, so only {upgrades} can be bought. "
            "Candidates are listed in a study workbook."
        )
    all_lines = network.edge | {new.edge.name: new.edge for new in new_lines}
    scenarios = own_scenarios(tables[SCENARIOS], all_lines, line_rows, candidates.set_aside, findings)
    damaged = {line for scenario in scenarios for line in scenario.damaged}
    placed = place_devices(network, damaged)
    options = Options(
        hardening_sections(network, line_rows, damaged, prices, findings),
        new_lines,
        switch_costs(placed, line_rows, prices, settings.rules) | candidates.switch_costs,
        sites,
        own_supplies,
    )
    prices.note_illustrative()
    warn_of_idle_classes(loads, tables[INTERRUPTION_COSTS])
    warn_of_idle_loads(options, drift.rows[LOADS], settings.rules, findings)
    warn_of_own_ratios(options.sections, settings, values.hazard, flags, findings)
    warn_of_idle_lines(network, options, line_rows, findings)
    at_fault = [name for name, row in candidates.set_aside.items() if row.faulty]
    design = own_design(tables[OWN_PLAN], placed, options, settings.rules, at_fault, findings)
    hazard = values.hazard
    if study and hazard.grid_name:
        hazard = _with_grid(
            hazard, study, setting_rows["hazard.grid_name"], Study(network, options), findings
        )
    if values.coordinate_system:
        check_coordinate_system(
            values.coordinate_system, network, setting_rows["coordinate_system"], findings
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
        economics=values.economics,
        interruption_costs=outage_costs,
        cover=values.cover,
        coordinate_system=values.coordinate_system,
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
            if sheet not in tables and not sheet.added_later:  # a fault only if one of its prices is needed
                tables[sheet] = Table(sheet, f"{catalog.name}, which has no sheet '{sheet.title}'", findings)
    missing = [sheet for sheet in STUDY_SHEETS if sheet not in tables and sheet is not NOTES]
    if study and (titles := ", ".join(sheet.title for sheet in missing if not sheet.added_later)):
        findings.assume(f"Sheets that {study.name} lacks are taken as in a fresh workbook: {titles}.")
    from_model = {LOADS: load_records, LINES: line_records, SOURCES: source_records}
    fresh = {sheet: records(network) for sheet, records in from_model.items() if sheet in missing}
    fresh |= {INTERRUPTION_COSTS: BUILT_IN_RECORDS, **BUILT_IN}
    return tables | {sheet: built_in_table(sheet, fresh.get(sheet, []), findings) for sheet in missing}


def _line_rows(network: Network, rows: dict[str, Row], findings: Findings) -> dict[str, Row]:
    """The sheet's rows by line, with a fresh workbook's row for each line that it leaves out."""
    if all(edge.name in rows for edge in network.edges if is_listed(edge)):
        return rows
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
