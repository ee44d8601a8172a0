"""Each constraint, in a problem that costs more with it than without it. The costs are worked out by hand."""

import math
from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.grid import NewLine, Restriction, Scenario, Section, Source
from dss_ordgdp.verifier import verify
from tests.small_problems import line, load, problem, site

A, B = (0,), (1,)


@pytest.fixture(params=["auto", "extensive"])
def cost(request):
    def least_cost(case):
        solution = solve(case, Search(request.param, gap=0))
        verify(case, solution)
        return pytest.approx(solution.cost, abs=1e-3)

    return least_cost


def test_a_rating_limits_each_phase(cost):
    def case(rating_kw):
        return problem([line("sa", rating_kw=rating_kw)], [load("a")], sites=[site("a")])

    assert cost(case(10)) == 0
    assert cost(case(8)) == 100 + 3 * 2


def test_power_needs_the_loads_own_phase(cost):
    def case(phases):
        tie = NewLine(line("sb", phases), 5)
        return problem([line("sa"), line("ab")], [load("b", (10, 0, 0))], [["ab"]], {"ab": 50}, new=[tie])

    assert cost(case(A)) == 5
    assert cost(case(B)) == 50


def test_all_phases_of_an_edge_flow_one_way(cost):
    def case(may_oppose):
        edges = [line("sa", A), line("ab", phases_may_oppose=may_oppose)]
        loads = [load("b", (10, 0, 0)), load("a", (0, 10, 0))]
        old = Source("old", "b", (0, 50, 0), "generator")
        return problem(edges, loads, sites=[site("a")], sources=[old])

    assert cost(case(True)) == 0
    assert cost(case(False)) == 110


@pytest.mark.parametrize("ends", ["sa", "as"])
def test_a_transformers_phases_must_be_balanced_whichever_way_it_is_drawn(cost, ends):
    def case(limit):
        transformer = line(ends, kind="transformer", balance_limit=limit)
        return problem([transformer], [load("a", (20, 10, 10))], sites=[site("a")])

    assert cost(case(1.0)) == 0
    # Phase a may carry f with f = 1.15 × (f + 20) / 3, and a generator makes up the rest.
    assert cost(case(0.15)) == 100 + 20 - 23 / 1.85


def test_a_transformer_may_be_fed_backwards(cost):
    edges = [line("sa"), line("ab", kind="transformer", balance_limit=0.15)]
    assert cost(problem(edges, [load("a")], [["sa"]], {"sa": 500}, sites=[site("b")])) == 130


def test_a_hardened_line_can_still_fail(cost):
    def case(storm):
        return problem([line("sa")], [load("a")], [storm], {"sa": 20}, sites=[site("a")])

    assert cost(case(Scenario("1", (), ("sa",)))) == 0
    assert cost(case(Scenario("1", ("sa",)))) == 20
    assert cost(case(Scenario("1", ("sa",), ("sa",)))) == 130


def test_a_new_line_can_be_damaged(cost):
    def case(damaged):
        return problem(
            [line("sa")], [load("a")], [damaged], {"sa": 50}, new=[NewLine(line("sa", name="new"), 5)]
        )

    assert cost(case(["sa"])) == 5
    assert cost(case(["sa", "new"])) == 50


def test_a_load_is_served_whole(cost):
    def case(*loads):
        return problem([line("sa")], loads, [["sa"]], sites=[site("a")], critical_share=0.5)

    assert cost(case(load("a", (5, 0, 0), name="one"), load("a", (5, 0, 0), name="two"))) == 105
    assert cost(case(load("a", (10, 0, 0)))) == 110


def test_existing_generation_is_limited_and_counts_only_if_firm(cost):
    def case(kw, firm=True):
        old = Source("old", "a", (kw,) * 3, "generator", firm)
        return problem([line("sa")], [load("a")], [["sa"]], {"sa": 20}, sources=[old])

    assert cost(case(10)) == 0
    assert cost(case(9)) == 20
    assert cost(case(10, firm=False)) == 20


