"""What AC power flow showed about one storm, as linear limits that the optimiser can take in.

They are approximations and steer the search only. Every answer is judged by OpenDSS again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from dss_ordgdp.ac.verdicts import size_needed_kw
from dss_ordgdp.grid import NO_POWER, Edge, Operation, PerPhase, Restriction, Violation
from dss_ordgdp.grid.scenario import Term
from dss_ordgdp.opendss.simulation.sensitivity import LinearModel
from dss_ordgdp.verifier import lossless_flows

from .ac_rows import meter_weights, unbalance_weights
from .repair_case import RepairCase, SolvedState

_STRETCHES = 6  # a path is lumped onto about this many edges, which keeps the optimiser's model small
_MARGIN_PU = 0.002
_NEARLY_BINDING_PU = 0.004
_STERNER = 1.6  # for each earlier failure of the storm
_FAILURES_WITH_TIES = 3
_LARGEST_SIZE_RATIO = 3.0  # beyond this a unit's size does not follow from its kW


class AcRestrictions:
    """From the best setting found, which fails or needs larger generators than are bought."""

    def __init__(self, repair_case: RepairCase, solved: SolvedState, failures: int) -> None:
        self._repair_case, self._solved, self._failures = repair_case, solved, failures
        self._context, self._wiring, self._supply = (
            repair_case.context,
            repair_case.context.wiring,
            repair_case.supply,
        )

    @cached_property
    def _flows_kw(self) -> dict[str, PerPhase]:
        case = self._repair_case.case
        return lossless_flows(self._context.problem, case.design, case.scenario, self._solved.operation)

    def all(self, model: Callable[[], LinearModel]) -> tuple[Restriction, ...]:
        worst = self._worst_violations()
        restrictions = list(self._generator_sizes())
        for violation in worst:
            if barred := self._ties_to_bar(violation):
                restrictions += (
                    Restriction(-1.0, while_closed=(tie,), reason=violation.text) for tie in barred
                )
                continue
            restriction = self._from_violation(violation, model)
            restrictions.append(replace(restriction or self._do_otherwise(violation), reason=violation.text))
        if not worst:
            restrictions += self._voltage_support(model)
        return tuple(restrictions)

    def _worst_violations(self) -> list[Violation]:
        """Of each kind. In a district also on each feeder, or a storm would need a round for each of them."""
        violations, wiring = self._solved.violations[::-1], self._wiring
        worst = list({violation.kind: violation for violation in violations}.values())
        if self._context.is_large:
            feeder = wiring.feeder_labels(self._supply.closed)
            placed = ((v, wiring.bus_index[v.bus]) for v in violations if v.bus)
            worst += {(v.kind, feeder[bus]): v for v, bus in placed if not wiring.in_substation[bus]}.values()
        return list(dict.fromkeys(worst))

    def _ties_to_bar(self, violation: Violation) -> list[str]:
        """A district has too many ways round to limit one by one. So a chain of ties goes, and then any tie."""
        if not (self._context.is_large and violation.bus):
            return []
        wiring = self._wiring
        home = wiring.feeder_labels(~wiring.normally_open)
        joins = np.sort(home[wiring.ends], axis=1)
        between = wiring.normally_open & (joins[:, 0] != joins[:, 1])
        path = [wiring.edge_index[edge.name] for edge, _ in _path(self._repair_case, violation.bus)]
        used = [edge for edge in path if between[edge]]
        if used and self._failures >= _FAILURES_WITH_TIES:
            return wiring.edges_named(between & (joins == home[wiring.bus_index[violation.bus]]).any(axis=1))
        return wiring.edges_named(between & (joins[:, None] == joins[used[:-1]]).all(axis=2).any(axis=1))

    def _from_violation(self, violation: Violation, model: Callable[[], LinearModel]) -> Restriction | None:
        if violation.kind == "overload":
            return self._derating(violation)
        if violation.kind == "unsynchronised":
            return self._keep_apart(violation)
        if violation.kind == "generator_kw":
            return self._lower_output(violation)
        baseline, volts = self._context.baseline, self._solved.flow.volts
        if violation.kind == "unbalance":
            weights = unbalance_weights(baseline.three_phase[violation.bus], volts)
            return self._along_path(
                model(), violation.bus, weights, 1, (violation.value - violation.limit) / 100
            )
        if violation.kind in ("undervoltage", "overvoltage"):
            kind, _, name = violation.element.partition(".")
            meters = baseline.load_meters if kind == "load" else baseline.primary_meters
            own = np.flatnonzero(
                meters.owner == (self._wiring.load_index if kind == "load" else self._wiring.bus_index)[name]
            )
            meter = own[abs(meters.read(volts)[own] - violation.value).argmin()]
            weights, excess_pu = meter_weights(meters, meter), violation.value - violation.limit
            return self._along_path(model(), violation.bus, weights, np.sign(excess_pu), abs(excess_pu))
        return None

    def _generator_sizes(self) -> Iterator[Restriction]:
        """output · (AC need / lossless output) ≤ size, at every site in a piece whose units fall short."""
        needed_kw: dict[int, float] = defaultdict(float)
        lossless_kw: dict[int, float] = defaultdict(float)
        short = set()
        for output in self._solved.outputs:
            unit = self._supply.units[output.name]
            for phase, kw in enumerate(
                size_needed_kw(output, self._context.storm_limits.generator_kvar_per_kw)
            ):
                piece = self._supply.piece[self._wiring.node(unit.bus, phase)]
                needed_kw[piece] += kw
                lossless_kw[piece] += self._solved.operation.dispatch_kw.get(unit.name, NO_POWER)[phase]
                if kw > unit.size_kw[phase]:
                    short.add(piece)
        for site in self._context.study.options.sites:
            for phase in site.phases:
                piece = self._supply.piece[self._wiring.node(site.bus, phase)]
                if (
                    piece in short
                    and 1 < needed_kw[piece] / (lossless_kw[piece] + 1e-9) < _LARGEST_SIZE_RATIO
                ):
                    ratio = float(needed_kw[piece] / lossless_kw[piece])
                    outputs, sizes = ((site.name, phase, ratio),), ((site.name, phase, -1.0),)
                    yield Restriction(0.0, outputs=outputs, sizes=sizes, reason="Room for losses and kvar.")

    def _voltage_support(self, model: Callable[[], LinearModel]) -> Iterator[Restriction]:
        """Where size was added to hold a voltage up, the optimiser may know a cheaper way."""
        meters, limits = self._context.baseline.load_meters, self._context.storm_limits
        following = {leg.unit for leg in self._solved.state.legs if leg.running and not leg.forming}
        units = (
            self._supply.units[name] for name in following & set(self._repair_case.beyond_plan(self._solved))
        )
        islands = self._supply.island[self._wiring.load_bus[meters.owner]]
        helped = self._wiring.served(self._solved.operation)[meters.owner]
        helped &= np.isin(islands, [self._supply.island_of(unit.bus) for unit in units])
        pu = meters.read(self._solved.flow.volts)
        for sign, room_pu in ((-1, pu - limits.floor_pu), (1, limits.ceiling_pu - pu)):
            meter = int(np.where(helped, room_pu, np.inf).argmin())
            if helped[meter] and room_pu[meter] < _NEARLY_BINDING_PU:
                bus = self._context.network.loads[meters.owner[meter]].bus
                if restriction := self._along_path(
                    model(), bus, meter_weights(meters, meter), sign, -_MARGIN_PU
                ):
                    yield replace(restriction, reason=f"The voltage at bus {bus}.")

    def _along_path(
        self, model: LinearModel, bus: str, weights: dict[int, complex], sign: float, excess_pu: float
    ) -> Restriction | None:
        """LinDist3Flow on the path to `bus`, with slopes and constant taken from the AC solution.

        Σ slope · flow − Σ slope · generator kvar ≤ their present sum − the excess
        """
        reading = sum(weight * self._solved.flow.volts[node] for node, weight in weights.items())
        turn = sign * np.conj(reading) / max(abs(reading), 1e-9)
        per_kva = model.per_kva_drawn({node: turn * weight for node, weight in weights.items()})
        path = _path(self._repair_case, bus)
        flows, sizes = self._lumped(path, per_kva), tuple(self._kvar_support(bus, per_kva))
        if not flows:
            return None
        present = sum(slope * self._flows_kw[edge][phase] for edge, phase, slope in flows)
        present += sum(
            slope * self._solved.sizes_kw.get(site, NO_POWER)[phase] for site, phase, slope in sizes
        )
        upper = present - (excess_pu + _MARGIN_PU) * _STERNER**self._failures
        # Where even no flow would do, the fault is the supply's, and a new one must count as a way out.
        if upper < 0:
            flows += _ways_in(self._repair_case, bus, -upper / _small_kw(self._repair_case))
        scale = 1 / max(abs(slope) for _, _, slope in flows)
        return Restriction(
            float(upper * scale),
            flows=_scaled(flows, scale),
            sizes=_scaled(sizes, scale),
            while_closed=_switchable(self._repair_case, path),
        )

    def _at(self, per_kva: np.ndarray, bus: str, phase: int) -> complex:
        baseline = self._context.baseline
        nodes = baseline.phase_of_nodes(self._context.network.bus[bus])
        found = [per_kva[baseline.node(bus, node)] for node in nodes if nodes[node] == phase]
        return complex(np.mean(found)) if found else 0j

    def _lumped(self, path: list[tuple[Edge, int]], per_kva: np.ndarray) -> tuple[Term, ...]:
        """The slope of each edge, summed over stretches of the path and put on an edge amid each."""
        served = [
            load for load in self._context.network.loads if load.name not in self._solved.operation.shed
        ]
        kvar_per_kw = sum(sum(load.kvar) for load in served) / max(
            sum(load.total_kw for load in served), 1e-9
        )
        slopes = np.zeros((len(path), 3))
        for row, (edge, _) in enumerate(path):
            for phase in edge.phases:
                if self._supply.live[self._wiring.node(edge.to_bus, phase)]:
                    step = self._at(per_kva, edge.to_bus, phase) - self._at(per_kva, edge.from_bus, phase)
                    slopes[row, phase] = step.real + kvar_per_kw * step.imag
        weight = abs(slopes).sum(axis=1)
        if weight.sum() < 1e-12:
            return ()
        middle = (np.cumsum(weight) - weight / 2) / weight.sum()
        stretches: dict[tuple, list[int]] = defaultdict(list)
        for row, (edge, _) in enumerate(path):
            stretches[int(middle[row] * _STRETCHES), edge.phases].append(row)
        terms: list[Term] = []
        for rows in stretches.values():
            if weight[rows].sum() > 0.01 * weight.sum():
                edge, direction = path[
                    rows[int(np.searchsorted(np.cumsum(weight[rows]), weight[rows].sum() / 2))]
                ]
                total = direction * np.sum([path[row][1] * slopes[row] for row in rows], axis=0)
                terms += [(edge.name, phase, float(total[phase])) for phase in edge.phases if total[phase]]
        return tuple(terms)

    def _kvar_support(self, bus: str, per_kva: np.ndarray) -> Iterator[Term]:
        kvar_per_kw = self._context.storm_limits.generator_kvar_per_kw
        for site in self._context.study.options.sites:
            if self._supply.island_of(site.bus) == self._supply.island_of(bus):
                for phase in set(site.phases) & set(self._supply.live_phases(site.bus)):
                    yield site.name, phase, -kvar_per_kw * abs(self._at(per_kva, site.bus, phase).imag)

    def _keep_apart(self, violation: Violation) -> Restriction | None:
        """Forbids the edge that brings only some of the bus's phases, or at least serving the load through it."""
        wiring, bus = self._wiring, self._context.network.bus[violation.bus]
        paths = [self._repair_case.forest.path_to(wiring.node(bus.name, phase)) for phase in bus.phases]
        arcs = [arc for path in paths for arc in self._repair_case.forest.arc_above[path[::-1]]]
        edges = [wiring.edges[wiring.arc_edge[arc]] for arc in arcs]
        narrow = [edge for edge in edges if edge.kind == "line" and not set(bus.phases) <= set(edge.phases)]
        if not narrow:
            return None
        closed = tuple(dict.fromkeys(edge.name for edge in narrow if edge.normally_open)) or (narrow[0].name,)
        kind, _, name = violation.element.partition(".")
        if kind == "load":
            return Restriction(0.0, served=((name, 1.0),), while_closed=closed)
        return Restriction(-1.0, while_closed=(*closed, violation.element))

    def _cut_back(self, violation: Violation) -> float:
        return (0.995 * violation.limit / abs(violation.value)) ** (_STERNER**self._failures)

    def _derating(self, violation: Violation) -> Restriction | None:
        edge = self._context.edge_of_element.get(violation.element)
        flow_kw = self._flows_kw.get(edge.name, NO_POWER) if edge else NO_POWER
        phase = int(np.argmax(np.abs(flow_kw)))
        if not edge or abs(flow_kw[phase]) < _small_kw(self._repair_case):
            return None
        flows = ((edge.name, phase, float(np.sign(flow_kw[phase]))),)
        return Restriction(abs(flow_kw[phase]) * self._cut_back(violation), flows=flows)

    def _lower_output(self, violation: Violation) -> Restriction | None:
        output = next(output for output in self._solved.outputs if output.name == violation.element)
        phase = output.kw.index(violation.value)
        kw = self._solved.operation.dispatch_kw.get(output.name, NO_POWER)[phase]
        if violation.value < 0 or kw < _small_kw(self._repair_case):
            return None
        return Restriction(kw * self._cut_back(violation), outputs=((output.name, phase, 1.0),))

    def _do_otherwise(self, violation: Violation) -> Restriction:
        bus = violation.bus or next(iter(self._wiring.bus_index))
        return _supply_otherwise(self._repair_case, bus, self._solved.operation, self._failures)


