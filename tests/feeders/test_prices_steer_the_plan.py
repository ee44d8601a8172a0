"""On IEEE 34, a generator in the town competes with hardening the 35 miles of trunk that lead there."""

import openpyxl
import pytest

import dss_ordgdp
from dss_ordgdp.support.bundled_files import bundled
from tests.workbook.samples import put

LONG_TRUNK_LINES = {"l3", "l5", "l6", "l14", "l27"}


def plan_with(folder, sheet, row, **prices):
    book = openpyxl.load_workbook(bundled("feeders", "ieee34", "study.xlsx"))
    put(book, "Settings", "Confidence", Value=None)
    put(book, sheet, row, **prices)
    book.save(folder / "study.xlsx")
    master = bundled("feeders", "ieee34", "Master.dss")
    return dss_ordgdp.plan(
        master, folder / "plan", study=folder / "study.xlsx", scenarios=20, ac="off", jobs=1
    )


def test_at_the_shipped_prices_a_generator_wins(tmp_path):
    plan = plan_with(tmp_path, "Generator costs", "standard")
    assert plan.generator_kw and plan.hardened and LONG_TRUNK_LINES.isdisjoint(plan.hardened)


@pytest.mark.parametrize(
    ("sheet", "row", "prices"),
    [("Hardening costs", 4, {"Cost": 20_000}), ("Generator costs", "standard", {"Size_cost": "$5,000"})],
    ids=["cheap hardening", "dear generation"],
)
def test_one_unit_cost_turns_the_plan_to_hardening_the_trunk(tmp_path, sheet, row, prices):
    plan = plan_with(tmp_path, sheet, row, **prices)
    assert not plan.generator_kw and LONG_TRUNK_LINES.issubset(plan.hardened)
