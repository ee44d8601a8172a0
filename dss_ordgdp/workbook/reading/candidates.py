"""New lines and generator sites: where they can connect, and what they cost."""

import math
from collections.abc import Mapping
from dataclasses import replace

from dss_ordgdp.grid import Bus, Edge, Network, NewLine, Phases, Site, phase_text
from dss_ordgdp.grid.supply_tree import SupplyTree
from dss_ordgdp.settings import Settings
from dss_ordgdp.support.phrases import counted
from dss_ordgdp.workbook.cells.findings import Findings, some
from dss_ordgdp.workbook.cells.names import Names
from dss_ordgdp.workbook.cells.tables import FirstUse, Row, Table
from dss_ordgdp.workbook.sheets import NEW_LINE_COSTS

from .generator_units import UnitCatalog
from .prices import DEFAULT_AMPS, Prices
from .switches import switch_cost

_SAME_VOLTAGE = 0.02  # bases of one system differ by rounding; 13.2 and 13.8 kV are two systems
_SIZE_OVER_LOAD = 2.0  # the default limit on a generator leaves room for losses and kvar


def can_join(one: Bus, other: Bus) -> bool:
    return math.isclose(one.kv_ln, other.kv_ln, rel_tol=_SAME_VOLTAGE) and one.grounded == other.grounded


