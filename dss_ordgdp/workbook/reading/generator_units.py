"""The field rules' generators: the units that can be ordered, and backups for critical loads."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from dss_ordgdp.grid import Backup, GeneratorUnit, Load, UnitSet
from dss_ordgdp.grid.generator_sizes import cheapest_set
from dss_ordgdp.settings.declaration import unit_of
from dss_ordgdp.settings.numbers import KW, MONEY_PER_KW, USUAL_POWER_FACTOR
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.tables import FirstUse, Row, Table
from dss_ordgdp.workbook.sheets import GENERATOR_COSTS

from .prices import BACKUP_FIXED_COST, UNIT_SIZES_KW, Prices

_POWER_UNIT = re.compile(r"(w|va)\b", re.IGNORECASE)  # the cell's comes before the header's


class UnitCatalog:
    def __init__(self, table: Table, prices: Prices) -> None:
        self._table, first_use = table, FirstUse()
        self._rows: dict[str | None, dict[float, Row]] = {}  # by type, None for any, and by size
        for row in table.rows:
            kind, kw = prices.types.find(row, "type"), row.get("kw")
            if not row.faulty and first_use.claim(f"{kw:g} kW {kind or ''}".strip(), row, "kw"):
                self._rows.setdefault(kind, {})[kw] = row

    @property
    def is_built_in(self) -> bool:
        typed = [(row.get("type"), row.get("kw"), row.get("cost")) for row in self._table.rows]
        return typed == [(None, kw, None) for kw in UNIT_SIZES_KW]

    def units(self, kind: str | None, cost_per_kw: float) -> tuple[GeneratorUnit, ...]:
        """From the smallest. Where there is none, that is a fault."""
        rows, table = self._rows_of(kind), self._table
        if not rows and table.complete and not any(row.faulty for row in table.rows):
            of_type = f" of the type '{kind}'" if kind else ""
            table.findings.fault(table.place, f"no row gives a size for generators{of_type}. Add one")
        return tuple(GeneratorUnit(kw, rows[kw].get("cost", kw * cost_per_kw)) for kw in sorted(rows))

    def has_all_prices(self, kind: str | None) -> bool:
        return all(row.get("cost") is not None for row in self._rows_of(kind).values())

    def _rows_of(self, kind: str | None) -> dict[float, Row]:
        return self._rows.get(None, {}) | self._rows.get(kind, {})


def convert_kva(tables: Iterable[Table], power_factor: float) -> None:
    """Sizes and prices in kVA were read at the usual power factor, before the study's own was known."""
    for table in tables:
        for column in (c for c in table.sheet.columns if unit_of(c.kind) in (KW.unit, MONEY_PER_KW.unit)):
            for row in (row for row in table.rows if row.get(column.key)):
                typed = _POWER_UNIT.search(f"{row.cells[column.key]} {table.units.get(column.key)}")
                if typed and typed[1].lower() == "va":
                    ratio = power_factor / USUAL_POWER_FACTOR
                    row.values[column.key] *= ratio if unit_of(column.kind) == KW.unit else 1 / ratio
                    table.findings.assume(
                        f"{row.place(column.key)}: kVA is read at the Generator power factor of {power_factor:g}, "
                        f"which makes it {row.get(column.key):,g} {unit_of(column.kind)}."
                    )


def backups(
    loads: Iterable[Load],
    rows: Mapping[str, Row],
    prices: Prices,
    catalog: UnitCatalog,
    reserve: float,
    power_factor: float,
    findings: Findings,
) -> tuple[Backup, ...]:
    """They are of the first type on the sheet of generator costs."""
    types = prices.table(GENERATOR_COSTS)
    needs_kw = {
        load.name: (1 + reserve) * _need_kw(load, power_factor)
        for load in loads
        if load.critical and load.phases and _may_get_backup(rows.get(load.name))
    }
    if not needs_kw:
        findings.assume(
            "No critical load may get a backup generator. To offer one, set Can add backup on Loads."
        )
    if reactive := [name for name, kw in needs_kw.items() if math.isinf(kw)]:
        findings.warn(
            f"At a Generator power factor of 1 no backup delivers kvar, so these loads get none: {some(reactive)}."
        )
        needs_kw = {name: kw for name, kw in needs_kw.items() if name not in reactive}
    if needs_kw and not types.rows and types.complete:
        findings.fault(
            types.place, f"no row prices a backup for {some(needs_kw)}. Add one, or set Can add backup to no"
        )
    if not (needs_kw and types.rows):
        return ()
    kind = types.rows[0]
    if not (units := catalog.units(kind.get("type"), kind.get("kw_cost", 0.0))):
        return ()
    typed = {name: rows[name].get("backup_cost") if name in rows else None for name in needs_kw}
    if None in typed.values():
        _note_price(kind, findings)
        prices.use(kind, "fixed_cost" if kind.get("backup_fixed_cost") is None else "backup_fixed_cost")
        if not catalog.has_all_prices(kind.get("type")):
            prices.use(kind, "kw_cost")
    for other in types.rows[1:]:
        if other.get("backup_fixed_cost") not in (None, BACKUP_FIXED_COST, kind.get("backup_fixed_cost")):
            findings.warn(
                f"{other.place('backup_fixed_cost')}: it has no effect, as backups are of the first type."
            )
    fixed_cost = kind.get("backup_fixed_cost", kind.get("fixed_cost", 0.0))
    sets = {name: cheapest_set(units, kw, math.inf) for name, kw in needs_kw.items()}
    return tuple(
        Backup(name, fixed_cost, sets[name]) if cost is None else Backup(name, cost, _included(sets[name]))
        for name, cost in typed.items()
    )


def _may_get_backup(row: Row | None) -> bool:
    """It stands on a customer's premises, so it is offered only where the planner says so."""
    return row is not None and bool(row.get("can_add_backup", row.get("backup_cost") is not None))


def _need_kw(load: Load, power_factor: float) -> float:
    """The size of a machine, equal on the load's phases, that has the kW and the kvar for each."""
    kvar, kvar_per_kw = max(abs(load.kvar[k]) for k in load.phases), math.tan(math.acos(power_factor))
    if kvar and not kvar_per_kw:
        return math.inf
    return len(load.phases) * max(*load.kw, kvar and kvar / kvar_per_kw)


def _included(units: UnitSet) -> UnitSet:
    """The same units, where a typed cost covers them."""
    return UnitSet(units.kw, 0.0, tuple((replace(unit, cost=0.0), count) for unit, count in units.units))


def _note_price(kind: Row, findings: Findings) -> None:
    fixed_cost = kind.get("backup_fixed_cost")
    sentence = f"Backup generators are priced as '{kind.get('type')}', the first type on Generator costs."
    if fixed_cost is None:
        site_cost = kind.get("fixed_cost", 0)
        sentence += f" It has no Backup fixed cost, so each pays the Fixed cost of a site, {site_cost:,.0f}."
    elif fixed_cost == BACKUP_FIXED_COST:
        sentence += f" Its Backup fixed cost, {fixed_cost:,.0f}, is the illustrative built-in one."
    findings.assume(sentence)
