"""The built-in cost catalog, and looking prices up in a workbook's cost sheets."""

from collections.abc import Mapping

from dss_ordgdp.grid import Edge
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import FirstUse, Record, Row, Table
from dss_ordgdp.workbook.sheets import (
    GENERATOR_COSTS,
    GENERATOR_UNITS,
    HARDENING_COSTS,
    NEW_LINE_COSTS,
    SWITCH_COSTS,
    Sheet,
)

DEFAULT_AMPS = 340.0  # 4/0 ACSR
BACKUP_FIXED_COST = 50_000
UNIT_SIZES_KW = (25, 50, 100, 150, 250, 400, 500, 750, 1000, 1500, 2000)
_PRICED_BY_KIND = (HARDENING_COSTS, NEW_LINE_COSTS, SWITCH_COSTS, GENERATOR_COSTS)
_LANL = "Illustrative. From the instances of LANL's Resilient Design Tool."
_OURS = "Illustrative. No published source."
_BETWEEN = "Illustrative. Between the one-phase and three-phase figures."
_DISCO = "Illustrative. The low end of NREL's DISCO cost database, $2,001 to $4,364 a metre."
_LANL_AND_DISCO = f"{_LANL} NREL's DISCO cost database has $1,640 to $2,887 a metre."
_GENERATOR = "Illustrative. Site from LANL's instances, size from OMF's {}. The backup's is our own guess."
_OVERHEAD = {"amps": DEFAULT_AMPS, "r": 0.59, "x": 0.76}
_CABLE = {"amps": 260, "r": 0.54, "x": 0.24}


def _by_phases(construction: str, *prices: tuple[int, str], **conductor: float) -> list[Record]:
    return [
        {"phases": count, "construction": construction, "cost": cost, "note": basis, **conductor}
        for count, (cost, basis) in enumerate(prices, start=1)
    ]


BUILT_IN: dict[Sheet, list[Record]] = {
    HARDENING_COSTS: [
        *_by_phases("overhead", (50_000, _OURS), (75_000, _OURS), (100_000, _OURS)),
        *_by_phases("underground", (100_000, _OURS), (150_000, _OURS), (200_000, _OURS)),
    ],
    NEW_LINE_COSTS: [
        *_by_phases(
            "overhead", (100_000, _LANL), (300_000, _BETWEEN), (500_000, _LANL_AND_DISCO), **_OVERHEAD
        ),
        *_by_phases("underground", (1_100_000, _OURS), (2_150_000, _BETWEEN), (3_200_000, _DISCO), **_CABLE),
    ],
    SWITCH_COSTS: [
        *_by_phases("overhead", (10_000, _LANL), (12_500, _BETWEEN), (15_000, _LANL)),
        *_by_phases("underground", (30_000, _LANL), (30_000, _LANL), (30_000, _LANL)),
    ],
    GENERATOR_COSTS: [
        {
            "type": "standard",
            "fixed_cost": 500_000,
            "kw_cost": 1000,
            "backup_fixed_cost": BACKUP_FIXED_COST,
            "note": _GENERATOR.format("resilientDist"),
        },
        {
            "type": "diesel",
            "fixed_cost": 500_000,
            "kw_cost": 500,
            "backup_fixed_cost": BACKUP_FIXED_COST,
            "note": _GENERATOR.format("microgridDesign"),
        },
    ],
    GENERATOR_UNITS: [{"kw": kw, "note": "A common rating."} for kw in UNIT_SIZES_KW],
}
_BUILT_IN_PRICES = {
    (sheet, record.get("type") or "{phases}-phase {construction}".format_map(record), key, price)
    for sheet in _PRICED_BY_KIND
    for record in BUILT_IN[sheet]
    for key, price in record.items()
}


