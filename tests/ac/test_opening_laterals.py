"""Under the field rules an operator sheds load by opening a device, and nothing need be bought for that."""

import openpyxl
import pytest

import dss_ordgdp
from dss_ordgdp.ac import context
from tests.ac.ac_studies import HEAD, TAIL
from tests.ac.plain_switching import switching_faults
from tests.commands import read
from tests.workbook.samples import put

# Each 800 kW over the tie takes about 0.027 pu, and 0.083 pu can be lost: the hospital and two laterals fit.
MODEL = """
New Line.other bus1=sub bus2=city linecode=wire length=0.1 units=mi
New Line.tie bus1=city bus2=town linecode=wire length=8 units=mi
Open Line.tie 2
New SwtControl.feed switchedobj=Line.feed switchedterm=2
New Load.hospital bus1=town kv=12.47 kw=300 pf=0.9
""" + "".join(
    f"New Line.lateral{k} bus1=town bus2=homes{k} linecode=wire length=0.1 units=mi\n"
    f"New Fuse.lateral{k} monitoredobj=Line.lateral{k} ratedcurrent=200\n"
    f"New Load.homes{k} bus1=homes{k} kv=12.47 kw=800 pf=0.9 vminpu=0.7\n"
    for k in range(4)
)


def planned(folder, other_share):
    master, study = folder / "Master.dss", folder / "study.xlsx"
    master.write_text(HEAD + MODEL + TAIL)
    dss_ordgdp.init(master, study, critical=["hospital"], rules="field", section_miles=0)
    book = openpyxl.load_workbook(study)
    put(book, "Scenarios", 2, Scenario="ice", Damaged_lines="feed")
    book.save(study)
    settings = {"scenarios": 0, "ac_storms": 0, "other_share": other_share, "jobs": 1}
    return dss_ordgdp.plan(master, folder / "plan", study=study, **settings)


@pytest.mark.parametrize("kept_from", [0, context.KEPT_FROM_NODES])
def test_two_fuses_are_opened_in_one_round(tmp_path, monkeypatch, kept_from):
    monkeypatch.setattr(context, "KEPT_FROM_NODES", kept_from)
    result = planned(tmp_path, 0.4)
    storm = (tmp_path / "plan/feeder/scenarios/ice.dss").read_text()
    assert result.cost == 0 and result.validation.passed
    assert storm.count("Open fuse") == 2 and "Disable load" not in storm
    (case,) = read(tmp_path / "plan", "validation.json")["scenarios"]
    assert case["served_kw"] == pytest.approx(300 + 2 * 800, rel=0.02)
    assert switching_faults(tmp_path / "plan") == []


def test_none_is_opened_that_the_share_needs(tmp_path):
    result = planned(tmp_path, 0.7)
    assert result.lower_bound == 0 and result.hardened == ("feed",) and result.validation.passed
    assert switching_faults(tmp_path / "plan") == []
