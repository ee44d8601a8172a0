"""One scenario reduced to the question of what can be connected to what."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.formulation.starved_banks import starved_banks
from dss_ordgdp.grid.arrays import Floats, Indices

SUPPLY = 0


def purchase_ranks(layout: Layout, buy: Floats) -> list[int]:
    """The order in which to try purchases: by value, then cheapest first, so that those left in a cut are dear."""
    return np.argsort(np.lexsort((layout.price, -buy.round(6)))).tolist()


def find(root: list[int], at: int) -> int:
    """Of union-find, with path splitting."""
    while root[at] != at:
        root[at], at = root[root[at]], root[at]
    return at


class SupplyGraph:
    """Vertices are pieces of one phase that stand whatever is bought, and each purchase links some of them.

    Vertex 0 is all firm supply.
    """

    def __init__(self, layout: Layout, damage: Damage) -> None:
        self.layout, self.damage, self.scenario = layout, damage, damage.id
        gates = layout.gates(damage)
        sure = layout.standing(np.zeros(len(layout.purchases), bool), damage)
        starved = starved_banks(layout, sure)
        sure[list(starved)] = False
        piece = layout.node_labels(sure)
        piece = np.where(np.isin(piece, piece[layout.unit_node[np.isinf(layout.firm_kw)]]), -1, piece)
        self._vertex = {-1: SUPPLY}
        self.count = 1
        self.links: dict[int, list[tuple[int, int]]] = defaultdict(list)  # by purchase of a line or hardening
        for edge, purchases in gates.items():
            for phase in layout.edges[edge].phases:
                tail, head = (self._at(piece[3 * end[edge] + phase]) for end in (layout.tail, layout.head))
                if tail != head:
                    chain = [tail, *(self._new_vertex() for _ in purchases[1:]), head]
                    for purchase, one, other in zip(purchases, chain, chain[1:], strict=False):
                        self.links[purchase].append((one, other))
        self._feed_through_banks(starved, piece)
        self.site_vertices = {
            (unit, phase): vertex
            for unit, phase in np.argwhere(layout.max_size_kw > 0).tolist()
            if (vertex := self._at(piece[layout.unit_node[unit, phase]])) != SUPPLY
        }
        self.firm_kw: dict[int, float] = defaultdict(float)  # limited sources, by vertex
        for unit, phase in np.argwhere((layout.firm_kw > 0) & np.isfinite(layout.firm_kw)).tolist():
            self.firm_kw[self._at(piece[layout.unit_node[unit, phase]])] += layout.firm_kw[unit, phase]
        self._gather_loads(piece)
        self.has_generators = bool(self.site_vertices or self.firm_kw)
        self.spurs: frozenset[tuple[int, int]] = frozenset()

    def _new_vertex(self) -> int:
        self.count += 1
        return self.count - 1

    def _at(self, piece: int) -> int:
        if piece not in self._vertex:
            self._vertex[piece] = self._new_vertex()
        return self._vertex[piece]

    def _feed_through_banks(self, starved: dict[int, tuple[int, int]], piece: Indices) -> None:
        """A bank feeds its far bus once its starved phase reaches a load. A copy of the ways there says so."""
        if not starved:
            return
        layout, around = self.layout, defaultdict(list)
        for purchase, links in self.links.items():
            for one, other in links:
                around[one].append((purchase, other))
                around[other].append((purchase, one))
        far_nodes = [
            3 * bus + phase for bank, (bus, _) in starved.items() for phase in layout.edges[bank].phases
        ]
        loaded = piece[layout.draw_node].tolist()
        takers = {SUPPLY, *(self._vertex.get(at) for at in loaded), *map(self._at, piece[far_nodes].tolist())}
        for bank, (bus, starved_phase) in starved.items():
            start = self._at(piece[3 * bus + starved_phase])
            for phase in layout.edges[bank].phases:
                copy_of, waiting, done = {start: self._at(piece[3 * bus + phase])}, [start], set()
                for at in waiting:
                    done.add(at)
                    for purchase, other in (link for link in around[at] if link[1] not in done):
                        if other not in takers and other not in copy_of:
                            copy_of[other] = self._new_vertex()
                            waiting.append(other)
                        self.links[purchase].append((copy_of[at], copy_of.get(other, SUPPLY)))

    def _gather_loads(self, piece: np.ndarray) -> None:
        layout = self.layout
        pieces = np.where(layout.load_kw > 0, piece[layout.load_node], -1)
        base = layout.node_count + 1
        _, first, group = np.unique(
            (pieces + 1) @ [base * base, base, 1], return_index=True, return_inverse=True
        )
        vertices = np.array(
            [[self._at(at) for at in row] for row in pieces[first].tolist()], np.intp
        ).reshape(-1, 3)
        critical_kw = np.bincount(group, layout.load_total_kw * layout.critical, len(first))
        other_kw = np.bincount(group, layout.load_total_kw * ~layout.critical, len(first))
        # Each entry: a bit mask of the vertices that some loads all need, and their critical and other kW.
        self.loads: list[tuple[int, float, float]] = [
            (1 << a | 1 << b | 1 << c, critical, other)
            for (a, b, c), critical, other in zip(
                vertices.tolist(), critical_kw.tolist(), other_kw.tolist(), strict=True
            )
        ]
        at = vertices[group].ravel()
        self.critical_kw: Any = np.bincount(
            at, (layout.load_kw * layout.critical[:, None]).ravel(), self.count
        )
        self.other_kw: Any = np.bincount(at, (layout.load_kw * ~layout.critical[:, None]).ravel(), self.count)
        self.indispensable_kw: Any = np.bincount(
            at, (layout.load_kw * layout.indispensable[:, None]).ravel(), self.count
        )

    def demands(self) -> Iterator[tuple[Floats, float]]:
        """Loads by vertex, each with how much of it may be shed."""
        yield from pair_demands(self.critical_kw, self.other_kw, self.layout.shares.spare_kw)
        yield self.indispensable_kw, 0.0


def pair_demands(critical_kw: Floats, other_kw: Floats, spare_kw: Floats) -> Iterator[tuple[Floats, float]]:
    """For a pair of shares: each alone, and both together."""
    yield critical_kw, float(spare_kw[0])
    yield critical_kw + other_kw, float(spare_kw.sum())
    yield other_kw, float(spare_kw[1])
