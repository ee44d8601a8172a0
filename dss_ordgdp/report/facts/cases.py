"""The normal day and each storm: what is damaged, what is switched, and what has power from where."""

from dataclasses import dataclass

import numpy as np

from dss_ordgdp.ac.check import case_of
from dss_ordgdp.ac.supply import Supply, Wiring
from dss_ordgdp.grid import NORMAL_DAY, CaseResult, Edge, Operation, Plan, Scenario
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
    shed_for: dict[
        str, list[str]
    ]  # loads that are shed although power reaches them, by the limit that sheds them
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
    """Puts into words the supply that the AC check traces, phase by phase."""

    def __init__(self, plan: Plan) -> None:
        self._wiring, self._design = Wiring(plan.problem), plan.solution.design
        self._edges = {edge.name for edge in upgraded_edges(plan)}
        self._supplies = {s.name: (s.bus, s.capacity_kw) for s in plan.study.network.sources if s.firm}
        self._supplies |= {u.name: (u.bus, u.size_kw) for u in self._wiring.units(self._design).values()}
        was_repaired = plan.enforcement and plan.enforcement.paper_passes < len(plan.scenarios)
        self._other_reason = "the AC limits" if was_repaired else "no limit: the shares are met without them"

    def case(
        self, label: str, outcome: str, scenario: Scenario, operation: Operation, ac: CaseResult | None
    ) -> Case:
        wiring, has_zones = self._wiring, self._wiring.problem.has_zones
        supply = Supply(wiring, case_of(self._design, scenario, operation))
        damaged = self._edges.intersection(scenario.damaged)
        out = damaged & scenario.lines_out(self._design)
        running = {name for name, kw in operation.dispatch_kw.items() if max(kw) > RUNNING_KW}
        running |= {unit.name for unit in ac.units} if ac else set()
        forming = _forming(supply, ac) if has_zones else set()
        units = sorted((running | forming) & supply.units.keys())
        node_supply, islands = _node_supply(supply, units)
        is_live = (node_supply != NO_SUPPLY).tolist()

        def live_phases(name: str) -> list[bool]:
            load = wiring.problem.network.load[name]
            return [is_live[wiring.node(load.bus, phase)] for phase in load.phases]

        reached = {load for load in operation.shed if any(live_phases(load))}
        switched_off = {load for load in reached if all(live_phases(load))}
        shed_for = self._shed_for(supply.closed, operation, switched_off) if switched_off else {}
        if has_zones and (partly_live := reached - switched_off):
            shed_for["a lost phase"] = in_reading_order(partly_live)
        return Case(
            *(label, outcome, operation, ac, in_reading_order(out), sorted(damaged - out)),
            *(units, node_supply.reshape(-1, 3).max(axis=1), islands, shed_for, forming),
            in_reading_order(load for load in operation.on_backup if any(live_phases(load))),
        )

    def _shed_for(self, closed: np.ndarray, operation: Operation, loads: set[str]) -> dict[str, list[str]]:
        wiring, off = self._wiring, self._wiring.loads_among(loads)
        found = limits_that_shed(wiring, closed, wiring.served(operation), off, self._supplies)
        if (rest := off & ~np.any([np.zeros_like(off), *found.values()], axis=0)).any():
            found[self._other_reason] = rest
        return {limit: in_reading_order(wiring.loads_named(own)) for limit, own in found.items()}


def _forming(supply: Supply, ac: CaseResult | None) -> set[str]:
    """As in the storm's DSS file, whether or not that was solved."""
    if ac and ac.verdict != "not_solved":
        return {unit.name for unit in ac.units if unit.grid_forming}
    return {unit for unit, _ in supply.forming_nodes}


def _node_supply(supply: Supply, running: list[str]) -> tuple[np.ndarray, int]:
    """Each node's supply, and the number of islands. Units that share any conductor are one island."""
    islands: list[set[int]] = []
    for unit in (supply.units[name] for name in running):
        nodes = [supply.wiring.node(unit.bus, phase) for phase in range(3) if unit.size_kw[phase] > 0]
        if fed := {supply.piece[node] for node in nodes if not supply.on_grid[node]}:
            joined = fed.union(*(island for island in islands if island & fed))
            islands = [island for island in islands if not island & fed] + [joined]
    in_island = np.isin(supply.piece, [piece for island in islands for piece in island])
    return (GRID_SUPPLY * supply.on_grid + ISLAND_SUPPLY * in_island).astype(np.uint8), len(islands)
