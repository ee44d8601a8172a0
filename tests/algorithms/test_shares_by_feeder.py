import math
import random
from dataclasses import replace

import pytest

import dss_ordgdp
from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Bus, Device, Edge, Load, Network, Source
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.grid.feeders import NO_FEEDER, SHELTERED, with_feeders
from dss_ordgdp.verifier import operation_faults
from tests import brute_force, field_problems
from tests.algorithms.test_against_brute_force import cost
from tests.random_problems import looped_problem

ABC = (0, 1, 2)
TOWNS = """
New Circuit.towns basekv=12.47 bus1=sub
New Line.east bus1=sub bus2=city length=1 units=mi r1=0.1 x1=0.1
New Line.west bus1=sub bus2=village length=2 units=mi r1=0.1 x1=0.1
New Load.works bus1=sub kv=12.47 kw=5000
New Load.city bus1=city kv=12.47 kw=900
New Load.village bus1=village kv=12.47 kw=100
Set VoltageBases=[12.47]
CalcVoltageBases
"""


def by_feeder(problem, seed):
    rng = random.Random(seed)
    loads = tuple(
        replace(load, feeder=rng.choice(["a", "a", "b", "b", ""])) for load in problem.network.loads
    )
    return replace(
        problem,
        network=replace(problem.network, loads=loads),
        criteria=replace(problem.criteria, shares_by="feeder"),
    )


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize(
    ("make", "judge"),
    [(looped_problem, brute_force.brute_force), (field_problems.field_problem, field_problems.brute_force)],
    ids=["paper", "field"],
)
def test_auto_extensive_and_brute_force_agree(make, judge, seed):
    problem = by_feeder(make(seed, 0.34 * (seed % 4 == 0)), seed)
    assert [cost(problem), cost(problem, "extensive")] == pytest.approx([judge(problem)] * 2, abs=1e-2)


def test_the_verifier_rejects_pooled_plans_that_abandon_a_feeder():
    faults = []
    for seed in range(16):
        pooled = looped_problem(seed)
        if cost(pooled) < cost(split := by_feeder(pooled, seed)) < math.inf:
            solution = solve(pooled, Search(gap=0))
            pairs = zip(pooled.scenarios, solution.operations, strict=True)
            faults.append(
                [fault for pair in pairs for fault in operation_faults(split, solution.design, *pair)]
            )
    assert faults and all(found and found[0].endswith(("served on a", "served on b")) for found in faults)


@pytest.mark.parametrize(("has_zones", "in_the_cable"), [(False, "b1" + SHELTERED), (True, "b1")])
def test_feeders_are_named_for_their_heads(has_zones, in_the_cable):
    overhead, breaker = {"miles": 1.0, "can_fail": True}, (Device("relay.a", "relay", 1),)
    edges = (
        Edge("bank", "grid", "sub", ABC, kind="transformer"),
        Edge("a1", "sub", "a", ABC, devices=breaker),
        Edge("a2", "a", "left", ABC, **overhead),
        Edge("a3", "right", "a", ABC, **overhead),
        Edge("b1", "sub", "cable", ABC, miles=1.0, underground=True),
        Edge("b2", "cable", "far", ABC, **overhead),
        Edge("tie", "far", "left", ABC, normally_open=True),
    )
    expected = {"sub": NO_FEEDER + SHELTERED, "left": "a1", "right": "a1", "cable": in_the_cable, "far": "b1"}
    network = Network(
        "two",
        tuple(map(Bus, ("grid", "a", *expected))),
        edges,
        tuple(Load(bus, bus, (1.0, 1.0, 1.0)) for bus in expected),
        (Source("grid", "grid", (math.inf,) * 3),),
        True,
    )
    loads = with_feeders(place_devices(network), (), True, has_zones).loads
    assert {load.name: load.feeder for load in loads} == expected


@pytest.mark.parametrize("rules", ["paper", "field"])
def test_no_town_is_abandoned(tmp_path, rules):
    (master := tmp_path / "Master.dss").write_text(TOWNS)
    flags = {"rules": rules, "scenarios": 3, "damage_rate": 1, "ac": "off", "jobs": 1}
    assert dss_ordgdp.plan(master, tmp_path / "plan", **flags).hardened == ()
    result = dss_ordgdp.plan(master, tmp_path / "plan", shares_by="feeder", **flags)
    assert result.hardened == ("east", "west")
    page = (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")
    assert "on each feeder" in page and "No storm can cut off 5,000 kW" in page
    assert dss_ordgdp.evaluate(tmp_path / "plan", scenarios=5, jobs=1).no_upgrades_met_share == 0


def test_an_rdt_file_has_no_feeders(tmp_path):
    path = tmp_path / "case.json"
    path.write_text(
        '{"buses": [{"id": "a"}], "lines": [], "loads": [], "generators": [], "scenarios": [{"id": "1"}]}'
    )
    with pytest.raises(InputError, match="no feeders"):
        dss_ordgdp.plan(path, tmp_path / "plan", shares_by="feeder")
