"""The operating rules on flows and on load served, stated once.

The Pyomo model, the solver-free operating plans and the AC repair all take them from here, as they take the
rule against loops from `loops`. Only the verifier states them again.
"""

import numpy as np

from dss_ordgdp.grid.arrays import NONE, Floats, Indices, Mask, NetworkArrays
from dss_ordgdp.settings import Criteria


class Shares:
    """Eqs. 12, 13: of the loads of each share, at least its `need_kw` is served.

    Shares come in pairs, for critical load and for the rest: one pair, or one for each feeder.
    """

    def __init__(self, network: NetworkArrays, criteria: Criteria) -> None:
        self.by_feeder = criteria.shares_by == "feeder"
        self.feeders = list(filter(None, dict.fromkeys(network.load_feeders))) if self.by_feeder else [""]
        pair_of = {feeder: pair for pair, feeder in enumerate(self.feeders)}
        pair = np.array([pair_of.get(name * self.by_feeder, NONE) for name in network.load_feeders], np.intp)
        self.of_load: Indices = np.where(pair == NONE, NONE, 2 * pair + ~network.critical)
        self.count, self._load_kw = 2 * len(self.feeders), network.load_total_kw
        self.total_kw = self.served_kw(np.ones(len(pair), bool))
        self.need_kw = self.total_kw * np.tile(
            [criteria.critical_share, criteria.other_share], len(self.feeders)
        )
        self.spare_kw = self.total_kw - self.need_kw

    def served_kw(self, served: Mask) -> Floats:
        """By share."""
        return np.bincount(self.of_load + 1, self._load_kw * served, self.count + 1)[1:].astype(float)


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
    unbalanced, banks = network.must_balance.copy(), np.flatnonzero(network.must_balance)
    if len(banks):
        carried_kw, share = flow_kw[banks], network.balance_limit[banks]
        mean_kw = carried_kw.sum(axis=1) / network.phase_count[banks].clip(min=1)
        apart_kw = (np.abs(carried_kw - mean_kw[:, None]) * network.has_phase[banks]).max(axis=1)
        unbalanced[banks] = (
            apart_kw > np.where(share < 1, share * np.abs(mean_kw), network.imbalance_kw[banks]) + slack_kw
        )
    return overloaded, opposed, unbalanced
