"""What one search hands to the next must still hold there, and what is not proven must be said."""

from dataclasses import replace

import pytest

from dss_ordgdp.algorithms import Memory
from dss_ordgdp.errors import UndecidedError
from dss_ordgdp.grid import Study
from dss_ordgdp.pipeline.budget import design_within_budget
from dss_ordgdp.pipeline.confidence import design_with_confidence
from dss_ordgdp.pipeline.inputs import Inputs, first_problem
from dss_ordgdp.pipeline.optimiser import Optimiser
from dss_ordgdp.pipeline.sweeping import make_sweep, sweep_grid
from dss_ordgdp.pipeline.understanding import safe_load_warnings, understood
from dss_ordgdp.settings import Settings
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.workers import InProcess
from tests.small_problems import line, load, problem

# Four spurs from the source, each with a quarter of the load.
COSTS = {"sa": 10, "sb": 20, "sc": 40, "sd": 80}
STAR = problem(
    [line(name, miles=1.0, can_fail=True) for name in COSTS],
    [load(name[1], critical=False) for name in COSTS],
    storms=[(name,) for name in COSTS],
    harden=COSTS,
    other_share=1,
)


def study(**settings):
    return Study(STAR.network, STAR.options, Settings(**{"ac": "off"} | settings))


def optimiser(kind=Optimiser, **settings):
    return kind(study(**settings).settings, "highs", InProcess(), SILENT, Checkpoint())


def swept_costs(vary, **settings):
    inputs = Inputs(study(**settings), None, {})
    sweep, _ = make_sweep(inputs, sweep_grid(vary), "highs", InProcess(), SILENT, Checkpoint())
    return [point.cost for point in sweep.points]


def test_each_point_of_a_sweep_costs_what_it_would_alone():
    vary = {"critical_share": [0.5, 1], "other_share": [0.25, 1]}
    assert swept_costs(vary, scenarios=1, damage_rate=1) == [10, 150, 10, 150]
    rates = {"hardened_ratio": [0, 0.3], "damage_rate": [0.05, 1]}
    settings = {"scenarios": 3, "other_share": 0.25, "skip_unfixable": True}
    alone = [swept_costs({k: [v] for k, v in point.items()}, **settings)[0] for point in sweep_grid(rates)]
    assert swept_costs(rates, **settings) == alone and len(set(alone)) > 1


def test_confidence_drops_its_bound_when_more_storms_may_be_excused():
    class Watched(Optimiser):
        def improve(self, problem, memory):
            if problem.excusable > self.latest[0].excusable:
                inherited.append(memory.lower_bound)
            return super().improve(problem, memory)

    inherited, settings = (
        [],
        {"scenarios": 9, "other_share": 1, "damage_rate": 0.3, "risk": 0.1, "confidence": 0.9},
    )
    case = replace(
        first_problem(study(**settings)),
        scenarios=STAR.scenarios[:1] + first_problem(study(scenarios=8, damage_rate=0)).scenarios[1:],
    )
    design_with_confidence(study(**settings), case, optimiser(Watched, **settings), Memory())
    assert inherited and not any(inherited)


def test_a_budget_that_is_proven_gets_no_warning():
    _, solution, warnings = design_within_budget(STAR, 35, optimiser(), Memory())
    assert (solution.cost, warnings) == (30, ())


def test_a_budget_search_with_no_bound_says_what_it_did_not_prove():
    _, solution, (warning,) = design_within_budget(STAR, 35, optimiser(algorithm="greedy"), Memory())
    assert solution.cost == 30 and "not proven that the budget cannot meet 3 storms" in warning


def test_a_budget_search_that_ran_out_of_time_says_so_too():
    class Hurried(Optimiser):
        def design(self, problem, memory, **changes):
            if problem.excusable == 1:
                raise UndecidedError
            return super().design(problem, memory, **changes)

    assert "cannot meet 3 storms" in design_within_budget(STAR, 35, optimiser(Hurried), Memory())[2][0]


@pytest.mark.parametrize(("lump_kw", "warned"), [(100.0, True), (30.0, False)])
def test_load_that_no_storm_can_cut_off_is_named_where_it_meets_the_share(lump_kw, warned):
    loads = (*STAR.network.loads, load("s", (lump_kw,) * 3, critical=False))
    found = safe_load_warnings(replace(study(), network=replace(STAR.network, loads=loads)))
    assert ["71.4% of the other load (300 kW)" in warning for warning in found] == [True] * warned


def test_a_run_says_what_it_understood():
    assert understood(study()) == (
        "Understood: 0 critical loads, 0 kW; 4 other loads, 120 kW; 4 sections to harden; 0 ties; 0 sites; "
        "0 storms of your own; per-mile hazard."
    )
