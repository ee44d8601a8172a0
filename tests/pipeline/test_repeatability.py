"""The same inputs give the same answer, unless the time limit cuts in and the status says so."""

import time
from dataclasses import replace

import pytest

from benchmarks.repeatability import Conditions, differences, without_times
from dss_ordgdp.algorithms import Memory, Search, solve
from dss_ordgdp.pipeline.budget import design_within_budget
from dss_ordgdp.pipeline.confidence import design_with_confidence
from dss_ordgdp.pipeline.inputs import first_problem
from dss_ordgdp.support.progress import Progress
from tests.pipeline.test_claims import STAR, optimiser, study
from tests.rdt_samples import ALL, sample, written


def with_spurs():
    """Enough of five spurs must be hardened, and the others are shed."""
    document = sample()
    for number, (size, cost) in enumerate([(3, 31), (4, 40), (5, 52), (7, 69), (2, 23)]):
        name = f"spur{number}"
        document["buses"].append({"id": name, "x": 3, "y": number})
        document["lines"].append(document["lines"][1] | {"id": name, "node2_id": name, "harden_cost": cost})
        document["loads"].append(
            {"id": name, "node_id": name, "has_phase": ALL, "max_real_phase": [size * 1e-4] * 3}
        )
        document["scenarios"][1]["disable_lines"].append(name)
    return document


def test_a_sweep_is_the_same_whatever_the_jobs_the_hash_seed_and_the_clock(tmp_path):
    command = ["sweep", written(tmp_path, with_spurs()), "--gap", 0.3, "--vary", "other-share=0.4,0.45"]
    assert not differences(command, tmp_path, [Conditions(1, 1, 1), Conditions(2, 2, 3)])
    one, other = (tmp_path / "0" / "points" / f"other-share={share}" for share in (0.4, 0.45))
    for name in ("design.json", "report.html", "report.xlsx", "record/plan.jsonl.gz"):
        assert without_times(one / name) != without_times(other / name)


class Pause(Progress):
    """Moves the clock on, once, when a search has its first design."""

    def __init__(self, monkeypatch, seconds):
        self.seconds, self.skipped = seconds, 0.0
        wall, monotonic = time.time, time.monotonic
        monkeypatch.setattr(time, "time", lambda: wall() + self.skipped)
        monkeypatch.setattr(time, "monotonic", lambda: monotonic() + self.skipped)

    def search(self, best_cost, lower_bound):
        self.skipped = self.seconds


@pytest.mark.parametrize(("seconds", "status"), [(1_000, "optimal"), (9_000, "time_limit")])
def test_a_search_that_the_clock_hurried_says_so_even_if_it_ends(seconds, status, monkeypatch):
    solution = solve(STAR, Search(time_limit=10_000, progress=Pause(monkeypatch, seconds)))
    assert (solution.status, solution.cost, solution.gap) == (status, 150, pytest.approx(0, abs=1e-3))


def test_a_slow_trial_of_a_budget_is_not_cut_off_far_from_the_time_limit(monkeypatch):
    slow = optimiser(time_limit=10_000)
    slow.search = replace(slow.search, progress=Pause(monkeypatch, 3_500))
    _, solution, warnings = design_within_budget(STAR, 150, slow, Memory())
    assert (slow.with_totals(solution).status, solution.cost, warnings) == ("optimal", 150, ())


def test_confidence_that_has_no_time_for_another_round_says_so():
    settings = {"scenarios": 2, "other_share": 1, "damage_rate": 0.3, "confidence": 0.9}
    late = optimiser(**settings)
    late.design = lambda problem, memory: solve(problem)
    late.spent_s = late.search.time_limit
    _, solution, _ = design_with_confidence(
        study(**settings), first_problem(study(**settings)), late, Memory()
    )
    assert (solution.status, late.with_totals(solution).status) == ("optimal", "time_limit")
