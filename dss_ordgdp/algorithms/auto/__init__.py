"""The default algorithm."""

from dss_ordgdp.algorithms.run import Run

from .branch_and_cut import BranchAndCut
from .zoned_search import ZonedSearch


def auto(run: Run) -> None:
    search = (ZonedSearch if run.layout.has_zones else BranchAndCut)(run)
    search.tighten_relaxation()
    while not run.finished and search.branch_and_check():
        pass
