"""Tables of what the AC check found. Each takes the normal day and the storms."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator

from dss_ordgdp.grid import PHASE_NAMES, CaseResult, UnitOutput, Violation
from dss_ordgdp.report.facts.cases import VERDICT_LABELS, Case
from dss_ordgdp.report.rendering.table import Column, Row, Table
from dss_ordgdp.support.phrases import listed

MOST_VIOLATIONS = 10_000
STORMS_NAMED = 12
VIOLATION_COLUMNS = (
    Column("Kind"),
    Column("Element", on_page=False),
    Column("Bus", on_page=False),
    Column("Value", "number", 3, on_page=False),
    Column("Limit", "number", 3, on_page=False),
    Column("Unit", on_page=False),
    Column("What was found"),
)


def _checked(cases: list[Case]) -> Iterator[tuple[str, CaseResult]]:
    return ((case.label, case.ac) for case in cases if case.ac)


def _violation_cells(found: Violation) -> Row:
    kind = found.kind.replace("_", " ").capitalize().replace(" kw", " kW")
    return (kind, found.element, found.bus, found.value, found.limit, found.unit, found.text)


def ac_results(cases: list[Case]) -> Table:
    columns = (
        Column("Storm", "storm"),
        Column("Verdict", "verdict"),
        Column("Excused"),
        Column("Load served (kW)", "number", 1),
        Column("Lowest voltage (pu)", "number", 4),
        Column("Highest voltage (pu)", "number", 4),
        Column("Violations", "number"),
        Column("Inherited, as listed", "number"),
        Column("OpenDSS file"),
    )
    rows = [
        (
            *(label, VERDICT_LABELS[ac.verdict], "Yes" if ac.excused else "No", ac.served_kw),
            *(ac.vmin_pu, ac.vmax_pu, len(ac.violations) + ac.unlisted, len(ac.inherited), ac.file),
        )
        for label, ac in _checked(cases)
    ]
    return Table("AC results", "The power flow of each case. Voltages are at served loads.", columns, rows)


def violations(cases: list[Case]) -> Table:
    found = [(label, ac.excused, violation) for label, ac in _checked(cases) for violation in ac.violations]
    worst = heapq.nsmallest(MOST_VIOLATIONS, found, key=lambda entry: (entry[1], -entry[2].severity))
    rows = [(label, "Excused" if excused else None, *_violation_cells(v)) for label, excused, v in worst]
    columns = (Column("Storm", "storm"), Column("Excused", "verdict"), *VIOLATION_COLUMNS)
    note = "Worst first. Those of excused storms come last, and do not fail the plan."
    if unlisted := sum(ac.unlisted for _, ac in _checked(cases)):
        note += f" Where a case has many of one kind, the mildest are not listed: {unlisted:,} in all."
    table = Table("Violations", note, columns, rows, rows_left_out=len(found) - len(worst))
    return table.without_empty_columns()


def inherited_violations(cases: list[Case]) -> Table:
    seen: dict[tuple[str, str, str], list[tuple[str, Violation]]] = defaultdict(list)
    for label, ac in _checked(cases):
        for violation in ac.inherited:
            seen[violation.kind, violation.element, violation.bus].append((label, violation))
    worst = [(*max(entries, key=lambda entry: entry[1].severity), len(entries)) for entries in seen.values()]
    worst.sort(key=lambda entry: -entry[1].severity)
    columns = (*VIOLATION_COLUMNS, Column("Worst in", "storm"), Column("Cases", "number"))
    rows = [(*_violation_cells(violation), label, count) for label, violation, count in worst]
    note = (
        "Breaches that the feeder has today, undamaged and with no upgrades. They fail a case only where "
        "they get worse by more than the stated tolerance. Each is listed once, at its worst."
    )
    return Table("Inherited violations", note, columns, rows).first(MOST_VIOLATIONS)


def advice(cases: list[Case]) -> Table:
    storms: dict[str, list[str]] = defaultdict(list)
    for label, ac in _checked(cases):
        for sentence in ac.advice:
            storms[sentence].append(label)
    rows = [
        (sentence, listed(labels, STORMS_NAMED))
        for sentence, labels in sorted(storms.items(), key=lambda entry: -len(entry[1]))
    ]
    note = "Why cases fail, and what would cure them."
    return Table("What would help", note, (Column("Advice"), Column("Storms")), rows)


def unit_phases(unit: UnitOutput) -> Iterator[tuple[str, float, float | None, float, float | None]]:
    """Phase, kW, its rating, kvar and its rating, for each phase that the unit has. None is no limit."""
    for k, phase in enumerate(PHASE_NAMES.upper()):
        if unit.rating_kw[k] > 0 or abs(unit.kw[k]) > 0.05 or abs(unit.kvar[k]) > 0.05:
            rated_kw, rated_kvar = (
                rating if math.isfinite(rating) else None
                for rating in (unit.rating_kw[k], unit.rating_kvar[k])
            )
            yield phase, unit.kw[k], rated_kw, unit.kvar[k], rated_kvar


def generator_output(cases: list[Case]) -> Table:
    columns = (
        Column("Storm", "storm"),
        *(Column(title) for title in ("Generator", "Holds the voltage", "Phase")),
        *(Column(title, "number", 1) for title in ("Output (kW)", "Rating (kW)")),
        *(Column(title, "number", 1) for title in ("Output (kvar)", "Rating (kvar)")),
    )
    rows = [
        (label, unit.name, "Yes" if unit.grid_forming else "No", *cells)
        for label, ac in _checked(cases)
        for unit in ac.units
        for cells in unit_phases(unit)
    ]
    return Table(
        "Generator output", "Each running generator in each case. Negative is absorbed.", columns, rows
    )


def generator_peaks(cases: list[Case]) -> Table:
    runs = defaultdict(list)
    for _, ac in _checked(cases):
        for unit in ac.units if not ac.excused else ():
            for phase, *figures in unit_phases(unit):
                runs[unit.name, phase].append(figures)

    def peak(outputs: tuple[float, ...], ratings: tuple[float | None, ...]) -> Row:
        highest, rating = max(outputs, key=abs), ratings[0]
        return (highest, rating, abs(highest) / rating if rating else None)

    rows = []
    for (name, phase), entries in sorted(runs.items()):
        kw, rated_kw, kvar, rated_kvar = zip(*entries, strict=True)
        rows.append((name, phase, len(entries), *peak(kw, rated_kw), *peak(kvar, rated_kvar)))
    columns = (
        *(Column("Generator"), Column("Phase"), Column("Cases run", "number")),
        *(Column("Peak kW", "number", 1), Column("Rated kW", "number", 1), Column("kW used", "bar")),
        *(Column("Peak kvar", "number", 1), Column("Rated kvar", "number", 1), Column("kvar used", "bar")),
    )
    note = "The most that each phase gives in any case that is not excused. Negative kvar is absorbed."
    return Table("Generators against ratings", note, columns, rows)