def restriction_without_solution(repair_case: RepairCase, failures: int) -> tuple[Restriction, ...]:
    """Where OpenDSS has no answer, the load that is farthest from its supply stands for the trouble."""
    operation, loads = repair_case.case.operation, repair_case.context.network.loads
    buses = list(
        dict.fromkeys(load.bus for load in loads if load.name not in operation.shed | operation.on_backup)
    )
    if not buses:
        return ()
    bus = max(buses, key=lambda bus: sum(edge.miles for edge, _ in _path(repair_case, bus)))
    return (
        replace(_supply_otherwise(repair_case, bus, operation, failures), reason="The case does not solve."),
    )


def _supply_otherwise(repair_case: RepairCase, bus: str, operation: Operation, failures: int) -> Restriction:
    """A cut against the configuration: the source of `bus` supplies much less, or gets help, or is cut off.

    It allows a fifth less at first, and nothing at the third failure.
    """
    supply = repair_case.supply
    own = supply.connected_to(supply.wiring.node(bus, phase) for phase in supply.live_phases(bus))
    sources = [key for key, node in (supply.grid_nodes | supply.forming_nodes).items() if own[node]]
    present_kw = sum(operation.dispatch_kw.get(name, NO_POWER)[phase] for name, phase in sources)
    small_kw = _small_kw(repair_case)
    upper = present_kw * max(0.0, 0.8 - 0.4 * failures) - small_kw * (present_kw < small_kw)
    return Restriction(
        upper,
        flows=_ways_in(repair_case, bus, (present_kw - upper) / small_kw),
        outputs=tuple((name, phase, 1.0) for name, phase in sources),
        while_closed=_switchable(repair_case, _path(repair_case, bus)),
    )


