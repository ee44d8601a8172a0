"""The steps of the reduction.

Three steps repeat until none applies: drop a dead end that holds nothing, fold a safe dead end's loads into its
parent, and merge two edges that meet at an empty bus. A merged edge keeps the name and direction of the member
with the best switch, so that a plan for the small graph reads the same on the full one.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

from dss_ordgdp.grid.network import Edge, Load
from dss_ordgdp.grid.problem import Problem


@dataclass(frozen=True)
class ReducedGraph:
    edges: tuple[Edge, ...]  # existing and candidate
    loads: tuple[Load, ...]  # the network's, in its order, some at another bus
    merged_into: dict[str, str]  # each line that still matters, to its edge here
    switch_places: frozenset[tuple[str, int]]  # with zones: each line and terminal worth a switch


def full_graph(problem: Problem) -> ReducedGraph:
    edges = tuple(edge for edge in problem.edge.values() if edge.from_bus != edge.to_bus)
    priced = problem.options.switch_costs if problem.has_zones else {}
    offered = (edge for edge in edges if edge.name in priced and not edge.normally_open)
    places = frozenset((edge.name, end) for edge in offered for end in (1, 2) if not edge.has_device_at(end))
    return ReducedGraph(edges, problem.network.loads, {edge.name: edge.name for edge in edges}, places)


class Reducer:
    def __init__(self, problem: Problem, pinned: Collection[str]) -> None:
        self.problem, graph = problem, full_graph(problem)
        self.edges, self.places = {edge.name: edge for edge in graph.edges}, graph.switch_places
        self.members = {name: [name] for name in self.edges}
        restrictions = [rule for scenario in problem.scenarios for rule in scenario.restrictions]
        self.pinned = {*pinned, *(new.edge.name for new in problem.options.new_lines)}
        self.pinned.update(name for rule in restrictions for name in rule.while_closed)
        self.pinned.update(term[0] for rule in restrictions for term in rule.flows)
        self.at_risk = {line for scenario in problem.scenarios for line in scenario.damaged}
        self.at_risk.update(edge.name for edge in self.edges.values() if edge.can_fail)
        self.supplied = {
            source.bus for source in problem.network.sources if source.firm or source.kind == "grid"
        }
        self.supplied.update(site.bus for site in problem.options.sites)
        self.loads_at: dict[str, list[Load]] = defaultdict(list)
        for load in problem.network.loads:
            self.loads_at[load.bus].append(load)
        self.touching: dict[str, dict[str, str]] = defaultdict(dict)  # bus, edge, the bus at its other end
        for edge in self.edges.values():
            self._attach(edge)

    def run(self) -> ReducedGraph:
        waiting = list(self.touching)
        while waiting:
            bus = waiting.pop()
            attached = dict(self.touching[bus])
            if bus in self.supplied or not attached or not self.pinned.isdisjoint(attached):
                continue
            if self._drop(bus, attached) or self._fold(bus, attached) or self._merge(bus, attached):
                waiting.extend(attached.values())
        bus_of = {load.name: bus for bus, loads in self.loads_at.items() for load in loads}
        return ReducedGraph(
            tuple(self.edges[name] for name in self.problem.edge if name in self.edges),
            tuple(
                load if load.bus == (bus := bus_of[load.name]) else replace(load, bus=bus)
                for load in self.problem.network.loads
            ),
            {member: name for name in self.edges for member in self.members[name]},
            frozenset(place for place in self.places if place[0] in self.edges),
        )

    def _attach(self, edge: Edge) -> None:
        self.edges[edge.name] = edge
        self.touching[edge.from_bus][edge.name] = edge.to_bus
        self.touching[edge.to_bus][edge.name] = edge.from_bus

    def _detach(self, name: str) -> None:
        edge = self.edges.pop(name)
        del self.touching[edge.from_bus][name], self.touching[edge.to_bus][name]

    def _drop(self, bus: str, attached: dict[str, str]) -> bool:
        if self.loads_at[bus] or len(set(attached.values())) > 1:
            return False
        for name in attached:
            self._detach(name)
        return True

    def _fold(self, bus: str, attached: dict[str, str]) -> bool:
        if len(attached) != 1:
            return False
        ((name, parent),) = attached.items()
        edge, loads = self.edges[name], self.loads_at[bus]
        if edge.normally_open or name in self.at_risk or not carries_any_subset(edge, loads):
            return False
        self._detach(name)
        self.loads_at[parent] += self.loads_at.pop(bus)
        return True

    def _merge(self, bus: str, attached: dict[str, str]) -> bool:
        if len(attached) != 2 or self.loads_at[bus]:
            return False
        if (pair := self._kept_and_gone(bus, [self.edges[name] for name in attached])) is None:
            return False
        kept, gone = pair
        near, far = attached[kept.name], attached[gone.name]
        if (
            far in self.touching[near].values()  # merged, a loop of three would pass for parallel edges
            or (kept.phases, kept.phases_may_oppose) != (gone.phases, gone.phases_may_oppose)
            or gone.normally_open
        ):
            return False
        self._detach(kept.name)
        self._detach(gone.name)
        self._attach(
            replace(
                kept,
                from_bus=far if kept.from_bus == bus else near,
                to_bus=far if kept.to_bus == bus else near,
                rating_kw=min(kept.rating_kw, gone.rating_kw),
                balance_limit=min(kept.balance_limit, gone.balance_limit),
                imbalance_kw=min(kept.imbalance_kw, gone.imbalance_kw),
            )
        )
        self.members[kept.name] += self.members.pop(gone.name)
        if gone.name in self.at_risk:
            self.at_risk.add(kept.name)
        return True

    def _kept_and_gone(self, bus: str, edges: list[Edge]) -> list[Edge] | None:
        return sorted(edges, key=self._switch_price)

    def _switch_price(self, edge: Edge) -> tuple[bool, bool, float]:
        price = self.problem.options.switch_costs.get(edge.name, math.inf)
        return (not edge.normally_open, not edge.has_switch, price)


def carries_any_subset(edge: Edge, loads: list[Load]) -> bool:
    """Whether the edge's limits hold whichever of `loads` are served through it."""
    for phase in range(3):
        if sum(load.kw[phase] for load in loads) > (edge.rating_kw if phase in edge.phases else 0):
            return False
    if edge.balance_limit >= 1:
        count = len(edge.phases)
        apart_kw = (sum(abs(load.kw[k] - load.total_kw / count) for load in loads) for k in edge.phases)
        return edge.imbalance_kw == math.inf or max(apart_kw) <= edge.imbalance_kw
    # The balanced flows form a convex cone, so sums of balanced loads are balanced.
    return all(
        abs(load.kw[phase] * len(edge.phases) - load.total_kw) <= edge.balance_limit * load.total_kw
        for load in loads
        for phase in edge.phases
    )
