import contextlib
import itertools
import math
import random
from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Search, solve, unfixable
from dss_ordgdp.errors import NoDesignError
from dss_ordgdp.formulation.contraction import full_detail
from dss_ordgdp.formulation.layout import Layout
from dss_ordgdp.formulation.master import Master
from dss_ordgdp.formulation.solver import Limits
from dss_ordgdp.grid import Design
from dss_ordgdp.grid.reduction import full_graph, reduce_graph
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.operation import Operator, operate
from dss_ordgdp.operation.pricing import Pricer
from dss_ordgdp.pipeline.flags import with_flags
from dss_ordgdp.pipeline.inputs import first_problem, read_inputs
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.verifier import operation_faults, verify
from dss_ordgdp.workers import InProcess
from tests.brute_force import brute_force, can_be_met, is_met
from tests.commands import IEEE34
from tests.random_problems import looped_problem, random_problem


def cost(problem, algorithm="auto", reduce=True, **settings):
    try:
        solution = solve(problem, Search(algorithm, gap=0, **settings), reduce)
    except NoDesignError:
        return math.inf
    verify(problem, solution)
    if algorithm in ("auto", "sbd", "extensive"):
        assert solution.status == "optimal"
        assert solution.lower_bound == pytest.approx(solution.cost, abs=1e-2)
    else:
        assert solution.lower_bound is None
    return solution.cost


CASES = [(seed, risk) for seed in range(30) for risk in (0, 0.34)]


def test_four_cases_in_five_can_be_met_and_cost_something():
    costs = [cost(looped_problem(*case)) for case in CASES]
    assert sum(0 < found < math.inf for found in costs) >= 0.8 * len(CASES)
    networks = [looped_problem(*case).network for case in CASES]
    assert {"ring", "old", "far"} <= {edge.name for network in networks for edge in network.edges}
    assert {(n.has_normal_day, len(n.sources)) for n in networks} == set(
        itertools.product((True, False), (1, 2))
    )


@pytest.mark.parametrize("seed", range(400, 420))
def test_a_storm_is_unfixable_only_if_no_purchases_meet_it(seed):
    problem = looped_problem(seed, scenarios=4)
    harsh = [replace(storm, damaged_if_hardened=storm.damaged[:1]) for storm in problem.scenarios]
    problem = replace(problem, scenarios=tuple(harsh), options=replace(problem.options, sites=()))
    assert unfixable(problem, Search()) == {s.id for s in harsh if not can_be_met(problem, s)}


@pytest.mark.parametrize("seed", range(500, 520))
def test_fresh_verdicts_are_exact_in_any_order(seed):
    problem, rng = looped_problem(seed), random.Random(seed)
    ties = frozenset(new.edge.name for new in problem.options.new_lines)
    site = problem.options.sites[0]
    sizes_kw = {site.name: tuple(30.0 * (k in site.phases) for k in range(3))}
    design = Design(frozenset(), ties, ties & problem.options.switch_costs.keys(), sizes_kw)
    storms = [
        replace(
            problem.scenarios[0], damaged=tuple(e.name for e in problem.network.edges if rng.random() < 0.2)
        )
        for _ in range(25)
    ]
    expected = [is_met(problem, design, storm) for storm in storms]
    for order in (1, -1):
        outcomes = Operator(replace(problem, scenarios=tuple(storms)), design).outcomes(
            storms[::order], InProcess()
        )
        assert [outcome.met for outcome in outcomes] == expected[::order]


@pytest.mark.parametrize(("seed", "risk"), CASES)
def test_exact_algorithms_find_the_optimum_and_no_heuristic_beats_it(seed, risk):
    problem = looped_problem(seed, risk)
    optimum = brute_force(problem)
    for algorithm in ("auto", "extensive", "sbd"):
        assert cost(problem, algorithm) == pytest.approx(optimum, abs=1e-2), algorithm
    for algorithm in ("greedy", "vns", "sbvnds"):
        found = cost(problem, algorithm)
        assert found >= optimum - 1e-2, algorithm
        assert math.isinf(found) == math.isinf(optimum), algorithm


