"""Small feeders that fail in one way each. Plain OpenDSS confirms every verdict, before and after."""

from dataclasses import replace

import pytest

from dss_ordgdp.ac.remedies.operator_program import _Program
from dss_ordgdp.grid import Scenario
from dss_ordgdp.workers import InProcess
from tests.ac.ac_studies import FEED_DOWN, SWITCH_COST, Optimiser, kinds, plan_text, site, tie, write_plan
from tests.ac.plain_verdicts import assert_same_verdicts


def load(name, kw, pf=1.0, bus="town", phases=3):
    kv = 12.47 if phases == 3 else 7.2
    return f"New Load.{name} bus1={bus} phases={phases} kv={kv} kw={kw} pf={pf} vminpu=0.7 vmaxpu=1.3\n"


def spare_line(miles, name="spare", more=""):
    return f"New Line.{name} bus1=sub bus2=town linecode=wire length={miles} units=mi {more} enabled=no\n"


HEAVY_CLINIC = load("clinic", 2500, 0.9)
LIGHT_ISLAND = f"""
New Generator.hydro bus1=town kv=12.47 kw=6000 pf=1
New Line.valley bus1=town bus2=farm linecode=wire length=20 units=mi
New Capacitor.bank bus1=farm kv=12.47 kvar=2200
{load("clinic", 100, bus="farm")}
New Line.mill bus1=farm bus2=mill linecode=wire length=0.1 units=mi
{load("mill", 3000, 0.85, bus="mill")}
"""
BACKWARD_REGULATOR = f"""
New Transformer.reg phases=3 windings=2 buses=[town beyond] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.01
New RegControl.reg transformer=reg winding=2 vreg=124 band=1 ptratio=60
{load("clinic", 300)}
"""


@pytest.fixture
def caught_and_enforced(tmp_path, executor):
    def run(body, kind, more_kinds=frozenset(), **options):
        planned = plan_text(tmp_path, executor, body, **options)
        before, after = planned.check(), planned.enforce()
        assert kinds(before.validation.scenarios[0]) == {kind, *more_kinds}
        assert not before.validation.passed and after.enforcement.paper_passes == 0
        for name, checked in (("check", before), ("enforce", after)):
            assert_same_verdicts(planned.study, checked, write_plan(checked, tmp_path / name))
        assert after.solution.lower_bound == before.solution.lower_bound
        assert after.enforcement.paper_cost == before.solution.cost
        return before, after

    return run


def assert_cured_for_free(before, after):
    assert after.validation.passed
    assert after.solution.design == before.solution.design and not after.enforcement.changes
    (case,) = after.validation.scenarios
    text = after.feeder_tree["scenarios/ice.dss"].decode()
    assert all(f"! {action}\n" in text for action in case.actions)
    return case


def test_a_tie_too_long_for_critical_load_gives_way_to_hardening(caught_and_enforced):
    before, after = caught_and_enforced(
        HEAVY_CLINIC, "undervoltage", ties=[tie(miles=15)], harden={"feed": 90_000}
    )
    assert before.solution.cost == 20_000 + SWITCH_COST
    assert after.validation.passed and after.solution.cost == 90_000
    assert after.solution.status == "heuristic"
    assert [change.split(",")[0] for change in after.enforcement.changes] == [
        "Harden feed",
        "No longer needed: new line tie.",
    ]
    assert "storm ice" in after.enforcement.changes[0] and "bus town" in after.enforcement.changes[0]


def test_a_small_generator_holds_up_a_long_tie_where_that_is_cheaper(caught_and_enforced):
    body = HEAVY_CLINIC + spare_line(15)
    _, after = caught_and_enforced(body, "undervoltage", sites=[site()], harden={"feed": 90_000})
    assert after.validation.passed and not after.solution.design.hardened
    # The drop is (P·R + Q·X) / V² = 0.14, and each kW at a power factor of 0.8 takes 7e-5 of it away.
    assert 500 < sum(after.solution.design.generator_kw["diesel"]) < 1000


