"""A line's length and construction, from the engine and from what the engine forgets of the scripts."""

from dataclasses import replace

from dss_ordgdp.opendss.engine import Engine
from dss_ordgdp.opendss.files.collected import Remembered
from dss_ordgdp.opendss.notes import Notes

from .active_element import each_element, property_list
from .circuit import LineFacts

UNITS = ("", "mi", "kft", "km", "m", "ft", "in", "cm", "mm")  # in the order of the engine's codes
ENGINE_SPELLINGS = (*UNITS, "none", "meter", "miles")
LONG_NAMES = {
    "mile": "mi",
    "kilomet": "km",
    "meter": "m",
    "metre": "m",
    "feet": "ft",
    "foot": "ft",
    "inch": "in",
}


class Constructions:
    """What line codes and geometries say about the lines that use them."""

    def __init__(self, engine: Engine, remembered: Remembered, notes: Notes) -> None:
        self._engine = engine
        self._notes = notes
        self._remembered = remembered
        self._seen: dict[str, LineFacts] = {}
        self._code_units = {
            code.Name(): UNITS[code.Units()] or _unit_named(self._written(f"linecode.{code.Name()}", "units"))
            for code in engine.LineCodes
        }
        self._cables = {
            element.partition(".")[2]
            for kind in ("cndata", "tsdata")
            for element in each_element(engine, kind)
        }
        self._cable_geometries = {
            geometry.Name()
            for geometry in engine.LineGeometries
            if not self._cables.isdisjoint(geometry.Conductors())
            or engine.Properties.Value("LineType").lower().startswith("ug")
        }

    def _written(self, element: str, name: str) -> str:
        return self._remembered.get(element, {}).get(name, "")

    def of_active_line(self) -> LineFacts:
        name = self._engine.Lines.Name()
        written = self._remembered.get(f"line.{name}", {})
        if not any(known.startswith(written.get("units", "")) for known in ENGINE_SPELLINGS):
            self._notes.warnings.add(
                "Some lines have a unit of length that OpenDSS ignores, so their impedance or length may be "
                "far off {}. Write mi, kft, ft, km or m.",
                name,
            )
        facts = self._own_facts(written)
        if original := self._seen.get(written.get("like", "")):
            facts = _as_copy(facts, original, written)
        self._seen[name] = facts
        return facts

    def _own_facts(self, written: dict[str, str]) -> LineFacts:
        engine, line = self._engine, self._engine.Lines
        code, geometry, spacing = line.LineCode(), line.Geometry(), line.Spacing()
        length = line.Length()
        unit = UNITS[line.Units()] or _unit_named(written.get("units", ""))
        implied = "m" if geometry or spacing else self._code_units.get(code, "")
        construction = f"linecode.{code}" if code else f"linegeometry.{geometry}"
        line_type = written.get("linetype") or self._written(construction, "linetype")
        return LineFacts(
            length=length,
            unit=unit or implied,
            unit_is_implied=not unit and bool(implied),
            is_switch=line.IsSwitch(),
            has_construction=bool(code or geometry or spacing),
            underground=(line_type or engine.Properties.Value("LineType").lower()).startswith("ug")
            or geometry in self._cable_geometries
            or (bool(spacing) and not self._cables.isdisjoint(property_list(engine, "Wires"))),
            ohms=abs(complex(line.RMatrix()[0], line.XMatrix()[0])) * length,
            nanofarads=line.CMatrix()[0] * length,
            code=code or geometry,
        )


def _as_copy(copy: LineFacts, original: LineFacts, written: dict[str, str]) -> LineFacts:
    """A line that is `like` another has from it all that it does not state itself."""
    if not copy.unit:
        copy = replace(copy, unit=original.unit, unit_is_implied=original.unit_is_implied)
    if copy.has_construction:
        return copy
    inherits_switch = "switch" not in written and copy.length == original.length
    return replace(
        copy,
        is_switch=original.is_switch if inherits_switch else copy.is_switch,
        has_construction=original.has_construction,
        underground=copy.underground if "linetype" in written else original.underground,
        code=original.code,
    )


def _unit_named(written: str) -> str:
    return (
        written if written in UNITS else next((u for n, u in LONG_NAMES.items() if written.startswith(n)), "")
    )