class Candidates:
    def __init__(
        self, network: Network, prices: Prices, units: UnitCatalog, settings: Settings, findings: Findings
    ) -> None:
        self._units, self._settings = units, settings
        self._network, self._prices, self._findings = network, prices, findings
        self._buses = Names("bus of this feeder", network.bus, "bus")
        self._closed_lines = {e.ends for e in network.edges if e.kind == "line" and not e.normally_open}
        self._taken = {name.casefold() for name in (*network.edge, *(s.name for s in network.sources))}
        self.switch_costs: dict[str, float] = {}
        self.set_aside: dict[str, Row] = {}  # rows that are not in use, or are at fault

    def new_lines(self, table: Table, line_codes: Mapping[str, int]) -> tuple[NewLine, ...]:
        codes, first_use = Names("line code of this feeder", line_codes, "linecode"), FirstUse()
        lines = []
        for row in table.rows:
            name = row.get("name", self._made_name("new", row, "from_bus", "to_bus"))
            edge = self._edge(row, name) if row.get("use", True) else None
            code = codes.find(row, "line_code") if edge else None
            if edge and code and line_codes[code] != len(edge.phases):
                row.fault(
                    "line_code",
                    f"{code} is for {counted(line_codes[code], 'phase')}, and the line has {len(edge.phases)}. "
                    "Choose another, or clear the cell",
                )
            if edge and self._claim(name, row, first_use):
                lines.append(self._priced(edge, row, code or ""))
                self.switch_costs[name] = switch_cost(edge, row, self._prices)
            else:
                self.set_aside[name] = row
        if doubling := [line.edge.name for line in lines if line.edge.ends in self._closed_lines]:
            how = (
                "run closed beside it" if self._settings.rules == "paper" else "are open ties like any other"
            )
            self._findings.assume(f"New lines that double an existing one {how}: {some(doubling)}.")
        return tuple(lines)

    def sites(self, table: Table) -> tuple[Site, ...]:
        first_use, sites = FirstUse(), []
        for row in table.rows:
            name = row.get("name", self._made_name("gen", row, "bus"))
            site = self._site(row, name) if row.get("use", True) else None
            if site and self._claim(name, row, first_use):
                sites.append(site)
            else:
                self.set_aside[name] = row
        return tuple(sites)

    def _made_name(self, prefix: str, row: Row, *bus_keys: str) -> str:
        buses = (row.get(key, "") for key in bus_keys)
        return "_".join([prefix, *(next(iter(self._buses.matches(bus)), bus) for bus in buses)])

    def _claim(self, name: str, row: Row, first_use: FirstUse) -> bool:
        if name.casefold() in self._taken or name.casefold().removeprefix("line.") in self._taken:
            row.fault("name", f"the model already has a '{name}'. Choose another name")
            return False
        return first_use.claim(name, row, "name")

    def _edge(self, row: Row, name: str) -> Edge | None:
        one, other = self._bus(row, "from_bus"), self._bus(row, "to_bus")
        if one is None or other is None:
            return None
        if one is other:
            row.fault("to_bus", "both ends are the same bus. Name another")
        elif not can_join(one, other):
            row.fault(
                "to_bus",
                f"a line cannot join {_system(one)} to {_system(other)}. Choose two buses of one system",
            )
        elif phases := _phases(row, one, other):
            underground = row.get("underground", False)
            edge = Edge(
                name,
                one.name,
                other.name,
                phases,
                miles=row.get("miles", 0.0),
                underground=underground,
                can_fail=not underground,
                exposure=row.get("exposure", 1.0),
            )
            if underground and edge.exposure != 1:
                self._findings.warn(
                    f"{row.place('exposure')}: it has no effect, as drawn storms spare cable."
                )
            runs_closed = self._settings.rules == "paper" and edge.ends in self._closed_lines
            return replace(edge, normally_open=not runs_closed)
        return None

    def _priced(self, edge: Edge, row: Row, line_code: str) -> NewLine:
        cost = row.get("cost")
        if cost is None:
            cost = edge.miles * self._prices.cost(NEW_LINE_COSTS, edge)
        line = NewLine(edge, cost, line_code)
        conductor = self._prices.row_for(NEW_LINE_COSTS, edge) or row
        amps = row.get("amps", conductor.get("amps", DEFAULT_AMPS))
        return replace(
            line,
            edge=replace(edge, rating_kw=amps * self._network.bus[edge.from_bus].kv_ln or math.inf),
            r_ohm_per_mile=conductor.get("r", line.r_ohm_per_mile),
            x_ohm_per_mile=conductor.get("x", line.x_ohm_per_mile),
        )

    def _site(self, row: Row, name: str) -> Site | None:
        bus, kind = self._bus(row, "bus"), self._prices.generator(row) or row
        phases = _phases(row, bus) if bus else ()
        if bus is None or not phases:
            return None
        if row.get("max_kw") is None:
            max_kw = _SIZE_OVER_LOAD * max(sum(load.kw[k] for load in self._network.loads) for k in phases)
        else:
            max_kw = row.get("max_kw") / len(phases)
        fixed_cost, kw_cost = (row.get(key, kind.get(key, 0.0)) for key in ("fixed_cost", "kw_cost"))
        by_the_kw = self._settings.rules == "paper" or not self._units.has_all_prices(kind.get("type"))
        for key in ("fixed_cost", "kw_cost") if by_the_kw else ("fixed_cost",):
            self._prices.use(kind if row.get(key) is None else row, key)
        site = Site(name, bus.name, phases, fixed_cost, kw_cost, max_kw)
        return site if self._settings.rules == "paper" else self._with_units(site, row, kind.get("type"))

    def _with_units(self, site: Site, row: Row, kind: str | None) -> Site | None:
        if not (units := self._units.units(kind, site.cost_per_kw)):
            row.faulty = True  # the sheet of units has the fault
            return None
        smallest_kw = units[0].kw
        if row.get("max_kw", smallest_kw) < smallest_kw:
            self._findings.warn(
                f"{row.place('max_kw')}: {site.name} has no room for the smallest unit, of {smallest_kw:g} kW, "
                "and is left out. Raise it, or add a smaller size to Generator units."
            )
            return None
        if row.get("kw_cost") is not None and self._units.has_all_prices(kind):
            self._findings.warn(f"{row.place('kw_cost')}: it has no effect, as each unit has its own Cost.")
        max_kw = max(site.max_kw, smallest_kw / len(site.phases))
        return replace(site, max_kw=max_kw, units=units, reserve=self._settings.reserve)

    def _bus(self, row: Row, key: str) -> Bus | None:
        name = self._buses.find(row, key)
        if name is None or self._network.bus[name].nodes:
            return self._network.bus.get(name or "")
        upstream = (b for b in SupplyTree(self._network).towards_source(name) if self._network.bus[b].nodes)
        way_out = f"Use {nearest}, which feeds it" if (nearest := next(upstream, None)) else "Name another"
        row.fault(
            key, f"nothing new can connect to bus {name}, whose wires are not the primary's phases. {way_out}"
        )
        return None


def _system(bus: Bus) -> str:
    return f"bus {bus.name} ({bus.kv_ln * math.sqrt(3):.4g} kV{'' if bus.grounded else ', ungrounded'})"


def _phases(row: Row, *buses: Bus) -> Phases:
    shared = tuple(phase for phase in range(3) if all(phase in bus.phases for bus in buses))
    phases = row.get("phases", shared)
    if phases and set(phases) <= set(shared):
        return phases
    have = " and ".join(f"bus {bus.name} has {phase_text(bus.phases)}" for bus in buses)
    row.fault("phases", f"{have}. Choose phases that are there, or another bus")
    return ()
