"""An operating plan without a solver, made as an operator would make it.

Close what can be closed without a loop, feed from the grid where it reaches, let each island's generators share
its load, and shed until every limit holds. If that meets the criteria, the scenario needs no MIP.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dss_ordgdp.formulation.layout import Choice, Damage, Layout
from dss_ordgdp.formulation.loops import loop_closers, pairs_of
from dss_ordgdp.formulation.starved_banks import starved_banks
from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask
from dss_ordgdp.grid.flows import Forest

from .linear_supply import LinearSupply
from .shedding import FEW_CHOICES, Wants, best_set, choose_loads
from .state import State, live_buses, settled
from .zone_shedding import shed_zones

_FEW_TIES = 12
_TIE_SPANS = 20  # a tie counts for this many spans more
_REWEIGHINGS, _NEEDIER = 3, 8.0


def radial_switching(layout: Layout, standing: Mask, switchable: Mask, keenness: Floats) -> tuple[Mask, bool]:
    """Closes standing edges, the keenest pairs first, where they make no loop. Also says if the result is radial."""
    pairs, fixed = pairs_of(layout, standing), pairs_of(layout, standing & ~switchable)
    rank = np.where(fixed, np.inf, keenness)
    undecided = np.flatnonzero(pairs & ~layout.closed_today)
    order = undecided[np.argsort(-rank[undecided], kind="stable")]
    closers = loop_closers(layout, pairs & layout.closed_today, order)
    pairs[closers] = False
    return standing & (pairs[layout.pair] | ~switchable), not fixed[closers].any()


def construct(
    layout: Layout, choice: Choice, damage: Damage, standing: Mask, best_effort: bool = True
) -> State:
    """The best plan that this simple method finds. Where `met` is false, a better one may exist.

    Without `best_effort`, little trouble is taken over a storm that cannot be met.
    """
    is_hopeless = cache(lambda: supply_shortfall_kw(layout, choice, standing) > 0)
    switchable, (usable, capacity_kw) = layout.switchable(choice.bought), layout.usable(choice, standing)
    states: dict[bytes, State] = {}
    switchings = ways_to_switch(layout, usable, switchable)
    if must_spare_ties(layout, damage) and not is_hopeless():
        switchings = chain([_with_fewest_ties(layout, choice, standing, *next(switchings))], switchings)
    for closed, radial in switchings:
        if (key := closed.tobytes()) not in states:
            wants = Wants(
                layout.load_total_kw.copy(), layout.critical, lambda on: not layout.shortfall_kw(on)
            )
            for _ in range(_REWEIGHINGS):
                state = serve(layout, choice, damage, closed, capacity_kw, wants)
                state = settled(layout, choice.bought, standing, state)
                if not (needy := _needy_loads(layout, closed, state)).any() or is_hopeless():
                    break
                wants.worth[needy] *= _NEEDIER
            states[key] = replace(state, met=radial and state.met and not layout.shortfall_kw(state.served))
            if states[key].met:
                return states[key]
            if (not best_effort or _has_many_ties(layout)) and is_hopeless():
                break
    return max(states.values(), key=lambda state: layout.served_kw(state.served))


def must_spare_ties(layout: Layout, damage: Damage) -> bool:
    """After a failure in AC, where other ties would get round its restrictions unchecked."""
    return bool(damage.restrictions) and (layout.has_zones or _has_many_ties(layout))


def _has_many_ties(layout: Layout) -> bool:
    return bool(layout.grid_buses and np.count_nonzero(layout.normally_open) > _FEW_TIES)


def _needy_loads(layout: Layout, closed: Mask, state: State) -> Mask:
    """Enough loads for each feeder that misses a share, if shedding on other feeders instead might help."""
    shares, needy = layout.shares, np.zeros(len(layout.load_names), bool)
    if not (shares.by_feeder and layout.shortfall_kw(state.served)):
        return needy
    within_reach = live_buses(layout, closed, state.output_kw)[layout.load_bus] | state.served
    for share in np.flatnonzero(shares.need_kw - shares.served_kw(state.served) > layout.tolerance_kw):
        loads = np.flatnonzero((shares.of_load == share) & within_reach)
        loads = loads[np.argsort(~state.served[loads], kind="stable")]
        enough = 1 + np.searchsorted(np.cumsum(layout.load_total_kw[loads]), shares.need_kw[share])
        needy[loads[:enough]] = True
    return needy


def ways_to_switch(layout: Layout, standing: Mask, switchable: Mask) -> Iterator[tuple[Mask, bool]]:
    """Today's lines before ties; then no ties at all; then three-phase lines before the rest."""
    ties = layout.normally_open | (layout.build != NONE)
    if layout.closed_today[layout.pair[standing]].all() and not (standing & ties).any():
        yield standing, True
        return
    phases = np.zeros((len(layout.pair_ends), 3), bool)
    edge, phase = np.nonzero(layout.has_phase & standing[:, None])
    phases[layout.pair[edge], phase] = True
    width, today = phases.sum(axis=1), pairs_of(layout, standing & ~ties)
    if _has_many_ties(layout):
        width = width + _nearness(layout, standing, ties)
    yield radial_switching(layout, standing, switchable, 4.0 * today + width)
    if (standing & ties & switchable).any():
        yield radial_switching(layout, standing & ~(ties & switchable), switchable, 4.0 * today + width)
    if (standing & switchable & ~layout.closed_today[layout.pair]).any():
        yield radial_switching(layout, standing, switchable, 0.5 * today + width)


