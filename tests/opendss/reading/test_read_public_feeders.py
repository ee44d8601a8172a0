import json
import os
from pathlib import Path

import pytest
from pytest import approx

from dss_ordgdp.opendss import read_feeder
from tests.opendss.plain_engine import drawn_kw, load_in_plain_engine

FACTS_FILE = Path(os.environ.get("DSS_ORDGDP_DATA", "")) / "feeders" / "facts.json"
FACTS = json.loads(FACTS_FILE.read_text(encoding="utf-8")) if FACTS_FILE.is_file() else {}


@pytest.mark.parametrize("master", FACTS)
def test_summary_matches_the_engines_own_figures(public_data, executor, master):
    summary, facts = read_feeder(public_data / "feeders" / master, executor).summary(), FACTS[master]
    assert (summary["buses"], summary["loads"], summary["loops"]) == (
        facts["buses"],
        facts["loads"],
        facts["loops"],
    )
    assert summary["load_kw"] == approx(facts["load_kw"], abs=0.05)
    assert summary["connected_load_kw"] == summary["load_kw"]
    assert summary["transformers"] + summary["regulators"] == facts["transformers"]
    assert (summary["vmin_pu"], summary["vmax_pu"]) == approx((facts["vmin"], facts["vmax"]), abs=2e-4)
    assert not summary["left_out"]


@pytest.mark.parametrize("master", ["Master.dss", "Master-unbal.dss"])
def test_8500_node_load_by_phase_matches_the_flows_at_the_head(public_data, executor, master, tmp_path):
    feeder = read_feeder(public_data / "feeders" / "ieee" / "8500-Node" / master, executor)
    flows_kw = drawn_kw(load_in_plain_engine(feeder.files, tmp_path), "line.hvmv_sub_connector")
    summary = feeder.summary()
    shares = [kw / summary["load_kw"] for kw in summary["load_kw_by_phase"].values()]
    assert shares == approx([kw / sum(flows_kw) for kw in flows_kw], abs=0.05)
    services = [e.phases for e in feeder.network.edges if e.secondary and e.kind == "transformer"]
    assert [services.count((phase,)) for phase in range(3)] == [426, 390, 361]
