"""Whatever a user typed is used, or named in a warning. What is plainly their own gets none."""

import contextlib
from dataclasses import replace
from pathlib import Path

import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Device, Scenario
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.outages.assumptions import illustrative_figures
from dss_ordgdp.support.bundled_files import bundled
from dss_ordgdp.workbook import read_study, write_study
from dss_ordgdp.workbook.cells import book as book_reader
from dss_ordgdp.workbook.cells.grids import load_excel, read_grids, stored_cells
from dss_ordgdp.workbook.sheets import COST_SHEETS, NOTES, STUDY_SHEETS
from tests.workbook.samples import FEEDER, LINE_CODES, cell, edit_parts, put, read

ONLY_LATER = {("Generator costs", "backup_fixed_cost"), ("Marked critical", "outage_cost")}


def substance(study):
    return replace(study, assumptions=(), warnings=())


def news(study, clean):
    return " ".join(warning for warning in study.warnings if warning not in clean.warnings)


@pytest.fixture(scope="module")
def grids(filled_path):
    return read_grids(filled_path)


@pytest.fixture
def read_edited(monkeypatch):
    """Reads grids as if they were a file's, which saves writing one for each case."""

    def read_edited(grids):
        monkeypatch.setattr(book_reader, "read_grids", lambda _: grids)
        return read_study(FEEDER, Path("study.xlsx"), line_codes=LINE_CODES)

    return read_edited


@pytest.mark.parametrize("sheet", STUDY_SHEETS, ids=lambda sheet: sheet.title)
def test_a_renamed_sheet_is_known_by_its_headers(grids, read_edited, clean, sheet):
    study = read_edited({"Zebra" if title == sheet.title else title: grid for title, grid in grids.items()})
    assert substance(study) == substance(clean)


@pytest.mark.parametrize("sheet", STUDY_SHEETS, ids=lambda sheet: sheet.title)
def test_a_renamed_column_gives_the_same_study_a_warning_or_a_refusal(grids, read_edited, clean, sheet):
    for position, column in enumerate(sheet.columns, start=1):
        grid = {row: dict(cells) for row, cells in grids[sheet.title].items()}
        grid[1][position] = "Zebra"
        if not any(position in cells for row, cells in grid.items() if row > 1):  # so that none is blank
            grid.setdefault(2, {})[position] = getattr(column.kind, "options", [1])[0]
        with contextlib.suppress(InputError):
            study = read_edited(grids | {sheet.title: grid})
            # Without its only later column a sheet is an older one, where the user's own may stand.
            if column.kind is None or sheet is NOTES or (sheet.title, column.key) in ONLY_LATER:
                assert substance(study) == substance(clean), column.title
            else:
                assert "'Zebra'" in news(study, clean), column.title


def test_all_sheets_renamed_at_once(grids, read_edited, clean):
    study = read_edited({f"Tab {n}": grid for n, grid in enumerate(reversed(grids.values()))})
    assert substance(study) == substance(clean)


def test_a_column_that_is_renamed_and_moved(book, tmp_path, clean):
    book["Lines"].delete_cols(cell(book, "Lines", 1, "Exposure").column)
    book["Lines"]["Z1"], book["Lines"]["Z2"] = "Trees", 1.5
    assert "'Trees' is not read, and there is no 'Exposure'" in news(read(book, tmp_path), clean)


def test_a_second_sheet_with_our_headers(book, tmp_path, clean):
    book.copy_worksheet(book["Loads"]).title = "Next year"
    assert "'Next year' of study.xlsx has the headers of Loads" in news(read(book, tmp_path), clean)


def test_a_study_serves_as_a_catalog_without_one_of_its_cost_sheets(book, tmp_path):
    del book[COST_SHEETS[-1].title]
    book.save(tmp_path / "prices.xlsx")
    assert read_study(FEEDER, catalog=tmp_path / "prices.xlsx").options == read_study(FEEDER).options


def test_notes_totals_and_footnotes_are_passed_over_quietly(book, tmp_path, clean):
    lines = book["Lines"]
    lines.delete_cols(cell(book, "Lines", 1, "Really ends at").column)  # as in the first release
    lines["Z1"], lines["Z2"] = "Crew", "North"
    lines.append(["TOTAL:", None, None, None, 21.8, None, None, None, "=SUM(I2:I7)"])
    book["Loads"].append([None, "Grand total", None, 460, 1])
    book["Loads"].append(["* checked with the county"])
    book["New lines"].append(["Total", None, None, None, 3])
    book["Switch costs"].append(["Prices of last spring"])
    book["Generator costs"].append(["Source: two bids"])
    book.create_sheet("Contacts").append(["Name", "Bus", "Telephone"])
    study = read(book, tmp_path)
    assert replace(study, assumptions=clean.assumptions) == clean
    assert any("'Loads' are taken for totals or footnotes" in text for text in study.assumptions)


