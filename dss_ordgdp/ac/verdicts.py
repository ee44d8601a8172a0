"""Judges one AC solution against the limits."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid import PHASE_NAMES, CaseResult, Operation, PerPhase, UnitOutput, Violation, per_phase
from dss_ordgdp.opendss.simulation.meters import unbalance
from dss_ordgdp.opendss.simulation.power_flow import Flow
from dss_ordgdp.opendss.simulation.storm_state import Leg

from .context import AcContext
from .limits import DEAD_PU, Limit, Limits, power_factor
from .supply import Supply, Unit

RATING_TOLERANCE = 1e-4  # the engine's own convergence tolerance
RATING_TOLERANCE_KW = 0.005
_LISTED_OF_A_KIND = 25
# How far past each kind of limit counts as a severity of 1.
_SEVERE = {"pu": 0.05, "%": 3.0, "% of rating": 25.0, "power factor": 0.25}


class Breach(NamedTuple):
    violation: Violation
    inherited: bool = False


class Judge:
    """`operation` says which loads are promised supply."""

    def __init__(
        self, context: AcContext, limits: Limits, supply: Supply, operation: Operation, flow: Flow
    ) -> None:
        self._context, self._limits, self._supply, self._flow = context, limits, supply, flow
        self._served = context.wiring.served(operation)
        meters = context.baseline.load_meters
        self._load_pu = meters.read(flow.volts) * (flow.load_kva != 0)[meters.owner]
        self._metered = self._served[meters.owner]

    def result(self, list_all: bool = False) -> CaseResult:
        outputs = self.outputs()
        breaches = self.breaches(outputs)
        violations = [breach.violation for breach in breaches if not breach.inherited]
        inherited = [breach.violation for breach in breaches if breach.inherited]
        listed, served_pu = _worst_of_each_kind(violations), self._load_pu[self._metered]
        bus_low, bus_high = self._bus_voltages()
        wiring = self._context.wiring
        drawn_kw = self._flow.load_kva.real[: len(wiring.load_names)].copy()
        for name, kw in self._flow.backup_kw.items():
            drawn_kw[wiring.load_index[name]] = kw
        return CaseResult(
            id="",
            verdict="fail" if violations else "pass",
            served_kw=self._flow.served_kw,
            vmin_pu=float(served_pu.min()) if len(served_pu) else None,
            vmax_pu=float(served_pu.max()) if len(served_pu) else None,
            violations=listed,
            inherited=tuple(inherited) if list_all else _worst_of_each_kind(inherited),
            units=tuple(map(self._at_nameplate, outputs)),
            unlisted=len(violations) - len(listed),
            critical_kw=float(drawn_kw[wiring.critical].sum()),
            other_kw=float(drawn_kw[~wiring.critical].sum()),
            bus_low=bus_low,
            bus_high=bus_high,
        )

    def breaches(self, outputs: tuple[UnitOutput, ...]) -> list[Breach]:
        """Worst first."""
        found = [
            *self._voltages(),
            *self._unsynchronised(),
            *self._missing_loads(),
            *self._backups(),
            *self._unbalances(),
            *self._overloads(),
            *self._power_factors(),
        ]
        for output in outputs:
            found += _unit_breaches(output, self._supply.units[output.name])
        return sorted(found, key=lambda breach: -breach.violation.severity)

    def outputs(self, ratings_kw: Mapping[str, PerPhase] | None = None) -> tuple[UnitOutput, ...]:
        """Of each unit that runs, rated at its size unless other ratings are given."""
        found = []
        for unit in self._supply.units.values():
            kva, legs = np.zeros(3, complex), list(self._running_legs(unit))
            for leg, leg_kva in legs:
                kva[list(leg.phases)] += leg_kva / len(leg.phases)
            if legs:
                rating_kw = ratings_kw[unit.name] if ratings_kw else unit.size_kw
                rating_kvar = per_phase([kw * self._limits.generator_kvar_per_kw for kw in rating_kw])
                forming = any(leg.forming for leg, _ in legs)
                kw, kvar = per_phase(list(kva.real)), per_phase(list(kva.imag))
                found.append(UnitOutput(unit.name, forming, kw, kvar, rating_kw, rating_kvar))
        return tuple(found)

    def _at_nameplate(self, output: UnitOutput) -> UnitOutput:
        site = self._supply.units[output.name].site
        kw, kvar = (
            per_phase(list(np.multiply(r, 1 + (site.reserve if site else 0))))
            for r in (output.rating_kw, output.rating_kvar)
        )
        return replace(output, rating_kw=kw, rating_kvar=kvar)

    def _backups(self) -> Iterator[Breach]:
        study, on_backup = self._context.study, self._context.wiring.loads_named(self._supply.on_backup)
        for backup in (backup for backup in study.options.backups if backup.load in on_backup):
            kw, bus = self._flow.backup_kw.get(backup.load, 0.0), study.network.load[backup.load].bus
            element = f"load.{backup.load}"
            if kw < RATING_TOLERANCE_KW:
                text = f"Load {backup.load} draws nothing from its backup generator."
                yield Breach(Violation("not_energised", element, bus, 0.0, DEAD_PU, "pu", 10.0, text))
            elif kw > backup.units.kw:
                text = f"Load {backup.load} draws {kw:,.1f} kW from a backup generator of {backup.units.kw:,.1f}."
                yield Breach(Violation("backup_kw", element, bus, kw, backup.units.kw, "kW", 1.0, text))

    def _running_legs(self, unit: Unit) -> Iterator[tuple[Leg, complex]]:
        """Found in the circuit and not in our own settings, since the user may have edited the file."""
        for element, leg in self._context.writer.elements.legs_of(unit.name).items():
            if element in self._flow.delivered_kva:
                yield leg, self._flow.delivered_kva[element]

    def _voltages(self) -> Iterator[Breach]:
        """The worst meter of each load or bus, on each side."""
        network = self._context.network
        for band in self._limits.bands:
            pu = self._load_pu if band.at_loads else band.meters.read(self._flow.volts)
            outside = np.flatnonzero(band.judged(self._served) & (band.side * (pu - band.stated_pu) > 0))
            worst_last = outside[np.argsort(band.side * (pu - band.allowed_pu)[outside])]
            for owner, meter in dict(zip(band.meters.owner[worst_last], worst_last, strict=True)).items():
                value = float(pu[meter])
                limit = Limit(float(band.stated_pu[meter]), float(band.allowed_pu[meter]))
                kind = (
                    "overvoltage" if band.side > 0 else "undervoltage" if value > DEAD_PU else "not_energised"
                )
                if band.at_loads:
                    name, bus = network.loads[owner].name, network.loads[owner].bus
                    element, subject = f"load.{name}", f"Load {name} at bus {bus}"
                else:
                    bus = network.buses[owner].name
                    element, subject = f"bus.{bus}", f"Bus {bus}"
                yield _breach(kind, element, bus, value, limit, "pu", subject + " has {} pu")

    def _unsynchronised(self) -> Iterator[Breach]:
        """A snapshot gives every source the same frequency, and so cannot show what two supplies do to one machine."""
        for element, bus, supplies in self._supply.mixed_supplies(self._forming_nodes, self._served):
            text = (
                f"{element.replace('.', ' ', 1).capitalize()} at bus {bus} takes its phases from supplies that are "
                f"not synchronised: {' and '.join(supplies)}."
            )
            yield Breach(Violation("unsynchronised", element, bus, len(supplies), 1, "supplies", 10.0, text))

    @cached_property
    def _forming_nodes(self) -> dict[tuple[str, int], int]:
        legs = (
            leg for unit in self._supply.units.values() for leg, _ in self._running_legs(unit) if leg.forming
        )
        return {(leg.unit, leg.phases[0]): self._context.wiring.node(leg.bus, leg.phases[0]) for leg in legs}

    def _missing_loads(self) -> Iterator[Breach]:
        """Served loads that an edit has taken out of the original feeder, so that no meter reads them."""
        missing = self._served.copy()
        missing[self._context.baseline.load_meters.owner] = False
        limit = Limit(self._limits.min_pu, self._limits.min_pu)
        for position in np.flatnonzero(missing):
            load = self._context.network.loads[position]
            subject = f"Load {load.name} at bus {load.bus} is not in the circuit and has {{}} pu"
            yield _breach("not_energised", f"load.{load.name}", load.bus, 0.0, limit, "pu", subject)

    def _unbalances(self) -> Iterator[Breach]:
        live = self._supply.on_grid | self._supply.connected_to(self._forming_nodes.values())
        for bus in three_phase_buses(self._context, live, self._served):
            value = float(unbalance(self._flow.volts[list(self._context.baseline.three_phase[bus])]))
            if value > self._limits.stated.unbalance:
                subject = f"Voltage unbalance at bus {bus} is {{}} %"
                yield _breach(
                    "unbalance", bus, bus, 100 * value, _percent(self._limits.unbalance(bus)), "%", subject
                )

    def _overloads(self) -> Iterator[Breach]:
        for element, value in self._flow.loadings.items():
            if value > self._limits.stated.loading:
                edge = self._context.edge_of_element.get(element)
                limit = _percent(self._limits.loading(element))
                subject = f"{element.capitalize()} carries {{}} % of its emergency rating"
                bus = edge.to_bus if edge else ""
                yield _breach("overload", element, bus, 100 * value, limit, "% of rating", subject)

    def _power_factors(self) -> Iterator[Breach]:
        for source in self._context.network.sources:
            kva = self._flow.delivered_kva.get(source.name)
            if kva is not None and source.name in self._context.baseline.grid_kva:
                limit, value = self._limits.power_factor(source.name), power_factor(kva)
                if value < limit.stated and abs(kva.imag) > self._limits.idle_kvar(source.name):
                    sense = "lagging" if kva.imag > 0 else "leading"
                    subject = f"The power factor at substation bus {source.bus} is {{}} {sense}"
                    yield _breach(
                        "power_factor", source.name, source.bus, value, limit, "power factor", subject
                    )

    def _bus_voltages(self) -> tuple[bytes, bytes]:
        meters, count = self._context.baseline.bus_meters, len(self._context.network.buses)
        pu = meters.read(self._flow.volts)
        live = pu > DEAD_PU
        low, high = np.full(count, np.inf), np.zeros(count)
        np.minimum.at(low, meters.owner[live], pu[live])
        np.maximum.at(high, meters.owner[live], pu[live])
        return _packed(np.minimum(low, high)), _packed(high)


def three_phase_buses(context: AcContext, live: np.ndarray, served: np.ndarray) -> list[str]:
    """Where unbalance is judged: at served loads whose bus has supply on all three phases."""
    wiring, loaded = context.wiring, np.zeros(context.wiring.bus_count, bool)
    loaded[wiring.load_bus[served]] = True
    known = sorted(wiring.bus_index[name] for name in context.baseline.three_phase)
    buses = ((position, context.network.buses[position]) for position in known if loaded[position])
    return [bus.name for position, bus in buses if all(live[3 * position + k] for k in bus.phases)]


def size_needed_kw(output: UnitOutput, kvar_per_kw: float) -> PerPhase:
    """The least size that covers a unit's kW and kvar."""
    pairs = zip(output.kw, output.kvar, strict=True)
    return per_phase([max(abs(kw), abs(kvar) / kvar_per_kw if kvar_per_kw else 0.0) for kw, kvar in pairs])


