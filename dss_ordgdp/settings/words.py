"""Words as people type them: names, yes or no, or a choice from a list."""

import datetime
import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .numbers import BadValue

MISSPELT = 0.75  # how like a missing name an unknown one must be, to be taken for a slip


def simplified(text: str) -> str:
    """What stays of a header or keyword when case, spaces and punctuation are set aside."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def did_you_mean(typed: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    by_key = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(typed.casefold(), by_key, n=1, cutoff=cutoff)
    return f" Did you mean '{by_key[close[0]]}'?" if close else ""


@dataclass(frozen=True)
class Text:
    def describe(self) -> str:
        return "text"

    def parse(self, raw: object, unit: str = "") -> str:
        if isinstance(raw, str) and raw.isascii() and raw.isprintable():
            return " ".join(raw.split())
        if isinstance(raw, str):
            shown = "".join(c for c in " ".join(raw.split()) if c.isprintable())
            return unicodedata.normalize("NFC", shown)
        if isinstance(raw, int | float):
            return str(raw).removesuffix(".0")  # Excel stores bus 800 as a number
        raise BadValue(
            f"Excel has made a date or time of this ({raw}). Format the cell as Text and retype it"
        )


@dataclass(frozen=True)
class DateOrText(Text):
    def describe(self) -> str:
        return "a date, or text"

    def parse(self, raw: object, unit: str = "") -> str:
        return f"{raw:%Y-%m-%d}" if isinstance(raw, datetime.date) else super().parse(raw)


@dataclass(frozen=True)
class Choice:
    options: tuple[str, ...]
    synonyms: Mapping[str, str] = field(default_factory=dict)  # "": the same as a blank cell

    def describe(self) -> str:
        return ", ".join(self.options[:-1]) + f" or {self.options[-1]}"

    def parse(self, raw: object, unit: str = "") -> object:
        text = TEXT.parse(raw)
        if text in self.options:
            return text
        known = {simplified(option): option for option in self.options} | dict(self.synonyms)
        key = text if re.search(r"^-|[.,]\d", text) else simplified(text) or text  # -1 and 0.1 are not 1
        if key not in known:
            raise BadValue(f"'{text}' is not allowed. Type {self.describe()}")
        return known[key] or None


@dataclass(frozen=True)
class YesNo(Choice):
    options: tuple[str, ...] = ("yes", "no")
    synonyms: Mapping[str, str] = field(
        default_factory=lambda: (
            dict.fromkeys(("y", "true", "t", "x", "1", "on", "✓", "✔"), "yes")
            | dict.fromkeys(("n", "false", "f", "0", "off", "none", "✗", "✘", "☐"), "no")
        )
    )

    def parse(self, raw: object, unit: str = "") -> bool:
        return super().parse(raw) == "yes"


TEXT = Text()
DATE = DateOrText()
YES_NO = YesNo()
