"""The feeder, contracted to the few pieces that one storm's faults cut it into. Piece 0 keeps the grid."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from .equipment import Equipment, Fault


class Pieces:
    def __init__(self, equipment: Equipment, breaks: Mapping[str, int]) -> None:
        self.equipment, tree = equipment, equipment.tree
        repairs: dict[Fault, list[tuple[float, str]]] = {}
        for line, count in breaks.items():
            if effect := equipment.effect_of(line):
                repairs.setdefault(effect.fault, []).extend([(effect.repair_hours, line)] * count)
        faults = sorted(repairs)
        self.repairs = [sorted(repairs[fault], reverse=True) for fault in faults]  # hours and line, by fault
        self.work_hours = [sum(hours for hours, _ in repairs) for repairs in self.repairs]
        blockers: dict[int, list[int]] = {top: [] for top in (0, *tree.unfed_tops)}
        self.tie_fault: dict[int, int] = {}
        for at, fault in enumerate(faults):
            self.tie_fault[fault.tie] = at
            for top in fault.tops:
                blockers.setdefault(top, []).append(at)
                for border in equipment.exits.get(top, ()) if fault.is_zone else ():
                    blockers.setdefault(border, [])
        self.tops = sorted(blockers)
        self.parent = tree.nested(self.tops)
        # By piece, the faults that part it from its parent, and those of them that keep it dead.
        self.blockers = [blockers[top] for top in self.tops]
        self.killers = [[at for at in own if faults[at].is_zone] for own in self.blockers]
        self.unfed = [self.piece_of(top) for top in tree.unfed_tops]
        self._find_supplies()

    def piece_of(self, node: int) -> int:
        past, piece = self.equipment.tree.past, bisect_right(self.tops, node) - 1
        while past[self.tops[piece]] <= node:
            piece = self.parent[piece]
        return piece

    def _find_supplies(self) -> None:
        self.ties: dict[int, list[tuple[int, int, int]]] = {}  # by piece: tie, own side, and the far piece
        self.generators: dict[int, list[int]] = {}
        for at, tie in enumerate(self.equipment.ties):
            one, other = self.piece_of(tie.ends[0]), self.piece_of(tie.ends[1])
            if one != other:
                self.ties.setdefault(one, []).append((at, 0, other))
                self.ties.setdefault(other, []).append((at, 1, one))
        for at, generator in enumerate(self.equipment.generators):
            if piece := self.piece_of(generator.node):
                self.generators.setdefault(piece, []).append(at)
        self.children: list[list[int]] = [[] for _ in self.tops]
        self.reachable: list[int] = []  # the pieces that a tie or generator might ever supply
        if self.ties or self.generators:
            branch = [0]
            for piece, parent in enumerate(self.parent[1:], 1):
                self.children[parent].append(piece)
                branch.append(branch[parent] or piece)
            supplied = {branch[piece] for piece in (*self.ties, *self.generators)} - {0}
            self.reachable = [piece for piece, top in enumerate(branch) if top in supplied]

    def own_sums(self, before: Sequence[float]) -> list[float]:
        """By piece, from the running sums of a figure over the tree's loads."""
        tree = self.equipment.tree
        sums = [before[tree.first_load[tree.past[top]]] - before[tree.first_load[top]] for top in self.tops]
        for piece, parent in enumerate(self.parent[1:], 1):
            sums[parent] -= sums[piece]
        return sums
