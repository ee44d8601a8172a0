"""The written files, and what the AC check reads from them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from dss_ordgdp.ac.check import feeder_tree, recheck
from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Design, Scenario
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.support import bundled_files
from dss_ordgdp.workbook import read_study
from dss_ordgdp.workers import Executor, TaskFailed
from tests.ac.ac_studies import HEAD, Planned, kinds, plan_text, site, tie, write_plan
from tests.ac.plain_verdicts import assert_same_verdicts, compile_alone

CLINIC = "New Load.clinic bus1=town kv=12.47 kw=300 pf=0.95\n"
SPARE = "New Line.spare bus1=sub bus2=town linecode=wire length=2 units=mi\n"


class Watched(Executor):
    """Counts the cases that it is given, and loses them all if told to."""

    def __init__(self, executor, crash=False):
        self.executor, self.crash, self.cases = executor, crash, 0

    def as_completed(self, function, shared, items, timeout_s=None):
        is_case = hasattr(shared, "baseline")
        self.cases += len(items) * is_case
        if is_case and self.crash:
            return ((position, TaskFailed("its process died")) for position in range(len(items)))
        return self.executor.as_completed(function, shared, items, timeout_s)


def assert_passes(planned, checked, folder, served_kw, **options):
    assert checked.validation.passed
    assert checked.validation.scenarios[0].served_kw == pytest.approx(served_kw, rel=0.002)
    assert_same_verdicts(planned.study, checked, write_plan(checked, folder / "plan"), **options)


@pytest.fixture(scope="module")
def demo(executor):
    folder = bundled_files.bundled("feeders", "ieee34")
    feeder = read_feeder(folder / "Master.dss", executor)
    study = read_study(feeder.network, folder / "study.xlsx", None, feeder.line_codes)
    study = replace(study, settings=replace(study.settings, risk=0.0))
    return Planned(study, feeder.files, StormModel(study).draw(12), executor)


def test_plain_opendss_agrees_on_the_demo_in_a_moved_folder(demo, tmp_path):
    before, after = demo.check(), demo.enforce()
    assert not before.validation.passed and after.validation.passed
    assert after.enforcement.paper_passes == sum(
        case.verdict == "pass" for case in before.validation.scenarios
    )
    for name, checked in (("check", before), ("enforce", after)):
        moved = shutil.move(write_plan(checked, tmp_path / name), tmp_path / f"{name} é (moved)")
        assert_same_verdicts(demo.study, checked, moved)
    assert any(case.units for case in after.validation.scenarios)
    assert {violation.bus for violation in after.validation.normal_day.inherited} >= {"890"}


def test_the_normal_day_is_radial_with_its_generators_off(tmp_path, executor):
    body = CLINIC + "New Line.lane bus1=town bus2=farm linecode=wire length=1 units=mi\n"
    body += "New Load.clinic2 bus1=farm kv=12.47 kw=90\n"
    storms = [Scenario("ice", ("feed", "lane"))]
    planned = plan_text(tmp_path, executor, body, storms=storms, ties=[tie()], sites=[site(bus="farm")])
    checked = planned.check()
    assert checked.solution.design.new_lines and checked.solution.design.generator_kw
    dss = compile_alone(write_plan(checked, tmp_path / "plan") / "feeder" / "Master.dss")
    assert [line.Name() for line in dss.Lines if not dss.CktElement.IsOpen(1, 0)] == ["feed", "lane"]
    assert dss.SwtControls.AllNames() == ["tie"] and not dss.Generators.First()
    assert checked.validation.normal_day.served_kw == pytest.approx(390, rel=1e-4)
    assert checked.feeder_tree["original/Master.dss"] == (tmp_path / "model" / "Master.dss").read_bytes()


@pytest.mark.parametrize(
    "opening",
    [
        "Open Line.spare 1",
        "Open Line.spare 2",
        "Edit Line.spare enabled=no",
        "New SwtControl.gate switchedobj=Line.spare switchedterm=2 normal=open action=open",
        "New SwtControl.gate switchedobj=Line.spare switchedterm=1 state=open lock=yes",
    ],
)
def test_every_form_of_open_switch_can_be_closed(tmp_path, executor, opening):
    planned = plan_text(tmp_path, executor, CLINIC + SPARE + opening)
    assert planned.solution.operations[0].closed == {"spare"}
    assert_passes(planned, planned.check(), tmp_path, 300)


def test_a_new_switch_leaves_a_blown_fuse_open(tmp_path, executor):
    body = (
        "New Load.clinic bus1=town.1 phases=1 kv=7.2 kw=50\nNew Load.dark bus1=town.2 phases=1 kv=7.2 kw=50\n"
    )
    planned = plan_text(
        tmp_path, executor, body + "Open Line.feed 1 2", storms=[Scenario("calm")], other_share=0
    )
    planned.study = replace(planned.study, options=replace(planned.study.options, switch_costs={"feed": 1}))
    planned.solution = replace(planned.solution, design=Design(switches=frozenset({"feed"})))
    assert planned.check().validation.normal_day.served_kw == pytest.approx(50, abs=0.1)


def test_one_phase_comes_over_a_tie_and_two_from_a_generator(tmp_path, executor):
    options = {"ties": [tie(phases=(0,), line_code="")], "sites": [site(phases=(1, 2))]}
    wards = "".join(f"New Load.clinic{k} bus1=town.{k} phases=1 kv=7.2 kw=100 pf=1\n" for k in (1, 2, 3))
    planned = plan_text(tmp_path, executor, wards, **options)
    checked = planned.enforce()
    assert checked.validation.scenarios[0].units[0].kw == pytest.approx((0, 100, 100), abs=0.1)
    assert_passes(planned, checked, tmp_path, 300)


def test_a_new_line_has_the_impedance_of_a_line_code_with_no_unit(tmp_path, executor):
    """Such a code is per thousand feet here, as the existing line is, so this tie is that line's twin."""
    head = HEAD.replace(" units=mi", "").replace("length=1", "length=5.28")
    checked = plan_text(tmp_path, executor, CLINIC, head=head, ties=[tie(miles=1)]).check()
    assert checked.validation.scenarios[0].vmin_pu == pytest.approx(
        checked.validation.normal_day.vmin_pu, abs=1e-6
    )


