import math
import random
from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.errors import NoDesignError
from dss_ordgdp.grid import Design, Scenario
from dss_ordgdp.grid.reduction import full_graph, reduce_graph
from dss_ordgdp.operation import Operator, operate, reasons
from dss_ordgdp.verifier import operation_faults, verify
from dss_ordgdp.workers import InProcess
from tests.field_problems import brute_force, can_operate, field_problem, live_part

CASES = [(seed, 0.34 * (seed % 3 == 0)) for seed in range(24)]


def solved(problem, algorithm="auto", reduce=True):
    try:
        solution = solve(problem, Search(algorithm, gap=0), reduce)
    except NoDesignError:
        return None
    verify(problem, solution)
    assert solution.status == "optimal" and solution.lower_bound == pytest.approx(solution.cost, abs=1e-2)
    return solution


def cost(*arguments, **options):
    return solution.cost if (solution := solved(*arguments, **options)) else math.inf


@pytest.mark.parametrize(("seed", "risk"), CASES)
def test_auto_extensive_and_brute_force_agree(seed, risk):
    problem = field_problem(seed, risk)
    optimum = brute_force(problem)
    assert [cost(problem, name) for name in ("auto", "extensive")] == pytest.approx([optimum] * 2, abs=1e-2)


def test_those_cases_can_mostly_be_met_and_buy_every_kind_of_upgrade():
    designs = [found.design for case in CASES if (found := solved(field_problem(*case))) and found.cost]
    assert len(designs) >= 0.8 * len(CASES)
    for part in ("hardened", "new_lines", "generator_kw", "backups", "treatments"):
        assert any(getattr(design, part) for design in designs), part
    assert any(design.switches - design.new_lines for design in designs)


@pytest.mark.parametrize("seed", range(100, 116))
def test_the_reduced_graph_has_the_optimum_of_the_full_one(seed):
    problem = field_problem(seed, buses=16, scenarios=4, switches=12, weak_lines=7)
    network = replace(problem.network, loads=problem.network.loads[:6])
    problem = replace(problem, network=network, criteria=replace(problem.criteria, skip_unfixable=True))
    assert len(reduce_graph(problem).switch_places) < len(full_graph(problem).switch_places)
    assert cost(problem) == pytest.approx(cost(problem, "extensive", reduce=False), abs=1e-2)


@pytest.mark.parametrize("seed", range(200, 212))
def test_fresh_verdicts_and_operating_plans_are_exact(seed):
    problem, rng = field_problem(seed, buses=9, switches=5), random.Random(seed)
    ends = {
        line: (1, 2) if line == "new" else rng.choice([(1,), (2,), (1, 2)])
        for line in problem.options.switch_costs
    }
    (site,), ties = problem.options.sites, frozenset(ends.keys() & {"new"})
    design = Design(
        frozenset(), ties, frozenset(ends), {"gen": site.size_for((40.0,) * 3)}, ends, frozenset({"d0"})
    )
    bought = {("switch", line, end) for line in ends for end in ends[line]} | {("build", tie) for tie in ties}
    bought |= {("kw", max(design.generator_kw["gen"])), ("backup", "d0")}
    lines = [name for name in problem.edge if name != "sub"]
    storms = tuple(Scenario(str(k), tuple(line for line in lines if rng.random() < 0.15)) for k in range(20))
    problem = replace(problem, scenarios=storms)
    outcomes = Operator(problem, design).outcomes(storms, InProcess())
    for storm, outcome, operation in zip(storms, outcomes, operate(problem, design), strict=True):
        assert outcome.met == can_operate(problem, *live_part(problem, bought, storm)) != operation.excused
        faults = operation_faults(problem, design, storm, operation)
        assert bool(faults) == operation.excused
        assert not [fault for fault in faults if "downed line" in fault or "device" in fault]


@pytest.mark.parametrize("seed", range(6))
def test_each_upgrade_of_an_optimum_has_a_storm_that_needs_it(seed):
    problem = field_problem(seed, switches=5)
    problem = replace(problem, criteria=replace(problem.criteria, skip_unfixable=True))
    solution = solved(problem)
    found = reasons(problem, solution, InProcess())
    assert all(reason.failing_scenarios for reason in found)
    assert sum(reason.cost for reason in found) == pytest.approx(solution.cost)
