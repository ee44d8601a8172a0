"""Whole plans of tiny models, in which the timeline must agree with the plan. One crew, 5 h a repair, 1 h to switch."""

import openpyxl
import pytest

import dss_ordgdp
from tests.commands import read
from tests.workbook.samples import put

HEAD = """New Circuit.tiny bus1=sub basekv=12.47 pu=1.02 mvasc3=3000 mvasc1=3000
New Linecode.wire nphases=3 r1=0.3 x1=0.6 r0=0.6 x0=1.6 c1=0 c0=0 units=mi normamps=500 emergamps=500
"""
TWO_FEEDERS = """New Line.hill bus1=sub bus2=h linecode=wire length=1 units=mi {rating}
New Line.vale bus1=sub bus2=v linecode=wire length=2 units=mi
New SwtControl.vale switchedobj=Line.vale switchedterm=2
New Line.link bus1=h bus2=v {link}
Open Line.link 1
"""
TIGHT = TWO_FEEDERS.format(rating="normamps=40 emergamps=40", link="switch=yes")  # 864 kW
THIN = TWO_FEEDERS.format(
    rating="", link="r1=1.8 x1=0.8 r0=2.2 x0=2.2 c1=0 c0=0 length=11 units=mi normamps=150"
)


def planned(folder, model, storms, loads=None, sheets=(), **flags):
    """Each storm's customer-hours, and evaluation.json."""
    (master := folder / "Master.dss").write_text(
        f"{HEAD}{model}Set VoltageBases=[12.47 0.416]\nCalcVoltageBases\n"
    )
    dss_ordgdp.init(master, study := folder / "study.xlsx", rules="field")
    book = openpyxl.load_workbook(study)
    for row, (name, lines) in enumerate(storms.items(), start=2):
        put(book, "Scenarios", row, Scenario=name, Damaged_lines=lines, Even_if_hardened="yes")
    for sheet, row, cells in (*(("Loads", *pair) for pair in (loads or {}).items()), *sheets):
        put(book, sheet, row, **cells)
    book.save(study)
    usual = {"scenarios": 0, "crews": 1, "other_share": 0, "skip_unfixable": True, "ac": "off", "jobs": 1}
    dss_ordgdp.plan(master, folder / "plan", study=study, **usual | flags)
    return {s["id"]: s["customer_hours"] for s in read(folder / "plan")["scenarios"]}, read(
        folder / "plan", "evaluation.json"
    )


def test_a_backfeed_that_fails_in_ac_earns_nothing(tmp_path):
    model = (
        THIN
        + "New Load.barn bus1=h kv=12.47 kw=50 numcust=5\nNew Load.city bus1=v kv=12.47 kw=1600 numcust=400\n"
    )
    (tmp_path / "off").mkdir()
    hours, unchecked = planned(tmp_path / "off", model, {"gale": "vale"})
    assert hours == {"gale": 400 * 1}
    assert unchecked["ac_backfeeds"] is None
    assert "had no AC check" in (tmp_path / "off" / "plan" / "report.html").read_text(encoding="utf-8")

    hours, checked = planned(tmp_path, model, {"gale": "vale"}, ac="enforce", ac_storms=5)
    assert hours == {"gale": 400 * 5}
    today = [found["no_upgrades"]["customer_hours"]["mean"] for found in (unchecked, checked)]
    assert today[0] < today[1]  # a tie that is there today is held to AC too
    assert checked["ac_backfeeds"]["limited"] >= 1


def test_a_backfeed_earns_what_the_remedies_leave_and_the_report_says_what_that_took(tmp_path):
    """The plan builds a long thin tie for the clinic. Without voltage, it would carry the works as well."""
    model = """New Line.hill bus1=sub bus2=h linecode=wire length=0.01 units=mi
New Line.vale bus1=sub bus2=v linecode=wire length=3 units=mi
New SwtControl.vale switchedobj=Line.vale switchedterm=2
New Linecode.thin nphases=3 r1=1.8 x1=0.8 r0=2.2 x0=2.2 c1=0 c0=0 units=mi normamps=150 emergamps=150
New Load.clinic bus1=v kv=12.47 kw=60 numcust=2
New Load.works bus1=v kv=12.47 kw=1600 numcust=400
"""
    loads = {"clinic": {"Critical": "yes", "Can_add_backup": "no"}, "works": {"Can_shed": "yes"}}
    tie = {"Name": "link", "From_bus": "h", "To_bus": "v", "Length": 11, "Line_code": "thin"}
    hours, evaluation = planned(
        tmp_path, model, {"gale": "vale"}, loads, [("New lines", 2, tie)], ac="enforce", ac_storms=5
    )
    assert hours == {"gale": 2 * 1 + 400 * 5}
    sample = evaluation["ac_backfeeds"]
    assert sample["limited"] == 1
    assert sample["benefit_removed_per_storm"] > 100
    said = f"takes ${sample['benefit_removed_per_storm']:,.0f} from the benefit of each storm"
    assert said in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")


def test_a_lender_sheds_its_own_load_for_critical_load(tmp_path):
    model = (
        TIGHT
        + "New Load.quarry bus1=h kv=12.47 kw=600 numcust=2\nNew Load.ward bus1=v kv=12.47 kw=500 numcust=70\n"
    )
    loads = {"quarry": {"Can_shed": "yes"}, "ward": {"Critical": "yes"}}
    assert planned(tmp_path, model, {"gale": "vale"}, loads)[0] == {"gale": 70 * 1 + 2 * 4}


