"""Going round the scenarios for cuts, without visiting all of them every time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from dss_ordgdp.formulation.cut_pool import Cut

Item = TypeVar("Item")


class RoundRobin(Generic[Item]):
    """Each harvest starts where the last one stopped. One that finds nothing has been all the way round."""

    def __init__(self, items: Sequence[Item]) -> None:
        self.items, self.position = items, 0

    def harvest(self, separate: Callable[[Item], Iterable[Cut]], patience: int, enough: float) -> list[Cut]:
        """Stops at `enough` different cuts, or after `patience` scenarios that only repeated earlier ones."""
        cuts: list[Cut] = []
        seen: set[object] = set()
        repeats = 0
        for _ in self.items:
            found = list(separate(self.items[self.position]))
            self.position = (self.position + 1) % len(self.items)
            rows = {(cut.purchases, cut.sizes, cut.at_least) for cut in found}
            repeats = 0 if rows - seen else repeats + bool(found)
            seen |= rows
            cuts += found
            if repeats >= patience or len(seen) >= enough:
                break
        return cuts
