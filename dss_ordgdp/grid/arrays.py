"""Edges and loads as arrays.

A *node* is one phase of a bus, numbered `3 × bus + phase`, and an *arc* is one phase of an edge.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from .network import Edge, Load

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

Found = TypeVar("Found")
NONE = -1
_MOST_REMEMBERED, _MOST_LABELS = 2_000, 2_000_000
_FEW_FOR_PYTHON = 300  # vertices and links; SciPy takes longer than that to check its input


def adjacency(count: int, tails: Indices, heads: Indices) -> csr_array:
    """Built from its parts: SciPy's own conversion takes longer than the searches that we run on it."""
    starts = np.zeros(count + 1, dtype=np.int32)
    np.cumsum(np.bincount(tails, minlength=count), out=starts[1:])
    is_sorted = (tails[:-1] <= tails[1:]).all()
    columns = (heads if is_sorted else heads[np.argsort(tails, kind="stable")]).astype(np.int32)
    return csr_array((np.ones(len(tails)), columns, starts), shape=(count, count))


def components(count: int, tails: Indices, heads: Indices) -> Indices:
    """A label for each of `count` vertices, equal where the given links join them. Labels go up from 0."""
    if count + len(tails) > _FEW_FOR_PYTHON:
        return connected_components(adjacency(count, tails, heads), directed=False)[1].astype(np.intp)
    first = list(range(count))  # leads, step by step, to the first vertex of the component
    for one, other in zip(tails.tolist(), heads.tolist(), strict=True):
        while first[one] != one:
            one = first[one]
        while first[other] != other:
            other = first[other]
        first[max(one, other)] = min(one, other)
    labels, found = list[int](), 0
    for vertex, earlier in enumerate(first):
        labels.append(found if earlier == vertex else labels[earlier])
        found += earlier == vertex
    return np.array(labels, np.intp)


def closing_links(tails: Indices, heads: Indices) -> list[int]:
    """The positions of the links that close a loop, when they are added in order."""
    touched, numbered = np.unique(np.concatenate([tails, heads]), return_inverse=True)
    root, closers = list(range(len(touched))), []
    for position, (one, other) in enumerate(numbered.reshape(2, -1).T.tolist()):
        while root[one] != one:
            root[one], one = root[root[one]], root[one]
        while root[other] != other:
            root[other], other = root[root[other]], root[other]
        if one == other:
            closers.append(position)
        root[one] = other
    return closers


def depth_first(count: int, tails: Indices, heads: Indices, roots: Indices) -> tuple[Indices, Indices]:
    """The order of a search along the given links, and each vertex's parent. It starts at `count`, above `roots`."""
    # SciPy looks through all a vertex's links each time that it returns there, so the roots hang from a chain.
    chain = count + np.arange(len(roots))
    graph = adjacency(
        count + len(roots) + 1,
        np.concatenate([tails, heads, chain, chain]),
        np.concatenate([heads, tails, roots, chain + 1]),
    )
    order, parent = depth_first_order(graph, count, directed=True)
    return order[order <= count], np.minimum(parent[: count + 1], count)


def subtree_ends(parents: Indices) -> Indices:
    """In a tree numbered depth first, the number past each last descendant. `parents` starts at vertex 1."""
    last = np.arange(len(parents) + 1)
    last[parents] = np.arange(1, len(last))  # the last child, which is written last
    while not np.array_equal(deeper := last[last], last):
        last = deeper
    return last + 1


class ZoneTree:
    """Zones as a tree, numbered depth first from 1. Zone 0 stands above the roots, and for all that they miss."""

    def __init__(self, label: Indices, borders: Indices, roots: Indices) -> None:
        """`label` is equal for the buses of a zone. `borders` are pairs of buses, and `roots` are buses."""
        order, parent = depth_first(len(label), label[borders[:, 0]], label[borders[:, 1]], label[roots])
        number = np.zeros(len(label) + 1, np.intp)
        number[order] = np.arange(len(order))
        self.of_bus: Indices = number[label]
        self.parent: Indices = np.concatenate([[NONE], number[parent[order[1:]]]])
        self.past = subtree_ends(self.parent[1:])


def conductance(rating_kw: Floats) -> Floats:
    """How parallel paths share a flow. We know no impedances, and ratings go much as their inverses do."""
    return np.clip(rating_kw, 10.0, 1e5)


