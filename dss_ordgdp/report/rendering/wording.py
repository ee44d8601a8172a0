"""Numbers and lists as a reader wants them."""

import math
import re
from collections.abc import Iterable

KIND_LABELS = {
    "hardening": "Hardening",
    "new_lines": "New lines",
    "switches": "Switches",
    "generators": "Generators",
    "backups": "Backup generators",
}
VERDICT_LABELS = {"pass": "Pass", "fail": "Fail", "not_solved": "Not solved"}
NORMAL_DAY_LABEL = "Normal day"
_DIGITS = re.compile(r"\d+")


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def quantity(value: float) -> str:
    """Up to three decimals, as many as it needs."""
    return number(value, 3).rstrip("0").rstrip(".")


def money(amount: float, currency: str) -> str:
    """Costs with no currency may be in thousands, so they keep their decimals."""
    if not currency:
        return quantity(amount)
    if amount <= -0.005:
        return "−" + money(-amount, currency)
    text = number(amount, 2 if abs(amount) < 100 else 0).removesuffix(".00")
    return f"{currency}\N{NO-BREAK SPACE}{text}" if currency[-1:].isalpha() else currency + text


def exact_percent(share: float) -> str:
    """For a share that the user chose."""
    return f"{100 * share:.6g}%"


def gap_percent(gap: float) -> str:
    """Rounded up, so that it never claims more than was proven."""
    return f"{math.ceil(gap * 1e4 - 1e-6) / 100:g}%"


def in_reading_order(names: Iterable[str]) -> list[str]:
    """Sorted so that l2 comes before l10."""
    return sorted(names, key=lambda name: (_DIGITS.sub(lambda digits: digits[0].zfill(12), name), name))
