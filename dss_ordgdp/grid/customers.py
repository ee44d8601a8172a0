"""Who is behind each load, and what an interruption costs them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from .network import Load

_FAR_HOURS = 1e7
KW_PER_CUSTOMER = 5.0
RESIDENTIAL, SMALL_BUSINESS, LARGE_BUSINESS = "residential", "small business", "large business"
GUESS_MARK = "?"  # after a class in the workbook, until the planner confirms it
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


def with_customers(loads: Iterable[Load]) -> list[Load]:
    """With an estimate for each count and class that is not known. The loads of one service are estimated as one."""
    loads, services = list(loads), defaultdict(list)
    for load in loads:
        services[load.service or load.name].append(load)
    known = {load.name: load for service in services.values() for load in _estimated(service)}
    return [known[load.name] for load in loads]


def _estimated(service: list[Load]) -> Iterator[Load]:
    kw, stated = sum(load.total_kw for load in service), sum(load.customers or 0 for load in service)
    unknown = [load.name for load in service if load.customers is None]
    estimate = estimated_customers(kw) if unknown and not stated else 0
    dealt = {name: len(range(turn, estimate, len(unknown))) for turn, name in enumerate(unknown)}
    for load in service:
        yield replace(
            load,
            customers=dealt.get(load.name, load.customers),
            customer_class=load.customer_class or estimated_class(kw, stated + estimate),
        )


def guessed_businesses(loads: Sequence[Load]) -> list[Load]:
    """Those that are valued as businesses for their kW alone, with their estimates."""
    return [
        known
        for load, known in zip(loads, with_customers(loads), strict=True)
        if not load.customer_class and load.outage_cost_per_hour is None
        if known.customers and known.customer_class != RESIDENTIAL
    ]
