"""Cases in which a line that stands, or a second source, does what a quick argument would miss."""

import math
from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Memory, Search, solve, unfixable
from dss_ordgdp.grid import Design, NewLine, Scenario, Source
from dss_ordgdp.operation import Operator
from dss_ordgdp.verifier import VerificationError, verify
from dss_ordgdp.workers import InProcess
from tests.small_problems import line, load, problem, site

# The thin line has no switch, so while it stands the stout tie cannot close.
BLOCKED_TIE = problem(
    [line("sa"), line("ab", rating_kw=5), line("sb", has_switch=True, normally_open=True)],
    [load("b")],
    storms=[("ab",)],
    harden={"ab": 7},
    normal_day=True,
)


def test_a_storm_that_hardening_would_spoil_is_not_unfixable():
    assert not unfixable(BLOCKED_TIE, Search())
    assert solve(BLOCKED_TIE).cost == 0


@pytest.mark.parametrize("order", [1, -1])
def test_damage_that_frees_a_tie_counts_whichever_storm_comes_first(order):
    # With two ties, the first that an operator would try is too thin, so each verdict takes a MIP.
    edges = [
        line("sa"),
        line("ab", rating_kw=5),
        line("bc"),
        line("sb", rating_kw=5, normally_open=True, has_switch=True),
    ]
    case = problem([*edges, line("sc", normally_open=True, has_switch=True)], [load("b")], normal_day=True)
    storms = [Scenario("calm"), Scenario("thin line down", ("ab",))]
    outcomes = Operator(case, Design()).outcomes(storms[::order], InProcess())
    assert [outcome.met for outcome in outcomes[::order]] == [False, True]


def test_a_dead_loop_with_no_switch_still_counts():
    case = problem(
        [line("sa"), line("ab"), line("bc")],
        [load("a")],
        new=[NewLine(line("bd"), 1), NewLine(line("cd"), 1)],
    )
    storms = [Scenario("loop stands", ("ab",)), Scenario("loop broken", ("ab", "bc"))]
    outcomes = Operator(case, Design(new_lines=frozenset({"bd", "cd"}))).outcomes(storms, InProcess())
    assert [outcome.met for outcome in outcomes] == [False, True]


def test_power_may_flow_into_an_unlimited_source_to_balance_a_transformer():
    case = problem(
        [line("sm", kind="transformer", balance_limit=0.15), line("mt", (1, 2))],
        [load("m", (40, 0, 0)), load("t", (0, 40, 40), critical=False)],
        storms=[("mt",)],
        harden={"mt": 3},
        sites=[site("m")],
        sources=[Source("other", "t", (math.inf,) * 3)],
    )
    for algorithm in ("auto", "extensive"):
        solution = solve(case, Search(algorithm))
        verify(case, solution)
        assert (solution.cost, solution.design.hardened) == (3, {"mt"})


def test_a_bound_above_the_cost_reaches_the_verifier():
    case = problem([line("sa")], [load("a")], storms=[("sa",)], harden={"sa": 10})
    solution = solve(case, Search(memory=Memory(lower_bound=25)))
    with pytest.raises(VerificationError, match="bound"):
        verify(case, solution)
    assert solve(case, Search(memory=Memory(lower_bound=10 + 1e-7))).lower_bound == 10


def test_a_mesh_shares_its_load_without_a_solver():
    ring = [line(ends, rating_kw=12) for ends in ("sa", "ac", "sb", "bc")]
    case = problem(ring, [load("c", (20, 20, 20))], normal_day=True)
    (outcome,) = Operator(case, Design(), solver="none at all").outcomes(case.scenarios, InProcess())
    assert outcome.met
    solution = solve(case)
    verify(case, solution)
    assert not solve(replace(case, criteria=replace(case.criteria, other_share=1))).cost
