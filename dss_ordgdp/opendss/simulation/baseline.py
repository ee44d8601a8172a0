"""What the AC check must know of the original feeder: its equipment, and how it runs undamaged."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle

import numpy as np

from dss_ordgdp.grid import Bus, Network, Options
from dss_ordgdp.opendss.engine import PHASE_NODES, Engine
from dss_ordgdp.opendss.reading.edges import element_of

from . import measurements
from .meters import Meters, bus_meters, load_meters, on_primary, three_phase_nodes
from .shunts import Shunts, read_shunts

_INJECTING_CLASSES = ("generator", "pvsystem", "storage", "isource")
_REMEMBERING_CLASSES = (
    *("invcontrol.", "expcontrol.", "storagecontroller.", "gendispatcher.", "espvlcontrol."),
    *("upfc", "indmach012.", "vsconverter.", "fault."),
)


@dataclass(frozen=True)
class Regulator:
    controls: tuple[str, ...]
    winding: int  # the one with the taps
    regulated_bus: str
    step_pu: float
    lowest: int  # tap positions, where 0 is neutral
    highest: int


@dataclass(frozen=True)
class Capacitor:
    controls: tuple[str, ...]
    bus: str
    steps: int


@dataclass(frozen=True)
class Baseline:
    """Elements are named with their class, as in `line.l5`. Nodes are positions in `nodes`."""

    frequency_hz: float
    terminals: dict[str, int]  # of every line, transformer and other delivery element
    elements: frozenset[str]
    series: frozenset[str]  # the elements behind edges
    switch_controls: dict[str, tuple[str, ...]]  # by switched element
    regulators: dict[str, Regulator]  # by transformer
    capacitors: dict[str, Capacitor]
    injectors: dict[str, str]  # the bus of each element that delivers power and cannot hold a voltage
    unitless_codes: dict[str, float]  # a mile, in the implied unit of the line codes that candidates name
    backed_nodes: dict[str, tuple[int, ...]]  # of each conductor, for the loads that may get a backup
    loads: dict[str, int]  # a position for each: the network's in its order, and then any others
    shunts: Shunts
    nodes: dict[str, int]  # by `bus.node`
    load_meters: Meters
    bus_meters: Meters
    primary_meters: Meters
    three_phase: dict[str, tuple[int, int, int]]  # the nodes of each loaded three-phase bus, in rotation
    volts: np.ndarray
    loadings: dict[str, float]
    grid_kva: dict[str, complex]  # delivered by each grid source
    has_hidden_state: bool  # a control remembers earlier solutions in a way that we cannot put back

    def node(self, bus: str, number: int) -> int:
        return self.nodes.get(f"{bus}.{number}".casefold(), measurements.GROUND)

    def phase_of_nodes(self, bus: Bus) -> dict[int, int]:
        """The primary phase of each of a bus's nodes. Both halves of a split-phase secondary share one."""
        numbers = bus.nodes or [number for number in PHASE_NODES if self.node(bus.name, number)]
        return dict(zip(numbers, cycle(bus.phases), strict=False))

    @cached_property
    def load_pu(self) -> np.ndarray:
        return self.load_meters.read(self.volts)


def read_baseline(engine: Engine, network: Network, options: Options) -> Baseline:
    """Reads the solved original feeder, and leaves all its capacitors switched in."""
    names, volts = measurements.node_names(engine), measurements.node_volts(engine)
    nodes = {name: position for position, name in enumerate(names)}
    elements = frozenset(map(measurements.element_name, engine.Circuit.AllElementNames()))
    loadings = measurements.loadings(engine, engine.PDElements.AllNames())
    grid = [s.name for s in network.sources if s.kind == "grid"]
    grid_kva = {name: -measurements.drawn_kva(engine) for name in grid if measurements.activate(engine, name)}
    injectors = dict(_injectors(engine, elements))
    backed = (
        backup.load for backup in options.backups if measurements.activate(engine, f"load.{backup.load}")
    )
    backed_nodes = {load: tuple(map(int, engine.CktElement.NodeOrder())) for load in backed}
    capacitors = dict(each_capacitor(engine))
    regulators = dict(each_regulator(engine))
    shunts = read_shunts(engine, volts, injectors, {name: bank.steps for name, bank in capacitors.items()})
    all_loads = engine.Loads.AllNames() if engine.Loads.Count() else []
    at_buses = bus_meters(network, nodes)
    delivery = map(measurements.element_name, engine.PDElements.AllNames())
    return Baseline(
        frequency_hz=engine.Solution.Frequency(),
        terminals=dict(zip(delivery, map(int, engine.PDElements.AllNumTerminals()), strict=True)),
        elements=elements,
        series=frozenset(map(element_of, network.edges)),
        switch_controls=_controls(engine.SwtControls, "swtcontrol", lambda: _switched(engine)),
        regulators=regulators,
        capacitors=capacitors,
        injectors=injectors,
        unitless_codes=_unitless_codes(engine, network, options),
        backed_nodes=backed_nodes,
        loads={name: k for k, name in enumerate(dict.fromkeys((*network.load, *all_loads)))},
        shunts=shunts,
        nodes=nodes,
        load_meters=load_meters(network, shunts, names, volts),
        bus_meters=at_buses,
        primary_meters=on_primary(network, at_buses),
        three_phase=three_phase_nodes(network, nodes, volts),
        volts=volts,
        loadings=loadings,
        grid_kva=grid_kva,
        has_hidden_state=any(name.startswith(_REMEMBERING_CLASSES) for name in elements)
        or any(
            c.IsReversible() or f"transformer.{c.Transformer()}" not in regulators for c in engine.RegControls
        ),
    )


