"""A workbook against a model that was exported again: what `plan` reads, and what `init --study` writes."""

import errno
import shutil
import tempfile
from dataclasses import replace

import openpyxl
import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Load, Scenario, Source
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.workbook import read_study, write_study
from dss_ordgdp.workbook.sheets import STUDY_SHEETS
from tests.workbook.samples import FEEDER, LINE_CODES, bus, cell, cell_values, fresh_book, line, put, read


def exported(gone=(), network=FEEDER, **changes):
    """The feeder without the elements that are `gone`, and with new fields for those in `changes`."""

    def each(elements):
        return tuple(
            replace(e, **changes.get(e.name.rpartition(".")[2], {})) for e in elements if e.name not in gone
        )

    return replace(network, **{k: each(getattr(network, k)) for k in ("buses", "edges", "loads", "sources")})


def refreshed(book, folder, network):
    book.save(folder / "old.xlsx")
    remarks = write_study(network, folder / "new.xlsx", based_on=folder / "old.xlsx", line_codes=LINE_CODES)
    study = read_study(network, folder / "new.xlsx", line_codes=LINE_CODES)
    return study, openpyxl.load_workbook(folder / "new.xlsx"), remarks


def warned(study):
    return " ".join(text for text in study.warnings if "illustrative" not in text)


def test_swapped_lines_are_followed_by_their_buses(book, tmp_path):
    put(book, "Own plan", 5, Upgrade="switch", Name="Line.L1")
    network = exported(l1={"name": "l5"}, l5={"name": "l1"})
    study = read(book, tmp_path, network)
    assert (study.network.edge["l5"].exposure, study.network.edge["l1"].miles) == (1.5, 1.25)
    assert study.own_scenarios == (Scenario("Irene", ("cable", "l1", "l5"), ("l1",)),)
    assert study.own_design.switches == {"Tie", "l5"}
    assert {section.name: section.cost for section in study.options.sections}["l5"] == 1500
    assert "l1 is now l5, l5 is now l1" in warned(study)
    after, *_ = refreshed(book, tmp_path, network)
    assert replace(study, warnings=after.warnings, assumptions=after.assumptions) == after
    assert warned(after) == ""


def test_renumbered_buses_leave_rows_with_their_names(tmp_path):
    book = fresh_book(tmp_path)
    put(book, "Lines", "l2", Exposure=3)
    ends = {"l2": {"from_bus": "804", "to_bus": "806"}, "l3": {"from_bus": "802", "to_bus": "804"}}
    study = read(book, tmp_path, exported(**ends))
    assert study.network.edge["l2"].exposure == 3
    assert "figures are used for l2, l3" in warned(study)


def test_loads_and_generation_are_followed_too(book, tmp_path):
    network = exported(hospital={"name": "mill"}, mill={"name": "ld2"}, roof={"name": "pvsystem.pv1"})
    study = read(book, tmp_path, network)
    assert [(load.name, load.bus) for load in study.network.loads if load.critical] == [("mill", "806")]
    assert study.network.sources[1].firm


def test_a_load_that_moved_keeps_its_mark(book, tmp_path):
    study = read(book, tmp_path, exported(hospital={"bus": "808"}))
    assert study.network.load["hospital"].critical
    assert "cell B2 (Bus)" in warned(study)


def test_untouched_stale_rows_are_a_warning(tmp_path):
    study = read(fresh_book(tmp_path), tmp_path, exported(["mill", "cable", "pvsystem.roof"]))
    assert "not read: mill, cable, pvsystem.roof" in warned(study)


@pytest.mark.parametrize(
    ("network", "place"),
    [
        (exported(["hospital"]), "'Loads', cell A2"),
        (exported(hospital={"name": "shed", "kw": (1.0, 0.0, 0.0)}), "'Loads', cell A2"),
        (exported(["pvsystem.roof"]), "'Existing generation', cell A2"),
        (exported(["l2"]), "'Lines', cell A3"),
        (exported(["cable"], sw1={"name": "cable"}), "'Scenarios', cell B2"),
    ],
)
def test_a_stale_row_with_input_is_refused(book, tmp_path, network, place):
    with pytest.raises(InputError, match=f"{place}.*init --study"):
        read(book, tmp_path, network)


