"""The feeder on a normal day, as a tree that hangs from its sources."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from . import Edge, Network


class SupplyTree:
    """Of parallel edges it keeps the one with most phases, and it leaves out those that close a loop."""

    def __init__(self, network: Network) -> None:
        self.roots = list(dict.fromkeys(s.bus for s in network.sources if s.kind == "grid"))
        self.upstream: dict[str, str] = {}  # both by bus, depth first, so that a bus follows its upstream one
        self.feeding: dict[str, Edge] = {}
        touching: dict[str, list[tuple[str, Edge]]] = defaultdict(list)
        for edge in sorted(network.edges, key=lambda edge: len(edge.phases)):
            if not edge.normally_open:
                touching[edge.from_bus].append((edge.to_bus, edge))
                touching[edge.to_bus].append((edge.from_bus, edge))
        pending = [(root, *step) for root in self.roots for step in touching[root]]
        while pending:
            start, bus, edge = pending.pop()
            if bus not in self.upstream and bus not in self.roots:
                self.upstream[bus], self.feeding[bus] = start, edge
                pending.extend((bus, *step) for step in touching[bus])

    def totals_beyond(self, amounts: Mapping[str, float]) -> dict[str, float]:
        """For each bus, its amount plus those of all the buses that it feeds."""
        totals = defaultdict(float, amounts)
        for bus in reversed(self.upstream):
            totals[self.upstream[bus]] += totals[bus]
        return totals

    def towards_source(self, bus: str) -> Iterator[str]:
        """`bus`, and each bus from there to its source."""
        yield bus
        while bus in self.upstream:
            bus = self.upstream[bus]
            yield bus
