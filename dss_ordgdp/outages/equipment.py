"""What one design gives the operator: zones, ties and generators. Hardening only changes the breaks."""

from collections import defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np

from dss_ordgdp.grid import Design, Edge, PerPhase, Study, per_phase
from dss_ordgdp.grid.devices import devices_on

from .feeder_tree import FeederTree, running_sums


class Tie(NamedTuple):
    """An open tie, a new line, or a line that closes a loop today."""

    ends: tuple[int, int]
    limit_kw: PerPhase


class Generator(NamedTuple):
    name: str
    node: int
    usable_kw: PerPhase


class Fault(NamedTuple):
    """What is out of use until all its breaks are repaired: some links, whole zones, or a tie."""

    tops: tuple[int, ...] = ()
    is_zone: bool = False
    tie: int = -1


class Effect(NamedTuple):
    """Of one break."""

    fault: Fault
    tripped: tuple[int, ...]  # the tops of what protection cuts off
    repair_hours: float


class Equipment:
    def __init__(self, tree: FeederTree, study: Study, design: Design) -> None:
        self.tree, self._design, self._repair_hours = tree, design, study.settings.repair_hours
        self.has_zones = study.settings.rules == "field"
        built = [new.edge for new in study.options.new_lines if new.edge.name in design.new_lines]
        tie_edges = [*tree.loop_edges, *(e for e in tree.network.edges if e.normally_open), *built]
        self._tie_named = {edge.name: (position, edge) for position, edge in enumerate(tie_edges)}
        self.ties = [
            Tie(
                (tree.node[edge.from_bus], tree.node[edge.to_bus]),
                per_phase([edge.rating_kw if phase in edge.phases else 0.0 for phase in range(3)]),
            )
            for edge in tie_edges
        ]
        bus_of = {site.name: site.bus for site in study.options.sites}
        self.generators = [
            *(Generator(n, tree.node[bus_of[n]], kw) for n, kw in design.usable_kw(study.options).items()),
            *(
                Generator(source.name, tree.node[source.bus], source.capacity_kw)
                for source in tree.network.sources
                if source.firm and source.kind != "grid"
            ),
        ]
        self._index_loads()
        self._find_trunk()
        self._find_zones()
        self._effects: dict[str, Effect | None] = {}

    def _index_loads(self) -> None:
        tree = self.tree
        self.backed = np.array([load.name in self._design.backups for load in tree.loads], bool)
        self.backed_loads = np.flatnonzero(self.backed)
        can_shed = np.array([load.can_shed or not self.has_zones for load in tree.loads], bool)
        self.optional = can_shed | self.backed
        self.weight = tree.weight * ~self.backed
        self.weight_before = running_sums(self.weight)

    def _find_trunk(self) -> None:
        """The links between the grid and a tie or generator. No other can carry more than on a normal day."""
        trunk: set[int] = set()
        for node in (*(end for tie in self.ties for end in tie.ends), *(g.node for g in self.generators)):
            while node and node not in trunk:
                trunk.add(node)
                node = self.tree.parent[node]
        self.trunk = np.array(sorted(trunk), np.intp)
        self.trunk_past = np.array([self.tree.past[node] for node in sorted(trunk)], np.intp)
        self._paths: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def _find_zones(self) -> None:
        tree = self.tree
        self.zone_top, self.borders = [0], list[int]()
        self.exits: dict[int, list[int]] = defaultdict(list)  # by zone, its borders that are on the trunk
        self._joined: dict[int, set[int]] = {}  # a loop with no device makes one zone of several branches
        if not self.has_zones:
            return
        switches = self._design.switches
        for node, edges in enumerate(tree.link_edges[1:], 1):
            if is_border := all(edge.devices or edge.name in switches for edge in edges):
                self.borders.append(node)
            self.zone_top.append(node if is_border else self.zone_top[tree.parent[node]])
        for node in self.trunk.tolist():
            if self.zone_top[node] == node:
                self.exits[self.zone_top[tree.parent[node]]].append(node)
        loops = (edge for edge in tree.loop_edges if not devices_on(edge, self._design))
        bridges = nx.from_edgelist([self.zone_top[tree.node[bus]] for bus in edge.ends] for edge in loops)
        self._joined = {top: tops for tops in nx.connected_components(bridges) for top in tops}

    def path_from_grid(self, node: int) -> tuple[np.ndarray, np.ndarray]:
        """The links that bring power to a tie's end, and the first node that is not beyond each."""
        if node not in self._paths:
            links = self.tree.towards_grid(node)
            self._paths[node] = np.array(links), np.array([self.tree.past[link] for link in links])
        return self._paths[node]

    def effect_of(self, line: str) -> Effect | None:
        """None for a line that this design does not build."""
        if line not in self._effects:
            tie, edge = self._tie_named.get(line, (-1, self.tree.network.edge.get(line)))
            self._effects[line] = (
                None
                if edge is None
                else Effect(
                    self._fault(edge, tie),
                    self._tripped(edge),
                    self._repair_hours if edge.repair_hours is None else edge.repair_hours,
                )
            )
        return self._effects[line]

    def _fault(self, edge: Edge, tie: int) -> Fault:
        tree = self.tree
        if self.has_zones and edge.kind == "line" and not edge.normally_open:
            guarded = {device.terminal for device in devices_on(edge, self._design)}
            touched = (tree.node[edge.bus_at(end)] for end in (1, 2) if end not in guarded)
            if zones := {self.zone_top[node] for node in touched}:
                joined = zones.union(*(self._joined.get(top, ()) for top in zones))
                return Fault(tuple(sorted(joined)), is_zone=True)
        return Fault((tree.link_of[edge.name],)) if edge.name in tree.link_of else Fault(tie=tie)

    def _tripped(self, edge: Edge) -> tuple[int, ...]:
        tree, link = self.tree, self.tree.link_of.get(edge.name)
        if edge.normally_open:
            return ()
        protected = {device.terminal for device in edge.devices if device.kind != "switch"}
        ends = (tree.node[edge.bus_at(end)] for end in (1, 2) if end not in protected)
        above = tuple(tree.protected_by[node] for node in ends if node != link)
        return above or ((link,) if link else ())
