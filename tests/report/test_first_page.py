"""What a board reads: the planner's own words, the projects, and what the answer hangs on."""

import html
import io
import re
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from dss_ordgdp.grid import Load, Reason
from dss_ordgdp.report import OperatorSteps, list_cases, plan_files, sweep_files
from dss_ordgdp.report.facts.own_words import display_names, rewording
from dss_ordgdp.report.facts.purchases import list_purchases
from dss_ordgdp.report.first_page import key_assumptions, short_lists
from dss_ordgdp.report.tables.purchases import reasons
from dss_ordgdp.settings import Cover, Hazard, Settings
from dss_ordgdp.storage.documents import validation_document
from dss_ordgdp.storage.plan_folder import load_plan
from tests.ac.field_study import field_plan
from tests.commands import read
from tests.report.plans import HOSTILE, bare_plan, named, small_plan, small_study, small_sweep


@pytest.fixture
def village(tmp_path_factory):
    return load_plan(field_plan(tmp_path_factory.getbasetemp()).folder)


def words(files):
    """What a reader sees of the page, apart from its maps."""
    page = re.sub(r"<(script|style).*?</\1>", "", files["report.html"].decode(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def with_study(plan, **changes):
    return replace(plan, study=replace(plan.study, **changes))


def test_the_cover_heads_a_plan_and_a_sweep():
    cover = Cover("Ice plan", "Elm Power", "Planning", "Spring 2027")
    for files in (
        plan_files(with_study(small_plan(), cover=cover)),
        sweep_files(with_study(small_sweep(), cover=cover)),
    ):
        assert re.search("Ice plan [^·]* for Elm Street · Elm Power · Planning · Spring 2027", words(files))
    assert "·" not in words(plan_files(small_plan()))


def test_no_model_name_is_left_where_the_planner_gave_a_better_one(village):
    plan = named(village, hospital="County General", mill="Acme Timber", pump="Water works")
    text = words(plan_files(plan))
    steps = " ".join(step.detail for case in list_cases(plan) for step in OperatorSteps(plan).steps(case))
    assert "Acme Timber" in steps and "backup generator for Water works" in text
    assert re.findall(r"hospital|mill\b|(?:load|backup|[Bb]ackup of) pump", text + steps) == []


def test_the_workbook_keeps_the_models_names_and_adds_the_planners_as_text(village):
    before = load_workbook(io.BytesIO(plan_files(village)["report.xlsx"]))
    plan = with_study(named(village, pump=HOSTILE), cover=Cover(*[HOSTILE] * 4))
    after = load_workbook(io.BytesIO(plan_files(plan)["report.xlsx"]))
    for sheet in ("Bill of materials", "Why each upgrade", "Critical loads", "Critical hours out", "Fuel"):
        assert [row[:-1] for row in after[sheet].values] == list(before[sheet].values)
        assert any("=1+1" in (row[-1] or "") for row in after[sheet].values), sheet
    assert {cell.data_type for sheet in after for row in sheet for cell in row} == {"s", "n"}


def test_sentences_are_reworded_only_where_they_mean_the_load():
    study = small_study()
    loads = [("a", "Clinic"), ("x_12", "Mill"), ("x_1", r"Depot \1"), ("l2", "Farm")]
    network = replace(study.network, loads=tuple(Load(k, "a", (1, 0, 0), display_name=v) for k, v in loads))
    assert rewording(replace(study, network=network))(
        ["Load a at bus a has a fault.", "See x_1, x_12 and x_123 in x_1.dss.", "Line l2 feeds load.l2."]
    ) == (
        "Load Clinic at bus a has a fault.",
        r"See Depot \1, Mill and x_123 in x_1.dss.",
        "Line l2 feeds load Farm.",
    )


def test_loads_that_share_a_display_name_are_told_apart():
    network = named(small_plan(), town="Mall", farm="Mall").study.network
    assert display_names(network) == {"town": "Mall (town)", "farm": "Mall (farm)"}


def test_each_purchase_is_in_the_project_that_pays_for_it(village):
    purchases, spent = list_purchases(village), 0.0
    for position, project in enumerate(village.evaluation.worth.build_order, 1):
        spent += sum(bought.cost for bought in purchases if bought.project == position)
        assert spent == pytest.approx(project.cost)
    assert spent == pytest.approx(village.solution.cost)


def test_a_long_list_of_projects_still_adds_up(village, monkeypatch):
    monkeypatch.setattr(short_lists, "MOST_PROJECTS", 2)
    first, rest = short_lists.listed_projects(list_purchases(village))
    assert (first.number, rest.number) == ("1", f"2–{len(village.evaluation.worth.build_order)}")
    assert first.cost + rest.cost == pytest.approx(village.solution.cost)


def test_with_no_build_order_the_dearest_comes_first():
    assert [(row.number, row.text) for row in short_lists.listed_projects(list_purchases(small_plan()))] == [
        ("", "330 kW generator at clinic"),
        ("", "Harden 2.0 miles of line (trunk)"),
        ("", "Build 1.5 miles of line (tie)"),
        ("", "Fit 1 switch (tie)"),
    ]


def test_named_facilities_come_first_with_their_chances(village):
    first = short_lists.facilities(named(village, pump="Water works"))[0]
    assert first == ("Water works", village.evaluation.no_upgrades.critical_load_on["pump"], 1.0)


@pytest.mark.parametrize(
    ("changes", "claim"),
    [
        ({}, "Hardened lines never fail."),
        ({}, "Each mile of overhead line has a 10% chance of failing."),
        ({"settings": Settings(hardened_ratio=0.2)}, "Hardened lines fail at 20% of the usual rate."),
        ({"hazard": Hazard(kind="wind")}, "A storm brings 75 mph of wind."),
        ({"hazard": Hazard(kind="wind")}, "Hardened poles are as strong as the study says."),
        ({"hazard": None}, "Hardened lines fail only where the input file says so."),
    ],
)
def test_the_key_assumptions_follow_the_study(changes, claim):
    claims = [assumption.claim for assumption in key_assumptions.of_plan(with_study(small_plan(), **changes))]
    assert claim in claims and sum("Hardened" in claim for claim in claims) == 1


def test_a_plan_that_hardens_nothing_does_not_hang_on_hardening():
    assert "Hardened" not in str(key_assumptions.of_plan(bare_plan()))


def test_a_reason_names_the_load_that_it_keeps_on():
    found = [
        Reason("generators", "clinic", 4, (), 150, 300, 20, 50),
        Reason("new_lines", "tie", 3, (), 0, 0, 0.01, 2.5),
        Reason("hardening", "trunk", 2, (), 0, 0, 0, 0),
        Reason("switches", "l3", 1, (), 0, 0),
    ]
    plan = replace(small_plan(), reasons=tuple(found))
    assert [row[-1] for row in reasons(plan, list_purchases(plan)).rows] == [
        "Up to 300 kW of critical load (150.0 on average) and 50 kW of other load (20.0 on average)",
        "Up to 2.5 kW of other load (under 0.1 on average)",
        "No load alone: it is for the AC check, or within the gap",
        "No critical load; other load was not recorded",
    ]


def test_the_other_load_of_a_reason_is_what_goes_off_without_it(tmp_path_factory):
    found = read(field_plan(tmp_path_factory.getbasetemp()).folder)["reasons"]
    by_name = {reason["name"]: (reason["max_critical_kw"], reason["max_other_kw"]) for reason in found}
    assert by_name["link"] == pytest.approx((300, 700))  # the hospital and the mill
    assert by_name["pump"] == pytest.approx((30, 0))


def test_an_outline_states_each_step_once():
    plan = small_plan()
    first, island, *rest = plan.validation.scenarios
    actions = (
        "Shed 20.0 kW of load (farm).",
        "Run clinic grid-forming on phases abc, at 1.020 pu.",
        "Hold c1 on.",
    )
    validation = replace(plan.validation, scenarios=(first, replace(island, actions=actions), *rest))
    plan = replace(plan, validation=validation)
    assert [step.detail for step in OperatorSteps(plan).steps(list_cases(plan)[2])][1:] == [
        "farm, for the size of clinic",
        "clinic at 312.0 kW and 20.0 kvar, grid-forming on phases abc, at 1.020 pu",
        "Hold c1 on.",
    ]


def test_a_kept_circuit_is_stated():
    plan = small_plan()
    assert "kept between storms" not in words(plan_files(plan))
    kept = replace(plan, validation=replace(plan.validation, confirmed=3))
    assert re.search(
        "kept between storms.* 3 storms were also compiled from their files", words(plan_files(kept))
    )
    assert [validation_document(p, p.validation)["confirmed_from_files"] for p in (plan, kept)] == [None, 3]


def test_a_sweep_carries_the_warnings_of_its_plans_and_ends_with_its_time():
    sweep = small_sweep()
    first, *others = (replace(p, warnings=("Prices are ours.",), switching_alone=0.04) for p in sweep.points)
    first = replace(first, warnings=(*first.warnings, "Few fresh storms are met."))
    text = words(sweep_files(replace(sweep, points=(first, *others))))
    head = text[: text.index("Cost by kind")]
    assert head.count("Prices are ours.") == 1
    assert "At damage rate 25%, risk 0%: Few fresh storms are met." in head
    assert "Hardened lines never fail." in head and "the best plan here meets 4%" in head
    assert text.index("Search time") > text.rindex("Settings")
