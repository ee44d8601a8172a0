"""The JSON format of LANL's Resilient Distribution Tool, which the paper's authors use."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from .errors import InputError
from .grid import (
    Bus,
    Edge,
    Load,
    Network,
    NewLine,
    Options,
    PerPhase,
    Phases,
    Scenario,
    Section,
    Site,
    Source,
    Study,
    per_phase,
)
from .settings import Settings
from .support.phrases import counted, listed

KW_PER_UNIT = 100_000.0  # a base of 100 MVA
_UNITS = {"pu": (KW_PER_UNIT, "per unit of 100 MVA"), "mw": (1000.0, "MW"), "kw": (1.0, "kW")}
_UNLIMITED = 1e9  # in the file's unit
_LARGEST_LOAD_KW = 1e9
_LARGEST_AMOUNT = 1e12
_NOT_ON_OFFER = 1e30  # the default of a cost in RDT's schema
_FAULTS_SHOWN = 30
_NAMES_SHOWN = 5


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed here, not true or false")
    return value


def _on_offer(cost: float | None) -> float | None:
    if cost is None or cost >= _NOT_ON_OFFER:
        return None
    if cost > _LARGEST_AMOUNT:
        raise ValueError(
            f"a cost is at most {_LARGEST_AMOUNT:g}, or {_NOT_ON_OFFER:g} for what is not on offer"
        )
    return cost


_Number = Annotated[float, BeforeValidator(_not_a_flag)]
_Capacity = Annotated[_Number, Field(ge=0)]
_Amount = Annotated[_Number, Field(ge=0, le=_LARGEST_AMOUNT)]
_Cost = Annotated[_Capacity | None, AfterValidator(_on_offer)]  # None: not on offer
_Share = Annotated[_Number, Field(ge=0, le=1)]
_Coordinate = Annotated[_Number, Field(allow_inf_nan=False)]
_HasPhase = tuple[bool, bool, bool]


class _Record(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)
    id: str = Field(min_length=1)


class _Bus(_Record):
    x: _Coordinate | None = None
    y: _Coordinate | None = None


class _Line(_Record):
    node1_id: str
    node2_id: str
    has_phase: _HasPhase
    capacity: _Capacity = math.inf
    is_new: bool = False
    is_transformer: bool = False
    has_switch: bool = False
    construction_cost: _Cost = None
    harden_cost: _Cost = None
    switch_cost: _Cost = None
    can_harden: bool = True
    can_add_switch: bool = True

    @property
    def cannot_be_built(self) -> bool:
        return self.is_new and self.construction_cost is None


class _Load(_Record):
    node_id: str
    has_phase: _HasPhase
    max_real_phase: tuple[_Capacity, _Capacity, _Capacity]
    is_critical: bool = False


class _Generator(_Record):
    node_id: str
    has_phase: _HasPhase
    is_new: bool = False
    max_real_phase: tuple[_Capacity, _Capacity, _Capacity] | None = None
    microgrid_cost: _Cost = None
    microgrid_fixed_cost: _Cost = 0.0
    max_microgrid: _Capacity | None = 0.0

    @property
    def cannot_be_built(self) -> bool:
        priced = self.microgrid_cost is not None and self.microgrid_fixed_cost is not None
        return self.is_new and not (priced and self.max_microgrid)


class _Scenario(_Record):
    disable_lines: list[str] = []  # as RDT's own files spell it
    disabled_lines: list[str] = []  # as its schema does
    hardened_disabled_lines: list[str] = []

    @property
    def damaged(self) -> list[str]:
        return self.disable_lines + self.disabled_lines


class _File(BaseModel):
    buses: list[_Bus] = Field(min_length=1)
    lines: list[_Line]
    loads: list[_Load]
    generators: list[_Generator]
    scenarios: list[_Scenario] = Field(min_length=1)
    critical_load_met: _Share = Settings.critical_share
    total_load_met: _Share = Settings.other_share
    phase_variation: _Amount = 0.15
    chance_constraint: _Share = 1.0


def read_rdt(path: Path, unit: str | None = None) -> Study:
    """The file's network, options, scenarios and criteria. Raises `InputError` with every fault found.

    `unit` is that of its powers: pu, MW or kW. With none, pu is assumed, and a warning says so.
    """
    try:
        unit_kw, unit_name = _UNITS[(unit or "pu").lower()]
    except KeyError:
        raise InputError(f"--rdt-unit {unit}: give pu, MW or kW.") from None
    try:
        file = _File.model_validate(_load_json(path))
    except ValidationError as error:
        faults = [f"{_place(fault['loc'])}: {fault['msg']}." for fault in error.errors()]
    else:
        faults = list(_cross_faults(file, unit_kw))
    if faults:
        more = [f"… and {len(faults) - _FAULTS_SHOWN} more."] if len(faults) > _FAULTS_SHOWN else []
        shown = [f"{path.name}, {fault}" for fault in faults[:_FAULTS_SHOWN]]
        raise InputError(*shown, *more, "Correct these entries of the RDT file, and run again.")
    settings = Settings(
        scenarios=0,
        critical_share=file.critical_load_met,
        other_share=file.total_load_met,
        risk=round(1 - file.chance_constraint, 12),
        ac="off",
    )
    network = _network(path.stem, file, unit_kw)
    warnings = [] if unit else [_unit_warning(network, unit_name)]
    return Study(
        network,
        _options(file, unit_kw),
        settings,
        hazard=None,
        own_scenarios=_scenarios(file),
        currency="",
        assumptions=tuple(_assumptions(file, unit_name)),
        warnings=(*warnings, *_warnings(file)),
    )


def _load_json(path: Path) -> Any:
    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries = dict(pairs)
        if len(entries) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f'{path.name}: "{key}" is given twice in one entry. Keep one of them.')
        return entries

    try:
        return json.loads(path.read_bytes(), object_pairs_hook=no_repeats)  # detects UTF-8, -16 and -32
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except json.JSONDecodeError as error:
        place = f"{path.name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}). Correct the file there.") from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path.name}, byte {error.start}: not Unicode text. Save the file as UTF-8."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name}: not an RDT file ({error}). Check that it is the right file."
        ) from None


def _place(location: tuple[int | str, ...]) -> str:
    text = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return text.lstrip(".") or "top level"


def _cross_faults(file: _File, unit_kw: float) -> Iterator[str]:
    for table in ("buses", "lines", "loads", "generators", "scenarios"):
        counts = Counter(record.id for record in getattr(file, table))
        yield from (f'{table}: the id "{name}" is used {n} times.' for name, n in counts.items() if n > 1)
    buses, lines = {bus.id for bus in file.buses}, {line.id for line in file.lines}
    for table, keys in (
        ("lines", ("node1_id", "node2_id")),
        ("loads", ("node_id",)),
        ("generators", ("node_id",)),
    ):
        for position, record in enumerate(getattr(file, table)):
            for key in keys:
                if getattr(record, key) not in buses:
                    yield f'{table}[{position}].{key}: there is no bus "{getattr(record, key)}".'
    for position, line in enumerate(file.lines):
        if line.node1_id == line.node2_id:
            yield f"lines[{position}]: both ends are at the same bus."
        if not any(line.has_phase):
            yield f"lines[{position}].has_phase: a line needs a phase."
    for position, load in enumerate(file.loads):
        if max(load.max_real_phase) >= _LARGEST_LOAD_KW / unit_kw:
            yield f"loads[{position}].max_real_phase: that is too much for a load. Check it, and --rdt-unit."
    for position, unit in enumerate(file.generators):
        if not unit.is_new and unit.max_real_phase is None:
            yield f"generators[{position}]: max_real_phase is missing."
    for position, scenario in enumerate(file.scenarios):
        for name in (*scenario.damaged, *scenario.hardened_disabled_lines):
            if name not in lines:
                yield f'scenarios[{position}]: there is no line "{name}".'


def _phases(has_phase: _HasPhase) -> Phases:
    return tuple(phase for phase in range(3) if has_phase[phase])


def _kw(power: float, unit_kw: float) -> float:
    return math.inf if power >= _UNLIMITED else float(f"{power * unit_kw:.12g}")


def _phase_kw(powers: PerPhase, has_phase: _HasPhase, unit_kw: float) -> PerPhase:
    return per_phase(
        [_kw(power, unit_kw) if present else 0.0 for power, present in zip(powers, has_phase, strict=True)]
    )


def _edge(line: _Line, file: _File, unit_kw: float) -> Edge:
    phases = _phases(line.has_phase)
    return Edge(
        line.id,
        line.node1_id,
        line.node2_id,
        phases,
        _kw(line.capacity, unit_kw),
        kind="transformer" if line.is_transformer else "line",
        has_switch=line.has_switch,
        balance_limit=min(1.0, file.phase_variation) if line.is_transformer and len(phases) > 1 else 1.0,
    )


def _network(name: str, file: _File, unit_kw: float) -> Network:
    sources = []
    for unit in file.generators:
        if not unit.is_new and unit.max_real_phase:
            capacity_kw = _phase_kw(unit.max_real_phase, unit.has_phase, unit_kw)
            sources.append(
                Source(unit.id, unit.node_id, capacity_kw, "grid" if math.inf in capacity_kw else "generator")
            )
    return Network(
        name,
        tuple(Bus(bus.id, x=bus.x, y=bus.y) for bus in file.buses),
        tuple(_edge(line, file, unit_kw) for line in file.lines if not line.is_new),
        tuple(
            Load(
                load.id,
                load.node_id,
                _phase_kw(load.max_real_phase, load.has_phase, unit_kw),
                critical=load.is_critical,
            )
            for load in file.loads
        ),
        tuple(sources),
    )


def _options(file: _File, unit_kw: float) -> Options:
    lines = [line for line in file.lines if not line.cannot_be_built]
    return Options(
        sections=tuple(
            Section(line.id, {line.id: line.harden_cost})
            for line in lines
            if line.harden_cost is not None and line.can_harden
        ),
        new_lines=tuple(
            NewLine(_edge(line, file, unit_kw), line.construction_cost or 0.0)
            for line in lines
            if line.is_new
        ),
        switch_costs={
            line.id: line.switch_cost
            for line in lines
            if line.switch_cost is not None and line.can_add_switch and not line.has_switch
        },
        sites=tuple(
            Site(
                unit.id,
                unit.node_id,
                _phases(unit.has_phase),
                unit.microgrid_fixed_cost or 0.0,
                (unit.microgrid_cost or 0.0) / unit_kw,
                _kw(unit.max_microgrid or 0.0, unit_kw),
            )
            for unit in file.generators
            if unit.is_new and not unit.cannot_be_built
        ),
    )


def _scenarios(file: _File) -> tuple[Scenario, ...]:
    absent = {line.id for line in file.lines if line.cannot_be_built}

    def present(names: list[str]) -> tuple[str, ...]:
        return tuple(name for name in dict.fromkeys(names) if name not in absent)

    return tuple(
        Scenario(s.id, present(s.damaged), present(s.hardened_disabled_lines)) for s in file.scenarios
    )


def _unit_warning(network: Network, unit_name: str) -> str:
    total_kw = round(sum(sum(load.kw) for load in network.loads), 3)
    return (
        f"An RDT file does not name its unit of power. Read as {unit_name}, its load is {total_kw:,.12g} kW. "
        "If that is wrong, add --rdt-unit MW (as OMF writes) or --rdt-unit kW; --rdt-unit pu confirms it."
    )


def _warnings(file: _File) -> Iterator[str]:
    if hardened_only := [
        f"{name} in scenario {scenario.id}"
        for scenario in file.scenarios
        for name in sorted(set(scenario.hardened_disabled_lines) - set(scenario.damaged))
    ]:
        yield (
            "A line that is in hardened_disabled_lines but not in disable_lines is taken to stand, though RDT "
            f"itself counts it as damaged: {listed(hardened_only, _NAMES_SHOWN)}. "
            "To have it fail, put it in both lists."
        )
    if calm := [s.id for s in file.scenarios if not s.model_fields_set & {"disable_lines", "disabled_lines"}]:
        yield (
            f"No damage is assumed in {counted(len(calm), 'scenario')} with no disable_lines: "
            f"{listed(calm, _NAMES_SHOWN)}."
        )
    if lines := [line.id for line in file.lines if line.cannot_be_built]:
        yield f"New lines with no construction_cost are not on offer: {listed(lines, _NAMES_SHOWN)}."
    if sites := [unit.id for unit in file.generators if unit.cannot_be_built]:
        yield (
            "New generators with no cost, or with no max_microgrid above 0, are not on offer: "
            f"{listed(sites, _NAMES_SHOWN)}."
        )


def _assumptions(file: _File, unit_name: str) -> Iterator[str]:
    yield f"Powers in the RDT file are read as {unit_name}. Costs are in the file's own unit."
    yield "The file's limits apply as written. It holds no OpenDSS model, so there is no AC check."
    for key in ("critical_load_met", "total_load_met", "phase_variation", "chance_constraint"):
        if key not in file.model_fields_set:
            yield f"The file gives no {key}; {getattr(file, key):g} is assumed."
    if unrated := [line.id for line in file.lines if "capacity" not in line.model_fields_set]:
        yield f"With no capacity given, no limit is set on {counted(len(unrated), 'line')}: {listed(unrated, 3)}."
    if unmarked := [load.id for load in file.loads if "is_critical" not in load.model_fields_set]:
        yield f"A load with no is_critical is taken as not critical: {listed(unmarked, 3)}."
