"""What AC power flow showed about one storm, as linear limits that the optimiser can take in.

They are approximations and steer the search only. Every answer is judged by OpenDSS again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from dss_ordgdp.ac.verdicts import size_needed_kw
from dss_ordgdp.grid import NO_POWER, PerPhase, Restriction, Violation
from dss_ordgdp.opendss.simulation.sensitivity import LinearModel
from dss_ordgdp.verifier import lossless_flows

from .ac_rows import meter_weights, unbalance_weights
from .repair_case import RepairCase, SolvedState
from .supply_path import SupplyPath
from .voltage_drop import VoltageDrop

_MARGIN_PU = 0.002
_NEARLY_BINDING_PU = 0.004
_STERNER = 1.6  # for each earlier failure of the storm
_FAILURES_WITH_TIES = 3
_LARGEST_SIZE_RATIO = 3.0  # beyond this a unit's size does not follow from its kW


class AcRestrictions:
    """From the best setting found, which fails or needs larger generators than are bought."""

    def __init__(
        self, repair_case: RepairCase, solved: SolvedState, linearise: Callable[[], LinearModel]
    ) -> None:
        self._repair_case, self._solved, self._model = repair_case, solved, cache(linearise)
        self._context, self._supply = repair_case.context, repair_case.supply
        self._wiring, self._sternness = repair_case.context.wiring, _STERNER**repair_case.failures

    @cached_property
    def _flows_kw(self) -> dict[str, PerPhase]:
        case = self._repair_case.case
        return lossless_flows(self._context.problem, case.design, case.scenario, self._solved.operation)

    def all(self) -> Iterator[Restriction]:
        yield from self._generator_sizes()
        for violation in self._worst_violations():
            barred = [Restriction(-1.0, while_closed=(tie,)) for tie in self._ties_to_bar(violation)]
            for restriction in barred or [self._from_violation(violation) or self._no_good(violation)]:
                yield replace(restriction, reason=violation.text)
        if not self._solved.violations:
            yield from self._voltage_support()

    def _worst_violations(self) -> list[Violation]:
        """Of each kind, and of each kind on each feeder, or a storm would need a round for each feeder."""
        wiring, feeder = self._wiring, self._wiring.feeder_labels(self._supply.closed)
        worst: dict[tuple[str, int | None], Violation] = {}
        for violation in reversed(self._solved.violations):
            worst[violation.kind, None] = violation
            if violation.bus and not wiring.in_substation[bus := wiring.bus_index[violation.bus]]:
                worst[violation.kind, feeder[bus]] = violation
        return list(dict.fromkeys(worst.values()))

    def _ties_to_bar(self, violation: Violation) -> list[str]:
        """There can be too many ways round to limit one by one.

        So where supply comes over a chain of feeders, only the last two may stay joined. A storm that goes on
        failing may use no tie of the troubled feeder.
        """
        if not violation.bus:
            return []
        wiring = self._wiring
        feeder = wiring.feeder_labels(~wiring.normally_open)
        ties = np.flatnonzero(wiring.normally_open & (feeder[wiring.tail] != feeder[wiring.head]))
        feeders_of = {wiring.edges[tie].name: set(feeder[wiring.ends[tie]]) for tie in ties.tolist()}
        path = SupplyPath(self._repair_case, violation.bus)
        chain = [feeders_of[edge.name] for edge in path.edges if edge.name in feeders_of]
        if chain and self._repair_case.failures >= _FAILURES_WITH_TIES:
            troubled = feeder[wiring.bus_index[violation.bus]]
            return [tie for tie, joined in feeders_of.items() if troubled in joined]
        return [tie for tie, joined in feeders_of.items() if joined in chain[:-1]]

    def _from_violation(self, violation: Violation) -> Restriction | None:
        baseline, volts = self._context.baseline, self._solved.flow.volts
        excess = violation.value - violation.limit
        match violation.kind:
            case "overload":
                return self._derating(violation)
            case "unsynchronised":
                return self._keep_apart(violation)
            case "generator_kw":
                return self._lower_output(violation)
            case "unbalance":
                weights = unbalance_weights(baseline.three_phase[violation.bus], volts)
                return self._voltage_limit(violation.bus, weights, 1, excess / 100)
            case "undervoltage" | "overvoltage":
                kind, _, name = violation.element.partition(".")
                meters = baseline.load_meters if kind == "load" else baseline.primary_meters
                owners = self._wiring.load_index if kind == "load" else self._wiring.bus_index
                own = np.flatnonzero(meters.owner == owners[name])
                weights = meter_weights(meters, own[abs(meters.read(volts)[own] - violation.value).argmin()])
                return self._voltage_limit(violation.bus, weights, np.sign(excess), abs(excess))
        return None

    def _voltage_limit(
        self, bus: str, weights: dict[int, complex], side: int, excess_pu: float
    ) -> Restriction | None:
        """For the size of a weighted sum of node voltages, which is too high (`side` 1) or too low (−1)."""
        reading = sum(weight * self._solved.flow.volts[node] for node, weight in weights.items())
        turn = side * np.conj(reading) / max(abs(reading), 1e-9)
        per_kva = self._model().per_kva_drawn({node: turn * weight for node, weight in weights.items()})
        drop = VoltageDrop(self._repair_case, self._solved, bus, per_kva)
        return drop.less_by((excess_pu + _MARGIN_PU) * self._sternness, self._flows_kw)

    def _generator_sizes(self) -> Iterator[Restriction]:
        """output · (AC need / lossless output) ≤ size, at every site in a piece whose units fall short."""
        needed_kw, lossless_kw = np.zeros((2, self._wiring.node_count))  # by piece
        is_short = np.zeros(self._wiring.node_count, bool)
        piece_of = self._supply.piece.reshape(-1, 3)  # by bus and phase
        for output in self._solved.outputs:
            unit = self._supply.units[output.name]
            pieces = piece_of[self._wiring.bus_index[unit.bus]]
            size_kw = size_needed_kw(output, self._context.storm_limits.generator_kvar_per_kw)
            needed_kw[pieces] += size_kw
            lossless_kw[pieces] += self._solved.operation.dispatch_kw.get(unit.name, NO_POWER)
            is_short[pieces] |= np.greater(size_kw, unit.size_kw)
        ratio = needed_kw / np.maximum(lossless_kw, 1e-9)
        for site in self._context.study.options.sites:
            for phase in site.phases:
                piece = piece_of[self._wiring.bus_index[site.bus], phase]
                if is_short[piece] and 1 < ratio[piece] < _LARGEST_SIZE_RATIO:
                    outputs, sizes = ((site.name, phase, float(ratio[piece])),), ((site.name, phase, -1.0),)
                    yield Restriction(0.0, outputs=outputs, sizes=sizes, reason="Room for losses and kvar.")

    def _voltage_support(self) -> Iterator[Restriction]:
        """Where size was added to hold a voltage up, the optimiser may know a cheaper way."""
        grown, meters = self._repair_case.beyond_plan(self._solved), self._context.baseline.load_meters
        following = (leg for leg in self._solved.state.legs if leg.running and not leg.forming)
        islands = [self._supply.island_of(leg.bus) for leg in following if leg.unit in grown]
        helped = self._wiring.served(self._solved.operation)
        helped &= np.isin(self._supply.island[self._wiring.load_bus], islands)
        pu = meters.read(self._solved.flow.volts)
        for band in (band for band in self._context.storm_limits.bands if band.at_loads):
            room_pu = np.where(band.judged(helped), band.side * (band.allowed_pu - pu), np.inf)
            if room_pu[meter := int(room_pu.argmin())] < _NEARLY_BINDING_PU:
                bus = self._context.network.loads[meters.owner[meter]].bus
                if limit := self._voltage_limit(bus, meter_weights(meters, meter), band.side, -_MARGIN_PU):
                    yield replace(limit, reason=f"The voltage at bus {bus}.")

    def _keep_apart(self, violation: Violation) -> Restriction | None:
        """Forbids the edge that brings only some of the bus's phases, or at least serving the load through it."""
        wiring, bus, forest = self._wiring, self._context.network.bus[violation.bus], self._repair_case.forest
        nodes = [node for phase in bus.phases for node in forest.path_to(wiring.node(bus.name, phase))[::-1]]
        edges = [wiring.edges[edge] for edge in wiring.arc_edge[forest.arc_above[nodes]]]
        narrow = [edge for edge in edges if edge.kind == "line" and not set(bus.phases) <= set(edge.phases)]
        if not narrow:
            return None
        closed = tuple(dict.fromkeys(edge.name for edge in narrow if edge.normally_open)) or (narrow[0].name,)
        kind, _, name = violation.element.partition(".")
        if kind == "load":
            return Restriction(0.0, served=((name, 1.0),), while_closed=closed)
        return Restriction(-1.0, while_closed=(*closed, violation.element))

    def _share_allowed(self, violation: Violation) -> float:
        return (0.995 * violation.limit / abs(violation.value)) ** self._sternness

    def _derating(self, violation: Violation) -> Restriction | None:
        edge = self._context.edge_of_element.get(violation.element)
        flow_kw = self._flows_kw.get(edge.name, NO_POWER) if edge else NO_POWER
        phase = int(np.argmax(np.abs(flow_kw)))
        if not edge or abs(flow_kw[phase]) < self._repair_case.small_kw:
            return None
        flows = ((edge.name, phase, float(np.sign(flow_kw[phase]))),)
        return Restriction(abs(flow_kw[phase]) * self._share_allowed(violation), flows=flows)

    def _lower_output(self, violation: Violation) -> Restriction | None:
        output = next(output for output in self._solved.outputs if output.name == violation.element)
        phase = output.kw.index(violation.value)
        kw = self._solved.operation.dispatch_kw.get(output.name, NO_POWER)[phase]
        if violation.value < 0 or kw < self._repair_case.small_kw:
            return None
        return Restriction(kw * self._share_allowed(violation), outputs=((output.name, phase, 1.0),))

    def _no_good(self, violation: Violation) -> Restriction:
        path = SupplyPath(self._repair_case, violation.bus or next(iter(self._wiring.bus_index)))
        return path.no_good(self._solved.operation)


def restriction_without_solution(repair_case: RepairCase) -> tuple[Restriction, ...]:
    """Where OpenDSS has no answer, the load that is farthest from its supply stands for the trouble."""
    operation, loads = repair_case.case.operation, repair_case.context.network.loads
    off = operation.shed | operation.on_backup
    buses = dict.fromkeys(load.bus for load in loads if load.name not in off)
    paths = (SupplyPath(repair_case, bus) for bus in buses)
    farthest = max(paths, key=lambda path: sum(edge.miles for edge in path.edges), default=None)
    return (replace(farthest.no_good(operation), reason="The case does not solve."),) if farthest else ()
