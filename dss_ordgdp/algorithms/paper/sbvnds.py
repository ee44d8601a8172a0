"""Scenario-based variable neighbourhood decomposition search: Algorithm 1, with Algorithm 3 in its line 2."""

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.master import Master

from .decomposition import decompose
from .greedy import Designer, repair
from .vns import MAX_RESTARTS, improve


def sbvnds(run: Run) -> None:
    """Each search starts from the last design, mended. The restarts wait until a design meets every scenario."""
    designer, master = Designer(run), run.master(mostly_cuts=True)
    last: Point | None = None

    def search(master: Master, most_restarts: int = 0) -> Point | None:
        nonlocal last
        union = designer.union([damage for damage in run.damages if damage.id in master.details])
        floors = [union, master.rounded(last)] if last else [union]
        starts = [start for floor in floors if (start := repair(run, master, floor))]
        if not starts:
            return None
        start = min(starts, key=lambda point: run.layout.cost(master.rounded(point)))
        last = improve(run, master, start, most_restarts=most_restarts)
        return last

    decompose(run, master, search)
    decompose(run, master, lambda master: search(master, MAX_RESTARTS))
