"""The files that present a sweep."""

from collections.abc import Sequence
from itertools import groupby

from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.worksheet.worksheet import Worksheet

from dss_ordgdp.grid import Sweep, SweepPoint
from dss_ordgdp.settings import FLAGS
from dss_ordgdp.support.phrases import counted, gap_percent, listed, money, number, percent

from .facts.own_words import rewording, study_in_own_words
from .first_page import key_assumptions
from .first_page.summary import STOPPED_EARLY, Finding, unvalued_text
from .rendering.excel import new_workbook, workbook_bytes
from .rendering.page import render_page
from .rendering.table import Column, Table
from .tables import assumptions
from .tables.assumptions import setting_text
from .tables.sweep import (
    cost_split_table,
    kinds_on_offer,
    net_benefit,
    ordered_points,
    points_table,
    sweep_csv,
)
from .tables.worth import extrapolation_text, illustrative_text

_OF_WORTH = ("Each point's own report, under points/, lists what its customer-hours and benefit rest on.",)
_POINTS_NAMED, _MOST_WARNINGS_OF_SOME = 3, 8
Curves = dict[str, list[SweepPoint]]


def sweep_files(sweep: Sweep) -> dict[str, bytes]:
    """report.html, report.xlsx and sweep.csv."""
    reword = rewording(sweep.study)
    study, curves = study_in_own_words(sweep.study, reword), _curves(sweep)
    notices = reword(_notices(sweep))
    tables = {
        "points": points_table(sweep),
        "assumptions": assumptions.assumptions(study, sweep.varied, _OF_WORTH if study.hazard else ()),
        "settings": assumptions.settings(study, sweep.varied),
    }
    if any(point.ac_passed is not None for point in sweep.points):
        tables["ac_limits"] = assumptions.ac_limits(study)
    if notices:
        tables["notices"] = Table("Take note", "", (Column("Warning"),), [(text,) for text in notices])
    workbook = new_workbook(list(tables.values()), study.currency)
    _add_cost_chart(workbook.worksheets[0], tables["points"], curves)
    page = render_page(
        "sweep.html",
        feeder_name=study.network.name,
        currency=study.currency,
        varied=[FLAGS[name].label for name in sweep.varied],
        findings=_findings(sweep),
        cover=study.cover,
        notices=notices,
        key_assumptions=key_assumptions.of_sweep(sweep),
        search_seconds=number(sum(point.seconds for point in sweep.points), 1),
        tables=tables | {"split": cost_split_table(sweep)},
        has_designs=any(point.cost is not None for point in sweep.points),
        has_fresh_storms=any(point.met_share is not None for point in sweep.points),
        has_outages=any(point.customer_hours is not None for point in sweep.points),
        illustrative=_illustrative(sweep),
        data=_chart_data(sweep, curves),
    )
    return {"report.html": page, "report.xlsx": workbook_bytes(workbook), "sweep.csv": sweep_csv(sweep)}


def _values_text(sweep: Sweep, point: SweepPoint, names: Sequence[str]) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')} {setting_text(FLAGS[name], point.values[name], sweep.study.currency)}"
        for name in names
    )


def _curves(sweep: Sweep) -> Curves:
    groups = groupby(ordered_points(sweep), key=lambda point: _values_text(sweep, point, sweep.varied[1:]))
    return {label: list(points) for label, points in groups}


def _largest_gap_text(planned: list[SweepPoint]) -> str:
    if not planned or any(point.lower_bound is None for point in planned):
        return ""
    gap = max(1 - (point.lower_bound or 0.0) / point.cost if point.cost else 0.0 for point in planned)
    return f"Each is within {gap_percent(max(0.0, gap))} of its proven bound."


def _findings(sweep: Sweep) -> list[Finding]:
    def at(point: SweepPoint) -> str:
        return f"At {_values_text(sweep, point, sweep.varied)}."

    currency = sweep.study.currency
    planned = [point for point in sweep.points if point.cost is not None]
    found = [
        Finding(
            "Points with a plan",
            f"{len(planned):,} of {len(sweep.points):,}",
            _largest_gap_text(planned),
            "plain" if len(planned) == len(sweep.points) else "caution",
        )
    ]
    by_cost = sorted(planned, key=lambda point: point.cost or 0.0)
    for label, points in (("Cheapest plan", by_cost[:1]), ("Dearest plan", by_cost[1:][-1:])):
        found += [Finding(label, money(point.cost or 0.0, currency), at(point)) for point in points]
    if tested := [point for point in by_cost if point.met_share is not None]:
        best = max(tested, key=lambda point: point.met_share or 0.0)
        detail = f"{at(best)} It costs {money(best.cost or 0.0, currency)}."
        found.append(Finding("Most fresh storms met", percent(best.met_share or 0.0), detail))
    return found