def _nearness(layout: Layout, standing: Mask, ties: Mask) -> Floats:
    """By pair, from 0 to ½: how soon the grid's power gets there. Closing in this order keeps chains of ties short."""
    pairs, length = pairs_of(layout, standing), np.zeros(len(layout.pair_ends))
    ends = layout.pair_ends[pairs]
    length[layout.pair] = (1 + _TIE_SPANS * ties) / layout.conductance
    graph = csr_array((length[pairs], tuple(ends.T.astype(np.int32))), shape=(layout.bus_count,) * 2)
    distance = dijkstra(graph, directed=False, indices=layout.grid_buses, min_only=True)
    return 0.5 / (1 + distance[layout.pair_ends].min(axis=1) + length)


def _with_fewest_ties(
    layout: Layout, choice: Choice, standing: Mask, closed: Mask, radial: bool
) -> tuple[Mask, bool]:
    """For a storm that has failed in AC, as a rule through restoring too much over a long way round."""
    kept = standing & (closed | ~layout.normally_open)
    for tie in np.flatnonzero(kept & layout.normally_open).tolist():
        kept[tie] = False
        kept[tie] = supply_shortfall_kw(layout, choice, kept) > 0
    return closed & kept, radial


def serve(
    layout: Layout, choice: Choice, damage: Damage, closed: Mask, capacity_kw: Floats, wants: Wants
) -> State:
    """What one way of switching can serve. The state is `met` if it keeps every limit, whatever the shares.

    Where paths run in parallel, all of them share the flow; failing that, one of them takes it all.
    """
    if layout.has_zones:
        return shed_zones(layout, choice, damage, closed, capacity_kw, wants)

    def attempt(meshed: bool) -> tuple[LinearSupply, State]:
        supply = LinearSupply(layout, choice, closed, capacity_kw, meshed, wants.beside_grid)
        return supply, supply.within_limits(damage, partial(choose, supply.loads))

    def choose(loads: Indices, rows: Floats, limits: Floats) -> Mask:
        best, slack_kw = None, layout.tolerance_kw / 2
        if wants.exhaustive and len(loads) <= FEW_CHOICES:
            best = best_set(rows, limits + slack_kw, wants.value[loads], np.full(len(loads), NONE))
        if best is None:
            return choose_loads(rows, limits, wants.worth[loads], wants.first[loads], slack_kw)
        return best

    def merit(state: State) -> tuple[bool, bool, float]:
        return state.met and wants.is_enough(state.served), state.met, float(wants.value @ state.served)

    supply, state = attempt(meshed=True)
    if isinstance(supply.flows, Forest) or (merit(state)[0] and not state.rough):
        return state
    return max(state, attempt(meshed=False)[1], key=merit)


def supply_shortfall_kw(layout: Layout, choice: Choice, standing: Mask) -> float:
    """Load that is missed even with no rating on any edge. Above zero, it proves that the scenario fails."""
    usable, capacity_kw = layout.usable(choice, standing)
    if starved := layout.remembered(starved_banks, usable):
        usable = usable.copy()
        usable[list(starved)] = False
    label, backed, shares = layout.node_labels(usable), layout.backed_up(choice.bought), layout.shares
    pooled_kw = np.bincount(label[layout.unit_node].ravel(), capacity_kw.ravel(), layout.node_count)
    piece = label[layout.draw_node]
    within_kw, live = pooled_kw[piece], ~backed & (shares.of_load != NONE)
    live[layout.draw_load[within_kw < layout.draw_kw - layout.tolerance_kw]] = False
    drawing, share = live[layout.draw_load], shares.of_load[layout.draw_load]
    on_grid = drawing & np.isinf(within_kw)
    need_kw = np.maximum(shares.need_kw - shares.served_kw(backed), 0) if backed.any() else shares.need_kw
    need_kw = need_kw - np.bincount(share[on_grid], layout.draw_kw[on_grid], shares.count)
    # For each island's piece and share that meet, and then for each piece: the load, as far as it can be supplied.
    islanded = np.flatnonzero(drawing & ~on_grid)
    keys, group = np.unique(piece[islanded] * shares.count + share[islanded], return_inverse=True)
    at, share = np.divmod(keys, max(1, shares.count))
    kw = np.bincount(group, layout.draw_kw[islanded], len(keys))
    drawn_kw = np.bincount(at, kw)
    missing_kw = max(
        (need_kw - np.bincount(share, np.minimum(kw, pooled_kw[at]), shares.count)).max(initial=0.0),
        need_kw.sum() - np.minimum(drawn_kw, pooled_kw[: len(drawn_kw)]).sum(),
    )
    return float(missing_kw) if missing_kw > 3 * layout.tolerance_kw else 0.0
