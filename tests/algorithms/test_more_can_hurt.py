"""Cases in which a line that stands, or a second source, does what a quick argument would miss."""

import math
from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Memory, Search, solve, unfixable
from dss_ordgdp.grid import Design, NewLine, Scenario, Source
from dss_ordgdp.operation import Operator
from dss_ordgdp.verifier import VerificationError, verify
from dss_ordgdp.workers import InProcess
from tests import field_problems
from tests.algorithms.test_against_brute_force import cost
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


def beside_a_pump(storms, harden=None):
    """The thin line carries the clinic at b, but not the pump at p too, and no switch parts the two."""
    edges = [
        line("sa"),
        line("ab", rating_kw=15),
        line("bp", kind="transformer"),
        line("pq"),
    ]
    loads = [load("b"), load("p", critical=False)]
    return problem(edges, loads, storms, harden, normal_day=True, rules="field", other_share=0)


@pytest.mark.parametrize("also_down", [(), ("pq",)])
def test_a_transformer_that_is_better_lost_makes_no_storm_unfixable(also_down):
    case = beside_a_pump([("sa", "bp", *also_down)], {"sa": 20, "bp": 3})
    solution = solve(case)
    verify(case, solution)
    assert (solution.cost, solution.design.hardened) == (20, {"sa"})


def test_a_lost_transformer_counts_after_a_storm_that_failed_with_it():
    # The first tie that an operator would try is too thin, so each verdict takes a MIP.
    ties = [
        line(ends, rating_kw=kw, normally_open=True, has_switch=True) for ends, kw in (("sb", 5), ("sc", 15))
    ]
    edges = [line("bc"), line("bp", kind="transformer", can_fail=True)]
    loads = [load("b"), load("p", critical=False)]
    case = problem([*edges, *ties], loads, normal_day=True, rules="field", other_share=0)
    storms = [Scenario("calm"), Scenario("transformer down", ("bp",))]
    assert [outcome.met for outcome in Operator(case, Design()).outcomes(storms, InProcess())] == [
        False,
        True,
    ]


def with_weak_transformers(seed):
    case = field_problems.field_problem(seed)
    weak = {section.name for section in case.options.sections[1:]}
    edges = [replace(e, kind="transformer") if e.name in weak else e for e in case.network.edges]
    return replace(case, network=replace(case.network, edges=tuple(edges)))


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_holds_where_transformers_fail(seed):
    case = with_weak_transformers(seed)
    assert cost(case) == pytest.approx(field_problems.brute_force(case), abs=1e-2)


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
