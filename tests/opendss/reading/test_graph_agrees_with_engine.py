"""Whatever load the engine supplies, our graph reaches, or else no plan is made."""

import contextlib
import re

import pytest
from opendssdirect import dss
from pytest import approx

from dss_ordgdp.errors import InputError
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.pipeline.inputs import read_inputs
from dss_ordgdp.support.progress import SILENT
from tests.ac.ac_studies import HEAD, TAIL, plan_text
from tests.opendss.plain_engine import drawn_kw
from tests.opendss.reading.random_feeders import LINKS, random_feeder, written


def supplied_by_the_plain_engine(master, load_kw):
    with contextlib.chdir(master.parent):
        dss.Text.Commands(["Clear", "Set DefaultBaseFrequency=60", f'Redirect "{master}"'])
    dss.Text.Commands(["CalcVoltageBases", "Set MaxIterations=100", "Solve"])
    assert dss.Solution.Converged()
    return {name: kw for name, kw in load_kw.items() if sum(drawn_kw(dss, f"load.{name}")) > kw / 2}


@pytest.mark.parametrize("seed", range(64))
def test_connected_load_is_the_engines(executor, tmp_path, seed):
    script, load_kw = random_feeder(seed)
    (master := tmp_path / "Master.dss").write_text(script)
    feeder = read_feeder(master, executor)
    connected = {load.name: load.total_kw for load in feeder.network.connected_loads()}
    assert connected == approx(supplied_by_the_plain_engine(master, load_kw))
    assert not feeder.unreached_loads
    assert feeder.network.load.keys() == load_kw.keys()
    assert not any("under half their voltage" in warning for warning in feeder.warnings)


def test_a_regulator_with_a_series_coil_is_planned_through(executor, tmp_path):
    regulator = "\n".join(written(LINKS["series_coil_at_the_input"], a="town", b="out"))
    beyond = (
        "\nNew Line.tail bus1=out bus2=far linecode=wire length=7 units=mi\nNew Load.clinic bus1=far kw=600"
    )
    planned = plan_text(tmp_path, executor, regulator + beyond, harden={"feed": 5_000})
    network = planned.study.network
    assert network.load["clinic"].kw == approx((200, 200, 200))
    assert (network.edge["tail"].miles, network.edge["tail"].can_fail, network.loop_closers()) == (
        7,
        True,
        [],
    )
    assert planned.solution.design.hardened == {"feed"}
    assert planned.check().validation.passed


def test_no_plan_is_made_without_load_that_only_the_engine_reaches(executor, tmp_path):
    """The grounding bank makes up the third phase, which no line carries."""
    body = """New Line.two phases=2 bus1=town.1.2 bus2=farm.1.2 length=1 units=mi
        New Transformer.bank buses=[farm idle] conns=[wye delta] kvs=[12.47 0.48]
        New Load.barn bus1=farm.3 phases=1 kv=7.2 kw=20"""
    (master := tmp_path / "Master.dss").write_text(HEAD + body + TAIL)
    assert supplied_by_the_plain_engine(master, {"barn": 20})
    assert "limit of dss-ordgdp" in read_feeder(master, executor).summary()["warnings"][0]
    with pytest.raises(InputError, match=r"cannot trace to a source \(barn\)"):
        read_inputs(master, None, None, executor, SILENT)


def test_a_delta_load_short_of_a_phase_is_not_taken_for_our_limit(executor, tmp_path):
    (tmp_path / "Master.dss").write_text(f"{HEAD}New Load.mill bus1=town conn=delta{TAIL}Open Line.feed 1 2")
    feeder = read_feeder(tmp_path / "Master.dss", executor)
    assert not feeder.network.connected_loads() and not feeder.limits


def test_our_voltage_base_never_stops_a_feeder_from_solving(executor, tmp_path):
    """The neutral of a generator on a delta winding wanders by more than the tolerance of a 480 V base."""
    body = """Edit Vsource.source MVAsc3=300 MVAsc1=300
        Edit Linecode.wire r0=0.9 x0=2
        Edit Line.feed linecode=wire length=2
        New Load.clinic bus1=town.2 phases=1 kv=7.2 kw=200
        New Transformer.t buses=[town plant] conns=[wye delta] kvs=[12.47 0.48] kvas=[2000 2000] xhl=5
        New Generator.plant bus1=plant kv=0.48 kw=2000 pf=0.98"""
    tail = "\nSet VoltageBases=[12.47]\nCalcVoltageBases\nSolve"
    planned = plan_text(tmp_path, executor, body, tail=tail, harden={"feed": 5_000})
    assert planned.study.network.bus["plant"].kv_ln == approx(0.48 / 3**0.5)
    assert planned.check().validation.normal_day.verdict != "not_solved"


def test_a_load_that_draws_far_from_its_kw_is_named_with_its_kv(executor, tmp_path):
    loads = "New Load.fair bus1=town kv=12.47 kw=50\nNew Load.shed bus1=town.1 phases=1 kv=4.16 kw=10"
    (tmp_path / "Master.dss").write_text(HEAD + loads + TAIL)
    (warning,) = read_feeder(tmp_path / "Master.dss", executor).warnings
    (drawn,) = re.findall(r"\(shed draws (.*) kW for 10.0 with kV=4.16 at 7.2 kV\)", warning)
    assert float(drawn) == approx(10 * (7.2 / 4.16 / 1.05) ** 2, abs=0.1)
