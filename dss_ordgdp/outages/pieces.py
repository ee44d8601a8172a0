"""The few pieces that some faults cut the tree of zones into, and the islands that those make."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid.arrays import NONE, Mask

from .equipment import Chord, Equipment, Fault

Part = tuple[int, tuple[int, ...]]  # the zones at and beyond a top, but for those at and beyond some bottoms


class Island(NamedTuple):
    """Sound pieces that have lost their usual supply, and can have another."""

    parts: tuple[Part, ...]
    ties: tuple[int, ...]
    lenders: frozenset[int]  # the branches that its chords lead to
    weight: float


class Pieces:
    """Piece 0 keeps the grid. Each other piece starts at its top, and is dark unless an island has it."""

    def __init__(self, equipment: Equipment, faults: Iterable[Fault]) -> None:
        self.equipment, past = equipment, equipment.past
        tops, dead, down = {0, *equipment.unfed_tops}, set[int](), set[int]()
        for fault in faults:
            tops.update(fault.tops)
            down.add(fault.chord)
            if fault.is_dead:
                dead.update(fault.tops)
        for top in dead & equipment.ported:
            tops.update(equipment.exits.get(top, ()))
        self.tops, self.dead = sorted(tops), dead
        self.parent = parent = [NONE]
        self.bottoms: list[list[int]] = [[] for _ in tops]  # by piece, the tops of its children
        for outer, top in enumerate(self.tops[1:]):
            while past[self.tops[outer]] <= top:
                outer = parent[outer]
            parent.append(outer)
            self.bottoms[outer].append(top)
        self.weight = self.own_sums(equipment.weight_beyond)
        self.down_loops = tuple(sorted(e for e in down - {NONE} if not equipment.chords[e].is_tie))
        self.unsettled: set[int] = set()  # the branches in which a closed loop has been broken
        self.crossings: list[tuple[Chord, int, int]] = []  # the chords between two pieces, and those
        self.powered: list[int] = []  # the pieces with a generator, but for the grid's
        self.islands: list[Island] = []
        if self.down_loops or not equipment.ported.isdisjoint(tops):
            self._find_ports(down)
            self._find_islands(down)

    def piece_of(self, zone: int) -> int:
        past, piece = self.equipment.past, bisect_right(self.tops, zone) - 1
        while past[self.tops[piece]] <= zone:
            piece = self.parent[piece]
        return piece

    def own_sums(self, beyond: Sequence[float]) -> list[float]:
        """By piece, from each zone's sum over all that it feeds."""
        sums = [beyond[top] for top in self.tops]
        for piece in range(1, len(sums)):
            sums[self.parent[piece]] -= sums[piece]
        return sums

    def cut_off(self) -> Mask:
        """By zone."""
        return zones_of(self.equipment, [(top, ()) for top in self.bottoms[0]])

    def _find_ports(self, down: set[int]) -> None:
        self.powered = sorted({*map(self.piece_of, self.equipment.generator_zones)} - {0})
        for chord in self.equipment.chords.values():
            one, other = map(self.piece_of, chord.zones)
            if one != other:
                self.crossings.append((chord, one, other))
            if not chord.is_tie and 0 in (one, other) and (one != other or chord.edge in down):
                self.unsettled.add(max(chord.branches))

    def _find_islands(self, down: set[int]) -> None:
        tops, dead = self.tops, self.dead
        # By piece: each sound chord, the piece at its other end, and the branch there.
        leads: dict[int, list[tuple[Chord, int, int]]] = defaultdict(list)
        for chord, one, other in self.crossings:
            if not (chord.edge in down or tops[one] in dead or tops[other] in dead):
                branches = chord.branches if chord.is_tie else [max(chord.branches)] * 2
                leads[one].append((chord, other, branches[1]))
                leads[other].append((chord, one, branches[0]))
        seen = {0}
        for first in sorted({*self.powered, *(piece for _, piece, _ in leads[0])}):
            if first in seen or tops[first] in dead:
                continue
            members, ties, lenders = [first], set(), set()
            seen.add(first)
            for piece in members:
                for chord, other, branch in leads[piece]:
                    if chord.is_tie:
                        ties.add(chord.edge)
                    if other == 0:
                        lenders.add(branch)
                    elif other not in seen:
                        seen.add(other)
                        members.append(other)
            parts = tuple([(tops[piece], tuple(self.bottoms[piece])) for piece in sorted(members)])
            weight = sum([self.weight[piece] for piece in members])
            self.islands.append(Island(parts, tuple(sorted(ties)), frozenset(lenders - {NONE}), weight))


def zones_of(equipment: Equipment, parts: Iterable[Part]) -> Mask:
    """`parts` are in the order of their tops."""
    zones, past = np.zeros(len(equipment.past), bool), equipment.past
    for top, bottoms in parts:
        zones[top : past[top]] = True
        for bottom in bottoms:
            zones[bottom : past[bottom]] = False
    return zones
