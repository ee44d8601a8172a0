"""Properties that this engine misreads or cannot run, said again in words that every OpenDSS takes alike."""

import re

from .syntax import Argument

SWITCH_CONTROLS = ("swtcontrol", "recloser", "relay")
_USER_WRITTEN_MODELS = {"generator": "6", "pvsystem": "3", "storage": "3"}


def restated(element_class: str, name: str, argument: Argument) -> tuple[str, Argument]:
    """The property to set instead, or else the same one."""
    if is_user_written_model(element_class, name, argument.value):
        return name, Argument("Model", "1", "1")
    if (element_class, name) == ("fuse", "action"):  # this corrupts the engine's memory
        states = " ".join([_state(argument.value)] * 3)
        return "state", Argument("State", states, f"[{states}]")
    if (element_class, name) == ("swtcontrol", "action"):  # it waits for a solve here, and a lock cancels it
        return "state", Argument("State", _state(argument.value), _state(argument.value))
    if element_class in SWITCH_CONTROLS and name in ("state", "normal") and re.search("[ ,]", argument.value):
        return name, Argument(name.title(), _state(argument.value), _state(argument.value))
    return name, argument


def is_user_written_model(element_class: str, name: str, value: str) -> bool:
    return name == "model" and value == _USER_WRITTEN_MODELS.get(element_class)


def open_by_conductor(states: str) -> list[bool]:
    """OpenDSS 11 saves a state for each conductor, as in `[open, open, open, ]`."""
    return [word.startswith(("o", "t")) for word in states.lower().replace(",", " ").split()]


def _state(states: str) -> str:
    """This engine's controls act on all conductors, so those that are open alone get `Open` commands later."""
    return "open" if set(open_by_conductor(states)) == {True} else "closed"