class Prices:
    def __init__(self, tables: Mapping[Sheet, Table], findings: Findings) -> None:
        self._tables, self._findings = tables, findings
        self._rows = {sheet: _by_kind(tables[sheet]) for sheet in _PRICED_BY_KIND}
        self.types = Names(f"type on the sheet '{GENERATOR_COSTS.title}'", self._rows[GENERATOR_COSTS])
        self._missing: set[tuple[Sheet, str]] = set()
        self._illustrative: set[Sheet] = set()

    def table(self, sheet: Sheet) -> Table:
        return self._tables[sheet]

    def cost(self, sheet: Sheet, edge: Edge) -> float:
        """The cost on `sheet` for a line of this kind. Where there is none, that is a fault."""
        self.require(sheet, edge)
        row = self.row_for(sheet, edge)
        return self.use(row, "cost") if row else 0.0

    def require(self, sheet: Sheet, edge: Edge) -> None:
        table, kind = self._tables[sheet], _line_kind(edge)
        if kind not in self._rows[sheet] and table.complete and (sheet, kind) not in self._missing:
            self._missing.add((sheet, kind))
            if not any(row.faulty for row in table.rows):
                self._findings.fault(table.place, f"no row prices {kind} lines, such as {edge.name}. Add one")

    def row_for(self, sheet: Sheet, edge: Edge) -> Row | None:
        return next(iter(self.rows_for(sheet, edge)), None)

    def rows_for(self, sheet: Sheet, edge: Edge) -> list[Row]:
        """Only hardening can have several, one for each treatment."""
        return self._rows[sheet].get(_line_kind(edge), [])

    def generator(self, site: Row) -> Row | None:
        """The row of generator costs that a site names, or else the first."""
        rows = {kind: row for kind, (row,) in self._rows[GENERATOR_COSTS].items()}
        if not self._tables[GENERATOR_COSTS].complete:
            return None
        if site.get("type") is not None:
            return rows.get(self.types.find(site, "type") or "")
        if not rows and None in (site.get("fixed_cost"), site.get("kw_cost")):
            site.fault(
                "type",
                f"the sheet '{GENERATOR_COSTS.title}' is empty. Add a row there, or type both costs here",
            )
        return next(iter(rows.values()), None)

    def use(self, row: Row, key: str) -> float:
        """A price that the study is going to use. Those that are still the built-in ones are noted."""
        price, sheet = row.get(key, 0.0), row.table.sheet
        has_own_basis = "illustrative" not in str(row.cells.get("note", "illustrative")).casefold()
        if (sheet, _kind_of(row).casefold(), key, round(price)) in _BUILT_IN_PRICES and not has_own_basis:
            self._illustrative.add(sheet)
        return price

    def note_illustrative(self) -> None:
        if titles := some([sheet.title for sheet in _PRICED_BY_KIND if sheet in self._illustrative]):
            self._findings.assume(
                f"Prices are those of the built-in catalog, which are illustrative US dollars and no "
                f"utility's own, for some or all of what is on offer from: {titles}."
            )
            self._findings.warn(f"Some prices are the illustrative built-in ones. Type your own on {titles}.")


def _kind_of(row: Row) -> str:
    return row.get("type") or f"{row.get('phases')}-phase {row.get('construction')}"


def _line_kind(edge: Edge) -> str:
    return f"{len(edge.phases)}-phase {'underground' if edge.underground else 'overhead'}"


def _by_kind(table: Table) -> dict[str, list[Row]]:
    key = table.sheet.columns[0].key
    rows: dict[str, list[Row]] = {}
    first_use = FirstUse()
    for row in table.rows:
        if row.get(key) is None or (key != "type" and row.get("construction") is None):
            continue
        kind, treatment = _kind_of(row), row.get("treatment")
        if table.sheet is HARDENING_COSTS and not treatment:
            rows.setdefault(kind, []).append(row)  # beside another row, it is asked for its name
        elif first_use.claim(f"{kind}, {treatment}" if treatment else kind, row, key):
            rows.setdefault(kind, []).append(row)
    for kind in [kind for kind in rows if key == "phases" and kind.startswith("all-")]:
        general = rows.pop(kind)
        for alike in (rows.setdefault(kind.replace("all", count), []) for count in "123"):
            own = {row.get("treatment", "").casefold() for row in alike}  # a row for this count comes first
            alike += [row for row in general if row.get("treatment", "").casefold() not in own]
    for kind, alike in rows.items():
        if len(alike) > 1:
            _check_treatments(kind, alike)
    return rows


def _check_treatments(kind: str, rows: list[Row]) -> None:
    for row in rows:
        if blank := next((key for key in ("treatment", "ratio") if key not in row.cells), None):
            other = next(other for other in rows if other is not row)
            row.fault(
                blank,
                f"'{kind}' is also in row {other.number}, so each needs a Treatment and a Failure ratio. "
                "Fill them in, or keep one row",
            )
