"""One scenario reduced to what can be connected to what, and past which obstacles."""

from dataclasses import dataclass

import numpy as np

from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, components

from .obstacles import FaultPaths, Obstacle
from .supply_graph import SUPPLY

_PASSABLE = 0.999


@dataclass(frozen=True)
class Links:
    """What is left of a `ZoneGraph` once all that a point has bought is joined up. Vertex 0 is the grid."""

    vertex_of: Indices  # for each vertex of the `ZoneGraph`
    count: int
    ends: list[list[int]]  # on a spur, the end nearer to the supply first
    values: list[float]  # how much of each link's obstacle is bought
    obstacles: list[Obstacle]
    is_spur: list[bool]
    loads: Indices  # those of the `ZoneGraph` that the grid does not fully reach


class ZoneGraph:
    """Vertices are pieces of one phase that no damage of this scenario can split or darken, or else single nodes.

    A link is one phase of an edge, or the way from a unit to its bus. Power passes it if the buses at both its ends
    are alive, and its *gates* are bought: the purchases without which it is not there.
    """

    def __init__(self, layout: Layout, damage: Damage) -> None:
        self.layout, self.damage, self.scenario = layout, damage, damage.id
        gates = layout.gates(damage)
        sure = layout.standing(np.zeros(len(layout.purchases), bool), damage)
        present = layout.standing(np.ones(len(layout.purchases), bool), damage)
        exposed = layout.dead_buses(np.zeros(len(layout.purchases), bool), sure)
        self._faults = FaultPaths(layout, damage, present, sure, exposed)
        solid = sure & ~exposed[layout.ends].any(axis=1)
        piece = layout.node_labels(solid)
        grid = piece[layout.unit_node[np.isinf(layout.firm_kw)]]
        arcs = np.flatnonzero((present & ~solid)[layout.arc_edge])
        edges = layout.arc_edge[arcs]
        self.units = np.argwhere(np.isfinite(layout.firm_kw) & (layout.firm_kw + layout.max_size_kw > 0))
        self.has_generators = len(self.units) > 0
        unit_nodes = layout.unit_node[tuple(self.units.T)]

        vertex = np.where(np.isin(piece, grid), SUPPLY, piece + 1)
        nodes = np.concatenate([layout.arc_tail[arcs], layout.arc_head[arcs], unit_nodes, layout.draw_node])
        used = np.unique(np.append(vertex[nodes], SUPPLY))
        vertex = np.searchsorted(used, vertex)
        # Each unit has a vertex of its own, behind its bus's obstacle.
        self.unit_vertices = len(used) + np.arange(len(self.units))
        self.count = len(used) + len(self.units)
        ends = np.stack([vertex[layout.arc_tail[arcs]], vertex[layout.arc_head[arcs]]], axis=1)
        ends = np.where((layout.load_end[edges] == 0)[:, None], ends[:, ::-1], ends)
        self._ends = np.concatenate([ends, np.stack([self.unit_vertices, vertex[unit_nodes]], axis=1)])
        self._is_spur = np.append(layout.feeds_only_load[edges], np.zeros(len(self.units), bool))
        buses = np.concatenate([layout.ends[edges], np.repeat(unit_nodes[:, None] // 3, 2, axis=1)])
        self._stops = self._faults.stop_of[buses]
        self._gates = np.full((len(self._ends), max(map(len, gates.values()), default=1)), NONE)
        for link in np.flatnonzero(~sure[edges]).tolist():
            self._gates[link, : len(gates[edges[link]])] = gates[edges[link]]
        self._gates[len(arcs) :, 0] = layout.site[self.units[:, 0]]
        self._gather_loads(np.where(layout.load_kw > 0, vertex[layout.load_node], SUPPLY))

    def _gather_loads(self, vertices: Indices) -> None:
        """Loads that need the same vertices are one. Those that the grid always reaches are left out."""
        layout = self.layout
        loads = np.flatnonzero(vertices.any(axis=1) & (layout.shares.of_load != NONE))
        traits = np.column_stack([vertices, layout.shares.of_load, layout.indispensable, layout.backup])
        _, first, group = np.unique(traits[loads], axis=0, return_index=True, return_inverse=True)
        self.load_vertices, self.share = vertices[loads[first]], layout.shares.of_load[loads[first]]
        self.indispensable, self.backup = layout.indispensable[loads[first]], layout.backup[loads[first]]
        self.load_kw = np.zeros((len(first), 3))
        np.add.at(self.load_kw, group.ravel(), layout.load_kw[loads])

    def links(self, value: Floats, spare_kw: Floats | None = None) -> Links:
        """`value` is a point's purchases, `nudged`. With `spare_kw`, only what bears on a share in doubt is kept."""
        stop_values, obstacle_at = self._faults.weakest(value)
        # What could block each link: the obstacles at its two ends, and then its gates.
        gate_values = np.where(self._gates == NONE, np.inf, value[self._gates])
        choices = np.column_stack([stop_values[self._stops], gate_values])
        values, blocker = choices.min(axis=1, initial=np.inf), choices.argmin(axis=1)
        joined = values >= _PASSABLE
        vertex_of = components(self.count, *self._ends[joined].T)
        ends = vertex_of[self._ends]
        left = np.flatnonzero(ends[:, 0] != ends[:, 1])
        doubtful = np.flatnonzero(vertex_of[self.load_vertices].any(axis=1))
        if spare_kw is not None:
            dark_kw = np.bincount(self.share[doubtful], self.load_kw[doubtful].sum(axis=1), len(spare_kw))
            doubtful = doubtful[(dark_kw > spare_kw)[self.share[doubtful]]]
            needed = vertex_of[np.append(self.load_vertices[doubtful], SUPPLY)]
            left = (
                left[_between(ends[left], needed, vertex_of[self.unit_vertices])]
                if len(doubtful)
                else left[:0]
            )
            kept = np.unique(np.concatenate([needed, ends[left].ravel()]))
            vertex_of = np.where(np.isin(vertex_of, kept), np.searchsorted(kept, vertex_of), SUPPLY)
            ends = vertex_of[self._ends]
        causes = np.column_stack([self._stops, self._gates])[left, blocker[left]].tolist()
        obstacles = [
            obstacle_at(cause) if column < 2 else frozenset((cause,))
            for cause, column in zip(causes, blocker[left].tolist(), strict=True)
        ]
        count, spurs = int(vertex_of.max()) + 1, self._is_spur[left].tolist()
        return Links(vertex_of, count, ends[left].tolist(), values[left].tolist(), obstacles, spurs, doubtful)


def _between(ends: Indices, *terminals: Indices) -> Mask:
    """The links that are left when dead ends with none of the `terminals` are pruned."""
    count = 1 + max(int(vertices.max(initial=0)) for vertices in (ends, *terminals))
    anchored, kept = np.zeros(count, bool), np.ones(len(ends), bool)
    anchored[np.concatenate(terminals)] = True
    while True:
        loose = (np.bincount(ends[kept].ravel(), minlength=count) == 1) & ~anchored
        if not (pruned := kept & loose[ends].any(axis=1)).any():
            return kept
        kept &= ~pruned
