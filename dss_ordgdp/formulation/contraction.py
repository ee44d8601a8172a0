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
            self.can_open = layout.has_switch | (layout.switch != NONE).any(axis=1)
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
        self.kept = layout.must_balance.copy()
        self.kept[[*self.switched, *detail.rated, *detail.directed]] = True
        gated = np.zeros(len(layout.edges), bool)
        gated[list(self.gates)] = True
        if layout.has_zones:
            self._find_zones(gated, bought)
        else:
            self.kept |= gated
        self.kept[[layout.edge_index[term[0]] for rule in damage.restrictions for term in rule.flows]] = True
        self.kept &= self.present
        self.piece = layout.node_labels(self.present & ~self.kept)  # by node

    def _find_zones(self, gated: Mask, bought: Mask | None) -> None:
        """A zone here is what no device, there or on offer, can split. Its damaged lines stand or it is dead."""
        layout = self.layout
        self.borders = self.present & (
            self.can_open | (gated & ~layout.darkens_zone) | (layout.build != NONE)
        )
        self.zone = layout.bus_labels(self.present & ~self.borders)  # by bus
        # A border with only load beyond it needs no flow of its own: what lies there is live only if it is.
        self.is_spur = layout.feeds_only_load & (np.bincount(layout.pair)[layout.pair] == 1)
        self.kept |= self.borders & ~self.is_spur
        if bought is None:
            downed = gated | ~self.present
            self.downed = layout.darkens_zone & downed & (layout.build == NONE)
        else:
            self.downed = layout.downed(bought, self.present)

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
