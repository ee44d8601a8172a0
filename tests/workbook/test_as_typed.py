"""Workbooks as people leave them give the clean one's study, or a message with the cell."""

import datetime
import random
import re
from dataclasses import replace

import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.workbook import read_study
from tests.libreoffice import needs_libreoffice, saved_again
from tests.workbook.samples import FEEDER, LINE_CODES, cell, edit_parts, put, read


def meaning(study):
    return replace(study, assumptions=())


def rewrite(book, change):
    """Replaces each sheet with `change(its rows)`."""
    for page in book.worksheets:
        rows = change([list(row) for row in page.values])
        book.remove(page)
        new = book.create_sheet(page.title)
        for row in rows:
            new.append(row)


def each_cell(change):
    return lambda rows: [[value if value is None else change(value) for value in row] for row in rows]


def yes_as(yes, no):
    return each_cell(lambda value: {"yes": yes, "no": no}.get(value, value))


def is_number(value):
    return isinstance(value, int | float)


LAYOUTS = {
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "headers in capitals": lambda rows: [[header.upper() for header in rows[0]], *rows[1:]],
    "headers in snake case": lambda rows: [[re.sub(r"\W+", "_", header) for header in rows[0]], *rows[1:]],
    "extra columns": lambda rows: [
        ["Crew", *rows[0], "Checked by"],
        *(["=1/0", *row, "JS"] for row in rows[1:]),
    ],
    "a title above": lambda rows: [["Storm study"], ["Name", "Draft"], [], *rows],
    "a margin": lambda rows: [[], *([None, None, *row] for row in rows)],
    "empty rows": lambda rows: [each for row in rows for each in (row, [], [" "])],
    "header repeated": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "stray spaces": each_cell(lambda value: f"\u00a0{value} \n" if isinstance(value, str) else value),
    "numbers as text": each_cell(lambda v: str(v) if is_number(v) else v),
    "decimal commas": each_cell(lambda v: str(v).replace(".", ",") if is_number(v) else v),
    "names as numbers": each_cell(lambda v: float(v) if isinstance(v, str) and v.isdigit() else v),
    "Y and N": yes_as("Y", "N"),
    "TRUE and FALSE": yes_as(True, False),
    "x and 0": yes_as("x", 0),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(book, tmp_path, clean, layout):
    rewrite(book, LAYOUTS[layout])
    assert meaning(read(book, tmp_path)) == meaning(clean)


def test_sheets_renamed_by_case_reordered_and_added(book, tmp_path, clean):
    for page in book.worksheets:
        title, page.title = page.title, "renaming"
        page.title = title.upper().replace(" ", "_")
        book.move_sheet(page, -book.index(page))
    book.create_sheet("Minutes").append(["Call the county"])
    study = read(book, tmp_path)
    assert meaning(study) == meaning(clean)
    assert "These sheets of study.xlsx were not read: Minutes." in study.assumptions


@pytest.mark.parametrize(
    ("sheet", "row", "header", "typed"),
    [
        ("Lines", "l1", "Hardening cost", "$1,500"),
        ("Lines", "l1", "Hardening cost", "1,500"),
        ("Lines", "l5", "Line", "Line.L5"),
        ("Lines", "l5", "Length", "6600 ft"),
        ("Loads", "hospital", "Load", "LOAD.Hospital"),
        ("Settings", "Critical share", "Value", "97 %"),
        ("Settings", "Critical share", "Setting", "--critical-share"),
        ("Settings", "Risk", "Value", None),
        ("New lines", 2, "From bus", "800.1.2.3"),
        ("New lines", 2, "Phases", "C, B, A"),
        ("New lines", 2, "Line code", "LineCode.ACSR336"),
        ("Generator sites", 2, "Largest size", "0.6 MW"),
        ("Existing generation", 2, "Source", "Roof"),
        ("Scenarios", 2, "Damaged lines", "L1; Line.Cable;"),
        ("Scenarios", 2, "Damaged lines", "l1\ncable"),
        ("Switch costs", 4, "Phases", "3-phase"),
    ],
)
def test_spellings(book, tmp_path, clean, sheet, row, header, typed):
    cell(book, sheet, row, header).value = typed
    assert read(book, tmp_path) == clean


def test_metric_headers(book, tmp_path, clean):
    cell(book, "New lines", 1, "Length").value = "Length (km)"
    put(book, "New lines", 2, Length=2.5 * 1.609344)
    cell(book, "New line costs", 1, "Cost").value = "Cost ($/m)"
    put(book, "New line costs", 4, Cost=500_000 / 1609.344)
    tie = read(book, tmp_path).options.new_lines[0]
    assert (tie.edge.miles, tie.cost) == pytest.approx((2.5, clean.options.new_lines[0].cost))


def test_a_figure_typed_over_a_grey_column_is_not_used_and_is_named(book, tmp_path, clean):
    put(book, "Lines", "l2", Model_length=3)
    study = read(book, tmp_path)
    assert replace(study, warnings=clean.warnings) == clean
    assert any("used for l2" in text and "cell E3" in text for text in study.warnings)


def test_a_cell_merged_down_a_column_holds_for_each_row(book, tmp_path, clean):
    book["Scenarios"].merge_cells("A2:A3")
    assert read(book, tmp_path) == clean


def with_saved_result(book, path, result, attributes=""):
    """Saves `book` as a program would that stores `result` with its one formula."""
    book.save(path)
    saved = rf"{attributes}>\1<v>{result}</v>".encode()
    edit_parts(path, lambda _, xml: re.sub(rb">(<f>.*?</f>)<v ?(/>|></v>)", saved, xml))
    return read_study(FEEDER, path, line_codes=LINE_CODES)


@needs_libreoffice
def test_a_workbook_that_libreoffice_has_calculated_and_saved(book, tmp_path, clean):
    put(book, "Lines", "l1", Hardening_cost="='Switch costs'!C4/10", Underground='=IF(1>2,"yes","")')
    put(book, "Settings", "Risk", Value="=1-1")
    put(book, "Loads", "hospital", Critical="=D2>200")
    book.save(tmp_path / "typed.xlsx")
    assert read_study(FEEDER, saved_again(tmp_path / "typed.xlsx"), line_codes=LINE_CODES) == clean


def test_formulas(book, tmp_path, clean):
    put(book, "Lines", "l1", Hardening_cost="=3*500")
    assert with_saved_result(book, tmp_path / "a.xlsx", 1500) == clean
    assert with_saved_result(book, tmp_path / "a.xlsx", "", ' t="str"').options.sections[0].cost == 2_000_000
    for never_calculated in ("", 0):
        with pytest.raises(InputError, match=r"cell I2 \(Hardening cost\): its formula has no saved value"):
            with_saved_result(book, tmp_path / "a.xlsx", never_calculated)
    with pytest.raises(InputError, match=r"cell I2 .* #REF!"):
        with_saved_result(book, tmp_path / "a.xlsx", "#REF!", ' t="e"')


FAULTS = [
    ("Loads", "mill", "Load", "Load.Hospital", "also in row 2"),
    ("Loads", "mill", "Critical", "maybe", "yes or no"),
    ("Loads", "mill", "Critical", 0.1, "yes or no"),
    ("Loads", 1, "Critical", "Critcal", "Did you mean 'Critical'"),
    ("Lines", "l2", "Hardening cost", -5, "0 or more"),
    ("Lines", "l2", "Hardening cost", "1.500", "can mean 1.5 or 1500"),
    ("Lines", "l2", "Hardening cost", "€900", "the study is in $"),
    ("Lines", "l2", "Line", None, "it is empty"),
    ("Lines", "l2", "Line", datetime.datetime(2026, 3, 12), "date"),
    ("Lines", 1, "Length", "Length (furlongs)", "unit 'furlongs'"),
    ("Switch costs", 1, "Cost", "Cost (EUR)", "the study is in $"),
    ("Lines", 1, "Note", "Exposure", "two 'Exposure' columns"),
    ("Settings", "Risk", "Value", 5, "0.05 or 5%"),
    ("Settings", "Scenarios", "Value", 2.5, "whole number"),
    ("Settings", "Algorithm", "Value", "fast", "auto, extensive"),
    ("Settings", "Risk", "Setting", "Risks", "Did you mean 'Risk'"),
    ("Settings", "Gap", "Setting", "risk", "also in row"),
    ("Settings", "Storm lowest voltage", "Value", 1.2, "above Storm highest voltage"),
    ("Settings", "Intensity grid", "Value", "gust.asc", "Set Hazard"),
    ("New lines", 2, "To bus", "low", "cannot join bus 800 (12.47 kV) to bus low (4.157 kV)"),
    ("New lines", 2, "To bus", "800", "same bus"),
    ("New lines", 2, "Length", None, "it is empty"),
    ("New lines", 2, "Line code", "tap", "is for 1 phase,"),
    ("New lines", 3, "Name", "L1", "already has"),
    ("New lines", 3, "Name", "TIE", "also in row 2"),
    ("New lines", 3, "Phases", "b", "bus 0042 has a"),
    ("New lines", 3, "Phases", 1, "Type letters"),
    ("Generator sites", 2, "Bus", "meter", "Use 0042, which feeds it"),
    ("Generator sites", 2, "Type", "deisel", "Did you mean 'diesel'"),
    ("Switch costs", 3, "Phases", 1, "also in row 2"),
    ("Scenarios", 3, "Damaged lines", "l5, l55", "Did you mean 'l5'"),
    ("Scenarios", 3, "Damaged lines", "l1", "twice"),
    ("Own plan", 2, "Name", "sw1", "no section or line that can be hardened"),
    ("Own plan", 2, "Size", 5, "only a generator"),
    ("Own plan", 4, "Size", 900, "room for 200 kW"),
    ("Own plan", 4, "Size", None, "needs either"),
]


@pytest.mark.parametrize(("sheet", "row", "header", "typed", "words"), FAULTS)
def test_a_fault_is_named_once_with_its_cell(book, tmp_path, sheet, row, header, typed, words):
    target = cell(book, sheet, row, header)
    target.value = typed
    with pytest.raises(InputError) as raised:
        read(book, tmp_path)
    (fault,) = raised.value.faults
    assert fault.startswith(f"study.xlsx, sheet '{sheet}', cell {target.coordinate}")
    assert words in fault


def test_all_faults_come_at_once(book, tmp_path):
    put(book, "Settings", "Seed", Value="abc")
    put(book, "Lines", "l1", Exposure=-1, Can_harden="perhaps")
    put(book, "Generator sites", 2, Bus=999)
    book["Hardening costs"].delete_rows(2)
    del book["Loads"]
    book.create_sheet("Lods").append(["hospital"])
    with pytest.raises(InputError) as raised:
        read(book, tmp_path)
    assert len(raised.value.faults) == 6
    assert "no row prices 1-phase overhead lines, such as l5" in str(raised.value)
    assert "Did you mean 'Loads'" in str(raised.value)


def test_a_newer_format_is_refused(book, tmp_path):
    put(book, "Notes", "Format", Note=2)
    with pytest.raises(InputError, match=r"has format 2.*Upgrade"):
        read(book, tmp_path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"Load,Critical\n", "not a whole"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "password"),
    ],
)
def test_files_that_are_no_workbook(tmp_path, content, words):
    if content is not None:
        (tmp_path / "study.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_study(FEEDER, tmp_path / "study.xlsx")


ODD_VALUES = [
    *(
        None,
        "",
        " ",
        "-",
        "?",
        "n/a",
        "#N/A",
        "=A1",
        "(",
        "1e999",
        "nan",
        "٣",
        "²",
        "1,2,3",
        "a" * 5000,
        "\u200b",
    ),
    *(0, -1, 0.5, 1, 3, 1e-320, 1e308, 10**30, True, False, datetime.time(1, 2), datetime.timedelta(days=2)),
    *(
        "yes",
        "no",
        "wind",
        "generator",
        "switch",
        "Tie",
        "l1",
        "drop",
        "step",
        "house",
        "804",
        "b",
        "km",
        "%",
    ),
]


def mutate(book, chance):
    page = chance.choice(book.worksheets)
    row, column = chance.randint(1, page.max_row + 1), chance.randint(1, page.max_column)
    action = chance.random()
    if action < 0.7:
        page.cell(row, column).value = chance.choice(ODD_VALUES)
    elif action < 0.8:
        page.append([cell.value for cell in page[row]])
    elif action < 0.87:
        page.delete_rows(row)
    elif action < 0.94:
        page.delete_cols(column)
    elif len(book.worksheets) > 1:
        book.remove(page)


@pytest.mark.parametrize("seed", range(80))
def test_fuzzed_cells_end_in_a_study_or_in_placed_faults(book, tmp_path, seed):
    chance = random.Random(seed)
    for _ in range(chance.choice([1, 3, 40])):
        mutate(book, chance)
    try:
        study = read(book, tmp_path)
    except InputError as error:
        assert all(re.match(r"study\.xlsx, sheet '.+'|.*study\.xlsx: ", fault) for fault in error.faults)
    else:
        assert all(0 <= section.cost < float("inf") for section in study.options.sections)
        assert all(new.edge.miles > 0 and new.cost >= 0 for new in study.options.new_lines)


@pytest.mark.parametrize("seed", range(60))
def test_fuzzed_bytes_end_in_a_study_or_a_message(filled_path, tmp_path, seed):
    chance, path = random.Random(seed), tmp_path / "study.xlsx"

    def damaged(content):
        at = chance.randrange(len(content))
        return (
            content[:at]
            + chance.choice([b"", b"9", b"-", b"<", b"\xff"])
            + content[at + chance.randint(0, 2) :]
        )

    path.write_bytes(damaged(filled_path.read_bytes()) if seed % 4 == 0 else filled_path.read_bytes())
    if seed % 4:
        edit_parts(path, lambda _, content: damaged(content) if chance.random() < 0.1 else content)
    try:
        assert read_study(FEEDER, path, line_codes=LINE_CODES).network.buses == FEEDER.buses
    except InputError as error:
        assert all("study.xlsx" in fault for fault in error.faults)


def test_words_and_units_of_the_trade(book, tmp_path, clean):
    put(book, "Settings", "Storms a year", Value="1 in 10")
    put(book, "Settings", "Yearly budget", Value="$1M/yr")
    put(book, "Settings", "Budget", Value="none")
    put(book, "Lines", "l2", Has_device="no", Underground="OH")
    put(book, "New lines", 2, Phases="3-phase")
    put(book, "New lines", 3, Phases="All")
    put(book, "Generator sites", 2, Phases="A, B and C", Largest_size="750 kVA")
    study = read(book, tmp_path)
    assert (study.network, study.options, study.warnings) == (clean.network, clean.options, clean.warnings)
    assert (study.settings.storms_a_year, study.economics.yearly_budget, study.settings.budget) == (
        0.1,
        1e6,
        None,
    )

    put(book, "Settings", "Generator power factor", Value=0.9)
    put(book, "Generator sites", 2, Size_cost="$450/kVA")
    (site,) = read(book, tmp_path).options.sites
    assert (3 * site.max_kw, site.cost_per_kw) == pytest.approx((675, 500))


def test_a_price_for_all_phases_yields_to_one_for_the_count(book, tmp_path):
    put(book, "Switch costs", 2, Phases="all", Cost=7000)
    put(book, "Switch costs", 4, Phases="three-phase")
    costs = read(book, tmp_path).options.switch_costs
    assert (costs["l5"], costs["l1"]) == (7000, 15_000)
