"""Commands that leave switches and protective devices as EPRI's OpenDSS does, where this engine would not."""

import json
import re
from collections import Counter
from collections.abc import Iterator

from dss_ordgdp.opendss.engine import PHASE_NODES, Engine
from dss_ordgdp.opendss.files.collected import Remembered
from dss_ordgdp.opendss.files.restatements import SWITCH_CONTROLS, open_by_conductor
from dss_ordgdp.opendss.files.syntax import command_word
from dss_ordgdp.opendss.notes import Notes

from .active_element import each_enabled, opening_commands

# By class: the properties that say when a device trips, how to keep one from ever tripping, and how to reset it.
_TRIP_SETTINGS = {
    "fuse": ({"RatedCurrent"}, "RatedCurrent=1e9", "State=[closed closed closed]"),
    "recloser": ({"PhaseTrip", "GroundTrip"}, "PhaseTrip=1e9 GroundTrip=1e9", "State=closed"),
}


def switch_commands(engine: Engine, remembered: Remembered, notes: Notes) -> list[str]:
    return [
        *_unset_devices(engine, remembered, notes),
        *_single_conductors(engine, remembered, notes),
        *_parked_ties(engine, notes),
    ]


def _unset_devices(engine: Engine, remembered: Remembered, notes: Notes) -> Iterator[str]:
    """With no settings they trip at 1 A here, and never in OpenDSS 11."""
    tripped = tripped_devices(engine)
    for element_class, (settings, never_trip, reset) in _TRIP_SETTINGS.items():
        unset = [
            (device, engine.Properties.Value("SwitchedObj"))
            for device in each_enabled(engine, element_class)
            if settings.isdisjoint(json.loads(engine.Element.ToJSON()))
        ]
        for device, element in unset:
            notes.assumptions.add("Fuses and reclosers with no trip current never trip {}.", device)
            if device in tripped:
                yield f"Edit {command_word(device)} {never_trip} {reset}"
                yield from remembered.get(element.lower(), {}).get("worked", "").splitlines()
            else:  # any edit of a device closes what an Open command has opened
                yield f"Edit {command_word(device)} {never_trip}"
                engine.Circuit.SetActiveElement(element)
                yield from opening_commands(engine)


def tripped_devices(engine: Engine) -> list[str]:
    events = (
        dict(field.strip().partition("=")[::2] for field in event.lower().split(","))
        for event in engine.Solution.EventLog()
    )
    return [
        event["element"]
        for event in events
        if event.get("element", "").startswith(("fuse.", "relay.", "recloser."))
        and re.search("open|blown", event.get("action", ""))
    ]


def _parked_ties(engine: Engine, notes: Notes) -> Iterator[str]:
    """A line that ends on spare nodes of a bus, as in `bus2=b7.11.12.13`, is open there."""
    ends = [
        (line, terminal, bus, nodes, own[2 - terminal])
        for line in each_enabled(engine, "line")
        if (own := [_bus_and_nodes(written) for written in engine.CktElement.BusNames()])
        for terminal, (bus, nodes) in enumerate(own, start=1)
        if len(nodes) >= engine.CktElement.NumPhases() and min(nodes) > max(PHASE_NODES)
    ]
    users = Counter[tuple[str, int]]()
    for element in engine.Circuit.AllElementNames() if ends else ():
        engine.Circuit.SetActiveElement(element)
        for bus, nodes in map(_bus_and_nodes, engine.CktElement.BusNames()):
            for node in nodes or PHASE_NODES:
                users[bus, node] += 1
    for line, terminal, bus, nodes, (_, other_nodes) in ends:
        meant = (other_nodes or PHASE_NODES)[: len(nodes)]
        is_parked = all(users[bus, node] == 1 for node in nodes)
        if is_parked and any(node in PHASE_NODES and users[bus, node] for node in meant):
            notes.warnings.add(
                "Lines that end on spare nodes of a bus are read as open ties to that bus {}. To confirm it, "
                "give each its real nodes and an Open command.",
                line.removeprefix("line."),
            )
            yield f"Edit {command_word(line)} bus{terminal}={command_word('.'.join(map(str, (bus, *meant))))}"
            yield f"Open {command_word(line)} {terminal}"


def _bus_and_nodes(written: str) -> tuple[str, tuple[int, ...]]:
    bus, *nodes = written.split(".")
    return bus.strip(), tuple(int(node) for node in nodes if node.strip().isdecimal())


def _single_conductors(engine: Engine, remembered: Remembered, notes: Notes) -> Iterator[str]:
    for element_class in SWITCH_CONTROLS:
        for control in each_enabled(engine, element_class):
            written = remembered.get(control, {})
            states = open_by_conductor(written.get("state", ""))
            if not states and written.get("normal", "").startswith("o"):
                yield f"Edit {command_word(control)} State=open"
                notes.warnings.add(
                    "Switches with Normal=open and no State are read as open, though OpenDSS 11 leaves them "
                    "closed {}. Add State=open or State=closed.",
                    control,
                )
            if not all(states):
                element, terminal = (
                    engine.Properties.Value(name) for name in ("SwitchedObj", "SwitchedTerm")
                )
                opened = [position + 1 for position, is_open in enumerate(states) if is_open]
                yield from (f"Open {command_word(element)} {terminal} {conductor}" for conductor in opened)
