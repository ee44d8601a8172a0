"""The default algorithm: branch and cut on the purchases alone, with a logic-based Benders check of each design.

Read `branch_and_cut.py` first. It tightens the master in `relaxation.py` with the inequalities in `cuts/`, and
finds designs with `heuristics.py`. docs/algorithms.md gives the whole in words.
"""

from dss_ordgdp.algorithms.run import Run

from .branch_and_cut import CoverSearch, ReachSearch
from .relaxation import Relaxation


def auto(run: Run) -> None:
    """Starts from the best design and the cuts that `run` already holds."""
    relaxation = Relaxation(run)
    search = (ReachSearch if relaxation.by_obstacles else CoverSearch)(relaxation)
    search.solve_root()
    while not run.finished and search.solve_master():
        pass
