"""Parts of the feeder that are sound but cut off from their usual supply, and what keeps them on."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .equipment import Equipment
from .pickup import Demands, Growth
from .regions import Regions
from .supply_flows import Kw

_MOST_TIES_TRIED_FIRST = 3


class Outline(NamedTuple):
    """All that lies beyond `tops` and not beyond `bottoms`."""

    tops: tuple[int, ...]
    bottoms: tuple[int, ...]
    inner_ties: tuple[int, ...]
    feeds: tuple[tuple[int, int], ...]  # each a tie to a live part, and which of its ends is in the island
    generators: tuple[int, ...]


class Pickup(NamedTuple):
    loads: np.ndarray
    weight: float
    is_whole: bool  # no load is left dark
    output_kw: tuple[tuple[int, float], ...]  # by generator
    loans: tuple[tuple[np.ndarray, np.ndarray], ...]  # the links behind a tie, and the kW added to each


class _Feed(NamedTuple):
    node: int
    limit_kw: Kw
    links: np.ndarray
    own_kw: np.ndarray  # the island's load that each link carries on a normal day
    room_kw: np.ndarray  # for the island, while the link carries all its other load


class Island:
    def __init__(self, equipment: Equipment, outline: Outline) -> None:
        self._equipment, self._outline, tree = equipment, outline, equipment.tree
        marks = sorted({*outline.tops, *outline.bottoms})
        runs = [run for run in tree.load_runs(marks, tree.nested(marks)) if marks[run[2]] in outline.tops]
        self._loads = np.concatenate([np.arange(0), *(np.arange(start, stop) for start, stop, _ in runs)])
        part_kw = {top: np.zeros(3) for top in outline.tops}
        for start, stop, at in runs:
            part_kw[marks[at]] += tree.load_kw[start:stop].sum(axis=0)
        self._total_kw: np.ndarray = np.add.reduce(list(part_kw.values()))
        self._feeds = []
        for tie, side in outline.feeds:
            ends, limit_kw = equipment.ties[tie]
            links, past = equipment.path_from_grid(ends[1 - side])
            own_kw = np.add.reduce([((links <= t) & (t < past))[:, None] * kw for t, kw in part_kw.items()])
            self._feeds.append(_Feed(ends[side], limit_kw, links, own_kw, tree.room_kw[links] + own_kw))
        self._pickups: dict[tuple[tuple[float, ...], ...], Pickup] = {}

    def pickup(self, lent_kw: np.ndarray) -> Pickup:
        """`lent_kw` is what other islands already draw through each link."""
        most_kw = self._total_kw
        offers_kw = tuple(
            tuple(
                np.minimum((feed.room_kw - lent_kw[feed.links]).min(axis=0), feed.limit_kw)
                .clip(0.0, most_kw)
                .round(6)
                .tolist()
            )
            for feed in self._feeds
        )
        if offers_kw not in self._pickups:
            self._pickups[offers_kw] = self._best_pickup(offers_kw)
        return self._pickups[offers_kw]

    @cached_property
    def _tight_links(self) -> list[int]:
        tree, trunk, outline = self._equipment.tree, self._equipment.trunk, self._outline
        most_kw = self._total_kw
        if not self._feeds:
            sizes_kw = [self._equipment.generators[at].usable_kw for at in outline.generators]
            most_kw = np.minimum(most_kw, np.add.reduce(sizes_kw))
        # A link with no supply or tie beyond it carries no more than on a normal day.
        ports = [feed.node for feed in self._feeds]
        ports += [self._equipment.generators[at].node for at in outline.generators]
        ports += [end for tie in outline.inner_ties for end in self._equipment.ties[tie].ends]
        ports_in_order, tight = np.sort(ports), []
        for top in outline.tops:
            span = slice(trunk.searchsorted(top + 1), trunk.searchsorted(tree.past[top]))
            links, past = trunk[span], self._equipment.trunk_past[span]
            has_port = ports_in_order.searchsorted(links) < ports_in_order.searchsorted(past)
            links = links[has_port & (tree.limit_kw[links] < most_kw).any(axis=1)]
            for bottom in outline.bottoms if len(links) else ():
                if bottom > top:
                    links = links[(links < bottom) | (links >= tree.past[bottom])]
            tight += links.tolist()
        return tight

    @cached_property
    def _demands(self) -> Demands:
        tops, bottoms, ties, _, _ = self._outline
        return Demands(self._equipment, Regions(self._equipment, tops, bottoms, ties, self._tight_links))

    def _best_pickup(self, offers_kw: tuple[tuple[float, ...], ...]) -> Pickup:
        if not len(self._loads):
            return Pickup(self._loads, 0.0, True, (), ())
        ranked = sorted(zip(self._feeds, offers_kw, strict=True), key=lambda offer: -sum(offer[1]))
        generators = sorted(
            self._outline.generators, key=lambda at: -sum(self._equipment.generators[at].usable_kw)
        )
        if easy := self._from_one_supply(ranked, generators):
            return easy
        best = self._grown(ranked, generators)
        for first in range(1, min(len(ranked), _MOST_TIES_TRIED_FIRST)):
            if not best.is_whole:
                rival = self._grown(ranked[first:] + ranked[:first], generators)
                best = max(best, rival, key=lambda pickup: pickup.weight)
        return best

    def _from_one_supply(
        self, offers: list[tuple[_Feed, tuple[float, ...]]], generators: list[int]
    ) -> Pickup | None:
        """Where the first supply can carry everything, and no link is in its way."""
        size_kw = offers[0][1] if offers else self._equipment.generators[generators[0]].usable_kw
        if len(self._outline.tops) > 1 or (self._total_kw - size_kw).max() > 1e-6 or self._tight_links:
            return None
        weight = float(self._equipment.weight[self._loads].sum())
        if offers:
            return Pickup(self._loads, weight, True, (), (_loan(offers[0][0], self._total_kw.tolist()),))
        return Pickup(self._loads, weight, True, ((generators[0], float(self._total_kw.sum())),), ())

    def _grown(self, offers: list[tuple[_Feed, tuple[float, ...]]], generators: list[int]) -> Pickup:
        equipment, regions = self._equipment, self._demands.regions
        supplies: list[tuple[int, Kw]] = [(regions.region_of(feed.node), kw) for feed, kw in offers]
        units = (equipment.generators[at] for at in generators)
        supplies += [(regions.region_of(unit.node), unit.usable_kw) for unit in units]
        growth = Growth(self._demands, supplies, len(offers))
        loads, drawn_kw = regions.loads[growth.served], growth.flows.output_kw
        return Pickup(
            loads,
            float(equipment.weight[loads].sum()),
            bool(equipment.backed[regions.loads[~growth.served]].all()),
            tuple(zip(generators, map(sum, drawn_kw[len(offers) :]), strict=True)),
            tuple(_loan(feed, kw) for (feed, _), kw in zip(offers, drawn_kw, strict=False) if any(kw)),
        )


def _loan(feed: _Feed, drawn_kw: Kw) -> tuple[np.ndarray, np.ndarray]:
    return feed.links, np.maximum(drawn_kw - feed.own_kw, 0.0)
