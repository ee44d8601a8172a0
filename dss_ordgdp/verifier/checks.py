"""Checks a design and its operating plans by plain arithmetic on the full network.

It shares no code with the optimiser, and uses no solver, so that a fault in either cannot hide.
"""

import math
from collections.abc import Iterator

import numpy as np
from networkx.utils import UnionFind

from dss_ordgdp.grid import PHASE_NAMES, Design, Operation, PerPhase, Problem, Scenario, Solution, per_phase
from dss_ordgdp.workers import Executor, InProcess

from . import zones
from .full_graph import FullGraph

RELATIVE_TOLERANCE = 1e-6  # of the feeder's load: a watt in a megawatt
_EDGES_WORTH_A_WORKER = 2_000_000  # edges × scenarios, about two seconds of checking


class VerificationError(Exception):
    """An answer of ours breaks the model. This is a bug, and the answer is never written."""


def verify(problem: Problem, solution: Solution, executor: Executor | None = None) -> None:
    """Raises `VerificationError` unless `solution` is a feasible answer to `problem` at its stated cost."""
    faults = list(design_faults(problem, solution.design)) or list(_solution_faults(problem, solution))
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
    yield from zones.purchase_faults(problem, design)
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
    graph = FullGraph.of(problem)
    tolerance_kw = RELATIVE_TOLERANCE * graph.load_kw.sum() + 1e-9
    closed = graph.in_service(design, scenario, operation)
    flow_kw, surplus_kw = graph.flows_kw(closed, operation)
    return [
        *(
            zones.zone_faults(problem, graph, design, scenario, operation, closed)
            if problem.has_zones
            else _switch_faults(problem, design, operation)
        ),
        *_loop_faults(graph, closed),
        *_supply_faults(problem, design, operation, tolerance_kw),
        *_balance_faults(graph, surplus_kw, tolerance_kw),
        *_flow_faults(graph, flow_kw, tolerance_kw),
        *_share_faults(problem, graph, operation, tolerance_kw),
    ]


def lossless_flows(
    problem: Problem, design: Design, scenario: Scenario, operation: Operation
) -> dict[str, PerPhase]:
    """kW on each in-service edge, positive from `from_bus` to `to_bus`."""
    graph = FullGraph.of(problem)
    closed = graph.in_service(design, scenario, operation)
    flows_kw = graph.flows_kw(closed, operation)[0].tolist()
    return {graph.edges[edge].name: per_phase(flows_kw[edge]) for edge in np.flatnonzero(closed).tolist()}


def _switch_faults(problem: Problem, design: Design, operation: Operation) -> Iterator[str]:
    for name in sorted(operation.opened):
        if name not in problem.edge or not (problem.edge[name].has_switch or name in design.switches):
            yield f"{name} is opened, and has no switch"


def _loop_faults(graph: FullGraph, closed: np.ndarray) -> Iterator[str]:
    network, joined = graph.network, UnionFind()
    in_service, label = closed & graph.carries.any(axis=1), np.arange(len(graph.buses))
    if network.has_normal_day:
        inherited = in_service & graph.beside_today
        if not (in_service := in_service & ~inherited).any():
            return
        label = graph.islands(inherited)
        joined.union(*(label[graph.unit_bus[s.name]] for s in network.sources if s.kind == "grid"))
    pairs = {tuple(sorted(graph.ends[edge].tolist())): edge for edge in np.flatnonzero(in_service).tolist()}
    for (one, other), edge in pairs.items():
        if joined[label[one]] == joined[label[other]]:
            yield f"{graph.edges[edge].name} closes a loop"
        joined.union(label[one], label[other])


def _supply_faults(
    problem: Problem, design: Design, operation: Operation, tolerance_kw: float
) -> Iterator[str]:
    capacity_kw = {source.name: source.capacity_kw for source in problem.network.sources if source.firm}
    reserve = {site.name: site.reserve for site in problem.options.sites}
    capacity_kw |= {
        name: per_phase([kw / (1 + reserve.get(name, 0)) for kw in kws])
        for name, kws in design.generator_kw.items()
    }
    for name, output_kw in operation.dispatch_kw.items():
        for phase, limit_kw in enumerate(capacity_kw.get(name, (0.0, 0.0, 0.0))):
            if not -tolerance_kw <= output_kw[phase] <= limit_kw + tolerance_kw:
                yield f"{name} cannot supply {output_kw[phase]:g} kW on phase {PHASE_NAMES[phase]}"


def _balance_faults(graph: FullGraph, surplus_kw: np.ndarray, tolerance_kw: float) -> Iterator[str]:
    for bus, phase in np.argwhere(~(np.abs(surplus_kw) <= tolerance_kw)).tolist():
        place = f"phase {PHASE_NAMES[phase]} around bus {graph.buses[bus]}"
        yield f"supply and load differ by {surplus_kw[bus, phase]:g} kW on {place}"


def _flow_faults(graph: FullGraph, flow_kw: np.ndarray, tolerance_kw: float) -> Iterator[str]:
    mean_kw = flow_kw.sum(axis=1) / graph.carries.sum(axis=1).clip(min=1)
    spread_kw = (np.abs(flow_kw - mean_kw[:, None]) * graph.carries).max(axis=1)
    allowed_kw = np.where(graph.balance_limit < 1, graph.balance_limit * np.abs(mean_kw), graph.imbalance_kw)
    forward, backward = (flow_kw > tolerance_kw).any(axis=1), (flow_kw < -tolerance_kw).any(axis=1)
    checks = {
        "{} is over its rating": np.abs(flow_kw).max(axis=1) > graph.rating_kw + tolerance_kw,
        "the phases of {} flow in opposite directions": forward & backward & ~graph.may_oppose,
        "the phases of {} are out of balance": spread_kw > allowed_kw + tolerance_kw,
    }
    for text, broken in checks.items():
        yield from (text.format(graph.edges[edge].name) for edge in np.flatnonzero(broken))


def _share_faults(
    problem: Problem, graph: FullGraph, operation: Operation, tolerance_kw: float
) -> Iterator[str]:
    served, by_feeder = graph.served(operation), problem.criteria.shares_by == "feeder"
    load_kw = graph.load_kw.sum(axis=1)
    for label, loads, required, stated in (
        ("critical", graph.critical, problem.criteria.critical_share, operation.critical_served),
        ("other", ~graph.critical, problem.criteria.other_share, operation.other_served),
    ):
        total_kw, served_kw = graph.load_kw[loads].sum(), graph.load_kw[loads & served].sum()
        for feeder, own in graph.feeder_loads.items() if by_feeder else [("", np.arange(len(loads)))]:
            own_kw, kept_kw = load_kw[own] @ loads[own], load_kw[own] @ (loads[own] & served[own])
            if kept_kw < required * own_kw - tolerance_kw:
                where = f" on {feeder}" if by_feeder else ""
                yield f"only {kept_kw:g} of {own_kw:g} kW of {label} load is served{where}"
        if abs(served_kw - stated * total_kw) > tolerance_kw:
            yield f"the stated share of {label} load is not the one served"
