import pytest

import dss_ordgdp
from dss_ordgdp.cli.messages import inspection_lines
from dss_ordgdp.grid import Device
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.pipeline.inputs import read_inputs
from dss_ordgdp.support.progress import SILENT
from tests.opendss.plain_engine import load_in_plain_engine

MODEL = """New Circuit.devices bus1=sub basekv=12.47
New Line.head bus1=sub bus2=a length=1 units=mi
New Line.back bus1=B.1.2.3 bus2=a length=1 units=mi
New Line.tap bus1=a.2 bus2=c.2 phases=1 length=1 units=mi
New Line.far bus1=b bus2=d length=1 units=mi
New Line.plain bus1=d bus2=e switch=yes
New Line.tie bus1=e bus2=a length=1 units=mi
New Line.off bus1=e bus2=b length=1 units=mi enabled=no
New Transformer.t windings=3 buses=[d low aux] kvs=[12.47 4.16 2.4] kvas=[500 500 500]
New Load.x bus1=low kv=4.16 kw=50
New Load.y bus1=aux kv=2.4 kw=50
New Recloser.R1 MonitoredObj=Line.back MonitoredTerm=2 PhaseTrip=400 GroundTrip=400
New SwtControl.s1 SwitchedObj=Line.back
New Fuse.f1 MonitoredObj=Line.tap RatedCurrent=65
New Fuse.spare MonitoredObj=Line.far RatedCurrent=65 enabled=no
New Relay.y1 MonitoredObj=Line.head SwitchedObj=Line.far SwitchedTerm=2 PhaseTrip=900 GroundTrip=900
New Fuse.f3 MonitoredObj=Transformer.t MonitoredTerm=3 RatedCurrent=200
Open Line.tie 2
Set VoltageBases=[12.47 4.16 2.4]
CalcVoltageBases
"""


@pytest.fixture(scope="module")
def master(tmp_path_factory):
    path = tmp_path_factory.mktemp("devices") / "Master.dss"
    path.write_text(MODEL)
    return path


@pytest.fixture(scope="module")
def feeder(master, executor):
    return read_feeder(master, executor)


def test_each_control_is_a_device_at_the_end_that_it_switches(feeder):
    assert {edge.name: set(edge.devices) for edge in feeder.network.edges if edge.devices} == {
        "back": {Device("recloser.r1", "recloser", 2), Device("swtcontrol.s1", "switch", 1)},
        "tap": {Device("fuse.f1", "fuse", 1)},
        "far": {Device("relay.y1", "relay", 2), Device("fuse.spare", "fuse", 1)},
        "tie": {Device("", "switch", 2)},
        "transformer.t#3": {Device("fuse.f3", "fuse", 2)},
    }
    assert {e.name for e in feeder.network.edges if e.has_switch} == {"back", "far", "plain", "tie", "off"}


def test_a_disabled_fuse_is_named(feeder):
    assert sum("count as devices" in text and "(fuse.spare)" in text for text in feeder.warnings) == 1


def test_the_plain_engine_trips_a_recloser_at_that_end(feeder, tmp_path):
    engine = load_in_plain_engine(feeder.files, tmp_path, "Edit Recloser.r1 State=open")
    engine.Circuit.SetActiveElement("line.back")
    (recloser,) = (device for device in feeder.network.edge["back"].devices if device.kind == "recloser")
    assert [end for end in (1, 2) if engine.CktElement.IsOpen(end, 0)] == [recloser.terminal]


def test_inspect_counts_them_and_names_the_assumed_breaker(feeder):
    summary = feeder.summary()
    assert summary["devices"] == {"switch": 4, "fuse": 3, "recloser": 1, "relay": 1}
    text = "\n".join(inspection_lines(summary))
    assert "4 switches, 3 fuses, 1 recloser, 1 relay" in text
    assert "breaker there (head at bus sub)" in text


def test_the_flag_reaches_the_options_and_the_breaker_the_report(master, executor):
    study = read_inputs(master, None, None, executor, SILENT, {"rules": "field"}).study
    assert study.options.switch_costs.keys() == {"head", "tap", "tie", "off"}
    assert sum("breaker there (head at bus sub)" in text for text in study.assumptions) == 1


def test_init_refuses_unknown_rules(master, tmp_path):
    with pytest.raises(dss_ordgdp.InputError, match="--rules"):
        dss_ordgdp.init(master, tmp_path / "study.xlsx", rules="feild")
