"""Writes study workbooks and cost catalogs."""

import contextlib
import errno
import io
import uuid
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Network, Options, Study
from dss_ordgdp.settings import Settings, StudySettings
from dss_ordgdp.settings.numbers import BadValue
from dss_ordgdp.support.garbage import failed_writers_dropped
from dss_ordgdp.workbook.cells.book import read_tables
from dss_ordgdp.workbook.cells.findings import Findings
from dss_ordgdp.workbook.cells.grids import unsaved_grids
from dss_ordgdp.workbook.cells.tables import Record, Row
from dss_ordgdp.workbook.feeder_rows import line_records, load_records, source_records
from dss_ordgdp.workbook.load_finder import LoadFinder
from dss_ordgdp.workbook.reading.customers import BUILT_IN_RECORDS
from dss_ordgdp.workbook.reading.prices import BUILT_IN
from dss_ordgdp.workbook.reading.study import read_study
from dss_ordgdp.workbook.settings_sheet import setting_records
from dss_ordgdp.workbook.sheets import (
    CATALOG_SHEETS,
    COST_SHEETS,
    FORMAT,
    INTERRUPTION_COSTS,
    LINES,
    LOADS,
    NEW_LINES,
    NOTES,
    SETTINGS,
    SITES,
    SOURCES,
    STUDY_SHEETS,
    Sheet,
)
from dss_ordgdp.workbook.shown_sheets import ShownStudy, shown_study
from dss_ordgdp.workbook.suggestions.distances import map_in_miles
from dss_ordgdp.workbook.suggestions.sites import suggest_sites
from dss_ordgdp.workbook.suggestions.ties import suggest_ties

from .long_sheets import NewBook
from .refreshing import Refresh
from .template import add_sheet

Content = dict[Sheet, list[Record]]

_PRICES_NOTE = (
    "The figures that come with dss-ordgdp are illustrative US dollars. Replace them with your own before "
    "you rely on a plan."
)
_STUDY_NOTES = {
    "Start here": "Mark the critical loads on Loads. List what could be built on New lines and Generator "
    "sites. Put your own prices on the five green cost sheets, and check Settings.",
    "The map": "init writes a map beside this workbook. Pick critical loads, ties and sites on it, and paste "
    "their rows here. To draw it again: dss-ordgdp inspect FEEDER.dss --study THIS.xlsx --map MAP.html",
    "Then run": "dss-ordgdp plan FEEDER.dss --study THIS.xlsx --out FOLDER",
    "Columns": "Blue ones are read. Grey ones are for your eye alone. Select a cell to see what its column "
    "means, and what a blank stands for.",
    "Your changes": "Sort, filter, move columns, add your own columns and sheets, and use formulas. To work "
    "in other units, change the header: Length (km), or Cost ($ per ft).",
    "Prices": _PRICES_NOTE,
    "Worth": "Customer classes on Loads are estimates, and so are Customers unless the model counts them. Correct "
    "them, give critical loads an Outage cost, and set Storms a year to get a benefit-cost ratio.",
}
_CATALOG_NOTES = {
    "Start here": "One catalog can price many studies. Save a copy, put your own prices in it, and pass it "
    "with --catalog. It then replaces the study's cost sheets.",
    "Prices": _PRICES_NOTE,
    "Units": "To work in other units, change the header: Cost ($ per km), or Cost ($ per ft).",
}


def write_catalog(path: Path, *, overwrite: bool = False) -> None:
    """Writes the built-in cost catalog."""
    _check_target(path, overwrite)
    save(_new_book(CATALOG_SHEETS, BUILT_IN, "Cost catalog for dss-ordgdp.", _CATALOG_NOTES), path)


def write_study(
    network: Network,
    path: Path,
    *,
    overwrite: bool = False,
    suggest: bool = False,
    critical: Collection[str] = (),
    catalog: Path | None = None,
    based_on: Path | None = None,
    section_miles: float | None = None,
    rules: Literal["paper", "field"] | None = None,
    line_codes: Mapping[str, int] = {},
    likely_underground: Collection[str] = (),
    show: Callable[[ShownStudy], str] | None = None,
) -> tuple[str, ...]:
    """Writes a study workbook for `network`, and returns what the user should be told about it.

    `critical` names loads, buses or transformers to mark, `catalog` supplies the cost sheets, and
    `section_miles` is the longest section (0 for line by line). `suggest` adds candidate ties and generator
    sites. With `based_on`, the workbook is a copy of that one, brought up to date with `network`. `rules` sets
    its Rules setting. `show` gets what was written, which saves reading it back, and returns a remark.
    """
    suffixes = (".xlsx", ".xlsm") if based_on else (".xlsx",)
    _check_target(path, overwrite, [source for source in (based_on, catalog) if source], suffixes)
    if based_on and (critical or section_miles is not None):
        raise InputError(f"{based_on}: critical loads and sections come from this workbook. Set them there.")
    if section_miles is not None and not section_miles >= 0:
        raise InputError(f"The longest section cannot be {section_miles:g} miles. Give 0 or more.")
    network, marks = with_critical_loads(network, critical)
    study = Study(network, Options())
    if based_on or catalog:
        study = read_study(network, based_on, catalog, line_codes, refreshing=True)
    added, remarks = _suggestions(study) if suggest else ({}, [])
    content = fresh_content(network, section_miles, likely_underground) | {
        SETTINGS: setting_records(
            StudySettings(Settings(rules=rules or Settings.rules), currency=study.currency)
        ),
    }
    if based_on:
        refresh = Refresh(based_on, network, content, macro_enabled=path.suffix.lower() == ".xlsm")
        if rules:
            refresh.set_setting("Rules", rules)
        remarks = [*refresh.run(added), *remarks]
        if refresh.copy.outdated:
            remarks.append(
                "Some formulas have no values yet. Open the copy in Excel and save it before planning."
            )
        if catalog:
            remarks.append(f"The copy keeps its own cost sheets, so plan it with --catalog {catalog.name}.")
        save(refresh.copy, path)
    else:
        book = study_book(network, content | (_catalog_content(catalog) if catalog else {}) | added)
        save(book, path)
    if show:
        grids = unsaved_grids(refresh.copy.book) if based_on else book.grids()
        remarks.append(show(shown_study(study, path.name, grids)))
    return (*marks, *remarks)