def test_a_site_has_a_largest_size(cost):
    def case(max_kw):
        return problem([line("sa")], [load("a")], [["sa"]], {"sa": 500}, sites=[site("a", max_kw=max_kw)])

    assert cost(case(10)) == 130
    assert cost(case(9)) == 500


def test_a_loop_needs_a_switch_but_parallel_edges_do_not(cost):
    def case(ends):
        edges, tie = [line("sa"), line("ab")], NewLine(line(ends, name="new"), 5)
        return problem(edges, [load("b")], [["sa"], []], {"sa": 50}, {"ab": 7, "new": 9}, [tie])

    assert cost(case("sa")) == 5
    assert cost(case("sb")) == 5 + 7


def test_a_tie_pays_for_its_own_switch_where_there_is_a_normal_day(cost):
    def case(normal_day):
        tie = NewLine(line("sb", normally_open=normal_day), 5)
        edges = [line("sa"), line("ab")]
        return problem(edges, [load("b")], [["sa"]], {"sa": 50}, {"sb": 9}, [tie], normal_day=normal_day)

    assert cost(case(False)) == 5
    assert cost(case(True)) == 5 + 9


def test_a_loop_that_runs_closed_today_is_inherited(cost):
    def case(normal_day):
        return problem(
            [line("sa"), line("ab"), line("bs")], [load("b")], switches={"ab": 7}, normal_day=normal_day
        )

    assert cost(case(True)) == 0
    assert cost(case(False)) == 7


def test_two_substations_are_not_tied_together(cost):
    def case(normal_day):
        edges = [line("sa", rating_kw=5), line("ta", has_switch=True, normally_open=True, rating_kw=5)]
        second = Source("second", "t", (math.inf,) * 3)
        return problem(edges, [load("a")], sites=[site("a")], sources=[second], normal_day=normal_day)

    assert cost(case(False)) == 0
    assert cost(case(True)) == 100 + 3 * 5


@pytest.mark.parametrize(("share", "critical"), [("critical_share", True), ("other_share", False)])
def test_each_share_is_of_its_own_class_of_load(cost, share, critical):
    def case(value):
        loads = [
            load("a", critical=critical),
            load("b", critical=critical),
            load("s", (900, 0, 0), not critical),
        ]
        return problem([line("sa"), line("ab")], loads, [["ab"]], {"ab": 20}, **{share: value})

    assert cost(case(0.5)) == 0
    assert cost(case(0.51)) == 20


def test_the_optimiser_chooses_which_scenarios_to_excuse(cost):
    def case(risk):
        edges, storms = [line("sa"), line("ab")], [["sa"], ["ab"], [], []]
        return problem(edges, [load("b")], storms, {"sa": 20, "ab": 30}, risk=risk)

    assert [cost(case(risk)) for risk in (0, 0.24, 0.25, 0.5)] == [50, 50, 20, 0]


def test_a_section_is_bought_whole(cost):
    case = problem([line("sa"), line("ab")], [load("b")], [["sa"]], {"sa": 20, "ab": 30})
    joined = replace(case.options, sections=(Section("both", {"sa": 20, "ab": 30}),))
    assert cost(case) == 20
    assert cost(replace(case, options=joined)) == 50


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Restriction(8, flows=(("sa", 0, 1.0),)), 102),
        (Restriction(8, flows=(("sa", 0, 1.0),), while_closed=("sa",)), 102),
        (Restriction(-1, while_closed=("sa",)), 137),
        (
            Restriction(0, flows=(("sa", 0, 2.0),), sizes=(("gen_a", 0, -1.0),), served=(("at_a", 1.0),)),
            107,
        ),  # 2f + 1 ≤ z = 10 − f
    ],
)
def test_a_restriction_from_the_ac_check_binds_its_scenario(cost, rule, expected):
    storm = Scenario("1", restrictions=(rule,))
    assert (
        cost(problem([line("sa")], [load("a")], [storm], switches={"sa": 7}, sites=[site("a")])) == expected
    )
