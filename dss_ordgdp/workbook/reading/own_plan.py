"""The design that the planner wrote down."""

import math
from collections.abc import Collection
from typing import Any

from dss_ordgdp.grid import (
    KINDS,
    PHASE_NAMES,
    Design,
    Network,
    Options,
    PerPhase,
    Section,
    Site,
    per_phase,
    phase_text,
)
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import FirstUse, Row, Table

from .switches import free_terminals, terminal_at

_ONLY_FOR = {
    **dict.fromkeys(("kw", "kw_a", "kw_b", "kw_c"), ("generator", "only a generator has a size")),
    "treatment": ("harden", "only hardening has a treatment"),
    "at_bus": ("switch", "only a switch sits at a bus"),
}


def own_design(
    table: Table, placed: Network, options: Options, rules: str, at_fault: Collection[str], findings: Findings
) -> Design | None:
    """Rows that name a candidate `at_fault` are passed over, since its own row has been reported."""
    if not table.rows:
        return None

    reported = Names("candidate", at_fault, "line")

    def rows_of(upgrade: str) -> list[Row]:
        rows = (row for row in table.rows if row.get("upgrade") == upgrade)
        return [row for row in rows if not reported.matches(row.get("name", ""))]

    for row in table.rows:
        for key, (upgrade, why) in _ONLY_FOR.items():
            if row.get(key) and row.get("upgrade", upgrade) != upgrade:
                row.fault(key, f"{why}. Clear this cell")
    idle = [kind.word for kind in KINDS.values() if kind.needs_field_rules and rules == "paper"]

    def named(key: str, names: Collection[str] | None = None) -> dict[str, Row]:
        kind = KINDS[key]
        prefix = "line" if kind.is_on_lines else "load" if kind.sits_on == "load" else ""
        known = Names(kind.offered_as, kind.offers(options) if names is None else names, prefix)
        return known.index([] if kind.word in idle else rows_of(kind.word))

    bought: dict[str, Any] = {  # the kinds whose rows give only a name
        kind.field: frozenset(named(key))
        for key, kind in KINDS.items()
        if kind.word not in (word for word, _ in _ONLY_FOR.values())
    }
    switches = _switches(rows_of("switch"), bought["new_lines"], placed, options, rules)
    ties = [new.edge.name for new in options.new_lines if new.edge.normally_open]
    switches |= {name: (1, 2) for name in ties if name in bought["new_lines"]}
    sites = KINDS["generators"].offers(options)
    sizes_kw = {
        k: _whole_units(_size_kw(row, sites[k]), row, sites[k]) for k, row in named("generators").items()
    }
    hardened, treatments = _whole_sections(named("hardening", _hardenable(options)), options, findings)
    numbers = [str(row.number) for row in table.rows if row.get("at_bus") or row.get("upgrade") in idle]
    if rules == "paper" and numbers:
        what = ", ".join(f"{word}s" for word in idle)
        findings.warn(
            f"{table.place}: {what} and Switch at bus have no effect under the paper rules, in row {some(numbers)}."
        )
    return Design(
        hardened,
        switches=frozenset(switches),
        generator_kw=sizes_kw,
        switch_terminals=switches if rules == "field" else {},
        treatments=treatments,
        **bought,
    )


def _switches(
    rows: list[Row], built: Collection[str], placed: Network, options: Options, rules: str
) -> dict[str, tuple[int, ...]]:
    """The terminals, by line."""
    names = Names(KINDS["switches"].offered_as, options.switch_costs, "line")
    edges = placed.edge | {new.edge.name: new.edge for new in options.new_lines}
    feeding, first_use = SupplyTree(placed).feeding, FirstUse()
    terminals: dict[str, tuple[int, ...]] = {}
    for row in rows:
        if (name := names.find(row, "name")) is None:
            continue
        if name not in placed.edge and name not in built:
            row.fault("name", f"this plan does not build {name}. Add it as a new line")
        edge = edges[name]
        free = free_terminals(edge) if rules == "field" else [1, 2]
        nearer = 2 if feeding.get(edge.from_bus) == edge else 1
        end = terminal_at(edge, row, "at_bus") or (nearer if nearer in free else free[0])
        place = f"{name} at {edge.bus_at(end)}" if rules == "field" or row.get("at_bus") else name
        if end not in free:
            row.fault("at_bus", f"{name} has a device at that end already. Type {edge.bus_at(free[0])}")
        elif not row.faulty and first_use.claim(place, row, "name"):
            terminals[name] = tuple(sorted((*terminals.get(name, ()), end)))
    return terminals


