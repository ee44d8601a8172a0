"""From a model and a workbook to the figures of worth in the plan's files."""

import csv
import json

import openpyxl
import pytest

import dss_ordgdp
from tests.commands import read, run
from tests.workbook.samples import put

MODEL = """
New Circuit.small basekv=12.47 bus1=s
New Line.trunk bus1=s bus2=a length=4 units=mi repair=3
New Line.spur bus1=a bus2=b length=3 units=mi
New Fuse.spur monitoredobj=Line.spur ratedcurrent=500
New Load.town bus1=a kv=12.47 kw=300 numcust=100
New Load.clinic bus1=b kv=12.47 kw=60 numcust=1
Set VoltageBases=[12.47]
CalcVoltageBases
"""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worth")
    (folder / "Master.dss").write_text(MODEL)
    dss_ordgdp.init(folder / "Master.dss", folder / "study.xlsx", critical=["clinic"])
    book = openpyxl.load_workbook(folder / "study.xlsx")
    put(book, "Loads", "clinic", Outage_cost=10_000)
    put(book, "Scenarios", 2, Scenario="Both", Damaged_lines="trunk, spur", Even_if_hardened="yes")
    put(book, "Own plan", 2, Upgrade="harden", Name="spur")
    put(book, "Settings", "Yearly budget", Value=400_000)
    book.save(folder / "study.xlsx")
    return [
        folder / "Master.dss",
        "--study",
        folder / "study.xlsx",
        "--ac",
        "off",
        "--jobs",
        1,
        "--skip-unfixable",
    ]


def test_plan_and_evaluate_give_the_worth(inputs, tmp_path):
    said = run("plan", *inputs, "--out", tmp_path, "--scenarios", 20, "--repair-hours", 7).output
    own_storm, evaluation = read(tmp_path)["scenarios"][-1], read(tmp_path, "evaluation.json")
    assert (own_storm["customer_hours"], own_storm["hours_to_restore"]) == (100 * 3 + 1 * (3 + 7), 10)
    hours = [
        own["customer_hours"]["mean"]
        for own in (evaluation, evaluation["own_design"], evaluation["no_upgrades"])
    ]
    assert 0 == hours[0] < hours[1] < hours[2]
    benefit = evaluation["benefit"]
    assert (benefit["annual"], benefit["ratio"]) == (None, None)
    assert "breaks even" in said
    assert "customer counts" not in benefit["illustrative"]
    assert [(p["upgrades"], p["cost"], p["year"]) for p in evaluation["build_order"]][-1][1:] == (700_000, 2)

    even = benefit["break_even_storms_a_year"]
    said = run("evaluate", tmp_path, "--storms-a-year", 2 * even, "--jobs", 1).output
    assert read(tmp_path, "evaluation.json")["benefit"]["ratio"] == pytest.approx(2)
    assert "ratio 2.00" in said
    assert "Illustrative: it rests on the built-in prices" in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert "--crews 0" in run("evaluate", tmp_path, "--crews", 0, exit_code=2).output


def test_a_sweep_gives_customer_hours_and_net_benefit(inputs, tmp_path):
    run("sweep", *inputs, "--out", tmp_path, "--scenarios", 20, "--storms-a-year", 3, "--vary", "risk=0,1")
    with (tmp_path / "sweep.csv").open() as file:
        everything, nothing = csv.DictReader(file)
    benefit = json.loads((tmp_path / "points" / "risk=0" / "evaluation.json").read_bytes())["benefit"]
    assert float(everything["net_benefit"]) == pytest.approx(
        benefit["present_value"] - benefit["present_cost"]
    )
    assert float(nothing["net_benefit"]) == float(everything["customer_hours"]) == 0
    assert float(nothing["customer_hours"]) > 0