def _bus(engine: Engine, terminal: int = 1) -> str:
    return engine.CktElement.BusNames()[terminal - 1].partition(".")[0].strip()


def _switched(engine: Engine) -> str:
    return measurements.element_name(engine.SwtControls.SwitchedObj())


def _controls(collection: Engine, kind: str, target: Callable[[], str]) -> dict[str, tuple[str, ...]]:
    """The enabled controls of one class, by what `target` says that each acts on."""
    found: dict[str, tuple[str, ...]] = {}
    for control in collection:
        name, acted_on = f"{kind}.{control.Name()}", target()
        found[acted_on] = (*found.get(acted_on, ()), name)
    return found


def _injectors(engine: Engine, elements: frozenset[str]) -> Iterator[tuple[str, str]]:
    for name in sorted(elements):
        if name.partition(".")[0] in _INJECTING_CLASSES and measurements.activate(engine, name):
            yield name, _bus(engine)
    for load in engine.Loads:
        if load.kW() < 0:
            yield f"load.{load.Name()}", _bus(engine)


def each_capacitor(engine: Engine) -> Iterator[tuple[str, Capacitor]]:
    controls = _controls(engine.CapControls, "capcontrol", engine.CapControls.Capacitor)
    for bank in engine.Capacitors:
        name = bank.Name()
        in_use = name in controls or (any(bank.States()) and not engine.CktElement.IsOpen(1, 0))
        if in_use and _bus(engine) == _bus(engine, engine.CktElement.NumTerminals()):
            yield f"capacitor.{name}", Capacitor(controls.get(name, ()), _bus(engine), bank.NumSteps())


def each_regulator(engine: Engine) -> Iterator[tuple[str, Regulator]]:
    transformer, transformers = engine.Transformers, set(engine.Transformers.AllNames())
    for name, controls in _controls(engine.RegControls, "regcontrol", engine.RegControls.Transformer).items():
        engine.RegControls.Name(controls[0].partition(".")[2])
        winding = engine.RegControls.TapWinding()
        if name not in transformers:
            continue  # an autotransformer, which stays under its own control
        transformer.Name(name)
        transformer.Wdg(winding)
        low_pu, high_pu = transformer.MinTap(), transformer.MaxTap()
        if engine.CktElement.Enabled() and transformer.NumTaps() > 0 and high_pu > low_pu:
            step_pu = (high_pu - low_pu) / transformer.NumTaps()
            lowest = math.ceil((low_pu - 1) / step_pu - 1e-6)
            highest = math.floor((high_pu - 1) / step_pu + 1e-6)
            regulator = Regulator(controls, winding, _bus(engine, winding), step_pu, lowest, highest)
            yield f"transformer.{name}", regulator


def _unitless_codes(engine: Engine, network: Network, options: Options) -> dict[str, float]:
    """A code with no unit is in the unit of the lines that use it, or failing that of any line."""
    named = {new.line_code for new in options.new_lines}
    codes = [code.Name() for code in engine.LineCodes if code.Name() in named and not code.Units()]
    per_mile = {}
    for line in engine.Lines if codes else ():
        if (edge := network.edge.get(line.Name())) and edge.miles > 0:
            per_mile[line.LineCode()] = line.Length() / edge.miles
    return {code: per_mile.get(code) or next(iter(per_mile.values()), 1.0) for code in codes}