def test_a_misspelt_name_gets_the_nearest(book, tmp_path):
    put(book, "Loads", "hospital", Bus=None, Load="hospitle")
    with pytest.raises(InputError, match="Did you mean 'hospital'"):
        read(book, tmp_path)


def test_a_refresh_keeps_what_was_typed_and_lists_each_change(book, tmp_path):
    put(book, "Loads", "17", Critical="yes", Note="Dialysis at home")
    put(book, "Scenarios", 4, Scenario="Flood", Damaged_lines="l3, l5, new_0042_806")
    put(book, "New lines", 3, Name="new_0042_806")
    book["Scenarios"].merge_cells("A2:A3")
    book.create_sheet("Minutes").append(["Call the county"])
    gone = ["0042", "house", "meter", "l5", "transformer.service", "drop", "17"]
    network = exported(gone, l3={"name": "l30"}, l1={"miles": 19.0})
    network = replace(
        network,
        buses=(*network.buses, bus("812")),
        edges=(*network.edges, line("l9", "810", "812", 2.0)),
        loads=(*network.loads, Load("school", "812", (9.0, 9.0, 9.0))),
        sources=(*network.sources, Source("storage.bank", "812", (5.0,) * 3, "storage", firm=False)),
    )
    study, after, remarks = refreshed(book, tmp_path, network)

    assert warned(study) == ""
    assert study.own_scenarios == (Scenario("Irene", ("cable", "l1"), ()), Scenario("Flood", ("l30",), ()))
    assert (study.own_design.hardened, len(study.options.new_lines)) == ({"l2", "l30"}, 1)
    assert "l30" not in study.options.switch_costs
    changed = {
        (page.title, c.coordinate): after[page.title][c.coordinate].value
        for page in book
        for row in page.rows
        for c in row
        if c.value is not None and after[page.title][c.coordinate].value != c.value
    }
    assert changed == {
        ("Lines", "E2"): 19,
        ("Lines", "A4"): "l30",
        ("Lines", "G3"): "l2 to l30",
        ("Lines", "G4"): "l2 to l30",
        ("Own plan", "B2"): "l2 to l30",
    }
    listed = [f"{sheet}, row {row}: {text}" for sheet, row, text in list(after["Changes"].values)[1:]]
    assert listed == list(remarks[:-1])
    for words in (
        "Loads, row 4: set aside: 17 is not in the model. It holds input of yours",
        "Lines, row 7: set aside: l5",
        "New lines, row 3: set aside: bus 0042",
        "Lines, row 4: Line was l3, and is now l30",
        "Lines, row 2: Model length (miles) was 20, and is now 19",
        "Loads, row 5: added school",
        "Lines, row 8: added l9",
        "Existing generation, row 3: added storage.bank",
    ):
        assert any(text.startswith(words) for text in listed), words
    assert after["Lines"].auto_filter.ref == after["Lines"].dimensions
    write_study(network, tmp_path / "again.xlsx", based_on=tmp_path / "new.xlsx", line_codes=LINE_CODES)
    assert cell_values(tmp_path / "again.xlsx") == cell_values(tmp_path / "new.xlsx")


def test_ieee_123_with_lines_added_removed_and_renamed(public_data, executor, tmp_path):
    original = public_data / "feeders" / "ieee"
    (tmp_path / "123Bus").mkdir()
    for file in (file for file in (*original.iterdir(), *(original / "123Bus").iterdir()) if file.is_file()):
        shutil.copyfile(file, tmp_path / file.relative_to(original))
    master = tmp_path / "123Bus" / "IEEE123Master.dss"
    book = fresh_book(tmp_path, read_feeder(master, executor).network)
    put(book, "Loads", "s48", Critical="yes", Display_name="County Hospital")
    book["Marked critical"].append(["bus.65", "Shelter"])
    put(book, "Lines", "l3", Exposure=2, Note="Oaks")
    put(book, "Lines", "l1", Hardening_cost=7000)
    put(book, "Scenarios", 2, Scenario="Ice", Damaged_lines="l1, l3, l5")
    script = master.read_text().replace("Line.L3 ", "Line.Main ").replace("New Line.L1 ", "! ")
    master.write_text(script.replace("New Line.L2 ", "New Line.Spur bus1=7 bus2=700 length=1\nNew Line.L2 "))
    study, after, remarks = refreshed(book, tmp_path, read_feeder(master, executor).network)
    assert (study.network.edge["main"].exposure, study.network.load["s48"].critical) == (2, True)
    assert (study.own_scenarios, warned(study)) == ((Scenario("Ice", ("l5", "main"), ()),), "")
    assert cell(after, "Lines", "main", "Note").value == "Oaks"
    assert cell(after, "Lines", "l1", "Hardening cost").value == 7000
    for words in ("set aside: l1 ", "Line was l3, and is now main", "added spur"):
        assert words in " ".join(remarks)
    assert study.network.load["s65b"].display_name == "Shelter (2 of 3)"
    old, new = (
        {
            (page.title, c.row, c.column): c.value
            for page in b
            for row in page.rows
            for c in row
            if c.value is not None
        }
        for b in (book, after)
    )
    rewritten = {(old[at], new.get(at)) for at in old if old[at] != new.get(at)}
    assert all(str(now) == str(was).replace("l3", "main") for was, now in rewritten)
    touched = {at[:2] for at in new if at[0] != "Changes" and at[1] > 1 and old.get(at) != new[at]}
    assert touched == {row[:2] for row in list(after["Changes"].values)[1:]}


