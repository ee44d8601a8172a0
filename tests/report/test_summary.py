from dataclasses import fields, replace

import pytest

from dss_ordgdp.report import plan_files
from dss_ordgdp.report.first_page.summary import findings, notices
from dss_ordgdp.report.tables import assumptions
from dss_ordgdp.settings import AcLimits, Settings
from dss_ordgdp.support.phrases import gap_percent, money, percent
from tests.report.plans import COST, small_plan, small_study


def with_solution(**changes):
    plan = small_plan()
    return replace(plan, solution=replace(plan.solution, **changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lower_bound": COST}, "Proven to be the least"),
        ({}, "At most 2% of this could be saved"),
        ({"lower_bound": None, "status": "heuristic"}, "Not proven cheapest"),
        ({"status": "time_limit"}, "stopped at its time limit"),
        ({"status": "interrupted"}, "was interrupted"),
    ],
)
def test_the_cost_says_how_far_it_is_proven(changes, words):
    assert words in findings(with_solution(**changes))[0].detail


def test_failing_unfixable_and_excused_storms_are_named():
    assert notices(small_plan()) == [
        "The plan does not pass its AC check in storm 1.",
        "Excused, because no upgrade on offer is enough: storm 3.",
        "Excused as an accepted risk: storm 4.",
        "Costs are illustrative.",
    ]


def test_a_normal_day_that_did_not_solve_is_no_pass():
    plan = small_plan()
    normal_day = replace(plan.validation.normal_day, verdict="not_solved")
    plan = replace(plan, validation=replace(plan.validation, normal_day=normal_day, scenarios=()))
    assert findings(plan)[-1].figure == "Fail"
    assert "on the normal day" in notices(plan)[0]


def test_a_missed_confidence_target_is_plain():
    plan = small_plan()
    plan = replace(plan, study=replace(plan.study, settings=Settings(confidence=0.925)))
    assert "target of 92.5% is not proven" in findings(plan)[2].detail


def test_everything_that_the_plan_knows_reaches_the_page():
    page = plan_files(small_plan())["report.html"].decode()
    for text in (
        "31% with no upgrades and 70% with your own design",
        "added $30,000 (2.4%)",
        "clinic grew by 30 kW",
        "A regulator at bus b would help.",
        "Bus e is at 0.940 pu today.",
        "Lengths are in kft.",
        "Rating of l2 raised.",
        "A hardened line never fails in a drawn storm.",
        "ab" * 32,
    ):
        assert text in page


def test_every_setting_and_limit_is_shown():
    study = small_study()
    assert len(assumptions.settings(study).rows) == len(fields(Settings))
    for limit in fields(AcLimits):
        changed = replace(study, ac_limits=replace(study.ac_limits, **{limit.name: 0.123}))
        assert assumptions.ac_limits(changed) != assumptions.ac_limits(study), limit.name


def test_rounding_never_flatters():
    assert [percent(share) for share in (1, 0.99996, 0.9312, 0.00002, 0)] == [
        "100%",
        ">99.9%",
        "93.1%",
        "<0.1%",
        "0%",
    ]
    assert [gap_percent(gap) for gap in (0.00001, 0.001, 0.01001)] == ["0.01%", "0.1%", "1.01%"]


def test_money():
    shown = [money(1001.414, ""), money(5000, ""), money(0, "$"), money(2.5, "$"), money(1e6, "EUR")]
    assert shown == ["1,001.414", "5,000", "$0", "$2.50", "EUR\N{NO-BREAK SPACE}1,000,000"]
