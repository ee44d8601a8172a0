"""Chooses the operator's next moves: a small mixed-integer program on the linearised power flow.

Its aims, in order: meet the limits, buy little, keep critical load, keep other load, and move little.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dss_ordgdp.grid import Operation
from dss_ordgdp.opendss.simulation.sensitivity import LinearModel
from dss_ordgdp.opendss.simulation.storm_state import StormState

from .ac_rows import AcRows
from .adjustments import Adjustments
from .linear_program import LinearProgram
from .lossless_rows import LosslessRows

# Costs for 1 % of the feeder's kW. Shedding other load costs 1.
_BOUGHT = 1000.0
_UNTRUSTED = 2000.0
_CRITICAL_SHED = 20.0
_PICKED_UP = 0.1  # load that the plan did not serve, which can stand in for some that is shed
_CHANGED_AGAIN = 0.05  # keeps one step from undoing the last
_LOSSLESS_APART = 0.002  # lossless dispatch from the real one

_MOST_ROUNDS_OF_ROWS, _ROUNDS_FOR_A_STEP = 12, 2
_FAR_SHORT = 0.1  # percent, over all limits
_MOST_ROUNDINGS = 5
_LOADS_BRANCHED_ON = 20
_FEW_LOADS = 12
_MOST_DIVES = 8
_SHED_IN_ROUNDING = 2.0
_WHOLE = 1e-6


@dataclass(frozen=True)
class Proposal:
    state: StormState
    operation: Operation
    objective: float
    shortfall: float  # by which the linear model still misses the limits, in percent
    extra_cost: float
    loads_missed: frozenset[int]


def propose(adjustments: Adjustments, model: LinearModel, caution: float) -> Proposal | None:
    """The best moves from the last solution. Shedding the loads with poor voltage may beat holding them up."""

    def attempt(abandoned: Collection[int]) -> Proposal | None:
        return _Program(adjustments, model, caution).solve(abandoned)

    context, solved, best = adjustments.repair_case.context, adjustments.solved, attempt(())
    if best is None or not (best.shortfall or best.extra_cost or best.operation.shed - solved.operation.shed):
        return best
    loads, position = context.network.loads, context.wiring.load_index
    poor = {violation.element.removeprefix("load.") for violation in solved.violations}
    poor_loads = frozenset(position[name] for name in poor if name in position)
    fixed = set(adjustments.loads[adjustments.must_serve].tolist())
    for chosen in dict.fromkeys((best.loads_missed, poor_loads)):
        abandoned = [load for load in chosen if not loads[load].critical and load not in fixed]
        if abandoned and (best.shortfall or len(abandoned) <= _FEW_LOADS) and (other := attempt(abandoned)):
            best = min(best, other, key=lambda proposal: proposal.objective)
    return best


class _Program:
    def __init__(self, adjustments: Adjustments, model: LinearModel, caution: float) -> None:
        self._repair_case = repair_case = adjustments.repair_case
        self._adjustments, self._program = adjustments, LinearProgram()
        dearest = max((unit.cost_per_kw for unit in repair_case.units.values()), default=0.0) or np.inf
        self._per_money = _BOUGHT / dearest / adjustments.percent_kw
        on = adjustments.present[: len(adjustments.loads)]
        self._required = np.where(adjustments.left_alone, on, adjustments.must_serve)
        self._permitted = np.where(adjustments.left_alone, on, 1.0)
        self._leaders = np.unique(adjustments.leader)
        self._add_loads()
        self._add_controls()
        self._add_trust()
        self._growth = self._add_growth()
        self._lossless = LosslessRows(self._program, adjustments, self._growth)
        self._required = np.maximum(self._required, self._lossless.indispensable * self._permitted)
        self._tie_dispatch_to_outputs()
        self._ac = AcRows(self._program, adjustments, model, caution)
        self._ac.add_generators(self._growth)
        self._ac.add_loadings()
        self._ac.add_power_factors()

    def solve(self, abandoned: Collection[int]) -> Proposal | None:
        adjustments, program = self._adjustments, self._program
        is_abandoned = adjustments.summed_with_leader(np.isin(adjustments.loads, list(abandoned))) > 0
        allowed = np.where(is_abandoned, self._required, self._permitted)
        start = adjustments.present.copy()
        start[: len(allowed)] *= allowed
        self._ac.watch(start)
        for roundings_left in reversed(range(_MOST_ROUNDINGS)):
            self._free_whole_variables(allowed)
            if not (self._solve_relaxed() and self._round_controls()):
                return None
            if not self._round_loads(roughly=self._is_only_a_step()):
                return None
            if self._is_only_a_step() or not (roundings_left and self._add_broken_rows()):
                break
        units = self._repair_case.supply.units
        cost = sum(
            units[name].cost_per_kw * program.values[added] for (name, _), added in self._growth.items()
        )
        return Proposal(
            adjustments.state(program.values[: len(adjustments.all)]),
            self._lossless.operation(),
            program.objective,
            round(self._ac.shortfall, 6),
            round(cost, 6),
            frozenset(self._ac.loads_missed()),
        )

    def _add_loads(self) -> None:
        wiring, loads = self._repair_case.context.wiring, self._adjustments.loads
        percent = wiring.load_kw[loads].sum(axis=1) / self._adjustments.percent_kw
        planned = wiring.served(self._repair_case.case.operation)[loads]
        to_shed = planned * np.where(wiring.critical[loads], _CRITICAL_SHED, 1.0)
        to_shed += _CHANGED_AGAIN * self._adjustments.present[: len(loads)]
        to_serve = _PICKED_UP * ~planned + _CHANGED_AGAIN * (1 - self._adjustments.present[: len(loads)])
        cost = percent * (to_serve - to_shed)
        self._program.add_variables(self._required, self._permitted, cost, self._adjustments.leader)
        self._program.add_constant(percent @ to_shed)

    def _add_controls(self) -> None:
        controls = self._adjustments.controls
        variables = [self._program.add_variable(control.low, control.high) for control in controls]
        for variable, control in zip(variables, controls, strict=True):
            self._program.add_distance([variable], [1.0], control.adjustment.value, control.cost_to_move)
        self._steps = {variable: c for variable, c in zip(variables, controls, strict=True) if c.whole}

    def _add_trust(self) -> None:
        """Losses grow with the square of a move, so the savings that a large one promises are false."""
        adjustments, count = self._adjustments, len(self._adjustments.loads)
        if not np.isfinite(adjustments.trusted_kw):
            return
        off_kw = self._repair_case.context.wiring.load_total_kw[adjustments.loads]
        off_kw = off_kw * (1 - adjustments.present[:count])
        rows = [(np.flatnonzero(off_kw).tolist(), off_kw[off_kw > 0].tolist(), 0.0)]
        for variable, control in enumerate(adjustments.controls, start=count):
            signed_kva = (control.kva, -control.kva) if control.kva else ()
            rows += [([variable], [kva], kva * control.adjustment.value) for kva in signed_kva]
        for variables, weights, present_kw in rows:
            beyond = self._program.add_variable(0, np.inf, _UNTRUSTED / adjustments.percent_kw)
            self._program.add_row(
                [*variables, beyond], [*weights, -1.0], high=present_kw + adjustments.trusted_kw
            )

    def _add_growth(self) -> dict[tuple[str, int], int]:
        """A variable for the kW added to each live phase of each unit."""
        supply, growth = self._repair_case.supply, {}
        for unit in self._repair_case.units.values():
            for phase in set(supply.units[unit.name].phases) & set(supply.live_phases(unit.bus)):
                size_kw, largest_kw = unit.size_kw[phase], unit.largest_kw[phase]
                room_kw = largest_kw - size_kw if largest_kw > size_kw else 0.0
                cost = self._per_money * unit.cost_per_kw + _LOSSLESS_APART / self._adjustments.percent_kw
                growth[unit.name, phase] = self._program.add_variable(0, room_kw, cost)
        return growth

    def _tie_dispatch_to_outputs(self) -> None:
        legs = {v: what.leg for v, what in enumerate(self._adjustments.all) if what.kind == "kw" and what.leg}
        for (name, phase), dispatch in self._lossless.dispatch.items():
            shares = {
                v: 1 / len(leg.phases) for v, leg in legs.items() if leg.unit == name and phase in leg.phases
            }
            if shares:
                cost = _LOSSLESS_APART / self._adjustments.percent_kw
                self._program.add_distance([dispatch, *shares], [-1.0, *shares.values()], 0.0, cost)

    def _free_whole_variables(self, allowed: np.ndarray) -> None:
        self._program.bound(self._leaders, self._required[self._leaders], allowed[self._leaders])
        lows, highs = np.reshape([(c.low, c.high) for c in self._steps.values()], (-1, 2)).T.astype(float)
        self._program.bound(np.array(list(self._steps), int), lows, highs)
        self._allowed = allowed

    def _add_broken_rows(self) -> bool:
        return self._lossless.guard() | self._ac.watch(self._program.values)

    def _is_only_a_step(self) -> bool:
        """The solution falls well short of the limits, and so is not worth refining."""
        return self._ac.shortfall > _FAR_SHORT

    def _solve_relaxed(self) -> bool:
        for rounds in range(_MOST_ROUNDS_OF_ROWS):
            if not self._program.solve():
                return False
            if (rounds >= _ROUNDS_FOR_A_STEP and self._is_only_a_step()) or not self._add_broken_rows():
                return True
        return self._program.solve()

    def _fix(self, variables: np.ndarray, values: np.ndarray) -> bool:
        self._program.bound(variables, values, values)
        return self._program.solve()

    def _round_worst(self, variables: np.ndarray) -> bool:
        """Fixes the one that is farthest from whole at its better neighbour. The rest make up for it."""
        values, outcomes = self._program.values[variables], {}
        worst = int(abs(values - values.round()).argmax())
        for side in (np.floor(values[worst]), np.ceil(values[worst])):
            solved = self._fix(variables[[worst]], np.array([side]))
            outcomes[side] = self._program.objective if solved else np.inf
        better = min(outcomes, key=outcomes.__getitem__)
        return self._fix(variables[[worst]], np.array([better]))

    def _are_whole(self, variables: np.ndarray) -> bool:
        values = self._program.values[variables]
        return bool((abs(values - values.round()) < _WHOLE).all())

    def _round_controls(self) -> bool:
        steps = np.array(list(self._steps), int)
        while not self._are_whole(steps):
            if not self._round_worst(steps):
                return False
        return self._fix(steps, self._program.values[steps].round())

    def _round_loads(self, roughly: bool) -> bool:
        """Rounding will mostly do. Where it costs much, a search among the doubtful packs them better."""
        program, loads = self._program, self._leaders
        relaxed, bound, doubt = program.values[loads], program.objective, abs(program.reduced_costs[loads])
        for _ in range(0 if roughly else _MOST_DIVES):
            if self._are_whole(loads) or not self._round_worst(loads):
                break
        rounded = np.ceil(program.values[loads] - _WHOLE)
        if self._fix(loads, np.floor(program.values[loads] + _WHOLE)):
            rounded = program.values[loads].round()
        objective = program.objective if self._fix(loads, rounded) else np.inf
        fair = 1.02 * bound + _SHED_IN_ROUNDING + self._per_money * self._repair_case.small_cost
        if objective <= fair or (roughly and objective < np.inf):
            return True
        doubt[(self._allowed <= self._required)[loads]] = np.inf
        doubt[abs(relaxed - rounded) > _WHOLE] = -1.0
        free = loads[np.argsort(doubt, kind="stable")[:_LOADS_BRANCHED_ON]]
        program.bound(free, self._required[free], self._allowed[free])
        if program.solve(integers=free) and program.objective < objective:
            rounded = program.values[loads].round()
        return self._fix(loads, rounded)
