"""An order of purchases that brings benefit early for the money spent, grouped into projects."""

import heapq
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

BenefitOf = Callable[[frozenset[int]], float]
RIVAL_ORDERS = 4
_FREE = 1e-9


def ranked_projects(
    costs: Sequence[float], benefit_of: BenefitOf, on_order: Callable[[int], None] = lambda _: None
) -> list[list[int]]:
    """Of several orders, that with most area under its curve of benefit against cost.

    Two of them rank each purchase by what it does alone, so the result is never worse than those.
    """
    items = range(len(costs))
    alone = [benefit_of(frozenset({item})) for item in items]
    makers: tuple[Callable[[], list[int]], ...] = (
        lambda: _greedy(costs, benefit_of, adding=False)[::-1],
        lambda: _greedy(costs, benefit_of, adding=True),
        lambda: sorted(items, key=lambda item: -alone[item] / max(costs[item], _FREE)),
        lambda: sorted(items, key=lambda item: -alone[item]),
    )
    rivals = []
    for done, make in enumerate(makers, 1):
        rivals.append(_grouped(make(), costs, benefit_of))
        on_order(done)
    return max(rivals, key=lambda projects: area_under(projects, costs, benefit_of))


def area_under(projects: Sequence[Sequence[int]], costs: Sequence[float], benefit_of: BenefitOf) -> float:
    built = accumulate(map(frozenset, projects), frozenset.union, initial=frozenset[int]())
    return sum(
        sum(costs[item] for item in after - before) * (benefit_of(before) + benefit_of(after)) / 2
        for before, after in pairwise(built)
    )


def _greedy(costs: Sequence[float], benefit_of: BenefitOf, adding: bool) -> list[int]:
    """Adds the most useful next; or takes the least useful from the whole, which sees what only works together.

    A purchase is looked at again only when its last score puts it first.
    """
    built = frozenset(() if adding else range(len(costs)))

    def score(item: int) -> float:
        return (benefit_of(built) - benefit_of(built ^ {item})) / max(costs[item], _FREE)

    order: list[int] = []
    waiting = sorted((score(item), 0, item) for item in range(len(costs)))
    while waiting:
        _, scored_at, item = heapq.heappop(waiting)
        if scored_at < len(order):
            heapq.heappush(waiting, (score(item), len(order), item))
        else:
            order.append(item)
            built ^= {item}
    return order


def _grouped(order: Sequence[int], costs: Sequence[float], benefit_of: BenefitOf) -> list[list[int]]:
    """A purchase that pays better than the one before it owes that to it, and the two make one project."""
    projects: list[tuple[list[int], float, float]] = []
    for count, item in enumerate(order):
        members, cost = [item], max(costs[item], _FREE)
        gain = benefit_of(frozenset(order[: count + 1])) - benefit_of(frozenset(order[:count]))
        while projects and gain / cost > projects[-1][2] / projects[-1][1] + _FREE:
            earlier, earlier_cost, earlier_gain = projects.pop()
            members, cost, gain = earlier + members, cost + earlier_cost, gain + earlier_gain
        projects.append((members, cost, gain))
    return [members for members, _, _ in projects]
