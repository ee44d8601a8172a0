"""One scenario's operating plan by index, and its way back to the user's names."""

from dataclasses import dataclass, field

import numpy as np
from networkx.utils import UnionFind

from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.grid import Operation, PerPhase, per_phase
from dss_ordgdp.grid.arrays import Floats, Mask


@dataclass(frozen=True)
class State:
    closed: Mask  # by edge: in service
    served: Mask  # by load
    output_kw: Floats  # by unit and phase
    met: bool
    loop_flows_kw: dict[int, PerPhase] = field(default_factory=dict)
    carrying: Mask | None = None  # the edges with any flow, where a MIP made the plan
    rough: bool = False  # load was shed for a limit that other switching or dispatch might respect


def loop_flows_kw(layout: Layout, closed: Mask, flow_kw: Floats) -> dict[int, PerPhase]:
    """The flows on edges that close a parallel path on some phase, which injections alone do not decide."""
    arcs = np.flatnonzero(closed[layout.arc_edge])
    if len(arcs) == layout.node_count - (layout.node_labels(closed).max(initial=-1) + 1):
        return {}
    joined, closers = UnionFind(), {}
    for arc in arcs.tolist():
        tail, head, edge = int(layout.arc_tail[arc]), int(layout.arc_head[arc]), int(layout.arc_edge[arc])
        if joined[tail] == joined[head]:
            closers[edge] = per_phase(flow_kw[edge].tolist())
        joined.union(tail, head)
    return closers


def without_idle_ties(layout: Layout, closed: Mask, flow_kw: Floats) -> Mask:
    return closed & ~(layout.normally_open & (np.abs(flow_kw).sum(axis=1) <= layout.tolerance_kw * 1e-3))


def to_operation(layout: Layout, bought: Mask, damage: Damage, state: State) -> Operation:
    critical_served, other_served = layout.served_shares(state.served)
    outputs = enumerate(state.output_kw.round(9).tolist())
    return Operation(
        damage.id,
        opened=frozenset(
            layout.edges_named(layout.standing(bought, damage) & ~state.closed & ~layout.normally_open)
        ),
        closed=frozenset(layout.edges_named(state.closed & layout.normally_open)),
        shed=frozenset(layout.loads_named(~state.served)),
        dispatch_kw={layout.unit_names[unit]: per_phase(kw) for unit, kw in outputs if any(kw)},
        loop_flows_kw={layout.edges[edge].name: kw for edge, kw in state.loop_flows_kw.items()},
        critical_served=critical_served,
        other_served=other_served,
        excused=not state.met,
    )
