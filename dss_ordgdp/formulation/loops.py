"""Finding the loops that Eq. 10 forbids.

A loop is a set of pairs that may not all be in service. On a feeder with a normal day, loops made only of
pairs that are closed today are allowed, and all grid sources count as one bus.
"""

from itertools import islice, pairwise

import networkx as nx
import numpy as np

from dss_ordgdp.grid.arrays import Indices, Mask, closing_links, components

from .layout import Layout

Loop = frozenset[int]
_COMBINED_UP_TO = 5  # basic loops, which combine into at most 31
_LISTED_UP_TO = 500
_GRID = -1


def pairs_of(layout: Layout, edges: Mask) -> Mask:
    pairs = np.zeros(len(layout.pair_ends), bool)
    pairs[layout.pair[edges]] = True
    return pairs


def loop_closers(layout: Layout, trunk: Mask, pairs: Indices) -> list[int]:
    """Those of `pairs` that would close a loop, when they are added in order to the pairs of `trunk`."""
    if not len(pairs):
        return []
    ends = layout.pair_ends[pairs]
    if layout.grid_buses or trunk.any():
        links = np.array([*pairwise(layout.grid_buses)], np.intp).reshape(-1, 2)
        ends = components(layout.bus_count, *np.concatenate([layout.pair_ends[trunk], links]).T)[ends]
    return pairs[closing_links(*ends.T)].tolist()


def excess_pairs(layout: Layout, edges: Mask) -> list[int]:
    """One pair for each forbidden loop among `edges`; none if they are radial."""
    pairs, today = pairs_of(layout, edges), layout.closed_today
    return loop_closers(layout, pairs & today, np.flatnonzero(pairs & ~today))


def basic_loops(layout: Layout, edges: Mask) -> list[Loop]:
    """A short loop for each of the excess pairs."""
    pairs, closers = pairs_of(layout, edges), excess_pairs(layout, edges)
    if not closers:
        return []
    pairs[closers] = False
    graph, loops = _pair_graph(layout, pairs), []
    for pair in closers:
        ends = layout.pair_ends[pair].tolist()
        loops.append(_loop(graph, nx.shortest_path(graph, *ends)) | {pair})
        graph.add_edge(*ends, pair=pair)
    return loops


def likely_loops(layout: Layout, edges: Mask) -> set[Loop]:
    """The basic loops and, where they are few, all their combinations, which are then all the loops there are."""
    basic = basic_loops(layout, edges)
    if len(basic) > _COMBINED_UP_TO:
        return set(basic)
    loops: set[Loop] = set()
    for loop in basic:
        loops |= {loop, *(loop ^ other for other in loops)}
    return loops


def listed_loops(layout: Layout) -> set[Loop]:
    """All loops of existing and candidate edges, up to a number beyond which the rest are found on demand."""
    graph = nx.k_core(_pair_graph(layout, np.ones(len(layout.pair_edges), bool)), 2)
    cycles = islice(nx.simple_cycles(graph), _LISTED_UP_TO)
    loops = (_loop(graph, [*cycle, cycle[0]]) for cycle in cycles)
    return {loop for loop in loops if not layout.closed_today[list(loop)].all()}


def _pair_graph(layout: Layout, pairs: Mask) -> nx.Graph:
    graph = nx.Graph()
    chosen = np.flatnonzero(pairs).tolist()
    graph.add_edges_from(
        (*ends, {"pair": p}) for p, ends in zip(chosen, layout.pair_ends[pairs].tolist(), strict=True)
    )
    graph.add_edges_from((_GRID, bus, {"pair": _GRID}) for bus in layout.grid_buses)
    return graph


def _loop(graph: nx.Graph, buses: list[int]) -> Loop:
    return frozenset(graph.edges[ends]["pair"] for ends in pairwise(buses)) - {_GRID}


def edges_on_loops(layout: Layout, edges: Mask) -> Mask:
    """Those of `edges` that lie on a forbidden loop of them.

    Only such an edge can do harm by standing: with no switch, it keeps another edge of the loop from closing.
    """
    graph, on_loop = _pair_graph(layout, pairs_of(layout, edges)), np.zeros(len(layout.pair_edges), bool)
    for block in nx.biconnected_component_edges(graph):
        pairs = [pair for ends in block if (pair := graph.edges[ends]["pair"]) != _GRID]
        on_loop[pairs] = len(block) > 1 and not layout.closed_today[pairs].all()
    return edges & on_loop[layout.pair]
