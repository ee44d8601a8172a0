"""The limits of the AC check inside the operator's program, linearised around the last AC solution.

Each row may be missed at a high price, so that the program shows how near a hopeless case can come.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dss_ordgdp.ac.limits import kvar_per_kw
from dss_ordgdp.ac.verdicts import three_phase_buses
from dss_ordgdp.opendss.simulation.meters import ROTATION, Meters, unbalance
from dss_ordgdp.opendss.simulation.sensitivity import Linear, LinearModel

from .adjustments import Adjustments
from .linear_program import LinearProgram

PER_PERCENT_MISSED = 1e6
_MARGIN_PU = 0.001
_MARGIN_OF_RATING = 0.003
_NEAR_ITS_RATING = 0.9
_ROWS_AT_A_TIME = 3
_MOST_ELEMENTS = 12
_PER_PERCENT_ABSORBED = 5.0  # kW into a forming unit, on the scale of the adjustments' costs
_FACETS = np.exp(1j * np.radians([0, 40, -40, 100, -100]))  # a circle, as a polygon around the present phasor


def meter_weights(meters: Meters, meter: int) -> dict[int, complex]:
    """Of the two node voltages, for a reading in per unit."""
    return {meters.plus[meter]: 1 / meters.base_v[meter], meters.minus[meter]: -1 / meters.base_v[meter]}


def unbalance_weights(nodes: tuple[int, ...], volts: np.ndarray) -> dict[int, complex]:
    """Of a bus's node voltages, for its negative sequence over its present positive sequence."""
    return dict(zip(nodes, ROTATION.conj() / abs(volts[list(nodes)] @ ROTATION), strict=True))


