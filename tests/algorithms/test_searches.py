import json
from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Memory, Search, solve
from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.algorithms.sizing import Sizer
from dss_ordgdp.errors import InputError, NoDesignError
from dss_ordgdp.formulation.solver import OutOfTimeError
from dss_ordgdp.grid import Design, NewLine, Scenario
from dss_ordgdp.operation import reasons
from dss_ordgdp.pipeline.inputs import first_problem
from dss_ordgdp.rdt import read_rdt
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.verifier import verify
from dss_ordgdp.workers import InProcess
from tests.random_problems import random_problem
from tests.small_problems import line, load, problem, site

CHAIN = [line("sa"), line("ab")]
HOPELESS = Scenario("ice", ("ab",), ("ab",))


def public_case(public_data, name):
    case = first_problem(read_rdt(public_data / "rdt" / f"{name}.json"))
    return replace(case, criteria=replace(case.criteria, skip_unfixable=True))


@pytest.mark.parametrize("algorithm", ["auto", "extensive", "sbd"])
@pytest.mark.parametrize(
    ("name", "cost"), [("harden", 5000), ("line", 5000), ("switch", 5000), ("generator", 1001.414)]
)
def test_the_authors_unit_cases(public_data, name, cost, algorithm):
    case = public_case(public_data, f"unit/{name}_only")
    solution = solve(case, Search(algorithm))
    verify(case, solution)
    assert solution.cost == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize(
    "name", ["urban_h0_10", "urban_h0_50", "urban_h100_25", "rural_h0_25", "rural_h100_100"]
)
def test_the_authors_ice_cases_match_the_reference(public_data, name):
    reference = json.loads((public_data / "rdt/reference.json").read_bytes())[name]
    case = public_case(public_data, f"ice/{name}")
    solution = solve(case)
    verify(case, solution)
    assert reference["lower_bound"] - 0.005 <= solution.cost <= 1.001 * reference["cost"]
    assert 0.999 * solution.cost <= solution.lower_bound <= reference["cost"] + 0.005
    assert list(solution.unfixable) == reference["unfixable"]


def test_no_design_names_the_scenario_the_load_the_line_and_the_ways_out():
    with pytest.raises(NoDesignError) as raised:
        solve(problem(CHAIN, [load("b", name="hospital")], [["sa"], HOPELESS], {"sa": 5, "ab": 5}))
    for words in ("Scenario ice", "hospital", "by ab", "generator site", "--skip-unfixable", "--risk 0.5"):
        assert words in str(raised.value)


def test_no_design_tells_a_small_generator_from_a_cut_line():
    with pytest.raises(NoDesignError, match=r"lack \d+ kW of generation"):
        solve(problem(CHAIN, [load("b")], [HOPELESS], sites=[site("b", max_kw=4)]))


def test_scenarios_that_conflict_are_told_from_unfixable_ones():
    case = problem(CHAIN, [load("b")], [["sa"], []], new=[NewLine(line("sb"), 5)])
    with pytest.raises(NoDesignError, match="each scenario can be met alone"):
        solve(case)


def test_skipped_scenarios_do_not_count_against_the_risk():
    def solved(**criteria):
        solution = solve(
            problem(CHAIN, [load("b")], [["sa"], HOPELESS, [], []], {"sa": 5}, risk=0.25, **criteria)
        )
        return solution.cost, [operation.scenario for operation in solution.operations if operation.excused]

    assert solved() == (5, ["ice"])
    assert solved(skip_unfixable=True) == (0, ["1", "ice"])


def test_greedy_buys_each_scenarios_own_design_and_then_the_switch_that_this_needs():
    ties = [NewLine(line("sa", name="beside"), 4), NewLine(line("sb"), 5)]
    case = problem(CHAIN, [load("b")], [["sa"], ["ab"], []], switches={"sb": 2}, new=ties)
    assert solve(case, Search("greedy")).cost == 4 + 5 + 2
    assert [solve(case, Search(name)).cost for name in ("vns", "sbvnds", "sbd")] == [5 + 2] * 3


def test_purchases_that_must_stay_do():
    case = problem(CHAIN, [load("b")], [["sa"]], {"sa": 5, "ab": 6})
    assert solve(case, Search(keep=Design(frozenset({"ab"})))).design.hardened == {"sa", "ab"}


def test_ctrl_c_keeps_the_best_verified_design():
    class Impatient(Progress):
        def search(self, best_cost, lower_bound):
            if lower_bound:
                raise KeyboardInterrupt

    case = problem(CHAIN, [load("b")], [["sa"]], {"sa": 5, "ab": 6})
    solution = solve(case, Search(progress=Impatient()))
    verify(case, solution)
    assert (solution.status, solution.cost, solution.lower_bound) == ("interrupted", 11, 5)


def test_no_time_at_all_is_no_design():
    with pytest.raises(NoDesignError, match="--time-limit"):
        solve(problem(CHAIN, [load("b")], [["sa"]], {"sa": 5}), Search(time_limit=0))


def test_a_search_whose_work_runs_out_says_so_and_keeps_a_design():
    case = problem(CHAIN, [load("b")], [["sa"]], {"sa": 5, "ab": 6})
    stopped, whole = solve(case, Search(work_limit=0)), solve(case)
    verify(case, stopped)
    assert (stopped.status, stopped.cost, stopped.buys_everything) == ("work_limit", 11, True)
    assert 0 < stopped.work < whole.work == solve(case).work


def test_a_search_that_remembers_the_answer_does_not_search_again():
    case, memory = (
        problem(CHAIN, [load("b")], [["sa"], ["ab"]], {"sa": 5, "ab": 6}, sites=[site("b")]),
        Memory(),
    )
    solve(case, Search(memory=memory))
    assert len(memory.cuts) == 2
    memory.cuts.clear()
    assert solve(case, Search(memory=memory)).status == "optimal"
    assert not memory.cuts


def test_a_missing_solver_is_named():
    with pytest.raises(InputError, match="--solver nonesuch"):
        solve(problem(CHAIN, [load("b")]), Search(solver="nonesuch"))


def test_each_upgrade_has_the_storms_that_fail_without_it():
    loads = [load("a"), load("b", (20, 20, 20))]
    case = problem(CHAIN, loads, [["sa"], HOPELESS, [], ["sa"]], {"sa": 5}, sites=[site("b", max_kw=20)])
    generator, hardening = reasons(case, solve(case), InProcess())
    assert (generator.name, generator.failing_scenarios, generator.max_critical_kw) == ("gen_b", ("ice",), 60)
    assert (generator.cost, generator.mean_critical_kw) == pytest.approx((160, 15))
    assert (hardening.name, hardening.cost, hardening.failing_scenarios) == ("sa", 5, ("1", "4"))


@pytest.mark.parametrize("algorithm", ["sbd", "sbvnds", "greedy", "vns"])
def test_a_baseline_that_is_stopped_repairs_its_own_design(algorithm, monkeypatch):
    def out_of_time(*_):
        raise OutOfTimeError

    problem = next(found for seed in range(20) if _is_worth_a_search(found := random_problem(seed)))
    monkeypatch.setattr(Run, "offer", out_of_time)
    solution = solve(problem, Search(algorithm))
    verify(problem, solution)
    assert solution.status == "time_limit" and not solution.buys_everything
    monkeypatch.setattr(Sizer, "repair", out_of_time)
    unrepaired = solve(problem, Search(algorithm))
    assert unrepaired.buys_everything and unrepaired.cost > solution.cost


def _is_worth_a_search(problem):
    try:
        return solve(problem).cost > 0
    except NoDesignError:
        return False
