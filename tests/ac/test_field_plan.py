"""A plan of the field rules, from its folder."""

import re
import shutil

import openpyxl
import pytest

import dss_ordgdp
from tests.ac.field_study import field_plan
from tests.ac.plain_switching import switching_faults
from tests.commands import read, run
from tests.opendss.test_epri_engine import same_in_both
from tests.workbook.samples import put


@pytest.fixture
def folder(tmp_path, tmp_path_factory):
    return shutil.copytree(field_plan(tmp_path_factory.getbasetemp()).folder, tmp_path / "moved here")


def test_plain_opendss_finds_that_switches_can_carry_it_out(folder):
    design = read(folder)
    assert (design["critical_loads"], design["sheddable_loads"]) == (["hospital", "pump", "school"], ["mill"])
    files = "".join(path.read_text() for path in folder.glob("feeder/scenarios/*.dss"))
    for used in ("Open fuse", "Open the new switch", "Close the tie", "grid-forming", "its backup", "Shed "):
        assert used in files
    assert switching_faults(folder) == []


@pytest.mark.parametrize(
    ("storm", "commands", "fault"),
    [
        ("fuse", "Close line.tap 1", "the downed line.tap touches the live bus a"),
        ("fuse", "Close line.tap 1\nClose line.tap 2", "the downed line.tap conducts"),
        ("tie", "New vsource.x bus1=yard basekv=12.47", "the downed line.drive touches the live bus yard"),
        ("fuse", "Disable load.mill\nDisable load.homes", "load homes is off on the live bus a"),
        ("fuse", "Edit load.homes bus1=b", "load homes has moved"),
        ("hardened", "Open line.tap 2", "line.tap is operated at terminal 2"),
        ("hardened", "Open line.tap 1 2", "line.tap is operated at terminal 1"),
        ("hardened", "Disable line.tap", "line.tap is operated at terminal 2"),
        ("hardened", "New line.jumper bus1=a bus2=b", "line.jumper is new"),
        ("hardened", "Open line.spur 1", "only 340 of 370 kW of critical load"),
        ("island", "Disable load.homes", "only 0 of 820 kW of other load"),
    ],
)
def test_the_judge_finds_each_kind_of_fault(folder, storm, commands, fault):
    with (folder / f"feeder/scenarios/{storm}.dss").open("a") as file:
        file.write(f"{commands}\nSolve\n")
    assert any(found.startswith(f"storm {storm}: {fault}") for found in switching_faults(folder))


def test_epris_engine_agrees(folder):
    solved = same_in_both([folder / "feeder/Master.dss", *folder.glob("feeder/scenarios/*.dss")])
    assert [case.load_kw["pump"] for case in solved] == pytest.approx([30] * 6, rel=0.01)


def test_a_moved_folder_validates_and_evaluates(folder):
    before = read(folder, "evaluation.json")
    assert dss_ordgdp.validate(folder, jobs=1).passed
    result = dss_ordgdp.evaluate(folder, jobs=1)
    assert (result.ac_scenarios, result.warnings) == (3, ())
    assert read(folder, "evaluation.json") == before


def test_more_ac_storms_than_are_met(folder):
    output = run("evaluate", folder, "--scenarios", 6, "--ac-storms", 50, "--jobs", 1).output
    evaluation = read(folder, "evaluation.json")
    met = round(6 * evaluation["met_share"])
    assert evaluation["ac"]["scenarios"] == met > 0
    assert f"used {met} of the 50" in output
    assert re.search(f"In AC, .* of {met} that it meets pass", output)


def test_an_own_design_is_read_under_the_plans_rules(folder, tmp_path):
    book = openpyxl.load_workbook(field_plan(tmp_path.parent).folder.with_name("study.xlsx"))
    put(book, "Settings", "Rules", Value="paper")
    book.save(tmp_path / "own.xlsx")
    dss_ordgdp.evaluate(folder, scenarios=5, ac_storms=0, study=tmp_path / "own.xlsx", jobs=1)
    assert read(folder, "evaluation.json")["own_design"]["cost"] == read(folder)["cost_by_kind"]["backups"]


def test_a_model_that_has_lost_a_load_is_named(folder):
    model = folder / "feeder/original/Master.dss"
    model.write_text(model.read_text().replace("New Load.pump", "!"))
    with pytest.raises(dss_ordgdp.InputError, match="no longer has pump"):
        dss_ordgdp.evaluate(folder, ac_storms=1, jobs=1)


def test_the_dss_files_are_needed_only_for_ac(folder):
    shutil.rmtree(folder / "feeder")
    result = dss_ordgdp.evaluate(folder, scenarios=5, ac_storms=0, jobs=1)
    assert (result.ac_pass_share, result.warnings) == (None, ())
    assert "ac" not in read(folder, "evaluation.json")
    assert "No fresh storm is checked in AC" in dss_ordgdp.evaluate(folder, scenarios=5, jobs=1).warnings[0]
    with pytest.raises(dss_ordgdp.InputError, match=r"unchanged\.dss: there is no such file"):
        dss_ordgdp.evaluate(folder, ac_storms=1, jobs=1)
    with pytest.raises(dss_ordgdp.InputError, match="--ac-storms -1"):
        dss_ordgdp.evaluate(folder, ac_storms=-1)