def test_pv_and_storage_do_not_hold_up_an_island(tmp_path, executor):
    body = CLINIC + "New PVSystem.roof bus1=town kv=12.47 kva=200 pmpp=200\n"
    body += "New Storage.shed bus1=town kv=12.47 kwrated=50 kwhrated=200 state=discharging\n"
    body += "New Load.meter bus1=town kv=12.47 kw=-20\n"
    checked = plan_text(tmp_path, executor, body, sites=[site()]).check()
    (case,) = checked.validation.scenarios
    assert case.served_kw == pytest.approx(300, rel=1e-3) == sum(case.units[0].kw)


def test_an_ungrounded_delta_is_judged_between_phases(tmp_path, executor):
    head = HEAD.replace("bus1=sub pu", "bus1=grid pu").replace("c1=0 c0=0", "c1=10 c0=5")
    body = "New Transformer.t buses=[grid sub] conns=[delta delta] kvs=[12.47 4.16] kvas=[5000 5000] xhl=1\n"
    body += "New Line.lane bus1=town bus2=farm linecode=wire length=1 units=mi\n"
    body += "New Load.clinic bus1=town conn=delta kv=4.16 kw=300 pf=0.95\n"
    body += "New Load.clinic2 bus1=farm.1.2 phases=1 conn=delta kv=4.16 kw=60 pf=0.95\n"
    sites = [site(max_kw=90), site("second", "farm", max_kw=90)]
    planned = plan_text(tmp_path, executor, body, head=head, sites=sites)
    checked = planned.enforce()
    assert len(checked.validation.scenarios[0].units) == 2
    assert_passes(planned, checked, tmp_path, 360, line_to_line=True)


def test_split_phase_loads_are_served_from_their_primary_phase(tmp_path, executor):
    body = "New Transformer.pole phases=1 windings=3 buses=[town.2 house.1.0 house.0.2] kvs=[7.2 0.12 0.12]\n"
    body += "~ kvas=[50 50 50] xhl=2 xht=2 xlt=1.4\n"
    body += "New Load.clinic bus1=house.1.2 phases=1 kv=0.24 kw=20 pf=0.95\n"
    body += "New Load.clinic2 bus1=house.2 phases=1 kv=0.12 kw=5 pf=0.95\n"
    planned = plan_text(tmp_path, executor, body, sites=[site()])
    checked = planned.enforce()
    assert [kw > 0 for kw in checked.solution.design.generator_kw["diesel"]] == [False, True, False]
    assert_passes(planned, checked, tmp_path, 25)


