"""The normal day and each storm: what is damaged, what is switched, and what has power from where."""

from dataclasses import dataclass

import numpy as np

from dss_ordgdp.ac.check import case_of
from dss_ordgdp.ac.supply import Supply, Wiring
from dss_ordgdp.grid import NORMAL_DAY, CaseResult, Edge, Operation, Plan, Scenario
from dss_ordgdp.grid.arrays import NetworkArrays
from dss_ordgdp.operation.shed_reasons import limits_that_shed
from dss_ordgdp.support.phrases import in_reading_order

VERDICT_LABELS = {"pass": "Pass", "fail": "Fail", "not_solved": "Not solved"}
NO_SUPPLY, GRID_SUPPLY, ISLAND_SUPPLY = 0, 1, 2
RUNNING_KW = 1e-6


@dataclass(frozen=True)
class Case:
    label: str
    outcome: str  # Met, Excused or Unfixable; empty for the normal day
    operation: Operation
    ac: CaseResult | None
    lines_out: list[str]
    lines_saved: list[str]  # damaged, were they not hardened
    running_units: list[str]  # generators, new and existing
    bus_supply: np.ndarray  # NO_SUPPLY, GRID_SUPPLY or ISLAND_SUPPLY, in the order of `Network.buses`
    islands: int
    loads_switched_off: list[str]  # shed although power reaches them
    shed_for: dict[str, list[str]]  # those again, by the limit that sheds them
    forming_units: set[str]  # under the field rules, the running units that hold an island's voltage
    backed_up_on_live_buses: list[str]

    @property
    def fails_ac(self) -> bool:
        return self.ac is not None and self.ac.verdict != "pass"


def upgraded_edges(plan: Plan) -> list[Edge]:
    built = plan.solution.design.new_lines
    return [
        *plan.study.network.edges,
        *(n.edge for n in plan.study.options.new_lines if n.edge.name in built),
    ]


def list_cases(plan: Plan) -> list[Case]:
    """The normal day, then the storms in their order."""
    tracer, validation = _Tracer(plan), plan.validation
    results = {result.id: result for result in validation.scenarios} if validation else {}
    unfixable = set(plan.solution.unfixable)
    normal_ac = validation.normal_day if validation else None
    cases = [tracer.case("Normal day", "", Scenario(NORMAL_DAY), Operation(NORMAL_DAY), normal_ac)]
    for scenario, operation in zip(plan.scenarios, plan.solution.operations, strict=True):
        outcome = "Unfixable" if scenario.id in unfixable else "Excused" if operation.excused else "Met"
        cases.append(tracer.case(scenario.id, outcome, scenario, operation, results.get(scenario.id)))
    return cases