def test_other_load_is_shed_to_hold_the_voltage_of_a_long_tie(caught_and_enforced):
    body = load("clinic", 500, 0.9) + "".join(load(f"house{k}", 200, 0.9) for k in range(10)) + spare_line(12)
    before, after = caught_and_enforced(body, "undervoltage")
    assert assert_cured_for_free(before, after).actions[0].startswith("Shed")
    assert 0.5 <= after.solution.operations[0].other_served < before.solution.operations[0].other_served
    assert after.validation.scenarios[0].vmin_pu < 0.917 + 0.012  # one house more would not do


def test_shedding_keeps_a_loop_and_a_transformer_within_the_papers_model(caught_and_enforced):
    """Houses on the weakest phase are the best to shed, but that alone would unbalance the transformer."""
    body = "New Transformer.t buses=[town low] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.1\n"
    body += "".join(
        f"New Line.{one}_{other} bus1={one} bus2={other} linecode=wire length=0.1 units=mi\n"
        for one, other in (("low", "east"), ("low", "west"), ("east", "west"))
    )
    for node, pf in ((1, 0.7), (2, 1.0), (3, 1.0)):
        body += "".join(load(f"house{node}{k}", 80, pf, f"east.{node}", phases=1) for k in range(10))
    before, after = caught_and_enforced(body + spare_line(12), "undervoltage", more_kinds={"unbalance"})
    assert_cured_for_free(before, after)
    (operation,) = after.solution.operations
    assert operation.loop_flows_kw and len({name[:6] for name in operation.shed}) > 1


def test_the_other_of_two_ties_is_closed(tmp_path, executor):
    """The paper's model cannot tell them apart, so in one of the two orders it picks the long one."""
    paper_passes = []
    for direct, by_hill in ((15, 2), (2, 15)):
        body = HEAVY_CLINIC + "New Line.stub bus1=sub bus2=hill linecode=wire length=0.01 units=mi\n"
        body += spare_line(direct, f"of{direct}") + spare_line(by_hill, f"of{by_hill}", "bus1=hill")
        after = plan_text(tmp_path, executor, body).enforce()
        assert after.validation.passed and after.solution.cost == 0
        assert after.solution.operations[0].closed == {"of2"}
        paper_passes.append(after.enforcement.paper_passes)
    assert 0 in paper_passes


def test_capacitors_in_a_light_island_are_switched_off(caught_and_enforced):
    options = {"storms": [Scenario("ice", ("feed", "mill"))], "firm": ["generator.hydro"], "other_share": 0}
    before, after = caught_and_enforced(LIGHT_ISLAND, "overvoltage", **options)
    case = assert_cured_for_free(before, after)
    assert before.validation.scenarios[0].vmax_pu > 1.15  # out of the set point's reach
    assert "Hold capacitor bank off." in case.actions


def test_a_regulator_fed_backwards_is_set_to_neutral(caught_and_enforced):
    body = BACKWARD_REGULATOR + "New Generator.hydro bus1=beyond kv=12.47 kw=600 pf=1\n"
    before, after = caught_and_enforced(body, "undervoltage", firm=["generator.hydro"])
    assert before.validation.scenarios[0].vmin_pu == pytest.approx(1 / 1.1, abs=0.001)
    assert "Hold regulator reg at neutral." in assert_cured_for_free(before, after).actions


def test_a_generator_short_of_kvar_grows_by_just_enough(caught_and_enforced):
    before, after = caught_and_enforced(load("clinic", 300, 0.6), "generator_kvar", sites=[site()])
    assert before.solution.design.generator_kw["diesel"] == pytest.approx((100,) * 3)
    assert after.validation.passed
    kvar_per_phase = 100 * 0.8 / 0.6
    assert after.solution.design.generator_kw["diesel"] == pytest.approx(
        (kvar_per_phase / 0.75,) * 3, rel=0.002
    )
    assert "Resize generator diesel" in after.enforcement.changes[0]


