"""Loads, capacitors and small generators as branches between pairs of nodes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dss_ordgdp.opendss.engine import Engine, run
from dss_ordgdp.opendss.files.syntax import command_word

from . import measurements

# Power goes as voltage to this power, by OpenDSS load model. The other models hold their kW.
_EXPONENTS = {2: 2.0, 4: 1.0, 5: 1.0, 8: 1.0}


class _Response(NamedTuple):
    """How power follows voltage: by `exponent` between the two voltages, and as an impedance outside them."""

    exponent: float
    rated_v: float = 1.0
    low_v: float = 0.0
    high_v: float = np.inf


@dataclass(frozen=True)
class Shunts:
    """One entry in each array for each branch. A capacitor's figures are for one of its steps."""

    elements: tuple[str, ...]
    owner: np.ndarray  # a position in `elements`
    plus: np.ndarray
    minus: np.ndarray
    stamped_siemens: np.ndarray  # what the engine puts in its admittance matrix for this branch
    unit_va: np.ndarray  # drawn at a `_scale` of 1
    exponent: np.ndarray
    rated_v: np.ndarray
    low_v: np.ndarray
    high_v: np.ndarray

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.elements)}

    def drawn_va(self, across_v: np.ndarray) -> np.ndarray:
        return self.unit_va * _scale(across_v, self.exponent, self.low_v, self.high_v)

    def kva_of(self, element: str, volts: np.ndarray) -> float:
        drawn_va = self.drawn_va(abs(volts[self.plus] - volts[self.minus]))
        return float(abs(drawn_va[self.owner == self.position[element]].sum())) / 1000

    def local_exponent(self, across_v: np.ndarray) -> np.ndarray:
        return np.where((across_v < self.low_v) | (across_v > self.high_v), 2.0, self.exponent)


def _scale(across_v: np.ndarray, exponent: np.ndarray, low_v: np.ndarray, high_v: np.ndarray) -> np.ndarray:
    held_v = np.maximum(np.clip(across_v, low_v, high_v), 1e-9)
    return held_v**exponent * (across_v / held_v) ** 2


def read_shunts(
    engine: Engine, volts: np.ndarray, injectors: Collection[str], capacitor_steps: Mapping[str, int]
) -> Shunts:
    """Reads a solved circuit, and leaves all its capacitors switched in."""
    branches: dict[str, list[tuple]] = {}
    for load in engine.Loads:
        response = _load_response(engine)
        branches[f"load.{load.Name()}"] = _branches(engine, volts, response, measurements.drawn_kva(engine))
    for name in injectors:
        if name not in branches and measurements.activate(engine, name):
            branches[name] = _branches(engine, volts, _Response(0.0), measurements.drawn_kva(engine))
    for name, steps in capacitor_steps.items():
        run([f"Close {command_word(name)} 1", f"Edit {command_word(name)} states=[{' 1' * steps}]"])
    engine.Solution.BuildYMatrix(2, False)
    for name, steps in capacitor_steps.items():
        measurements.activate(engine, name)
        branches[name] = [
            (plus, minus, siemens / steps, np.conj(siemens) / steps, *_Response(2.0))
            for plus, minus, siemens in _pairs(engine)
        ]
    rows = [(owner, *branch) for owner, found in enumerate(branches.values()) for branch in found]
    kinds = (int, int, int, complex, complex, float, float, float, float)
    return Shunts(
        tuple(branches), *(np.array([row[k] for row in rows], kind) for k, kind in enumerate(kinds))
    )


def _load_response(engine: Engine) -> _Response:
    load = engine.Loads
    rated_v = 1000 * load.kV() / (3**0.5 if load.Phases() > 1 and not load.IsDelta() else 1)
    return _Response(
        _EXPONENTS.get(int(load.Model()), 0.0), rated_v, load.Vminpu() * rated_v, load.Vmaxpu() * rated_v
    )


def _pairs(engine: Engine) -> list[tuple[int, int, complex]]:
    """The pairs of nodes that the active element joins, whatever its connection is called."""
    nodes, admittance = engine.CktElement.NodeRef(), measurements.primitive_admittance(engine)
    joined = zip(*np.nonzero(np.triu(abs(admittance) > 1e-4 * abs(admittance).max(), 1)), strict=True)
    return [(nodes[i], nodes[k], -admittance[i, k]) for i, k in joined if nodes[i] != nodes[k]]


def _branches(engine: Engine, volts: np.ndarray, response: _Response, total_kva: complex) -> list[tuple]:
    pairs = _pairs(engine)
    across_v = np.array([abs(volts[plus] - volts[minus]) for plus, minus, _ in pairs])
    scale = _scale(across_v, *map(np.array, (response.exponent, response.low_v, response.high_v))).sum()
    unit_va = 1000 * total_kva / scale if scale > 1e-9 else 0j
    return [(plus, minus, siemens, unit_va, *response) for plus, minus, siemens in pairs]
