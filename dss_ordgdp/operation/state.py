"""One scenario's operating plan by index, and its way back to the user's names."""

from dataclasses import dataclass, field, replace

import numpy as np

from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.grid import Operation, PerPhase, per_phase
from dss_ordgdp.grid.arrays import Floats, Mask, NetworkArrays, closing_links


@dataclass(frozen=True)
class State:
    closed: Mask  # by edge: in service
    served: Mask  # by load
    output_kw: Floats  # by unit and phase
    met: bool
    loop_flows_kw: dict[int, PerPhase] = field(default_factory=dict)
    carrying: Mask | None = None  # the edges with any flow, where a MIP made the plan
    rough: bool = False  # load was shed for a limit that other switching or dispatch might respect
    on_backup: Mask | None = None  # those of `served` that the feeder does not serve
    flow_kw: Floats | None = None  # by edge and phase, where no MIP made the plan


def loop_flows_kw(layout: Layout, closed: Mask, flow_kw: Floats) -> dict[int, PerPhase]:
    """The flows on edges that close a parallel path on some phase, which injections alone do not decide."""
    arcs = np.flatnonzero(closed[layout.arc_edge])
    if len(arcs) == layout.node_count - (layout.node_labels(closed).max(initial=-1) + 1):
        return {}
    closers = arcs[closing_links(layout.arc_tail[arcs], layout.arc_head[arcs])]
    return {edge: per_phase(flow_kw[edge].tolist()) for edge in layout.arc_edge[closers].tolist()}


def without_idle_ties(layout: Layout, closed: Mask, flow_kw: Floats) -> Mask:
    return closed & ~(layout.normally_open & (np.abs(flow_kw).sum(axis=1) <= layout.tolerance_kw * 1e-3))


def live_buses(layout: Layout, closed: Mask, output_kw: Floats) -> Mask:
    label = layout.bus_labels(closed)
    running = layout.unit_node[output_kw > 0] // 3
    return np.bincount(label[[*running, *layout.grid_buses]], minlength=layout.bus_count)[label] > 0


def settled(layout: Layout, bought: Mask, standing: Mask, state: State) -> State:
    """With zones: backups take up their loads, and no device is operated where both its sides are dark."""
    if not layout.has_zones:
        return state
    output_kw = np.where(state.output_kw > 1e-3 * layout.tolerance_kw, state.output_kw, 0.0)
    live = live_buses(layout, state.closed, output_kw)
    dark = ~live[layout.tail] & ~live[layout.head]
    closed = np.where(dark, standing & ~layout.normally_open, state.closed)
    on_backup = layout.backed_up(bought) & ~state.served
    return replace(
        state, closed=closed, served=state.served | on_backup, output_kw=output_kw, on_backup=on_backup
    )


def devices_to_open(
    network: NetworkArrays, devices: Mask, live: Mask, opened: Mask, downed: Mask
) -> frozenset[tuple[str, int]]:
    """At each live end of a downed line, and one on each line that is opened: at a live end if it has one there.

    `devices` is by edge and end, and `live` by bus.
    """
    live_end = live[network.ends]
    chosen = devices & live_end & downed[:, None]
    chosen[opened, (devices * (1 + live_end))[opened].argmax(axis=1)] = True
    return frozenset((network.edges[edge].name, end + 1) for edge, end in np.argwhere(chosen).tolist())


def to_operation(layout: Layout, bought: Mask, damage: Damage, state: State) -> Operation:
    critical_served, other_served = layout.served_shares(state.served)
    standing = layout.standing(bought, damage)
    opened, open_devices = standing & ~state.closed & ~layout.normally_open, frozenset[tuple[str, int]]()
    if layout.has_zones:
        live, downed = live_buses(layout, state.closed, state.output_kw), layout.downed(bought, standing)
        open_devices = devices_to_open(layout, layout.devices(bought), live, opened, downed)
    outputs = enumerate(state.output_kw.round(9).tolist())
    return Operation(
        damage.id,
        opened=frozenset([*layout.edges_named(opened), *(line for line, _ in open_devices)]),
        closed=frozenset(layout.edges_named(state.closed & layout.normally_open)),
        shed=frozenset(layout.loads_named(~state.served)),
        dispatch_kw={layout.unit_names[unit]: per_phase(kw) for unit, kw in outputs if any(kw)},
        loop_flows_kw={layout.edges[edge].name: kw for edge, kw in state.loop_flows_kw.items()},
        critical_served=critical_served,
        other_served=other_served,
        excused=not state.met,
        open_devices=open_devices,
        on_backup=frozenset(() if state.on_backup is None else layout.loads_named(state.on_backup)),
    )
