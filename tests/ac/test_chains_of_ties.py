"""In a district, a lossless model can feed a hospital over several feeders in a row. AC power flow cannot."""

from dataclasses import replace
from itertools import pairwise

import openpyxl
import pytest

import dss_ordgdp
from dss_ordgdp.errors import NoDesignError, TimeLimitError
from dss_ordgdp.grid import Scenario
from dss_ordgdp.pipeline.optimiser import Optimiser
from dss_ordgdp.workers import InProcess
from tests.ac import ac_studies
from tests.ac.plain_switching import switching_faults
from tests.workbook.samples import put

HEAD_MILES = {"a": 2, "b": 1, "c": 1}
ROUTES = 4  # between each two feeders, so that limits on one route after another would not end the search


def district():
    lines = [
        "New Circuit.district basekv=12.47 bus1=sub pu=1.0 r1=0 x1=0.01 r0=0 x0=0.01",
        "New Linecode.wire nphases=3 r1=0.3 x1=0.6 r0=0.3 x0=0.6 c1=0 c0=0 units=mi emergamps=600",
    ]
    for name, miles in HEAD_MILES.items():
        lines.append(f"New Line.{name} bus1=sub bus2={name} linecode=wire length={miles} units=mi")
        for k in range(ROUTES):
            lines.append(f"New Line.{name}{k} bus1={name} bus2={name}{k} linecode=wire length=0.1 units=mi")
    for one, other in pairwise(HEAD_MILES):
        for k in range(ROUTES):
            tie = f"Line.{one}{other}{k}"
            lines += [
                f"New {tie} bus1={one}{k} bus2={other}{k} linecode=wire length=8 units=mi",
                f"Open {tie} 2",
            ]
    lines += [
        "New Load.hospital bus1=a kv=12.47 kw=1500 pf=0.9",
        "Set VoltageBases=[12.47]",
        "CalcVoltageBases",
    ]
    return "\n".join(lines)


def planned(tmp_path, rules):
    master, study = tmp_path / "Master.dss", tmp_path / "study.xlsx"
    master.write_text(district())
    dss_ordgdp.init(master, study, critical=["hospital"], rules=rules, section_miles=0)
    book = openpyxl.load_workbook(study)
    put(book, "Scenarios", 2, Scenario="two heads", Damaged_lines="a, b")
    book.save(study)
    return dss_ordgdp.plan(master, tmp_path / "plan", study=study, scenarios=0, ac_storms=0, jobs=1)


def enforced(tmp_path):
    """The AC check alone, under the paper's rules."""
    options = {"harden": {"a": 900, "b": 500, "c": 700}, "critical": ["hospital"], "head": "", "tail": ""}
    storms = [Scenario("1", ("a", "b"))]
    return ac_studies.plan_text(tmp_path, InProcess(), district(), storms=storms, **options).enforce()


def test_the_plan_buys_its_way_out(tmp_path):
    result = planned(tmp_path, "field")
    assert result.lower_bound <= 30_000  # two switches, and two ties in a row
    assert result.validation.passed and (result.hardened, result.switches) == (("b",), ("a",))
    assert switching_faults(tmp_path / "plan") == []


def test_a_search_that_is_stopped_with_everything_bought_gets_more_work(tmp_path, monkeypatch):
    redesign, limits = ac_studies.Optimiser.redesign, []

    def too_slow_at_first(self, problem, keep, start, time_limit, work_limit):
        limits.append(work_limit)
        found = redesign(self, problem, keep, start, time_limit, work_limit)
        everything = replace(found.design, hardened=frozenset(s.name for s in problem.options.sections))
        return found if len(limits) > 1 else replace(found, design=everything, buys_everything=True)

    monkeypatch.setattr(ac_studies.Optimiser, "redesign", too_slow_at_first)
    checked = enforced(tmp_path)
    assert limits[:2] == [10, 30] and not checked.warnings
    assert checked.validation.passed and checked.solution.design.hardened == {"b"}


def test_a_search_that_gets_no_time_is_named_in_the_plans_warnings(tmp_path, monkeypatch):
    redesign = Optimiser.redesign
    monkeypatch.setattr(Optimiser, "redesign", lambda *given: redesign(*given[:4], 0.0, given[5]))
    result = planned(tmp_path, "paper")
    assert result.status == "time_limit" and any("ran out of time" in text for text in result.warnings)


@pytest.mark.parametrize("error", [TimeLimitError, NoDesignError])
def test_only_a_time_out_is_called_one(tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(ac_studies.Optimiser, "redesign", fail)
    checked = enforced(tmp_path)
    assert checked.validation.passed and checked.solution.cost > 0
    assert bool(checked.warnings) == (checked.solution.status == "time_limit") == (error is TimeLimitError)
