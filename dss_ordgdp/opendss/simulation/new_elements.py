"""The OpenDSS names and properties of what a design adds to the feeder."""

import cmath
import math
from itertools import combinations

import numpy as np

from dss_ordgdp.grid import Bus, Network, NewLine, Options, PerPhase
from dss_ordgdp.opendss.engine import PHASE_NODES
from dss_ordgdp.opendss.files.syntax import command_word
from dss_ordgdp.opendss.reading.edges import element_of

from .baseline import Baseline
from .safe_names import plain_names
from .storm_state import Leg

# A line with no line code gets an earth return and a charging like those of the IEEE 13-bus feeder's lines.
_MUTUAL_OHM_PER_MILE = 0.16 + 0.44j
_OVERHEAD_NF_PER_MILE = 15.0
_CABLE_NF_PER_MILE = 250.0
_LEAK_W = 10.0
_BOND_OHM = 0.001
_SHORTEST_MILES = 1e-4  # the engine cannot solve a line with no impedance
# A forming unit's voltage regulator holds its terminals, so its source is stiff: this is per unit on 1 MVA.
_SOURCE_PU = 0.00005 + 0.0005j


class NewElements:
    """Names depend on the options and not on the design, and never collide with the user's own."""

    def __init__(self, network: Network, options: Options, baseline: Baseline) -> None:
        self._network, self._baseline = network, baseline
        candidates = [new.edge.name for new in options.new_lines]
        self._lines = plain_names(candidates, self._taken("line"))
        switched = [*options.switch_costs, *candidates]
        self._switches = plain_names(switched, self._taken("swtcontrol"))
        taken = [*self._taken("swtcontrol"), *self._switches.values()]
        self._far_switches = plain_names((f"{line}_far" for line in switched), taken)
        existing = [source for source in network.sources if source.kind != "grid"]
        self._unit_bus = {site.name: site.bus for site in options.sites} | {s.name: s.bus for s in existing}
        taken = self._stems("generator", "vsource")
        self._units = plain_names(self._unit_bus, taken)
        taken = [*taken, *self._units.values(), *network.bus]
        self._backups = plain_names((f"backup_{backup.load}" for backup in options.backups), taken)
        self._earth = plain_names(["earth"], self._stems("reactor"))["earth"]

    def _stems(self, *kinds: str) -> list[str]:
        """What a name may not be, if `_` and a number are to follow it."""
        return [name.rpartition("_")[0] for kind in kinds for name in self._taken(kind)]

    def _taken(self, kind: str) -> list[str]:
        return [name.partition(".")[2] for name in self._baseline.elements if name.startswith(f"{kind}.")]

    def of_edge(self, edge: str) -> str:
        """The element, new or existing, that an edge stands for."""
        if edge in self._lines:
            return f"line.{self._lines[edge].lower()}"
        return element_of(self._network.edge[edge])

    def of_switch(self, edge: str, terminal: int = 1) -> str:
        return f"swtcontrol.{(self._switches[edge] if terminal == 1 else self._far_switches[f'{edge}_far']).lower()}"

    def transfer(self, load: str) -> tuple[str, ...]:
        """Moves a load to a bus of its own, where a source on each of its wires gives it 1 pu."""
        baseline, bus = self._baseline, self._network.bus[self._network.load[load].bus]
        name, nodes = self._backups[f"backup_{load}"].lower(), baseline.backed_nodes[load]
        wires = [node for node in dict.fromkeys(nodes) if node in PHASE_NODES] or list(nodes[:1])
        volts = baseline.volts[[baseline.node(bus.name, node) for node in wires]]
        own = baseline.load_meters.owner == self._network.loads.index(self._network.load[load])
        today_pu = float(baseline.load_pu[own].mean()) if own.any() else 0.0
        if today_pu < 0.5:  # dead on a normal day
            volts, today_pu = 1000 * bus.kv_ln * np.exp(-2j * np.pi / 3 * (np.array(wires) - 1)), 1.0
        elif not bus.grounded and len(wires) > 1:
            volts = volts - volts.mean()
        sources = (
            f"New vsource.{name}_{node} phases=1 bus1={name}.{node} "
            + self._source_properties(abs(phasor) / today_pu / 1000, 1.0, math.degrees(cmath.phase(phasor)))
            for node, phasor in zip(wires, volts, strict=True)
        )
        moved = _terminal(name, tuple(node * (node in wires) for node in nodes))
        edit = f"Edit {command_word(f'load.{load}')} bus1={moved}"
        return (edit, *sources, "MakeBusList", f"SetkVBase bus={name} kVLN={bus.kv_ln:.9g}")

    def of_leg(self, leg: Leg) -> str:
        kind = "vsource" if leg.forming else "generator"
        return f"{kind}.{self._units[leg.unit].lower()}_{''.join(map(str, leg.nodes))}"

    def legs_of(self, unit: str) -> dict[str, Leg]:
        """Every leg that a unit could run, by its element."""
        bus = self._unit_bus[unit]
        phase_of = self._baseline.phase_of_nodes(self._network.bus[bus])
        legs = (
            Leg(unit, bus, nodes, tuple(sorted({phase_of[node] for node in nodes})), forming)
            for nodes in (*combinations(phase_of, 1), *combinations(phase_of, 2))
            for forming in (True, False)
        )
        return {self.of_leg(leg): leg for leg in legs}

    def line_properties(self, new: NewLine) -> str:
        edge, miles = new.edge, max(new.edge.miles, _SHORTEST_MILES)
        ends = [self._network.bus[name] for name in (edge.from_bus, edge.to_bus)]
        one, other = (_terminal(bus.name, tuple(_node(bus, k) for k in edge.phases)) for bus in ends)
        per_mile = self._baseline.unitless_codes.get(new.line_code)
        length = f"length={miles * per_mile:.6g}" if per_mile else f"length={miles:.6g} units=mi"
        if new.line_code:
            conductor = f"linecode={command_word(new.line_code)} {length}"
        else:
            conductor = f"basefreq={self._baseline.frequency_hz:g} {_matrices(new)} {length}"
        amps = edge.rating_kw / ends[0].kv_ln if math.isfinite(edge.rating_kw) and ends[0].kv_ln else 0.0
        rating = f"normamps={amps:.6g} emergamps={amps:.6g}"
        return f"phases={len(edge.phases)} bus1={one} bus2={other} {conductor} {rating}"

    def leg_properties(self, leg: Leg, set_point_pu: float = 1.0) -> str:
        bus = self._network.bus[leg.bus]
        kv = bus.kv_ln * (3**0.5 if len(leg.nodes) == 2 else 1)
        place = f"phases=1 bus1={_terminal(leg.bus, leg.nodes)}"
        if not leg.forming:
            output = f"kw={leg.kw:.9g} kvar={leg.kvar:.9g}"
            return f"{place} kv={kv:.6g} {output} model=1 status=fixed vminpu=0.7 vmaxpu=1.3"
        return f"{place} {self._source_properties(kv, set_point_pu, self._angle_deg(bus, leg.nodes[0]))}"

    def _source_properties(self, kv: float, set_point_pu: float, angle_deg: float) -> str:
        ohm, hz = _SOURCE_PU * kv**2, self._baseline.frequency_hz
        return (
            f"basekv={kv:.6g} pu={set_point_pu:.6g} angle={angle_deg:.1f} basefreq={hz:g} frequency={hz:g} "
            f"r1={ohm.real:.4g} x1={ohm.imag:.4g} r0={ohm.real:.4g} x0={ohm.imag:.4g}"
        )

    def earthing(self, bus: str, node: int) -> str:
        """A leak to earth, too small to matter should the node be live after all."""
        return self._to_earth(bus, node, (1000 * self._network.bus[bus].kv_ln) ** 2 / _LEAK_W or 1e6)

    def bonding(self, bus: str, node: int) -> str:
        return self._to_earth(bus, node, _BOND_OHM)

    def _to_earth(self, bus: str, node: int, ohm: float) -> str:
        name = f"reactor.{self._earth}_{self._baseline.node(bus, node)}"
        return f"New {name} phases=1 bus1={_terminal(bus, (node,))} r={ohm:.3g} x=0"

    def _angle_deg(self, bus: Bus, node: int) -> float:
        """Balanced angles near those of a normal day, so that phases from the grid and a unit can mix."""
        numbers = list(self._baseline.phase_of_nodes(bus))
        volts = self._baseline.volts[[self._baseline.node(bus.name, number) for number in numbers]]
        if len(numbers) == 3:
            volts = volts - volts.mean()
        if abs(volts).min() < 0.1 * 1000 * bus.kv_ln:  # dead on a normal day
            return -120.0 * (node - 1)
        first, own = (math.degrees(cmath.phase(v)) for v in (volts[0], volts[numbers.index(node)]))
        return round(first, 1) + 60 * round((own - first) / 60)


