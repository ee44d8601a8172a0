"""What the field rules add: devices, dead zones, loads that cannot be shed, whole units, backups and treatments."""

import math
from collections.abc import Iterator

import numpy as np

from dss_ordgdp.grid import Design, Operation, Problem, Scenario, Site

from .full_graph import FullGraph


def purchase_faults(problem: Problem, design: Design) -> Iterator[str]:
    options, is_field = problem.options, problem.criteria.rules == "field"
    yield from (
        f"load {name} cannot get a backup"
        for name in sorted(design.backups - {b.load for b in options.backups})
    )
    for section in options.sections:
        chosen = {
            design.treatments.get(line, section.offered[0].name)
            for line in design.hardened & section.line_costs.keys()
        }
        if len(chosen) > 1:
            yield f"section {section.name} has more than one treatment"
        elif not chosen <= {treatment.name for treatment in section.offered}:
            yield f"section {section.name} cannot get the treatment {chosen.pop()}"
    for line in sorted(design.switches & problem.edge.keys()):
        terminals = design.terminals_of(line)
        if terminals not in ((1,), (2,), (1, 2))[: 3 if is_field else 1]:
            yield f"line {line} cannot get switches at terminals {terminals}"
        elif is_field and line in design.new_lines and terminals != (1, 2):
            yield f"tie {line} needs a switch at each end"
    for site in options.sites:
        if site.units and site.name in design.generator_kw:
            sizes_kw = [design.generator_kw[site.name][phase] for phase in site.phases]
            if not math.isclose(min(sizes_kw), max(sizes_kw), rel_tol=1e-9):
                yield f"generator {site.name} is not equal on its phases"
            elif not _is_whole_units(site, sum(sizes_kw)):
                yield f"generator {site.name} of {sum(sizes_kw):g} kW is no whole number of the catalog's units"


def _is_whole_units(site: Site, kw: float) -> bool:
    sums, fresh = {0.0}, {0.0}
    while fresh:
        fresh = {
            round(total + unit.kw, 4) for total in fresh for unit in site.units if total + unit.kw < kw + 0.01
        } - sums
        sums |= fresh
    return math.isclose(max(sums), kw, abs_tol=0.01)


def zone_faults(
    problem: Problem,
    graph: FullGraph,
    design: Design,
    scenario: Scenario,
    operation: Operation,
    closed: np.ndarray,
) -> Iterator[str]:
    """`closed` marks the edges in service."""
    live = _live_buses(problem, graph, operation, closed)
    edges, out = problem.edge, scenario.lines_out(design)
    for name, terminal in sorted(operation.open_devices):
        if name not in edges or not (
            edges[name].has_device_at(terminal) or terminal in design.terminals_of(name)
        ):
            yield f"{name} is opened at terminal {terminal}, and has no device there"
    operated = {name for name, _ in operation.open_devices}
    yield from (
        f"{name} is opened, and none of its devices is" for name in sorted(operation.opened - operated)
    )
    yield from (
        f"a device of {name} is open, and it is in service"
        for name in sorted(operated - operation.opened - out)
    )
    for name in sorted(name for name in out if name in problem.network.edge or name in design.new_lines):
        for terminal in (1, 2) if edges[name].kind == "line" and not edges[name].normally_open else ():
            is_live = live[graph.ends[graph.position[name], terminal - 1]]
            if is_live and (name, terminal) not in operation.open_devices:
                yield f"the downed line {name} touches the live bus {edges[name].bus_at(terminal)}"
    yield from (f"load {name} has no backup" for name in sorted(operation.on_backup - design.backups))
    yield from (
        f"load {name} is both shed and on its backup" for name in sorted(operation.on_backup & operation.shed)
    )
    for position in np.flatnonzero(live[graph.load_bus] & ~graph.served(operation)).tolist():
        if (load := problem.network.loads[position]).total_kw and not load.can_shed:
            yield f"load {load.name} is off on the live bus {load.bus}"


def _live_buses(problem: Problem, graph: FullGraph, operation: Operation, closed: np.ndarray) -> np.ndarray:
    """Joined, on any phase, to the grid or to a generator that runs."""
    island = graph.islands(closed)
    running = [name for name, kw in operation.dispatch_kw.items() if name in graph.unit_bus and max(kw) > 0]
    running += [source.name for source in problem.network.sources if source.kind == "grid"]
    return np.isin(island, island[[graph.unit_bus[name] for name in running]])
