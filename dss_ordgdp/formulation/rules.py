"""The operating rules on flows and on load served, stated once.

The Pyomo model, the solver-free operating plans and the AC repair all take them from here, as they take the
rule against loops from `loops`. Only the verifier states them again.
"""

from typing import NamedTuple

import numpy as np

from dss_ordgdp.grid.arrays import Floats, Mask, NetworkArrays
from dss_ordgdp.settings import Criteria


class Share(NamedTuple):
    """Eqs. 12, 13: of `loads`, at least `need_kw` is served."""

    loads: Mask
    total_kw: float
    need_kw: float


def required_shares(network: NetworkArrays, criteria: Criteria) -> tuple[Share, Share]:
    """That of critical load, and that of the rest."""
    return (
        Share(network.critical, network.critical_kw, criteria.critical_share * network.critical_kw),
        Share(~network.critical, network.other_kw, criteria.other_share * network.other_kw),
    )


def flow_range_kw(network: NetworkArrays, edge: int) -> tuple[float, float]:
    """Eqs. 1, 2: the least and most on each phase, in the direction in which the edge's power travels."""
    rating_kw = float(network.rating_kw[edge])
    return (0.0 if network.one_direction[edge] else -rating_kw), rating_kw


def balance_rows(network: NetworkArrays, edge: int) -> tuple[Floats, float]:
    """Eq. 4, as rows with  row @ f ≤ limit  for the flow on each phase, in its direction of travel.

    The paper has  (1 − β)·mean ≤ f ≤ (1 + β)·mean,  and the field rules  |f − mean| ≤ β·rating.
    """
    count, of_mean = int(network.phase_count[edge]), network.balance_limit[edge] < 1
    share, sides = network.balance_limit[edge] * of_mean, (1, -1) if network.must_balance[edge] else ()
    rows = [side * own - (side + share) / count for own in np.identity(count) for side in sides]
    return np.array(rows).reshape(-1, count), 0.0 if of_mean else float(network.imbalance_kw[edge])


def broken_limits(network: NetworkArrays, flow_kw: Floats, slack_kw: float) -> tuple[Mask, Mask, Mask]:
    """The edges that are overloaded, whose phases oppose, and whose phases are out of balance."""
    a, b, c = flow_kw.T
    highest_kw, lowest_kw = np.maximum(np.maximum(a, b), c), np.minimum(np.minimum(a, b), c)
    overloaded = np.maximum(highest_kw, -lowest_kw) > network.rating_kw + slack_kw
    opposed = network.one_direction & (highest_kw > slack_kw) & (lowest_kw < -slack_kw)
    unbalanced = network.must_balance.copy()
    for edge in np.flatnonzero(
        unbalanced
    ).tolist():  # plain floats, as this runs for every plan that is tried
        carried_kw = flow_kw[edge, network.has_phase[edge]].tolist()
        mean_kw = sum(carried_kw) / max(1, len(carried_kw))
        share = network.balance_limit[edge]
        allowed_kw = (share * abs(mean_kw) if share < 1 else network.imbalance_kw[edge]) + slack_kw
        unbalanced[edge] = any(abs(kw - mean_kw) > allowed_kw for kw in carried_kw)
    return overloaded, opposed, unbalanced
