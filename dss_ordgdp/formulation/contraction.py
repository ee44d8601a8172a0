"""One scenario's graph, with every edge that needs no constraint of its own shrunk to a point.

Leaving a constraint out gives a relaxation, so bounds stay proven. `Detail` says which ones are in, and grows
only when an answer turns out to break one that was left out.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dss_ordgdp.grid.arrays import NONE, Mask

from .layout import Damage, Layout
from .loops import Loop, listed_loops


class Whole(IntEnum):
    """Which loads must be served whole. The rest may be served in part."""

    INDISPENSABLE = 0
    CRITICAL = 1
    ALL = 2


@dataclass(frozen=True)
class Detail:
    rated: frozenset[int] = frozenset()  # edges whose ratings are enforced
    directed: frozenset[int] = frozenset()  # edges whose phases must flow one way
    loops: frozenset[Loop] = frozenset()
    whole: Whole = Whole.INDISPENSABLE

    def __or__(self, other: "Detail") -> "Detail":
        return Detail(
            self.rated | other.rated,
            self.directed | other.directed,
            self.loops | other.loops,
            max(self.whole, other.whole),
        )


def full_detail(layout: Layout) -> Detail:
    """The paper's model as printed, with nothing contracted."""
    edges = frozenset(range(len(layout.edges)))
    return Detail(edges, edges, frozenset(listed_loops(layout)), Whole.ALL)


class Contraction:
    """`bought` is given where the design is fixed, and None where it is still to be chosen."""

    def __init__(self, layout: Layout, damage: Damage, detail: Detail, bought: Mask | None = None) -> None:
        self.layout, self.damage, self.detail = layout, damage, detail
        if bought is None:
            self.gates = layout.gates(damage)
            self.present = layout.standing(np.ones(len(layout.purchases), bool), damage)
            self.can_open = layout.has_switch | (layout.switch != NONE)
        else:
            self.gates = {}
            self.present = layout.standing(bought, damage)
            self.can_open = layout.switchable(bought)
        self.loops = sorted(
            sorted(loop)
            for loop in detail.loops
            if all(self.present[layout.pair_edges[p]].any() for p in loop)
        )
        self.switched = self._switched_edges()
        self.kept = layout.balance_limit < 1
        self.kept[[*self.gates, *self.switched, *detail.rated, *detail.directed]] = True
        self.kept[[layout.edge_index[term[0]] for rule in damage.restrictions for term in rule.flows]] = True
        self.kept &= self.present
        self.piece = layout.node_labels(self.present & ~self.kept)  # by node

    def _switched_edges(self) -> list[int]:
        """The edges whose switch can matter. Any other may as well be closed, since its flow can be zero."""
        layout, edges = self.layout, set()
        for pair in {pair for loop in self.loops for pair in loop}:
            parallel = [edge for edge in layout.pair_edges[pair] if self.present[edge]]
            if all(self.can_open[edge] or edge in self.gates for edge in parallel):
                edges.update(parallel)
        edges.update(
            layout.edge_index[name] for rule in self.damage.restrictions for name in rule.while_closed
        )
        return sorted(edge for edge in edges if self.present[edge] and self.can_open[edge])
