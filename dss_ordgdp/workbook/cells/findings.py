"""The faults and assumptions that reading a study gathers on its way."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from dss_ordgdp.errors import InputError
from dss_ordgdp.support.phrases import counted, listed

_NAMES_SHOWN = 8
_ROWS_WARNED_OF = 3


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # for the report's first screen
    currency_signs: dict[str, str] = field(default_factory=dict)  # each sign typed in a cost, and where

    def fault(self, place: str, text: str) -> None:
        self.faults.append(f"{place}: {text}{'' if text.endswith(('.', '?')) else '.'}")

    def assume(self, sentence: str) -> None:
        self.assumptions.append(sentence)

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def warn_of_each(self, sentences: Sequence[str]) -> None:
        """About rows of one kind. The first screen has room for a few, and the others join the assumptions."""
        self.warnings += sentences[:_ROWS_WARNED_OF]
        if others := sentences[_ROWS_WARNED_OF:]:
            self.warnings[-1] += (
                f" The report's assumptions have {counted(len(others), 'more row')} like this."
            )
            self.assumptions += others

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))


def some(names: Collection[str]) -> str:
    """The first few names, for a sentence."""
    return listed(names, _NAMES_SHOWN)