def test_the_random_problems_exercise_every_kind_of_upgrade():
    kinds = set()
    for seed in range(30):
        problem = random_problem(seed)
        problem = replace(problem, criteria=replace(problem.criteria, skip_unfixable=True))
        with contextlib.suppress(NoDesignError):
            kinds |= {
                kind for kind, spent in solve(problem).design.cost_by_kind(problem.options).items() if spent
            }
    assert kinds == {"hardening", "new_lines", "switches", "generators"}


@pytest.mark.parametrize("seed", range(100, 125))
def test_the_reduced_graph_has_the_optimum_of_the_full_one(seed):
    problem = random_problem(seed, buses=18, scenarios=4, offers=40)
    problem = replace(problem, network=replace(problem.network, loads=problem.network.loads[:6]))
    problem = replace(problem, criteria=replace(problem.criteria, skip_unfixable=True))
    assert len(reduce_graph(problem).edges) < len(full_graph(problem).edges)
    assert cost(problem) == pytest.approx(cost(problem, "extensive", reduce=False), abs=1e-2)


@pytest.mark.parametrize("seed", range(200, 206))
def test_cost_never_rises_with_more_risk_or_lower_shares(seed):
    problem = random_problem(seed, scenarios=8, offers=20)
    for name, values in (
        ("risk", (0, 0.125, 0.25, 0.5)),
        ("critical_share", (1, 0.6, 0)),
        ("other_share", (0.9, 0.5, 0)),
    ):
        costs = [
            cost(replace(problem, criteria=replace(problem.criteria, **{"risk": 0.25, name: v})))
            for v in values
        ]
        assert all(later <= earlier + 1e-2 for earlier, later in itertools.pairwise(costs)), name


@pytest.mark.parametrize("seed", range(300, 308))
def test_a_storms_verdict_is_that_of_the_papers_own_mip(seed):
    problem = random_problem(seed, buses=10, scenarios=20, offers=24)
    planned = replace(
        problem, scenarios=problem.scenarios[:3], criteria=replace(problem.criteria, skip_unfixable=True)
    )
    design = solve(planned).design
    operator, layout = Operator(problem, design), Layout(problem, full_graph(problem))
    choice = layout.choice(design)
    outcomes = operator.outcomes(problem.scenarios, InProcess())
    for scenario, operation, outcome in zip(
        problem.scenarios, operate(problem, design), outcomes, strict=True
    ):
        feasible = _feasible(layout, design, scenario)
        assert outcome.met == feasible
        assert (Pricer(layout).exact(choice, layout.damage(scenario)).state is not None) == feasible
        assert (not operation_faults(problem, design, scenario, operation)) == feasible


@pytest.mark.parametrize("seed", range(6))
def test_another_pyomo_solver_gets_the_same_model(seed):
    problem = random_problem(seed, 0.34)
    assert cost(problem, solver="appsi_highs") == pytest.approx(cost(problem), abs=1e-2)


def test_fresh_storms_on_ieee_34_get_the_verdict_of_the_papers_own_mip(executor):
    inputs = read_inputs(IEEE34 / "Master.dss", IEEE34 / "study.xlsx", None, executor, SILENT)
    study = with_flags(inputs, {"scenarios": 4, "hardened_ratio": 0.1, "skip_unfixable": True}).study
    problem = first_problem(study)
    design, storms = solve(problem).design, StormModel(study).draw(1500, "fresh")
    outcomes = Operator(problem, design).outcomes(storms, InProcess())
    layout, verdicts = Layout(problem, full_graph(problem)), []
    for position in random.Random(0).sample(range(len(storms)), 120):
        verdicts.append(_feasible(layout, design, storms[position]))
        assert outcomes[position].met == verdicts[-1]
    assert set(verdicts) == {True, False}


def _feasible(layout, design, scenario):
    choice = layout.choice(design)
    master = Master(layout, [], choice)
    master.add_block(layout.damage(scenario), full_detail(layout))
    return bool(master.solve(Limits(), choice, choice).points)
