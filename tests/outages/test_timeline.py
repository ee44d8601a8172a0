"""The timeline against published figures, brute force and arithmetic."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from dss_ordgdp.grid import Backup, Design, Device, NewLine, Scenario, UnitSet
from dss_ordgdp.outages import repair_order
from dss_ordgdp.pipeline.inputs import read_inputs
from dss_ordgdp.support.progress import SILENT
from tests.outages.studies import (
    best_of_all_orders,
    customers,
    hours_out,
    random_case,
    study_of,
    subject_of,
    waiting,
    with_settings,
)
from tests.small_problems import line, site

SWITCH, FUSE = (Device("", "switch"),), (Device("", "fuse"),)


def test_rbts_bus_2_has_its_published_indices(public_data, executor):
    """Allan, Billinton, Sjarief, Goel and So, IEEE Trans. Power Systems 6(2), 1991."""
    study = read_inputs(public_data / "rbts" / "bus2.dss", None, None, executor, SILENT).study
    with (public_data / "rbts" / "bus2_failure_rates.csv").open() as file:
        rates = {row["element"]: float(row["failures_a_year"]) for row in csv.DictReader(file)}
    study = replace(study, own_scenarios=(Scenario("all", tuple(rates)),))
    timeline = subject_of(with_settings(study, rules="field", repair_hours=99)).timeline
    hours = np.array([timeline.outage({element: 1}).load_hours for element in rates])
    model, yearly = timeline.model, np.array(list(rates.values()))
    share = model.customers / model.customers.sum()
    indices = [yearly @ (hours > 0) @ share, yearly @ hours @ share, yearly @ hours @ model.total_kw / 1000]
    assert indices == pytest.approx([0.248, 0.766, 8.844], rel=0.005)


@pytest.mark.parametrize("rules", ["paper", "field"])
def test_one_crew_on_a_radial_feeder_takes_the_best_of_all_orders(rules):
    for seed in range(60):
        study, design, broken = random_case(seed, rules, critical=0.25 * (seed % 2))
        ours = waiting(study, hours_out(study, broken)[0])
        assert ours == pytest.approx(best_of_all_orders(study, design, broken)), seed


@pytest.mark.parametrize("rules", ["paper", "field"])
@pytest.mark.parametrize(
    "extras",
    [{"ties": 2}, {"generators": 1}, {"crews": 2}, {"crews": 3}, {"crews": 2, "ties": 1, "generators": 1}],
)
def test_ties_generators_and_crews_stay_near_the_best_order(rules, extras):
    excess = []
    for seed in range(40):
        study, design, broken = random_case(seed, rules, **extras)
        ours = waiting(study, hours_out(study, broken, design)[0])[1]
        excess.append(ours / best_of_all_orders(study, design, broken)[1] - 1)
    assert min(excess) > -1e-9
    assert np.mean(excess) < 0.05


def test_the_one_order_that_a_huge_storm_gets_stays_near_the_best(monkeypatch):
    monkeypatch.setattr(repair_order, "_MOST_JOBS_FOR_RIVAL_ORDERS", 0)
    cases = [random_case(seed, "field", ties=2, crews=2) for seed in range(20)]
    ours = sum(waiting(study, hours_out(study, broken, design)[0])[1] for study, design, broken in cases)
    assert 1 <= ours / sum(best_of_all_orders(*case)[1] for case in cases) < 1.1


def test_a_feeder_on_which_nothing_can_fail_has_no_outage():
    study = replace(study_of([line("sa")], [customers("a", 10)]), own_scenarios=())
    assert hours_out(study, {})[0] == {"at_a": 0}


def test_a_fuse_spares_the_trunk_and_a_switch_only_shortens_its_outage():
    loads = [customers("a", 10), customers("b", 10)]
    for devices, trunk_hours in ((FUSE, 0), (SWITCH, 1), ((), 5)):
        study = study_of([line("sa"), line("ab", devices=devices)], loads, rules="field")
        assert hours_out(study, ["ab"])[0] == {"at_a": trunk_hours, "at_b": 5}
    assert hours_out(with_settings(study, rules="paper"), ["ab"])[0] == {"at_a": 1, "at_b": 5}
    assert hours_out(with_settings(study, switching_hours=9), ["ab"])[0] == {"at_a": 5, "at_b": 5}


def test_a_generator_carries_critical_load_first_and_no_more_than_its_size():
    edges = [line("sa"), line("ab", devices=SWITCH), line("bc", devices=SWITCH), line("bd", devices=SWITCH)]
    loads = [customers("b", 10, 30), customers("c", 1, 60, critical=True), customers("d", 50, 60)]
    design = Design(generator_kw={"gen_b": (40.0,) * 3})
    for rules in ("paper", "field"):
        study = study_of(edges, loads, sites=[site("b")], rules=rules)
        hours, outage = hours_out(study, ["sa"], design)
        assert outage.hours_to_restore == 5
        if rules == "paper":  # b alone is shed, which makes room for d's 50 customers
            assert (hours, outage.kwh) == ({"at_b": 5, "at_c": 1, "at_d": 1}, [120 * 4])
        else:
            assert (hours, outage.kwh) == ({"at_b": 1, "at_c": 1, "at_d": 5}, [90 * 4])
    assert hours_out(study, ["ab"], design)[1].kwh == [0]  # its own zone is dead


def test_two_generators_share_a_load_that_neither_can_carry_unless_a_line_is_too_thin():
    design = Design(generator_kw={"gen_a": (20.0,) * 3, "gen_b": (20.0,) * 3})
    for rating_kw, expected in ((15, 1), (9, 5)):
        edges = [line("sa"), line("ab", rating_kw=rating_kw)]
        study = study_of(edges, [customers("a", 1, 90)], sites=[site("a"), site("b")])
        assert hours_out(study, ["sa"], design)[0] == {"at_a": expected}


@pytest.mark.parametrize(
    ("trunk_kw", "tie_kw", "picked_up"), [(30, 99, 2), (29, 99, 1), (19, 99, 0), (30, 9, 0)]
)
def test_ties_share_what_the_lending_feeder_has_to_spare(trunk_kw, tie_kw, picked_up):
    edges = [line("sa", rating_kw=trunk_kw), line("sb"), line("sc")]
    edges += [line(ends, normally_open=True, rating_kw=tie_kw) for ends in ("ab", "ac")]
    study = study_of(edges, [customers(bus, 30) for bus in "abc"], crews=2)
    hours = hours_out(study, ["sb", "sc"])[0]
    assert sorted(hours.values()) == [0, *[1] * picked_up, *[5] * (2 - picked_up)]


def test_a_tie_of_one_phase_serves_only_that_phase_and_a_downed_one_nothing():
    tie = NewLine(line("ab", phases=(0,), normally_open=True), 1.0)
    loads = [customers("b", 3), replace(customers("c", 3), kw=(3.0, 0.0, 0.0))]
    study = study_of([line("sa"), line("sb"), line("bc")], loads, new=[tie], switches={"ab": 1.0}, crews=2)
    design = Design(new_lines=frozenset({"ab"}))
    assert hours_out(study, ["sb"], design)[0] == {"at_b": 5, "at_c": 1}
    assert hours_out(study, ["sb", "ab"], design)[0] == {"at_b": 5, "at_c": 5}
    assert hours_out(study, ["ab"], design)[0] == {"at_b": 0, "at_c": 0}


def test_a_backup_keeps_its_load_on_and_burns_fuel_until_the_feeder_is_back():
    study = study_of([line("sa")], [customers("a", 1, 60, critical=True)], rules="field", crews=1)
    study = replace(study, options=replace(study.options, backups=(Backup("at_a", 1.0, UnitSet(100, 1.0)),)))
    hours, outage = hours_out(study, {"sa": 2}, Design(backups=frozenset({"at_a"})))
    assert (hours, outage.kwh, outage.hours_to_restore) == ({"at_a": 0}, [600], 0)
