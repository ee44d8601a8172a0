"""Any other solver, through Pyomo's common interface."""

import logging
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ending

from dss_ordgdp.errors import InputError

from .interface import Limits, Result, Solver, none_below_cutoff

# Pyomo's common interface has no names for these two options.
_TIME_AND_GAP_OPTIONS = {
    "gurobi": ("TimeLimit", "MIPGap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "xpress": ("maxtime", "miprelstop"),
    "highs": ("time_limit", "mip_rel_gap"),
    "cbc": ("seconds", "ratioGap"),
    "glpk": ("tmlim", "mipgap"),
    "scip": ("limits/time", "limits/gap"),
}
_WORK_A_SOLVE, _WORK_A_VARIABLE = 0.02, 1e-4
_MOST_SECONDS = 10**9  # GLPK takes a 32-bit integer
_STOPS_WITH_SOLUTION = (Ending.feasible, Ending.maxTimeLimit)
_STOPS = (*_STOPS_WITH_SOLUTION, Ending.intermediateNonInteger, Ending.maxIterations, Ending.userInterrupt)


def require_installed(name: str) -> None:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # Pyomo logs a traceback for a name that it does not know
    try:
        available = name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False)
    finally:
        logger.setLevel(level)
    if not available:
        raise InputError(
            f"--solver {name}: Pyomo cannot find this solver. Install it, with its licence, and put it on the "
            "PATH (usual names: gurobi, cplex, cbc, glpk, scip), or leave the flag out to use HiGHS."
        )


class OtherSolver(Solver):
    def __init__(self, model: pyo.ConcreteModel, name: str) -> None:
        super().__init__(model)
        self._name = name
        # Some solvers refuse a model with no variable or no row.
        model.anchor = pyo.Var(bounds=(0, 1))
        model.anchor_row = pyo.Constraint(expr=model.anchor <= 1)

    def solve(self, limits: Limits) -> Result:
        """These solvers neither tell their work nor stop at it, so only the model's size is counted."""
        if limits.meter.is_past(1.0):
            return Result("stopped")
        for variable in self.model.component_data_objects(pyo.Var):
            self.column(variable)
        objective = next(self.model.component_data_objects(pyo.Objective, active=True))
        results, ending, bound = self._run(objective, limits)
        limits.meter.work += _WORK_A_SOLVE + _WORK_A_VARIABLE * len(self.variables)
        if ending in (Ending.infeasible, Ending.infeasibleOrUnbounded):
            return none_below_cutoff(limits)
        optimal = ending == Ending.optimal
        if not optimal and ending not in _STOPS:
            raise InputError(
                f"--solver {self._name}: it gave no answer (its status is {ending}). "
                "Leave the flag out to use HiGHS."
            )
        limits.meter.clock_cut_in |= not optimal  # time is the only limit that it was given
        if not optimal and not (ending in _STOPS_WITH_SOLUTION and len(results.solution)):
            return Result("stopped", min(bound, limits.cutoff))
        solution = self._load_solution(results)
        value = pyo.value(objective)
        if optimal:  # solvers report their bounds unevenly, but the gap that we asked for gives one with any
            bound = max(bound, value - abs(value) * limits.gap)
        bound = min(bound, value)
        if value < limits.cutoff:
            return Result("optimal" if optimal else "stopped", bound, [solution])
        if bound >= limits.cutoff:
            return none_below_cutoff(limits)
        if not optimal:
            return Result("stopped", bound)
        # The gap was measured from a solution at the cutoff, which leaves open whether any is below.
        return self.solve(replace(limits, gap=0.0))

    def _run(self, objective: Any, limits: Limits) -> tuple[Any, Ending, float]:
        """Pyomo's results, how the solver ended, and a bound that it proved."""
        solver, model = pyo.SolverFactory(self._name), self.model
        for family, (time_option, gap_option) in _TIME_AND_GAP_OPTIONS.items():
            if family in self._name:
                solver.options[gap_option] = limits.gap
                if (seconds := limits.meter.left_until(limits.until)[0]) < _MOST_SECONDS:
                    solver.options[time_option] = max(1, math.ceil(seconds))
        relaxed = [(v, v.domain, v.bounds) for v in self.variables if limits.relaxed and v.is_integer()]
        for variable, _, bounds in relaxed:
            variable.domain, variable.bounds = pyo.Reals, bounds
        if math.isfinite(limits.cutoff):  # the anchor keeps this a row when the objective is a constant
            model.cutoff_row = pyo.Constraint(expr=objective.expr + model.anchor <= limits.cutoff)
        try:
            results = solver.solve(model, load_solutions=False)
        finally:
            model.del_component("cutoff_row")
            for variable, domain, _ in relaxed:
                variable.domain = domain
        ending = results.solver.termination_condition
        if self._name == "glpk":
            return results, *_read_glpk_log(solver._log, ending)
        return results, ending, -math.inf

    def _load_solution(self, results: Any) -> np.ndarray:
        free = [variable for variable in self.variables if not variable.fixed]
        for variable in free:  # the value of one that the solver never saw
            variable.set_value(variable.lb or 0, skip_validation=True)
        results.solver.status = pyo.SolverStatus.ok
        self.model.solutions.load_from(results)
        return np.array([variable.value for variable in self.variables], float)


def _read_glpk_log(log: str, ending: Ending) -> tuple[Ending, float]:
    """How GLPK ended, and its bound. Pyomo cannot tell a stop at the gap from one at the time limit."""
    printed = re.findall(r"^\+.* >= +(-?\d\S+)", log, re.MULTILINE)
    bound = float(printed[-1]) if printed else -math.inf
    bound -= 1e-9 * abs(bound)  # it is rounded to ten digits
    if "TIME LIMIT EXCEEDED" in log:
        return Ending.maxTimeLimit, bound
    if "GAP TOLERANCE REACHED" in log:
        return Ending.optimal, bound
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Ending.infeasible, math.inf
    # GLPK itself says "optimal" only with no gap left, and the caller lowers the bound to the solution's value.
    return ending, math.inf if ending == Ending.optimal else -math.inf