def test_a_generator_earths_a_neutral_that_the_storm_has_cut_off(tmp_path, executor):
    body = "New Line.neutral phases=1 bus1=sub.0 bus2=town.4 r1=0.3 x1=0.6 c1=0 length=1 units=mi\n"
    body += "New Line.lane phases=2 bus1=town.1.4 bus2=farm.1.4 r1=0.3 x1=0.6 length=0.1 units=mi\n"
    body += "New Load.clinic bus1=farm.1.4 phases=1 kv=7.2 kw=30\n"
    storms = [Scenario("ice", ("lane",))]
    validation = (
        plan_text(tmp_path, executor, body, storms=storms, sites=[site(bus="farm", phases=(0,))])
        .enforce()
        .validation
    )
    assert validation.passed and validation.scenarios[0].served_kw == pytest.approx(30, rel=1e-3)


@pytest.mark.parametrize(("edge", "served_kw"), [("transformer.t", 70), ("transformer.t#3", 30)])
def test_one_winding_of_a_transformer_fails_alone(tmp_path, executor, edge, served_kw):
    body = "New Transformer.t windings=3 buses=[town mill farm] kvs=[12.47 4.16 0.48] kvas=[900 900 900]\n"
    body += "New Load.mill bus1=mill kv=4.16 kw=30\nNew Load.farm bus1=farm kv=0.48 kw=70\n"
    planned = plan_text(tmp_path, executor, body, storms=[Scenario("ice", (edge,))], other_share=0.1)
    assert_passes(planned, planned.check(), tmp_path, served_kw)


def test_a_feeder_at_50_hz_runs_an_island(tmp_path, executor):
    head = HEAD.replace("Clear\n", "Clear\nSet DefaultBaseFrequency=50\n")
    planned = plan_text(tmp_path, executor, CLINIC, head=head, sites=[site()])
    assert_passes(planned, planned.enforce(), tmp_path, 300)


def test_a_dead_switch_with_no_path_to_earth_still_solves(tmp_path, executor):
    body = CLINIC.replace("town", "sub")
    body += "New Line.gate bus1=town bus2=end switch=yes r1=1e-3 r0=1e-3 x1=0 x0=0 c1=0 c0=0\n"
    planned = plan_text(tmp_path, executor, body)
    assert_passes(planned, planned.check(), tmp_path, 300)


@pytest.mark.parametrize(("miles", "verdict"), [(12.3, "pass"), (13.0, "fail")])
def test_an_inherited_breach_fails_only_if_it_gets_worse(tmp_path, executor, miles, verdict):
    body = "New Load.clinic bus1=town kv=12.47 kw=2500 pf=0.9 vminpu=0.7\nEdit Line.feed length=12\n"
    validation = plan_text(tmp_path, executor, body, ties=[tie(miles=miles)]).check().validation
    (case,) = validation.scenarios
    assert (
        validation.normal_day.verdict == "pass" and validation.normal_day.inherited[0].kind == "undervoltage"
    )
    assert case.verdict == verdict and bool(case.inherited) == (verdict == "pass")
    assert (validation.normal_day.vmin_pu - case.vmin_pu < 0.005) == (verdict == "pass")


def test_the_map_shows_dead_and_live_buses(tmp_path, executor):
    planned = plan_text(tmp_path, executor, CLINIC.replace("town", "sub"))
    (case,) = planned.check().validation.scenarios
    for packed in (case.bus_low, case.bus_high):
        by_bus = dict(zip(planned.study.network.bus, np.frombuffer(packed, "<u2"), strict=True))
        assert by_bus == {"sub": 10_000, "town": 0}


def test_names_stay_inert(tmp_path, executor):
    hostile = 'x"\nNew Load.extra bus1=town kw=999\r! \u2028'
    ids = ["a", "A", "CON", "../up", "a b", "a_b", hostile, "é" * 300, "normal"]
    body = CLINIC + "New Line.lane bus1=town bus2=farm linecode=wire length=1 units=mi\n"
    body += 'New "Load.clinic two" bus1=farm kv=12.47 kw=90\nNew "Load.Ölmühle 1" bus1=farm kv=12.47 kw=900\n'
    body += "New Generator.x_1 bus1=sub kv=12.47 kw=0\n"
    storms = [Scenario(name, ("feed", "lane")) for name in ids]
    options = {"ties": [tie(hostile)], "sites": [site("X", "farm")], "other_share": 0}
    planned = plan_text(tmp_path, executor, body, storms=storms, **options)
    checked = planned.enforce()
    files = [case.file for case in checked.validation.scenarios]
    assert [case.id for case in checked.validation.scenarios] == ids
    assert len({file.lower() for file in files}) == len(ids) and files[0] == "feeder/scenarios/a.dss"
    assert all(file.isascii() and file.count("/") == 2 and len(file) < 80 for file in files)
    assert "feeder/scenarios/CON.dss" not in files
    assert_passes(planned, checked, tmp_path, 390)
    again = recheck(tmp_path / "plan", planned.study, storms, checked.solution, checked.validation, executor)
    assert again == checked.validation


