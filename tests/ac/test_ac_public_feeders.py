"""The published feeders as they are, each with islands."""

import pytest

from dss_ordgdp.grid import Scenario
from tests.ac.ac_studies import plan_file, site, tie, write_plan
from tests.ac.plain_verdicts import assert_same_verdicts

IEEE_123_TIES = [
    tie("north", 0.1, ends=("151", "300"), line_code="1"),
    tie("south", 0.1, (0,), ("54", "94"), ""),
]


@pytest.mark.parametrize(
    ("master", "critical", "buses", "storms", "ties"),
    [
        ("13Bus/IEEE13Nodeckt.dss", ["671"], ["675"], [["650632"], ["632670", "632645"]], []),
        ("34Bus/ieee34Mod1.dss", ["s844", "s890"], ["858"], [["l5"], ["l14", "l30"]], []),
        ("37Bus/ieee37.dss", ["s728", "s738a"], ["709", "704"], [["l35"], ["l4", "l3"]], []),
        (
            "123Bus/IEEE123Master.dss",
            ["s48", "s76a"],
            ["97"],
            [["l115"], ["l55", "l51"], ["l36"]],
            IEEE_123_TIES,
        ),
    ],
)
def test_islands_are_made_to_pass(public_data, executor, tmp_path, master, critical, buses, storms, ties):
    planned = plan_file(
        public_data / "feeders" / "ieee" / master,
        executor,
        storms=[Scenario(str(number), tuple(lines)) for number, lines in enumerate(storms)],
        sites=[site(f"at {bus}", bus) for bus in buses],
        ties=ties,
        critical=critical,
    )
    before, after = planned.check(), planned.enforce()
    assert not before.validation.passed and after.validation.passed
    for name, checked in (("check", before), ("enforce", after)):
        assert_same_verdicts(
            planned.study, checked, write_plan(checked, tmp_path / name), line_to_line="37" in master
        )