def _small_kw(repair_case: RepairCase) -> float:
    return 0.002 * float(repair_case.context.wiring.load_kw.sum()) + 1e-9


def _path(repair_case: RepairCase, bus: str) -> list[tuple[Edge, int]]:
    """The edges from its source to `bus`, each with 1 if it points that way and −1 if not."""
    wiring, forest = repair_case.context.wiring, repair_case.forest
    nodes = max((forest.path_to(wiring.node(bus, phase)) for phase in range(3)), key=len)
    arcs = forest.arc_above[nodes]
    return [
        (wiring.edges[wiring.arc_edge[arc]], 1 if wiring.arc_head[arc] == node else -1)
        for node, arc in zip(nodes, arcs, strict=True)
    ]


def _switchable(repair_case: RepairCase, path: list[tuple[Edge, int]]) -> tuple[str, ...]:
    design = repair_case.case.design
    bought = design.switches | design.new_lines
    bought |= {edge.name for edge, _ in path if edge.devices and repair_case.context.problem.has_zones}
    return tuple(
        edge.name for edge, _ in path if edge.has_switch or edge.normally_open or edge.name in bought
    )


def _ways_in(repair_case: RepairCase, bus: str, worth: float) -> tuple[Term, ...]:
    """Terms that relieve a row by `worth` for each kW that enters the pieces of `bus` by another edge."""
    supply, wiring = repair_case.supply, repair_case.context.wiring
    own = supply.connected_to(wiring.node(bus, phase) for phase in supply.live_phases(bus))
    return tuple(
        (
            wiring.edges[wiring.arc_edge[arc]].name,
            int(wiring.arc_phase[arc]),
            -worth if own[wiring.arc_head[arc]] else worth,
        )
        for arc in np.flatnonzero(own[wiring.arc_tail] != own[wiring.arc_head])
    )


def _scaled(terms: tuple[Term, ...], scale: float) -> tuple[Term, ...]:
    return tuple(
        (name, phase, float(value * scale)) for name, phase, value in terms if abs(value * scale) > 1e-6
    )
