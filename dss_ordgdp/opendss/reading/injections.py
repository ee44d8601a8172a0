"""Copies loads and existing sources out of the engine."""

import math
from collections.abc import Iterator

from dss_ordgdp.opendss.engine import Engine
from dss_ordgdp.opendss.notes import Notes
from dss_ordgdp.settings import AcLimits

from .active_element import each_element, each_enabled, pairs_of, stated_number, terminals_of
from .banks import SQRT3
from .circuit import Injection, Pair, live_ends

_LARGEST_BOOST = 0.25  # of the highest source voltage
_RATED_POWER_FACTOR = AcLimits.generator_power_factor


def read_injections(engine: Engine, notes: Notes) -> list[Injection]:
    return [*_grid_sources(engine, notes), *_loads(engine, notes), *_local_sources(engine, notes)]


def _in_service(engine: Engine, element_class: str, notes: Notes) -> Iterator[str]:
    element = engine.CktElement
    for name in each_element(engine, element_class):
        if not element.Enabled():
            notes.leave_out("are disabled", name)
        elif all(element.IsOpen(1, phase + 1) for phase in range(element.NumPhases())):
            notes.leave_out("are switched off by an Open command", name)
        else:
            yield name


def _number(engine: Engine, name: str) -> float:
    return float(engine.Properties.Value(name))


def _connection(engine: Engine) -> tuple[str, tuple[Pair, ...]]:
    terminal = terminals_of(engine)[0]
    is_delta = engine.Properties.Value("Conn").lower() == "delta"
    return terminal.bus, pairs_of(terminal, engine.CktElement.NumPhases(), is_delta)


def _grid_sources(engine: Engine, notes: Notes) -> Iterator[Injection]:
    in_series = boosters(engine)
    for element in _in_service(engine, "vsource", notes):
        if element in in_series:
            continue
        live, other = terminals_of(engine)
        phases, volts = len(live.nodes), engine.CktElement.VoltagesMagAng()[::2]
        if other.bus != live.bus and max(volts[phases:]) > max(volts[:phases]):
            live, other = other, live
        parts = tuple(zip(live.nodes, other.nodes if other.bus == live.bus else [0] * phases, strict=True))
        kv_ln = _number(engine, "BasekV") / (2 * math.sin(math.pi / phases) if phases > 1 else 1)
        kv_ln /= SQRT3 if len(live_ends(parts[0])) == 2 else 1
        angle_deg = _number(engine, "Angle")
        yield Injection(element, "grid", live.bus, parts, math.inf, kv_ln=kv_ln, angle_deg=angle_deg)


def boosters(engine: Engine) -> list[str]:
    """Small voltage sources in series between two buses. Any other source has its neutral at one end."""
    kv, in_series = {}, []
    for element in each_enabled(engine, "vsource"):
        kv[element] = _number(engine, "BasekV")
        one, other = terminals_of(engine)
        if one.bus != other.bus and all(len(set(end.nodes) - {0}) == len(end.nodes) for end in (one, other)):
            in_series.append(element)
    return [element for element in in_series if kv[element] < _LARGEST_BOOST * max(kv.values())]


def _loads(engine: Engine, notes: Notes) -> Iterator[Injection]:
    multiplier, year = engine.Solution.LoadMult(), engine.Solution.Year()
    usual_growth = (1 + engine.Solution.PctGrowth() / 100) ** (year - 1) if year else 1.0
    if multiplier != 1:
        notes.assumptions.add(
            f"Loads include the model's LoadMult of {multiplier:g}, unless fixed or exempt."
        )
    if year:
        notes.assumptions.add(f"Loads include their growth up to the model's year {year}.")
    shaped_growth = _growth_by_shape(engine, year)
    for element in _in_service(engine, "load", notes):
        scale = shaped_growth.get(engine.Properties.Value("Growth").lower(), usual_growth)
        scale *= multiplier if engine.Properties.Value("Status").lower() == "variable" else 1.0
        kw, kvar = _number(engine, "kW") * scale, _number(engine, "kvar") * scale
        bus, parts = _connection(engine)
        kv = _number(engine, "kV")
        is_wye = len(parts) > 1 and engine.Properties.Value("Conn").lower() != "delta"
        part_kv, drawn_kw = kv / SQRT3 if is_wye else kv, engine.CktElement.TotalPowers()[0]
        count = stated_number(engine, "NumCust")
        yield Injection(
            element,
            "load",
            bus,
            parts,
            kw,
            kvar,
            rated_kv=kv,
            part_kv=part_kv,
            drawn_kw=drawn_kw,
            customers=None if count is None or count < 0 else int(count),
        )


def _growth_by_shape(engine: Engine, year: int) -> dict[str, float]:
    """Each growth shape's factor: its yearly multipliers compounded from its first year."""
    factors = {}
    for element in each_element(engine, "growthshape"):
        years, multipliers = (engine.Properties.Value(name).strip("[]").split() for name in ("Year", "Mult"))
        steps = {int(float(start)): float(value) for start, value in zip(years, multipliers, strict=False)}
        factor = step = 1.0
        for passing in range(min(steps, default=year), year):
            step = steps.get(passing, step)
            factor *= step
        factors[element.partition(".")[2]] = factor
    return factors


def _local_sources(engine: Engine, notes: Notes) -> Iterator[Injection]:
    for element in _in_service(engine, "generator", notes):
        kw = max(0.0, _number(engine, "kW"))
        if (rated_kw := _RATED_POWER_FACTOR * (stated_number(engine, "kVA") or 0.0)) > kw:
            notes.assumptions.add(
                f"Generators can give {_RATED_POWER_FACTOR:g} of their kVA, where their kW is less and so "
                "only today's output {}.",
                f"{element} at {rated_kw:,.6g} kW",
            )
        yield Injection(element, "generator", *_connection(engine), max(kw, rated_kw))
    for element in _in_service(engine, "pvsystem", notes):
        kw = min(_number(engine, "Pmpp"), _number(engine, "kVA"))
        yield Injection(element, "pv", *_connection(engine), kw)
    for element in _in_service(engine, "storage", notes):
        yield Injection(element, "storage", *_connection(engine), _number(engine, "kWRated"))