def following_legs(unit: str, bus: Bus, nodes: dict[int, int], output_kw: PerPhase) -> list[Leg]:
    """The legs through which a unit delivers `output_kw` on `nodes`, which gives each node's phase."""
    if bus.grounded:
        sharing = list(nodes.values())
        return [Leg(unit, bus.name, (n,), (k,), kw=output_kw[k] / sharing.count(k)) for n, k in nodes.items()]
    # Each leg gives half its power to each of its phases, and no phase may end up over its output.
    total_kw, legs = sum(output_kw[phase] for phase in nodes.values()), []
    for pair in combinations(nodes, 2):
        one_kw, other_kw = (output_kw[nodes[node]] for node in pair)
        kw = max(0.0, min(2 * (one_kw + other_kw) - total_kw, 2 * one_kw, 2 * other_kw))
        legs.append(Leg(unit, bus.name, pair, tuple(sorted({nodes[node] for node in pair})), kw=kw))
    return legs


def _node(bus: Bus, phase: int) -> int:
    return bus.nodes[bus.phases.index(phase)] if bus.nodes and phase in bus.phases else phase + 1


def _terminal(bus: str, nodes: tuple[int, ...]) -> str:
    return command_word(".".join([bus, *map(str, nodes)]))


def _matrices(new: NewLine) -> str:
    def triangle(own: float, mutual: float) -> str:
        rows = (f"{mutual:.6g} " * row + f"{own:.6g}" for row in range(len(new.edge.phases)))
        return f"[{' | '.join(rows)}]"

    mutual = _MUTUAL_OHM_PER_MILE
    own = complex(new.r_ohm_per_mile, new.x_ohm_per_mile) + mutual
    charging_nf = _CABLE_NF_PER_MILE if new.edge.underground else _OVERHEAD_NF_PER_MILE
    return (
        f"rmatrix={triangle(own.real, mutual.real)} xmatrix={triangle(own.imag, mutual.imag)} "
        f"cmatrix={triangle(charging_nf, 0.0)}"
    )
