import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Edge, NewLine, Options
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.settings import Fragility, Hazard
from tests.hazards.studies import chain, with_edges

STORMS = 20_000
WIND = Fragility(120.0, 0.25, 140.0, 0.2, 70.0, 200.0)
ICE = Fragility(1.8, 0.4, 2.2, 0.4, 0.7, 120.0)


def assert_share(hits, chance):
    assert stats.binomtest(sum(hits), len(hits), chance).pvalue > 1e-4, (np.mean(hits), chance)


def mile_survival(kind, strength, hardened):
    if kind == "per_mile":
        return (1 - (0.2 * 0.3 if hardened else 0.2)) ** strength
    pole = WIND if kind == "wind" else ICE
    median, spread = (pole.hardened_median, pole.hardened_spread) if hardened else (pole.median, pole.spread)
    return stats.lognorm.sf(pole.intensity * strength, spread, scale=median) ** (5280 / pole.span_ft)


def chance_of_failure(kind, exposed_miles, storm_spread, hardened):
    def weighted(z):
        survival = mile_survival(kind, math.exp(storm_spread * z), hardened) ** exposed_miles
        return (1 - survival) * stats.norm.pdf(z)

    return integrate.quad(weighted, -7, 7, epsabs=1e-6)[0]


@pytest.mark.parametrize("segments", [1, 10])
@pytest.mark.parametrize(("exposure", "storm_spread"), [(1.0, 0.0), (2.5, 0.3)])
@pytest.mark.parametrize("kind", ["per_mile", "wind", "ice"])
def test_a_line_fails_as_its_formula_says_whole_or_in_segments(kind, exposure, storm_spread, segments):
    hazard = Hazard(kind, WIND, ICE, storm_spread)
    study = chain([0.8 / segments] * segments, hazard, exposure, damage_rate=0.2, hardened_ratio=0.3)
    storms = StormModel(study).draw(STORMS)
    ordinary, hardened = (chance_of_failure(kind, 0.8 * exposure, storm_spread, h) for h in (False, True))
    assert_share([bool(storm.damaged) for storm in storms], ordinary)
    assert_share([bool(storm.damaged_if_hardened) for storm in storms], hardened)


def test_damage_counts_are_binomial_when_storms_are_alike():
    storms = StormModel(chain([1.0] * 50, damage_rate=0.3)).draw(STORMS)
    fails = np.array([[f"l{k}" in storm.damaged for k in range(50)] for storm in storms])
    assert fails.sum(axis=1).var() == pytest.approx(50 * 0.3 * 0.7, rel=0.05)
    assert np.abs(np.corrcoef(fails.T) - np.eye(50)).max() < 5 / math.sqrt(STORMS)


def test_storm_spread_makes_failures_come_together():
    storms = StormModel(chain([1.0, 1.0], Hazard(storm_spread=1.0), damage_rate=0.2)).draw(STORMS)
    one, either = (chance_of_failure("per_mile", miles, 1.0, False) for miles in (1, 2))
    assert 2 * one - either > 1.4 * one**2
    assert_share([len(storm.damaged) == 2 for storm in storms], 2 * one - either)


def test_streams_and_seeds_are_independent():
    model = StormModel(chain([1.0], damage_rate=0.5, seed=3))
    plan = model.draw(STORMS)
    assert plan == model.draw(STORMS, seed=3)
    for other in (model.draw(STORMS, "fresh"), model.draw(STORMS, seed=4), model.draw(STORMS, first=1)):
        assert_share([a.damaged == b.damaged for a, b in zip(plan, other, strict=True)], 0.5)


def test_a_storm_does_not_depend_on_how_many_are_drawn():
    model = StormModel(chain([0.3] * 3000, Hazard(storm_spread=0.4), hardened_ratio=0.2))
    assert model.draw(100)[40:75] == model.draw(35, first=40)
    assert [storm.id for storm in model.draw(2, first=9, prefix="x")] == ["x10", "x11"]
    assert model.draw(0) == ()


