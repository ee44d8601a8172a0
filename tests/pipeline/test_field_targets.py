"""Risk, budget, confidence and sweeps under the field rules, on a feeder small enough to work by hand.

A clinic hangs from a mile of line, and a farm from two more. Each mile fails in three storms of ten.
"""

import json

import pytest

import dss_ordgdp
from tests.ac.plain_switching import switching_faults

MODEL = """
New Circuit.lane basekv=12.47 bus1=sub
New Line.near bus1=sub bus2=clinic length=1 units=mi r1=0.1 x1=0.1
New Line.far bus1=clinic bus2=farm length=2 units=mi r1=0.1 x1=0.1
New Load.clinic bus1=clinic kv=12.47 kw=300
New Load.farm bus1=farm kv=12.47 kw=100
Set VoltageBases=[12.47]
CalcVoltageBases
"""
MILE, SWITCH = 100_000, 15_000
FLAGS = {"rules": "field", "scenarios": 20, "damage_rate": 0.3, "ac": "off", "jobs": 1}


@pytest.fixture
def master(tmp_path):
    (path := tmp_path / "Master.dss").write_text(MODEL)
    return path


def test_a_sweep_goes_from_fencing_the_farm_off_to_hardening_its_line(master, tmp_path):
    swept = dss_ordgdp.sweep(
        master, tmp_path / "sweep", {"other_share": [0.5, 1], "risk": [0, 0.95]}, **FLAGS
    )
    costs = {(row.values["other_share"], row.values["risk"]): row.cost for row in swept.rows}
    assert costs == pytest.approx({(0.5, 0): MILE + SWITCH, (1, 0): 3 * MILE, (0.5, 0.95): 0, (1, 0.95): 0})


def test_a_budget_for_one_switch_meets_the_storms_that_spare_the_first_mile(master, tmp_path):
    result = dss_ordgdp.plan(master, tmp_path / "plan", budget=2 * SWITCH, **FLAGS)
    storms = json.loads((result.folder / "design.json").read_bytes())["scenarios"]
    assert (result.cost, result.switch_terminals) == (SWITCH, {"far": (1,)})
    assert set(result.excused) == {storm["id"] for storm in storms if "near" in storm["damaged"]}
    assert result.evaluation.met_share == pytest.approx(0.7, abs=0.05)


def test_a_confidence_adds_storms_until_the_plan_holds(master, tmp_path):
    result = dss_ordgdp.plan(master, tmp_path / "plan", **FLAGS | {"scenarios": 1, "confidence": 0.95})
    assert result.cost == pytest.approx(MILE + SWITCH) and result.evaluation.interval[0] >= 0.95
    assert switching_faults(result.folder) == []