def test_kvar_is_shared_between_two_units(tmp_path, executor):
    body = (
        load("clinic", 300)
        + "New Reactor.coil bus1=town kv=12.47 kvar=400\n"
        + "".join(
            f"New Generator.{name} bus1=town kv=12.47 kw={kw} pf=1\n"
            for name, kw in (("one", 400), ("two", 200))
        )
    )
    planned = plan_text(tmp_path, executor, body, firm=["generator.one", "generator.two"])
    before, after = planned.check(), planned.enforce()
    assert kinds(before.validation.scenarios[0]) == {"generator_kvar"}
    units = assert_cured_for_free(before, after).units
    assert sorted(unit.grid_forming for unit in units) == [False, True]
    assert sum(sum(unit.kvar) for unit in units) == pytest.approx(
        400 * after.validation.scenarios[0].vmin_pu ** 2, rel=0.002
    )


def test_an_overload_from_losses_is_relieved(caught_and_enforced):
    """47 A carry 1,015 kW at full voltage, so 1,000 kW fit only while the line has no losses."""
    body = load("clinic", 900) + load("shop", 50) + load("inn", 50) + spare_line(12, more="emergamps=47")
    before, after = caught_and_enforced(body, "overload")
    assert_cured_for_free(before, after)
    assert after.solution.operations[0].other_served == pytest.approx(0.5)


def test_unbalance_is_cured_by_shedding_on_the_heavy_phase(caught_and_enforced):
    houses = "".join(load(f"house{k}", 100, bus="town.1", phases=1) for k in range(4))
    before, after = caught_and_enforced(load("clinic", 30) + houses + spare_line(20), "unbalance")
    assert_cured_for_free(before, after)
    assert after.solution.operations[0].other_served == pytest.approx(0.75)


def test_a_capacitor_on_an_idle_substation_is_switched_off(caught_and_enforced):
    body = load("clinic", 100, 0.8, "sub") + load("mill", 2000, 0.9)
    before, after = caught_and_enforced(
        body + "New Capacitor.bank bus1=sub kv=12.47 kvar=900\n", "power_factor", other_share=0
    )
    assert assert_cured_for_free(before, after).actions == ("Hold capacitor bank off.",)


def test_what_cannot_be_cured_is_named_and_nothing_is_bought_in_vain(caught_and_enforced):
    body = HEAVY_CLINIC + spare_line(15)
    _, after = caught_and_enforced(body, "undervoltage", sites=[site(max_kw=20)])
    (case,) = after.validation.scenarios
    assert (case.id, case.verdict, after.validation.passed) == ("ice", "fail", False)
    assert "bus town" in case.advice[0] and "regulator" in case.advice[0]
    assert "No operator action or upgrade on offer" in case.advice[-1]
    assert after.solution.cost == 0


def test_a_storm_beyond_cure_does_not_keep_the_others_from_theirs(tmp_path, executor):
    storms = [FEED_DOWN, Scenario("worse", ("feed",), ("feed",))]
    planned = plan_text(
        tmp_path, executor, HEAVY_CLINIC + spare_line(15), storms=storms, harden={"feed": 90_000}
    )
    after = planned.enforce()
    assert [case.verdict for case in after.validation.scenarios] == ["pass", "fail"]
    assert after.solution.cost == 90_000 and not after.solution.unfixable


def test_only_adding_keeps_what_was_bought(tmp_path, executor):
    planned = plan_text(tmp_path, executor, HEAVY_CLINIC, ties=[tie(miles=15)], harden={"feed": 90_000})
    after = planned.enforce(only_add=True)
    assert after.validation.passed and after.solution.cost == 90_000 + planned.solution.cost