def test_no_state_is_solved_twice(tmp_path, executor):
    storms = [Scenario(name, ("feed",)) for name in "abc"]
    planned, done = plan_text(tmp_path, executor, CLINIC, storms=storms, sites=[site()]), {}
    planned.executor = watched = Watched(executor)
    first = planned.check(done=done)
    assert watched.cases == 2  # the normal day, and one storm for all three
    enforced = planned.enforce(done=done)
    watched.cases = 0
    assert planned.check(done=done) == first
    assert planned.enforce(done=done).validation == enforced.validation and watched.cases == 0
    planned.study = replace(
        planned.study, ac_limits=replace(planned.study.ac_limits, generator_power_factor=0.99)
    )
    assert kinds(planned.check(done=done).validation.scenarios[0]) == {"generator_kvar"}


def test_a_crash_of_the_engine_is_never_a_pass(tmp_path, executor):
    planned, done = plan_text(tmp_path, executor, CLINIC, sites=[site()]), {}
    expected_tree = planned.check().feeder_tree
    planned.executor = Watched(executor, crash=True)
    for checked in (planned.check(done=done), planned.enforce(done=done)):
        (case,) = checked.validation.scenarios
        assert (case.verdict, case.served_kw) == ("not_solved", None) and "process died" in case.advice[0]
        assert checked.feeder_tree == expected_tree
    assert not done


class TestRecheck:
    @pytest.fixture
    def again(self, tmp_path, executor):
        body = CLINIC + "New Load.mill bus1=town kv=12.47 kw=900\n"
        planned = plan_text(tmp_path, executor, body, sites=[site()], other_share=0)
        self.checked = checked = planned.check()
        subject = (planned.study, planned.files, planned.scenarios, planned.solution)
        assert feeder_tree(*subject, executor) == checked.feeder_tree
        folder = write_plan(checked, tmp_path / "plan")

        def edit_and_recheck(name, old, new):
            path = folder / "feeder" / name
            assert old in path.read_text()
            path.unlink() if new is None else path.write_text(path.read_text().replace(old, new))
            return recheck(
                folder, planned.study, planned.scenarios, checked.solution, checked.validation, executor
            )

        return edit_and_recheck

    def test_unchanged_files_give_the_same(self, again):
        assert again("Master.dss", "Solve", "Solve") == self.checked.validation

    @pytest.mark.parametrize(
        ("name", "old", "new", "found"),
        [
            ("scenarios/ice.dss", "pu=1 ", "pu=0.9 ", {"undervoltage"}),
            ("scenarios/ice.dss", "Disable load.mill", "", {"generator_kw", "generator_kvar"}),
            ("scenarios/ice.dss", "load.mill", "load.mill\nDisable load.clinic", {"not_energised"}),
            ("scenarios/ice.dss", "\nSolve", "\nSolve\nEdit load.clinic kw=330", {"generator_kw"}),
            ("original/Master.dss", "kw=300", "kw=330", {"generator_kw"}),
            ("original/Master.dss", "New Load.clinic", "! ", {"not_energised"}),
        ],
    )
    def test_edits_count(self, again, name, old, new, found):
        assert kinds(again(name, old, new).scenarios[0]) == found

    def test_a_file_that_does_not_converge_is_no_pass(self, again):
        validation = again("scenarios/ice.dss", "\nSolve", "\nSet MaxIterations=1\nSolve")
        assert validation.scenarios[0].verdict == "not_solved" and not validation.passed

    @pytest.mark.parametrize("name", ["scenarios/ice.dss", "upgrades.dss", "original/Master.dss"])
    def test_an_edited_file_writes_nothing(self, again, tmp_path, name):
        target, line = tmp_path / "voltages.csv", "New generator" if name == "upgrades.dss" else "\nSolve"
        line = "CalcVoltageBases" if name.startswith("original") else line
        validation = again(name, line, f'\nSolve\nExport Voltages "{target}"\n{line}')
        assert validation.passed and not target.exists()

    def test_a_missing_file_is_named(self, again):
        with pytest.raises(InputError, match=r"ice\.dss: cannot be read"):
            again("scenarios/ice.dss", "", None)
