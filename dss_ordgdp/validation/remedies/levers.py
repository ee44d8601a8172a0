"""What an operator can move in one case, how far, and how reluctantly."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...opendss.sensitivity import Lever
from ...opendss.state import State
from ..settings import load_names
from .situation import Situation, Trial

# Reluctance, on a scale where shedding 1 % of the feeder's load costs 1.
_PER_TAP_STEP = 0.02
_PER_CAPACITOR_STEP = 0.05
_PER_SOURCE_CURTAILED = 0.3
_PER_SET_POINT_PU = 0.5
_PER_PERCENT_REDISPATCHED = 0.1  # enough that a large move is not made to save a little loss
_TRUSTED_PERCENT = 8.0  # of the feeder's load, moved at full reach


@dataclass(frozen=True)
class Control:
    lever: Lever
    low: float
    high: float
    cost_to_move: float
    whole: bool = False
    kva: float = 0.0  # that one unit of the lever draws or delivers


class Levers:
    """Every load that has supply, and then the controls. Devices are taken over only in `islands`.

    The linear model is trusted for moves of the share `reach` of each lever's range.
    """

    def __init__(
        self, situation: Situation, trial: Trial, islands: Collection[int], reach: float = 1.0
    ) -> None:
        self._situation, self._trial, self._islands, self._reach = situation, trial, islands, reach
        bench = situation.bench
        self.percent_kw = max(float(bench.wiring.load_kw.sum()), 1e-6) / 100
        self.trusted_kw = reach * _TRUSTED_PERCENT * self.percent_kw if reach < 1 else np.inf
        self.loads = np.flatnonzero(situation.supply.reachable)
        on = bench.wiring.served(trial.operation)
        self.controls = [*self._regulators(), *self._capacitors(), *self._sources(), *self._units()]
        self.all = [
            Lever("shunt", (f"load.{bench.network.loads[k].name}",), float(on[k])) for k in self.loads
        ]
        self.all += [control.lever for control in self.controls]
        self.present = np.array([lever.value for lever in self.all])

    def served(self, values: np.ndarray) -> np.ndarray:
        """Marks the network's loads that are on, at these values of `all`."""
        served = np.zeros(len(self._situation.supply.reachable), bool)
        served[self.loads] = values[: len(self.loads)] > 0.5
        return served

    def state(self, values: np.ndarray) -> State:
        before, survey = self._trial.state, self._situation.bench.survey
        moved = list(zip(self.all[len(self.loads) :], values[len(self.loads) :].tolist(), strict=True))
        whole = {lever.elements[0]: round(value) for lever, value in moved if lever.kind in ("tap", "shunt")}
        power = {(lever.leg, lever.kind): round(value, 3) + 0.0 for lever, value in moved if lever.leg}
        set_points = [round(value, 4) for lever, value in moved if lever.kind == "set_point"]
        shed = self._situation.supply.reachable & ~self.served(values)
        return replace(
            before,
            loads_shed=load_names(self._situation.bench.network.loads, shed),
            sources_curtailed=tuple(name for name in survey.injectors if whole.get(name) == 0),
            legs=tuple(
                leg if leg.forming else replace(leg, kw=power[leg, "kw"], kvar=power[leg, "kvar"])
                for leg in before.legs
            ),
            set_points_pu=dict(zip(before.set_points_pu, set_points, strict=True)),
            taps=before.taps | {name: whole[name] for name in survey.regulators if name in whole},
            capacitor_steps=before.capacitor_steps | {n: whole[n] for n in survey.capacitors if n in whole},
        )

    def _is_taken_over(self, bus: str) -> bool:
        supply = self._situation.supply
        return supply.is_live(bus) and supply.island_of(bus) in self._islands

    def _regulators(self) -> Iterator[Control]:
        bench, supply = self._situation.bench, self._situation.supply
        for name, position in self._trial.flow.taps.items():
            regulator, edge = bench.survey.regulators[name], bench.edge_of_element.get(name)
            bus = regulator.regulated_bus
            if self._is_taken_over(bus) and (not edge or set(edge.phases) & set(supply.live_phases(bus))):
                lever = Lever("tap", (name,), position)
                most = math.ceil(self._reach * (regulator.highest - regulator.lowest))
                low, high = (
                    np.clip(position + move, regulator.lowest, regulator.highest) for move in (-most, most)
                )
                yield Control(lever, low, high, _PER_TAP_STEP, whole=True)

    def _capacitors(self) -> Iterator[Control]:
        survey = self._situation.bench.survey
        for name, steps in self._trial.flow.capacitor_steps.items():
            if self._is_taken_over((bank := survey.capacitors[name]).bus):
                lever, kva = (
                    Lever("shunt", (name,), steps),
                    survey.shunts.kva_of(name, self._trial.flow.volts),
                )
                yield Control(lever, 0, bank.steps, _PER_CAPACITOR_STEP, whole=True, kva=kva)

    def _sources(self) -> Iterator[Control]:
        state = self._trial.state
        for name, bus in self._situation.bench.survey.injectors.items():
            if name not in state.sources_off and self._is_taken_over(bus):
                lever = Lever("shunt", (name,), name not in state.sources_curtailed)
                yield Control(lever, 0, 1, _PER_SOURCE_CURTAILED, whole=True)

    def _units(self) -> Iterator[Control]:
        bench, state = self._situation.bench, self._trial.state
        element, limits = bench.writer.elements.of_leg, bench.storm_limits
        for unit, set_point_pu in state.set_points_pu.items():
            sources = tuple(element(leg) for leg in state.legs if leg.forming and leg.unit == unit)
            most_pu = self._reach * (limits.max_pu - limits.min_pu)
            low, high = np.clip(
                [set_point_pu - most_pu, set_point_pu + most_pu], limits.min_pu, limits.max_pu
            )
            yield Control(Lever("set_point", sources, set_point_pu), low, high, _PER_SET_POINT_PU)
        cost = _PER_PERCENT_REDISPATCHED / self.percent_kw
        for leg in state.legs:
            if not leg.forming:
                yield Control(Lever("kw", (element(leg),), leg.kw, leg), 0, np.inf, cost, kva=1.0)
                yield Control(Lever("kvar", (element(leg),), leg.kvar, leg), -np.inf, np.inf, cost, kva=1.0)
