"""Commands that leave switches and protective devices as EPRI's OpenDSS does, where this engine would not."""

import json
from collections.abc import Iterator

from dss_ordgdp.opendss.engine import Engine
from dss_ordgdp.opendss.files.collected import Remembered
from dss_ordgdp.opendss.files.restatements import SWITCH_CONTROLS, open_by_conductor
from dss_ordgdp.opendss.files.syntax import command_word
from dss_ordgdp.opendss.notes import Notes

from .active_element import each_enabled

# By class: the properties that say when a device trips, and how to keep one from ever tripping.
_TRIP_SETTINGS = {
    "fuse": ({"RatedCurrent"}, "RatedCurrent=1e9 State=[closed closed closed]"),
    "recloser": ({"PhaseTrip", "GroundTrip"}, "PhaseTrip=1e9 GroundTrip=1e9 State=closed"),
}


def switch_commands(engine: Engine, remembered: Remembered, notes: Notes) -> list[str]:
    return [*_unset_devices(engine, notes), *_single_conductors(engine, remembered, notes)]


def _unset_devices(engine: Engine, notes: Notes) -> Iterator[str]:
    """With no settings they trip at 1 A here, and never in OpenDSS 11."""
    for element_class, (settings, never_trip) in _TRIP_SETTINGS.items():
        for device in each_enabled(engine, element_class):
            given = json.loads(engine.Element.ToJSON())
            is_left_open = "open" in str(given.get("State", "")).lower()
            if settings.isdisjoint(given) and not is_left_open:
                notes.assumptions.add("Fuses and reclosers with no trip current never trip {}.", device)
                yield f"Edit {command_word(device)} {never_trip}"


def _single_conductors(engine: Engine, remembered: Remembered, notes: Notes) -> Iterator[str]:
    for element_class in SWITCH_CONTROLS:
        for control in each_enabled(engine, element_class):
            written = remembered.get(control, {})
            states = open_by_conductor(written.get("state", ""))
            if element_class == "swtcontrol" and not states and written.get("normal", "").startswith("o"):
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
