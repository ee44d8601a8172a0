"""The problem as arrays: the network's, with what can be bought.

A *pair* is two buses with at least one edge between them. A *unit* is a firm source or a generator site.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dss_ordgdp.grid import KINDS, NO_POWER, Design, Kind, Problem, Restriction, Scenario, Upgrade, per_phase
from dss_ordgdp.grid.arrays import NONE, Floats, Mask, NetworkArrays, conductance
from dss_ordgdp.grid.reduction import ReducedGraph, reduce_graph

from .flow_bounds import flow_bounds_kw, never_fed, on_closed_paths
from .rules import Shares


@dataclass(frozen=True)
class Purchase:
    """A section's treatments are steps: each costs what it adds to the one before, and needs that one."""

    kind: str  # a key of `KINDS`
    name: str
    cost: float
    variant: int = 0  # as in `Upgrade`


@dataclass(frozen=True)
class Choice:
    """A design, by index."""

    bought: Mask  # by purchase
    size_kw: Floats  # by unit and phase, less any reserve; 0 for existing sources


@dataclass(frozen=True)
class Damage:
    """A scenario, by index."""

    id: str
    dead: tuple[int, ...]  # edges that are out whatever is bought
    needs: dict[int, tuple[int, ...]]  # damaged edges, and the hardening purchases that together save each
    restrictions: tuple[Restriction, ...] = ()