@pytest.mark.parametrize(("budget", "passes"), [(13_500, False), (16_000, True)])
def test_generators_grow_only_within_the_budget(tmp_path, executor, budget, passes):
    after = plan_text(tmp_path, executor, load("clinic", 300, 0.6), sites=[site()], budget=budget).enforce()
    assert after.validation.passed == passes and after.solution.cost <= budget


def test_no_purchase_goes_over_the_budget(tmp_path, executor):
    body = HEAVY_CLINIC + spare_line(15)
    after = plan_text(tmp_path, executor, body, harden={"feed": 90_000}, budget=50_000).enforce()
    assert not after.validation.passed and after.solution.cost == 0


def test_a_failing_storm_is_excused_where_the_risk_allows(tmp_path, executor):
    options = {"storms": [FEED_DOWN, Scenario("calm")], "harden": {"feed": 90_000}, "risk": 0.5}
    after = plan_text(tmp_path, executor, HEAVY_CLINIC + spare_line(15), **options).enforce()
    assert after.validation.passed and after.solution.cost == 0
    assert [(case.verdict, case.excused) for case in after.validation.scenarios] == [
        ("fail", True),
        ("pass", False),
    ]


def test_with_no_time_left_the_failure_is_reported(tmp_path, executor):
    body = HEAVY_CLINIC + spare_line(15)
    after = plan_text(tmp_path, executor, body, harden={"feed": 90_000}, time_limit=1e-9).enforce()
    assert not after.validation.passed and after.solution.status == "time_limit"
    assert "--time-limit" in after.validation.scenarios[0].advice[-1]


def test_idle_primary_behind_a_backward_regulator_is_no_pass(caught_and_enforced):
    body = """
New Line.spur bus1=town bus2=hill linecode=wire length=2 units=mi
New Transformer.reg phases=3 windings=2 buses=[hill beyond] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.01
New RegControl.reg transformer=reg winding=2 vreg=117 band=1 ptratio=60
""" + load("clinic", 300, bus="beyond")
    before, after = caught_and_enforced(body, "overvoltage", ties=[tie(ends=("sub", "beyond"))])
    worst = before.validation.scenarios[0].violations[0]
    assert worst.bus in ("town", "hill") and worst.value == pytest.approx(1 / 0.9, abs=0.005)
    assert assert_cured_for_free(before, after).actions == ("Hold regulator reg at neutral.",)


def test_a_backward_regulator_is_set_to_neutral_even_where_it_harms_nobody(tmp_path, executor):
    body = BACKWARD_REGULATOR.replace("bus1=town phases", "bus1=beyond phases")
    planned = plan_text(tmp_path, executor, body, ties=[tie(ends=("sub", "beyond"))])
    assert planned.check().validation.passed
    assert planned.enforce().validation.scenarios[0].actions == ("Hold regulator reg at neutral.",)


@pytest.mark.parametrize(
    ("body", "element"),
    [
        (load("clinic", 300), "load.clinic"),
        (
            "New Transformer.t phases=3 buses=[town low] conns=[delta wye] kvs=[12.47 0.48] kvas=[500 500] xhl=4\n"
            "New Load.clinic bus1=low kv=0.48 kw=300 pf=1\n",
            "transformer.t",
        ),
    ],
    ids=["load", "transformer"],
)
def test_three_phases_from_two_supplies_are_no_pass(tmp_path, executor, body, element):
    narrow = replace(tie(phases=(0,), line_code=""), cost=0)
    dear = replace(site(), cost_per_kw=100)
    planned = plan_text(tmp_path, executor, body, sites=[dear], ties=[narrow])
    assert planned.solution.design.generator_kw["diesel"] == pytest.approx((0, 100, 100), abs=0.01)
    (case,) = planned.check().validation.scenarios
    assert (case.verdict, case.violations[0].kind, case.violations[0].element) == (
        "fail",
        "unsynchronised",
        element,
    )
    after = planned.enforce()
    assert after.validation.passed and not after.solution.operations[0].closed
    assert min(after.solution.design.generator_kw["diesel"]) >= 99.9


