"""A linear model of the unbalanced power flow around one AC solution.

It is built on the engine's own admittance matrix, so it holds for any connection: delta, open delta or
split-phase. Each thing that an operator can move is a change in the current drawn at some nodes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from . import measurements
from .power_flow import CompiledCircuit, Flow, NotSolvedError
from .storm_state import Leg

_DEAD_V = 1e-3
_WEAK_SHARE = 0.3  # of its undamaged voltage: under this a load is an impedance, as in the engine's matrix
_LEAK_SIEMENS = 1e-9  # ties floating parts to earth


@dataclass(frozen=True)
class Adjustment:
    """A `shunt` is a load or generator that is on (1) or off (0), or a capacitor's steps in service."""

    kind: Literal["shunt", "tap", "set_point", "kw", "kvar"]
    elements: tuple[str, ...]
    value: float
    leg: Leg | None = None  # for kW and kvar


class Linear(NamedTuple):
    """A complex quantity, and its change with each adjustment."""

    value: complex
    slopes: np.ndarray

    def along(self, direction: complex) -> tuple[float, np.ndarray]:
        """The real component in a direction of the complex plane."""
        turn = np.conj(direction) / abs(direction) if direction else 1.0
        return (self.value * turn).real, (self.slopes * turn).real


class LinearModel:
    """Valid until the circuit is next solved. Nodes in its arguments and results are the baseline's."""

    def __init__(self, circuit: CompiledCircuit, flow: Flow, adjustments: Sequence[Adjustment]) -> None:
        self._engine, self._baseline, self._node_of = circuit.engine, circuit.baseline, circuit.node_of
        self._volts, self._adjustments = measurements.node_volts(self._engine), adjustments
        self._live = np.flatnonzero(abs(self._volts) > _DEAD_V)
        self._own_amps: dict[str, tuple[int, np.ndarray]] = {}  # an adjustment's effect on its own element
        shunts = self._baseline.shunts
        self._shunt_ends = self._incidence(self._node_of[shunts.plus], self._node_of[shunts.minus])
        shunt_amps, by_volts, by_conjugate = self._shunt_response(flow)
        self._drawn = self._adjustment_currents(shunt_amps)
        self._by_adjustment = self._drawn.T.tocsr()
        self._delivered: dict[str, Linear] = {}
        self._factors = self._factorise(by_volts, by_conjugate)

    def voltage(self, weights: Mapping[int, complex]) -> Linear:
        """A weighted sum of node voltages."""
        return self._combination(self._node_of[list(weights)], np.array(list(weights.values()), complex))

    def magnitude(self, weights: Mapping[int, complex]) -> tuple[float, np.ndarray]:
        """The size of such a sum, and its slopes."""
        nodes, factors = self._node_of[list(weights)], np.array(list(weights.values()), complex)
        value = factors @ self._volts[nodes]
        by_amps = self._adjoint(nodes, np.array([factors * np.exp(-1j * np.angle(value))]))
        return abs(value), (self._by_adjustment @ by_amps[:, 0]).real

    def currents(self, element: str) -> list[Linear]:
        """Amps into each phase of an element's first terminal."""
        nodes, admittance, amps = self._element(element)
        found = []
        for conductor in range(self._engine.CktElement.NumPhases()):
            slopes = self._combination(nodes, admittance[conductor]).slopes
            if element in self._own_amps:
                adjustment, own_amps = self._own_amps[element]
                slopes[adjustment] += own_amps[conductor]
            found.append(Linear(amps[conductor], slopes))
        return found

    def delivered_kva(self, source: str) -> Linear:
        """By a voltage source."""
        if source in self._delivered:
            return self._delivered[source]
        nodes = self._element(source)[0]
        value, slopes = 0j, np.zeros(len(self._adjustments), complex)
        for node, amps in zip(nodes, self.currents(source), strict=False):
            volts = self._combination(np.array([node]), np.ones(1, complex))
            value -= volts.value * np.conj(amps.value) / 1000
            slopes -= (volts.slopes * np.conj(amps.value) + volts.value * amps.slopes.conj()) / 1000
        return self._delivered.setdefault(source, Linear(value, slopes))

    def volts_after(self, moves: np.ndarray) -> np.ndarray:
        """Every node's voltage once the adjustments have moved by these amounts."""
        drawn, volts = (self._drawn @ moves)[self._live], self._volts.copy()
        real, imaginary = np.split(self._factors.solve(np.concatenate((drawn.real, drawn.imag))), 2)
        volts[self._live] -= real + 1j * imaginary
        return volts[self._node_of]

    def per_kva_drawn(self, weights: Mapping[int, complex]) -> np.ndarray:
        """The slope of the real part of `voltage(weights)` by kW (real) and kvar (imaginary) at each node."""
        nodes, factors = self._node_of[list(weights)], np.array([list(weights.values())], complex)
        by_amps = self._adjoint(nodes, factors)[:, 0]
        volts = np.where(abs(self._volts) > _DEAD_V, self._volts, np.inf)
        return (1000 * by_amps.conj() / volts)[self._node_of].conj()

    def _combination(self, nodes: np.ndarray, weights: np.ndarray) -> Linear:
        by_amps = self._adjoint(nodes, np.array([weights, -1j * weights]))
        slopes = (self._by_adjustment @ by_amps).real
        return Linear(weights @ self._volts[nodes], slopes[:, 0] + 1j * slopes[:, 1])

    def _adjoint(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each row w of `weights`, a column a such that Re(w·ΔV) = Re(a·ΔI), where I is drawn."""
        spread = np.zeros((len(self._volts), len(weights)), complex)
        np.add.at(spread, nodes, weights.T)
        stacked = np.concatenate((spread.real[self._live], -spread.imag[self._live]))
        real, imaginary = np.split(self._factors.solve(stacked, "T"), 2)
        by_amps = np.zeros_like(spread)
        by_amps[self._live] = 1j * imaginary - real
        return by_amps

    def _element(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        measurements.activate(self._engine, name)
        element = self._engine.CktElement
        amps = measurements.complex_array(element.Currents())
        return np.array(element.NodeRef()), measurements.primitive_admittance(self._engine), amps

    def _incidence(self, plus: np.ndarray, minus: np.ndarray) -> sparse.csr_array:
        branches = np.tile(np.arange(len(plus)), 2)
        signs = np.repeat([1.0, -1.0], len(plus))
        shape = (len(plus), len(self._volts))
        return sparse.coo_array((signs, (branches, np.concatenate((plus, minus)))), shape=shape).tocsr()

    def _shunt_response(self, flow: Flow) -> tuple[np.ndarray, sparse.csr_array, sparse.csr_array]:
        """Each branch's amps when on, and what turns the engine's fixed impedances into true responses.

        With S ∝ |V|ⁿ and I = (S/V)*, the change is ΔI = I·(n/2)·ΔV/V + I·(n/2 − 1)·(ΔV/V)*.
        """
        shunts, ends = self._baseline.shunts, self._shunt_ends
        across = ends @ self._volts
        today_v = abs(self._baseline.volts[shunts.plus] - self._baseline.volts[shunts.minus])
        strong = abs(across) > np.maximum(_WEAK_SHARE * today_v, 1.0)
        across = np.where(strong, across, 1.0)
        amps = strong * np.conj(shunts.drawn_va(abs(across)) / across)
        on = strong * np.array([self._amount_on(name, flow) for name in shunts.elements])[shunts.owner]
        half = shunts.local_exponent(abs(across)) / 2
        by_volts = on * (amps * half / across - shunts.stamped_siemens)
        by_conjugate = on * amps * (half - 1) / across.conj()
        return amps, ends.T @ (ends * by_volts[:, None]), ends.T @ (ends * by_conjugate[:, None])

    def _amount_on(self, name: str, flow: Flow) -> float:
        kind, _, bare = name.partition(".")
        if kind == "load":
            return bool(flow.load_kva[self._baseline.loads[bare]])
        if kind == "capacitor":
            return flow.capacitor_steps.get(name, 0)
        return measurements.activate(self._engine, name)

    def _factorise(
        self, by_volts: sparse.csr_array, by_conjugate: sparse.csr_array
    ) -> "sparse.linalg.SuperLU":
        engine_matrix = sparse.csc_array(self._engine.YMatrix.getYsparse(False))
        admittance = sparse.block_diag((sparse.csc_array((1, 1)), engine_matrix), format="csr")
        running = (a for a in self._adjustments if a.kind == "kw" and a.leg and a.leg.running)
        for adjustment in running:  # these hold their power, where the engine's matrix has an impedance
            nodes, stamped, amps = self._element(adjustment.elements[0])
            ends = self._incidence(nodes[:1], nodes[1:])
            if abs(across := (ends @ self._volts)[0]) > 1:
                admittance = admittance - stamped[0, 0] * (ends.T @ ends)
                by_conjugate = by_conjugate - amps[0] / np.conj(across) * (ends.T @ ends)
        one, other = (
            sparse.csr_array(m)[self._live][:, self._live] for m in (admittance + by_volts, by_conjugate)
        )
        one = one + _LEAK_SIEMENS * sparse.identity(len(self._live))
        blocks = [[(one + other).real, (other - one).imag], [(one + other).imag, (one - other).real]]
        try:
            return splu(sparse.bmat(blocks, format="csc"), relax=1, panel_size=1)
        except RuntimeError:
            raise NotSolvedError("the network's equations are singular") from None

    def _adjustment_currents(self, shunt_amps: np.ndarray) -> sparse.csr_array:
        """Amps drawn at each node for one unit of each adjustment, with all voltages held."""
        shunts, shape = self._baseline.shunts, (len(self._volts), len(self._adjustments))
        column_of = np.full(len(shunts.elements), -1)
        entries: list[tuple[complex, int, int]] = []
        for column, adjustment in enumerate(self._adjustments):
            if adjustment.kind != "shunt":
                for element in adjustment.elements:
                    nodes, amps = self._direct_effect(column, adjustment, element)
                    entries += zip(amps, nodes, [column] * len(nodes), strict=True)
            elif adjustment.elements[0] in shunts.position:
                column_of[shunts.position[adjustment.elements[0]]] = column
        moved = np.flatnonzero(column_of[shunts.owner] >= 0)
        by_branch = sparse.coo_array(
            (shunt_amps[moved], (moved, column_of[shunts.owner[moved]])), shape=(len(shunt_amps), shape[1])
        )
        table = np.array(entries, complex).reshape(-1, 3)
        values, (rows, columns) = table[:, 0], table[:, 1:].real.astype(int).T
        return (
            self._shunt_ends.T @ by_branch + sparse.coo_array((values, (rows, columns)), shape=shape)
        ).tocsr()

    def _direct_effect(
        self, column: int, adjustment: Adjustment, element: str
    ) -> tuple[np.ndarray, np.ndarray]:
        if adjustment.leg:
            ends = [self._baseline.node(adjustment.leg.bus, number) for number in adjustment.leg.nodes]
            nodes = self._node_of[[*ends, measurements.GROUND][:2]]
            across = self._volts[nodes[0]] - self._volts[nodes[1]]
            delivered = (
                np.conj((1000 if adjustment.kind == "kw" else 1000j) / across) if abs(across) > 1 else 0j
            )
            return nodes, np.array([-delivered, delivered])
        nodes, admittance, present_amps = self._element(element)
        volts = self._volts[nodes]
        if adjustment.kind == "set_point":
            amps = (present_amps - admittance @ volts) / adjustment.value
        else:  # a tap divides its winding's rows and columns of the admittance matrix
            regulator = self._baseline.regulators[element]
            tapped = np.arange(len(nodes)) // self._engine.CktElement.NumConductors() == regulator.winding - 1
            per_step = regulator.step_pu / (1 + adjustment.value * regulator.step_pu)
            amps = -per_step * (tapped * (admittance @ volts) + admittance @ (tapped * volts))
        self._own_amps[element] = column, amps
        return nodes, amps
