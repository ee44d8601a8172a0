"""Scenario-based variable neighbourhood decomposition search: Algorithm 1, with Algorithm 3 in its line 2."""

from dss_ordgdp.algorithms.run import Run
from dss_ordgdp.formulation.cut_pool import Point
from dss_ordgdp.formulation.master import Master

from .decomposition import decompose
from .greedy import Designer, repair
from .vns import improve


def sbvnds(run: Run) -> None:
    designer = Designer(run)

    def search(master: Master) -> Point | None:
        union = designer.union([damage for damage in run.damages if damage.id in master.details])
        start = repair(run, master, union)
        return improve(run, master, start) if start else None

    decompose(run, run.master(), search)
