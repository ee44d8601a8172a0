"""Where voltages are read, and against which base."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dss_ordgdp.grid import Network
from dss_ordgdp.opendss.engine import PHASE_NODES

from .measurements import GROUND
from .shunts import Shunts

ROTATION = np.exp(2j * np.pi / 3 * np.arange(3))
# A bus's base is given up for the load's own rating only where it is plainly the wrong one, as on a
# 120/240 V delta with a high leg.
_WRONG_BASE_PU = 0.08


@dataclass(frozen=True)
class Meters:
    """Voltmeters, each between two nodes."""

    owner: np.ndarray  # a position in the network's loads, or in its buses
    plus: np.ndarray
    minus: np.ndarray
    base_v: np.ndarray

    def read(self, volts: np.ndarray) -> np.ndarray:
        return abs(volts[self.plus] - volts[self.minus]) / self.base_v


def _meters(rows: Sequence[tuple[int, int, int, float]]) -> Meters:
    kinds = (int, int, int, float)
    return Meters(*(np.array([row[k] for row in rows], kind) for k, kind in enumerate(kinds)))


def load_meters(network: Network, shunts: Shunts, node_names: Sequence[str], volts: np.ndarray) -> Meters:
    """Phase to neutral on every phase of each load, and phase to phase on an ungrounded system."""
    position = {f"load.{load.name}": k for k, load in enumerate(network.loads) if load.total_kw > 0}
    rows: dict[tuple[int, int, int, float], None] = {}
    for owner, plus, minus, rated_v in zip(
        shunts.owner, shunts.plus, shunts.minus, shunts.rated_v, strict=True
    ):
        load = position.get(shunts.elements[owner])
        if load is None:
            continue
        bus = network.bus[network.loads[load].bus]
        base_v = 1000 * bus.kv_ln or rated_v
        if not all(
            node and int(node_names[node].rpartition(".")[2]) in PHASE_NODES for node in (plus, minus)
        ):
            meters = [(plus, minus, base_v)]
        elif bus.grounded:
            meters = [(plus, GROUND, base_v), (minus, GROUND, base_v)]
        else:
            meters = [(plus, minus, base_v * 3**0.5)]
        off_base = max(abs(abs(volts[high] - volts[low]) / base - 1) for high, low, base in meters)
        if off_base > abs(abs(volts[plus] - volts[minus]) / rated_v - 1) + _WRONG_BASE_PU:
            meters = [(plus, minus, rated_v)]
        rows.update(dict.fromkeys((load, *meter) for meter in meters))
    return _meters(list(rows))


def _phase_nodes(bus: str, nodes: Mapping[str, int]) -> list[int]:
    return [nodes[name] for number in PHASE_NODES if (name := f"{bus}.{number}".casefold()) in nodes]


def bus_meters(network: Network, nodes: Mapping[str, int]) -> Meters:
    rows = []
    for position, bus in enumerate(network.buses):
        found, base_v = _phase_nodes(bus.name, nodes) if bus.kv_ln > 0 else [], 1000 * bus.kv_ln
        if bus.grounded or len(found) < 2:
            rows += [(position, node, GROUND, base_v) for node in found]
        else:
            rows += [(position, one, other, base_v * 3**0.5) for one, other in combinations(found, 2)]
    return _meters(rows)


def unbalance(phase_volts: np.ndarray) -> np.ndarray:
    """Negative over positive sequence voltage, for phasors in rotation along the last axis."""
    return abs(phase_volts @ ROTATION.conj()) / np.maximum(abs(phase_volts @ ROTATION), 1e-9)


def three_phase_nodes(
    network: Network, nodes: Mapping[str, int], volts: np.ndarray
) -> dict[str, tuple[int, int, int]]:
    """The loaded buses that have a true three-phase supply when undamaged, with their nodes in rotation."""
    found = {}
    for bus in dict.fromkeys(load.bus for load in network.loads):
        if len(trio := _phase_nodes(bus, nodes)) == 3 and volts[trio].any():
            a, b, c = trio if unbalance(volts[trio]) < 1 else trio[::-1]
            if unbalance(volts[[a, b, c]]) < 0.25:
                found[bus] = (a, b, c)
    return found


def on_primary(network: Network, meters: Meters) -> Meters:
    """Those of the buses' `meters` that are not behind a service transformer."""
    main = {bus for edge in network.edges if not edge.secondary for bus in edge.ends}
    kept = np.array([bus.is_above_600_v or bus.name in main for bus in network.buses], bool)[meters.owner]
    return Meters(meters.owner[kept], meters.plus[kept], meters.minus[kept], meters.base_v[kept])
