"""A sweep's points as a table for people and as CSV for scripts."""

from collections.abc import Iterable

import pandas as pd

from dss_ordgdp.grid import KINDS, Sweep, SweepPoint
from dss_ordgdp.grid.design import kinds_listed
from dss_ordgdp.report.rendering.table import Column, Row, Table
from dss_ordgdp.settings import FLAGS
from dss_ordgdp.support.phrases import listed

CSV_FORMAT = 1
STATUS_LABELS = {
    "optimal": "Proven",
    "heuristic": "Finished",
    "time_limit": "Time limit",
    "interrupted": "Interrupted",
    "no_design": "No design",
}


def ordered_points(sweep: Sweep) -> list[SweepPoint]:
    """Curve by curve, each from left to right."""
    x_name, *others = sweep.varied
    return sorted(sweep.points, key=lambda point: [point.values[name] for name in (*others, x_name)])


def kinds_on_offer(sweep: Sweep) -> dict[str, str]:
    return {kind.key: kind.title for kind in kinds_listed(sweep.study.options)}


def _costs_by_kind(point: SweepPoint, kinds: Iterable[str]) -> dict[str, float | None]:
    return {kind: None if point.cost is None else point.cost_by_kind.get(kind, 0.0) for kind in kinds}


def net_benefit(point: SweepPoint) -> float | None:
    if point.benefit is None or point.benefit.present_value is None:
        return None
    return point.benefit.present_value - point.benefit.present_cost


def _worth(point: SweepPoint) -> dict[str, float | None]:
    return {
        "customer_hours": point.customer_hours,
        "benefit_per_storm": point.benefit.per_storm if point.benefit else None,
        "net_benefit": net_benefit(point),
    }


def _setting_column(name: str) -> Column:
    if FLAGS[name].is_share:
        return Column(FLAGS[name].label, "setting")
    return Column(FLAGS[name].label, "money" if FLAGS[name].is_money else "number")


def points_table(sweep: Sweep) -> Table:
    kinds = kinds_on_offer(sweep)
    columns = (
        *(_setting_column(name) for name in sweep.varied),
        Column("Search", "verdict"),
        Column("Cost", "money"),
        Column("Lower bound", "money"),
        *(Column(label, "money", on_page=False) for label in kinds.values()),
        Column("Storms excused", "number"),
        Column("Fresh storms met", "share"),
        Column("95% interval, from", "share"),
        Column("95% interval, to", "share"),
        Column("Customer-hours", "number"),
        Column("Benefit of each storm", "money", on_page=False),
        Column("Net benefit", "money"),
        Column("AC check", "verdict"),
        Column("Search time (s)", "number", 1, on_page=False),
        Column("Why there is no design", on_page=False),
    )

    def row(point: SweepPoint) -> Row:
        return (
            *(point.values[name] for name in sweep.varied),
            *(STATUS_LABELS.get(point.status, point.status), point.cost, point.lower_bound),
            *_costs_by_kind(point, kinds).values(),
            *(None if point.cost is None else point.excused, point.met_share),
            *(point.interval or (None, None)),
            *_worth(point).values(),
            *({True: "Pass", False: "Fail", None: None}[point.ac_passed], point.seconds, point.message),
        )

    note = "Each point is a plan of its own. None that meets as many storms costs less than the lower bound."
    if illustrative := max((point.illustrative for point in sweep.points), default=()):
        note += f" Benefits rest on our illustrative {listed(illustrative)}."
    return Table("Points", note, columns, [row(p) for p in ordered_points(sweep)]).without_empty_columns()


def cost_split_table(sweep: Sweep) -> Table:
    kinds = kinds_on_offer(sweep)
    columns = (
        *(_setting_column(name) for name in sweep.varied),
        *(Column(label, "money") for label in (*kinds.values(), "Total")),
    )
    rows = [
        (*(point.values[name] for name in sweep.varied), *_costs_by_kind(point, kinds).values(), point.cost)
        for point in ordered_points(sweep)
        if point.cost is not None
    ]
    return Table("Cost by kind of upgrade", "What each plan spends its money on.", columns, rows)


def sweep_csv(sweep: Sweep) -> bytes:
    kinds = list(KINDS)  # each release adds its columns last, for scripts that read them by position
    records = [
        {
            **{name: point.values[name] for name in sweep.varied},
            "status": point.status,
            "cost": point.cost,
            "lower_bound": point.lower_bound,
            **_costs_by_kind(point, kinds[:4]),
            "excused": point.excused,
            "met_share": point.met_share,
            "met_share_low": point.interval[0] if point.interval else None,
            "met_share_high": point.interval[1] if point.interval else None,
            "ac_passed": point.ac_passed,
            "seconds": round(point.seconds, 3),
            "message": _never_a_formula(point.message),
            "format": CSV_FORMAT,
            **_costs_by_kind(point, kinds[4:5]),
            **_worth(point),
            **_costs_by_kind(point, kinds[5:]),
        }
        for point in sweep.points
    ]
    text = pd.DataFrame(records).to_csv(index=False, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte-order mark, which trips simple scripts, so plain ASCII gets none.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _never_a_formula(text: str) -> str:
    one_line = " ".join(text.split())
    return f"'{one_line}" if one_line.startswith(("=", "+", "-", "@")) else one_line
