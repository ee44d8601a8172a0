"""The storms that the planner wrote down."""

import re
from collections.abc import Collection, Iterator, Mapping

from dss_ordgdp.grid import NORMAL_DAY, Scenario
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import Row, Table

_DRAWN_ID = re.compile(rf"c?[0-9]+|{NORMAL_DAY}", re.IGNORECASE)


def own_scenarios(
    table: Table,
    lines: Collection[str],
    line_rows: Mapping[str, Row],
    set_aside: Collection[str],
    findings: Findings,
) -> tuple[Scenario, ...]:
    """`lines` are all that exist or may be built. Damage to a candidate `set_aside` is passed over."""
    sections = _sections(line_rows, Names("line", [*set_aside, *lines], "line"))
    names = Names(
        "line, section, new line or transformer of this study", [*sections, *set_aside, *lines], "line"
    )
    ids: dict[str, str] = {}
    damage: dict[str, dict[str, bool]] = {}
    listed: set[tuple[str, str]] = set()
    for row in table.rows:
        if (typed := row.get("name")) is None:
            continue
        scenario_id = f"own-{typed}" if _DRAWN_ID.fullmatch(typed) else typed
        out = damage.setdefault(ids.setdefault(scenario_id.casefold(), scenario_id), {})
        for name in filter(
            None, (names.find(row, "lines", part) for part in _parts(row.get("lines", ""), names))
        ):
            if (scenario_id.casefold(), name) in listed:
                row.fault("lines", f"{name} is listed twice for this storm. Keep one")
            listed.add((scenario_id.casefold(), name))
            for line in (line for line in sections.get(name, [name]) if line in lines):
                out[line] = out.get(line) or row.get("even_if_hardened", False)
        _check_unread(row, names, out, findings)
    if whole := sorted({name for _, name in listed if name in sections}):
        findings.assume(
            f"A storm of the workbook damages every line of a section that it names: {some(whole)}."
        )
    if renamed := {row.get("name"): None for row in table.rows if _DRAWN_ID.fullmatch(row.get("name", ""))}:
        findings.assume(
            f"Storms of the workbook get 'own-' before names that drawn ones use: {some(renamed)}."
        )
    return tuple(
        Scenario(scenario_id, tuple(sorted(out)), tuple(sorted(line for line in out if out[line])))
        for scenario_id, out in damage.items()
    )


def _sections(line_rows: Mapping[str, Row], lines: Names) -> dict[str, list[str]]:
    """The lines of each section. Where a line has the same name, the name means the line."""
    spellings: dict[str, str] = {}
    sections: dict[str, list[str]] = {}
    for line, row in line_rows.items():
        if (name := row.get("section")) and not lines.matches(name):
            sections.setdefault(spellings.setdefault(name.casefold(), name), []).append(line)
    return sections


def _parts(text: str, names: Names) -> Iterator[str]:
    for part in [text] if names.matches(text) else map(str.strip, re.split("[,;]", text)):
        words = part.split()
        yield from words if not names.matches(part) and all(map(names.matches, words)) else [part]


def _check_unread(row: Row, names: Names, damaged: Collection[str], findings: Findings) -> None:
    """Lines that were typed one to a cell run on into columns that are not read."""
    missed = {}
    for address, raw in row.unread.items():
        found = [names.matches(part) for part in _parts(str(raw), names)]
        if found and all(found) and any(matches[0] not in damaged for matches in found):
            missed[address] = raw
    if missed:
        cells = some([f"'{raw}' in {address}" for address, raw in missed.items()])
        advice = f"lines in other cells are not read: {cells}. List a storm's lines in one, with commas"
        if missed.keys() & row.table.headless:
            row.fault("lines", advice)
        else:
            findings.warn(f"{row.table.place}: {advice}.")