def test_a_row_that_is_only_named_like_a_total_is_read(book, tmp_path):
    put(book, "Scenarios", 4, Scenario="Total loss", Damaged_lines="l2")
    put(book, "Generator sites", 3, Name="Total", Bus=804)
    study = read(book, tmp_path)
    assert (study.own_scenarios[-1].id, study.options.sites[-1].bus) == ("Total loss", "804")


@pytest.mark.parametrize(
    ("sheet", "address", "typed", "words"),
    [
        ("Loads", "P3", "yes", "under no header are not read: P3"),
        ("Settings", "G70", 0.5, "under no header are not read: G70"),
        ("Scenarios", "D2", "l3", "'l3' in D2"),
        ("Scenarios", "A4", "Ice 2021", "holds only 'Ice 2021'"),
    ],
)
def test_a_stray_cell_is_named(book, tmp_path, clean, sheet, address, typed, words):
    book[sheet][address] = typed
    assert words in news(read(book, tmp_path), clean)


def test_a_storms_lines_under_no_header_are_refused(book, tmp_path):
    book["Scenarios"]["F2"] = "L3"
    with pytest.raises(InputError, match="'L3' in F2"):
        read(book, tmp_path)


def test_a_row_sorted_above_the_header(book, tmp_path, clean):
    book["Loads"].insert_rows(1)
    book["Loads"].move_range("A3:K3", rows=-2)
    assert "above the header, from row 1" in news(read(book, tmp_path), clean)


def test_a_storm_can_name_a_section(book, tmp_path):
    put(book, "Scenarios", 4, Scenario="Ice", Damaged_lines="L2 to L3, l5")
    put(book, "Scenarios", 5, Scenario="Ice", Damaged_lines="l3", Even_if_hardened="yes")
    assert read(book, tmp_path).own_scenarios[-1] == Scenario("Ice", ("l2", "l3", "l5"), ("l3",))


@pytest.mark.parametrize(
    ("typed", "idle"),
    [
        ({"Wind intensity": 110, "Ice pole span": 200}, ["Wind intensity", "Ice pole span"]),
        ({"Hazard": "wind", "Wind intensity": 110, "Damage rate": 0.3}, ["Damage rate"]),
        ({"Hazard": "ice", "Wind median": 120, "Hardened ratio": 0.1}, ["Wind median", "Hardened ratio"]),
        ({"Budget": 9000, "Risk": 0.1, "Skip unfixable": "yes"}, ["Risk", "Skip unfixable"]),
        ({"AC": "off", "Voltage unbalance": 0.02}, ["Voltage unbalance"]),
    ],
)
def test_settings_with_no_effect(book, tmp_path, typed, idle):
    for name, value in typed.items():
        put(book, "Settings", name, Value=value)
    warnings = [text for text in read(book, tmp_path).warnings if "no effect" in text]
    assert [text.partition(" has no")[0].removeprefix("The setting ") for text in warnings] == idle


def test_cells_and_settings_that_this_feeder_has_no_use_for(book, tmp_path, clean):
    put(book, "Lines", "sw1", Hardening_cost=5, Switch_cost=5, Exposure=2)
    put(book, "Settings", "Unit of unmarked lengths", Value="ft")
    marked = replace(FEEDER, edges=tuple(replace(edge, length_assumed=False) for edge in FEEDER.edges))
    warnings = news(read(book, tmp_path, marked), clean)
    for name in ("Hardening cost", "Switch cost", "Exposure", "Unit of unmarked lengths"):
        assert f"{name} has no effect" in warnings


@pytest.mark.parametrize(
    ("sheet", "title", "typed", "home"),
    [
        ("Marked critical", "Can add backup", "yes", "Loads"),
        ("Marked critical", "Customer class", "large business", "Loads"),
        ("Scenarios", "Use", "no", "New lines, Generator sites"),
        ("Loads", "Exposure", 3, "Lines, New lines"),
    ],
)
def test_one_of_our_columns_on_another_sheet(grids, read_edited, clean, sheet, title, typed, home):
    grid = {2: {1: "mill"}} | {row: dict(cells) for row, cells in grids[sheet].items()}
    grid[1][30], grid[2][30] = title, typed
    study = read_edited(grids | {sheet: dict(sorted(grid.items()))})
    assert f"'{title}' is not read here, but only on {home}." in news(study, clean)


def test_a_facilitys_outage_cost_is_shared_by_its_loads(book, tmp_path, clean):
    loads = (*FEEDER.loads, replace(FEEDER.loads[1], name="kiln", kw=(150.0,) * 3))
    put(book, "Marked critical", 2, Outage_cost="$8k/h", **{"Load, bus or transformer": "transformer.step"})
    put(book, "Marked critical", 3, Outage_cost=900, **{"Load, bus or transformer": "hospital"})
    put(book, "Loads", "hospital", Outage_cost=700)
    study = read(book, tmp_path, replace(FEEDER, loads=loads))
    assert [load.outage_cost_per_hour for load in study.network.loads] == [700, 2000, None, 6000]
    assert "cell C3 (Outage cost): it is not used for hospital" in news(study, clean)


