"""The report of a plan of the field rules, and what that of a paper plan says of them."""

import io
import json
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from dss_ordgdp.cli.messages import plan_lines
from dss_ordgdp.grid import SampleShare
from dss_ordgdp.report import OperatorSteps, list_cases, plan_files
from dss_ordgdp.report.first_page.summary import findings, notices
from dss_ordgdp.storage.plan_folder import load_plan
from tests.ac.field_study import field_plan
from tests.commands import read
from tests.report.plans import small_plan


@pytest.fixture
def result(tmp_path_factory):
    return field_plan(tmp_path_factory.getbasetemp())


@pytest.fixture
def plan(result):
    return load_plan(result.folder)


def rows(plan, sheet):
    return list(load_workbook(io.BytesIO(plan_files(plan)["report.xlsx"]))[sheet].values)[1:]


def order(plan, storm):
    case = next(case for case in list_cases(plan) if case.label == storm)
    return [f"{step.action} {step.detail}" for step in OperatorSteps(plan).steps(case)]


def test_a_tie_is_closed_after_the_damage_is_isolated(plan):
    assert order(plan, "tie") == [
        "Open fuse f3 on drive at bus b",
        "Open the new switch on main at bus a",
        "Open the new switch on main at bus b",
        "Close the new switch on link at bus sub",
        "Close the new switch on link at bus b",
    ]


@pytest.mark.parametrize("checked", [True, False])
def test_an_island_states_each_step_once(plan, checked):
    *openings, shed, start, backup = order(plan if checked else replace(plan, validation=None), "island")
    assert all(step.startswith("Open ") for step in openings)
    assert shed == "Switch off load mill at bus b, for the size of diesel"
    assert start.startswith("Start generator diesel at bus yard, grid-forming")
    assert backup.startswith("Start backup for load pump")


def test_a_load_leaves_a_live_bus_before_its_backup_starts_and_settings_come_last(plan):
    *others, calm = plan.solution.operations
    solution = replace(plan.solution, operations=(*others, replace(calm, on_backup=frozenset({"pump"}))))
    held = replace(plan.validation.scenarios[-1], actions=("Hold regulator r at neutral.",))
    steps = order(
        replace(plan, solution=solution, validation=replace(plan.validation, scenarios=(held,))), "hardened"
    )
    assert [step.split()[0] for step in steps] == ["Take", "Start", "Adjust"]


def test_the_workbook_and_the_json_hold_the_same_orders(plan, result):
    assert [(storm, action, detail) for storm, _, action, detail in rows(plan, "Switching steps")] == [
        (storm["id"], step["action"], step["detail"])
        for storm in read(result.folder)["scenarios"]
        for step in storm["switching_order"]
    ]


@pytest.mark.parametrize("treatment", ["trees", "poles"])
def test_the_bill_lists_what_to_order_and_adds_up(plan, treatment):
    design = replace(plan.solution.design, treatments={"lane": treatment})
    plan = replace(plan, solution=replace(plan.solution, design=design))
    bill = [row for row in rows(plan, "Bill of materials") if row[0]]
    assert sum(row[-1] for row in bill) == pytest.approx(design.cost(plan.study.options))
    assert [row[3] for row in bill if row[:2] == ("Switches", "link")] == ["sub", "b"]
    items = " | ".join(row[2] for row in bill)
    for words in (f"ABC: {treatment}", "500 kW unit: 454.5 kW to plan on, and 10%", "Transfer switch"):
        assert words in items


def test_backups_reach_the_terminal_the_reasons_and_the_map(plan, result):
    assert "5 switches, 1 generator (500 kW), 1 backup generator (50 kW)" in "".join(plan_lines(result))
    assert ("Backup generators", "pump") in [row[:2] for row in rows(plan, "Why each upgrade")]
    features = json.loads(plan_files(plan)["upgrades.geojson"])["features"]
    (backup,) = (feature for feature in features if feature["properties"]["kind"] == "backups")
    assert (backup["geometry"]["coordinates"], backup["properties"]["quantity"]) == ([-83.982, 35.014], 50)


def test_the_first_screen_and_the_assumptions_of_a_field_plan(plan):
    assert "head at bus sub" in notices(plan)[0]
    assert "of 3 that it meets pass" in findings(plan)[2].detail
    page = plan_files(plan)["report.html"].decode()
    assert "A downed line darkens" in page
    assert "isolated at no cost" not in page and "By switching alone" not in page


def test_the_first_screen_of_a_paper_plan():
    plan = small_plan()
    plan = replace(
        plan, evaluation=replace(plan.evaluation, switching_alone=SampleShare(100, 0.02, (0, 0.07)))
    )
    fresh, switched = findings(plan)[2:4]
    assert "not checked in AC" in fresh.detail
    assert (switched.figure, switched.tone) == ("2%", "caution")
    assert "--rules field" in switched.detail
