"""The steps that only a slow search takes, forced on problems small enough for brute force."""

import random
from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.algorithms.auto import branch_and_cut, heuristics, neighbourhoods
from dss_ordgdp.formulation.layout import Layout
from dss_ordgdp.formulation.starved_banks import starved_banks
from dss_ordgdp.grid import Bus, Edge
from dss_ordgdp.grid.reduction import reduce_graph
from tests import field_problems
from tests.algorithms.test_against_brute_force import cost
from tests.brute_force import brute_force
from tests.random_problems import looped_problem
from tests.small_problems import ABC, line, load, problem, site


def behind_a_bank(seed):
    """A random feeder whose substation must keep its phases in balance, and whose other loads have one phase."""
    base, rng = looped_problem(seed, 0.34 * (seed % 4 == 0)), random.Random(seed)
    network, bank = base.network, Edge("bank", "top", "0", ABC, kind="transformer", balance_limit=0.5)
    loads = [
        each
        if each.critical
        else replace(each, kw=tuple(kw * (k == each.phases[-1]) for k, kw in enumerate(each.kw)))
        for each in network.loads
    ]
    network = replace(
        network,
        buses=(*network.buses, Bus("top")),
        edges=(*network.edges, bank),
        loads=(*loads, load("0", (0.0, rng.choice([20.0, 60.0]), 20.0), critical=False)),
        sources=(replace(network.sources[0], bus="top"), *network.sources[1:]),
    )
    return replace(base, network=network)


def test_most_of_these_feeders_have_a_starved_bank():
    def has_one(case):
        layout = Layout(case, reduce_graph(case))
        standing = (layout.standing(layout.nothing().bought, layout.damage(s)) for s in case.scenarios)
        return any(starved_banks(layout, edges) for edges in standing)

    assert sum(has_one(behind_a_bank(seed)) for seed in range(16)) >= 10


@pytest.mark.parametrize("seed", range(16))
def test_cuts_that_know_of_a_starved_bank_keep_the_optimum(seed):
    case = behind_a_bank(seed)
    assert cost(case) == pytest.approx(brute_force(case), abs=1e-2)


def test_the_cuts_count_load_beside_a_starved_bank_as_dark():
    bank = line("sa", kind="transformer", balance_limit=0.15)
    loads = [load("a", (0.0, 30.0, 30.0), critical=False), load("c", (40.0,) * 3, critical=False)]
    case = problem(
        [bank, line("ab"), line("bc")], loads, [["bc"]], {"bc": 900}, sites=[site("c")], other_share=0.3
    )
    search = Search(gap=0)
    assert solve(case, search).cost == pytest.approx(100 + 120)
    assert min(cut.at_least for cut in search.memory.cuts) > 0  # the 60 kW alone would have met the share
    assert any(cut.at_least == pytest.approx(0.3 * 180, abs=1e-3) for cut in search.memory.cuts)


@pytest.mark.parametrize("seed", range(600, 612))
def test_a_search_near_each_design_keeps_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(branch_and_cut, "_ITERATIONS_BEFORE_A_LOCAL_SEARCH", -1)
    monkeypatch.setattr(branch_and_cut, "_DEAR_SHARE", 0.3)
    case = looped_problem(seed, 0.34 * (seed % 3 == 0))
    assert cost(case) == pytest.approx(brute_force(case), abs=1e-2)


@pytest.mark.parametrize("seed", range(700, 710))
def test_settling_the_dear_purchases_first_keeps_the_optimum(seed, monkeypatch):
    search, settled = branch_and_cut.ReachSearch, []
    monkeypatch.setattr(heuristics, "_DEAR_SHARES", (0.4, 0.15))
    monkeypatch.setattr(heuristics, "_FRACTIONS_TO_START_A_DIVE", 1)
    monkeypatch.setattr(heuristics, "_FRACTIONS_TO_END_A_DIVE", 1)
    tighten = search.solve_root
    monkeypatch.setattr(
        search,
        "solve_root",
        lambda self: (settled.append(self.heuristics.relax_and_fix(0)), tighten(self)),
    )
    case = field_problems.field_problem(seed, 0.34 * (seed % 3 == 0))
    optimum = field_problems.brute_force(case)
    assert cost(case) == pytest.approx(optimum, abs=1e-2)
    assert settled or optimum in (0, float("inf"))


def test_refining_in_parts_leads_from_a_lavish_design_back_to_the_optimum(monkeypatch):
    refined, solved = [], 0

    def refine_only(search):
        search.run.fallback = None  # the start may be all that is on offer
        before = search.run.best.cost
        search.heuristics.search_neighbourhoods(0)
        refined.append((before, search.run.best.cost))

    for seed in range(12):
        case = field_problems.field_problem(seed, 0)
        if (optimum := field_problems.brute_force(case)) in (0, float("inf")):
            continue
        lines = frozenset(line for section in case.options.sections for line in section.line_costs)
        lavish, solved = replace(solve(case).design, hardened=lines), solved + 1
        with monkeypatch.context() as patch:
            patch.setattr(neighbourhoods, "_FIRST_SIZE", 1)
            patch.setattr(branch_and_cut.ReachSearch, "solve_root", refine_only)
            solve(case, Search(start=lavish))
        assert refined[-1][1] == pytest.approx(optimum, rel=1e-3)
    assert sum(before > after for before, after in refined) >= solved / 2 > 2
