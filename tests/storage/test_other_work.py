"""No command destroys the user's edits, another kind of result, or a run that is still going."""

import gc
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import openpyxl
import pytest

import dss_ordgdp
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.storage.lock import held
from tests.commands import read, run, snapshot
from tests.rdt_samples import written

RELEASE_1 = Path(__file__).with_name("format_1")
FEEDER = [RELEASE_1 / "feeder/Master.dss", "--study", RELEASE_1 / "study.xlsx", "--scenarios", 2, "--jobs", 1]
VARY = ["--vary", "risk=0", "--jobs", 1]
POINT = "points/risk=0"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    run("sweep", *FEEDER, *VARY, "--out", folder)
    return folder


@pytest.fixture
def sweep(swept, tmp_path):
    return shutil.copytree(swept, tmp_path / "sweep")


@pytest.fixture
def plan(swept, tmp_path):
    return shutil.copytree(swept / POINT, tmp_path / "plan")


def kept(folder):
    return {name.as_posix() for path in folder.glob("kept-*") for name in snapshot(path)}


def annotate(path):
    with path.open("ab") as file:
        file.write(b"\n! checked by Ann\n")
    return path.read_bytes()


@pytest.mark.parametrize("command", [["validate"], ["evaluate", "--scenarios", 5]])
def test_a_sheet_added_to_the_report_is_kept(plan, command):
    book = openpyxl.load_workbook(plan / "report.xlsx")
    book.create_sheet("Board notes")
    book.save(plan / "report.xlsx")
    edited = annotate(plan / "feeder/upgrades.dss")
    message = run(*command, plan, "--jobs", 1).stderr
    (copy,) = plan.glob("kept-*/report.xlsx")
    assert str(copy.parent) in message
    assert kept(plan) == {"report.xlsx"}
    assert "Board notes" in openpyxl.load_workbook(copy).sheetnames
    assert "Board notes" not in openpyxl.load_workbook(plan / "report.xlsx").sheetnames
    assert (plan / "feeder/upgrades.dss").read_bytes() == edited


def test_edits_in_a_folder_of_release_1_are_kept(tmp_path):
    plan = shutil.copytree(RELEASE_1 / "plan", tmp_path / "plan")
    edited = annotate(plan / "feeder/upgrades.dss")
    assert "in case you edited them" in run("plan", written(tmp_path), "--out", plan).stderr
    assert next(plan.glob("kept-*/feeder/upgrades.dss")).read_bytes() == edited
    assert "kept" not in run("plan", written(tmp_path), "--out", plan).stderr


def test_a_sweep_keeps_edits_to_a_point_and_tells_them_from_what_evaluate_wrote(sweep, tmp_path):
    run("evaluate", sweep / POINT, "--scenarios", 5, "--jobs", 1)
    annotate(sweep / POINT / "feeder/scenarios/1.dss")
    run("sweep", written(tmp_path), *VARY, "--out", sweep)
    assert kept(sweep) == {f"{POINT}/feeder/scenarios/1.dss"}


def test_one_kind_of_result_does_not_replace_another(plan, sweep, tmp_path):
    source = written(tmp_path)
    Checkpoint(tmp_path / "killed", kind="sweep")["point/1"] = "done"
    before = snapshot(tmp_path)
    assert "holds a plan" in run("sweep", source, *VARY, "--out", plan, exit_code=2).stderr
    assert "holds a sweep" in run("plan", source, "--out", sweep, exit_code=2).stderr
    assert "part of the result" in run("plan", source, "--out", sweep / POINT, exit_code=2).stderr
    assert "unfinished sweep" in run("plan", source, "--out", tmp_path / "killed", exit_code=2).stderr
    assert snapshot(tmp_path) == before


def test_a_running_command_holds_its_folder_until_it_is_killed(plan, tmp_path):
    source = written(tmp_path)
    slow_plan = (
        "import sys, dss_ordgdp.api as api\n"
        "api.make_plan = lambda *_: (print(flush=True), input())\n"
        "api.plan(*sys.argv[1:])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", slow_plan, source, plan], **pipes) as first:
        assert first.stdout.readline()
        for command in (
            ["plan", source, "--out"],
            ["sweep", source, *VARY, "--out"],
            ["validate"],
            ["evaluate"],
        ):
            assert "another run" in run(*command, plan, exit_code=2).stderr
        first.kill()
    run("plan", source, "--out", plan)
    assert read(plan)["cost"] == 40
    assert {path.name for path in (plan / "record").iterdir()} == {"files.json", "plan.jsonl.gz"}


def test_a_sweep_and_its_points_hold_each_other(sweep, tmp_path):
    with held(sweep):
        assert "another run" in run("validate", sweep / POINT, exit_code=2).stderr
    with held(sweep / POINT):
        assert "another run" in run("sweep", written(tmp_path), *VARY, "--out", sweep, exit_code=2).stderr


def test_a_folder_that_cannot_be_written_is_refused_at_the_first_try(tmp_path, monkeypatch):
    source, tries = written(tmp_path), []
    assert "cannot be written" in run("plan", source, "--out", source / "inside", exit_code=2).stderr

    def denied(path, _):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "write_bytes", denied)
    with pytest.raises(dss_ordgdp.InputError, match=r"cannot be written \(Access is denied"):
        dss_ordgdp.plan(source, tmp_path / "new/plan")
    assert len(tries) == 1
    assert not (tmp_path / "new").exists()


def test_every_command_explains_an_unusable_temporary_folder(plan, tmp_path, monkeypatch):
    before = snapshot(plan)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "unplugged"))
    monkeypatch.setattr("sys.unraisablehook", (late_tracebacks := []).append)
    for command in (
        ["inspect", FEEDER[0]],
        ["init", FEEDER[0], "--out", tmp_path / "study.xlsx"],
        ["plan", *FEEDER, "--out", plan],
        ["sweep", *FEEDER, *VARY, "--out", tmp_path / "sweep"],
        ["validate", plan],
        ["evaluate", plan, "--scenarios", 5],
    ):
        assert "unplugged" in run(*command, exit_code=2).stderr
    gc.collect()
    assert not late_tracebacks
    assert snapshot(plan) == before
