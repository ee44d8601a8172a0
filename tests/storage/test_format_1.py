"""Files that the first release wrote. They are never regenerated, and must open in every later release."""

import gzip
import shutil
from pathlib import Path

import pytest

import dss_ordgdp
from dss_ordgdp.storage.plan_folder import PLAN_RECORD, load_plan
from tests.commands import read, run, verdicts

STORED = Path(__file__).with_name("format_1")


@pytest.fixture
def plan(tmp_path):
    return shutil.copytree(STORED / "plan", tmp_path / "plan")


def test_a_stored_plan_validates_and_evaluates_as_it_did(plan):
    assert dss_ordgdp.validate(plan, jobs=1).passed
    assert verdicts(plan) == verdicts(STORED / "plan")
    assert (
        dss_ordgdp.evaluate(plan, jobs=1).met_share == read(STORED / "plan", "evaluation.json")["met_share"]
    )
    assert (plan / "report.html").is_file()


def test_switching_alone_counts_the_fuses_of_a_stored_plans_model(plan):
    before = dss_ordgdp.evaluate(plan, scenarios=50, jobs=1)
    with (plan / "feeder/unchanged.dss").open("a") as model:
        for line in load_plan(plan).study.network.edges:
            for end in (1, 2) if line.kind == "line" else ():
                model.write(f"New Fuse.{line.name}_{end} Line.{line.name} {end} RatedCurrent=1000\n")
    after = run("evaluate", plan, "--scenarios", 50, "--ac-storms", 2, "--jobs", 1)
    evaluation = read(plan, "evaluation.json")
    assert evaluation["switching_alone"]["met_share"] > before.switching_alone_met_share
    assert (evaluation["met_share"], evaluation["ac"]["scenarios"]) == (before.met_share, 2)
    assert "By switching alone" in after.output and "add --rules field" in after.output


def test_a_stored_workbook_and_catalog_give_the_plan_that_they_gave(tmp_path):
    files = {"study": STORED / "study.xlsx", "catalog": STORED / "cost_catalog.xlsx"}
    dss_ordgdp.plan(STORED / "feeder/Master.dss", tmp_path, **files, scenarios=8, damage_rate=0.3, jobs=1)
    found, stored = read(tmp_path), read(STORED / "plan")
    assert found["cost"] == pytest.approx(stored["cost"], rel=1e-3)
    assert [s["damaged"] for s in found["scenarios"]] == [s["damaged"] for s in stored["scenarios"]]
    assert stored.keys() <= found.keys()


@pytest.mark.parametrize(
    ("content", "words"),
    [(gzip.compress(b'{"format": 2}\n{}'), "newer"), (b"junk", "damaged")],
    ids=["newer", "damaged"],
)
def test_a_record_that_cannot_be_read_is_named(plan, content, words):
    (plan / PLAN_RECORD).write_bytes(content)
    with pytest.raises(dss_ordgdp.InputError, match=words):
        dss_ordgdp.validate(plan)
