"""Properties that this engine misreads or cannot run, said again in words that every OpenDSS takes alike."""

import re

from .syntax import Argument

SWITCH_CONTROLS = ("swtcontrol", "recloser", "relay")
_USER_WRITTEN_MODELS = {"generator": "6", "pvsystem": "3", "storage": "3"}
_CONNECTION = "[wyd].*|ln|ll"  # EPRI's OpenDSS reads only the first letter
_STATE = "[oct].*"
# By class and property, with "" for every class: the words that mean something, and what EPRI's OpenDSS makes of
# any other. This engine stops at those.
_MEANINGFUL = {
    ("load", "model"): (r"0*[1-8](\.0*)?", "1"),
    ("generator", "model"): (r"0*[1-7](\.0*)?", "1"),
    ("pvsystem", "model"): (r"0*[1-3](\.0*)?", "1"),
    ("", "conn"): (_CONNECTION, "wye"),
    ("", "conns"): (_CONNECTION, "wye"),
    ("", "leadlag"): ("[lae].*", "lag"),
    ("", "shots"): (r"0*[1-9].*", "1"),
    **{
        (control, name): (_STATE, "closed")
        for control in ("fuse", "recloser", "relay")
        for name in ("state", "normal", "action")
    },
}
_PLAIN_CONNECTIONS = ("wye", "delta", "y", "w", "d", "ln", "ll")


def meaningful(element_class: str, name: str, argument: Argument) -> Argument:
    """The same one, unless a word of it means nothing."""
    rule = _MEANINGFUL.get((element_class, name)) or _MEANINGFUL.get(("", name))
    if rule is None:
        return argument
    known, usual = rule
    words = _words(argument.value)
    kept = [word if re.fullmatch(known, word) else usual for word in words]
    return argument if kept == words else _with_words(argument.name, kept)


def restated(element_class: str, name: str, argument: Argument) -> tuple[str, Argument]:
    """The property to set instead, or else the same one."""
    value = argument.value.lower()
    if is_user_written_model(element_class, name, value):
        return name, _with_words("Model", ["1"])
    if name in ("conn", "conns") and not set(_words(value)).issubset(_PLAIN_CONNECTIONS):
        words = ["delta" if word.startswith(("d", "ll")) else "wye" for word in _words(value)]
        return name, _with_words(argument.name, words)
    if name in ("yearly", "daily", "duty") and value == "none":
        return name, Argument(argument.name, "", '""')
    if (element_class, name) == ("fuse", "action"):  # this corrupts the engine's memory
        return "state", _with_words("State", [_state(value)] * 3)
    if element_class == "fuse" and name in ("state", "normal") and "t" in value:
        return name, _with_words(argument.name, [_state(word) for word in _words(value)])
    if element_class in SWITCH_CONTROLS and name == "action":  # it waits for a solve, and a lock cancels it
        return "state", _with_words("State", [_state(value)])
    if (
        element_class in SWITCH_CONTROLS
        and name in ("state", "normal")
        and value not in ("", "open", "closed")
    ):
        return name, _with_words(name.title(), [_state(value)])
    return name, argument


def _words(value: str) -> list[str]:
    return value.lower().replace(",", " ").split()


def _with_words(name: str, words: list[str]) -> Argument:
    value = " ".join(words)
    return Argument(name, value, value if len(words) == 1 else f"[{value}]")


def is_user_written_model(element_class: str, name: str, value: str) -> bool:
    return name == "model" and value == _USER_WRITTEN_MODELS.get(element_class)


def open_by_conductor(states: str) -> list[bool]:
    """OpenDSS 11 saves a state for each conductor, as in `[open, open, open, ]`."""
    return [word.startswith(("o", "t")) for word in _words(states)]


def _state(states: str) -> str:
    """This engine's controls act on all conductors, so those that are open alone get `Open` commands later."""
    return "open" if set(open_by_conductor(states)) == {True} else "closed"
