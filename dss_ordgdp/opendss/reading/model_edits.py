"""What a study changes in the model, as commands, so that the optimiser and every power flow see one feeder."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dss_ordgdp.opendss.engine import Engine
from dss_ordgdp.opendss.files.collected import Remembered
from dss_ordgdp.opendss.files.syntax import command_word
from dss_ordgdp.opendss.notes import Notes

from .active_element import each_element, each_enabled

DEFAULT_NORMAL_AMPS = 400.0
DEFAULT_EMERGENCY_AMPS = 600.0
_MOST_EMERGENCY_OVER_NORMAL = 2.0  # beyond this 600 A is the default, even where a saved model spells it out
_NEAR_PEAK = 0.05


@dataclass(frozen=True)
class ModelEdits:
    peak_loads: bool = False
    normamps_factor: float | None = None
    stub_ends: dict[str, tuple[str, str]] = field(default_factory=dict)  # by line: its dummy and its real bus


NO_EDITS = ModelEdits()


def edit_commands(engine: Engine, edits: ModelEdits, remembered: Remembered, notes: Notes) -> list[str]:
    """Where an edit that is not asked for would matter, there is a warning instead."""
    return [
        *_peak_loads(engine, edits.peak_loads, notes),
        *_ratings(engine, edits.normamps_factor, remembered, notes),
        *_stub_ties(engine, edits.stub_ends, notes),
    ]


def _peak_loads(engine: Engine, is_wanted: bool, notes: Notes) -> Iterator[str]:
    loads = list(_shaped_loads(engine))
    if is_wanted and not loads:
        notes.warnings.add("The setting Peak loads has no effect: no load follows a load shape.")
    for load, kw, peak_kva in loads:
        figures = f"{load.removeprefix('load.')} at {peak_kva.real:,.6g} kW, not {kw:,.6g}"
        if is_wanted:
            notes.assumptions.add("Loads are planned at the peak of their own load shape {}.", figures)
            yield f"Edit {command_word(load)} kW={peak_kva.real:.9g} kvar={peak_kva.imag:.9g}"
        elif abs(peak_kva.real / kw - 1) > _NEAR_PEAK:
            notes.warnings.add(
                "Loads are planned at their nominal kW, but some have a load shape that peaks elsewhere {}. "
                "To plan for the peaks, set Peak loads in the workbook or pass --peak-loads.",
                figures,
            )


def _shaped_loads(engine: Engine) -> Iterator[tuple[str, float, complex]]:
    """Each load that follows a shape, with its nominal kW and its kW + j·kvar at the highest peak."""
    value = engine.Properties.Value
    loads = [
        (load, float(value("kW")), float(value("kvar")), shapes)
        for load in each_enabled(engine, "load")
        if (shapes := sorted({value(kind) for kind in ("Yearly", "Daily", "Duty")} - {""}))
        and value("Status").lower() != "fixed"
    ]
    peak_of = functools.cache(functools.partial(_peak, engine))
    for load, kw, kvar, shapes in loads:
        if kw > 0:
            peaks = (peak_of(shape).of_load(kw, kvar) for shape in shapes)
            yield load, kw, max(peaks, key=lambda kva: kva.real)


@dataclass(frozen=True)
class _Peak:
    real: float
    reactive: float | None  # at the same moment, if the shape has its own
    is_actual: bool  # in kW and kvar, not multiples

    def of_load(self, kw: float, kvar: float) -> complex:
        peak_kw = self.real * (1 if self.is_actual else kw)
        if self.reactive is None:
            return complex(peak_kw, kvar * peak_kw / kw)
        return complex(peak_kw, self.reactive * (1 if self.is_actual else kvar))


def _peak(engine: Engine, name: str) -> _Peak:
    shape = engine.LoadShape
    shape.Name(name)
    if not shape.Npts():
        return _Peak(1.0, None, False)
    real, reactive = np.asarray(shape.PMult()), np.asarray(shape.QMult())
    moment = int(real.argmax())
    has_own = len(reactive) == len(real) and reactive.any()
    return _Peak(float(real[moment]), float(reactive[moment]) if has_own else None, shape.UseActual())


def _ratings(engine: Engine, factor: float | None, remembered: Remembered, notes: Notes) -> Iterator[str]:
    lines = dict(_rated_by_normamps_alone(engine, remembered))
    if factor and not lines:
        notes.warnings.add("The setting Normamps factor has no effect: no line has only a NormAmps.")
    for line, amps in lines.items():
        name = line.removeprefix("line.")
        if factor:
            notes.assumptions.add(f"Lines with only a NormAmps may carry {factor:g} times that {{}}.", name)
            yield f"Edit {command_word(line)} EmergAmps={factor * amps:.9g}"
        else:
            notes.warnings.add(
                "Lines with a NormAmps but no EmergAmps are held only to OpenDSS's default of 600 A {}. To "
                "derive their limit, set Normamps factor in the workbook or pass --normamps-factor.",
                f"{name} of {amps:g} A",
            )


def _rated_by_normamps_alone(engine: Engine, remembered: Remembered) -> Iterator[tuple[str, float]]:
    value = engine.Properties.Value
    for line in each_element(engine, "line"):
        normal, emergency = engine.CktElement.NormalAmps(), engine.CktElement.EmergAmps()
        if normal <= 0 or emergency != DEFAULT_EMERGENCY_AMPS:
            continue
        own = remembered.get(line, {})
        origins = (f"linecode.{value('LineCode')}", f"line.{own.get('like')}")
        written = {name for origin in origins for name in remembered.get(origin, ())} | own.keys()
        has_normal = "normamps" in written or normal != DEFAULT_NORMAL_AMPS
        has_emergency = "emergamps" in written or value("Geometry") or value("Spacing")
        if (has_normal and not has_emergency) or emergency > _MOST_EMERGENCY_OVER_NORMAL * normal:
            yield line, normal


def _stub_ties(engine: Engine, stub_ends: dict[str, tuple[str, str]], notes: Notes) -> Iterator[str]:
    for name, (dummy, real) in stub_ends.items():
        engine.Circuit.SetActiveElement(f"line.{name}")
        line = command_word(f"line.{name}")
        for terminal, written in enumerate(engine.CktElement.BusNames(), start=1):
            bus, dot, nodes = written.partition(".")
            if bus.strip() == dummy:
                yield f"Edit {line} bus{terminal}={command_word(real + dot + nodes)}"
                yield f"Open {line} {terminal}"
        notes.assumptions.add("By the workbook, these stubs are normally open ties {}.", f"{name} to {real}")
