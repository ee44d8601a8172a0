"""Just enough of the DSS language to see what a line would do. The engine alone builds the model."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

_QUOTES = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_QUOTED = "|".join(f"\\{left}[^\\{right}]*\\{right}?" for left, right in _QUOTES.items())
_TOKEN = rf"{_QUOTED}|(?:[^ \t,=!/]+|/(?!/))*"
_ARGUMENT = re.compile(rf"[ \t]*({_TOKEN})[ \t]*(?:=[ \t]*({_TOKEN})[ \t]*)?[,=]?")

_PLAIN_LINE = re.compile(r"(?:[\w.+-]++(?:=[\w.+-]++)?+(?: ++|$))*+", re.ASCII)  # most are, and split faster


class Argument(NamedTuple):
    name: str  # empty for a positional one
    value: str  # without its quotes or brackets
    written: str  # the value with them


def commands_in(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The lines outside block comments, with their positions. Such a comment covers whole lines."""
    in_comment = False
    for position, line in enumerate(lines):
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        else:
            yield position, line


def arguments(line: str) -> Iterator[Argument]:
    """The words of a line up to its comment, split as the engine splits them."""
    if _PLAIN_LINE.fullmatch(line):
        for word in line.split():
            name, _, value = word.rpartition("=")
            yield Argument(name, value, value)
        return
    position = 0
    while (match := _ARGUMENT.match(line, position)) and match[0].strip(" \t"):
        position = match.end()
        name, written = ("", match[1]) if match[2] is None else (match[1], match[2])
        yield Argument(_unquoted(name), _unquoted(written), written)


def _unquoted(token: str) -> str:
    return token[1:].removesuffix(_QUOTES[token[0]]) if token[:1] in _QUOTES else token


def quoted(value: str) -> str:
    """`value` as one word, between the first pair of quotes or brackets that it cannot end."""
    for left, right in _QUOTES.items():
        if right not in value:
            return f"{left}{value}{right}"
    raise ValueError(f"{value} cannot be written in a DSS command")


def command_word(text: str) -> str:
    """`text` as one word of a command, quoted only if it has to be."""
    return quoted(text) if re.search(r"""[\s,=!]|//|^["'(\[{]""", text) else text


class Keywords:
    """Commands, options or one class's properties, in the engine's order and in lower case."""

    def __init__(self, words: list[str]) -> None:
        self.words = [word.lower() for word in words]
        # A whole word beats an abbreviation, and of the words that one abbreviates the first wins.
        self._position = {
            word[:length]: position
            for position, word in reversed(list(enumerate(self.words)))
            for length in range(1, len(word))
        } | {word: position for position, word in enumerate(self.words)}

    def find(self, written: str) -> str:
        """The whole word, or nothing if the engine does not know it."""
        position = self._position.get(written.lower())
        return "" if position is None else self.words[position]

    def label(self, given: list[Argument]) -> Iterator[tuple[str, Argument]]:
        """Each argument with its whole name. A positional one sets the word after the last that was set."""
        position = -1
        for argument in given:
            position = self._position.get(argument.name.lower(), -1) if argument.name else position + 1
            yield (self.words[position] if 0 <= position < len(self.words) else ""), argument


@dataclass(frozen=True)
class Vocabulary:
    commands: Keywords
    options: Keywords
    properties: dict[str, Keywords]  # by class, in lower case
