import json
import shutil
import subprocess
import sys

import openpyxl
import pytest

import dss_ordgdp
from tests.commands import IEEE34, SMALL, read, run, snapshot, verdicts
from tests.rdt_samples import sample, written


@pytest.fixture
def demo_copy(demo_folder, tmp_path):
    return shutil.copytree(demo_folder, tmp_path / "moved é plan")


def test_the_public_names_are_the_promised_ones():
    functions = {"demo", "evaluate", "init", "inspect", "plan", "sweep", "validate"}
    classes = {"EvaluationResult", "PlanResult", "SweepResult", "SweepRow", "ValidationResult"}
    assert set(dss_ordgdp.__all__) == functions | classes | {"InputError", "NoDesignError", "__version__"}
    assert all(callable(getattr(dss_ordgdp, name)) for name in functions)


def test_help_loads_none_of_the_heavy_libraries():
    code = (
        "import sys, dss_ordgdp.cli; print(*{'numpy', 'pyomo', 'pandas', 'opendssdirect'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


def test_the_demo_has_real_trade_offs_and_passes(demo_folder):
    design, validation = read(demo_folder), read(demo_folder, "validation.json")
    assert sum(bool(design[kind]) for kind in ("hardened", "new_lines", "switches", "generators")) >= 2
    assert any(unit["grid_forming"] for case in validation["scenarios"] for unit in case["generators"])
    assert len(validation["scenarios"]) >= 100
    assert {case["verdict"] for case in (validation["normal_day"], *validation["scenarios"])} == {"pass"}
    assert design["lower_bound"] <= validation["enforcement"]["paper_cost"] <= design["cost"]
    assert read(demo_folder, "evaluation.json")["interval"][0] >= 0.95
    assert any("illustrative" in warning for warning in design["warnings"])
    assert sum(design["cost_by_kind"].values()) == pytest.approx(design["cost"])


def test_the_json_files_have_the_promised_keys(demo_folder):
    design, validation, evaluation = (
        read(demo_folder, f"{n}.json") for n in ("design", "validation", "evaluation")
    )
    assert design["format"] == validation["format"] == evaluation["format"] == 1
    assert {"cost", "lower_bound", "settings", "seed", "versions", "input_hashes"} <= design.keys()
    assert design["generators"][0].keys() == {"site", "bus", "kw"}
    assert design["generators"][0]["kw"].keys() == {"a", "b", "c"}
    keys = {
        "id",
        "excused",
        "critical_served",
        "other_served",
        "damaged",
        "open_switches",
        "shed_loads",
        "dispatch",
    }
    assert keys <= design["scenarios"][0].keys()
    assert {"id", "verdict", "served_kw", "vmin_pu", "vmax_pu"} <= validation["scenarios"][0].keys()
    assert {"scenarios", "met_share", "interval", "no_upgrades"} <= evaluation.keys()


def test_a_moved_plan_validates_and_an_edited_storm_is_caught(demo_copy):
    before = read(demo_copy, "validation.json")
    run("validate", demo_copy)
    assert read(demo_copy, "validation.json")["scenarios"] == before["scenarios"]
    with (demo_copy / before["scenarios"][0]["file"]).open("a", encoding="ascii") as file:
        file.write("\nSet LoadMult=2\nSolve\n")
    run("validate", demo_copy, exit_code=4)
    assert verdicts(demo_copy)[0] != "pass"
    assert set(verdicts(demo_copy)[1:]) == {"pass"}


def test_evaluate_takes_an_edited_design(demo_copy, tmp_path):
    design = read(demo_copy)
    own = tmp_path / "own.json"
    own.write_text(json.dumps(design | {"generators": [], "hardened": ["Line.L1"]}), encoding="utf-16")
    run("evaluate", demo_copy, "--scenarios", 300, "--seed", 5, "--design", own)
    found = read(demo_copy, "evaluation.json")
    assert (found["scenarios"], found["seed"]) == (300, 5)
    assert found["no_upgrades"]["met_share"] <= found["own_design"]["met_share"] < 0.5 < found["met_share"]

    shutil.copy(own, demo_copy / "design.json")
    assert "edited" in run("evaluate", demo_copy, "--scenarios", 300, "--seed", 5).stderr
    assert read(demo_copy, "evaluation.json")["met_share"] == found["own_design"]["met_share"]
    assert (demo_copy / "design.json").read_bytes() == own.read_bytes()

    own.write_text(json.dumps(design | {"hardened": ["l99"]}), encoding="utf-8")
    assert "l99 cannot be hardened" in run("evaluate", demo_copy, "--design", own, exit_code=2).stderr


def test_evaluate_takes_a_design_from_the_workbook(demo_copy, tmp_path):
    book = openpyxl.load_workbook(IEEE34 / "study.xlsx")
    book["Own plan"]["A2"], book["Own plan"]["B2"] = "harden", "L5"
    next(row for row in book["Settings"].rows if row[1].value == "Damage rate")[2].value = 0.4
    book.save(tmp_path / "own.xlsx")
    said = run("evaluate", demo_copy, "--scenarios", 300, "--study", tmp_path / "own.xlsx").stderr
    assert "Only the sheet Own plan of own.xlsx was read, and not its Damage rate. " in said
    found = read(demo_copy, "evaluation.json")
    assert found["no_upgrades"]["met_share"] < found["own_design"]["met_share"] < found["met_share"]


def test_a_failed_ac_check_is_exit_code_4_and_the_users_folder_is_unchanged(tmp_path):
    mine = shutil.copytree(IEEE34, tmp_path / "my feeder")
    before = snapshot(mine)
    arguments = [mine / "Master.dss", "--study", mine / "study.xlsx", *SMALL[3:]]
    result = run("plan", *arguments, "--ac", "check", "--out", tmp_path / "plan", exit_code=4)
    assert "FAILED" in result.stdout
    assert "fail" in verdicts(tmp_path / "plan")
    assert snapshot(mine) == before


def test_inspect_prints_clean_json():
    summary = json.loads(run("inspect", IEEE34 / "Master.dss", "--json").stdout)
    assert summary["load_kw"] == summary["connected_load_kw"] == pytest.approx(1769)
    assert "1,769.0 kW" in run("inspect", IEEE34 / "Master.dss").stdout


def test_init_never_overwrites_unasked(tmp_path):
    arguments = ["init", IEEE34 / "Master.dss", "--out", tmp_path / "study.xlsx"]
    run(*arguments, "--critical", "spot844,SPOT860", "--suggest")
    before = snapshot(tmp_path)
    assert "--overwrite" in run(*arguments, exit_code=2).stderr
    assert snapshot(tmp_path) == before
    run(*arguments, "--overwrite")


def test_a_flag_beats_the_file_and_no_design_leaves_the_earlier_plan_whole(tmp_path):
    source, out = written(tmp_path), tmp_path / "plan"
    run("plan", source, "--out", out, "--risk", 0.5)
    assert (read(out)["cost"], [s["excused"] for s in read(out)["scenarios"]]) == (0, [False, True])
    before, hopeless = snapshot(out), sample()
    del hopeless["generators"][1], hopeless["lines"][1]["harden_cost"]
    result = run("plan", written(tmp_path, hopeless), "--out", out, exit_code=3)
    assert "hospital" in result.stderr
    assert snapshot(out) == before
    run("plan", source, "--out", tmp_path / "never", exit_code=3)
    assert not (tmp_path / "never").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--risk", 1.5], "--risk 1.5"),
        (["--gap", "nan"], "--gap nan"),
        (["--time-limit", -1], "--time-limit"),
        (["--jobs", 0], "--jobs 0"),
        (["--solver", "nonesuch"], "cannot find this solver"),
        (["--ac", "check"], "no OpenDSS model"),
        (["--confidence", 0.9], "no storm model"),
        (["--study", "study.xlsx"], "brings its own costs"),
        (["--algorithm", "magic"], "magic"),
    ],
)
def test_bad_flags_are_exit_code_2(tmp_path, arguments, words):
    assert words in run("plan", written(tmp_path), "--out", tmp_path / "plan", *arguments, exit_code=2).stderr
    assert not (tmp_path / "plan").exists()


