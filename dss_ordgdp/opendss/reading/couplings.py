"""Transformers that join two nodes of one bus, as a regulator does that is drawn with a series coil."""

from networkx.utils import UnionFind

from .circuit import Circuit, Coupling, Node, Transformer, Winding, live_ends

_REGULATING_RANGE = 0.25  # a series coil that adds less leaves the voltage level as it is
_NEUTRAL_SHARE = 0.1  # of a unit's highest voltage to earth


def couplings_of(circuit: Circuit) -> dict[str, list[Coupling]]:
    """By transformer, for those that are no path between two buses."""
    conductor_of = UnionFind()
    for wire in circuit.wires:
        for ends in wire.conductors():
            conductor_of.union(*ends)
    found = {
        transformer.element: _series_coil(transformer, conductor_of, circuit) or _within_bus(transformer)
        for transformer in circuit.transformers
        if not transformer.switching.is_open
    }
    return {element: couplings for element, couplings in found.items() if couplings}


def _series_coil(transformer: Transformer, conductor_of: UnionFind, circuit: Circuit) -> list[Coupling]:
    """A coil that does not end on earth, and has just one end wired to a live end of the other coil."""
    if transformer.phase_count > 1 or len(transformer.windings) != 2:
        return []
    series, shunt = sorted(transformer.windings, key=lambda winding: (0 in winding.coils[0], winding.kv))
    if 0 in series.coils[0] or (series.kv == shunt.kv and series.bus != shunt.bus):
        return []
    exciting = {conductor_of[shunt.bus, node] for node in live_ends(shunt.coils[0])}
    common = [node for node in series.coils[0] if conductor_of[series.bus, node] in exciting]
    if len(common) != 1 or _is_neutral((series.bus, common[0]), shunt, circuit):
        return []
    (outer,) = set(series.coils[0]) - set(common)
    added = series.kv / shunt.kv
    return [Coupling((series.bus, common[0]), (series.bus, outer), 1 + added * (added > _REGULATING_RANGE))]


def _is_neutral(node: Node, winding: Winding, circuit: Circuit) -> bool:
    """A service transformer may share its neutral, under any node number, with the primary."""
    highest_v = max(abs(circuit.buses[winding.bus].volts.get(end, 0)) for end in winding.coils[0])
    return abs(circuit.buses[node[0]].volts[node[1]]) < _NEUTRAL_SHARE * highest_v


def _within_bus(transformer: Transformer) -> list[Coupling]:
    first, *others = transformer.windings
    if any(winding.bus != first.bus for winding in others):
        return []
    return [
        Coupling((first.bus, here), (first.bus, there), winding.kv / first.kv)
        for winding in others
        for coils in zip(first.coils, winding.coils, strict=True)
        for here, there in zip(*map(live_ends, coils), strict=False)
        if here != there
    ]
