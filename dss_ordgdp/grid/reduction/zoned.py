"""The reduction where there are zones.

A step is taken only if it loses no device, no line that could darken a zone, and no place for a switch that some
other place does not beat.
"""

from collections.abc import Collection
from dataclasses import replace

from dss_ordgdp.grid.network import Edge
from dss_ordgdp.grid.problem import Problem

from .steps import ReducedGraph, Reducer, switch_places


class ZonedReducer(Reducer):
    def __init__(self, problem: Problem, pinned: Collection[str]) -> None:
        super().__init__(problem, pinned)
        self.supply_terminal = self._supply_terminals()
        # Where there is only load beyond a line, a switch at its near end does all that one at its far end does.
        self.places = {
            (name, terminal)
            for name, terminal in switch_places(problem, self.edges.values())
            if name in self.pinned or self.supply_terminal.get(name, terminal) == terminal
        }

    def run(self) -> ReducedGraph:
        graph = super().run()
        return replace(
            graph, switch_places=frozenset(place for place in self.places if place[0] in self.edges)
        )

    def _supply_terminals(self) -> dict[str, int]:
        """For each edge that has nothing but load beyond it, the terminal that faces the supply."""
        left = {bus: dict(attached) for bus, attached in self.touching.items()}
        waiting, found = list(left), {}
        while waiting:
            bus = waiting.pop()
            if bus not in self.supplied and len(parents := set(left[bus].values())) == 1:
                waiting.append(parent := parents.pop())
                for name in list(left[bus]):
                    del left[parent][name]
                    if len(left[bus]) == 1:
                        found[name] = 1 if self.edges[name].from_bus == parent else 2
                left[bus] = {}
        return found

    def _can_open(self, edge: Edge) -> bool:
        return bool(edge.devices) or any((edge.name, terminal) in self.places for terminal in (1, 2))

    def _drop(self, bus: str, attached: dict[str, str]) -> bool:
        harmless = all(name not in self.at_risk or self.edges[name].normally_open for name in attached)
        return harmless and super()._drop(bus, attached)

    def _fold(self, bus: str, attached: dict[str, str]) -> bool:
        return not any(self._can_open(self.edges[name]) for name in attached) and super()._fold(bus, attached)

    def _kept_and_gone(self, bus: str, edges: list[Edge]) -> list[Edge] | None:
        for kept, gone in (edges, edges[::-1]):
            inner = 1 if kept.from_bus == bus else 2
            if (
                gone.devices
                or kept.normally_open
                or kept.has_device_at(inner)
                or (kept.name, inner) in self.places
            ):
                continue
            if (kept.kind != "line" or gone.kind != "line") and not self.at_risk.isdisjoint(
                (kept.name, gone.name)
            ):
                continue
            if not self._can_open(gone) or (
                self._is_above(kept, inner, gone) and self._opens_no_dearer(kept, gone)
            ):
                return [kept, gone]
        return None

    def _is_above(self, edge: Edge, inner: int, other: Edge) -> bool:
        return self.supply_terminal.get(edge.name) == 3 - inner and other.name in self.supply_terminal

    def _opens_no_dearer(self, edge: Edge, other: Edge) -> bool:
        prices = self.problem.options.switch_costs
        return bool(edge.devices) or (self._can_open(edge) and prices[edge.name] <= prices[other.name])
