"""A sound plan of the field rules, broken in each way that those rules add."""

import math
from dataclasses import replace

import pytest

from dss_ordgdp.grid import (
    Backup,
    Bus,
    Design,
    Edge,
    GeneratorUnit,
    Load,
    Network,
    NewLine,
    Operation,
    Options,
    Problem,
    Scenario,
    Section,
    Site,
    Source,
    Treatment,
    UnitSet,
)
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.settings import Criteria
from dss_ordgdp.verifier import design_faults, operation_faults

ABC, TEN = (0, 1, 2), (10.0, 10.0, 10.0)
CHAIN = ("sub", "a", "b", "c", "d")
BOTH = {"l2": 1.0, "l3": 1.0}
PROBLEM = Problem(
    place_devices(
        Network(
            "chain",
            tuple(map(Bus, CHAIN)),
            tuple(Edge(f"l{k + 1}", *CHAIN[k : k + 2], ABC, miles=1.0) for k in range(4)),
            (
                Load("shop", "a", TEN),
                Load("pump", "b", TEN, critical=True),
                Load("ward", "d", TEN, critical=True),
            ),
            (Source("grid", "sub", (math.inf,) * 3),),
            True,
        )
    ),
    Options(
        (
            Section(
                "mid", BOTH, (Treatment("poles", BOTH, 0.5), Treatment("cable", {"l2": 5.0, "l3": 5.0}, 0.0))
            ),
        ),
        (NewLine(Edge("tie", "a", "d", ABC, normally_open=True), 9.0),),
        dict.fromkeys(("l2", "l3", "l4", "tie"), 1.0),
        (
            Site(
                "gen",
                "d",
                ABC,
                5.0,
                0.0,
                100.0,
                (GeneratorUnit(15.0, 1.0), GeneratorUnit(33.0, 2.0)),
                reserve=0.1,
            ),
        ),
        (Backup("pump", 3.0, UnitSet(33.0, 2.0)),),
    ),
    (),
    Criteria(0.98, 0.0, rules="field"),
)
STORM = Scenario("1", ("l3",), damaged_if_treated=(("l3", "poles"),))
DESIGN = Design(
    switches=frozenset({"l2", "l4"}), generator_kw={"gen": (11.0,) * 3}, backups=frozenset({"pump"})
)
PLAN = Operation(
    "1",
    opened=frozenset({"l2", "l4"}),
    dispatch_kw={"grid": TEN, "gen": TEN},
    open_devices=frozenset({("l2", 1), ("l4", 1)}),
    on_backup=frozenset({"pump"}),
)
MID = frozenset(BOTH)


def faults(design=None, plan=None):
    changed = replace(DESIGN, **design or {})
    return list(design_faults(PROBLEM, changed)) or operation_faults(
        PROBLEM, changed, STORM, replace(PLAN, **plan or {})
    )


def only(line, terminal=1):
    return {"opened": frozenset({line}), "open_devices": frozenset({(line, terminal)})}


def test_the_sound_plan_passes():
    assert faults() == []


@pytest.mark.parametrize(
    ("design", "plan", "words"),
    [
        (None, only("l4"), "the downed line l3 touches the live bus b"),
        (None, only("l2"), "the downed line l3 touches the live bus c"),
        ({"hardened": MID, "treatments": dict.fromkeys(MID, "poles")}, only("l4"), "the downed line l3"),
        ({"switches": frozenset({"l4"})}, None, "l2 is opened at terminal 1, and has no device there"),
        ({"switch_terminals": {"l4": (2,)}}, None, "l4 is opened at terminal 1, and has no device there"),
        (None, {"open_devices": frozenset({("l2", 1)})}, "l4 is opened, and none of its devices is"),
        (None, {"opened": frozenset({"l2"})}, "a device of l4 is open, and it is in service"),
        (
            None,
            {"shed": frozenset({"shop"}), "dispatch_kw": {"gen": TEN}, "other_served": 0.0},
            "load shop is off on the live bus a",
        ),
        ({"backups": frozenset()}, None, "load pump has no backup"),
        ({"backups": frozenset({"pump", "ward"})}, None, "load ward cannot get a backup"),
        (None, {"shed": frozenset({"pump"})}, "both shed and on its backup"),
        ({"generator_kw": {"gen": (11.0, 11.0, 16.0)}}, None, "not equal on its phases"),
        ({"generator_kw": {"gen": (12.0,) * 3}}, None, "no whole number of the catalog's units"),
        ({"generator_kw": {"gen": (10.0,) * 3}}, None, "gen"),  # large enough, but for the reserve
        ({"hardened": MID, "treatments": {"l2": "poles", "l3": "cable"}}, None, "more than one treatment"),
        (
            {"hardened": MID, "treatments": dict.fromkeys(MID, "trees")},
            None,
            "cannot get the treatment trees",
        ),
        (
            {"new_lines": frozenset({"tie"}), "switches": frozenset({"l2", "l4", "tie"})},
            None,
            "tie tie needs a switch at each end",
        ),
    ],
)
def test_a_broken_plan_is_rejected(design, plan, words):
    assert any(words in fault for fault in faults(design, plan))
