"""The reduction where there are zones.

A step is taken only if it loses no device, no line that could darken a zone, and no place for a switch that some
other place does not beat.
"""

from collections.abc import Collection

from dss_ordgdp.grid.network import Edge
from dss_ordgdp.grid.problem import Problem

from .steps import Reducer, carries_any_subset


class ZonedReducer(Reducer):
    def __init__(self, problem: Problem, pinned: Collection[str]) -> None:
        super().__init__(problem, pinned)
        self.supply_terminal = self._supply_terminals()
        # Where there is only load beyond a line, a switch at its near end does all that one at its far end does.
        self.places = frozenset(
            (name, terminal)
            for name, terminal in self.places
            if name in self.pinned or self.supply_terminal.get(name, terminal) == terminal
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
        if any(self._can_open(self.edges[name]) for name in attached):
            return False
        return super()._fold(bus, attached) or self._fold_into_spur(bus, attached)

    def _fold_into_spur(self, bus: str, attached: dict[str, str]) -> bool:
        """Where only load lies beyond a line, it can stand for the lines there: each darkens the same zone."""
        if len(attached) != 1:
            return False
        ((name, parent),) = attached.items()
        above = next(
            (self.edges[other] for other in self.touching[parent] if self._feeds(other, parent)), None
        )
        if above is None or above.name in self.pinned:
            return False
        edge, inner = self.edges[name], 3 - self.supply_terminal[above.name]
        if (
            any(line.kind != "line" or line.normally_open for line in (above, edge))
            or above.has_device_at(inner)
            or not carries_any_subset(edge, self.loads_at[bus])
        ):
            return False
        self._detach(name)
        self.loads_at[parent] += self.loads_at.pop(bus)
        self.members[above.name] += self.members.pop(name)
        self.at_risk.add(above.name)
        return True

    def _feeds(self, name: str, bus: str) -> bool:
        return name in self.supply_terminal and self.edges[name].bus_at(3 - self.supply_terminal[name]) == bus

    def _kept_and_gone(self, bus: str, edges: list[Edge]) -> list[Edge] | None:
        for kept, gone in (edges, edges[::-1]):
            inner = 1 if kept.from_bus == bus else 2
            opens_within = kept.has_device_at(inner) or (kept.name, inner) in self.places
            if gone.devices or kept.normally_open or opens_within:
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
