"""The default algorithm."""

from dss_ordgdp.algorithms.run import Run

from .branch_and_cut import BranchAndCut
from .reach_search import ReachSearch


def auto(run: Run) -> None:
    by_reach = run.layout.has_zones or run.layout.shares.by_feeder
    search = (ReachSearch if by_reach else BranchAndCut)(run)
    search.tighten_relaxation()
    while not run.finished and search.branch_and_check():
        pass
