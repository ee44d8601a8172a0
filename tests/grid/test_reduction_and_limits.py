from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Search, solve
from dss_ordgdp.grid import NewLine, Options
from dss_ordgdp.grid.inherited import widen_limits, without_unreachable_loads
from dss_ordgdp.grid.reduction import full_graph, reduce_graph
from dss_ordgdp.pipeline.flags import with_flags
from dss_ordgdp.pipeline.inputs import first_problem, read_inputs
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.verifier import verify
from tests.small_problems import line, load, problem, site


def test_a_run_merges_under_the_name_of_its_cheapest_switch_and_a_secondary_folds():
    edges = [
        line("sa", rating_kw=50),
        line("ba"),
        line("bc", can_fail=True),
        line("cd", kind="transformer"),
        line("ce"),
    ]
    graph = reduce_graph(problem(edges, [load("d"), load("c")], switches={"sa": 9, "ba": 7}))
    (edge,) = graph.edges
    assert (edge.name, edge.from_bus, edge.to_bus, edge.rating_kw) == ("ba", "c", "s", 50)
    assert graph.merged_into == {"sa": "ba", "ba": "ba", "bc": "ba"}
    assert graph.loads[0].bus == "c"


def test_a_loop_is_never_merged_into_parallel_edges():
    case = problem([line("sa"), line("ab"), line("bc"), line("cs")], [load("b")], switches={"sa": 7})
    assert len(reduce_graph(case).edges) == 3
    assert solve(case).cost == 7


def test_the_reduced_ieee_123_has_the_optimum_of_the_full_one(public_data, executor):
    inputs = read_inputs(public_data / "feeders/ieee/123Bus/IEEE123Master.dss", None, None, executor, SILENT)
    case = first_problem(with_flags(inputs, {"scenarios": 12, "damage_rate": 0.4}).study)
    loads = tuple(replace(item, critical=at % 9 == 0) for at, item in enumerate(case.network.loads))
    tie = NewLine(replace(line("xy", normally_open=True), name="tie", from_bus="151", to_bus="300"), 4000)
    switch_costs = case.options.switch_costs | {"tie": 1000}
    options = replace(
        case.options, new_lines=(tie,), switch_costs=switch_costs, sites=(site("76", 9000, 20),)
    )
    case = replace(case, network=replace(case.network, loads=loads), options=options)
    assert len(reduce_graph(case).edges) < len(full_graph(case).edges) - 10
    reduced, full = (solve(case, Search(gap=1e-6), reduce) for reduce in (True, False))
    verify(case, reduced)
    assert reduced.cost == pytest.approx(full.cost, rel=1e-5)
    assert reduced.cost > 0


def test_limits_are_widened_to_the_normal_day_and_no_further():
    edges = [line("sa", kind="transformer", balance_limit=0.15, rating_kw=99), line("ab", rating_kw=12)]
    case = problem(edges, [load("b", (20, 10, 0))], normal_day=True)
    network, notes = widen_limits(case.network)
    assert [edge.rating_kw for edge in network.edges] == pytest.approx([99, 20])
    assert network.edge["sa"].balance_limit == 1
    assert "ab (12 to 20 kW)" in notes[0]
    assert solve(replace(case, network=network)).cost == 0

    network, _ = widen_limits(problem(edges, [load("a", (13, 10, 7))], normal_day=True).network)
    assert network.edge["sa"].balance_limit == pytest.approx(0.3)


def test_a_closed_loop_shares_its_load_and_is_listed():
    edges = [line("sa", rating_kw=20), line("sb", rating_kw=20), line("ab", rating_kw=20)]
    case = problem(edges, [load("b", (45, 45, 45))], normal_day=True)
    network, notes = widen_limits(case.network)
    assert [edge.rating_kw for edge in network.edges] == pytest.approx([20, 30, 20])
    assert "Loops run closed" in notes[-1]
    case = replace(case, network=network)
    solution = solve(case)
    verify(case, solution)
    assert solution.cost == 0


def test_load_that_nothing_can_reach_is_named_and_left_out():
    network = problem(
        [line("sa", (0,))], [load("a", (5, 0, 0), name="fed"), load("a", (0, 7, 0), name="lost")]
    ).network
    reached, (warning,) = without_unreachable_loads(network, Options())
    assert list(reached.load) == ["fed"]
    assert "7.0 kW" in warning
    assert "lost (critical)" in warning
    assert without_unreachable_loads(network, Options(sites=(site("a"),))) == (network, ())
