"""What an operator can move in one case, how far, and how reluctantly."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dss_ordgdp.grid.arrays import NONE
from dss_ordgdp.opendss.simulation.sensitivity import Adjustment
from dss_ordgdp.opendss.simulation.storm_state import StormState

from .repair_case import RepairCase, SolvedState

# Reluctance, on a scale where shedding 1 % of the feeder's load costs 1.
_PER_TAP_STEP = 0.02
_PER_CAPACITOR_STEP = 0.05
_PER_SOURCE_CURTAILED = 0.3
_PER_SET_POINT_PU = 0.5
_PER_PERCENT_REDISPATCHED = 0.1  # enough that a large move is not made to save a little loss
_TRUSTED_PERCENT = 8.0  # of the feeder's load, moved at full reach


@dataclass(frozen=True)
class Control:
    adjustment: Adjustment
    low: float
    high: float
    cost_to_move: float
    whole: bool = False
    kva: float = 0.0  # that one unit of the adjustment draws or delivers


@lru_cache(maxsize=200_000)
def _load_switch(name: str, is_on: bool) -> Adjustment:
    return Adjustment("shunt", (f"load.{name}",), float(is_on))


class Adjustments:
    """Every load that has supply, and then the controls. Devices are taken over only in the islands of `troubled`.

    Loads are switched only on the feeders of those buses.
    The linear model is trusted for moves of the share `reach` of each adjustment's range.
    """

    def __init__(
        self, repair_case: RepairCase, solved: SolvedState, troubled: Collection[str], reach: float = 1.0
    ) -> None:
        self.repair_case, self.solved, self._reach = repair_case, solved, reach
        self._islands = set(map(repair_case.supply.island_of, troubled))
        context = repair_case.context
        self.percent_kw = max(float(context.wiring.load_kw.sum()), 1e-6) / 100
        self.trusted_kw = reach * _TRUSTED_PERCENT * self.percent_kw if reach < 1 else np.inf
        self.loads = np.flatnonzero(repair_case.supply.reachable)
        on = context.wiring.served(solved.operation)
        branches = repair_case.branches
        branch = branches.edge_of_load[self.loads] if branches else np.full(len(self.loads), NONE)
        cannot_shed = context.problem.has_zones & on & ~context.wiring.can_shed
        self.must_serve = cannot_shed[self.loads] & (branch == NONE)
        # For each of `loads`, the first of those that go on and off with it.
        _, first, group = np.unique(branch, return_index=True, return_inverse=True)
        self.leader = np.where(branch == NONE, np.arange(len(branch)), first[group])
        self.left_alone = ~self._near(troubled)[context.wiring.load_bus[self.loads]]
        self.controls = [*self._regulators(), *self._capacitors(), *self._sources(), *self._units()]
        names = context.wiring.load_names
        self.all = [
            _load_switch(names[k], is_on)
            for k, is_on in zip(self.loads.tolist(), on[self.loads].tolist(), strict=True)
        ]
        self.all += [control.adjustment for control in self.controls]
        self.present = np.array([adjustment.value for adjustment in self.all])

    def served(self, values: np.ndarray) -> np.ndarray:
        """Marks the network's loads that are on, at these values of `all`."""
        served = np.zeros(len(self.repair_case.supply.reachable), bool)
        served[self.loads] = values[: len(self.loads)] > 0.5
        return served

    def summed_with_leader(self, by_load: np.ndarray) -> np.ndarray:
        """For each of `loads`, the sum over all that go on and off with it."""
        return np.bincount(self.leader, by_load, len(self.loads))[self.leader]

    def state(self, values: np.ndarray) -> StormState:
        before, baseline = self.solved.state, self.repair_case.context.baseline
        moved = list(zip(self.all[len(self.loads) :], values[len(self.loads) :].tolist(), strict=True))
        whole = {what.elements[0]: round(value) for what, value in moved if what.kind in ("tap", "shunt")}
        power = {(what.leg, what.kind): round(value, 3) + 0.0 for what, value in moved if what.leg}
        set_points = [round(value, 4) for adjustment, value in moved if adjustment.kind == "set_point"]
        shed = self.repair_case.supply.reachable & ~self.served(values)
        return replace(
            before,
            loads_shed=self.repair_case.context.wiring.loads_named(shed),
            sources_curtailed=tuple(name for name in baseline.injectors if whole.get(name) == 0),
            legs=tuple(
                leg if leg.forming else replace(leg, kw=power[leg, "kw"], kvar=power[leg, "kvar"])
                for leg in before.legs
            ),
            set_points_pu=dict(zip(before.set_points_pu, set_points, strict=True)),
            taps=before.taps | {name: whole[name] for name in baseline.regulators if name in whole},
            capacitor_steps=before.capacitor_steps | {n: whole[n] for n in baseline.capacitors if n in whole},
        )

    def _near(self, troubled: Collection[str]) -> np.ndarray:
        """By bus. Trouble in a substation may come from any feeder."""
        context = self.repair_case.context
        buses = [context.wiring.bus_index[bus] for bus in troubled]
        if not buses or context.wiring.in_substation[buses].any():
            return np.ones(context.wiring.bus_count, bool)
        feeder = context.wiring.feeder_labels(self.repair_case.supply.closed)
        return np.isin(feeder, feeder[buses])

    def _is_taken_over(self, bus: str) -> bool:
        supply = self.repair_case.supply
        return supply.is_live(bus) and supply.island_of(bus) in self._islands

    def _regulators(self) -> Iterator[Control]:
        context, supply = self.repair_case.context, self.repair_case.supply
        for name, position in self.solved.flow.taps.items():
            regulator, edge = context.baseline.regulators[name], context.edge_of_element.get(name)
            bus = regulator.regulated_bus
            if self._is_taken_over(bus) and (not edge or set(edge.phases) & set(supply.live_phases(bus))):
                adjustment = Adjustment("tap", (name,), position)
                most = math.ceil(self._reach * (regulator.highest - regulator.lowest))
                low, high = np.clip([position - most, position + most], regulator.lowest, regulator.highest)
                yield Control(adjustment, low, high, _PER_TAP_STEP, whole=True)

    def _capacitors(self) -> Iterator[Control]:
        baseline = self.repair_case.context.baseline
        for name, steps in self.solved.flow.capacitor_steps.items():
            if self._is_taken_over((bank := baseline.capacitors[name]).bus):
                adjustment = Adjustment("shunt", (name,), steps)
                kva = baseline.shunts.kva_of(name, self.solved.flow.volts)
                yield Control(adjustment, 0, bank.steps, _PER_CAPACITOR_STEP, whole=True, kva=kva)

    def _sources(self) -> Iterator[Control]:
        state = self.solved.state
        for name, bus in self.repair_case.context.baseline.injectors.items():
            if name not in state.sources_off and self._is_taken_over(bus):
                adjustment = Adjustment("shunt", (name,), name not in state.sources_curtailed)
                yield Control(adjustment, 0, 1, _PER_SOURCE_CURTAILED, whole=True)

    def _units(self) -> Iterator[Control]:
        context, state = self.repair_case.context, self.solved.state
        element, limits = context.writer.elements.of_leg, context.storm_limits
        for unit, set_point_pu in state.set_points_pu.items():
            sources = tuple(element(leg) for leg in state.legs if leg.forming and leg.unit == unit)
            most_pu = self._reach * (limits.max_pu - limits.min_pu)
            low, high = np.clip(
                [set_point_pu - most_pu, set_point_pu + most_pu], limits.min_pu, limits.max_pu
            )
            yield Control(Adjustment("set_point", sources, set_point_pu), low, high, _PER_SET_POINT_PU)
        cost = _PER_PERCENT_REDISPATCHED / self.percent_kw
        for leg in (leg for leg in state.legs if not leg.forming):
            yield Control(Adjustment("kw", (element(leg),), leg.kw, leg), 0, np.inf, cost, kva=1.0)
            yield Control(Adjustment("kvar", (element(leg),), leg.kvar, leg), -np.inf, np.inf, cost, kva=1.0)
