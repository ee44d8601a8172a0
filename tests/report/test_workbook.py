import io
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from dss_ordgdp.report import plan_files
from tests.libreoffice import cut_off_rows, needs_libreoffice
from tests.report.plans import COST, HOSTILE, bare_plan, small_plan


def workbook_of(plan):
    return load_workbook(io.BytesIO(plan_files(plan)["report.xlsx"]))


def rows(sheet):
    """The rows that the sheet's filter covers, by heading."""
    header, *body = ([cell.value for cell in row] for row in sheet[sheet.auto_filter.ref])
    return [dict(zip(header, row, strict=True)) for row in body]


@pytest.fixture(scope="module")
def workbook():
    return workbook_of(small_plan())


def test_the_bill_of_materials_adds_up_to_the_cost(workbook):
    sheet = workbook["Bill of materials"]
    bill = [(row["Name"], row["Quantity"], row["Unit"], row["Unit cost ($)"]) for row in rows(sheet)]
    assert bill == [
        ("trunk", 2, "mile", 150_000),
        ("tie", 1.5, "mile", 100_000),
        ("tie", 1, "each", 15_000),
        ("clinic", 330, "kW", 1000),
        ("clinic", 1, "each", 500_000),
    ]
    assert all(row["Total ($)"] == row["Quantity"] * row["Unit cost ($)"] for row in rows(sheet))
    assert sum(row["Total ($)"] for row in rows(sheet)) == sheet[sheet.max_row][-1].value == COST


def test_a_line_with_no_length_is_priced_by_the_piece():
    plan = small_plan()
    network = plan.study.network
    network = replace(network, edges=tuple(replace(edge, miles=0.0) for edge in network.edges))
    trunk = rows(workbook_of(replace(plan, study=replace(plan.study, network=network)))["Bill of materials"])[
        0
    ]
    assert (trunk["Quantity"], trunk["Unit"], trunk["Unit cost ($)"]) == (1, "each", 300_000)


def test_switching_steps_name_only_what_the_operator_must_do(workbook):
    steps = [(row["Storm"], row["Action"], row["Equipment"]) for row in rows(workbook["Switching steps"])]
    assert [step[1:] for step in steps if step[0] == "1"] == [
        ("Isolate damaged lines", "l2"),
        ("Close switches", "tie"),
    ]
    assert [step[1:] for step in steps if step[0] == "2"] == [
        ("Isolate damaged lines", "l2, tie"),
        ("Switch off loads", "farm, for the size of clinic"),
        ("Run generator", "clinic at 312.0 kW and 20.0 kvar, holding the island's voltage"),
        ("As simulated", "Switch off capacitor c1."),
    ]
    assert [step[1] for step in steps if step[0] == "4"] == ["Isolate damaged lines", "Open switches"]


def test_storms_that_need_attention_come_first(workbook):
    storms = [
        (r["Storm"], r["Criteria"], r["AC check"], r["Islands"]) for r in rows(workbook["Planned storms"])
    ]
    assert storms == [
        ("3", "Unfixable", "Not solved", 1),
        ("4", "Excused", "Pass", 0),
        ("1", "Met", "Fail", 0),
        ("2", "Met", "Pass", 1),
    ]


def test_violations_are_worst_first_and_inherited_ones_are_apart(workbook):
    assert [row["Element"] for row in rows(workbook["Violations"])] == ["hospital", "tie"]
    assert [(row["Element"], row["Cases"]) for row in rows(workbook["Inherited violations"])] == [("farm", 2)]


def test_generator_peaks_count_absorbed_kvar(workbook):
    _, b, c = rows(workbook["Generators against ratings"])
    assert (b["Peak kvar"], b["kvar used"], b["kW used"]) == pytest.approx((-50, 50 / 82.5, 105 / 110))
    assert c["Rated kvar"] is None


def test_names_stay_text():
    cells = [cell for sheet in workbook_of(small_plan(HOSTILE)) for row in sheet for cell in row]
    assert sum(str(cell.value).startswith("=1+1") for cell in cells) > 10
    assert {cell.data_type for cell in cells} == {"s", "n"}


def test_a_plan_that_buys_nothing_and_has_no_ac_check():
    workbook = workbook_of(bare_plan())
    assert "AC results" not in workbook.sheetnames
    assert rows(workbook["Bill of materials"]) == []
    summary = {row["Subject"]: row["Result"] for row in rows(workbook["Summary"])}
    assert (summary["AC power flow"], summary["Fresh storms met"]) == ("Not checked", "Not tested")


@needs_libreoffice
def test_libreoffice_cuts_off_no_text(tmp_path):
    words = [f"WORD{k}x" for k in range(900)]
    workbook = workbook_of(replace(small_plan(), warnings=(" ".join(words[:800]), ", ".join(words[800:]))))
    summary = " ".join(row["Detail"] or "" for row in rows(workbook["Summary"]))
    assert all(word in summary for word in words)
    assert cut_off_rows(workbook, tmp_path) == {}