def _hardenable(options: Options) -> list[str]:
    return [name for section in options.sections for name in (section.name, *section.line_costs)]


def _whole_sections(
    rows: dict[str, Row], options: Options, findings: Findings
) -> tuple[frozenset[str], dict[str, str]]:
    """The hardened lines, and the treatment of those whose section has named ones."""
    meanings: dict[str, dict[str, Section]] = {}
    for section in options.sections:
        for name in (section.name, *section.line_costs):
            meanings.setdefault(name.casefold(), {})[section.name] = section
    lines: dict[str, bool] = {}  # whether the plan names it, by itself or by its section
    chosen: dict[str, str] = {}  # the treatment, by section
    for name, row in rows.items():
        section, *others = meanings[name.casefold()].values()
        if others:
            row.fault("name", f"'{name}' is both a section and a line of another section. Rename the section")
        treatment = _treatment(row, section)
        if treatment and chosen.setdefault(section.name, treatment) != treatment:
            row.fault("treatment", f"another row gives {section.name} '{chosen[section.name]}'. Keep one")
        for line in section.line_costs:
            lines[line] = lines.get(line, False) or name.casefold() in (
                line.casefold(),
                section.name.casefold(),
            )
    if added := [line for line, named in lines.items() if not named]:
        findings.assume(
            f"Sections are hardened whole, so the workbook's own plan also hardens {some(added)}."
        )
    treated = [s for s in options.sections if s.treatments and s.line_costs.keys() <= lines.keys()]
    if unnamed := [s.name for s in treated if len(s.treatments) > 1 and s.name not in chosen]:
        findings.assume(
            f"The workbook's own plan names no treatment, and gets the cheapest, for {some(unnamed)}."
        )
    return frozenset(lines), {
        line: chosen.get(s.name, s.offered[0].name) for s in treated for line in s.line_costs
    }


def _treatment(row: Row, section: Section) -> str | None:
    typed, offered = row.get("treatment"), {t.name.casefold(): t.name for t in section.offered}
    if typed and typed.casefold() not in offered:
        row.fault(
            "treatment", f"'{typed}' is not on offer for {section.name}. Type {' or '.join(offered.values())}"
        )
    return offered.get(typed.casefold()) if typed else None


def _size_kw(row: Row, site: Site) -> PerPhase:
    by_phase = [row.get(f"kw_{letter}", 0.0) for letter in PHASE_NAMES]
    total_kw = row.get("kw", 0.0)
    if bool(total_kw) == any(by_phase) and not row.faulty:
        row.fault("kw", "a generator needs either a Size, or a size for each phase. Fill in one of the two")
    sizes_kw = [total_kw / len(site.phases) * (k in site.phases) or by_phase[k] for k in range(3)]
    for phase, kw in enumerate(sizes_kw):
        if kw > site.max_kw * (phase in site.phases) * (1 + 1e-9):
            row.fault(
                "kw" if total_kw else f"kw_{PHASE_NAMES[phase]}",
                f"{site.name} has room for {site.max_kw:,.6g} kW on each of {phase_text(site.phases)}. "
                "Lower the size, or change the site",
            )
    return per_phase(sizes_kw)


def _whole_units(size_kw: PerPhase, row: Row, site: Site) -> PerPhase:
    if not site.units or row.faulty:
        return size_kw
    total_kw = site.unit_set(size_kw).kw
    each_kw = total_kw / len(site.phases)
    if each_kw < max(size_kw) * (1 - 1e-6):
        row.fault("kw", f"{site.name} has room for {total_kw:,.6g} kW in whole units. Lower the size")
    elif not math.isclose(total_kw, sum(size_kw), rel_tol=1e-6):
        row.table.findings.assume(
            f"In whole units, the workbook's own plan has {total_kw:,.6g} kW at {site.name}, "
            f"not {sum(size_kw):,.6g}."
        )
    return per_phase([each_kw * (phase in site.phases) for phase in range(3)])
