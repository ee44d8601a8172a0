from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.support.bundled_files import bundled
from dss_ordgdp.workbook import read_study, write_catalog, write_study
from dss_ordgdp.workbook.sheets import LOADS
from dss_ordgdp.workbook.writing.books import save
from dss_ordgdp.workbook.writing.long_sheets import NewBook
from dss_ordgdp.workbook.writing.template import add_sheet
from tests.libreoffice import cut_off_rows, needs_libreoffice
from tests.workbook.samples import FEEDER, LINE_CODES, cell, cell_values, fresh_book, put, read


def test_the_shipped_catalog_is_the_built_in_one(tmp_path):
    shipped = bundled("templates", "cost_catalog.xlsx")
    write_catalog(tmp_path / "catalog.xlsx")
    assert cell_values(shipped) == cell_values(tmp_path / "catalog.xlsx"), "run python -m tools"
    assert read_study(FEEDER, catalog=shipped).options == read_study(FEEDER).options


def test_a_workbook_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "study.xlsx"
    path.write_bytes(b"a week of work")
    with pytest.raises(InputError, match="exists already"):
        write_study(FEEDER, path)
    with pytest.raises(InputError, match="never changed"):
        write_study(FEEDER, path, based_on=path, overwrite=True)
    assert path.read_bytes() == b"a week of work"
    write_study(FEEDER, path, overwrite=True)
    assert read_study(FEEDER, path) == read_study(FEEDER)


def test_a_workbook_that_excel_holds_open_is_left_whole(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "study.xlsx").write_bytes(b"open in Excel")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="Close it in Excel"):
        write_study(FEEDER, tmp_path / "study.xlsx", overwrite=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"open in Excel"]


@pytest.mark.parametrize(
    "name", ["=cmd|' /c calc'!a1", "+1", "@sum(a1)", "#N/A", "1e5", "007", "3-12", "größe", "a\x07b"]
)
def test_names_stay_text(tmp_path, name):
    network = replace(FEEDER, name=name, loads=(replace(FEEDER.loads[0], name=name),))
    book = fresh_book(tmp_path, network)
    assert {cell.data_type for page in book for row in page.rows for cell in row} == {"s", "n"}
    assert cell(book, "Loads", 2, "Load").data_type == "s"
    put(book, "Loads", 2, Critical="yes")
    assert read(book, tmp_path, network).network.load[name].critical


def test_sheets_are_ready_to_type_in(tmp_path):
    book = fresh_book(tmp_path)
    assert all(page.freeze_panes for page in book)
    for place, choices in [
        (cell(book, "Loads", "mill", "Critical"), '"yes,no"'),
        (cell(book, "Settings", "AC", "Value"), '"enforce,check,off"'),
        (cell(book, "New lines", 9, "Underground"), '"yes,no"'),
    ]:
        rules = place.parent.data_validations.dataValidation
        assert [rule.formula1 for rule in rules if place.coordinate in rule.sqref] == [choices]
    assert all(
        len(rule.prompt or "") <= 255 for page in book for rule in page.data_validations.dataValidation
    )
    assert "drop" not in [name.value for name in book["Lines"]["A"]]


def test_critical_loads_and_section_length_can_be_given(tmp_path):
    write_study(FEEDER, tmp_path / "study.xlsx", critical=["Load.Mill"], section_miles=0)
    study = read_study(FEEDER, tmp_path / "study.xlsx")
    assert [load.name for load in study.network.loads if load.critical] == ["mill"]
    assert [section.name for section in study.options.sections] == ["l1", "l2", "l3", "l5"]
    with pytest.raises(InputError, match="Did you mean 'mill'"):
        write_study(FEEDER, tmp_path / "other.xlsx", critical=["mil"])


def test_lines_that_look_like_cable_are_pointed_out_and_stay_overhead(tmp_path):
    write_study(FEEDER, tmp_path / "study.xlsx", likely_underground=["l2"])
    assert "cable" in cell(openpyxl.load_workbook(tmp_path / "study.xlsx"), "Lines", "l2", "Model says").value
    assert read_study(FEEDER, tmp_path / "study.xlsx") == read_study(FEEDER)


