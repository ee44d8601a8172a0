"""The storms that the planner wrote down."""

import re
from collections.abc import Collection, Iterator

from dss_ordgdp.grid import NORMAL_DAY, Scenario
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import Row, Table

_DRAWN_ID = re.compile(rf"c?[0-9]+|{NORMAL_DAY}", re.IGNORECASE)


def own_scenarios(
    table: Table, lines: Collection[str], set_aside: Collection[str], findings: Findings
) -> tuple[Scenario, ...]:
    """`lines` are all that exist or may be built. Damage to a candidate `set_aside` is passed over."""
    names = Names("line, new line or transformer of this study", [*set_aside, *lines], "line")
    ids: dict[str, str] = {}
    damage: dict[str, dict[str, bool]] = {}
    for row in table.rows:
        if (typed := row.get("name")) is None:
            continue
        scenario_id = f"own-{typed}" if _DRAWN_ID.fullmatch(typed) else typed
        out = damage.setdefault(ids.setdefault(scenario_id.casefold(), scenario_id), {})
        for line in _lines(row, names):
            if line in out:
                row.fault("lines", f"{line} is listed twice for this storm. Keep one")
            elif line in lines:
                out[line] = row.get("even_if_hardened", False)
    if renamed := {row.get("name"): None for row in table.rows if _DRAWN_ID.fullmatch(row.get("name", ""))}:
        findings.assume(
            f"Storms of the workbook get 'own-' before names that drawn ones use: {some(renamed)}."
        )
    return tuple(
        Scenario(scenario_id, tuple(sorted(out)), tuple(sorted(line for line in out if out[line])))
        for scenario_id, out in damage.items()
    )


def _lines(row: Row, names: Names) -> Iterator[str]:
    text = row.get("lines", "")
    for part in [text] if names.matches(text) else map(str.strip, re.split("[,;]", text)):
        words = part.split()
        for typed in words if not names.matches(part) and all(map(names.matches, words)) else [part]:
            if line := names.find(row, "lines", typed):
                yield line
