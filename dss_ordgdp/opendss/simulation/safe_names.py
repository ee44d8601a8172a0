"""Keeps text that users typed inert in DSS commands, comments and file names."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST = 48
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def plain_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """For each name, one of ASCII letters, digits, `_` and `-` that is unique whatever the letter case.

    A name that is already plain keeps itself, unless it is `taken` or an earlier one has it.
    """
    stems = {name: _plain(name) for name in names}
    used, chosen = {name.lower() for name in taken}, {}
    for name in sorted(stems, key=lambda name: stems[name] != name):
        candidate, count = stems[name], 1
        while candidate.lower() in used:
            count += 1
            candidate = f"{stems[name]}_{count}"
        used.add(candidate.lower())
        chosen[name] = candidate
    return chosen


def _plain(name: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", letters)[:_LONGEST] or "_"
    return f"{stem}_" if _WINDOWS_DEVICE.fullmatch(stem) else stem


def comment(text: str) -> str:
    """`text` as one comment line, which nothing in it can end."""
    return "! " + "".join(character if character.isprintable() else " " for character in text)
