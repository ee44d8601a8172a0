"""What the operator keeps on through ties and generators, from the switching time until the last repair."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .islands import Island, Outline, Pickup
from .pieces import Pieces


class Spell(NamedTuple):
    pickup: Pickup
    start: float
    end: float


class Switching:
    """Follows one schedule of repairs. After each, it looks again only at the islands that have changed."""

    def __init__(
        self,
        pieces: Pieces,
        cleared_at: Sequence[float],
        start: float,
        island_of: Callable[[Outline], Island],
        lent_kw: np.ndarray,
    ) -> None:
        """`cleared_at` is by fault. `lent_kw` is scratch space, by link and phase; it is left as it was found."""
        self._pieces, self._island_of, self._lent_kw = pieces, island_of, lent_kw
        self._joined_at = [max([cleared_at[f] for f in own]) if own else 0.0 for own in pieces.blockers]
        for piece in pieces.unfed:
            self._joined_at[piece] = math.inf
        self.back_at = [0.0]  # by piece, when its usual supply returns
        for parent, joined_at in zip(pieces.parent[1:], self._joined_at[1:], strict=True):
            self.back_at.append(max(self.back_at[parent], joined_at))
        self.spells: list[Spell] = []
        if not pieces.reachable:
            return
        self._sound_at = [max([cleared_at[f] for f in own]) if own else 0.0 for own in pieces.killers]
        self._tie_sound_at = {tie: cleared_at[fault] for tie, fault in pieces.tie_fault.items()}
        self._running: dict[int, tuple[list[int], Pickup, float]] = {}  # by piece
        for hour, changed in sorted(self._changes(start).items()):
            self._switch(hour, changed)

    def _changes(self, start: float) -> dict[float, list[int]]:
        pieces, changes = self._pieces, defaultdict[float, list[int]](list)
        changes[start] += (*pieces.generators, *pieces.ties)
        for piece in pieces.reachable:
            back_at = self.back_at[piece]
            for hour in {self._sound_at[piece], self._joined_at[piece], back_at}:
                if hour > start:
                    changes[hour].append(piece)
            for tie, _, other in pieces.ties.get(piece, ()):
                if back_at > start:
                    changes[back_at].append(other)
                if self._tie_sound_at.get(tie, 0.0) > start:
                    changes[self._tie_sound_at[tie]].append(piece)
        return changes

    def _switch(self, hour: float, changed: list[int]) -> None:
        for piece in tuple(changed):
            changed += self._stop(piece, hour)
        seen: set[int] = set()
        for piece in changed:
            if piece not in seen and self._sound_at[piece] <= hour < self.back_at[piece]:
                members, outline = self._island_around(piece, hour)
                seen.update(members)
                if outline:
                    self._run(members, outline, hour)

    def _run(self, members: list[int], outline: Outline, hour: float) -> None:
        for member in members:
            self._stop(member, hour)
        pickup = self._island_of(outline).pickup(self._lent_kw)
        for links, kw in pickup.loans:
            self._lent_kw[links] += kw
        self._running |= dict.fromkeys(members, (members, pickup, hour))

    def _stop(self, piece: int, hour: float) -> Iterable[int]:
        if piece not in self._running:
            return ()
        members, pickup, since = self._running[piece]
        for member in members:
            del self._running[member]
        for links, kw in pickup.loans:
            self._lent_kw[links] -= kw
        if hour > since and len(pickup.loads) + (not pickup.is_whole):
            self.spells.append(Spell(pickup, since, hour))
        return members

    def _island_around(self, first: int, hour: float) -> tuple[list[int], Outline | None]:
        """Its pieces, and its outline if it has any supply."""
        pieces, joined_at, sound_at = self._pieces, self._joined_at, self._sound_at
        members, seen = [first], {first}
        tops, bottoms, inner_ties, feeds, generators = [], [], [], [], list[int]()
        for piece in members:
            joined, above = [], pieces.parent[piece]
            if joined_at[piece] <= hour and sound_at[above] <= hour:
                joined.append(above)
            else:
                tops.append(pieces.tops[piece])
            for child in pieces.children[piece]:
                if joined_at[child] <= hour:
                    joined.append(child)
                else:
                    bottoms.append(pieces.tops[child])
            for tie, side, other in pieces.ties.get(piece, ()):
                if self._tie_sound_at.get(tie, 0.0) > hour or sound_at[other] > hour:
                    continue
                if self.back_at[other] <= hour:
                    feeds.append((tie, side))
                else:
                    joined.append(other)
                    inner_ties += [tie] * side
            generators += pieces.generators.get(piece, ())
            for other in joined:
                if other not in seen:
                    seen.add(other)
                    members.append(other)
        if not (feeds or generators):
            return members, None
        return members, Outline(
            tuple(sorted(tops)),
            tuple(sorted(bottoms)),
            tuple(sorted(inner_ties)) if len(tops) > 1 else (),
            tuple(sorted(feeds)),
            tuple(sorted(generators)),
        )
