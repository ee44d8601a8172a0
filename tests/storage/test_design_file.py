"""design.json and evaluation.json under the field rules, and a design.json that is read back."""

import json
from dataclasses import replace

import pytest

from dss_ordgdp import InputError
from dss_ordgdp.grid import Scenario
from dss_ordgdp.storage.documents import design_document
from dss_ordgdp.storage.plan_folder import DESIGN, load_plan, read_design
from tests.ac.field_study import field_plan
from tests.commands import read
from tests.storage.test_format_1 import STORED


@pytest.fixture
def folder(tmp_path_factory):
    return field_plan(tmp_path_factory.getbasetemp()).folder


@pytest.fixture
def edited(folder, tmp_path):
    def read_with(**changes):
        (tmp_path / DESIGN).write_text(json.dumps(read(folder) | changes))
        return read_design(tmp_path / DESIGN, load_plan(folder).problem)

    return read_with


def test_a_design_reads_back_equal(folder):
    for place in (folder, STORED / "plan"):
        plan = load_plan(place)
        assert read_design(place / DESIGN, plan.problem) == plan.solution.design


def test_the_purchases(folder):
    design = read(folder)
    assert (design["rules"], design["assumed_switches"]) == ("field", ["head"])
    assert design["treatments"].keys() == {"lane"}
    assert design["switch_terminals"] == {"head": [2], "link": [1, 2], "main": [1, 2]}
    ((backup,), (generator,)) = design["backup_generators"], design["generators"]
    assert (backup["load"], backup["kw"], backup["cost"]) == ("pump", 50, design["cost_by_kind"]["backups"])
    assert sum(u["kw"] * u["count"] for u in generator["units"]) == pytest.approx(3 * generator["kw"]["a"])
    island = design["scenarios"][3]
    assert {("head", "a"), ("spur", "a")} <= {(d["line"], d["bus"]) for d in island["open_devices"]}
    assert island["on_backup"] == ["pump"]


def test_a_paper_plan_assumes_no_breaker_and_gives_no_order(folder):
    plan = load_plan(folder)
    study = replace(plan.study, settings=replace(plan.study.settings, rules="paper"))
    document = design_document(replace(plan, study=study))
    assert (document["assumed_switches"], document["scenarios"][0]["switching_order"]) == ([], None)


def test_a_line_whose_treatment_fails_is_damaged_if_hardened(folder):
    plan = load_plan(folder)
    storm = Scenario("hardened", ("lane",), damaged_if_treated=(("lane", "trees"),))
    for treatment, out in (("trees", ["lane"]), ("poles", [])):
        solution = replace(
            plan.solution, design=replace(plan.solution.design, treatments={"lane": treatment})
        )
        changed = replace(plan, scenarios=(*plan.scenarios[:-1], storm), solution=solution)
        assert design_document(changed)["scenarios"][-1]["damaged_if_hardened"] == out


def test_edits(edited):
    design = edited(
        hardened=["Line.TAP", "spur"],
        treatments={"tap": "Poles", "lane": "trees"},
        switches=["link", "tap", "lane"],
        switch_terminals={"main": [2]},
        backup_generators=[{"load": "Load.Pump"}],
    )
    assert design.treatments == {"tap": "poles", "spur": "trees"}
    assert [design.terminals_of(line) for line in ("link", "tap", "lane", "main")] == [(1, 2), (2,), (1,), ()]
    assert design.backups == {"pump"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"treatments": ["poles"]}, 'write "treatments" as'),
        ({"treatments": {"lane": "prayer"}}, "cannot get the treatment prayer"),
        ({"switch_terminals": {"main": 3}}, r'write \[1\], \[2\] or \[1, 2\] for "main"'),
        ({"switch_terminals": {"link": [1]}}, "needs a switch at each end"),
        ({"backup_generators": ["pump"]}, 'write "backup_generators" as'),
        ({"backup_generators": [{"load": "mill"}]}, "mill cannot get a backup"),
    ],
)
def test_a_bad_edit_is_named(edited, changes, words):
    with pytest.raises(InputError, match=words):
        edited(**changes)


def test_the_fresh_storms(folder):
    evaluation = read(folder, "evaluation.json")
    assert evaluation["switching_alone"] == {key: evaluation[key] for key in ("met_share", "interval")}
    assert evaluation["ac"].keys() == {"scenarios", "pass_share", "interval"}
