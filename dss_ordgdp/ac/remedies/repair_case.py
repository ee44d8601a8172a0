"""One case under repair: what stays fixed while the operator works, and each setting that was tried."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dss_ordgdp.ac.context import AcContext
from dss_ordgdp.ac.supply import Case, Supply, Unit
from dss_ordgdp.ac.verdicts import Judge, over_rating, size_needed_kw
from dss_ordgdp.grid import NO_POWER, Operation, PerPhase, UnitOutput, Violation, per_phase
from dss_ordgdp.grid.flows import Forest
from dss_ordgdp.opendss.simulation.power_flow import Flow
from dss_ordgdp.opendss.simulation.storm_state import StormState

from .branches import Branches

_SIZE_MARGIN = 1.0005  # between one solution of the engine and the next
_SIZE_STEPS_PER_KW = 10
_SMALL_SHARE = 0.001  # of the design's cost


@dataclass(frozen=True)
class SolvedState:
    """A setting that OpenDSS has solved."""

    state: StormState
    operation: Operation
    flow: Flow
    outputs: tuple[UnitOutput, ...]
    violations: tuple[Violation, ...]  # with generators as large as they may be made
    sizes_kw: dict[str, PerPhase]  # that its generators need
    extra_cost: float  # of making them so

    @property
    def merit(self) -> tuple[float, float, float, float]:
        """Less is better."""
        severity = sum(violation.severity for violation in self.violations)
        return severity, self.extra_cost, -self.operation.critical_served, -self.operation.other_served


@dataclass(frozen=True)
class Repair:
    case: Case
    paid_kw: dict[str, PerPhase]  # the usable sizes that other storms have made the generators grow to
    may_buy: bool  # whether generators that are bought may be made larger
    failures: int = 0  # how often this storm has failed before, which makes its restrictions sterner


class RepairCase:
    """`may_open` says whether branches may be switched off."""

    def __init__(self, context: AcContext, job: Repair, supply: Supply, may_open: bool) -> None:
        self.context, self.case, self.supply, self.failures = context, job.case, supply, job.failures
        self._may_open = may_open
        self.small_kw = 0.002 * context.wiring.total_kw + 1e-9
        # At the sizes that are paid for, and with no larger one on offer unless more may be bought.
        self.units: dict[str, Unit] = {}
        for name, unit in supply.units.items():
            size_kw = job.paid_kw.get(name, unit.size_kw)
            largest_kw = unit.largest_kw if job.may_buy else size_kw
            self.units[name] = replace(unit, size_kw=size_kw, largest_kw=largest_kw)

    @cached_property
    def branches(self) -> Branches | None:
        return Branches(self.case, self.supply) if self._may_open else None

    @cached_property
    def forest(self) -> Forest:
        """Each live piece as a tree that hangs from the grid or from a forming unit."""
        supply = self.supply
        sources = (*supply.forming_nodes.values(), *supply.grid_nodes.values())
        roots = {supply.piece[node]: node for node in sources}
        return Forest(supply.wiring, supply.closed, np.array(list(roots.values()), np.intp))

    @cached_property
    def small_cost(self) -> float:
        """A saving that is not worth looking for."""
        return _SMALL_SHARE * self.case.design.cost(self.context.study.options)

    def judge(self, operation: Operation, flow: Flow) -> Judge:
        return Judge(self.context, self.context.storm_limits, self.supply, operation, flow)

    def assess(self, state: StormState, operation: Operation, flow: Flow) -> SolvedState:
        judge = self.judge(operation, flow)
        outputs = judge.outputs({name: unit.largest_kw for name, unit in self.units.items()})
        violations = tuple(breach.violation for breach in judge.breaches(outputs) if not breach.inherited)
        sizes_kw = self._sizes_kw(operation, outputs)
        extra_cost = sum(self.units[name].cost_to_grow(size_kw) for name, size_kw in sizes_kw.items())
        return SolvedState(state, operation, flow, outputs, violations, sizes_kw, extra_cost)

    def outgrown(self, solved: SolvedState) -> list[str]:
        """The units for which `solved` needs more than is paid for."""
        return _too_small(self.units, solved.sizes_kw)

    def beyond_plan(self, solved: SolvedState) -> list[str]:
        """The units for which `solved` needs more than the optimiser gave them."""
        return _too_small(self.supply.units, solved.sizes_kw)

    def _sizes_kw(self, operation: Operation, outputs: tuple[UnitOutput, ...]) -> dict[str, PerPhase]:
        """Enough for the AC solution, and for the lossless dispatch that the verifier checks."""
        kvar_per_kw = self.context.storm_limits.generator_kvar_per_kw
        measured_kw = {output.name: size_needed_kw(output, kvar_per_kw) for output in outputs}
        sizes_kw = {}
        for name, unit in self.units.items():
            if name in measured_kw or any(operation.dispatch_kw.get(name, NO_POWER)):
                figures = (measured_kw.get(name, NO_POWER), operation.dispatch_kw.get(name, NO_POWER))
                sizes_kw[name] = per_phase(list(map(_size_kw, *figures, unit.size_kw, unit.largest_kw)))
        return sizes_kw


def _too_small(units: Mapping[str, Unit], sizes_kw: Mapping[str, PerPhase]) -> list[str]:
    return [name for name, kw in sizes_kw.items() if any(map(operator.gt, kw, units[name].size_kw))]


def _size_kw(measured_kw: float, lossless_kw: float, bought_kw: float, largest_kw: float) -> float:
    enough = not over_rating(measured_kw, bought_kw) and lossless_kw <= bought_kw + 1e-6
    rounded_kw = (
        math.ceil(max(measured_kw * _SIZE_MARGIN, lossless_kw) * _SIZE_STEPS_PER_KW) / _SIZE_STEPS_PER_KW
    )
    return min(rounded_kw, bought_kw if enough else largest_kw)
