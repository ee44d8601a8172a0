"""Fresh storms, confidence and budget, on a feeder whose every storm can be listed."""

import itertools
import math
from dataclasses import replace

import pytest
from scipy.stats import binomtest

from dss_ordgdp.errors import NoDesignError
from dss_ordgdp.grid import Design, Study
from dss_ordgdp.pipeline.fresh_storms import Sample, evaluate_design, wilson_interval
from dss_ordgdp.pipeline.inputs import Inputs
from dss_ordgdp.pipeline.planning import make_plan
from dss_ordgdp.settings import Settings
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.workers import InProcess
from tests.small_problems import line, load, problem

MILES = {"sa": 3.0, "ab": 1.0, "bc": 0.2, "cd": 0.1, "ae": 2.0}
COSTS = {"sa": 30, "ab": 25, "bc": 20, "cd": 20, "ae": 8}
PATH = ("sa", "ab", "bc", "cd")  # to the critical load; e holds under half of the other load
CASE = problem(
    [line(name, miles=miles, can_fail=True) for name, miles in MILES.items()],
    [load("d"), load("a", (20, 20, 20), critical=False), load("e", critical=False)],
    harden=COSTS,
)


def study(**settings):
    return Study(CASE.network, CASE.options, Settings(**{"ac": "off"} | settings))


def planned(**settings):
    return make_plan(Inputs(study(**settings), None, {}), "highs", InProcess(), SILENT, Checkpoint()).plan


def true_share(hardened):
    """Sums the chances of all 32 storms in which the path to the critical load stands."""
    share = 0.0
    for standing in itertools.product([True, False], repeat=len(MILES)):
        stands = dict(zip(MILES, standing, strict=True))
        if all(stands[name] or name in hardened for name in PATH):
            share += math.prod(
                0.9**miles if stands[name] else 1 - 0.9**miles for name, miles in MILES.items()
            )
    return share


@pytest.mark.parametrize(("met", "trials"), [(0, 10), (10, 10), (81, 263), (1990, 2000)])
def test_the_interval_is_wilsons(met, trials):
    assert wilson_interval(met, trials) == pytest.approx(
        tuple(binomtest(met, trials).proportion_ci(method="wilson"))
    )


def test_the_interval_holds_the_true_share_95_times_in_100():
    design, hits, runs = Design(frozenset({"sa"})), 0, 300
    for seed in range(runs):
        low, high = evaluate_design(
            study(), design, Sample(seed, 80), "highs", InProcess(), SILENT
        ).plan.interval
        hits += low <= true_share({"sa"}) <= high
    assert 0.92 <= hits / runs <= 0.98


def test_an_evaluation_compares_three_designs_on_the_same_storms():
    own = replace(study(), own_design=Design(frozenset({"ab"})))
    found = evaluate_design(own, Design(frozenset({"sa"})), Sample(0, 4000), "highs", InProcess(), SILENT)
    for reliability, hardened in (
        (found.plan, {"sa"}),
        (found.no_upgrades, set()),
        (found.own_design, {"ab"}),
    ):
        assert reliability.met_share == pytest.approx(true_share(hardened), abs=0.025)
        assert reliability.critical_load_on["at_d"] == pytest.approx(reliability.met_share)
        assert reliability.critical_served["mean"] == pytest.approx(reliability.met_share)
    assert found.own_design.cost == COSTS["ab"]


def test_a_plan_fitted_to_few_storms_carries_a_warning():
    plan = planned(scenarios=1)
    assert true_share(plan.solution.design.hardened) < 0.9
    assert "but only" in plan.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_confidence_is_reached_on_storms_that_were_not_planned_for(seed):
    plan = planned(scenarios=1, confidence=0.95, seed=seed)
    assert true_share(plan.solution.design.hardened) >= 0.95
    assert plan.evaluation.plan.interval[0] >= 0.95
    assert "ae" not in plan.solution.design.hardened
    assert not plan.warnings


def test_unfixable_storms_put_a_confidence_out_of_reach():
    with pytest.raises(NoDesignError, match=r"out of reach: [12]\d\.\d% .* Ask for 0\.7\d or less"):
        planned(scenarios=5, confidence=0.95, hardened_ratio=0.5, skip_unfixable=True)


@pytest.mark.parametrize("budget", [0, 29, 30, 60, 1000])
def test_a_budget_meets_the_most_storms_at_least_cost(budget):
    plan = planned(scenarios=60, budget=budget)
    baskets = [set(basket) for size in range(6) for basket in itertools.combinations(COSTS, size)]
    results = [
        (
            sum(set(s.damaged) & set(PATH) <= basket for s in plan.scenarios),
            -sum(COSTS[name] for name in basket),
        )
        for basket in baskets
    ]
    met = sum(not operation.excused for operation in plan.solution.operations)
    assert (met, -plan.solution.cost) == max(result for result in results if -result[1] <= budget)