class _Tracer:
    """Follows supply through the upgraded feeder, phase by phase."""

    def __init__(self, plan: Plan) -> None:
        network, edges = plan.study.network, upgraded_edges(plan)
        bus_index = {bus.name: position for position, bus in enumerate(network.buses)}
        self._arrays = arrays = NetworkArrays(bus_index, edges, network.loads)
        self._design = plan.solution.design
        self._load_nodes = {
            load.name: [arrays.node(load.bus, k) for k in load.phases] for load in network.loads
        }
        self._wiring = Wiring(plan.problem) if plan.problem.has_zones else None
        sizes = self._design.usable_kw(plan.study.options)
        self._supplies = {
            source.name: (source.bus, source.capacity_kw) for source in network.sources if source.firm
        }
        self._supplies |= {
            s.name: (s.bus, sizes[s.name]) for s in plan.study.options.sites if s.name in sizes
        }
        was_repaired = plan.enforcement and plan.enforcement.paper_passes < len(plan.scenarios)
        self._other_reason = "the AC limits" if was_repaired else "no limit: the shares are met without them"
        self._grid_nodes: list[int] = []
        self._unit_nodes: dict[str, list[int]] = {}
        for source in network.sources:
            nodes = [arrays.node(source.bus, k) for k in range(3) if source.capacity_kw[k] > 0]
            if source.kind == "grid":
                self._grid_nodes += nodes
            elif source.firm:
                self._unit_nodes[source.name] = nodes
        for site in plan.study.options.sites:
            if sizes_kw := plan.solution.design.generator_kw.get(site.name):
                self._unit_nodes[site.name] = [arrays.node(site.bus, k) for k in range(3) if sizes_kw[k] > 0]

    def case(
        self, label: str, outcome: str, scenario: Scenario, operation: Operation, ac: CaseResult | None
    ) -> Case:
        damaged = self._arrays.edge_index.keys() & scenario.damaged
        out = damaged & scenario.lines_out(self._design)
        running = {name for name, kw in operation.dispatch_kw.items() if max(kw) > RUNNING_KW}
        running |= {unit.name for unit in ac.units} if ac else set()
        forming = self._forming(scenario, operation, ac)
        units = sorted((running | forming) & self._unit_nodes.keys())
        closed = self._in_service(out, operation)
        node_supply, islands = self._supply(self._arrays.node_labels(closed), units)
        is_live = (node_supply != NO_SUPPLY).tolist()

        def reached(loads: frozenset[str]) -> list[str]:
            return [load for load in loads if any(is_live[node] for node in self._load_nodes[load])]

        touched = reached(operation.shed)
        switched_off = [load for load in touched if all(is_live[node] for node in self._load_nodes[load])]
        shed_for = self._shed_for(closed, operation, switched_off)
        if self._wiring and (partly_live := set(touched) - set(switched_off)):
            shed_for["a lost phase"] = in_reading_order(partly_live)
        bus_supply = node_supply.reshape(-1, 3).max(axis=1)
        return Case(
            *(label, outcome, operation, ac, in_reading_order(out), sorted(damaged - out)),
            *(units, bus_supply, islands, in_reading_order(switched_off)),
            *(shed_for, forming, in_reading_order(reached(operation.on_backup))),
        )

    def _forming(self, scenario: Scenario, operation: Operation, ac: CaseResult | None) -> set[str]:
        """As in the storm's DSS file, whether or not that was solved."""
        if self._wiring is None:
            return set()
        if ac and ac.verdict != "not_solved":
            return {unit.name for unit in ac.units if unit.grid_forming}
        supply = Supply(self._wiring, case_of(self._design, scenario, operation))
        return {unit for unit, _ in supply.forming_nodes}

    def _in_service(self, out: set[str], operation: Operation) -> np.ndarray:
        in_service = ~self._arrays.normally_open
        for names, state in ((operation.closed, True), (operation.opened | out, False)):
            in_service[
                [self._arrays.edge_index[name] for name in names if name in self._arrays.edge_index]
            ] = state
        return in_service

    def _shed_for(
        self, closed: np.ndarray, operation: Operation, switched_off: list[str]
    ) -> dict[str, list[str]]:
        if not switched_off:
            return {}
        arrays = self._arrays
        served, off = np.ones(len(arrays.load_names), bool), np.zeros(len(arrays.load_names), bool)
        served[[arrays.load_index[name] for name in operation.shed | operation.on_backup]] = False
        off[[arrays.load_index[name] for name in switched_off]] = True
        found = limits_that_shed(arrays, closed, served, off, self._supplies)
        if (rest := off & ~np.any([np.zeros_like(off), *found.values()], axis=0)).any():
            found[self._other_reason] = rest
        return {limit: in_reading_order(arrays.loads_named(loads)) for limit, loads in found.items()}

    def _supply(self, component: np.ndarray, units: list[str]) -> tuple[np.ndarray, int]:
        """Each node's supply, and the number of islands. Units that share any conductor are one island."""
        supply = np.full(self._arrays.node_count, NO_SUPPLY, dtype=np.uint8)
        on_grid = set(component[self._grid_nodes].tolist())
        supply[list(on_grid)] = GRID_SUPPLY
        islands: list[set[int]] = []
        for unit in units:
            if fed := set(component[self._unit_nodes[unit]].tolist()) - on_grid:
                supply[list(fed)] = ISLAND_SUPPLY
                joined = fed.union(*(island for island in islands if island & fed))
                islands = [island for island in islands if not island & fed] + [joined]
        return supply[component], len(islands)
