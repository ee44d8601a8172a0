"""The problem as arrays: the network's, with what can be bought.

A *pair* is two buses with at least one edge between them. A *unit* is a firm source or a generator site.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dss_ordgdp.grid import Design, Problem, Restriction, Scenario, per_phase
from dss_ordgdp.grid.arrays import NONE, Floats, Mask, NetworkArrays, conductance
from dss_ordgdp.grid.reduction import ReducedGraph

from .flow_bounds import flow_bounds_kw, never_fed, on_closed_paths
from .rules import required_shares


@dataclass(frozen=True)
class Purchase:
    kind: Literal["hardening", "new_lines", "switches", "generators"]
    name: str
    cost: float


@dataclass(frozen=True)
class Choice:
    """A design, by index."""

    bought: Mask  # by purchase
    size_kw: Floats  # by unit and phase; 0 for existing sources


@dataclass(frozen=True)
class Damage:
    """A scenario, by index."""

    id: str
    dead: tuple[int, ...]  # edges that are out whatever is bought
    needs: dict[int, tuple[int, ...]]  # damaged edges, and the hardening purchases that together save each
    restrictions: tuple[Restriction, ...] = ()


class Layout(NetworkArrays):
    def __init__(self, problem: Problem, graph: ReducedGraph) -> None:
        self.options = problem.options
        sources = [source for source in problem.network.sources if source.firm]
        grid = [s.bus for s in problem.network.sources if s.kind == "grid" and problem.network.has_normal_day]
        buses = [bus for edge in graph.edges for bus in (edge.from_bus, edge.to_bus)]
        buses += [item.bus for items in (graph.loads, sources, self.options.sites) for item in items] + grid
        bus_index = {bus: position for position, bus in enumerate(dict.fromkeys(buses))}
        super().__init__(bus_index, graph.edges, graph.loads)
        self.grid_buses = sorted({bus_index[bus] for bus in grid})
        self._index_edges(problem, graph, bus_index)
        self._index_shares(problem)
        self._index_units(problem, bus_index)
        self._index_purchases()
        self._bound_flows(problem.network.has_normal_day)

    def _bound_flows(self, has_normal_day: bool) -> None:
        self.forward_kw, self.backward_kw, self.feeds_only_load = flow_bounds_kw(
            self, self.pair_ends, self.pair_edges, self.unit_node, self.firm_kw + self.max_size_kw
        )
        unlimited = np.unique(self.unit_node[np.isinf(self.firm_kw).all(axis=1), 0] // 3)
        returning = np.bincount(self.pair)[self.pair] > 1
        if has_normal_day and set(unlimited) <= set(
            self.grid_buses
        ):  # no new loop or path between them may close
            returning |= on_closed_paths(self, self.closed_today[self.pair], unlimited)
        elif len(unlimited) > 1 or has_normal_day:
            returning |= ~self.feeds_only_load
        buses = never_fed(self, unlimited, self.feeds_only_load, returning)
        self.backward_kw[np.isin(self.tail, buses)] = self.forward_kw[np.isin(self.head, buses)] = 0.0

    def _index_edges(self, problem: Problem, graph: ReducedGraph, bus_index: dict[str, int]) -> None:
        edges = self.edges
        self.edge_index = {line: self.edge_index[name] for line, name in graph.merged_into.items()}
        members_kw = np.array([problem.edge[line].rating_kw for line in self.edge_index], float)
        merged = np.array(list(self.edge_index.values()), np.intp)
        self.conductance = 1 / np.bincount(merged, 1 / conductance(members_kw), len(edges))  # in series
        self.has_switch = np.array([edge.has_switch or edge.normally_open for edge in edges], bool)
        pair_index = {ends: position for position, ends in enumerate(dict.fromkeys(e.ends for e in edges))}
        self.pair = np.array([pair_index[edge.ends] for edge in edges], dtype=np.intp)
        self.pair_ends = np.array([[bus_index[bus] for bus in ends] for ends in pair_index], np.intp).reshape(
            -1, 2
        )
        self.pair_edges: list[list[int]] = [[] for _ in pair_index]
        self.closed_today = np.zeros(len(pair_index), bool)  # loops of these pairs alone are inherited
        for position, edge in enumerate(edges):
            self.pair_edges[self.pair[position]].append(position)
            if (
                problem.network.has_normal_day
                and edge.name in problem.network.edge
                and not edge.normally_open
            ):
                self.closed_today[self.pair[position]] = True

    def _index_shares(self, problem: Problem) -> None:
        self.tolerance_kw = 2e-7 * self.total_kw + 1e-10  # a fifth of the verifier's
        self.shares = critical, other = required_shares(self, problem.criteria)
        self.critical_need_kw, self.other_need_kw = critical.need_kw, other.need_kw
        spare_kw = np.where(
            self.critical, critical.total_kw - critical.need_kw, other.total_kw - other.need_kw
        )
        self.indispensable = self.load_total_kw > spare_kw + self.tolerance_kw

    def _index_units(self, problem: Problem, bus_index: dict[str, int]) -> None:
        sources, sites = [s for s in problem.network.sources if s.firm], self.options.sites
        self.first_site = len(sources)
        self.unit_names = [source.name for source in sources] + [site.name for site in sites]
        self.unit_index = {name: position for position, name in enumerate(self.unit_names)}
        buses = [source.bus for source in sources] + [site.bus for site in sites]
        self.unit_node = 3 * np.array([bus_index[bus] for bus in buses], np.intp)[:, None] + range(3)
        self.firm_kw = np.array([s.capacity_kw for s in sources] + [(0, 0, 0)] * len(sites), float).reshape(
            -1, 3
        )
        self.cost_per_kw = np.array([0.0] * len(sources) + [site.cost_per_kw for site in sites])
        # A generator larger than its phase's whole load is useless, unless a restriction asks for a margin.
        margins = any(rule.sizes for scenario in problem.scenarios for rule in scenario.restrictions)
        useful_kw = np.full(3, 4 * self.total_kw) if margins else self.load_kw.sum(axis=0)
        self.max_size_kw = np.zeros_like(self.firm_kw)
        for unit, site in enumerate(sites, self.first_site):
            for phase in site.phases:
                self.max_size_kw[unit, phase] = min(site.max_kw, useful_kw[phase])

    def _index_purchases(self) -> None:
        """The order follows the options alone, so that cuts outlive a change of graph or of scenarios."""
        options = self.options
        self.ties = {
            new.edge.name for new in options.new_lines if new.edge.normally_open and not new.edge.has_switch
        }
        self.purchases = [Purchase("hardening", section.name, section.cost) for section in options.sections]
        self.section_of = {
            line: p for p, section in enumerate(options.sections) for line in section.line_costs
        }
        self.build = np.full(len(self.edges), NONE)
        self.switch = np.full(len(self.edges), NONE)
        for new in options.new_lines:
            name = new.edge.name
            if name in self.edge_index:
                self.build[self.edge_index[name]] = len(self.purchases)
            switch_cost = options.switch_costs[name] if name in self.ties else 0.0
            self.purchases.append(Purchase("new_lines", name, new.cost + switch_cost))
        for name, cost in options.switch_costs.items():
            edge = self.edge_index.get(name)
            if edge is not None and self.edges[edge].name == name and not self.has_switch[edge]:
                self.switch[edge] = len(self.purchases)
            if name not in self.ties:
                self.purchases.append(Purchase("switches", name, cost))
        self.site = np.full(len(self.unit_names), NONE)
        for unit, site in enumerate(options.sites, self.first_site):
            self.site[unit] = len(self.purchases)
            self.purchases.append(Purchase("generators", site.name, site.fixed_cost))
        self.price = np.array([purchase.cost for purchase in self.purchases], float)
        self.new_edges = np.flatnonzero(self.build != NONE)

    def damage(self, scenario: Scenario) -> Damage:
        beyond_saving = set(scenario.damaged_if_hardened)
        dead: set[int] = set()
        needs: dict[int, set[int]] = {}
        for line in scenario.damaged:
            if (edge := self.edge_index.get(line)) is None:
                continue
            if line in beyond_saving or line not in self.section_of:
                dead.add(edge)
            else:
                needs.setdefault(edge, set()).add(self.section_of[line])
        savable = {edge: tuple(sorted(needs[edge])) for edge in sorted(needs.keys() - dead)}
        return Damage(scenario.id, tuple(sorted(dead)), savable, scenario.restrictions)

    def gates(self, damage: Damage) -> dict[int, tuple[int, ...]]:
        """Each edge that stands only if something is bought, with all the purchases that it needs."""
        gates = dict(damage.needs)
        for edge in self.new_edges.tolist():
            if edge not in damage.dead:
                gates[edge] = (int(self.build[edge]), *gates.get(edge, ()))
        return gates

    def standing(self, bought: Mask, damage: Damage) -> Mask:
        standing = np.ones(len(self.edges), bool)
        standing[self.new_edges] = bought[self.build[self.new_edges]]
        standing[list(damage.dead)] = False
        for edge, purchases in damage.needs.items():
            if not all(bought[purchase] for purchase in purchases):
                standing[edge] = False
        return standing

    def switchable(self, bought: Mask) -> Mask:
        return self.has_switch | np.append(bought, False)[self.switch]

    def shortfall_kw(self, served: Mask) -> float:
        """By how much `served` misses the criteria; 0 if it meets them."""
        critical_kw, other_kw = self.served_kw(served)
        missing_kw = (self.critical_need_kw - critical_kw, self.other_need_kw - other_kw)
        return sum(kw for kw in missing_kw if kw > self.tolerance_kw)

    def cost(self, choice: Choice) -> float:
        return float(self.price @ choice.bought + self.cost_per_kw @ choice.size_kw.sum(axis=1))

    def nothing(self) -> Choice:
        return Choice(np.zeros(len(self.purchases), bool), np.zeros_like(self.firm_kw))

    def largest_sizes_kw(self, bought: Mask) -> Floats:
        return self.max_size_kw * np.append(bought, False)[self.site][:, None]

    def choice(self, design: Design) -> Choice:
        named = {
            "new_lines": design.new_lines,
            "switches": design.switches,
            "generators": design.generator_kw,
        }
        choice = self.nothing()
        choice.bought[:] = [p.kind != "hardening" and p.name in named[p.kind] for p in self.purchases]
        choice.bought[[self.section_of[line] for line in design.hardened]] = True
        for name, size_kw in design.generator_kw.items():
            choice.size_kw[self.unit_index[name]] = size_kw
        return choice

    def design(self, choice: Choice) -> Design:
        bought = np.flatnonzero(choice.bought).tolist()

        def named(kind: str) -> frozenset[str]:
            return frozenset(self.purchases[p].name for p in bought if self.purchases[p].kind == kind)

        sections = [self.options.sections[p] for p in bought if self.purchases[p].kind == "hardening"]
        return Design(
            frozenset(line for section in sections for line in section.line_costs),
            named("new_lines"),
            named("switches") | (named("new_lines") & self.ties),
            {
                name: per_phase(choice.size_kw[self.unit_index[name]].tolist())
                for name in sorted(named("generators"))
            },
        )

    def is_unlimited(self, unit: int) -> bool:
        return all(math.isinf(kw) for kw in self.firm_kw[unit])