def test_a_catalog_fills_the_cost_sheets(tmp_path):
    catalog = openpyxl.load_workbook(bundled("templates", "cost_catalog.xlsx"))
    cell(catalog, "Hardening costs", 1, "Cost").value = "Cost ($ per kft)"
    put(catalog, "Hardening costs", 2, Cost=1000, Basis="Last year's bids")
    catalog.save(tmp_path / "ours.xlsx")
    write_study(FEEDER, tmp_path / "study.xlsx", catalog=tmp_path / "ours.xlsx")
    assert cell_values(tmp_path / "study.xlsx")["Hardening costs"][1] == (
        "1",
        "overhead",
        pytest.approx(5280),
        None,
        None,
        "Last year's bids",
    )


def study_with_long_names(folder):
    names = ["w" * 58, "wm_" * 40, "memorial hospital " * 9 + "east", "変電所" * 15]
    loads = tuple(replace(FEEDER.loads[0], name=name) for name in names)
    write_study(replace(FEEDER, loads=loads), folder / "study.xlsx", critical=names, suggest=True)
    return folder / "study.xlsx"


WORKBOOKS = {
    "catalog": lambda _: bundled("templates", "cost_catalog.xlsx"),
    "demo study": lambda _: bundled("feeders", "ieee34", "study.xlsx"),
    "long names": study_with_long_names,
}


@needs_libreoffice
@pytest.mark.parametrize("name", WORKBOOKS)
def test_libreoffice_cuts_off_no_text(tmp_path, name):
    book = openpyxl.load_workbook(WORKBOOKS[name](tmp_path))
    texts = [cell for page in book for row in page.rows for cell in row if isinstance(cell.value, str)]
    assert all(cell.alignment.wrap_text for cell in texts), "only a row's height may limit what shows"
    assert cut_off_rows(book, tmp_path) == {}


def test_with_no_study_a_catalog_sets_the_currency(tmp_path):
    catalog = openpyxl.load_workbook(bundled("templates", "cost_catalog.xlsx"))
    cell(catalog, "Switch costs", 1, "Cost").value = "Cost (EUR)"
    catalog.save(tmp_path / "ours.xlsx")
    write_study(FEEDER, tmp_path / "study.xlsx", catalog=tmp_path / "ours.xlsx")
    assert read_study(FEEDER, catalog=tmp_path / "ours.xlsx").currency == "€"
    assert read_study(FEEDER, tmp_path / "study.xlsx").currency == "€"


def test_a_copy_says_that_it_does_not_hold_the_catalog(tmp_path, filled_path):
    catalog = bundled("templates", "cost_catalog.xlsx")
    remarks = write_study(
        FEEDER, tmp_path / "copy.xlsx", based_on=filled_path, catalog=catalog, line_codes=LINE_CODES
    )
    assert any("--catalog cost_catalog.xlsx" in remark for remark in remarks)


def test_a_long_sheet_is_the_one_that_openpyxl_would_write(tmp_path):
    names = ["=1+1", " a&b <c> ", "é\x07", "word " * 30, "0042", ""]
    records = [{"name": name, "model_kw": 1e-7 * k, "critical": k == 1} for k, name in enumerate(names)]
    ours, theirs = NewBook(), NewBook()
    ours.add_long_sheet(LOADS, records)
    add_sheet(theirs.book, LOADS, records)

    def looks(book, name):
        save(book, tmp_path / name)
        page = openpyxl.load_workbook(tmp_path / name).active
        cells = [c for row in page.iter_rows() for c in row if c.value is not None]
        styles = [(c.number_format, c.quotePrefix, c.alignment.horizontal, c.font.color) for c in cells]
        heights = {number: row.height for number, row in page.row_dimensions.items()}
        return (
            [(c.coordinate, c.value, c.data_type) for c in cells],
            repr(styles),
            heights,
            page.auto_filter.ref,
        )

    assert ours.grids() == theirs.grids()
    assert looks(ours, "ours.xlsx") == looks(theirs, "theirs.xlsx")
