"""The most that each edge can ever need to carry, each way. These are the model's big-M values."""

import numpy as np

from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, NetworkArrays, components, depth_first


def flow_bounds_kw(
    network: NetworkArrays,
    pair_ends: Indices,
    pair: Indices,
    unit_node: Indices,
    largest_kw: Floats,
) -> tuple[Floats, Floats, Indices]:
    """Forward and backward bounds by edge and phase: the rating, or the load that lies that way.

    Also gives, for each edge with nothing but load on one side, that end (0 or 1).
    """
    at_bus = np.zeros((network.node_count, 2))  # load, and number of units
    np.add.at(at_bus[:, 0], network.load_node, network.load_kw)
    np.add.at(at_bus[:, 1], unit_node, largest_kw > 0)
    forward_kw = np.minimum(network.rating_kw[:, None], network.load_kw.sum(axis=0)) * network.has_phase
    backward_kw = forward_kw.copy()
    load_end = np.full(len(network.edges), NONE)
    bus, own_side, other_side = (by_pair[pair] for by_pair in _bridges(pair_ends, at_bus.reshape(-1, 3, 2)))
    towards_kw = np.where(other_side[..., 1] > 0.5, own_side[..., 0], 0.0) * (1 + 1e-9)
    away_kw = np.where(own_side[..., 1] > 0.5, np.maximum(other_side[..., 0], 0.0), 0.0) * (1 + 1e-9)
    is_bridge, is_head = bus != NONE, network.head == bus
    for bounds_kw, ahead in ((forward_kw, is_head), (backward_kw, ~is_head)):
        most_kw = np.where(ahead[:, None], towards_kw, away_kw)
        bounds_kw[is_bridge] = np.minimum(bounds_kw, most_kw)[is_bridge]
    own_is_bare, other_is_bare = (side[..., 1].sum(axis=1) < 0.5 for side in (own_side, other_side))
    is_spur = is_bridge & (own_is_bare | other_is_bare)
    load_end[is_spur] = (is_head == own_is_bare)[is_spur]
    forward_kw[forward_kw < 1e-9] = backward_kw[backward_kw < 1e-9] = 0.0

    return forward_kw, backward_kw, load_end


def never_fed(network: NetworkArrays, unlimited: Indices, feeds_only_load: Mask, returning: Mask) -> Indices:
    """Those of the `unlimited` sources' buses that power need never flow into.

    Such a source could supply that power itself. The swap takes flow off the way that the power came, which is
    harmless unless a transformer there needed it for its phase balance. `returning` marks the edges that can be on
    a closed path from one of these buses to one of them.
    """
    at_source = np.isin(network.tail, unlimited) | np.isin(network.head, unlimited)
    if np.all(~network.must_balance | (at_source | feeds_only_load) & ~returning):
        return unlimited
    edge_count = np.bincount(np.concatenate([network.tail, network.head]), minlength=network.bus_count)
    return unlimited[
        (edge_count[unlimited] == 1) & ~np.isin(unlimited, network.load_bus[network.load_total_kw > 0])
    ]


def on_closed_paths(network: NetworkArrays, edges: Mask, buses: Indices) -> Mask:
    """Those of `edges` that are on a loop of them, or on a path between two of `buses`."""
    top, joined = network.bus_count, np.unique(buses)
    links = np.concatenate([network.ends[edges], np.column_stack([joined, np.full(len(joined), top)])])
    pair_ends, pair, parallel = np.unique(np.sort(links), axis=0, return_inverse=True, return_counts=True)
    on_path = (_bridges(pair_ends, np.zeros(top + 1))[0] == NONE) | (parallel > 1)
    found = np.zeros(len(edges), bool)
    found[edges] = on_path[pair.ravel()[: np.count_nonzero(edges)]]
    return found


def _bridges(pair_ends: Indices, at_bus: Floats) -> tuple[Indices, Floats, Floats]:
    """By pair: one of its buses if it is on no loop, and the sums of `at_bus` on that side and on the other."""
    top, (one, other) = len(at_bus), pair_ends.T
    label = components(top, one, other)
    roots = np.unique(label, return_index=True)[1]
    order, parent = depth_first(top, one, other, roots)
    position = np.argsort(order)
    # In a depth-first tree, every other link leads from a bus to one above it.
    lower, upper = np.where(position[one] > position[other], pair_ends.T, pair_ends.T[::-1])
    in_tree = parent[lower] == upper
    loops_up = np.bincount(lower[~in_tree], minlength=top) - np.bincount(upper[~in_tree], minlength=top)
    below, parents = np.column_stack([loops_up, at_bus.reshape(top, at_bus[:1].size)]), parent.tolist()
    for bus in order[:0:-1].tolist():
        if parents[bus] != top:
            below[parents[bus]] += below[bus]
    own_side, whole = (
        below[buses, 1:].reshape(len(lower), *at_bus.shape[1:]) for buses in (lower, roots[label[lower]])
    )
    return np.where(in_tree & (below[lower, 0] == 0), lower, NONE), own_side, whole - own_side
