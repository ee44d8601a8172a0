"""Writes one or more IEEE 34 circuits as OpenDSS files."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

from . import ieee34_figures as figures

_TOWN_SQUARE = complex(21500, 0)  # copies of the circuit are drawn turned about this point
_NANOFARADS_PER_MICROSIEMENS = 1000 / (2 * math.pi * 60)


@dataclass(frozen=True)
class Circuit:
    prefix: str = ""  # of all its names
    turn_degrees: float = 0.0
    length_scale: float = 1.0
    source_pu: float = 1.05

    def bus(self, name: str, phases: str = "abc") -> str:
        nodes = "" if phases == "abc" else "".join(f".{'abc'.index(phase) + 1}" for phase in phases)
        return f"{self.prefix}{name}{nodes}"


def dss_files(name: str, about: str, circuits: tuple[Circuit, ...]) -> dict[str, str]:
    """Each file's text, by its name."""
    parts = {
        "Master.dss": list(_master(name, about, circuits)),
        "LineCodes.dss": list(_line_codes()),
        "Lines.dss": [text for circuit in circuits for text in _lines(circuit)],
        "Equipment.dss": [text for circuit in circuits for text in _equipment(circuit)],
        "Loads.dss": [text for circuit in circuits for text in _loads(circuit)],
        "BusCoords.csv": [text for circuit in circuits for text in _coordinates(circuit)],
    }
    return {file: "\n".join(lines).strip() + "\n" for file, lines in parts.items()}


def _master(name: str, about: str, circuits: tuple[Circuit, ...]) -> Iterator[str]:
    yield f"! {about}"
    yield "! The figures are those of the IEEE PES Distribution Test Feeder Working Group."
    yield "\nClear\nSet DefaultBaseFrequency=60\n"
    yield "! A stiff 69 kV supply. Its angle undoes the substation transformer's 30 degree shift."
    for circuit in circuits:
        element = f"Circuit.{name}" if circuit is circuits[0] else f"Vsource.{circuit.prefix}source"
        yield f"New {element} bus1={circuit.bus('sourcebus')} basekv=69"
        yield f"~ pu={circuit.source_pu} angle=30 mvasc3=200000"
    yield ""
    yield from (f"Redirect {part}.dss" for part in ("LineCodes", "Lines", "Equipment", "Loads"))
    yield "\nSet VoltageBases=[69 24.9 4.16]\nCalcVoltageBases\nBuscoords BusCoords.csv\n\nSolve"


def _line_codes() -> Iterator[str]:
    yield "! Ohms and nanofarads per mile. Ratings are typical of each conductor."
    for number, code in figures.CONFIGURATIONS.items():
        capacitance = " ".join(
            word if word == "|" else f"{float(word) * _NANOFARADS_PER_MICROSIEMENS:.4f}"
            for word in code.b_microsiemens.split()
        )
        yield f"\n! {code.conductor}"
        yield f"New LineCode.{number} nphases={code.r_ohm.count('|') + 1} units=mi"
        yield f"~ normamps={code.amps} emergamps={code.amps * 1.25:g}"
        yield f"~ rmatrix=[{code.r_ohm}]\n~ xmatrix=[{code.x_ohm}]\n~ cmatrix=[{capacitance}]"


def _lines(circuit: Circuit) -> Iterator[str]:
    for part, lines in figures.LINES.items():
        yield f"\n! {part}"
        for number, start, end, feet, code, phases in lines:
            yield (
                f"New Line.{circuit.prefix}L{number:<2} bus1={circuit.bus(start, phases):<6} "
                f"bus2={circuit.bus(end, phases):<6} linecode={code} "
                f"length={feet * circuit.length_scale:<6g} units=ft"
            )


def _equipment(circuit: Circuit) -> Iterator[str]:
    prefix, bus = circuit.prefix, circuit.bus
    yield "\n! The substation transformer is nearly ideal, since the published results fix bus 800's voltage."
    yield f"New Transformer.{prefix}substation phases=3 buses=[{bus('sourcebus')} {bus('800')}]"
    yield "~ conns=[delta wye] kvs=[69 24.9] kvas=[25000 25000] %rs=[0.0005 0.0005] xhl=0.01"
    yield "\n! The step-down to the 4.16 kV spur"
    yield f"New Transformer.{prefix}xfm1 phases=3 buses=[{bus('832')} {bus('888')}] conns=[wye wye]"
    yield "~ kvs=[24.9 4.16] kvas=[500 500] %rs=[0.95 0.95] xhl=4.08"
    for number, (at, volts, r, x) in enumerate(figures.REGULATORS, start=1):
        yield f"\n! Three single-phase regulators at bus {bus(at)}"
        for phase in "abc":
            name = f"{prefix}reg{number}{phase}"
            yield f"New Transformer.{name} phases=1 bank={name[:-1]}"
            yield f"~ buses=[{bus(at, phase)} {bus(at + 'r', phase)}]"
            yield "~ kvs=[14.376 14.376] kvas=[20000 20000] xhl=1"
            yield f"New RegControl.{name} transformer={name} winding=2"
            yield f"~ vreg={volts} band=2 ptratio=120 ctprim=100 r={r} x={x}"
    yield "\n! Fixed capacitor banks"
    for at, kvar in figures.CAPACITORS_KVAR.items():
        yield f"New Capacitor.{prefix}c{at} bus1={bus(at)} phases=3 kv=24.9 kvar={kvar}"


def _loads(circuit: Circuit) -> Iterator[str]:
    def load(name: str, at: str, phases: str, connection: str, model: int, kw: float, kvar: float) -> str:
        kv = 4.16 if at == "890" else 14.376 if (connection, len(phases)) == ("wye", 1) else 24.9
        return (
            f"New Load.{circuit.prefix + name:<16} bus1={circuit.bus(at, phases):<8} "
            f"phases={3 if phases == 'abc' else 1} conn={connection:<5} model={model} kv={kv:<6} "
            f"kw={kw:<4g} kvar={kvar:<4g} vminpu=0.85"
        )

    yield "\n! Spot loads"
    for at, connection, model, powers in figures.SPOT_LOADS:
        for phases, (kw, kvar) in powers.items():
            yield load(
                f"spot{at}{'' if phases == 'abc' else phases}", at, phases, connection, model, kw, kvar
            )
    yield "\n! Distributed loads: half at each end of their line, named for that end and then the other"
    for start, end, connection, model, powers in figures.DISTRIBUTED_LOADS:
        for at, other in ((start, end), (end, start)):
            for phases, (kw, kvar) in powers.items():
                yield load(f"d{at}_{other}{phases}", at, phases, connection, model, kw / 2, kvar / 2)


def _coordinates(circuit: Circuit) -> Iterator[str]:
    turn = cmath.rect(1, math.radians(circuit.turn_degrees))
    for name, place in figures.PLACES.items():
        drawn = _TOWN_SQUARE + (complex(*place) - _TOWN_SQUARE) * turn
        yield f"{circuit.bus(name)},{round(drawn.real)},{round(drawn.imag)}"
