"""Checks a design and its operating plans by plain arithmetic on the full network.

It shares no code with the optimiser, and uses no solver, so that a fault in either cannot hide.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from networkx.utils import UnionFind

from ..grid import PHASE_NAMES, Design, Edge, Operation, PerPhase, Problem, Scenario, Solution, per_phase
from ..workers import Executor, InProcess

RELATIVE_TOLERANCE = 1e-6  # of the feeder's load: a watt in a megawatt
_EDGES_WORTH_A_WORKER = 300_000  # edges × scenarios, about two seconds of checking

Node = tuple[str, int]


class VerificationError(Exception):
    """An answer of ours breaks the model. This is a bug, and the answer is never written."""


def verify(problem: Problem, solution: Solution, executor: Executor | None = None) -> None:
    """Raises `VerificationError` unless `solution` is a feasible answer to `problem` at its stated cost."""
    faults = list(design_faults(problem, solution.design))
    if not faults:
        faults = list(_solution_faults(problem, solution))
    if not faults:
        cases = [
            pair for pair in zip(problem.scenarios, solution.operations, strict=True) if not pair[1].excused
        ]
        if executor is None or len(cases) * len(problem.network.edges) < _EDGES_WORTH_A_WORKER:
            executor = InProcess()
        found = executor.map_or_run_here(_case_faults, (problem, solution.design), cases)
        faults = [fault for case in found for fault in case]
    if faults:
        raise VerificationError("; ".join(faults[:10]))


def _case_faults(shared: tuple[Problem, Design], case: tuple[Scenario, Operation]) -> list[str]:
    return [f"scenario {case[0].id}: {fault}" for fault in operation_faults(*shared, *case)]


def design_faults(problem: Problem, design: Design) -> Iterator[str]:
    """Purchases that are not on offer."""
    options = problem.options
    offered = {line for section in options.sections for line in section.line_costs}
    yield from (f"line {line} cannot be hardened" for line in sorted(design.hardened - offered))
    for section in options.sections:
        if 0 < len(design.hardened & section.line_costs.keys()) < len(section.line_costs):
            yield f"section {section.name} is only partly hardened"
    candidates = {new.edge.name: new.edge for new in options.new_lines}
    for line in sorted(design.new_lines):
        if line not in candidates:
            yield f"line {line} is no candidate"
        elif candidates[line].normally_open and not (candidates[line].has_switch or line in design.switches):
            yield f"tie {line} has no switch to keep it open on a normal day"
    yield from (
        f"line {line} cannot get a switch" for line in sorted(design.switches - options.switch_costs.keys())
    )
    sites = {site.name: site for site in options.sites}
    for name, sizes_kw in design.generator_kw.items():
        if name not in sites:
            yield f"{name} is no generator site"
            continue
        for phase, kw in enumerate(sizes_kw):
            if not 0 <= kw <= (sites[name].max_kw * (1 + 1e-9) if phase in sites[name].phases else 0):
                yield f"generator {name} cannot have {kw:g} kW on phase {PHASE_NAMES[phase]}"


def _solution_faults(problem: Problem, solution: Solution) -> Iterator[str]:
    if [operation.scenario for operation in solution.operations] != [s.id for s in problem.scenarios]:
        yield "the operating plans do not match the scenarios"
    cost = solution.design.cost(problem.options)
    if not math.isclose(cost, solution.cost, rel_tol=1e-9, abs_tol=1e-9):
        yield f"the purchases cost {cost:.10g}, not {solution.cost:.10g}"
    if solution.lower_bound is not None and solution.lower_bound > cost * (1 + 1e-9) + 1e-9:
        yield f"the lower bound {solution.lower_bound:.10g} is above the cost {cost:.10g}"
    free = set(solution.unfixable) if problem.criteria.skip_unfixable else set()
    excused = [op.scenario for op in solution.operations if op.excused and op.scenario not in free]
    if len(excused) > problem.excusable:
        yield f"{len(excused)} scenarios are excused, and the risk allows {problem.excusable}"


def operation_faults(problem: Problem, design: Design, scenario: Scenario, operation: Operation) -> list[str]:
    """Every way in which one operating plan breaks the model or misses the criteria."""
    tolerance_kw = RELATIVE_TOLERANCE * sum(load.total_kw for load in problem.network.loads) + 1e-9
    edges = problem.in_service(design, scenario, operation)
    flows, balance_faults = _trace_flows(problem, edges, operation, tolerance_kw)
    return [
        *_switch_faults(problem, design, operation),
        *_loop_faults(problem, edges),
        *_supply_faults(problem, design, operation, tolerance_kw),
        *balance_faults,
        *(
            fault
            for edge in edges
            if edge.name in flows
            for fault in _flow_faults(edge, flows[edge.name], tolerance_kw)
        ),
        *_share_faults(problem, operation, tolerance_kw),
    ]


def lossless_flows(
    problem: Problem, design: Design, scenario: Scenario, operation: Operation
) -> dict[str, PerPhase]:
    """kW on each in-service edge, positive from `from_bus` to `to_bus`."""
    edges = problem.in_service(design, scenario, operation)
    flows, _ = _trace_flows(problem, edges, operation, math.inf)
    return {edge.name: per_phase(flows.get(edge.name, [0.0, 0.0, 0.0])) for edge in edges}


def _switch_faults(problem: Problem, design: Design, operation: Operation) -> Iterator[str]:
    for name in sorted(operation.opened):
        if name not in problem.edge or not (problem.edge[name].has_switch or name in design.switches):
            yield f"{name} is opened, and has no switch"


def _loop_faults(problem: Problem, edges: list[Edge]) -> Iterator[str]:
    network, joined = problem.network, UnionFind()
    pairs = {edge.ends: edge.name for edge in edges if edge.from_bus != edge.to_bus}
    if network.has_normal_day:
        closed_today = pairs.keys() & {edge.ends for edge in network.edges if not edge.normally_open}
        if len(closed_today) == len(pairs):
            return
        joined.union(*(source.bus for source in network.sources if source.kind == "grid"))
        for ends in closed_today:
            joined.union(*ends)
            del pairs[ends]
    for (one, other), name in pairs.items():
        if joined[one] == joined[other]:
            yield f"{name} closes a loop"
        joined.union(one, other)


def _supply_faults(
    problem: Problem, design: Design, operation: Operation, tolerance_kw: float
) -> Iterator[str]:
    capacity_kw = {source.name: source.capacity_kw for source in problem.network.sources if source.firm}
    capacity_kw |= design.generator_kw
    for name, output_kw in operation.dispatch_kw.items():
        for phase, limit_kw in enumerate(capacity_kw.get(name, (0.0, 0.0, 0.0))):
            if not -tolerance_kw <= output_kw[phase] <= limit_kw + tolerance_kw:
                yield f"{name} cannot supply {output_kw[phase]:g} kW on phase {PHASE_NAMES[phase]}"


def _net_supply_kw(problem: Problem, operation: Operation) -> dict[Node, float]:
    bus_of = {source.name: source.bus for source in problem.network.sources}
    bus_of |= {site.name: site.bus for site in problem.options.sites}
    supply_kw: dict[Node, float] = defaultdict(float)
    for name, output_kw in operation.dispatch_kw.items():
        for phase, kw in enumerate(output_kw):
            supply_kw[bus_of.get(name, name), phase] += kw
    for load in problem.network.loads:
        if load.name not in operation.shed:
            for phase, kw in enumerate(load.kw):
                if kw:
                    supply_kw[load.bus, phase] -= kw
    return supply_kw


def _trace_flows(
    problem: Problem, edges: list[Edge], operation: Operation, tolerance_kw: float
) -> tuple[dict[str, list[float]], list[str]]:
    """Peels leaves off each phase's forest: what a leaf has left over must leave by its one edge."""
    surplus_kw = _net_supply_kw(problem, operation)
    flows: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    touching: dict[Node, dict[str, Edge]] = defaultdict(dict)
    for edge in edges:
        given_kw = operation.loop_flows_kw.get(edge.name)
        for phase in edge.phases if edge.from_bus != edge.to_bus else ():
            if given_kw is None:
                touching[edge.from_bus, phase][edge.name] = touching[edge.to_bus, phase][edge.name] = edge
            else:
                flows[edge.name][phase] = given_kw[phase]
                surplus_kw[edge.from_bus, phase] -= given_kw[phase]
                surplus_kw[edge.to_bus, phase] += given_kw[phase]
    leaves = [node for node, attached in touching.items() if len(attached) == 1]
    while leaves:
        bus, phase = leaf = leaves.pop()
        if not touching[leaf]:
            continue
        name, edge = touching[leaf].popitem()
        neighbour = (edge.to_bus if bus == edge.from_bus else edge.from_bus, phase)
        if kw := surplus_kw.pop(leaf, 0.0):
            flows[name][phase] = kw if bus == edge.from_bus else -kw
            surplus_kw[neighbour] += kw
        del touching[neighbour][name]
        if len(touching[neighbour]) == 1:
            leaves.append(neighbour)
    faults = [
        f"supply and load differ by {kw:g} kW on phase {PHASE_NAMES[phase]} around bus {bus}"
        for (bus, phase), kw in surplus_kw.items()
        if not abs(kw) <= tolerance_kw
    ]
    return flows, faults


