"""HiGHS, the solver that comes with the package."""

import math
import threading
import time
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from .interface import Limits, Result, Solver, none_below_cutoff

HIGHS = "highs"
_GRACE_S = 1.0  # how long HiGHS gets to notice a time limit or Ctrl-C before it is left behind
_WORK_A_SOLVE, _WORK_A_NONZERO, _WORK_AN_ITERATION, _WORK_AN_ITERATION_A_NONZERO = 1e-2, 5e-6, 1e-4, 2e-9
_ITERATIONS_A_NODE = 20  # HiGHS can limit a MIP's nodes, but not its iterations
_STOPS_BY_THE_CLOCK = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)


class Highs(Solver):
    """Hands rows to highspy itself.

    Pyomo's own interface spends longer on bookkeeping than HiGHS does on our small models, gives only the last
    solution, and cannot be stopped in presolve.
    """

    def __init__(self, model: pyo.ConcreteModel, options: dict[str, Any]) -> None:
        super().__init__(model)
        self._options = {"output_flag": False, "threads": 1, "mip_improving_solution_save": True} | options
        self._rows: dict[int, tuple[Any, list[int], list[float], float, float]] = {}
        self._highs: Any = None
        self._loaded: set[int] = set()

    def solve(self, limits: Limits) -> Result:
        if not self._load(limits.relaxed):
            return Result("infeasible", math.inf)
        if not self.variables:
            return (
                Result("optimal", self._offset, [np.zeros(0)])
                if self._offset < limits.cutoff
                else none_below_cutoff(limits)
            )
        result = self._run(limits)
        if result is None:  # a numerical failure, which is nearly always in presolve
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", "off")
            result = self._run(limits)
        if result is None:
            raise RuntimeError(f"HiGHS ended with {self._highs.getModelStatus()}")
        return result

    def _load(self, relaxed: bool) -> bool:
        """Brings HiGHS up to date with the model. False if a row without variables is broken."""
        active = {id(row): row for row in self.model.component_data_objects(pyo.Constraint, active=True)}
        for key in (key for key in active if key not in self._rows):
            self._rows[key] = self._compile(active[key])
        objective = generate_standard_repn(
            next(self.model.component_data_objects(pyo.Objective, active=True)).expr
        )
        priced = [self.column(variable) for variable in objective.linear_vars]
        self._offset = float(objective.constant)
        bounds = np.array([variable.bounds for variable in self.variables], float).reshape(-1, 2)
        integral = np.array([not relaxed and variable.is_integer() for variable in self.variables], bool)
        self._integer = bool((integral & (bounds[:, 0] != bounds[:, 1])).any())
        # Only a linear program gains from its last basis, and an old instance's clock counts against new limits.
        if self._highs is None or self._integer or not self._loaded <= active.keys():
            self._highs, self._loaded = highspy.Highs(), set()
            for option, value in self._options.items():
                self._highs.setOptionValue(option, value)
        highs, count = self._highs, len(self.variables)
        added = count - highs.getNumCol()
        highs.addVars(added, np.zeros(added), np.zeros(added))
        columns, costs = np.arange(count, dtype=np.int32), np.zeros(count)
        costs[priced] = objective.linear_coefs
        highs.changeColsBounds(
            count, columns, np.nan_to_num(bounds[:, 0], nan=-1e30), np.nan_to_num(bounds[:, 1], nan=1e30)
        )
        highs.changeColsCost(count, columns, costs)
        highs.changeObjectiveOffset(self._offset)
        highs.changeColsIntegrality(count, columns, (integral & self._integer).astype(np.uint8))
        self._add_rows([self._rows[key] for key in active if key not in self._loaded])
        self._loaded = set(active)
        return all(
            row[1] or (row[3] <= 1e-9 and row[4] >= -1e-9) for row in map(self._rows.__getitem__, active)
        )

    def _compile(self, row: Any) -> tuple[Any, list[int], list[float], float, float]:
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        linear = generate_standard_repn(body, quadratic=False)
        return (
            row,  # keeps the row alive, so that its id is not reused
            [self.column(variable) for variable in linear.linear_vars],
            list(linear.linear_coefs),
            -math.inf if lower is None else lower - linear.constant,
            math.inf if upper is None else upper - linear.constant,
        )

    def _add_rows(self, rows: list[tuple[Any, list[int], list[float], float, float]]) -> None:
        columns = np.array([column for row in rows for column in row[1]], dtype=np.int32)
        self._highs.addRows(
            len(rows),
            np.array([row[3] for row in rows], float),
            np.array([row[4] for row in rows], float),
            len(columns),
            np.cumsum([0, *(len(row[1]) for row in rows)], dtype=np.int32)[:-1],
            columns,
            np.array([value for row in rows for value in row[2]], float),
        )

    def _run(self, limits: Limits) -> Result | None:
        highs, meter = self._highs, limits.meter
        if meter.is_past(1.0):
            return Result("stopped")
        (seconds, work), nonzeros = meter.left_until(limits.until), highs.getNumNz()
        iteration_work = _WORK_AN_ITERATION + _WORK_AN_ITERATION_A_NONZERO * nonzeros
        affordable_nodes = work / (_ITERATIONS_A_NODE * iteration_work)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("mip_rel_gap", limits.gap)
        highs.setOptionValue("objective_bound", limits.cutoff if self._integer else math.inf)
        if self._integer:
            highs.setOptionValue(
                "mip_max_nodes", int(min(limits.nodes or highspy.kHighsIInf, 1 + affordable_nodes))
            )
        if not _run_interruptibly(highs, seconds):
            self._highs, meter.clock_cut_in = None, True
            return Result("stopped")
        iterations = max(highs.getInfo().simplex_iteration_count, 0)
        meter.work += _WORK_A_SOLVE + _WORK_A_NONZERO * nonzeros + iteration_work * iterations
        meter.clock_cut_in |= highs.getModelStatus() in _STOPS_BY_THE_CLOCK
        result = self._read_result(limits)
        if result and result.status == "optimal" and not result.solutions:
            # HiGHS measured its gap from a solution above the cutoff, which leaves open whether any is below.
            return self._run(replace(limits, gap=0.0)) if limits.gap else none_below_cutoff(limits)
        return result

    def _read_result(self, limits: Limits) -> Result | None:
        status, info, known = self._highs.getModelStatus(), self._highs.getInfo(), highspy.HighsModelStatus
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible, known.kObjectiveBound):
            return none_below_cutoff(limits)
        if status not in (known.kOptimal, known.kTimeLimit, known.kSolutionLimit, known.kInterrupt):
            return None
        optimal = status == known.kOptimal
        bound = (
            info.mip_dual_bound if self._integer else info.objective_function_value if optimal else -math.inf
        )
        if info.primal_solution_status != 2 or info.objective_function_value >= limits.cutoff:
            if optimal and bound >= limits.cutoff:
                return none_below_cutoff(limits)
            return Result("optimal" if optimal else "stopped", min(bound, limits.cutoff))
        solutions = [np.array(self._highs.getSolution().col_value)]
        if self._integer:
            earlier = reversed(self._highs.getSavedMipSolutions()[:-1])
            solutions += [np.array(saved.col_value) for saved in earlier if saved.objective < limits.cutoff]
        return Result("optimal" if optimal else "stopped", bound, solutions, info.simplex_iteration_count)


def _run_interruptibly(highs: Any, seconds: float) -> bool:
    """Runs HiGHS on a thread, so that this one hears Ctrl-C. False if it overran and had to be left behind."""
    cancelled, finished = threading.Event(), threading.Event()

    def run() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    def poll(event: Any) -> None:
        if cancelled.is_set():
            event.interrupt()

    highs.cbMipInterrupt.clear()
    highs.cbMipInterrupt.subscribe(poll)
    deadline = time.monotonic() + seconds + _GRACE_S
    threading.Thread(target=run, name=HIGHS, daemon=True).start()
    try:
        while not finished.wait(0.1) and time.monotonic() < deadline:
            pass
    finally:
        cancelled.set()
        finished.wait(_GRACE_S)
    return finished.is_set()
