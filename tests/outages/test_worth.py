"""Money, breaks by the mile and the build order."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from dss_ordgdp.grid import Design, Device, Edge, Scenario, Section, Treatment
from dss_ordgdp.grid.customers import InterruptionCost
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.outages import appraise
from dss_ordgdp.outages.money import benefit_of
from dss_ordgdp.settings import Economics, Hazard
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.workers import InProcess
from tests.outages.studies import customers, random_case, study_of, subject_of, with_settings
from tests.small_problems import ABC, line, site


def worth_of(study, design, storms):
    return appraise(study, design, storms, "evaluate", 0, InProcess(), SILENT)


def test_money_and_fuel_match_a_case_worked_by_hand():
    """Two breaks of 10 h and one crew: 20 h dark, or 1 h with a generator that runs 19 h at 90 kW."""
    loads = [
        customers("a", 10, 30, customer_class="homes"),
        customers("b", 1, 60, critical=True, outage_cost_per_hour=1000.0),
    ]
    study = replace(
        study_of(
            [line("sa"), line("ab")], loads, sites=[site("a")], crews=1, repair_hours=10, storms_a_year=0.5
        ),
        interruption_costs=tuple(InterruptionCost("homes", *row) for row in ((1, 5), (8, 20), (16, 36))),
        economics=Economics(700, 0.02, 2, 0.1, 0.1, 3.0),
    )
    designs = Design(), Design(generator_kw={"gen_a": (30.0,) * 3})
    before, after = (subject_of(study, design).tally([{"sa": 2}], InProcess()) for design in designs)
    assert before.losses[0] == pytest.approx((10 * (36 + 4 * 2), 20_000, 1400, 0))
    assert after.losses[0] == pytest.approx((10 * 5, 1000, 1400, 19 * 90 * 0.1 * 3))
    assert before.extrapolated == pytest.approx([10 * 4 * 2])
    benefit, years = benefit_of(before.losses - after.losses, 80, 10_000, study), 1 / 1.1 + 1 / 1.21
    assert benefit.per_storm == pytest.approx(390 + 19_000 - 513)
    assert benefit.annual == pytest.approx(9438.5)
    assert benefit.present_cost == pytest.approx(10_000 + 200 * years)
    assert benefit.ratio == pytest.approx(9438.5 * years / (10_000 + 200 * years))
    assert benefit.break_even_storms_a_year == pytest.approx(0.5 / benefit.ratio)


def in_segments(count, rules):
    edges, sections = [], []
    for ends, miles, kind in (("sa", 8, "relay"), ("ab", 12, "switch"), ("ac", 6, "fuse")):
        buses = [ends[0], *(f"{ends}{at}" for at in range(1, count)), ends[1]]
        own = [
            Edge(
                f"{ends}-{at}",
                *pair,
                ABC,
                miles=miles / count,
                can_fail=True,
                devices=(Device("", kind),) * (not at),
            )
            for at, pair in enumerate(itertools.pairwise(buses))
        ]
        edges += own
        sections.append(Section(ends, {edge.name: 1000 / count for edge in own}))
    loads = [customers("a", 100), customers("b", 20, critical=True), customers("c", 50)]
    study = study_of(edges, loads, sites=[site("b")], rules=rules, hardened_ratio=0.3, repair_hours=8)
    design = Design(frozenset(sections[0].line_costs), generator_kw={"gen_b": (10.0,) * 3})
    return replace(study, options=replace(study.options, sections=tuple(sections))), design


@pytest.mark.parametrize("rules", ["paper", "field"])
def test_ten_segments_for_each_line_change_no_figure_beyond_its_sampling_error(rules):
    def samples(count):
        study, design = in_segments(count, rules)
        storms = StormModel(study).breaks(design, 1500, "evaluate", 0)
        tally = subject_of(study, design).tally(storms, InProcess())
        return np.column_stack([*tally[:4], tally.losses.sum(axis=1), tally.critical_hours, tally.kwh])

    whole, cut = samples(1), samples(10)
    error = np.sqrt((whole.var(axis=0) + cut.var(axis=0)) / len(whole))
    assert (abs(whole.mean(axis=0) - cut.mean(axis=0)) <= 3 * error).all()
    assert whole[:, 3].mean() == pytest.approx(-8 * math.log(0.97) - 18 * math.log(0.9), rel=0.05)


@pytest.mark.parametrize("hazard", [Hazard(), Hazard("wind", storm_spread=0.15)])
def test_breaks_are_on_just_the_lines_that_the_drawn_storms_take_out(hazard):
    study, design = in_segments(2, "paper")
    first, second, third = study.options.sections
    treatments = (Treatment("trees", second.line_costs, 0.5), Treatment("poles", second.line_costs, 0.1))
    options = replace(study.options, sections=(first, replace(second, treatments=treatments), third))
    model = StormModel(replace(study, options=options, hazard=hazard))
    design = Design(
        design.hardened | set(second.line_costs), treatments=dict.fromkeys(second.line_costs, "trees")
    )
    storms = model.draw(300)
    out = [storm.lines_out(design) for storm in storms]
    assert [set(breaks) for breaks in model.breaks(design, 300, "plan", 0)] == out
    assert [set(breaks) for breaks in model.breaks_in(storms, design)] == out
    assert list(model.breaks_in([Scenario("c1")], design)) == [{}]


def test_a_changed_hardened_ratio_gives_what_a_study_with_that_ratio_does():
    study, design = in_segments(1, "paper")
    cases = {case.case: case.per_storm for case in worth_of(study, design, 60).sensitivity}
    for word, ratio in (("halved", 0.15), ("doubled", 0.6)):
        direct = worth_of(with_settings(study, hardened_ratio=ratio), design, 60).benefit.per_storm
        assert cases[f"Hardened failure ratio {word}"] == pytest.approx(direct)


@pytest.mark.parametrize("seed", range(6))
def test_the_build_order_ends_at_the_plan_and_beats_ranking_by_benefit_alone(seed):
    study, design, hardened = random_case(
        seed, ("paper", "field")[seed % 2], ties=1, generators=1, critical=0.2
    )
    edges = tuple(replace(edge, miles=2.0, can_fail=True) for edge in study.network.edges)
    sections = tuple(Section(name, {name: 300.0 * (1 + (at + seed) % 4)}) for at, name in enumerate(hardened))
    study = replace(
        study,
        network=replace(study.network, edges=edges),
        options=replace(study.options, sections=sections),
        economics=Economics(repair_cost=10, fuel_price=0.1, yearly_budget=2000),
    )
    design = replace(design, hardened=frozenset(hardened))
    worth = worth_of(study, design, 40)
    upgrades = design.bundles(study.options)

    def loss(labels):
        built = Design().plus(*(upgrade.part for label in labels for upgrade in upgrades[label]))
        storms = StormModel(study).breaks(built, 40, "evaluate", 0)
        return subject_of(study, built).tally(storms, InProcess()).losses.sum() / 40

    def area(projects):
        built = list(itertools.accumulate(projects, initial=()))
        points = [(sum(u.cost for label in own for u in upgrades[label]), today - loss(own)) for own in built]
        return sum((x2 - x1) * (y1 + y2) / 2 for (x1, y1), (x2, y2) in itertools.pairwise(points))

    today, last = loss(()), worth.build_order[-1]
    assert sorted(label for project in worth.build_order for label in project.upgrades) == sorted(upgrades)
    assert (last.cost, last.customer_hours) == (design.cost(study.options), worth.plan.customer_hours["mean"])
    assert last.benefit_per_storm == pytest.approx(worth.benefit.per_storm)
    assert worth.build_order[0].benefit_per_storm == pytest.approx(
        today - loss(worth.build_order[0].upgrades)
    )
    assert all(2000 * (p.year - 1) < p.cost <= 2000 * p.year for p in worth.build_order)
    ours, alone = area([p.upgrades for p in worth.build_order]), {u: today - loss([u]) for u in upgrades}
    for merit in (alone.get, lambda label: alone[label] / sum(u.cost for u in upgrades[label])):
        naive = area([(label,) for label in sorted(upgrades, key=merit, reverse=True)])
        assert ours >= naive * (1 - 1e-9)


def test_a_generator_and_the_switch_that_it_needs_are_one_project():
    edges = [line("sa", miles=10.0, can_fail=True), line("ab")]
    loads = [customers("b", 1, 30, critical=True, outage_cost_per_hour=500.0)]
    study = study_of(edges, loads, sites=[site("b")], switches={"ab": 50.0}, rules="field")
    worth = worth_of(study, Design(switches=frozenset({"ab"}), generator_kw={"gen_b": (10.0,) * 3}), 50)
    assert [sorted(project.upgrades) for project in worth.build_order] == [["generator gen_b", "switch ab"]]
    (need,) = worth.plan.fuel
    saved_hours = worth.no_upgrades.customer_hours["mean"] - worth.plan.customer_hours["mean"]
    assert need.gallons["mean"] == pytest.approx(saved_hours * 30 * 0.076)
    hours, out = zip(*worth.no_upgrades.restoration_curve, strict=True)
    assert np.diff(hours) @ out[:-1] == pytest.approx(worth.no_upgrades.customer_hours["mean"])


def with_a_dear_drop(spans, drop_miles, hazard):
    """Spans of rural line, and a short drop to a plant that loses 400,000 an hour. The plan hardens them all."""
    buses = ["s", *"abcdefgh"[:spans]]
    edges = [line(one + other, miles=1.5, can_fail=True) for one, other in itertools.pairwise(buses)]
    edges.append(line("sp", miles=drop_miles, can_fail=True))
    loads = [customers(bus, 10, outage_cost_per_hour=20.0) for bus in buses[1:]]
    loads.append(customers("p", 1, critical=True, outage_cost_per_hour=400_000.0))
    study = study_of(edges, loads, {edge.name: 1000 * edge.miles for edge in edges}, rules="field", crews=9)
    return replace(study, hazard=hazard, economics=Economics(repair_cost=0)), Design(
        frozenset(study.network.edge)
    )


def test_a_loss_that_no_storm_drew_is_in_the_benefit_at_its_exact_rate():
    study, design = with_a_dear_drop(1, 0.002, Hazard())
    assert not any("sp" in storm for storm in StormModel(study).breaks(Design(), 300, "evaluate", 0))
    worth = worth_of(study, design, 300)
    exact = 5 * (400_000 * (1 - 0.9**0.002) + 20 * (1 - 0.9**1.5))
    low, high = worth.benefit.per_storm_interval
    assert low < exact < high < low + 0.05 * exact
    assert any("rare and dear" in text and "sp" in text for text in worth.assumptions)
    if_weaker = {case.case: case.per_storm for case in worth.sensitivity}["Hardened failure ratio 0.1, not 0"]
    assert if_weaker == pytest.approx(0.9 * exact, rel=0.03)


def test_the_rate_of_rare_breaks_is_their_mean_over_storms_of_all_strengths():
    study, _ = with_a_dear_drop(1, 0.5, Hazard("wind", storm_spread=0.2))
    model = StormModel(study)
    drawn = np.array([storm.get("sp", 0) for storm in model.breaks(Design(), 20_000, "evaluate", 0)])
    assert abs(model.mean_breaks(["sp"], Design())[0] - drawn.mean()) < 3 * drawn.std() / math.sqrt(
        len(drawn)
    )


def test_a_cheap_guard_against_a_rare_loss_is_built_first():
    study, design = with_a_dear_drop(8, 0.01, Hazard())
    assert not any("sp" in storm for storm in StormModel(study).breaks(Design(), 100, "evaluate", 0))
    first = worth_of(study, design, 100).build_order[0]
    assert first.upgrades == ("harden sp",)
    assert first.benefit_per_storm == pytest.approx(5 * 400_000 * (1 - 0.9**0.01), rel=0.01)
