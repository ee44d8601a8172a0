"""A limit on the voltage at one bus: LinDist3Flow along its supply, with slopes from the AC solution."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from dss_ordgdp.grid import NO_POWER, PerPhase, Restriction
from dss_ordgdp.grid.scenario import Term

from .repair_case import RepairCase, SolvedState
from .supply_path import SupplyPath

_STRETCHES = 6  # a path is lumped onto about this many edges, which keeps the optimiser's model small


class VoltageDrop:
    """`per_kva` is how a reading at `bus` worsens with the kW (real) and kvar (imaginary) drawn at each node."""

    def __init__(self, repair_case: RepairCase, solved: SolvedState, bus: str, per_kva: np.ndarray) -> None:
        self._context, self._supply, self._solved = repair_case.context, repair_case.supply, solved
        self._path, self._per_kva = SupplyPath(repair_case, bus), per_kva

    def less_by(self, excess_pu: float, flows_kw: Mapping[str, PerPhase]) -> Restriction | None:
        """Σ slope · flow − Σ slope · generator kvar ≤ their present sum − the excess"""
        flows, sizes = tuple(self._lumped(self._slopes())), tuple(self._kvar_support())
        if not flows:
            return None
        upper = _sum_of(flows, flows_kw) + _sum_of(sizes, self._solved.sizes_kw) - excess_pu
        # Where even no flow would do, the fault is the supply's, and a new one must count as a way out.
        if upper < 0:
            flows += self._path.ways_in(-upper)
        scale = 1 / max(abs(slope) for _, _, slope in flows)
        flows, sizes = _scaled(flows, scale), _scaled(sizes, scale)
        return Restriction(
            float(upper * scale), flows=flows, sizes=sizes, while_closed=self._path.switchable()
        )

    def _at(self, bus: str, phase: int) -> complex:
        baseline = self._context.baseline
        nodes = baseline.phase_of_nodes(self._context.network.bus[bus])
        found = [self._per_kva[baseline.node(bus, node)] for node in nodes if nodes[node] == phase]
        return complex(np.mean(found)) if found else 0j

    def _slopes(self) -> np.ndarray:
        """By edge of the path and phase, for a kW away from the source, at the served load's power factor."""
        wiring, slopes = self._context.wiring, np.zeros((len(self._path.edges), 3))
        served = ~wiring.loads_among(self._solved.operation.shed)
        kvar_per_kw = wiring.load_kvar[served].sum() / max(wiring.load_total_kw[served].sum(), 1e-9)
        for row, edge in enumerate(self._path.edges):
            for phase in set(edge.phases) & set(self._supply.live_phases(edge.to_bus)):
                step = self._at(edge.to_bus, phase) - self._at(edge.from_bus, phase)
                slopes[row, phase] = step.real + kvar_per_kw * step.imag
        return slopes * self._path.directions[:, None]

    def _lumped(self, slopes: np.ndarray) -> Iterator[Term]:
        """Summed over stretches of about equal weight, and put on the edge amid each."""
        edges, weight = self._path.edges, abs(slopes).sum(axis=1)
        if weight.sum() < 1e-12:
            return
        share_before = (np.cumsum(weight) - weight / 2) / weight.sum()
        stretches: dict[tuple, list[int]] = defaultdict(list)
        for row, edge in enumerate(edges):
            stretches[int(share_before[row] * _STRETCHES), edge.phases].append(row)
        for rows in stretches.values():
            if weight[rows].sum() > 0.01 * weight.sum():
                middle = rows[int(np.searchsorted(np.cumsum(weight[rows]), weight[rows].sum() / 2))]
                total, edge = self._path.directions[middle] * slopes[rows].sum(axis=0), edges[middle]
                yield from ((edge.name, phase, float(total[phase])) for phase in edge.phases if total[phase])

    def _kvar_support(self) -> Iterator[Term]:
        kvar_per_kw = self._context.storm_limits.generator_kvar_per_kw
        for site in self._context.study.options.sites:
            if self._supply.island_of(site.bus) == self._supply.island_of(self._path.bus):
                for phase in set(site.phases) & set(self._supply.live_phases(site.bus)):
                    yield site.name, phase, -kvar_per_kw * abs(self._at(site.bus, phase).imag)


def _sum_of(terms: Iterable[Term], kw: Mapping[str, PerPhase]) -> float:
    return sum(slope * kw.get(name, NO_POWER)[phase] for name, phase, slope in terms)


def _scaled(terms: Iterable[Term], scale: float) -> tuple[Term, ...]:
    scaled = ((name, phase, float(slope * scale)) for name, phase, slope in terms)
    return tuple(term for term in scaled if abs(term[2]) > 1e-6)
