"""Loads and existing sources, shared out over the phases of the primary."""

from collections import Counter, defaultdict

from dss_ordgdp.grid import NO_POWER, Load, PerPhase, Source, per_phase
from dss_ordgdp.opendss.engine import PHASE_NODES
from dss_ordgdp.opendss.notes import Notes

from .circuit import Circuit, Injection, Pair, live_ends
from .tracing import Trace


def load_name(injection: Injection) -> str:
    return injection.element.removeprefix("load.")


def build_loads(circuit: Circuit, trace: Trace, notes: Notes) -> tuple[Load, ...]:
    loads = []
    is_counted = any(
        injection.customers for injection in circuit.injections
    )  # or an export has put 0 for blank
    services = _services(circuit, trace)
    for injection in circuit.injections:
        if injection.kind != "load" or injection.kw < 0:
            continue
        name, shares = load_name(injection), _shares(injection, trace)
        if shares == NO_POWER:
            notes.leave_out("are connected to no phase, only to neutrals", injection.element)
            continue
        if injection.kw == 0:
            notes.warnings.add("Loads of 0 kW count for nothing in the shares served {}.", name)
        loads.append(
            Load(
                name,
                injection.bus,
                _spread(injection.kw, shares),
                _spread(injection.kvar, shares),
                customers=injection.customers if is_counted else None,
                service=services.get(name, ""),
            )
        )
    return tuple(loads)


def _services(circuit: Circuit, trace: Trace) -> dict[str, str]:
    """By load, the first of its premises. At a split-phase bus, each has at most one load on each pair of nodes."""
    earlier = Counter[tuple[str, frozenset[int]]]()
    premises = defaultdict(list)
    for load in circuit.injections:
        behind = [phases for node, phases in trace.phases[load.bus].items() if node in PHASE_NODES]
        if load.kind == "load" and load.kw > 0 and len(set(behind)) == 1 < len(behind):
            connection = (load.bus, frozenset(node for part in load.parts for node in live_ends(part)))
            premises[load.bus, earlier[connection]].append(load_name(load))
            earlier[connection] += 1
    return {name: names[0] for names in premises.values() if len(names) > 1 for name in names}


def build_sources(circuit: Circuit, trace: Trace, notes: Notes) -> tuple[Source, ...]:
    sources = []
    for injection in circuit.injections:
        name, kind = injection.element, injection.kind
        if kind == "load":
            if injection.kw >= 0:
                continue
            kind = "generator"
        elif kind != "grid":
            notes.assumptions.add(
                "Existing generators, PV and storage are not firm supply unless the workbook says so {}.",
                name,
            )
        capacity_kw = _spread(abs(injection.kw), _shares(injection, trace))
        sources.append(Source(name, injection.bus, capacity_kw, kind, firm=kind == "grid"))
    return tuple(sources)


def _spread(total: float, shares: PerPhase) -> PerPhase:
    return per_phase([total * share if share else 0.0 for share in shares])


def _shares(injection: Injection, trace: Trace) -> PerPhase:
    """Each part draws equally from its live ends, and each end equally from the phases behind it."""
    shares = [0.0, 0.0, 0.0]
    for part in injection.parts:
        ends = _phases_of_ends(injection.bus, part, trace)
        for phases in ends:
            for phase in phases:
                shares[phase] += 1 / len(ends) / len(phases)
    total = sum(shares)
    return per_phase([share / total for share in shares]) if total else NO_POWER


def _phases_of_ends(bus: str, part: Pair, trace: Trace) -> list[frozenset[int]]:
    """A phase node that nothing feeds goes by its number, so that the load shows as not connected."""
    fed = [node for node in part if trace.at((bus, node))]
    unfed = [node for node in live_ends(part) if node in PHASE_NODES and node not in fed]
    return [trace.at((bus, node)) for node in fed] + [frozenset({node - 1}) for node in unfed]
