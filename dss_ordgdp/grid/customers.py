"""Who is behind each load, and what an interruption costs them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from .network import Load

_FAR_HOURS = 1e7
KW_PER_CUSTOMER = 5.0
RESIDENTIAL, SMALL_BUSINESS, LARGE_BUSINESS = "residential", "small business", "large business"
MOST_KW_EACH = {RESIDENTIAL: 20.0, SMALL_BUSINESS: 100.0}


@dataclass(frozen=True)
class InterruptionCost:
    customer_class: str
    hours: float
    cost: float  # for one customer


# LBNL-6941E (2015), Table ES-1, in dollars of 2013. Its "medium and large" class is our large one.
BUILT_IN_INTERRUPTION_COSTS = tuple(
    InterruptionCost(customer_class, hours, cost)
    for customer_class, costs in {
        RESIDENTIAL: (3.9, 4.5, 5.1, 9.5, 17.2, 32.4),
        SMALL_BUSINESS: (412, 520, 647, 1880, 4690, 9055),
        LARGE_BUSINESS: (12_952, 15_241, 17_804, 39_458, 84_083, 165_482),
    }.items()
    for hours, cost in zip((0, 0.5, 1, 4, 8, 16), costs, strict=True)
)


def cost_curve(costs: Iterable[InterruptionCost], customer_class: str) -> tuple[list[float], list[float]]:
    """Hours and costs to interpolate. The last point is far out, on the line through the two before it."""
    known = {0.0: 0.0} | {row.hours: row.cost for row in costs if row.customer_class == customer_class}
    hours = sorted(known)
    slope = (known[hours[-1]] - known[hours[-2]]) / (hours[-1] - hours[-2]) if len(hours) > 1 else 0.0
    return [*hours, _FAR_HOURS], [
        *map(known.__getitem__, hours),
        known[hours[-1]] + slope * (_FAR_HOURS - hours[-1]),
    ]


def estimated_customers(kw: float) -> int:
    return max(1, round(round(kw, 2) / KW_PER_CUSTOMER)) if kw > 0 else 0


def estimated_class(kw: float, customers: float) -> str:
    return next(
        (name for name, most in MOST_KW_EACH.items() if kw <= most * max(1, customers)), LARGE_BUSINESS
    )


def customers_of(load: Load) -> int:
    return estimated_customers(load.total_kw) if load.customers is None else load.customers


def with_customers(loads: Iterable[Load]) -> list[Load]:
    """With an estimate for each count and class that is not known."""
    return [
        replace(
            load,
            customers=(count := customers_of(load)),
            customer_class=load.customer_class or estimated_class(load.total_kw, count),
        )
        for load in loads
    ]
