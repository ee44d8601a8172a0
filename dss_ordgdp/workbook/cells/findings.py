"""The faults and assumptions that reading a study gathers on its way."""

from collections.abc import Collection
from dataclasses import dataclass, field

from dss_ordgdp.errors import InputError
from dss_ordgdp.support.phrases import listed

_NAMES_SHOWN = 8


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

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))


def some(names: Collection[str]) -> str:
    """The first few names, for a sentence."""
    return listed(names, _NAMES_SHOWN)
