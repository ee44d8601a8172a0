"""A solver driven through Pyomo answers as HiGHS does. These tests use the real GLPK."""

import itertools
import math
import random
import shutil

import pyomo.environ as pyo
import pytest

from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.formulation.solver import Limits, Meter, open_solver
from tests.small_problems import line, load, problem, site

pytestmark = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")


def cover(seed):
    """Buy at least half of the weight. Returns the model, and its optimum by trying every choice."""
    rng = random.Random(seed)
    weights = [rng.randint(20, 60) for _ in range(10)]
    costs = [weight + rng.randint(0, 9) for weight in weights]
    model = pyo.ConcreteModel()
    model.buy = pyo.Var(range(10), domain=pyo.Binary)
    model.enough = pyo.Constraint(
        expr=sum(w * model.buy[i] for i, w in enumerate(weights)) >= sum(weights) / 2
    )
    model.cost = pyo.Objective(expr=7 + sum(cost * model.buy[i] for i, cost in enumerate(costs)))
    least = min(
        sum(itertools.compress(costs, bought))
        for bought in itertools.product((0, 1), repeat=10)
        if sum(itertools.compress(weights, bought)) >= sum(weights) / 2
    )
    return model, 7 + least


@pytest.mark.parametrize("seed", range(5))
def test_a_stop_at_the_gap_is_optimal_with_a_true_bound(seed):
    model, least = cover(seed)
    result = open_solver(model, "glpk").solve(Limits(gap=0.2))
    assert result.status == "optimal"
    assert 0.8 * model.cost() <= result.bound <= least <= model.cost()


@pytest.mark.parametrize("name", ["highs", "glpk"])
@pytest.mark.parametrize("gap", [0, 0.2])
def test_only_solutions_under_the_cutoff_count(name, gap):
    model, least = cover(1)
    solver = open_solver(model, name)
    for cutoff in (least - 50, least - 0.5, least):
        result = solver.solve(Limits(gap=gap, cutoff=cutoff))
        assert (result.status, result.bound, result.solutions) == ("infeasible", cutoff, [])
    result = solver.solve(Limits(gap=gap, cutoff=least + 0.5))
    model.buy.set_values(
        dict(enumerate(solver.values(result.solutions[0], list(model.buy.values())).round()))
    )
    assert result.bound <= least + 1e-6
    assert model.cost() == least


@pytest.mark.parametrize("relaxed", [False, True])
def test_an_infeasible_model_is_not_taken_for_a_stop(relaxed):
    model, _ = cover(0)
    model.few = pyo.Constraint(expr=sum(model.buy.values()) <= 3)
    result = open_solver(model, "glpk").solve(Limits(relaxed=relaxed))
    assert (result.status, result.bound) == ("infeasible", math.inf)


def test_a_stop_at_the_time_limit_keeps_the_solution_and_claims_no_more_than_is_proven():
    # An even sum cannot be odd, so it misses by 1 or more. Branching cannot prove that.
    model = pyo.ConcreteModel()
    model.pick, model.miss = pyo.Var(range(80), domain=pyo.Binary), pyo.Var([0, 1], bounds=(0, None))
    model.odd = pyo.Constraint(expr=2 * sum(model.pick.values()) + model.miss[0] - model.miss[1] == 81)
    model.cost = pyo.Objective(expr=model.miss[0] + 1.37 * model.miss[1])
    result = open_solver(model, "glpk").solve(Limits(Meter(time_limit=1), gap=0.2))
    assert (result.status, len(result.solutions)) == ("stopped", 1)
    assert result.bound == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("algorithm", ["auto", "sbd", "extensive"])
def test_a_search_with_a_wide_gap_goes_on_to_a_design_within_it(algorithm):
    # Each bus is on a line of its own, which one storm breaks: harden the line, or build 30 kW for 50 + 30.
    harden = {"sa": 60, "sb": 95, "sc": 70, "sd": 120}
    lines, buses = [line(name) for name in harden], "abcd"
    case = problem(
        lines,
        [load(bus) for bus in buses],
        [["sa", "sb"], ["sb", "sc"], ["sd"]],
        harden,
        sites=[site(bus, fixed_cost=50) for bus in buses],
        critical_share=1.0,
    )
    solution = solve(case, Search(algorithm, gap=0.2, solver="glpk"))
    assert solution.status == "optimal"
    assert 0.8 * solution.cost <= solution.lower_bound <= 60 + 80 + 70 + 80 + 1e-6
