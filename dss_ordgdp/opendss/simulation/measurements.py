"""Small readings from a solved circuit, shared by the baseline, the power flow and its linear model."""

from collections.abc import Sequence

import numpy as np

from dss_ordgdp.opendss.engine import Engine

GROUND = 0  # the position of earth in every array of node voltages
_LOADING_WORTH_KEEPING = 0.5


def complex_array(pairs: "list[float] | np.ndarray") -> np.ndarray:
    return np.array(pairs, dtype=float).view(complex)


def _in_arrays(engine: Engine) -> Engine:
    """The same circuit, through the interface that gives arrays and not lists."""
    return engine.to_dss_python().ActiveCircuit


def element_name(full_name: str) -> str:
    """With its class in lower case. The engine has its own rules for the case of the rest."""
    kind, _, name = full_name.partition(".")
    return f"{kind.lower()}.{name}"


def node_names(engine: Engine) -> list[str]:
    """`bus.node` in the order of the admittance matrix, after an empty name for earth."""
    return ["", *(name.casefold() for name in engine.Circuit.YNodeOrder())]


def node_volts(engine: Engine) -> np.ndarray:
    """Complex volts in the order of `node_names`."""
    return np.concatenate(([0j], complex_array(_in_arrays(engine).YNodeVarray)))


def loadings(engine: Engine, names: Sequence[str]) -> dict[str, float]:
    """Current over emergency rating, for the rated ones that carry much. `names` are all delivery elements."""
    shares = _in_arrays(engine).PDElements.AllPctEmerg(False) / 100
    busy = np.flatnonzero((shares > _LOADING_WORTH_KEEPING) | np.isnan(shares)).tolist()
    return {element_name(names[k]): float(shares[k]) for k in busy}


def activate(engine: Engine, element: str) -> bool:
    """Makes `element` the active one. False if it is missing or disabled."""
    return bool(engine.Circuit.SetActiveElement(element) >= 0 and engine.CktElement.Enabled())


def drawn_kva(engine: Engine) -> complex:
    """kW + j·kvar into the active element's first terminal."""
    return complex(*engine.CktElement.TotalPowers()[:2])


def consumed_kva(engine: Engine) -> np.ndarray:
    """By every element, in the order of their names: a line's losses, or all that a load draws."""
    return complex_array(_in_arrays(engine).AllElementLosses)


def primitive_admittance(engine: Engine) -> np.ndarray:
    """The active element's admittance matrix, over the conductors of all its terminals."""
    values = complex_array(engine.CktElement.YPrim())
    size = round(len(values) ** 0.5)
    return values.reshape(size, size).T
