"""Counts, lists and shares as they read in a sentence."""

import math
from collections.abc import Collection
from itertools import islice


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
