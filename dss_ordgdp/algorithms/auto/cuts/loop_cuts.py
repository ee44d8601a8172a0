"""Cuts that say: if all of this loop stands, it needs a switch."""

from collections.abc import Sequence

import numpy as np

from dss_ordgdp.formulation.cut_pool import Cut, Point
from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.formulation.loops import Loop, basic_loops, edges_on_loops, excess_pairs
from dss_ordgdp.grid.arrays import NONE


class LoopCuts:
    def __init__(self, layout: Layout, damages: Sequence[Damage]) -> None:
        self.layout = layout
        can_be_forced = (~layout.has_switch & ~layout.closed_today[layout.pair]).any()
        self.damages = damages if can_be_forced else ()

    def separate(self, point: Point) -> list[Cut]:
        layout, bought = self.layout, point.buy > 0.5
        fixed = layout.standing(bought, Damage("", (), {})) & ~layout.switchable(bought)
        if not (self.damages and excess_pairs(layout, fixed)):
            return []
        fixed, cuts = edges_on_loops(layout, fixed), []
        loops_of: dict[bytes, list[Loop]] = {}
        for damage in self.damages:
            stuck = layout.standing(bought, damage) & fixed
            if (key := stuck.tobytes()) not in loops_of:
                loops_of[key] = basic_loops(layout, stuck)
            gates = layout.gates(damage)
            for loop in loops_of[key]:
                edges = [
                    min((e for e in layout.pair_edges[pair] if stuck[e]), key=lambda e: len(gates.get(e, ())))
                    for pair in loop
                ]
                needed = sorted({purchase for edge in edges for purchase in gates.get(edge, ())})
                switches = np.sort(layout.switch[edges].ravel())
                terms = [(int(p), 1.0) for p in switches if p != NONE] + [(p, -1.0) for p in needed]
                cuts.append(Cut(tuple(terms), 1.0 - len(needed), damage.id))
        return _strongest(cuts) if not point.excuse else cuts


def _strongest(cuts: list[Cut]) -> list[Cut]:
    """Without the cuts that name the same switches as another, and only more conditions."""
    kept: list[tuple[frozenset[tuple[int, float]], Cut]] = []
    for cut in sorted(cuts, key=lambda cut: len(cut.purchases)):
        terms = frozenset(cut.purchases)
        if not any(shorter <= terms for shorter, _ in kept):
            kept.append((terms, cut))
    return [cut for _, cut in kept]