class Layout(NetworkArrays):
    def __init__(self, problem: Problem, graph: ReducedGraph) -> None:
        self.options, self.has_zones = problem.options, problem.has_zones
        sources = [source for source in problem.network.sources if source.firm]
        grid = [s.bus for s in problem.network.sources if s.kind == "grid" and problem.network.has_normal_day]
        buses = [bus for edge in graph.edges for bus in (edge.from_bus, edge.to_bus)]
        buses += [item.bus for items in (graph.loads, sources, self.options.sites) for item in items] + grid
        bus_index = {bus: position for position, bus in enumerate(dict.fromkeys(buses))}
        super().__init__(bus_index, graph.edges, graph.loads)
        self.grid_buses = sorted({bus_index[bus] for bus in grid})
        self._index_edges(problem, graph)
        self._index_shares(problem)
        self._index_units(problem)
        self._index_purchases(graph, (1, 2) if problem.criteria.rules == "field" else (1,))
        self._bound_flows(problem.network.has_normal_day)

    def _bound_flows(self, has_normal_day: bool) -> None:
        self.forward_kw, self.backward_kw, self.load_end = flow_bounds_kw(
            self, self.pair_ends, self.pair, self.unit_node, self.firm_kw + self.max_size_kw
        )
        self.feeds_only_load = self.load_end != NONE
        unlimited = np.unique(self.unit_node[self.is_unlimited, 0] // 3)
        # Eq. 4 binds these, and no load and no other such bank lies between them and the grid.
        quiet = self.bus_labels((self.balance_limit >= 1) & ~np.isin(self.ends, self.load_bus).any(axis=1))
        self.is_substation_bank = (self.balance_limit < 1) & np.isin(quiet[self.ends], quiet[unlimited]).any(
            axis=1
        )
        returning = np.bincount(self.pair)[self.pair] > 1
        if has_normal_day and set(unlimited) <= set(self.grid_buses):
            # No new loop or path between them may close.
            returning |= on_closed_paths(self, self.closed_today[self.pair], unlimited)
        elif len(unlimited) > 1 or has_normal_day:
            returning |= ~self.feeds_only_load
        buses = never_fed(self, unlimited, self.feeds_only_load, returning)
        self.backward_kw[np.isin(self.tail, buses)] = self.forward_kw[np.isin(self.head, buses)] = 0.0

    def _index_edges(self, problem: Problem, graph: ReducedGraph) -> None:
        edges = self.edges
        self.edge_index = {line: self.edge_index[name] for line, name in graph.merged_into.items()}
        members_kw = np.array([problem.edge[line].rating_kw for line in self.edge_index], float)
        merged = np.array(list(self.edge_index.values()), np.intp)
        self.conductance = 1 / np.bincount(merged, 1 / conductance(members_kw), len(edges))  # in series
        self.has_switch = self.normally_open | (
            self.has_device.any(axis=1) if self.has_zones else np.array([e.has_switch for e in edges], bool)
        )
        # A transformer has protection of its own, and an open tie is not live.
        self.darkens_zone = (
            np.array([self.has_zones and e.kind == "line" for e in edges], bool) & ~self.normally_open
        )
        pair_index = {ends: position for position, ends in enumerate(dict.fromkeys(e.ends for e in edges))}
        self.pair = np.array([pair_index[edge.ends] for edge in edges], dtype=np.intp)
        pair_buses = [self.bus_index[bus] for ends in pair_index for bus in ends]
        self.pair_ends = np.array(pair_buses, np.intp).reshape(-1, 2)
        self.pair_edges: list[list[int]] = [[] for _ in pair_index]
        for position, pair in enumerate(self.pair.tolist()):
            self.pair_edges[pair].append(position)
        exists = np.array([edge.name in problem.network.edge for edge in edges], bool)
        self.closed_today = np.zeros(len(pair_index), bool)  # loops of these pairs alone are inherited
        self.closed_today[self.pair[exists & ~self.normally_open]] = problem.network.has_normal_day

    def _index_shares(self, problem: Problem) -> None:
        self.tolerance_kw = 2e-7 * self.total_kw + 1e-10  # a fifth of the verifier's
        self.shares = Shares(self, problem.criteria)
        spare_kw = np.append(self.shares.spare_kw, np.inf)[self.shares.of_load]
        self.indispensable = self.load_total_kw > spare_kw + self.tolerance_kw

    def _index_units(self, problem: Problem) -> None:
        sources, sites = [s for s in problem.network.sources if s.firm], self.options.sites
        self.first_site = len(sources)
        self.unit_names = [source.name for source in sources] + [site.name for site in sites]
        self.unit_index = {name: position for position, name in enumerate(self.unit_names)}
        buses = [source.bus for source in sources] + [site.bus for site in sites]
        self.unit_node = 3 * np.array([self.bus_index[bus] for bus in buses], np.intp)[:, None] + range(3)
        self.firm_kw = np.zeros((len(self.unit_names), 3))
        self.firm_kw[: self.first_site] = np.reshape([source.capacity_kw for source in sources], (-1, 3))
        self.is_unlimited: Mask = np.all(np.isinf(self.firm_kw), axis=1)
        self.cost_per_kw = np.array([0.0] * len(sources) + [site.least_cost_per_kw for site in sites])
        self.catalog_sites = {unit: site for unit, site in enumerate(sites, self.first_site) if site.units}
        # A generator larger than its phase's whole load is useless, unless a restriction asks for a margin.
        margins = any(rule.sizes for scenario in problem.scenarios for rule in scenario.restrictions)
        useful_kw = np.full(3, 4 * self.total_kw) if margins else self.load_kw.sum(axis=0)
        self.max_size_kw = np.zeros_like(self.firm_kw)
        for unit, site in enumerate(sites, self.first_site):
            for phase in site.phases:
                self.max_size_kw[unit, phase] = min(site.max_kw / (1 + site.reserve), useful_kw[phase])
        self.max_size_kw = self.in_whole_units(self.max_size_kw)

    def _index_purchases(self, graph: ReducedGraph, tie_terminals: tuple[int, ...]) -> None:
        """The order follows the options alone, so that cuts outlive a change of graph or of scenarios."""
        self.ties = {
            new.edge.name: tie_terminals
            for new in self.options.new_lines
            if new.edge.normally_open and not new.edge.has_switch
        }
        self.purchases: list[Purchase] = []
        self.first: dict[str, dict[str, int]] = {key: {} for key in KINDS}  # by kind and name, its variant 0
        self.requires: dict[int, int] = {}  # a purchase, and one that must be made with it
        for kind in KINDS.values():
            for name, offer in kind.offers(self.options).items():
                prices = self._prices(kind, name, kind.prices(offer))
                for variant, price in enumerate(prices):
                    self.first[kind.key].setdefault(name, purchase := len(self.purchases))
                    if variant and kind.has_levels:
                        price, self.requires[purchase] = price - prices[variant - 1], purchase - 1
                    self.purchases.append(Purchase(kind.key, name, price, variant))
        self.price = np.array([purchase.cost for purchase in self.purchases], float)
        self.build = self._purchase_of("new_lines", self.edge_index, len(self.edges))
        self.site = self._purchase_of("generators", self.unit_index, len(self.unit_names))
        self.backup = self._purchase_of("backups", self.load_index, len(self.load_names))
        self.steps_of: dict[str, dict[str, int]] = {}  # by line and treatment, the weakest first
        for section in self.options.sections:
            steps = {
                t.name: at for at, t in enumerate(section.offered, self.first["hardening"][section.name])
            }
            self.steps_of |= dict.fromkeys(section.line_costs, steps)
        self.switch = np.full((len(self.edges), 2), NONE)  # by edge and end, where one would be of use
        for name, purchase in self.first["switches"].items():
            if (edge := self.edge_index.get(name)) is None or self.edges[edge].name != name:
                continue
            for end in range(2 if self.has_zones else 1):
                if (name, end + 1) in graph.switch_places if self.has_zones else not self.has_switch[edge]:
                    self.switch[edge, end] = purchase + end
        self.new_edges = np.flatnonzero(self.build != NONE)
        self.on_offer = np.array([purchase.kind != "switches" for purchase in self.purchases], bool)
        self.on_offer[self.switch[self.switch != NONE]] = True
        for edge in self.new_edges.tolist():
            self.requires |= dict.fromkeys(self.switches_on(edge), int(self.build[edge]))

    def _prices(self, kind: Kind, name: str, listed: Sequence[float]) -> Sequence[float]:
        """Of the variants that the search may buy. A tie and its switches are one purchase."""
        if kind.key == "switches":
            return () if name in self.ties else listed[: 2 if self.has_zones else 1]
        if kind.key == "new_lines" and name in self.ties:
            return [listed[0] + self.options.switch_costs[name] * len(self.ties[name])]
        return () if kind.sits_on == "load" and name not in self.load_index else listed

    def _purchase_of(self, kind: str, index: dict[str, int], count: int) -> np.ndarray:
        """For each edge, unit or load of `index`."""
        purchases = np.full(count, NONE)
        for name in self.first[kind].keys() & index.keys():
            purchases[index[name]] = self.first[kind][name]
        return purchases

    def switches_on(self, edge: int) -> list[int]:
        return [purchase for purchase in self.switch[edge].tolist() if purchase != NONE]

    def damage(self, scenario: Scenario) -> Damage:
        beyond_saving, too_weak = set(scenario.damaged_if_hardened), set(scenario.damaged_if_treated)
        dead: set[int] = set()
        needs: dict[int, set[int]] = {}
        for line in scenario.damaged:
            if (edge := self.edge_index.get(line)) is None:
                continue
            saving = [
                step for name, step in self.steps_of.get(line, {}).items() if (line, name) not in too_weak
            ]
            if line in beyond_saving or not saving:
                dead.add(edge)
            else:
                needs.setdefault(edge, set()).add(saving[0])
        # A tie that may not close is as good as down, which cuts can see.
        barred = (
            self.edge_index[rule.while_closed[0]] for rule in scenario.restrictions if rule.bars_one_edge
        )
        dead.update(edge for edge in barred if self.normally_open[edge])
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

    def devices(self, bought: Mask) -> Mask:
        """By edge and end."""
        return self.has_device | np.append(bought, False)[self.switch]

    def switchable(self, bought: Mask) -> Mask:
        return self.has_switch | np.logical_or(*np.append(bought, False)[self.switch.T])

    def downed(self, bought: Mask, standing: Mask) -> Mask:
        """The lines that darken their zones."""
        return self.darkens_zone & ~standing & np.append(bought, True)[self.build]

    def dead_buses(self, bought: Mask, standing: Mask) -> Mask:
        """Those in a zone with a downed line."""
        touched = self.ends[self.downed(bought, standing)[:, None] & ~self.devices(bought)]
        if not len(touched):
            return np.zeros(self.bus_count, bool)
        zone = self.bus_labels(standing & ~self.switchable(bought))
        return np.bincount(zone[touched], minlength=self.bus_count)[zone] > 0

    def usable(self, choice: Choice, standing: Mask) -> tuple[Mask, Floats]:
        """The edges that can carry power, and what each unit can give: nothing in a dead zone."""
        capacity_kw = self.firm_kw + choice.size_kw
        if not self.has_zones:
            return standing, capacity_kw
        dead = self.dead_buses(choice.bought, standing)
        return standing & ~dead[self.tail] & ~dead[self.head], np.where(
            dead[self.unit_node // 3], 0.0, capacity_kw
        )

    def backed_up(self, bought: Mask) -> Mask:
        return np.append(bought, False)[self.backup]

    def shortfall_kw(self, served: Mask) -> float:
        """By how much `served` misses the criteria; 0 if it meets them."""
        missing_kw = self.shares.need_kw - self.shares.served_kw(served)
        return float(missing_kw[missing_kw > self.tolerance_kw].sum())

    def in_whole_units(self, size_kw: Floats) -> Floats:
        """With each catalog site at what the cheapest units that cover its size can give."""
        size_kw = size_kw.copy()
        for unit, site in self.catalog_sites.items():
            size_kw[unit] = site.usable_kw(site.size_for(per_phase(size_kw[unit].tolist())))
        return size_kw

    def cost(self, choice: Choice) -> float:
        by_kw, in_units = choice.size_kw.sum(axis=1), 0.0
        for unit, site in self.catalog_sites.items():
            by_kw[unit] = 0.0
            in_units += site.size_cost(site.size_for(per_phase(choice.size_kw[unit].tolist())))
        return float(self.price @ choice.bought + self.cost_per_kw @ by_kw) + in_units

    def nothing(self) -> Choice:
        return Choice(np.zeros(len(self.purchases), bool), np.zeros_like(self.firm_kw))

    def largest_sizes_kw(self, bought: Mask) -> Floats:
        return self.max_size_kw * np.append(bought, False)[self.site][:, None]

    def choice(self, design: Design) -> Choice:
        choice = self.nothing()
        for upgrade in design.upgrades(self.options):
            kind, first = upgrade.kind, self.first[upgrade.kind.key].get(upgrade.name)
            if first is not None and (kind.has_levels or self.has_zones or not upgrade.variant):
                last = first + upgrade.variant
                choice.bought[first if kind.has_levels else last : last + 1] = True
        for unit, site in enumerate(self.options.sites, self.first_site):
            choice.size_kw[unit] = site.usable_kw(design.generator_kw.get(site.name, NO_POWER))
        return choice

    def design(self, choice: Choice) -> Design:
        offers = {key: kind.offers(self.options) for key, kind in KINDS.items()}
        parts = []
        for bought in (self.purchases[purchase] for purchase in np.flatnonzero(choice.bought).tolist()):
            name = bought.name
            parts.append(Upgrade(KINDS[bought.kind], name, offers[bought.kind][name], bought.variant).part)
            if bought.kind == "new_lines" and name in self.ties:
                parts.append(Design(switches=frozenset({name}), switch_terminals={name: self.ties[name]}))
        design = Design().plus(*parts)
        sizes_kw = {
            name: offers["generators"][name].size_for(
                per_phase(choice.size_kw[self.unit_index[name]].tolist())
            )
            for name in sorted(design.generator_kw)
        }
        return replace(design, generator_kw=sizes_kw)


def layout_for(problem: Problem, design: Design) -> Layout:
    """For operating one design. With zones, the switches that it does not buy would only keep the graph large."""
    if problem.has_zones:
        wanted = design.switches | {new.edge.name for new in problem.options.new_lines}
        costs = {line: cost for line, cost in problem.options.switch_costs.items() if line in wanted}
        problem = replace(problem, options=replace(problem.options, switch_costs=costs))
    return Layout(problem, reduce_graph(problem, design.switches))
