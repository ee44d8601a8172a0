"""The warning about critical loads that a share under 100 % gives up on."""

import pytest

from dss_ordgdp.grid import Scenario, Study
from dss_ordgdp.pipeline.inputs import Inputs
from dss_ordgdp.pipeline.planning import make_plan
from dss_ordgdp.settings import Settings
from dss_ordgdp.storage.checkpoint import Checkpoint
from dss_ordgdp.support.progress import SILENT
from dss_ordgdp.workers import InProcess
from tests.small_problems import line, load, problem


@pytest.mark.parametrize(
    ("share", "hits", "told"),
    [(0.98, 2, "20 planned storms, but leaves off load at_b in 2."), (0.98, 1, ""), (1, 2, "")],
)
def test_a_small_critical_load_that_is_often_off_is_named(share, hits, told):
    loads = [load("a", (33, 33, 33)), load("b", (1, 0, 0))]
    case = problem([line("sa"), line("sb")], loads, harden={"sb": 5})
    storms = tuple(Scenario(str(k), ("sb",) * (k < hits)) for k in range(20))
    study = Study(
        case.network, case.options, Settings(critical_share=share, scenarios=0), own_scenarios=storms
    )
    plan = make_plan(Inputs(study, None, {}), "highs", InProcess(), SILENT, Checkpoint()).plan
    assert plan.solution.cost == 5 * (share == 1)
    assert [told in warning for warning in plan.warnings if "without power" in warning] == [True] * bool(told)
