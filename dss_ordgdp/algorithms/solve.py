"""From a problem to a solution, with any of the algorithms."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Literal

from dss_ordgdp.errors import NoDesignError, TimeLimitError, UndecidedError
from dss_ordgdp.formulation.layout import Layout
from dss_ordgdp.formulation.solver import Meter, OutOfTimeError, require_solver
from dss_ordgdp.grid import Problem, Solution
from dss_ordgdp.grid.reduction import full_graph, reduce_graph
from dss_ordgdp.operation.operating_plans import finished_state
from dss_ordgdp.operation.state import to_operation
from dss_ordgdp.workers import InProcess
from dss_ordgdp.workers.spreading import spread

from .auto import auto
from .diagnosis import explain_conflict, explain_unfixable
from .paper.decomposition import ending_in_repair
from .paper.extensive import extensive
from .paper.greedy import greedy
from .paper.sbd import sbd
from .paper.sbvnds import sbvnds
from .paper.vns import vns
from .run import InfeasibleError, Run, Search
from .screening import screen

ALGORITHMS: dict[str, Callable[[Run], None]] = {
    "auto": auto,
    "extensive": extensive,
    "sbd": ending_in_repair(sbd),
    "greedy": ending_in_repair(greedy),
    "vns": ending_in_repair(vns),
    "sbvnds": ending_in_repair(sbvnds),
}
_TINY = 500  # scenarios × edges
_CLOSING_WORK = 2.0
EXACT = ("auto", "extensive", "sbd")


def solve(problem: Problem, search: Search | None = None, reduce: bool = True) -> Solution:
    """The best design found. Raises `NoDesignError` if there is none.

    Ctrl-C ends the search with the best design so far, and is raised again only if there is none yet.
    """
    search = search or Search()
    require_solver(search.solver)
    meter = Meter(search.time_limit)
    layout = _layout(problem, search) if reduce else Layout(problem, full_graph(problem))
    damages = [layout.damage(scenario) for scenario in problem.scenarios]
    run = Run(layout, damages, problem.excusable, search, meter)
    stopped = _search(problem, run)
    assert run.best
    choice, states = run.best.choice, run.best.states
    polish = stopped is None  # a stopped search must end promptly
    tasks = [(choice, damage, states.get(damage.id), polish) for damage in damages]
    executor = search.executor if stopped != "interrupted" else InProcess()
    finals = spread(finished_state, run.pricer, tasks.__getitem__, len(tasks), executor, search.progress)
    design = layout.design(choice)
    cost = design.cost(problem.options)
    exact = search.algorithm in EXACT
    return Solution(
        design,
        tuple(to_operation(layout, choice.bought, *pair) for pair in zip(damages, finals, strict=True)),
        cost,
        run.stated_bound(cost) if exact else None,
        tuple(damage.id for damage in run.unfixable),
        stopped or ("optimal" if exact and run.proven else "heuristic"),
        time.time() - meter.started,
        buys_everything=run.best is run.fallback and stopped is not None and cost > 0,
        work=meter.work,
    )


def unfixable(problem: Problem, search: Search) -> frozenset[str]:
    """The scenarios that no purchase can fix."""
    layout = Layout(problem, reduce_graph(problem))
    search = Search(solver=search.solver, executor=search.executor)
    run = Run(layout, [layout.damage(scenario) for scenario in problem.scenarios], 0, search, Meter())
    screen(run)
    return frozenset(damage.id for damage in run.unfixable)


def _layout(problem: Problem, search: Search) -> Layout:
    """The reduced graph, with every switch of the given designs still in its place."""
    designs = (search.keep, search.start, search.memory.design)
    switches = {line for design in designs if design for line in design.switches}
    graph = reduce_graph(problem, switches if problem.has_zones else ())
    if any(graph.merged_into.get(line, line) != line for line in switches):
        graph = reduce_graph(problem, switches)
    return Layout(problem, graph)


def _search(problem: Problem, run: Run) -> Literal["time_limit", "work_limit", "interrupted"] | None:
    """Leaves a design in `run.best`, or raises. Returns what stopped the search early, if anything did."""
    search = run.search
    starts = (search.memory.design, search.start)
    try:
        fallback = screen(run)
        if not problem.criteria.skip_unfixable:
            run.excusable -= len(run.unfixable)
        if run.excusable < 0:
            raise NoDesignError(explain_unfixable(problem, run))
        if len(fallback.states) >= len(run.damages) - run.excusable:
            run.record(fallback.choice, fallback.states)
            run.fallback = run.best
        for design in starts:
            if design:
                run.offer(run.above_floor(run.layout.choice(design)))
        if run.excusable >= len(run.damages):
            run.record(run.floor, {})
        if run.best:  # with no design at all, stopping would leave nothing to return
            run.meter.work_limit = search.work_limit
        if not run.finished:
            ALGORITHMS[search.algorithm](run)
        if search.algorithm in EXACT and run.proven and len(run.damages) * len(run.layout.edges) <= _TINY:
            _close_the_gap(run)
    except OutOfTimeError:
        if run.best is None:
            raise TimeLimitError(
                f"No design was found within the time limit of {search.time_limit:g} s. Raise --time-limit."
            ) from None
        return "time_limit" if run.meter.clock_cut_in or math.isinf(run.meter.work_limit) else "work_limit"
    except KeyboardInterrupt:
        if run.best is None:
            raise
        return "interrupted"
    except InfeasibleError:
        raise NoDesignError(explain_conflict(run)) from None
    if run.best is None:
        raise UndecidedError(f"The {search.algorithm} algorithm found no design. Try --algorithm auto.")
    return "time_limit" if run.meter.clock_cut_in else None


def _close_the_gap(run: Run) -> None:
    """A tiny problem gets its exact optimum, since that takes a moment and people check such cases by hand."""
    meter = run.meter
    with (
        run.aiming_at(0.0),
        contextlib.suppress(OutOfTimeError),
        meter.limited_to(meter.time_limit, min(meter.work_limit, meter.work + _CLOSING_WORK)),
    ):
        if not run.finished:
            ALGORITHMS[run.search.algorithm](run)