def _flow_faults(edge: Edge, flow_kw: list[float], tolerance_kw: float) -> Iterator[str]:
    carried_kw = [flow_kw[phase] for phase in edge.phases]
    highest_kw, lowest_kw = max(carried_kw), min(carried_kw)
    if max(highest_kw, -lowest_kw) > edge.rating_kw + tolerance_kw:
        yield f"{edge.name} is over its rating"
    if highest_kw > tolerance_kw and lowest_kw < -tolerance_kw and not edge.phases_may_oppose:
        yield f"the phases of {edge.name} flow in opposite directions"
    if edge.balance_limit < 1:
        mean_kw = sum(carried_kw) / len(carried_kw)
        if max(highest_kw - mean_kw, mean_kw - lowest_kw) > edge.balance_limit * abs(mean_kw) + tolerance_kw:
            yield f"the phases of {edge.name} are out of balance"


def _share_faults(problem: Problem, operation: Operation, tolerance_kw: float) -> Iterator[str]:
    for label, critical, required, stated in (
        ("critical", True, problem.criteria.critical_share, operation.critical_served),
        ("other", False, problem.criteria.other_share, operation.other_served),
    ):
        loads = [load for load in problem.network.loads if load.critical == critical]
        total_kw = sum(load.total_kw for load in loads)
        served_kw = sum(load.total_kw for load in loads if load.name not in operation.shed)
        if served_kw < required * total_kw - tolerance_kw:
            yield f"only {served_kw:g} of {total_kw:g} kW of {label} load is served"
        if abs(served_kw - stated * total_kw) > tolerance_kw:
            yield f"the stated share of {label} load is not the one served"
