"""Critical loads by name, bus or transformer; their display names; and the study's cover."""

import datetime
from dataclasses import replace

import openpyxl
import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.settings import Cover
from dss_ordgdp.workbook import read_study, write_study
from tests.workbook.samples import FEEDER, cell, fresh_book, put, read
from tests.workbook.test_changed_model import exported, refreshed


def critical(study):
    return {load.name: load.display_name for load in study.network.loads if load.critical}


@pytest.mark.parametrize(
    ("typed", "load"),
    [
        ("Load.Mill", "mill"),
        ("806.1.2.3", "hospital"),
        (42, "17"),
        ("step", "mill"),
        ("Transformer.service", "17"),
    ],
)
def test_a_load_a_bus_or_a_transformer_marks_its_loads(tmp_path, typed, load):
    book = fresh_book(tmp_path)
    book["Marked critical"].append([typed, "Shelter"])
    assert critical(read(book, tmp_path)) == {load: "Shelter"}
    write_study(FEEDER, tmp_path / "marked.xlsx", critical=[str(typed)])
    assert critical(read_study(FEEDER, tmp_path / "marked.xlsx")) == {load: ""}


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("804", "serves no load of its own"),
        ("hospitle", "Did you mean 'hospital'"),
        ("step", "can mean bus.step or"),
    ],
)
def test_a_name_with_no_one_meaning_is_refused(tmp_path, typed, words):
    network = exported(**{"806": {"name": "step"}}, hospital={"bus": "step"}, roof={"bus": "step"})
    network = exported(network=network, l3={"to_bus": "step"}, sw1={"from_bus": "step"})
    book = fresh_book(tmp_path, network)
    book["Marked critical"].append([typed])
    with pytest.raises(InputError, match=f"'Marked critical', cell A2.*{words}"):
        read(book, tmp_path, network)


def test_a_name_of_both_a_load_and_a_bus_is_the_loads_and_says_so(tmp_path):
    network = exported(mill={"name": "806", "bus": "806"})
    remarks = write_study(network, tmp_path / "marked.xlsx", critical=["806"])
    assert critical(read_study(network, tmp_path / "marked.xlsx")) == {"806": ""}
    assert "write bus.806" in remarks[0]


def test_marks_and_backups_follow_a_changed_model(tmp_path):
    book = fresh_book(tmp_path)
    put(book, "Settings", "Rules", Value="field")
    put(book, "Loads", "hospital", Display_name="County Hospital")
    put(book, "Loads", "mill", Critical="yes", Can_add_backup="yes")
    put(book, "Own plan", 2, Upgrade="backup", Name="mill")
    for row in (["load.hospital", "Other"], ["transformer.step"], ["bus.0042", "Shelter"]):
        book["Marked critical"].append(row)
    network = exported(["mill", "low", "transformer.step"], hospital={"name": "ld1"})
    study, _, remarks = refreshed(book, tmp_path, network)
    assert critical(study) == {"ld1": "County Hospital", "17": "Shelter"}
    for words in (
        "Marked critical, row 3: set aside",
        "Own plan, row 2: set aside",
        "was load.hospital, and is now ld1",
    ):
        assert words in " ".join(remarks)


def test_a_users_own_list_of_critical_loads_is_not_read(tmp_path):
    book = fresh_book(tmp_path)
    del book["Marked critical"]
    own = book.create_sheet("Critical loads")
    own.append(["Load", "Display name", "Note"])
    own.append(["mill", "Mill", "Last year's"])
    assert critical(read(book, tmp_path)) == {}


def test_a_refresh_highlights_by_the_critical_column_wherever_it_is(tmp_path):
    book = fresh_book(tmp_path)
    book["Loads"].conditional_formatting = type(book["Loads"].conditional_formatting)()
    book["Loads"].insert_cols(1)
    book["Loads"]["A1"] = "Account"
    refreshed(book, tmp_path, FEEDER)
    write_study(FEEDER, tmp_path / "again.xlsx", based_on=tmp_path / "new.xlsx")
    again = openpyxl.load_workbook(tmp_path / "again.xlsx")
    (area,) = again["Loads"].conditional_formatting
    (rule,) = area.rules
    assert f"TRIM(${cell(again, 'Loads', 2, 'Critical').coordinate})" in rule.formula[0]


def test_the_cover_takes_a_date_as_excel_stores_it(tmp_path):
    book = fresh_book(tmp_path)
    plain = read(book, tmp_path)
    for name, value in {
        "Title": 2027,
        "Utility": "Hill & Dale",
        "Date": datetime.datetime(2027, 3, 1),
    }.items():
        put(book, "Settings", name, Value=value)
    assert read(book, tmp_path) == replace(plain, cover=Cover("2027", "Hill & Dale", "", "2027-03-01"))
