"""What an operator would do about a storm that fails its AC check, short of feeding it another way.

OpenDSS solves a setting, a linear model around that solution proposes the next, and so on until one passes.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from dss_ordgdp.ac.context import AcContext
from dss_ordgdp.ac.plain_state import plain_state
from dss_ordgdp.ac.supply import Case, Supply
from dss_ordgdp.grid import NO_POWER, CaseResult, Design, Operation, PerPhase, Restriction
from dss_ordgdp.opendss.simulation.power_flow import Flow, NotSolvedError, WarmCircuit
from dss_ordgdp.opendss.simulation.sensitivity import LinearModel
from dss_ordgdp.opendss.simulation.storm_state import StormState
from dss_ordgdp.verifier import operation_faults

from .adjustments import Adjustments
from .operator_program import Proposal, propose
from .repair_case import Repair, RepairCase, SolvedState
from .restrictions import AcRestrictions, restriction_without_solution

_REACH = (1.0, 0.3, 0.12, 0.06, 0.04, 0.03, 0.02, 0.02)  # of each step, so that the steps settle
_MOST_STEPS_IF_EXCUSED = 2
_WAYS_TO_FORM = _MOST_OPENINGS = 3
_TRIALS_TO_BUY_NOTHING = 4  # where what would be bought is trifling
_LESS_SHORTFALL = 0.9  # a step that promises no more than this is not taken


@dataclass(frozen=True)
class Outcome:
    passed: bool  # given `sizes_kw`
    operation: Operation
    states: tuple[StormState, ...] = ()  # to confirm afresh, the one with the fewest actions first
    sizes_kw: dict[str, PerPhase] = field(default_factory=dict)  # that it needs, of each unit that it uses
    # For the optimiser, where it failed or needs more than is bought.
    restrictions: tuple[Restriction, ...] = ()
    first_fault: str = ""  # the worst before any remedy; empty if it passed as it was
    last_fault: str = ""
    # Where it passed as it was: the design that was solved, and the verdict, which then need not be found again.
    as_it_was: tuple[Design, CaseResult] | None = None


def repair(context: AcContext, job: Repair) -> Outcome:
    """A branch is tried out by switching its loads off. The case then starts again with its device open."""
    may_open, faults = context.problem.has_zones, list[str]()
    while True:
        outcome = _best_way_to_form(context, job, may_open)
        faults.append(outcome.first_fault)
        if outcome.operation.opened == job.case.operation.opened:
            return replace(outcome, first_fault=faults[0])
        job = replace(job, case=replace(job.case, operation=outcome.operation))
        may_open = outcome.passed and len(faults) < _MOST_OPENINGS


def _best_way_to_form(context: AcContext, job: Repair, may_open: bool) -> Outcome:
    """Tries other forming units only if the usual ones lead to no pass."""
    tries: list[tuple[tuple[float, ...], Outcome]] = []
    for supply in _ways_to_form(context, job.case, job.may_buy):
        operator = _Operator(RepairCase(context, job, supply, may_open))
        outcome = operator.work()
        tries.append((operator.merit, outcome))
        if outcome.passed or job.case.operation.excused:
            break
    best = min(tries, key=lambda tried: tried[0])[1]
    return replace(best, first_fault=tries[0][1].first_fault)


def _ways_to_form(context: AcContext, case: Case, may_buy: bool) -> Iterator[Supply]:
    usual = Supply(context.wiring, case)
    yield usual
    if usual.forming_nodes:
        seen = [usual.forming_nodes]
        ways = [("", True), *((name, False) for name in usual.units)]
        if may_buy and any(usual.mixed_supplies(usual.forming_nodes, context.wiring.served(case.operation))):
            ways[:0] = [(name, True) for name in dict.fromkeys(name for name, _ in usual.forming_nodes)]
        for lead, every_phase in ways:
            supply = Supply(context.wiring, case, lead, every_phase)
            if supply.forming_nodes not in seen and len(seen) < _WAYS_TO_FORM:
                seen.append(supply.forming_nodes)
                yield supply


class _Operator:
    def __init__(self, repair_case: RepairCase) -> None:
        self._repair_case = repair_case
        self._tried: list[SolvedState] = []
        self._troubled: set[str] = set()  # buses, near which the operator takes over
        self._first_fault = ""
        self._preferred: SolvedState | None = None  # of those that are equally good
        self.merit: tuple[float, ...] = (float("inf"),)

    def work(self) -> Outcome:
        try:
            self._start()
        except NotSolvedError:
            return self._failure(restriction_without_solution(self._repair_case))
        with contextlib.suppress(NotSolvedError):  # a step too far; the best so far stands
            self._improve()
        return self._conclude()

    def _failure(self, restrictions: tuple[Restriction, ...] = ()) -> Outcome:
        operation, fault = self._repair_case.case.operation, self._first_fault
        return Outcome(False, operation, restrictions=restrictions, first_fault=fault, last_fault=fault)

    def _start(self) -> None:
        repair_case = self._repair_case
        state = plain_state(repair_case.context.baseline, repair_case.case, repair_case.supply)
        try:
            flow = self._compile(state)
        except NotSolvedError as error:
            self._first_fault = f"The case does not solve: {error}."
            self._start_calmly(state)
            return
        judge = repair_case.judge(repair_case.case.operation, flow)
        faults = [breach.violation.text for breach in judge.breaches(judge.outputs()) if not breach.inherited]
        self._first_fault = faults[0] if faults else ""

    def _start_calmly(self, state: StormState) -> None:
        """With no control left to hunt and then, if need be, with the least that can upset a power flow."""
        baseline, supply = self._repair_case.context.baseline, self._repair_case.supply
        live = supply.is_live
        taps = {name: 0 for name, regulator in baseline.regulators.items() if live(regulator.regulated_bus)}
        banks = {name: bank for name, bank in baseline.capacitors.items() if live(bank.bus)}
        state = replace(state, taps=taps, capacitor_steps={name: 0 for name in banks if banks[name].controls})
        self._troubled = set(filter(live, supply.wiring.bus_index))
        try:
            self._compile(state)
        except NotSolvedError:
            idle = tuple(replace(leg, kw=0.0, kvar=0.0) for leg in state.legs)
            self._compile(replace(state, legs=idle, capacitor_steps=dict.fromkeys(banks, 0)))

    def _compile(self, state: StormState) -> Flow:
        context, case = self._repair_case.context, self._repair_case.case
        self._warm = WarmCircuit(context.compile(case.design, state), context.writer, case.design, state)
        flow = self._warm.circuit.flow()
        self._record(state, case.operation, flow)
        return flow

    def _record(self, state: StormState, operation: Operation, flow: Flow) -> SolvedState:
        supply, solved = self._repair_case.supply, self._repair_case.assess(state, operation, flow)
        self._tried.append(solved)
        buses = [violation.bus for violation in solved.violations if violation.bus]
        buses += [supply.units[name].bus for name in self._repair_case.outgrown(solved)]
        self._troubled.update(buses)
        return solved

    def _solve(self, state: StormState, operation: Operation) -> SolvedState:
        return self._record(state, operation, self._warm.solve(state))

    def _improve(self) -> None:
        solved, last_shortfall = self._tried[-1], float("inf")
        if any(violation.kind == "unsynchronised" for violation in solved.violations):
            return  # that takes other switching
        if neutral := self._fed_backwards(solved):
            solved = self._solve(replace(solved.state, taps=solved.state.taps | neutral), solved.operation)
            if self._is_done(solved):
                self._preferred = solved
            elif self._is_done(self._tried[0]):
                return
        for step in range(_MOST_STEPS_IF_EXCUSED if solved.operation.excused else len(_REACH)):
            if self._is_done(solved):
                return
            adjustments = Adjustments(self._repair_case, solved, self._troubled, reach=_REACH[step])
            if not adjustments.controls and adjustments.must_serve.all():
                return
            model = LinearModel(self._warm.circuit, solved.flow, adjustments.all)
            proposal = propose(adjustments, model, caution=max(1.0, step / 1.5))
            if proposal is None or not self._is_promising(proposal, solved, last_shortfall):
                return
            last_shortfall = proposal.shortfall or float("inf")
            solved = self._solve(proposal.state, proposal.operation)

    def _is_promising(self, proposal: Proposal, solved: SolvedState, last_shortfall: float) -> bool:
        cheapest = min((tried.extra_cost for tried in self._tried if not tried.violations), default=None)
        if cheapest is None:
            return proposal.shortfall < _LESS_SHORTFALL * last_shortfall
        if not proposal.shortfall and not proposal.extra_cost and solved.extra_cost:
            return len(self._tried) <= _TRIALS_TO_BUY_NOTHING or cheapest > self._repair_case.small_cost
        return not proposal.shortfall and proposal.extra_cost < cheapest - self._repair_case.small_cost

    def _is_done(self, solved: SolvedState) -> bool:
        return not solved.violations and not self._repair_case.outgrown(solved)

    def _fed_backwards(self, solved: SolvedState) -> dict[str, int]:
        """A regulator fed from its regulated side runs to its end stop, so it is set to neutral."""
        context, forest, neutral = self._repair_case.context, self._repair_case.forest, {}
        for name, position in solved.flow.taps.items():
            edge, bus = context.edge_of_element.get(name), context.baseline.regulators[name].regulated_bus
            if edge and position:
                far_bus = edge.from_bus if bus == edge.to_bus else edge.to_bus
                parents = forest.parent[[context.wiring.node(far_bus, phase) for phase in edge.phases]]
                if context.wiring.bus_index.get(bus) in parents // 3:
                    neutral[name] = 0
        return neutral

    def _conclude(self) -> Outcome:
        ranked = sorted(self._tried, key=lambda tried: (tried.merit, tried is not self._preferred))
        best = next(filter(self._verified, ranked), None)
        if best is None:  # the plan was made for larger generators than may now be bought
            return self._failure()
        self.merit = best.merit
        if best.operation.opened != self._repair_case.case.operation.opened:  # to be solved as it really is
            return Outcome(not best.violations, best.operation, first_fault=self._first_fault)
        return Outcome(
            passed=not best.violations,
            operation=best.operation,
            states=self._lean_then_full(best),
            sizes_kw=best.sizes_kw,
            restrictions=self._restrictions_from(best),
            first_fault=self._first_fault,
            last_fault=best.violations[0].text if best.violations else "",
            as_it_was=self._verdict(best) if best is self._tried[0] and not self._first_fault else None,
        )

    def _verdict(self, solved: SolvedState) -> tuple[Design, CaseResult]:
        return self._repair_case.case.design, self._repair_case.judge(solved.operation, solved.flow).result()

    def _verified(self, solved: SolvedState) -> bool:
        case, problem = self._repair_case.case, self._repair_case.context.problem
        as_planned = solved.operation is case.operation and _fits(case.operation, solved.sizes_kw)
        if as_planned or case.operation.excused:
            return True
        design = case.design.grown(problem.options, solved.sizes_kw)
        return not operation_faults(problem, design, case.scenario, solved.operation)

    def _lean_then_full(self, best: SolvedState) -> tuple[StormState, ...]:
        """First only the devices that were moved are held, and the others are left to their controls.

        Those may settle elsewhere in a fresh compile. With every device held, it repeats this very solution.
        """
        first, baseline = self._tried[0], self._repair_case.context.baseline
        is_live = self._repair_case.supply.is_live
        if best is first:
            return (best.state,)
        taps, steps = best.state.taps, best.state.capacitor_steps
        lean = replace(
            best.state,
            taps=first.state.taps | _differing(taps, first.flow.taps),
            capacitor_steps=first.state.capacitor_steps | _differing(steps, first.flow.capacitor_steps),
        )
        live_taps = {
            n: tap for n, tap in best.flow.taps.items() if is_live(baseline.regulators[n].regulated_bus)
        }
        controlled = {
            name: on
            for name, on in best.flow.capacitor_steps.items()
            if baseline.capacitors[name].controls and is_live(baseline.capacitors[name].bus)
        }
        full = replace(lean, taps=live_taps | taps, capacitor_steps=controlled | lean.capacitor_steps)
        return (full,) if lean == full else (lean, full)

    def _restrictions_from(self, best: SolvedState) -> tuple[Restriction, ...]:
        def linearise() -> LinearModel:
            flow = best.flow if self._warm.state is best.state else self._warm.solve(best.state)
            return LinearModel(self._warm.circuit, flow, Adjustments(self._repair_case, best, ()).all)

        if not (best.violations or self._repair_case.beyond_plan(best)):
            return ()
        try:
            return tuple(AcRestrictions(self._repair_case, best, linearise).all())
        except NotSolvedError:
            return restriction_without_solution(self._repair_case)


def _fits(operation: Operation, sizes_kw: dict[str, PerPhase]) -> bool:
    outputs_kw = [operation.dispatch_kw.get(name, NO_POWER) for name in sizes_kw]
    return bool(np.all(np.array(outputs_kw) <= np.array(list(sizes_kw.values())) + 1e-6))


def _differing(positions: dict[str, int], before: dict[str, int]) -> dict[str, int]:
    return {name: position for name, position in positions.items() if position != before.get(name)}
