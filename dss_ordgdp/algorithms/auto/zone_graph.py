"""One scenario under the field rules, reduced to what can be connected to what, and past which obstacles.

A bus is dead unless, for each downed line, that line is hardened or a switch is bought on the way to it. Those
purchases are an *obstacle*: with none of them, no power passes the bus. At a fractional point, the obstacle that
has least bought of it is a shortest path from the downed lines.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, components

from .supply_graph import SUPPLY

Obstacle = frozenset[int]

PASSABLE = 0.999
_TINY = 1e-9  # to the shortest-path search, a length of zero is no edge


def nudged(layout: Layout, buy: Floats) -> Floats:
    """Breaks ties in favour of obstacles with few purchases, and dear ones. The extra last entry is for `NONE`."""
    typical = float(np.median(layout.price)) or 1.0
    return np.append(buy + 1e-6 * (1 + typical / (typical + layout.price)), 0.0)


@dataclass(frozen=True)
class Links:
    """What is left of a `ZoneGraph` once all that a point has bought is joined up. Point 0 is the grid."""

    point_of: Indices  # for each point of the `ZoneGraph`
    count: int
    ends: list[list[int]]  # on a spur, the end nearer to the supply first
    values: list[float]  # how much of each link's obstacle is bought
    obstacles: list[Obstacle]
    is_spur: list[bool]
    loads: Indices  # those of the `ZoneGraph` that the grid does not fully reach


class ZoneGraph:
    """Points are pieces of one phase that no damage of this scenario can split or darken, or else single nodes."""

    def __init__(self, layout: Layout, damage: Damage) -> None:
        self.layout, self.damage, self.scenario = layout, damage, damage.id
        gates = layout.gates(damage)
        sure = layout.standing(np.zeros(len(layout.purchases), bool), damage)
        present = layout.standing(np.ones(len(layout.purchases), bool), damage)
        exposed = layout.dead_buses(np.zeros(len(layout.purchases), bool), sure)
        self._trace_faults(gates, present, sure, exposed)
        solid = sure & ~exposed[layout.ends].any(axis=1)
        piece = layout.node_labels(solid)
        grid = piece[layout.unit_node[np.isinf(layout.firm_kw)]]
        arcs = np.flatnonzero((present & ~solid)[layout.arc_edge])
        edges = layout.arc_edge[arcs]
        self.units = np.argwhere(np.isfinite(layout.firm_kw) & (layout.firm_kw + layout.max_size_kw > 0))
        self.has_generators = len(self.units) > 0
        unit_nodes = layout.unit_node[tuple(self.units.T)]

        point = np.where(np.isin(piece, grid), SUPPLY, piece + 1)
        used = np.unique(
            np.concatenate(
                [
                    [SUPPLY],
                    point[layout.arc_tail[arcs]],
                    point[layout.arc_head[arcs]],
                    point[unit_nodes],
                    point[layout.draw_node],
                ]
            )
        )
        point = np.searchsorted(used, point)
        # Each unit has a point of its own, behind its bus's obstacle.
        self.unit_points = len(used) + np.arange(len(self.units))
        self.count = len(used) + len(self.units)
        ends = np.stack([point[layout.arc_tail[arcs]], point[layout.arc_head[arcs]]], axis=1)
        ends = np.where((layout.load_end[edges] == 0)[:, None], ends[:, ::-1], ends)
        self._ends = np.concatenate([ends, np.stack([self.unit_points, point[unit_nodes]], axis=1)])
        self._is_spur = np.append(layout.feeds_only_load[edges], np.zeros(len(self.units), bool))
        self._buses = self._vertex[
            np.concatenate([layout.ends[edges], np.repeat(unit_nodes[:, None] // 3, 2, axis=1)])
        ]
        self._gates = np.full((len(self._ends), max(map(len, gates.values()), default=1)), NONE)
        for link in np.flatnonzero(~sure[edges]).tolist():
            self._gates[link, : len(gates[edges[link]])] = gates[edges[link]]
        self._gates[len(arcs) :, 0] = layout.site[self.units[:, 0]]
        self._gather_loads(np.where(layout.load_kw > 0, point[layout.load_node], SUPPLY))

    def _trace_faults(
        self, gates: dict[int, tuple[int, ...]], present: np.ndarray, sure: np.ndarray, exposed: np.ndarray
    ) -> None:
        """The graph along which a fault spreads. Vertex 0 is its root, and each step has up to two purchases."""
        layout = self.layout
        self._vertex = np.where(exposed, np.cumsum(exposed), NONE)
        count = int(exposed.sum()) + 1
        spreading = (
            present & (sure | layout.darkens_zone) & ~layout.has_switch & exposed[layout.ends].all(axis=1)
        )
        edges = np.flatnonzero(spreading)
        tails, heads = self._vertex[layout.ends[edges]].T
        steps = [np.column_stack([a, b, layout.switch[edges]]) for a, b in ((tails, heads), (heads, tails))]
        downed = layout.downed(np.zeros(len(layout.purchases), bool), sure)
        for edge, end in np.argwhere(downed[:, None] & ~layout.has_device).tolist():
            for hardening in gates.get(edge, (NONE,)):
                bus = self._vertex[layout.ends[edge, end]]
                steps.append(
                    np.array([[0, count, hardening, NONE], [count, bus, layout.switch[edge, end], NONE]])
                )
                count += 1
        table = np.concatenate(steps)
        keys, first = np.unique(table[:, 0] * count + table[:, 1], return_index=True)
        self._step_keys, self._step_purchases, self._vertex_count = keys, table[first, 2:], count
        self._step_heads = table[first, 1].astype(np.int32)
        self._step_starts = np.searchsorted(table[first, 0], np.arange(count + 1)).astype(np.int32)

    def _gather_loads(self, points: Indices) -> None:
        """Loads that need the same points are one. Those that the grid always reaches are left out."""
        layout = self.layout
        loads = np.flatnonzero(points.any(axis=1) & (layout.shares.of_load != NONE))
        table = np.column_stack(
            [points[loads], layout.shares.of_load[loads], layout.indispensable[loads], layout.backup[loads]]
        )
        rows, group = np.unique(table, axis=0, return_inverse=True)
        self.load_points, self.backup = rows[:, :3], rows[:, 5]
        self.share, self.indispensable = rows[:, 3], rows[:, 4] > 0
        self.load_kw = np.zeros((len(rows), 3))
        np.add.at(self.load_kw, group.ravel(), layout.load_kw[loads])

    def links(self, value: Floats, spare_kw: Floats | None = None) -> Links:
        """`value` is a point's purchases, `nudged`. With `spare_kw`, only what bears on a share in doubt is kept."""
        lengths = value[self._step_purchases].sum(axis=1) + _TINY
        spread = csr_array((lengths, self._step_heads, self._step_starts), shape=(self._vertex_count,) * 2)
        distance, before = dijkstra(spread, indices=0, return_predecessors=True, limit=1.0)
        choices = np.column_stack(
            [
                np.append(distance, np.inf)[self._buses],
                np.where(self._gates == NONE, np.inf, value[self._gates]),
            ]
        )
        values, blocker = choices.min(axis=1, initial=np.inf), choices.argmin(axis=1)
        joined = values >= PASSABLE
        point_of = components(self.count, *self._ends[joined].T)
        ends = point_of[self._ends]
        left = np.flatnonzero(ends[:, 0] != ends[:, 1])
        doubtful = np.flatnonzero(point_of[self.load_points].any(axis=1))
        if spare_kw is not None:
            dark_kw = np.bincount(self.share[doubtful], self.load_kw[doubtful].sum(axis=1), len(spare_kw))
            doubtful = doubtful[(dark_kw > spare_kw)[self.share[doubtful]]]
            needed = point_of[np.append(self.load_points[doubtful], SUPPLY)]
            left = (
                left[_between(ends[left], needed, point_of[self.unit_points])] if len(doubtful) else left[:0]
            )
            kept = np.unique(np.concatenate([needed, ends[left].ravel()]))
            point_of = np.where(np.isin(point_of, kept), np.searchsorted(kept, point_of), SUPPLY)
            ends = point_of[self._ends]

        reached = np.flatnonzero(before >= 0)
        step = np.searchsorted(
            self._step_keys, before[reached].astype(np.intp) * self._vertex_count + reached
        )
        purchases = np.full((self._vertex_count, 2), NONE)
        purchases[reached] = self._step_purchases[step]
        previous_of, first_of, second_of = before.tolist(), purchases[:, 0].tolist(), purchases[:, 1].tolist()
        known: dict[int, Obstacle] = {0: frozenset()}

        def obstacle_at(vertex: int) -> Obstacle:
            way = [vertex]
            while way[-1] not in known:
                way.append(previous_of[way[-1]])
            for at in reversed(way[:-1]):
                previous = previous_of[at]
                more = [purchase for purchase in (first_of[at], second_of[at]) if purchase != NONE]
                known[at] = known[previous].union(more) if more else known[previous]
            return known[vertex]

        causes = np.column_stack([self._buses, self._gates])[left, blocker[left]].tolist()
        obstacles = [
            obstacle_at(cause) if column < 2 else frozenset((cause,))
            for cause, column in zip(causes, blocker[left].tolist(), strict=True)
        ]
        return Links(
            point_of,
            int(point_of.max()) + 1,
            ends[left].tolist(),
            values[left].tolist(),
            obstacles,
            self._is_spur[left].tolist(),
            doubtful,
        )


def _between(ends: Indices, *terminals: Indices) -> Mask:
    """The links that are left when dead ends with none of the `terminals` are pruned."""
    count = 1 + max(int(points.max(initial=0)) for points in (ends, *terminals))
    anchored, kept = np.zeros(count, bool), np.ones(len(ends), bool)
    anchored[np.concatenate(terminals)] = True
    while True:
        loose = (np.bincount(ends[kept].ravel(), minlength=count) == 1) & ~anchored
        if not (pruned := kept & loose[ends].any(axis=1)).any():
            return kept
        kept &= ~pruned
