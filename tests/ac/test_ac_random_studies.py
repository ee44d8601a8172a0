"""Weak ties and small generators at random places of the 34-bus feeder, where hardening can always cure."""

import random

import pytest

from dss_ordgdp.grid import Scenario
from dss_ordgdp.opendss import read_feeder
from dss_ordgdp.support.bundled_files import bundled
from tests.ac.ac_studies import plan_file, site, tie, write_plan
from tests.ac.plain_verdicts import assert_same_verdicts

MASTER = bundled("feeders", "ieee34", "Master.dss")


@pytest.mark.parametrize("seed", range(4))
def test_enforce_finds_a_cure_no_dearer_than_hardening_everything(tmp_path, executor, seed):
    network, chance = read_feeder(MASTER, executor).network, random.Random(seed)
    lines = {edge.name: 20_000 * edge.miles for edge in network.edges if edge.can_fail}
    trunk = [
        edge for edge in network.edges if edge.miles > 1 and len(edge.phases) == 3 and edge.name != "l32"
    ]
    far_buses = ["830", "832", "834", "844", "860", "836"]
    storms = [Scenario(str(k), tuple(edge.name for edge in chance.sample(trunk, 2))) for k in range(3)]
    planned = plan_file(
        MASTER,
        executor,
        storms=storms,
        harden=lines,
        sites=[site(bus, bus, max_kw=100) for bus in chance.sample(far_buses, 2)],
        ties=[tie(miles=chance.uniform(40, 70), ends=("800", chance.choice(far_buses)), line_code="")],
        critical=chance.sample(sorted(network.load), 8),
        other_share=0.8,
    )
    checked = planned.enforce()
    assert checked.validation.passed and checked.enforcement.paper_passes < len(storms)
    damaged = {line for storm in storms for line in storm.damaged}
    assert (
        planned.solution.lower_bound <= checked.solution.cost <= 1.01 * sum(lines[line] for line in damaged)
    )
    assert_same_verdicts(planned.study, checked, write_plan(checked, tmp_path))