def test_a_treatment_that_no_line_can_get(book, tmp_path, clean):
    put(book, "Scenarios", 2, Damaged_lines="l1")
    put(book, "Hardening costs", 4, Treatment="poles", Failure_ratio=0.3)
    put(book, "Hardening costs", 7, Cost=260_000)  # a price for cable, of which none can fail here
    assert "on offer" not in news(read(book, tmp_path), clean)
    put(book, "Hardening costs", 3, Treatment="tree work", Failure_ratio=0.6)
    put(book, "Hardening costs", 7, Treatment="burying", Failure_ratio=0, Cost=2e6)
    put(book, "Hardening costs", 5, Cost=1.5e6)
    said = news(read(book, tmp_path), clean)
    assert "row 3: 'tree work' is not on offer" in said
    for row in ("row 7: 'burying'", "row 5: 'hardening'"):
        assert "type overhead" in said.partition(row)[2].partition("study.xlsx")[0]
    put(book, "Hardening costs", 7, Construction="overhead")
    study = read(book, tmp_path)
    assert "burying'" not in news(study, clean)
    assert study.options.sections[1].treatments[-1].cost == pytest.approx(0.3 * 2e6)


def test_other_cells_with_no_effect(book, tmp_path, clean):
    book["Interruption costs"].append(["Dairy", 4, 900])
    put(book, "New lines", 3, Exposure=2)
    put(book, "Loads", "hospital", Can_add_backup="yes")
    put(book, "Generator costs", "diesel", Backup_fixed_cost=20_000)
    put(book, "Lines", "l5", Has_device="none")
    edges = tuple(
        replace(e, devices=(Device("fuse.f", "fuse", 1),)) if e.name == "l5" else e for e in FEEDER.edges
    )
    said = news(read(book, tmp_path, replace(FEEDER, edges=edges), flags={"rules": "field"}), clean)
    for words in (
        "Dairy have no effect",
        "(Exposure): it has no",
        "(Backup fixed cost): it has no",
        "device on l5",
    ):
        assert words in said


def test_prices_are_called_illustrative_only_where_one_of_ours_is_on_offer(book, tmp_path):
    def named():
        study = read(book, tmp_path)
        said = [text.partition("your own on ")[2] for text in study.warnings if "illustrative" in text]
        assert bool(said) == ("prices" in illustrative_figures(study))
        return said

    assert named() == ["Hardening costs, New line costs, Switch costs, Generator costs."]
    put(book, "Generator sites", 2, Fixed_cost=80_000, Size_cost=700)
    put(book, "New lines", 2, Cost=400_000)
    for row in (2, 4, 5, 7):
        put(book, "Switch costs", row, Cost=11_111)
    for row in (4, 7):
        put(book, "Hardening costs", row, Cost=123_000)
    assert named() == ["Hardening costs."], "the price of one-phase line is still ours"
    put(book, "Hardening costs", 2, Basis="Last year's bids, which came to the same")
    assert named() == []


def test_formatted_empty_rows_are_never_loaded(book, tmp_path, clean):
    rows = "".join(f'<row r="{n}"><c r="A{n}" s="1"/><c r="E{n}" s="1"/></row>' for n in range(5, 200_000))
    last = '<row r="200000"><c r="A200000" t="inlineStr"><is><t>mill</t></is></c></row></sheetData>'
    book["Loads"].move_range("A4:N4", rows=-1)  # over the mill, which goes to the far end
    book.save(path := tmp_path / "study.xlsx")
    tail = (rows + last).encode()
    edit_parts(path, lambda name, xml: xml.replace(b"</sheetData>", tail) if "sheet3." in name else xml)
    assert len(stored_cells(load_excel(path)["Loads"])) < 10_000
    assert read_study(FEEDER, path, line_codes=LINE_CODES) == clean
    remarks = write_study(FEEDER, tmp_path / "copy.xlsx", based_on=path, line_codes=LINE_CODES)
    assert remarks[0] == "Loads: long runs of empty cells have lost their formatting."


@pytest.mark.parametrize(
    ("folder", "master"),
    [
        (bundled("feeders", "ieee34"), "Master.dss"),
        (Path(__file__).parents[1] / "storage/format_1", "feeder/Master.dss"),
    ],
    ids=["demo", "format 1"],
)
def test_sound_workbooks_get_no_warning_but_for_their_prices(executor, folder, master):
    feeder = read_feeder(folder / master, executor)
    warnings = read_study(feeder.network, folder / "study.xlsx", line_codes=feeder.line_codes).warnings
    assert [text for text in warnings if "illustrative" not in text] == []
