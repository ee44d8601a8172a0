"""Orders in which to repair a storm's faults, and when crews that follow one finish each.

One crew's best order on a radial feeder is Horn's rule for a tree of jobs (SIAM J. Appl. Math. 23, 1972).
Several crews take their breaks from that order, as in Tan et al. (arXiv 1702.08382).
"""

import heapq
from collections.abc import Iterable, Sequence

from .pieces import Pieces

_INSTANT_HOURS = 1e-12


def horn_order(parent: Sequence[int], hours: Sequence[float], weight: Sequence[float]) -> list[int]:
    """The order of least weighted waiting, where job 0 is done and each other pays only after its parent."""
    hours, weight = [max(h, _INSTANT_HOURS) for h in hours], list(weight)
    group, last, following = list(range(len(parent))), list(range(len(parent))), [0] * len(parent)
    waiting = [(-weight[job] / hours[job], job, job) for job in range(1, len(parent))]
    heapq.heapify(waiting)
    while waiting:
        _, job, end = heapq.heappop(waiting)
        if end != last[job]:
            continue
        head = parent[job]
        while group[head] != head:
            group[head] = head = group[group[head]]
        group[job], following[last[head]], last[head] = head, job, end
        if head:
            hours[head] += hours[job]
            weight[head] += weight[job]
            heapq.heappush(waiting, (-weight[head] / hours[head], head, end))
    order, job = [], 0
    while job := following[job]:
        order.append(job)
    return order


def usual_order(pieces: Pieces, weight: Sequence[float]) -> list[int]:
    """For bringing each piece back on its usual supply."""
    order = _by_horn(pieces, pieces.parent, pieces.blockers, weight)
    return list(dict.fromkeys([*order, *range(len(pieces.repairs))]))


def nearest_supply_order(pieces: Pieces, weight: Sequence[float], with_generators: bool) -> list[int]:
    """For joining each piece to whichever supply takes least work to reach. It leaves out faults on no such way."""
    parent, needs = [-1] * len(pieces.tops), [list[int]() for _ in pieces.tops]
    waiting: list[tuple[float, float, int, int, list[int]]] = [(0.0, 0.0, 0, 0, [])]

    def offer(piece: int, origin: int, faults: list[int], so_far: float) -> None:
        if parent[piece] < 0:
            hours = sum([pieces.work_hours[fault] for fault in faults])
            heapq.heappush(waiting, (so_far + hours, hours, piece, origin, faults))

    for piece in pieces.generators if with_generators else ():
        offer(piece, 0, pieces.killers[piece], 0.0)
    while waiting:
        so_far, _, piece, origin, faults = heapq.heappop(waiting)
        if parent[piece] >= 0:
            continue
        parent[piece], needs[piece] = origin, faults
        for child in pieces.children[piece]:
            if child not in pieces.unfed:
                offer(child, piece, pieces.blockers[child], so_far)
        if (above := pieces.parent[piece]) > 0:
            between = [fault for fault in pieces.blockers[piece] if fault not in pieces.killers[piece]]
            offer(above, piece, between + pieces.killers[above], so_far)
        for tie, _, other in pieces.ties.get(piece, ()):
            broken = [pieces.tie_fault[tie]] if tie in pieces.tie_fault else []
            offer(other, piece, broken + pieces.killers[other], so_far)
    return _by_horn(pieces, [max(0, origin) for origin in parent], needs, weight)


def _by_horn(
    pieces: Pieces, parent: Sequence[int], needs: Sequence[list[int]], weight: Sequence[float]
) -> list[int]:
    hours = [sum([pieces.work_hours[fault] for fault in faults]) for faults in needs]
    return [fault for piece in horn_order(parent, hours, weight) for fault in needs[piece]]


def finishing_hours(pieces: Pieces, order: Iterable[int], crews: int) -> list[list[float]]:
    """By fault, when each of its breaks is repaired. A crew that comes free takes the next break."""
    free_at = [0.0] * min(crews, sum(map(len, pieces.repairs)))
    finished: list[list[float]] = [[] for _ in pieces.repairs]
    for fault in order:
        for hours, _ in pieces.repairs[fault]:
            heapq.heapreplace(free_at, done := free_at[0] + hours)
            finished[fault].append(done)
    return finished
