"""The files that we write solve the same in EPRI's OpenDSS as in the engine that checked them."""

from dataclasses import replace

import pytest
from pytest import approx

from dss_ordgdp.grid import Design, Options, Scenario
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.opendss.simulation.dss_writer import MASTER, UPGRADES, fixed_files
from tests.ac.ac_studies import HEAD, TAIL, plan_file, plan_text, tie, write_plan
from tests.opendss.epri_engine import solve_in_epri_engine, solve_in_our_engine


def same_in_both(files):
    """EPRI's solutions, once they are known to agree with ours."""
    theirs = solve_in_epri_engine(files)
    for file, epri, ours in zip(files, theirs, solve_in_our_engine(files), strict=True):
        assert epri.converged and ours.converged, file
        assert epri.kv_ln == approx(ours.kv_ln), file
        assert epri.node_pu == approx(ours.node_pu, abs=1e-4), file
        assert epri.load_kw == approx(ours.load_kw, rel=1e-3, abs=1e-3), file
    return theirs


def test_the_demo_plan(demo_folder):
    storms = sorted(demo_folder.glob("feeder/scenarios/*.dss"))
    assert len(same_in_both([demo_folder / "feeder" / "Master.dss", *storms])) == 101


def plan_files(planned, folder):
    """The normal day and then each storm."""
    feeder = write_plan(planned.check(), folder) / "feeder"
    return [feeder / MASTER, *sorted(feeder.glob("scenarios/*.dss"))]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_damaged_line_with_an_accented_capital_is_out(executor, tmp_path, encoding):
    body = """New Load.clinic bus1=town kv=12.47 kw=100
        New Line.Étang bus1=town bus2=ÎLE linecode=wire length=1 units=mi
        New Load.Übung bus1=Île kv=12.47 kw=40"""
    (tmp_path / "Master.dss").write_text(HEAD + body + TAIL, encoding=encoding)
    planned = plan_file(tmp_path / "Master.dss", executor, [Scenario("ice", ("étang",))], other_share=0)
    normal_day, storm = same_in_both(plan_files(planned, tmp_path))
    assert normal_day.load_kw == approx({"clinic": 100, "übung": 40}, rel=1e-3)
    assert storm.node_pu["île.1"] < 0.01


def test_a_new_switch_leaves_an_open_conductor_open(executor, tmp_path):
    body = """New Line.spur bus1=town bus2=farm linecode=wire length=1 units=mi
        New Load.clinic bus1=farm.1 phases=1 kv=7.2 kw=20
        New Load.barn bus1=farm.3 phases=1 kv=7.2 kw=20
        Open Line.spur 1 3"""
    planned = plan_text(tmp_path, executor, body, storms=[Scenario("calm", ())], other_share=0)
    planned.study = replace(planned.study, options=Options(switch_costs={"spur": 1}))
    planned.solution = replace(planned.solution, design=Design(switches=frozenset({"spur"})))
    files = plan_files(planned, tmp_path)
    assert "swtcontrol.spur" in files[0].with_name(UPGRADES).read_text()
    assert same_in_both(files)[0].load_kw == approx({"clinic": 20, "barn": 0}, abs=0.01)


def test_a_new_tie_is_open_until_a_storm_closes_it(executor, tmp_path):
    planned = plan_text(tmp_path, executor, "New Load.clinic bus1=town kv=12.47 kw=900", ties=[tie(miles=3)])
    normal_day, storm = same_in_both(plan_files(planned, tmp_path))
    drops = [1 - solved.node_pu["town.1"] for solved in (normal_day, storm)]
    assert drops[1] == approx(3 * drops[0], rel=0.02)


