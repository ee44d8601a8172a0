"""A small linear program that grows row by row, and keeps its basis between solves."""

from collections.abc import Sequence

import highspy
import numpy as np

# Limits on nodes and not on time, so that the same input gives the same answer on any machine.
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.02,
    "mip_max_nodes": 100,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_NEGLIGIBLE = 1e-8


class LinearProgram:
    """A variable of `add_variables` that has no room is a constant for good, which HiGHS never sees."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._column = np.zeros(0, np.int32)  # by variable; negative for a constant
        self._constants = np.zeros(0)
        self.values = np.zeros(0)
        self.reduced_costs = np.zeros(0)
        self.objective = np.inf

    def add_variable(self, low: float, high: float, cost: float = 0.0) -> int:
        self._highs.addCol(cost, low, high, 0, np.zeros(0, np.int32), np.zeros(0))
        self._column = np.append(self._column, np.int32(self._highs.getNumCol() - 1))
        self._constants = np.append(self._constants, 0.0)
        return len(self._column) - 1

    def add_variables(self, low: np.ndarray, high: np.ndarray, cost: np.ndarray, leader: np.ndarray) -> None:
        """Each always equals its `leader` among them, and has that one's bounds."""
        free = (low < high) & (leader == np.arange(len(leader)))
        columns = np.where(free, self._highs.getNumCol() + np.cumsum(free) - 1, -1).astype(np.int32)
        self._highs.addVars(free.sum(), low[free], high[free])
        self._highs.changeColsCost(free.sum(), columns[free], np.bincount(leader, cost, len(leader))[free])
        constants = (low * ~free)[leader]
        self.add_constant(cost @ constants)
        self._column = np.append(self._column, columns[leader])
        self._constants = np.append(self._constants, constants)

    def add_constant(self, cost: float) -> None:
        self._highs.changeObjectiveOffset(self._highs.getObjectiveOffset()[1] + cost)

    def add_row(
        self,
        variables: Sequence[int] | np.ndarray,
        weights: Sequence[float] | np.ndarray,
        low: float = -np.inf,
        high: float = np.inf,
    ) -> None:
        variables = np.asarray(variables, int)
        summed = np.bincount(self._column[variables] + 1, weights, 1)[1:]
        used = np.flatnonzero(abs(summed) > _NEGLIGIBLE).astype(np.int32)
        fixed = float(np.dot(weights, self._constants[variables]))
        self._highs.addRow(low - fixed, high - fixed, len(used), used, summed[used])

    def add_distance(
        self, variables: Sequence[int], weights: Sequence[float], target: float, cost: float
    ) -> None:
        """Charges `cost` for each unit by which a weighted sum misses `target`."""
        over, under = (self.add_variable(0, np.inf, cost) for _ in range(2))
        self.add_row([*variables, over, under], [*weights, -1, 1], target, target)

    def bound(self, variables: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        free = self._column[variables] >= 0
        self._highs.changeColsBounds(free.sum(), self._column[variables][free], low[free], high[free])

    def solve(self, integers: np.ndarray | None = None) -> bool:
        """False if nothing feasible was found, and then the last solution stays."""
        self._set_integrality(integers, 1)
        self._highs.setOptionValue("presolve", "off" if integers is None else "on")
        self._highs.run()
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if found:
            self.values = np.append(solution.col_value, 0.0)[self._column] + self._constants
            self.reduced_costs = np.append(solution.col_dual, 0.0)[self._column]
            self.objective = info.objective_function_value
        self._set_integrality(integers, 0)
        return found

    def _set_integrality(self, variables: np.ndarray | None, kind: int) -> None:
        if variables is not None:
            columns = self._column[variables][self._column[variables] >= 0]
            self._highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), kind, np.uint8))