@pytest.mark.parametrize("command", [["validate"], ["evaluate"], ["inspect"], ["plan", "--out", "unused"]])
def test_a_path_that_does_not_exist_is_named(tmp_path, command):
    assert "missing" in run(*command, tmp_path / "missing", exit_code=2).stderr


def test_a_sweep_gives_the_costs_of_separate_plans(tmp_path):
    arguments = [*SMALL, "--ac", "off", "--gap", 0.005]
    run(
        "sweep",
        *arguments,
        "--vary",
        "risk=0.25,0",
        "--vary",
        "other-share=0.3,0",
        "--out",
        tmp_path / "sweep",
    )
    points = read(tmp_path / "sweep", "sweep.json")["points"]
    costs = {tuple(point["values"].values()): point["cost"] for point in points}
    assert costs[0.25, 0] < costs[0, 0] < costs[0, 0.3]
    run("plan", *arguments, "--other-share", 0.3, "--out", tmp_path / "plan")
    assert costs[0, 0.3] == pytest.approx(read(tmp_path / "plan")["cost"], rel=0.005)
    assert {"report.html", "report.xlsx", "sweep.csv"} <= {
        path.name for path in (tmp_path / "sweep").iterdir()
    }
    run("evaluate", tmp_path / "sweep" / points[0]["folder"], "--scenarios", 10)


@pytest.mark.parametrize("vary", ["risk", "risk=a", "colour=1", "risk=2", "damage-rate=0.1,0.2"])
def test_a_sweep_refuses_what_it_cannot_vary(tmp_path, vary):
    result = run("sweep", written(tmp_path), "--vary", vary, "--out", tmp_path / "sweep", exit_code=2)
    assert vary.split("=")[0] in result.stderr


def test_every_public_feeder_that_is_small_enough_plans_as_it_is(public_data, tmp_path):
    for name in ("13Bus/IEEE13Nodeckt.dss", "34Bus/ieee34Mod1.dss", "123Bus/IEEE123Master.dss"):
        result = dss_ordgdp.plan(public_data / "feeders/ieee" / name, tmp_path, scenarios=10, jobs=1)
        assert result.validation.passed, name