def written_master(feeder, folder):
    for name, content in (fixed_files(feeder.files) | {UPGRADES: b""}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder / MASTER


SWITCH = "New SwtControl.s SwitchedObj=Line.spur"
# For each way to write a control, the phases that stay live behind it.
CONTROLS = {
    f"{SWITCH} Action=open Lock=yes": "",
    f"{SWITCH}\n~ act=o\nSolve\nEdit SwtControl.s action=close": "abc",
    f"{SWITCH} Normal=open": "",
    f"{SWITCH} Normal=open State=closed": "abc",
    f"{SWITCH} Normal=closed State=open": "",
    f"{SWITCH} Normal=[open, open, open, ] State=[open, open, open, ]": "",
    f"{SWITCH} Normal=[open, open, open, ] State=[closed, closed, closed, ]": "abc",
    f"{SWITCH} State=[open, closed, open, ]": "b",
    f"Open Line.spur 1 2\n{SWITCH} Normal=closed": "ac",
    "New Recloser.r MonitoredObj=Line.spur State=[open, open, open, ]": "",
    "New Recloser.r MonitoredObj=Line.spur\nSolve": "abc",
    "New Recloser.r MonitoredObj=Line.spur Action=open\nSolve": "",
    "New Recloser.r MonitoredObj=Line.spur Action=trip": "",
    "New Recloser.r MonitoredObj=Line.spur Normal=open": "",
    "New Recloser.r MonitoredObj=Line.spur\nOpen Line.spur 1\nSolve": "",
    "New Recloser.r MonitoredObj=Line.spur\nSolve\nOpen Line.spur 1": "",
    "New Recloser.r MonitoredObj=Line.spur\nOpen Line.spur 2": "",
    "New Relay.r MonitoredObj=Line.spur Action=open\nSolve": "",
    "New Fuse.f MonitoredObj=Line.spur Action=open\nSolve": "",
    "New Fuse.f MonitoredObj=Line.spur\nOpen Line.spur 1\nSolve": "",
    "New Fuse.f MonitoredObj=Line.spur\nOpen Line.spur 1 2": "ac",
    "New Fuse.f MonitoredObj=Line.spur\nOpen Line.spur 1 2\nSolve": "ac",
    "New Fuse.f MonitoredObj=Line.spur enabled=no\nSolve": "abc",
    "New Fuse.f MonitoredObj=Line.spur\nSolve": "abc",
    "New Fuse.f MonitoredObj=Line.spur RatedCurrent=65 Action=close\nSolve": "abc",
    "New Fuse.f MonitoredObj=Line.spur RatedCurrent=65 Action=open": "",
}


def test_switch_controls_however_they_are_written(executor, tmp_path):
    body = "New Line.spur bus1=town bus2=farm linecode=wire length=1 units=mi\n" + "".join(
        f"New Load.{phase} bus1=farm.{node} phases=1 kv=7.2 kw=90\n" for node, phase in enumerate("abc", 1)
    )
    masters = []
    for number, (control, live) in enumerate(CONTROLS.items()):
        (tmp_path / "model.dss").write_text(HEAD + body + TAIL + control)
        feeder = read_feeder(tmp_path / "model.dss", executor)
        assert "".join(load.name for load in feeder.network.connected_loads()) == live, control
        assert feeder.network.edge["spur"].normally_open == (not live), control
        masters.append(written_master(feeder, tmp_path / str(number)))
    for (control, live), solved in zip(CONTROLS.items(), same_in_both(masters), strict=True):
        assert "".join(name for name, kw in solved.load_kw.items() if kw > 80) == live, control


# Each is refused by our engine as it stands, and whether its meaning is in doubt.
ONLY_EPRI_TAKES = {
    "New PVSystem.sun bus1=town kv=12.47 kva=300 pmpp=250 Mode=7": True,
    "New Generator.set bus1=town kv=12.47 kw=300 model=0": True,
    "New Load.kiln bus1=town kv=12.47 kw=700 model=9": True,
    "New Load.kiln bus1=town.1 phases=1 kv=7.2 kw=700 conn=star": True,
    "New Load.kiln bus1=town.1 phases=1 kv=7.2 kw=700 conn=Yg": False,
    "New Load.kiln bus1=town.1.2 phases=1 kv=12.47 kw=700 conn=Delta-ungrounded": False,
    "New Load.kiln bus1=town kv=12.47 kw=700 daily=none": False,
    "New Transformer.t buses=[town yard] kvs=[12.47 12.47] conns=[D1, YN] leadlag=30": True,
    "New Relay.r MonitoredObj=Line.spur shots=0 state=unknown": True,
}


def test_values_that_only_epris_engine_takes_are_read_as_it_reads_them(executor, tmp_path):
    spur = (
        "New Line.spur bus1=town bus2=farm linecode=wire length=1 units=mi\nNew Load.farm bus1=farm kw=90\n"
    )
    originals, cleaned = [], []
    for number, (text, is_doubtful) in enumerate(ONLY_EPRI_TAKES.items()):
        originals.append(tmp_path / f"model{number}.dss")
        originals[-1].write_text(HEAD + spur + text + TAIL + "Solve")
        with pytest.raises(Exception, match=r"valid value|enum|not found|zero"):
            solve_in_our_engine(originals[-1:])
        feeder = read_feeder(originals[-1], executor)
        assert any("mean nothing" in warning for warning in feeder.warnings) == is_doubtful, text
        cleaned.append(written_master(feeder, tmp_path / str(number)))
    pairs = zip(ONLY_EPRI_TAKES, solve_in_epri_engine(originals), solve_in_our_engine(cleaned), strict=True)
    for text, epri, ours in pairs:
        assert epri.converged and epri.node_pu == approx(ours.node_pu, abs=1e-4), text
