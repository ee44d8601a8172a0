"""Scenario-based decomposition: the paper's Algorithm 1."""

from dss_ordgdp.algorithms.run import Run

from .decomposition import decompose, solve_exactly


def sbd(run: Run) -> None:
    decompose(run, run.master(), lambda master: solve_exactly(run, master))