def _notices(sweep: Sweep) -> list[str]:
    notices = []
    for point in ordered_points(sweep):
        where = f"At {_values_text(sweep, point, sweep.varied)}"
        if point.cost is None:
            notices.append(f"{where}, there is no design. {point.message}")
        elif point.status in STOPPED_EARLY:
            notices.append(f"{where}, the search {STOPPED_EARLY[point.status]}; a cheaper plan may exist.")
        if point.ac_passed is False:
            notices.append(f"{where}, the plan does not pass its AC check.")
    return [*notices, *_warnings_of_plans(sweep), *_doubts_of_figures(sweep)]


def _warnings_of_plans(sweep: Sweep) -> list[str]:
    """Each once. Those that only some points have say which."""
    planned = [point for point in ordered_points(sweep) if point.cost is not None]
    places: dict[str, list[str]] = {}
    for point in planned:
        for warning in dict.fromkeys(point.warnings):
            places.setdefault(warning, []).append(f"at {_values_text(sweep, point, sweep.varied)}")
    of_all = [warning for warning, own in places.items() if len(own) == len(planned)]
    of_some = [
        f"At {listed(own, _POINTS_NAMED).removeprefix('at ')}: {warning}"
        for warning, own in places.items()
        if len(own) < len(planned)
    ]
    if rest := of_some[_MOST_WARNINGS_OF_SOME:]:
        of_some[_MOST_WARNINGS_OF_SOME:] = [
            f"The reports under points/ have {counted(len(rest), 'more warning')}."
        ]
    return [*dict.fromkeys((*of_all, *sweep.study.warnings)), *of_some]


def _illustrative(sweep: Sweep) -> str:
    return illustrative_text(max((point.illustrative for point in sweep.points), default=()))


def _doubts_of_figures(sweep: Sweep) -> list[str]:
    """What a plan's first page says beside its figures."""
    planned, doubts = [point for point in sweep.points if point.cost is not None], []
    if planned and all(point.ac_passed is None for point in planned):
        doubts.append("There was no AC check: voltages, losses and reactive power are untested.")
    if benefits := [point.benefit for point in planned if point.benefit and point.benefit.per_storm > 0]:
        farthest = extrapolation_text(max(benefits, key=lambda b: b.extrapolated / b.per_storm))
        doubts += [
            _illustrative(sweep).replace("Illustrative: it", "The benefit is illustrative: it"),
            unvalued_text(sweep.study, "The benefit"),
            farthest and f"Up to {farthest}",
        ]
    return [doubt for doubt in doubts if doubt]


def _chart_data(sweep: Sweep, curves: Curves) -> dict[str, object]:
    x_name, currency = sweep.varied[0], sweep.study.currency

    def charted(point: SweepPoint) -> dict[str, object]:
        return {
            "x": point.values[x_name],
            "label": setting_text(FLAGS[x_name], point.values[x_name], currency),
            "cost": point.cost,
            "costText": "no design" if point.cost is None else money(point.cost, currency),
            "bound": point.lower_bound,
            "seconds": point.seconds,
            "byKind": point.cost_by_kind,
            "met": point.met_share,
            "interval": point.interval,
            "customerHours": point.customer_hours,
            "benefit": point.benefit and point.benefit.per_storm,
            "netBenefit": net_benefit(point),
        }

    return {
        "xTitle": FLAGS[x_name].label + (f" ({currency})" if FLAGS[x_name].is_money and currency else ""),
        "xIsShare": FLAGS[x_name].is_share,
        "costTitle": f"Cost ({currency or 'units of the input'})",
        "currency": currency,
        "hasNetBenefit": any(net_benefit(point) is not None for point in sweep.points),
        "kinds": list(kinds_on_offer(sweep).items()),
        "curves": [
            {"label": label, "points": list(map(charted, points))} for label, points in curves.items()
        ],
    }


def _add_cost_chart(sheet: Worksheet, table: Table, curves: Curves) -> None:
    """An Excel chart under the table, which the planner can restyle for slides."""
    titles = [column.title for column in table.columns]
    if "Cost" not in titles or sheet.max_row != len(table.rows) + 1:  # a long message took several rows
        return
    chart = ScatterChart(scatterStyle="lineMarker")
    chart.width, chart.height = 22, 10
    first_row = 2
    for label, points in curves.items():
        rows = {"min_row": first_row, "max_row": first_row + len(points) - 1}
        costs = Reference(sheet, min_col=titles.index("Cost") + 1, **rows)
        series = Series(costs, Reference(sheet, min_col=1, **rows), title=label or "Cost")
        series.marker.symbol, series.smooth = "circle", False
        chart.series.append(series)
        first_row += len(points)
    for axis, title in ((chart.x_axis, titles[0]), (chart.y_axis, "Cost")):
        axis.title, axis.delete = title, False
        axis.title.overlay = False
    sheet.add_chart(chart, f"A{sheet.max_row + 3}")