class AcRows:
    """The program's first variables are those of `adjustments`. `caution` multiplies every margin."""

    def __init__(
        self, program: LinearProgram, adjustments: Adjustments, model: LinearModel, caution: float
    ) -> None:
        self._program, self._adjustments, self._model, self._caution = program, adjustments, model, caution
        self._repair_case, self._solved = adjustments.repair_case, adjustments.solved
        context = self._repair_case.context
        self._baseline, self._limits = context.baseline, context.storm_limits
        self._watched: set[object] = set()  # a meter and its band, or a bus for its unbalance
        self._misses: dict[int, np.ndarray | None] = {}  # by variable, the loads that the row protects

    @property
    def shortfall(self) -> float:
        return float(self._program.values[list(self._misses)].sum())

    def loads_missed(self) -> set[int]:
        """Those whose voltage the solution cannot bring within limits."""
        missed = (loads for row, loads in self._misses.items() if self._program.values[row] > 1e-6)
        return {int(load) for loads in missed if loads is not None for load in loads}

    def add_generators(self, growth: Mapping[tuple[str, int], int]) -> None:
        """|kW| ≤ size and |kvar| ≤ size · tan φ, on each phase of each unit."""
        for (name, phase), added in growth.items():
            output, forming = self._output_kva(name, phase)
            size_kw, percent_kw = self._repair_case.units[name].size_kw[phase], self._adjustments.percent_kw
            margin = _MARGIN_OF_RATING * self._caution if forming else 0.0
            for direction in (1, -1, 1j, -1j):
                value, slopes = output.along(direction)
                ratio = self._limits.generator_kvar_per_kw if direction.imag else 1.0
                limit = _within(value, ratio * size_kw, ratio * size_kw * margin)
                self._at_most(value, slopes, limit, percent_kw, growth=(added, ratio * (1 - margin)))
            if forming:
                self._at_most(*output.along(-1), 0.0, percent_kw, price=_PER_PERCENT_ABSORBED)

    def _output_kva(self, unit: str, phase: int) -> tuple[Linear, bool]:
        value, slopes = 0j, np.zeros(len(self._adjustments.all), complex)
        legs = [leg for leg in self._solved.state.legs if leg.unit == unit and phase in leg.phases]
        for leg in legs:
            if leg.forming:
                output = self._model.delivered_kva(self._repair_case.context.writer.elements.of_leg(leg))
                value, slopes = value + output.value, slopes + output.slopes
        for column in range(len(self._adjustments.loads), len(self._adjustments.all)):
            adjustment = self._adjustments.all[column]
            if adjustment.leg in legs:
                share = (1 if adjustment.kind == "kw" else 1j) / len(adjustment.leg.phases)
                slopes[column] += share
                value += share * adjustment.value
        return Linear(value, slopes), any(leg.forming for leg in legs)

    def add_loadings(self) -> None:
        flow = self._solved.flow
        allowed = {element: self._limits.loading(element).allowed for element in flow.loadings}
        near = [
            element for element, limit in allowed.items() if flow.loadings[element] > _NEAR_ITS_RATING * limit
        ]
        for element in sorted(near, key=lambda name: allowed[name] / flow.loadings[name])[:_MOST_ELEMENTS]:
            currents = self._model.currents(element)
            limit_a = max(abs(amps.value) for amps in currents) * allowed[element] / flow.loadings[element]
            for amps in currents:
                self._within_circle(amps, limit_a, limit_a * _MARGIN_OF_RATING * self._caution, limit_a / 100)

    def add_power_factors(self) -> None:
        """Of the two ways to pass, by the ratio or by being nearly idle, this takes the roomier one."""
        for source in (name for name in self._baseline.grid_kva if name in self._solved.flow.delivered_kva):
            kva, idle_kvar = self._model.delivered_kva(source), self._limits.idle_kvar(source)
            ratio = kvar_per_kw(self._limits.power_factor(source).allowed)
            kw, kw_slopes = kva.along(1 if kva.value.real >= 0 else -1)
            for kvar, slopes in (kva.along(1j), kva.along(-1j)):
                value, limit = (kvar - ratio * kw, 0.0) if ratio * kw > idle_kvar else (kvar, idle_kvar)
                limit = _within(value, limit, 0.02 * self._caution * max(ratio * kw, idle_kvar))
                net_slopes = slopes - ratio * kw_slopes * (ratio * kw > idle_kvar)
                self._at_most(value, net_slopes, limit, self._adjustments.percent_kw)

    def watch(self, values: np.ndarray) -> bool:
        """Adds rows for the worst voltages that these adjustment values would give. False if all are in order."""
        volts = self._model.volts_after(values[: len(self._adjustments.all)] - self._adjustments.present)
        served, before = self._adjustments.served(values), len(self._watched)
        self._watch_voltages(volts, served)
        self._watch_unbalance(volts, served)
        return len(self._watched) > before

    def _watch_voltages(self, volts: np.ndarray, served: np.ndarray) -> None:
        margin_pu = _MARGIN_PU * self._caution
        for number, band in enumerate(self._limits.bands):
            meters, side = band.meters, band.side
            target_pu = _within(
                side * meters.read(self._solved.flow.volts), side * band.allowed_pu, margin_pu
            )
            excess_pu = side * meters.read(volts) - target_pu
            outside = np.flatnonzero(band.judged(served) & (excess_pu > margin_pu / 4))
            fresh = [m for m in outside[np.argsort(-excess_pu[outside])] if (m, number) not in self._watched]
            for meter in fresh[:: max(1, math.ceil(len(fresh) / _ROWS_AT_A_TIME))]:
                self._watched.add((meter, number))
                pu, slopes = self._model.magnitude(meter_weights(meters, meter))
                protected = meters.owner[[meter]] if band.at_loads else None
                self._at_most(side * pu, side * slopes, target_pu[meter], 0.01, protected)

    def _watch_unbalance(self, volts: np.ndarray, served: np.ndarray) -> None:
        context, three_phase, excess = self._repair_case.context, self._baseline.three_phase, {}
        for bus in three_phase_buses(context, self._repair_case.supply.live, served):
            if bus not in self._watched:
                excess[bus] = unbalance(volts[list(three_phase[bus])]) - self._limits.unbalance(bus).allowed
        for bus in sorted((bus for bus in excess if excess[bus] > 0), key=lambda bus: -excess[bus])[:2]:
            self._watched.add(bus)
            reading = self._model.voltage(unbalance_weights(three_phase[bus], self._solved.flow.volts))
            loads = np.flatnonzero(context.wiring.load_bus == context.wiring.bus_index[bus])
            self._within_circle(
                reading, self._limits.unbalance(bus).allowed, _MARGIN_PU * self._caution, 0.01, loads
            )

    def _within_circle(
        self, phasor: Linear, radius: float, margin: float, percent: float, loads: np.ndarray | None = None
    ) -> None:
        for facet in _FACETS:
            limit = _within(abs(phasor.value), radius, margin)
            self._at_most(*phasor.along(facet * phasor.value), limit, percent, loads)

    def _at_most(
        self,
        value: float,
        slopes: np.ndarray,
        limit: float,
        percent: float,
        loads: np.ndarray | None = None,
        growth: tuple[int, float] = (0, 0.0),
        price: float = PER_PERCENT_MISSED,
    ) -> None:
        """value + slopes · moves ≤ limit + growth, in units of `percent`. It protects `loads`, if any."""
        if not np.isfinite(limit):
            return
        miss = self._program.add_variable(0, np.inf, price)
        if price == PER_PERCENT_MISSED:
            self._misses[miss] = loads
        variables = np.append(np.arange(len(slopes)), [growth[0], miss])
        weights = np.append(slopes, [-growth[1], -percent]) / percent
        self._program.add_row(
            variables, weights, high=(limit - value + slopes @ self._adjustments.present) / percent
        )


def _within(value: Any, limit: Any, margin: float) -> Any:
    """A target that leaves a margin under `limit`, but asks nothing of a value that is already under it."""
    return np.where(value <= limit, np.maximum(value, limit - margin), limit - margin)