def test_the_storms_of_a_seed_never_change():
    study = chain([1.0] * 8, Hazard(storm_spread=0.5), damage_rate=0.3, hardened_ratio=0.5, seed=7)
    drawn = [(storm.damaged, storm.damaged_if_hardened) for storm in StormModel(study).draw(3)]
    assert drawn == [
        (("l0", "l1", "l3", "l6"), ("l1", "l3")),
        (("l1", "l4"), ("l4",)),
        (("l4", "l7"), ("l4", "l7")),
    ]


def test_order_and_candidates_leave_other_lines_alone():
    study = chain([1.0] * 20, Hazard(storm_spread=0.3))
    tie = NewLine(Edge("a_tie", "b0", "b9", (0,), miles=2.0, can_fail=True), 1.0)
    changed = replace(with_edges(study, reversed(study.network.edges)), options=Options(new_lines=(tie,)))
    before, after = StormModel(study).draw(200), StormModel(changed).draw(200)
    assert any("a_tie" in storm.damaged for storm in after)
    assert [set(s.damaged) for s in before] == [set(s.damaged) - {"a_tie"} for s in after]


def test_higher_rates_only_add_damage():
    mild = StormModel(chain([1.0] * 20, damage_rate=0.1, hardened_ratio=0.1)).draw(300)
    harsh = StormModel(chain([1.0] * 20, damage_rate=0.3, hardened_ratio=0.4)).draw(300)
    assert mild != harsh
    for low, high in zip(mild, harsh, strict=True):
        assert set(low.damaged_if_hardened) <= set(low.damaged) <= set(high.damaged)
        assert set(low.damaged_if_hardened) <= set(high.damaged_if_hardened) <= set(high.damaged)


def test_hardening_never_weakens_a_line_where_the_curves_cross():
    hazard = Hazard("wind", Fragility(130.0, 0.2, 140.0, 0.6, 75.0))
    storms = StormModel(chain([1.0] * 5, hazard)).draw(200)
    assert any(storm.damaged for storm in storms)
    assert all(storm.damaged == storm.damaged_if_hardened for storm in storms)


@pytest.mark.filterwarnings("error")
def test_a_damage_rate_of_one_takes_every_line_that_can_fail_and_has_a_length():
    study = chain([1.0, 1e-6, 0.0, 1.0], damage_rate=1.0, hardened_ratio=0.1)
    *overhead, cable = study.network.edges
    storms = StormModel(with_edges(study, [*overhead, replace(cable, can_fail=False)])).draw(STORMS)
    assert {storm.damaged for storm in storms} == {("l0", "l1")}
    assert_share(["l0" in storm.damaged_if_hardened for storm in storms], 0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "study",
    [chain([]), chain([1.0], damage_rate=0.0), chain([1.0], Hazard("ice", ice=replace(ICE, intensity=0.0)))],
)
def test_nothing_to_damage(study):
    model = StormModel(study)
    assert [storm.damaged for storm in model.draw(50)] == [()] * 50
    assert "takes out 0.0 on average" in model.describe()[-1]


@pytest.mark.parametrize("kind", ["wind", "ice"])
def test_default_poles_give_believable_damage_and_are_called_illustrative(kind):
    model = StormModel(chain([1.0], Hazard(kind)))
    assert 0.05 < np.mean([len(storm.damaged) for storm in model.draw(5000)]) < 0.15
    assert "illustrative" in " ".join(model.describe())
    assert "illustrative" not in " ".join(StormModel(chain([1.0], Hazard(kind, WIND, ICE))).describe())


def test_the_description_gives_the_figures():
    study = chain([1.0] * 10, Hazard(storm_spread=0.5), exposure=2.0, hardened_ratio=0.1)
    text = " ".join(StormModel(study).describe())
    for figure in ("chance of 10%", "chance of 1%", "2.28 times", "from 2 to 2", "takes out 1.9 on average"):
        assert figure in text


def test_a_study_with_no_storm_model_is_refused():
    with pytest.raises(InputError, match="no storm model"):
        StormModel(replace(chain([1.0]), hazard=None))