def over_rating(value: float, rating: float) -> bool:
    return abs(value) > rating * (1 + RATING_TOLERANCE) + RATING_TOLERANCE_KW


def _unit_breaches(output: UnitOutput, unit: Unit) -> Iterator[Breach]:
    after = " after its reserve" if unit.site and unit.site.reserve else ""
    for measure, values, ratings in (
        ("kW", output.kw, output.rating_kw),
        ("kvar", output.kvar, output.rating_kvar),
    ):
        for phase, value, rating in zip(PHASE_NAMES, values, ratings, strict=True):
            if over_rating(value, rating):
                text = (
                    f"Generator {unit.name} {'delivers' if value > 0 else 'absorbs'} {abs(value):,.1f} "
                    f"{measure} on phase {phase}, against a rating of {rating:,.1f}{after}."
                )
                severity = 4 * (abs(value) - rating) / max(abs(value), 1.0)
                kind = f"generator_{measure.lower()}"
                yield Breach(Violation(kind, unit.name, unit.bus, value, rating, measure, severity, text))


def _breach(kind: str, element: str, bus: str, value: float, limit: Limit, unit: str, subject: str) -> Breach:
    """For a value past its stated limit. The last `{}` of `subject` stands for the value."""
    sign, digits = (1 if value > limit.stated else -1), (1 if "%" in unit else 3)
    inherited = sign * (value - limit.allowed) <= 0
    bound = limit.stated if inherited else limit.allowed
    text = f"{value:.{digits}f}".join(subject.rsplit("{}", 1)) + f", against a limit of {bound:.{digits}f}"
    if inherited:
        text += "; the feeder breaks this limit today"
    elif limit.allowed != limit.stated:
        text += " (today's breach, with its tolerance)"
    severity = abs(value - bound) / _SEVERE[unit]
    return Breach(Violation(kind, element, bus, value, bound, unit, severity, text + "."), inherited)


def _percent(limit: Limit) -> Limit:
    return Limit(100 * limit.stated, 100 * limit.allowed)


def _worst_of_each_kind(violations: list[Violation]) -> tuple[Violation, ...]:
    seen: Counter[str] = Counter()
    listed = []
    for violation in violations:
        seen[violation.kind] += 1
        if seen[violation.kind] <= _LISTED_OF_A_KIND:
            listed.append(violation)
    return tuple(listed)


def _packed(pu: np.ndarray) -> bytes:
    return np.clip(np.round(pu * 10_000), 0, 65_535).astype("<u2").tobytes()
