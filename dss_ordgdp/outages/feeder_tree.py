"""Today's feeder as a numbered tree, in which all that lies beyond a bus is one range of numbers.

A *node* is a bus's number, depth first; node 0 is the grid behind all sources. A node's *link* feeds it.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from dss_ordgdp.grid import Edge, Network
from dss_ordgdp.grid.customers import with_customers

_CRITICAL_FIRST = 1e6  # all critical load weighs this many times all customers


class FeederTree:
    def __init__(self, network: Network) -> None:
        """The network's devices must have been placed."""
        self.network = network
        grid_buses = list(dict.fromkeys(source.bus for source in network.sources if source.kind == "grid"))
        upstream, feeding, self.loop_edges = _search(network, grid_buses)
        self._number(upstream)
        self.unfed_tops = [self.node[b] for b, above in upstream.items() if not (above or b in grid_buses)]
        self.link_edges = [[], *(feeding[bus] for bus in self.node)]
        self.link_of = {edge.name: node for node, edges in enumerate(self.link_edges) for edge in edges}
        self._rate_links()
        self._find_protection()
        self._index_loads()

    def _number(self, upstream: dict[str, str | None]) -> None:
        beyond = defaultdict(list)
        for bus, above in upstream.items():
            beyond[above].append(bus)
        self.node: dict[str, int] = {}
        self.parent, pending = [0], [(bus, 0) for bus in beyond[None]]
        while pending:
            bus, parent = pending.pop()
            self.node[bus] = node = len(self.parent)
            self.parent.append(parent)
            pending.extend((child, node) for child in beyond[bus])
        self.past = list(range(1, len(self.parent) + 1))  # the first node that is not beyond it
        for node in range(len(self.parent) - 1, 0, -1):
            self.past[self.parent[node]] = max(self.past[self.parent[node]], self.past[node])

    def _rate_links(self) -> None:
        limits = [[0.0 if edges else np.inf] * 3 for edges in self.link_edges]
        rated = [(self.link_of[edge.name], edge) for edges in self.link_edges for edge in edges]
        for edge in self.loop_edges:
            low, high = sorted(self.node[bus] for bus in edge.ends)
            if edge.kind != "line" and self.parent[high] == low:  # transformers in parallel
                rated.append((high, edge))
        for node, edge in rated:
            for phase in edge.phases:
                limits[node][phase] += edge.rating_kw
        self.limit_kw = np.array(limits)

    def _find_protection(self) -> None:
        """For each node, the top of what goes dark when the nearest fuse, recloser or relay above it opens."""
        self.protected_by = [0]
        for node, edges in enumerate(self.link_edges[1:], 1):
            trips = not edges or any(device.kind != "switch" for edge in edges for device in edge.devices)
            self.protected_by.append(node if trips else self.protected_by[self.parent[node]])

    def _index_loads(self) -> None:
        fed = np.ones(len(self.parent), bool)
        for top in self.unfed_tops:
            fed[top : self.past[top]] = False
        loads = (ld for ld in with_customers(self.network.loads) if ld.phases and fed[self.node[ld.bus]])
        self.loads = sorted(loads, key=lambda load: self.node[load.bus])
        nodes = [self.node[load.bus] for load in self.loads]
        self.first_load: list[int] = np.searchsorted(nodes, np.arange(len(self.parent) + 1)).tolist()
        self.load_kw = np.array([load.kw for load in self.loads], float).reshape(-1, 3)
        self.total_kw = self.load_kw.sum(axis=1)
        self.customers = np.array([load.customers for load in self.loads], float)
        self.critical = np.array([load.critical for load in self.loads], bool)
        critical_kw = self.total_kw * self.critical
        worth_per_kw = _CRITICAL_FIRST * max(1.0, self.customers.sum()) / (critical_kw.sum() or 1.0)
        self.weight = self.customers + worth_per_kw * critical_kw
        before_kw = np.vstack([np.zeros(3), self.load_kw.cumsum(axis=0)])[self.first_load]
        self.room_kw = np.maximum(self.limit_kw - (before_kw[self.past] - before_kw[:-1]), 0.0)

    def loads_beyond(self, node: int) -> slice:
        return slice(self.first_load[node], self.first_load[self.past[node]])

    def towards_grid(self, node: int) -> list[int]:
        path = []
        while node:
            path.append(node)
            node = self.parent[node]
        return path

    def nested(self, tops: Sequence[int]) -> list[int]:
        """For each of the ascending `tops`, the position of the nearest one above it, or -1."""
        above: list[int] = []
        for position, top in enumerate(tops):
            outer = position - 1
            while outer >= 0 and self.past[tops[outer]] <= top:
                outer = above[outer]
            above.append(outer)
        return above

    def load_runs(self, tops: Sequence[int], above: Sequence[int]) -> list[tuple[int, int, int]]:
        """Ranges of loads as start, stop and the position of the nearest of `tops` at or above them."""
        runs, resume = [], [self.first_load[top] for top in tops]
        for top, outer in zip(tops, above, strict=True):
            if outer >= 0:
                runs.append((resume[outer], self.first_load[top], outer))
                resume[outer] = self.first_load[self.past[top]]
        runs += [(resume[at], self.first_load[self.past[top]], at) for at, top in enumerate(tops)]
        return [run for run in runs if run[0] < run[1]]


def running_sums(values: np.ndarray) -> list[float]:
    return list(accumulate(values.tolist(), initial=0.0))


def _search(
    network: Network, grid_buses: list[str]
) -> tuple[dict[str, str | None], dict[str, list[Edge]], list[Edge]]:
    """Each bus's upstream bus and the edges that bring it its phases, and the edges that close a loop."""
    touching = defaultdict(list)
    for edge in sorted(network.edges, key=lambda edge: -len(edge.phases)):
        if not edge.normally_open and edge.from_bus != edge.to_bus:
            touching[edge.from_bus].append((edge.to_bus, edge))
            touching[edge.to_bus].append((edge.from_bus, edge))
    upstream: dict[str, str | None] = {}
    feeding: dict[str, list[Edge]] = defaultdict(list)
    loop_edges, seen = [], set()

    def lacks(bus: str, edge: Edge) -> bool:
        brought = {phase for other in feeding[bus] for phase in other.phases}
        return bool(brought) and not brought.issuperset(edge.phases)

    for roots in (grid_buses, *([bus] for bus in network.bus)):
        pending = deque(root for root in roots if root not in upstream)
        upstream |= dict.fromkeys(pending)
        while pending:
            for far, edge in touching[near := pending.popleft()]:
                if edge.name in seen:
                    continue
                seen.add(edge.name)
                if far not in upstream:
                    upstream[far] = near
                    pending.append(far)
                    feeding[far].append(edge)
                elif lacks(far, edge):
                    feeding[far].append(edge)
                else:
                    loop_edges.append(edge)
    return upstream, feeding, loop_edges
