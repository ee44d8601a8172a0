"""A circuit that is kept between storms must give what each storm's own file does."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from dss_ordgdp.ac import check, context
from dss_ordgdp.ac.remedies.linear_program import LinearProgram
from dss_ordgdp.grid import Design, Scenario
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.opendss.engine import empty_engine
from dss_ordgdp.opendss.simulation import kept_circuit
from dss_ordgdp.opendss.simulation.kept_circuit import KeptCircuit
from dss_ordgdp.opendss.simulation.storm_state import Leg, StormState
from dss_ordgdp.storage.plan_folder import load_plan, read_own_feeder
from dss_ordgdp.support.bundled_files import bundled
from dss_ordgdp.workers import InProcess
from tests.ac.ac_studies import TAIL, plan_file, plan_text, site, tie, write_plan
from tests.ac.field_study import field_plan
from tests.ac.plain_verdicts import assert_same_verdicts

MASTER = bundled("feeders", "ieee34", "Master.dss")
TWO_TOWNS = """
New Line.east bus1=town bus2=east linecode=wire length=6 units=mi
New Line.west bus1=town bus2=west linecode=wire length=1 units=mi
New Line.link bus1=west bus2=east linecode=wire length=1 units=mi
Open Line.link 2
New Load.east bus1=east kv=12.47 kw=2000 pf=0.8
New Load.west bus1=west kv=12.47 kw=1000 pf=0.8
"""
TOWN_STORMS = [Scenario(str(k), lines) for k, lines in enumerate([("east",), (), ("west",), ("link",)])]


@pytest.fixture
def compiles(monkeypatch):
    """Keeps even a small circuit, confirms one storm only, and counts how often one is compiled for keeping."""
    made = []
    monkeypatch.setattr(context, "KEPT_FROM_NODES", 0)
    monkeypatch.setattr(check, "_CONFIRMED_NODES", 0)
    monkeypatch.setattr(kept_circuit, "KeptCircuit", lambda *given: made.append(1) or KeptCircuit(*given))
    return made


def assert_as_its_files(study, scenarios, checked, folder):
    write_plan(checked, folder)
    cold = check.recheck(folder, study, scenarios, checked.solution, None, InProcess())
    assert checked.validation.confirmed == 1
    for kept, own in zip(checked.validation.scenarios, cold.scenarios, strict=True):
        assert kept.verdict == own.verdict
        assert kept.served_kw == pytest.approx(own.served_kw, rel=1e-3)
        volts = [np.frombuffer(case.bus_low, "<u2") / 1e4 for case in (kept, own)]
        assert volts[0] == pytest.approx(volts[1], abs=5e-4)


@pytest.mark.parametrize("step", ["check", "enforce"])
def test_regulators_islands_and_ties(tmp_path, compiles, step):
    network, chance = read_feeder(MASTER, InProcess()).network, random.Random(1)
    lines = [edge.name for edge in network.edges if edge.can_fail]
    planned = plan_file(
        MASTER,
        InProcess(),
        storms=[Scenario(str(k), tuple(chance.sample(lines, 2))) for k in range(20)],
        harden=dict.fromkeys(lines, 1e6),
        sites=[site("diesel", "832")],
        ties=[tie(miles=20, ends=("800", "830"), line_code="")],
        other_share=0.6,
    )
    checked = getattr(planned, step)()
    assert any(case.units for case in checked.validation.scenarios) and len(compiles) <= 4
    assert_as_its_files(planned.study, planned.scenarios, checked, tmp_path / "plan")
    assert_same_verdicts(planned.study, checked, write_plan(checked, tmp_path), share=1e-3)


def test_devices_and_backups(tmp_path, compiles):
    folder = field_plan(tmp_path).folder
    plan, before = load_plan(folder), len(compiles)
    study, files = read_own_feeder(folder, plan.study, InProcess())
    twice = (*plan.scenarios, *(replace(storm, id=f"{storm.id}2") for storm in plan.scenarios))
    solution = replace(plan.solution, operations=plan.solution.operations * 2)
    checked = check.check(study, files, twice, solution, InProcess())
    assert len(compiles) == before + 1 and any(operation.on_backup for operation in solution.operations)
    assert_as_its_files(study, twice, checked, tmp_path / "again")


@pytest.mark.parametrize(
    ("control", "times"),
    [
        (
            "New Capacitor.bank bus1=east kv=12.47 kvar=900 states=[0]\n"
            "New CapControl.bank capacitor=bank element=line.east terminal=2 type=voltage ptratio=60 on=116 off=122",
            1,
        ),
        ("New Fuse.west monitoredobj=line.west ratedcurrent=65", 2),  # it blows when it feeds both towns
    ],
)
def test_what_a_control_did_in_one_storm_is_gone_in_the_next(tmp_path, compiles, control, times):
    planned = plan_text(tmp_path, InProcess(), TWO_TOWNS + control, storms=TOWN_STORMS, other_share=1)
    checked = planned.check()
    assert len(compiles) == times
    assert_as_its_files(planned.study, planned.scenarios, checked, tmp_path / "plan")


def test_all_files_are_compiled_if_one_disagrees(tmp_path, compiles, monkeypatch):
    planned = plan_text(tmp_path, InProcess(), TWO_TOWNS, storms=TOWN_STORMS, other_share=1)
    monkeypatch.setattr(KeptCircuit, "restore", lambda _: True)  # damage now piles up
    checked = planned.check()
    assert checked.validation.confirmed is None
    assert_same_verdicts(planned.study, checked, write_plan(checked, tmp_path))


def test_trouble_on_one_feeder_sheds_load_there_and_leaves_the_other_alone(tmp_path, compiles, monkeypatch):
    model = """
    New Line.spur bus1=town bus2=far linecode=wire length=1 units=mi
    New Line.long bus1=far bus2=town linecode=wire length=40 units=mi
    Open Line.long 2
    New Line.other bus1=sub bus2=city linecode=wire length=1 units=mi
    New Load.city bus1=city kv=12.47 kw=500 pf=1
    """ + "".join(f"New Load.far{k} bus1=far kv=12.47 kw=200 pf=0.97\n" for k in range(6))
    fixed, add = [], LinearProgram.add_variables
    monkeypatch.setattr(
        LinearProgram,
        "add_variables",
        lambda *given: (fixed.append((given[1] == given[2]).sum()), add(*given)),
    )
    planned = plan_text(tmp_path, InProcess(), model, storms=[Scenario("1", ("spur",))], other_share=0.4)
    checked = planned.enforce()
    (operation,) = checked.solution.operations
    assert checked.validation.passed and operation.shed and set(fixed) == {1}
    assert all(name.startswith("far") for name in operation.shed)
    assert_same_verdicts(planned.study, checked, write_plan(checked, tmp_path), share=1e-3)


def test_one_compile_serves_designs_that_add_change_and_drop_things(tmp_path, compiles):
    options = {"sites": [site(bus="east")], "ties": [tie(ends=("sub", "west"))], "other_share": 1}
    planned = plan_text(tmp_path, InProcess(), TWO_TOWNS, storms=TOWN_STORMS, **options)
    ac = context.open_context(planned.study, planned.files, InProcess())
    tied = Design(new_lines=frozenset({"tie"}), switches=frozenset({"tie"}))
    by_tie = StormState(damaged=("west",), closed=("tie",))
    running = StormState(legs=(Leg("diesel", "east", (1,), (0,), kw=300.0),), loads_shed=("west",))
    cases = [
        (tied, by_tie),
        (Design(generator_kw={"diesel": (300, 300, 300)}), running),
        (Design(), StormState(damaged=("west",))),
        (replace(tied, generator_kw={"diesel": (500, 0, 0)}), None),
        (tied, by_tie),
    ]
    kept = [ac.compile(*case).flow() for case in cases]
    assert len(compiles) == 1
    for flow, case in zip(kept, cases, strict=True):
        own = ac.compile(*case, afresh=True).flow()
        assert flow.volts == pytest.approx(own.volts, abs=0.5)
        assert flow.load_kva == pytest.approx(own.load_kva, abs=0.2)
        assert flow.delivered_kva == pytest.approx(own.delivered_kva, abs=0.5)
    assert [round(flow.served_kw, -3) for flow in kept] == [3000, 2000, 2000, 3000, 3000]


def test_a_storm_comes_out_the_same_to_the_last_bit_whatever_its_worker_solved_before(tmp_path, compiles):
    controlled = (
        "New Capacitor.bank bus1=east kv=12.47 kvar=900 states=[0]\n"
        "New CapControl.bank capacitor=bank element=line.east terminal=2 type=voltage ptratio=60 on=116 off=122"
    )
    sites = [site(name, "east") for name in ("gas", "diesel")]
    ties = [tie(name, miles, ends=("sub", "east")) for name, miles in (("high", 7.3), ("low", 2.9))]
    options = {"sites": sites, "ties": ties, "other_share": 1, "tail": TAIL + "Solve"}
    planned = plan_text(tmp_path, InProcess(), TWO_TOWNS + controlled, storms=TOWN_STORMS, **options)

    def case(*names):
        lines, units = frozenset(names) & {"high", "low"}, sorted(set(names) - {"high", "low"})
        design = Design(new_lines=lines, switches=lines, generator_kw=dict.fromkeys(units, (300, 300, 300)))
        legs = tuple(Leg(unit, "east", (1,), (0,), kw=41.7 * len(unit)) for unit in units)
        return design, StormState(closed=tuple(sorted(lines)), legs=legs)

    cases = [case(), case("low", "gas"), case("high", "low", "diesel", "gas")]
    seen = [set() for _ in cases]
    for order in itertools.permutations(range(len(cases))):
        ac = context.open_context(planned.study, planned.files, InProcess())
        if order[0]:
            empty_engine()  # as in a worker that did not read the baseline
        for k in order:
            seen[k].add(ac.compile(*cases[k]).flow().volts.tobytes())
    assert list(map(len, seen)) == [1, 1, 1]
