"""What the reader has to tell the user, with like items gathered into one sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dss_ordgdp.support.phrases import listed

NAMES_SHOWN = 5


def some_of(names: Sequence[str]) -> str:
    """A count and the first few names, such as `7: a, b, c, d, e and 2 more`."""
    return names[0] if len(names) == 1 else f"{len(names):,}: {listed(names, NAMES_SHOWN)}"


class Remarks:
    """Sentences in the order first met. A `{}` in one stands for all the names that it was added with."""

    def __init__(self) -> None:
        self.names: dict[str, dict[str, None]] = {}

    def add(self, sentence: str, *names: str) -> None:
        if names or "{}" not in sentence:
            self.names.setdefault(sentence, {}).update(dict.fromkeys(names))

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            sentence.replace("{}", f"({some_of(list(names))})") for sentence, names in self.names.items()
        )


@dataclass
class Notes:
    assumptions: Remarks = field(default_factory=Remarks)
    warnings: Remarks = field(default_factory=Remarks)
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by element

    def leave_out(self, reason: str, element: str) -> None:
        """Records an element that is not in the graph. `reason` completes "Elements that …"."""
        self.left_out[element] = reason
        self.warnings.add(f"Elements that {reason} are left out of the planning model {{}}.", element)
