"""The design that the planner wrote down."""

from collections.abc import Collection, Iterator

from dss_ordgdp.grid import PHASE_NAMES, Design, Options, PerPhase, Section, Site, per_phase, phase_text
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import Row, Table


def own_design(
    table: Table, options: Options, at_fault: Collection[str], findings: Findings
) -> Design | None:
    """Rows that name a candidate `at_fault` are passed over, since its own row has been reported."""
    if not table.rows:
        return None

    reported = Names("candidate", at_fault, "line")

    def bought(upgrade: str, names: Names) -> dict[str, Row]:
        rows = (row for row in table.rows if row.get("upgrade") == upgrade)
        return names.index(row for row in rows if not reported.matches(row.get("name", "")))

    for row in table.rows:
        for key in ("kw", "kw_a", "kw_b", "kw_c"):
            if row.get(key) and row.get("upgrade", "generator") != "generator":
                row.fault(key, "only a generator has a size. Clear this cell")
    candidates = {new.edge.name: new.edge for new in options.new_lines}
    sites = {site.name: site for site in options.sites}
    new_lines = bought("new line", Names("row in use on the New lines sheet", candidates, "line"))
    switches = bought("switch", Names("line that can get a new switch", options.switch_costs, "line"))
    for name in sorted(switches.keys() & candidates.keys() - new_lines.keys()):
        switches[name].fault("name", f"this plan does not build {name}. Add it as a new line")
    generators = bought("generator", Names("row in use on the Generator sites sheet", sites))
    hardened = bought("harden", Names("section or line that can be hardened", _hardenable(options), "line"))
    return Design(
        frozenset(_whole_sections(hardened, options, findings)),
        frozenset(new_lines),
        frozenset(switches) | {name for name in new_lines if candidates[name].normally_open},
        {name: _size_kw(row, sites[name]) for name, row in generators.items()},
    )


def _hardenable(options: Options) -> list[str]:
    return [name for section in options.sections for name in (section.name, *section.line_costs)]


def _whole_sections(rows: dict[str, Row], options: Options, findings: Findings) -> Iterator[str]:
    meanings: dict[str, dict[str, Section]] = {}
    for section in options.sections:
        for name in (section.name, *section.line_costs):
            meanings.setdefault(name.casefold(), {})[section.name] = section
    lines: dict[str, bool] = {}  # whether the plan names it, by itself or by its section
    for name, row in rows.items():
        section, *others = meanings[name.casefold()].values()
        if others:
            row.fault("name", f"'{name}' is both a section and a line of another section. Rename the section")
        for line in section.line_costs:
            lines[line] = lines.get(line, False) or name.casefold() in (
                line.casefold(),
                section.name.casefold(),
            )
    if added := [line for line, named in lines.items() if not named]:
        findings.assume(
            f"Sections are hardened whole, so the workbook's own plan also hardens {some(added)}."
        )
    return iter(lines)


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
