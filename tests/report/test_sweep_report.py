import csv
import io
from dataclasses import replace

from openpyxl import load_workbook

from dss_ordgdp.report import sweep_files
from tests.report.plans import HOSTILE, small_sweep


def csv_rows(sweep):
    return list(csv.DictReader(io.StringIO(sweep_files(sweep)["sweep.csv"].decode("utf-8-sig"))))


def test_the_csv_holds_each_point_unrounded():
    sweep = small_sweep()
    *planned, none = csv_rows(sweep)
    for row, point in zip(planned, sweep.points, strict=False):
        assert (float(row["damage_rate"]), float(row["risk"])) == tuple(point.values.values())
        assert (float(row["cost"]), float(row["met_share"])) == (point.cost, point.met_share)
        assert float(row["hardening"]) + float(row["generators"]) == point.cost
    assert (len(planned), none["status"], none["cost"], none["hardening"]) == (6, "no_design", "", "")


def test_later_columns_of_the_csv_follow_the_first_releases():
    sweep = small_sweep()
    point = replace(sweep.points[0], cost_by_kind={"backups": 7.0})
    (row,) = csv_rows(replace(sweep, points=(point,)))
    assert list(row.items())[-5:-3] == [("format", "1"), ("backups", "7.0")]


def test_a_message_is_never_a_formula():
    assert csv_rows(small_sweep(HOSTILE))[-1]["message"].startswith("'=1+1")


def test_the_workbook_lists_the_points_curve_by_curve():
    sheet = load_workbook(io.BytesIO(sweep_files(small_sweep())["report.xlsx"]))["Points"]
    points = [row[:2] for row in sheet.iter_rows(min_row=2, values_only=True)]
    assert points == [(0.1, 0), (0.25, 0), (0.5, 0), (0.75, 0), (0.1, 0.05), (0.25, 0.05), (0.5, 0.05)]


def test_the_page_says_where_there_is_no_design_or_no_proof():
    page = sweep_files(small_sweep())["report.html"].decode()
    assert "At damage rate 75%, risk 0%, there is no design. Storm 7 cuts off the hospital." in page
    assert "At damage rate 50%, risk 5%, the search stopped at its time limit" in page


def test_a_sweep_with_no_design_at_all():
    sweep = small_sweep()
    assert "0 of 1" in sweep_files(replace(sweep, points=sweep.points[-1:]))["report.html"].decode()