def test_two_generators_share_an_island_only_if_one_holds_all_its_phases(tmp_path, executor):
    sites = [replace(site("cheap", phases=(0,)), fixed_cost=0, cost_per_kw=1), site()]
    planned = plan_text(tmp_path, executor, load("clinic", 300), sites=sites)
    assert "unsynchronised" in kinds(planned.check().validation.scenarios[0])
    (case,) = planned.enforce().validation.scenarios
    assert case.verdict == "pass" and [unit.name for unit in case.units if unit.grid_forming] == ["diesel"]


def test_loads_above_600_v_can_have_a_floor_of_their_own(tmp_path, executor):
    planned = plan_text(tmp_path, executor, HEAVY_CLINIC + spare_line(7))
    (case,) = planned.check().validation.scenarios
    assert case.verdict == "pass" and 0.917 < case.vmin_pu < 0.95
    limits = replace(planned.study.ac_limits, storm_primary_min_pu=0.95)
    planned.study = replace(planned.study, ac_limits=limits)
    assert [(v.kind, v.limit) for v in planned.check().validation.scenarios[0].violations] == [
        ("undervoltage", 0.95)
    ]


def test_a_load_that_its_share_cannot_spare_is_not_shed_in_part(tmp_path, monkeypatch):
    """The share could spare 2 % of it, which would make up for the losses with no larger generator."""
    model = """
    New Line.drive bus1=town bus2=far linecode=wire length=2 units=mi
    New Load.clinic bus1=far kv=12.47 kw=1000 pf=1
    """
    planned, relaxed = plan_text(tmp_path, InProcess(), model, sites=[site()]), []
    rounding = _Program._round_loads

    def watched(program, roughly):
        relaxed.append(program._program.values[0])
        return rounding(program, roughly)

    monkeypatch.setattr(_Program, "_round_loads", watched)
    checked = planned.enforce()
    losses_kw = 1000**2 * 0.6 / 12.47**2 / 1000
    assert set(relaxed) == {1} and checked.validation.passed
    assert sum(checked.solution.design.generator_kw["diesel"]) == pytest.approx(1000 + losses_kw, abs=1.5)


@pytest.mark.parametrize(("proven_share", "searches"), [(0.999, 1), (0.8, 0)])
def test_a_search_that_ran_out_of_time_is_repeated_only_for_more_than_its_gap(
    tmp_path, monkeypatch, proven_share, searches
):
    model = """
    New Line.drive bus1=town bus2=far linecode=wire length=30 units=mi
    New Load.clinic bus1=far kv=12.47 kw=1000 pf=1 vminpu=0.7
    """
    planned, calls, redesign = plan_text(tmp_path, InProcess(), model, sites=[site()]), [], Optimiser.redesign
    cost = planned.solution.cost
    planned.solution = replace(planned.solution, status="time_limit", lower_bound=proven_share * cost)
    monkeypatch.setattr(Optimiser, "redesign", lambda *given: calls.append(1) or redesign(*given))
    checked = planned.enforce()
    assert checked.validation.passed and 1.02 < checked.solution.cost / cost < 1.1
    assert len(calls) == searches


def test_among_hundreds_of_loads_the_operator_sheds_what_the_voltage_needs_and_keeps_the_share(tmp_path):
    model = "New Line.long bus1=sub bus2=town linecode=wire length=40 units=mi\nOpen Line.long 2\n"
    model += "".join(f"New Load.home{k} bus1=town kv=12.47 kw={2 + k % 3} pf=0.97\n" for k in range(402))
    checked = plan_text(tmp_path, InProcess(), model, other_share=0.4).enforce()
    (operation,), (case,) = checked.solution.operations, checked.validation.scenarios
    assert checked.validation.passed and checked.solution.cost == 0
    assert 0.4 <= operation.other_served < 0.8 and case.vmin_pu == pytest.approx(0.92, abs=0.004)