def with_critical_loads(network: Network, typed_names: Collection[str]) -> tuple[Network, list[str]]:
    """Also returns remarks on what the names were taken for."""
    if not typed_names:
        return network, []
    finder, marked, faults = LoadFinder(network), set(), []
    for typed in typed_names:
        try:
            marked.update(finder.loads(typed))
        except BadValue as error:
            faults.append(str(error))
    if faults:
        raise InputError(*faults)
    loads = tuple(replace(load, critical=load.critical or load.name in marked) for load in network.loads)
    return replace(network, loads=loads), list(filter(None, map(finder.remark, typed_names)))


def _suggestions(study: Study) -> tuple[Content, list[str]]:
    network, options = study.network, study.options
    area = map_in_miles(network)
    ties = suggest_ties(network, area, [new.edge.ends for new in options.new_lines]) if area else []
    sites = suggest_sites(network, [site.bus for site in options.sites])
    remarks = [f"Proposed ties: {len(ties)}. Proposed generator sites: {len(sites)}. Check each row."]
    if area is None:
        remarks.append("Ties need bus coordinates. Load them with Buscoords in the master file.")
    elif ties and not area.to_scale:
        remarks.append("The bus coordinates are not to scale, so the ties' lengths are rough. Correct them.")
    if not any(load.critical for load in network.loads):
        remarks.append("No load is marked critical, so the generator sites are beside the largest loads.")
    return {NEW_LINES: ties, SITES: sites}, remarks


def _catalog_content(catalog: Path) -> Content:
    """The catalog's rows, in our own columns and units."""
    tables = read_tables(catalog, CATALOG_SHEETS, Findings())
    return {sheet: [] for sheet in COST_SHEETS if not sheet.added_later} | {
        sheet: [row.values | {"note": _remark(row)} for row in table.rows] for sheet, table in tables.items()
    }


def _remark(row: Row) -> str | None:
    note = row.cells.get("note")
    return note if isinstance(note, str) else None


def fresh_content(
    network: Network, section_miles: float | None = None, likely_underground: Collection[str] = ()
) -> Content:
    return {
        SETTINGS: setting_records(StudySettings()),
        LOADS: load_records(network),
        LINES: line_records(network, section_miles, likely_underground),
        SOURCES: source_records(network),
        INTERRUPTION_COSTS: BUILT_IN_RECORDS,
        **BUILT_IN,
    }


def study_book(network: Network, content: Content, about: str = "") -> NewBook:
    return _new_book(
        STUDY_SHEETS, content, about or f"Storm study of the feeder {network.name}.", _STUDY_NOTES
    )


def _new_book(sheets: Sequence[Sheet], content: Content, about: str, notes: Mapping[str, str]) -> NewBook:
    topics = {
        "About": about,
        **notes,
        **{s.title: s.purpose for s in sheets if s is not NOTES},
        "Format": str(FORMAT),
    }
    content = content | {NOTES: [{"topic": topic, "text": text} for topic, text in topics.items()]}
    new = NewBook()
    for sheet in sheets:
        if sheet in (LOADS, LINES):
            new.add_long_sheet(sheet, content.get(sheet, []))
        else:
            add_sheet(new.book, sheet, content.get(sheet, []))
    return new


def _check_target(
    path: Path, overwrite: bool, inputs: Sequence[Path] = (), suffixes: Sequence[str] = (".xlsx",)
) -> None:
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(
            f"{path}: a workbook is a file whose name ends in {' or '.join(suffixes)}. Choose such a name."
        )
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: it is an input, and inputs are never changed. Choose another name.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path}: it exists already. Choose another name, or pass --overwrite to replace it."
        )


def save(book: Any, path: Path) -> None:
    """Replaces `path` in one step, so that a failure leaves what was there."""
    content = io.BytesIO()
    try:
        with failed_writers_dropped():
            book.save(content)
    except OSError as error:  # openpyxl puts each sheet in a temporary file first
        raise InputError(
            f"{path}: it cannot be made, as the folder for temporary files cannot be written "
            f"({error.strerror}). Free some space on its disk, or set TMP (Windows) or TMPDIR to another folder."
        ) from error
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content.getvalue())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        way_out = "Free some space" if error.errno == errno.ENOSPC else "Close it in Excel"
        raise InputError(
            f"{path}: it cannot be written ({error.strerror}). {way_out}, or choose another place."
        ) from error
