"""Numbers, counts, lists and shares as they read in a sentence."""

import math
import re
from collections.abc import Collection, Iterable
from itertools import islice

_DIGITS = re.compile(r"\d+")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Collection[str], limit: int | None = None) -> str:
    """The first `limit` names, and how many more there are."""
    shown = list(islice(names, limit))
    return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")


def percent(share: float) -> str:
    """To a tenth of a point, and never rounded to all or nothing."""
    if 0.9995 <= share < 1 - 1e-9:
        return ">99.9%"
    if 1e-9 < share < 0.0005:
        return "<0.1%"
    return f"{100 * share:z,.1f}".removesuffix(".0") + "%"


def significant(value: float) -> str:
    """To two figures, or as a whole number, and never with an exponent."""
    decimals = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(0, decimals)}f}"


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
