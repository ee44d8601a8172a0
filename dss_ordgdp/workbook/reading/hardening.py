"""The sections that can be hardened, and the treatments on offer for each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from dss_ordgdp.grid import Edge, Network, Section, Treatment
from dss_ordgdp.grid.options import PLAIN_TREATMENT
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import Row, Table
from dss_ordgdp.workbook.sheets import HARDENING_COSTS

from .prices import Prices

_BURYING_FACTOR = (
    5  # an underground row this many times dearer than overhead work is likely the price of burying
)


@dataclass(frozen=True)
class _Line:
    edge: Edge
    row: Row | None  # on Lines
    catalog: dict[str, Row]  # its kind's rows of Hardening costs, by the treatment's name in lower case
    typed_cost: float | None

    def cost(self, treatment: str, prices: Prices) -> float:
        """A typed cost is for its kind's first row or, where there is none, for any treatment."""
        if self.typed_cost is not None and treatment == next(iter(self.catalog), treatment):
            return self.typed_cost
        return self.edge.miles * prices.use(self.catalog[treatment], "cost") if self.catalog else 0.0


def hardening_sections(
    network: Network, rows: Mapping[str, Row], damaged: Collection[str], prices: Prices, findings: Findings
) -> tuple[Section, ...]:
    """The sections on offer. `damaged` are the lines of the planner's own storms, which can hit any."""
    groups = _lines_by_section(network, rows, damaged, prices, findings)
    sections, offered = [], set[int]()
    dropped: dict[str, list[str]] = {}
    for name, lines in groups:
        treatments = _shared_treatments(name, lines, prices)
        offered |= {id(line.catalog.get(t.name.casefold())) for t in treatments for line in lines}
        kept = _undominated(treatments)
        for treatment in (treatment for treatment in treatments if treatment not in kept):
            dropped.setdefault(treatment.name, []).append(name)
        is_plain = [(t.name, t.failure_ratio) for t in kept] == [(PLAIN_TREATMENT, None)]
        sections.append(Section(name, kept[0].line_costs, () if is_plain else kept))
    for treatment_name, names in dropped.items():
        findings.assume(
            f"The treatment '{treatment_name}' is not offered where another is as strong and costs no more: "
            f"{some(names)}."
        )
    _warn_of_idle_treatments(prices.table(HARDENING_COSTS), offered)
    all_lines = (line for _, lines in groups for line in lines)
    if typed := [
        line.edge.name for line in all_lines if line.typed_cost is not None and len(line.catalog) > 1
    ]:
        findings.warn(
            "A line's own Hardening cost is taken for the first treatment that Hardening costs lists for its "
            f"kind, and the others keep their prices: {some(typed)}."
        )
    if free := [section.name for section in sections if section.cost == 0]:
        findings.assume(f"Hardening costs nothing for {some(free)}: the length or the price is zero.")
    return tuple(sections)


def _warn_of_idle_treatments(table: Table, offered: Collection[int]) -> None:
    """A catalog may well price kinds of line that this feeder lacks, but not a treatment that no line can get."""
    used = [row for row in table.rows if id(row) in offered]
    names, dearest = (
        {_name_in(row).casefold() for row in used},
        max((r.get("cost", 0) for r in used), default=0),
    )
    for row in (row for row in table.rows if used and id(row) not in offered and not row.faulty):
        is_underground = row.get("construction") == "underground"
        is_new = row.get("treatment") and _name_in(row).casefold() not in names
        if is_new or (
            is_underground and (row.get("ratio") == 0 or row.get("cost") > _BURYING_FACTOR * dearest)
        ):
            way_out = (
                "Construction is what a line is today, so to offer burying, type overhead"
                if is_underground
                else "Check its Phases, and that each kind of line in a section has this treatment"
            )
            table.findings.warn(
                f"{table.place}, row {row.number}: '{_name_in(row)}' is not on offer, as it fits no section that "
                f"can fail and be hardened. {way_out}."
            )


def _lines_by_section(
    network: Network, rows: Mapping[str, Row], damaged: Collection[str], prices: Prices, findings: Findings
) -> list[tuple[str, list[_Line]]]:
    groups: dict[str, tuple[str, list[_Line]]] = {}
    unpriced = []
    for edge in network.edges:
        row = rows.get(edge.name)
        if not (edge.can_fail or edge.name in damaged) or (row and not row.get("can_harden", True)):
            continue
        cost = row.get("harden_cost") if row else None
        if cost is None and edge.kind != "line":
            unpriced.append(edge.name)
            continue
        if cost is None:
            prices.require(HARDENING_COSTS, edge)
        priced = prices.rows_for(HARDENING_COSTS, edge) if edge.kind == "line" else []
        line = _Line(edge, row, {_name_in(price).casefold(): price for price in priced}, cost)
        name = row.get("section", edge.name) if row else edge.name
        groups.setdefault(name.casefold(), (name, []))[1].append(line)
    if unpriced:
        findings.assume(
            f"With no Hardening cost on the Lines sheet, these cannot be hardened: {some(unpriced)}."
        )
    return list(groups.values())


def _name_in(price: Row) -> str:
    return price.get("treatment", PLAIN_TREATMENT)


def _shared_treatments(section: str, lines: list[_Line], prices: Prices) -> list[Treatment]:
    """Those that all the lines have, each at the worst of their ratios."""
    listed = [line for line in lines if line.catalog]
    if not listed:
        return [Treatment(PLAIN_TREATMENT, {line.edge.name: line.cost("", prices) for line in lines})]
    shared = list(listed[0].catalog)
    for line in listed:
        shared = [key for key in shared if key in line.catalog]
        if not shared:
            if row := line.row or listed[0].row:
                row.fault(
                    "section",
                    f"no treatment on Hardening costs is for all the kinds of line in '{section}'. "
                    f"Give {line.edge.name} another section, or add a row there",
                )
            return _shared_treatments(section, listed[:1], prices)
    treatments = []
    for key in shared:
        rows = [line.catalog[key] for line in listed]
        ratios = [price.get("ratio") for price in rows if price.get("ratio") is not None]
        if ratios and (blank := next((p for p in rows if p.get("ratio") is None and not p.faulty), None)):
            blank.fault("ratio", f"the section '{section}' also has lines whose row gives one. Type one here")
        costs = {line.edge.name: line.cost(key, prices) for line in lines}
        treatments.append(Treatment(_name_in(rows[0]), costs, max(ratios, default=None)))
    return treatments


def _undominated(treatments: list[Treatment]) -> tuple[Treatment, ...]:
    """From the cheapest and weakest to the dearest and strongest."""
    kept: list[Treatment] = []
    for treatment in sorted(treatments, key=lambda t: (t.cost, t.failure_ratio or 0)):
        if not kept or (treatment.failure_ratio or 0) < (kept[-1].failure_ratio or 0):
            kept.append(treatment)
    return tuple(kept)