class NetworkArrays:
    def __init__(self, bus_index: Mapping[str, int], edges: Sequence[Edge], loads: Sequence[Load]) -> None:
        self.bus_index, self.edges = bus_index, edges
        self.edge_index = {edge.name: position for position, edge in enumerate(edges)}
        ends = np.array([(bus_index[e.from_bus], bus_index[e.to_bus]) for e in edges], np.intp).reshape(-1, 2)
        self.has_phase = np.array([[k in edge.phases for k in range(3)] for edge in edges], bool).reshape(
            -1, 3
        )
        self.has_phase[ends[:, 0] == ends[:, 1]] = False
        self.phase_count = self.has_phase.sum(axis=1)
        self.rating_kw = np.array([edge.rating_kw for edge in edges], float)
        self.conductance = conductance(self.rating_kw)
        self.balance_limit = np.array([edge.balance_limit if len(edge.phases) > 1 else 1.0 for edge in edges])
        self.imbalance_kw = np.array(
            [edge.imbalance_kw if len(edge.phases) > 1 else np.inf for edge in edges]
        )
        self.must_balance = (self.balance_limit < 1) | np.isfinite(self.imbalance_kw)
        self.one_direction = np.array([len(e.phases) > 1 and not e.phases_may_oppose for e in edges], bool)
        self.normally_open = np.array([edge.normally_open for edge in edges], bool)

        self.load_names = [load.name for load in loads]
        self.load_index = {name: position for position, name in enumerate(self.load_names)}
        self.load_kw = np.array([load.kw for load in loads], float).reshape(-1, 3)
        self.load_total_kw = self.load_kw.sum(axis=1)
        self._connect(len(bus_index), ends, np.array([bus_index[load.bus] for load in loads], np.intp))
        # A *draw* is one phase of a load. Most loads have only one.
        self.draw_load, draw_phase = np.nonzero(self.load_kw > 0)
        self.draw_node = self.load_node[self.draw_load, draw_phase]
        self.draw_kw = self.load_kw[self.draw_load, draw_phase]
        self.critical = np.array([load.critical for load in loads], bool)
        self.load_feeders = [load.feeder for load in loads]
        self.can_shed = np.array([load.can_shed for load in loads], bool)
        self.total_kw = float(self.load_total_kw.sum())
        self.critical_kw, self.other_kw = self.served_kw(np.ones(len(loads), bool))

    def _connect(self, bus_count: int, ends: Indices, load_bus: Indices) -> None:
        """All that goes by the numbers of the buses."""
        self.bus_count, self.node_count = bus_count, 3 * bus_count
        self.ends, self.tail, self.head = ends, ends[:, 0].copy(), ends[:, 1].copy()
        self.arc_edge, self.arc_phase = np.nonzero(self.has_phase)
        self.arc_tail = 3 * self.tail[self.arc_edge] + self.arc_phase
        self.arc_head = 3 * self.head[self.arc_edge] + self.arc_phase
        self.arcs_by_tail, self.edges_by_tail = np.argsort(self.arc_tail), np.argsort(self.tail)
        self.load_bus, self.load_node = load_bus, 3 * load_bus[:, None] + np.arange(3)
        self._found: dict[tuple[object, bytes], Any] = {}

    @cached_property
    def has_device(self) -> Mask:
        """By edge and end."""
        return np.array([[e.has_device_at(1), e.has_device_at(2)] for e in self.edges], bool).reshape(-1, 2)

    def node(self, bus: str, phase: int) -> int:
        return 3 * self.bus_index[bus] + phase

    def node_labels(self, edges: Mask) -> Indices:
        """Equal for the nodes of one *piece*: those that `edges` join."""
        return self.remembered(_node_labels, edges)

    def bus_labels(self, edges: Mask) -> Indices:
        """Equal for the buses that `edges` join, on any phase."""
        return self.remembered(_bus_labels, edges)

    def remembered(self, find: Callable[[Self, Mask], Found], edges: Mask) -> Found:
        """`find(self, edges)`, not to be changed. The same switching comes up again and again."""
        if (key := (find, np.packbits(edges).tobytes())) not in self._found:
            if len(self._found) > min(_MOST_REMEMBERED, _MOST_LABELS // (self.node_count + 1)):
                del self._found[next(iter(self._found))]
            self._found[key] = find(self, edges)
        return self._found[key]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_found": {}}

    def edges_named(self, edges: Mask) -> list[str]:
        return [self.edges[edge].name for edge in np.flatnonzero(edges).tolist()]

    def loads_named(self, loads: Mask) -> tuple[str, ...]:
        return tuple(self.load_names[load] for load in np.flatnonzero(loads).tolist())

    def served_kw(self, served: Mask) -> tuple[float, float]:
        """Critical and other load."""
        kw = self.load_total_kw
        return float(kw[served & self.critical].sum()), float(kw[served & ~self.critical].sum())

    def served_shares(self, served: Mask) -> tuple[float, float]:
        """Of critical and of other load. Where there is none of a class, all of it is served."""
        critical_kw, other_kw = self.served_kw(served)
        return (
            critical_kw / self.critical_kw if self.critical_kw else 1.0,
            other_kw / self.other_kw if self.other_kw else 1.0,
        )


def _node_labels(network: NetworkArrays, edges: Mask) -> Indices:
    arcs = network.arcs_by_tail[edges[network.arc_edge][network.arcs_by_tail]]
    return _read_only(components(network.node_count, network.arc_tail[arcs], network.arc_head[arcs]))


def _bus_labels(network: NetworkArrays, edges: Mask) -> Indices:
    chosen = network.edges_by_tail[edges[network.edges_by_tail]]
    return _read_only(components(network.bus_count, network.tail[chosen], network.head[chosen]))


def _read_only(labels: Indices) -> Indices:
    labels.flags.writeable = False
    return labels