def test_a_refresh_adds_the_settings_columns_and_sheets_that_are_lacking(book, tmp_path):
    book["Settings"].delete_rows(cell(book, "Settings", "Gap", "Value").row)
    for title in ("Really ends at", "Section", "Model says"):
        book["Lines"].delete_cols(cell(book, "Lines", 1, title).column)
    del book["Own plan"], book["Switch costs"]
    study, after, _ = refreshed(book, tmp_path, FEEDER)
    assert replace(read(book, tmp_path), assumptions=study.assumptions) == study
    for sheet in STUDY_SHEETS:
        assert {header.value for header in after[sheet.title][1]} == {c.header for c in sheet.columns}
    assert cell(after, "Settings", "Gap", "Value").value == 0.001
    assert cell(after, "Lines", "cable", "Model says").value == "underground"


def test_a_refresh_does_not_hide_a_renamed_column(book, tmp_path):
    cell(book, "Lines", 1, "Exposure").value = "Trees"
    assert "'Trees' is not read" in warned(refreshed(book, tmp_path, FEEDER)[0])


def test_a_full_disk_is_a_clear_error(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "_mkstemp_inner", full)
    with pytest.raises(InputError, match=r"No space left on device.*Free some space"):
        write_study(FEEDER, tmp_path / "study.xlsx")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("sheet", "row", "cells", "named"),
    [
        ("Lines", "l1", {"Length": 24}, "Length"),
        ("Lines", "l1", {"Hardening_cost": 9e5, "Can_harden": "no"}, "Hardening cost, Can harden"),
        ("Scenarios", 2, {"Scenario": "Ice", "Damaged_lines": "l5, Line.L1"}, "row on Scenarios"),
        ("Lines", "l1", {"Note": "Oaks"}, None),
    ],
)
def test_what_was_typed_for_a_line_that_is_split_is_put_in_doubt(tmp_path, sheet, row, cells, named):
    book = fresh_book(tmp_path)
    put(book, sheet, row, **cells)
    halved = exported(l1={"to_bus": "801", "miles": 8.0})
    split = replace(
        halved, buses=(*halved.buses, bus("801")), edges=(*halved.edges, line("l1b", "801", "802", 12.0))
    )
    for study in (read(book, tmp_path, split), refreshed(book, tmp_path, split)[0]):
        doubt = warned(study).partition(
            "l1 went from 20 to 8 mi, and may have been split or joined. Check its "
        )
        assert (doubt[2].partition(", and the rows")[0] or None) == named


def test_a_critical_load_that_is_split_is_put_in_doubt(book, tmp_path):
    halved = exported(hospital={"kw": (40.0,) * 3})
    split = replace(halved, loads=(*halved.loads, Load("wing", "806", (60.0,) * 3)))
    assert "hospital went from 300 to 120 kW" in warned(refreshed(book, tmp_path, split)[0])


def test_a_load_that_comes_back_points_to_its_old_row(book, tmp_path):
    _, without, _ = refreshed(book, tmp_path, exported(["hospital"]))
    (tmp_path / "new.xlsx").unlink()
    assert "hospital also has row 2, which is set aside" in warned(refreshed(without, tmp_path, FEEDER)[0])
