"""Scenario-based decomposition: the paper's Algorithm 1."""

from .blocks import decompose, solve_exactly
from .search import Run


def sbd(run: Run) -> None:
    decompose(run, run.master(), lambda master: solve_exactly(run, master))
