"""How one bus gets its supply in a case, in the terms that a restriction is made of."""

import numpy as np

from dss_ordgdp.grid import NO_POWER, Operation, Restriction
from dss_ordgdp.grid.scenario import Term

from .repair_case import RepairCase


class SupplyPath:
    """The edges from its source to `bus`. The direction of each is 1 if it points that way, and −1 if not."""

    def __init__(self, repair_case: RepairCase, bus: str) -> None:
        self._repair_case, self._supply, self.bus = repair_case, repair_case.supply, bus
        self._wiring = wiring = repair_case.context.wiring
        nodes = max((repair_case.forest.path_to(wiring.node(bus, phase)) for phase in range(3)), key=len)
        arcs = repair_case.forest.arc_above[nodes]
        self.edges = [wiring.edges[edge] for edge in wiring.arc_edge[arcs]]
        self.directions = np.where(wiring.arc_head[arcs] == nodes, 1, -1)

    def switchable(self) -> tuple[str, ...]:
        design, has_zones = self._repair_case.case.design, self._wiring.problem.has_zones
        bought = design.switches | design.new_lines
        return tuple(
            edge.name
            for edge in self.edges
            if edge.has_switch or edge.normally_open or edge.name in bought or (has_zones and edge.devices)
        )

    def ways_in(self, relief: float) -> tuple[Term, ...]:
        """Terms that ease a restriction by `relief` once any power reaches the bus's pieces by another edge."""
        wiring, inside, per_kw = self._wiring, self._pieces(), relief / self._repair_case.small_kw
        terms = []
        for arc in np.flatnonzero(inside[wiring.arc_tail] != inside[wiring.arc_head]):
            weight = -per_kw if inside[wiring.arc_head[arc]] else per_kw
            terms.append((wiring.edges[wiring.arc_edge[arc]].name, int(wiring.arc_phase[arc]), weight))
        return tuple(terms)

    def no_good(self, operation: Operation) -> Restriction:
        """A cut against this configuration: the source supplies much less, or gets help, or is cut off.

        It allows a fifth less at first, and nothing at the third failure.
        """
        supply, inside, small_kw = self._supply, self._pieces(), self._repair_case.small_kw
        sources = [key for key, node in (supply.grid_nodes | supply.forming_nodes).items() if inside[node]]
        present_kw = sum(operation.dispatch_kw.get(name, NO_POWER)[phase] for name, phase in sources)
        share = max(0.0, 0.8 - 0.4 * self._repair_case.failures)
        upper_kw = share * present_kw - (small_kw if present_kw < small_kw else 0.0)
        outputs = tuple((name, phase, 1.0) for name, phase in sources)
        flows = self.ways_in(present_kw - upper_kw)
        return Restriction(upper_kw, flows=flows, outputs=outputs, while_closed=self.switchable())

    def _pieces(self) -> np.ndarray:
        """Marks the nodes that share a supply with the bus."""
        phases = self._supply.live_phases(self.bus)
        return self._supply.connected_to(self._wiring.node(self.bus, phase) for phase in phases)