def test_a_lender_runs_its_generator_to_make_room(tmp_path):
    model = (
        TIGHT
        + "New Load.homes bus1=h kv=12.47 kw=600 numcust=90\nNew Load.ward bus1=v kv=12.47 kw=500 numcust=70\n"
    )
    model += "New Generator.diesel bus1=h kv=12.47 kw=300 pf=1\n"
    firm = [("Existing generation", "generator.diesel", {"Firm": "yes"})]
    hours, evaluation = planned(tmp_path, model, {"gale": "vale"}, sheets=firm)
    assert hours == {"gale": 70 * 1}
    assert evaluation["critical_load_hours"] == {}
    assert evaluation["fuel"][0]["kwh"]["max"] > 0


@pytest.mark.parametrize(("rules", "expected"), [("field", (30 + 8) * 5), ("paper", 30 * 5)])
def test_a_bus_is_not_live_on_a_phase_that_has_lost_its_supply(tmp_path, rules, expected):
    model = """New Line.hill bus1=sub bus2=h linecode=wire length=1 units=mi
New Line.vale bus1=sub bus2=v linecode=wire length=1 units=mi
New Line.one phases=1 bus1=h.1 bus2=m.1 length=0.2 units=mi
New Line.two phases=1 bus1=v.3 bus2=m.3 length=0.2 units=mi
New Fuse.one monitoredobj=Line.one ratedcurrent=80
New Fuse.two monitoredobj=Line.two ratedcurrent=80
New Load.on_a phases=1 bus1=m.1 kv=7.2 kw=40 numcust=8
New Load.on_c phases=1 bus1=m.3 kv=7.2 kw=150 numcust=30
"""
    assert planned(tmp_path, model, {"gale": "vale"}, rules=rules)[0] == {"gale": expected}


def test_a_generator_does_not_send_the_crew_to_a_cheap_critical_load_first(tmp_path):
    model = """New Line.first bus1=sub bus2=a linecode=wire length=2 units=mi
New Line.second bus1=a bus2=b linecode=wire length=2 units=mi
New Line.third bus1=b bus2=c linecode=wire length=2 units=mi
New Recloser.second monitoredobj=Line.second phasetrip=500 groundtrip=500
New SwtControl.second switchedobj=Line.second switchedterm=2
New Fuse.third monitoredobj=Line.third ratedcurrent=80
New Load.city bus1=a kv=12.47 kw=1500 numcust=600
New Load.well bus1=c kv=12.47 kw=12 numcust=1
New Generator.diesel bus1=b kv=12.47 kw=30 pf=1
"""
    loads = {"well": {"Critical": "yes", "Outage_cost": 15}}
    firm = [("Existing generation", "generator.diesel", {"Firm": "yes"})]
    assert planned(tmp_path, model, {"gale": "first, second, third"}, loads, firm)[0] == {
        "gale": 600 * 5 + 10
    }


def test_a_plain_switch_at_a_feeders_head_is_its_breaker(tmp_path):
    model = """New Line.to_hill bus1=h0 bus2=sub switch=yes
New Line.hill bus1=h0 bus2=h linecode=wire length=1 units=mi
New Line.to_vale bus1=sub bus2=v0 switch=yes
New Line.vale bus1=v0 bus2=v linecode=wire length=1 units=mi
New Load.barn bus1=h kv=12.47 kw=40 numcust=7
New Load.city bus1=v kv=12.47 kw=1500 numcust=600
"""
    assert planned(tmp_path, model, {"one": "hill", "two": "vale"})[0] == {"one": 7 * 5, "two": 600 * 5}


@pytest.mark.parametrize("rules", ["field", "paper"])
def test_a_failed_transformer_trips_only_itself(tmp_path, rules):
    model = """New Line.hill bus1=sub bus2=h linecode=wire length=1 units=mi
New Transformer.can phases=1 windings=2 buses=[h.2 low.2] kvs=[7.2 0.24] kvas=[50 50] xhl=2
New Load.cabins phases=1 bus1=low.2 kv=0.24 kw=20 numcust=6
New Load.city bus1=h kv=12.47 kw=1500 numcust=600
"""
    assert planned(tmp_path, model, {"strike": "transformer.can"}, rules=rules)[0] == {"strike": 6 * 5}


@pytest.mark.parametrize(
    ("far_end", "expected"), [("Relay.{0}_far monitoredobj", 0), ("SwtControl.{0} switchedobj", 80)]
)
def test_either_of_two_lines_in_parallel_costs_the_same(tmp_path, far_end, expected):
    """With only a switch at the far end, the sound line feeds the fault until that is opened."""
    term = "monitoredterm" if "Relay" in far_end else "switchedterm"
    each = (
        "New Line.{0} bus1=sub bus2=t linecode=wire length=1 units=mi\nNew Relay.{0} monitoredobj=Line.{0}\n"
    )
    each += f"New {far_end}=Line.{{0}} {term}=2\n"
    model = each.format("left") + each.format("right") + "New Load.city bus1=t kv=12.47 kw=400 numcust=80\n"
    assert planned(tmp_path, model, {"one": "left", "two": "right"})[0] == {"one": expected, "two": expected}
