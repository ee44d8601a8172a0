"""A smaller graph with the same optimum."""

from collections.abc import Collection

from dss_ordgdp.grid.problem import Problem

from .steps import ReducedGraph, Reducer, full_graph
from .zoned import ZonedReducer

__all__ = ["ReducedGraph", "full_graph", "reduce_graph"]


def reduce_graph(problem: Problem, pinned: Collection[str] = ()) -> ReducedGraph:
    """Edges in `pinned`, and those that a restriction names, stay as they are."""
    return (ZonedReducer if problem.has_zones else Reducer)(problem, pinned).run()
