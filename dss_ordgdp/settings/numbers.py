"""Numbers as people type them: with currency signs, group separators, decimal commas and units."""

import datetime
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

CURRENCY_SIGNS = (
    dict.fromkeys(("$", "us$", "usd", "dollars"), "$")
    | dict.fromkeys(("€", "eur", "euro", "euros"), "€")
    | {"£": "£", "gbp": "£", "¥": "¥"}
)
_CURRENCY = re.compile("|".join(map(re.escape, sorted(CURRENCY_SIGNS, key=len, reverse=True))))
_QUANTITY = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,' ]*[0-9])?)[.,]?(e[+-]?[0-9]{1,3})? ?(\D*)")
_FRACTION = re.compile(r"(?:([0-9]{1,6}) )?([0-9]{1,6}) ?(?:[/⁄]|-?in-?|out of) ?([1-9][0-9]{0,5}) ?(\D*)")
_ONCE_IN = re.compile(
    r"(?:([0-9]{1,3}|once|one)[ -]?)?(?:in|every|per|/)[ -]?([0-9]{1,5}(?:\.[0-9]+)?)[ -]?(?:y|yrs?|years?)?"
)
_PLAIN = re.compile(r"[0-9]*\.?[0-9]+")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:([,' ])[0-9]{3})(?:\1[0-9]{3})*(?:\.[0-9]+)?")
_MULTIPLES = (
    dict.fromkeys(("k", "thousand", "thousands", "000", "000s", "1000", "1000s"), 10**3)
    | dict.fromkeys(("m", "mm", "mn", "mil", "million", "millions", "000000"), 10**6)
    | dict.fromkeys(("bn", "billion", "billions"), 10**9)
)
_PRICE_YEAR = re.compile(r"(?<!\d)(fy ?)?(19|20)\d\d(?!\d)|\b(real|nominal|constant)\b")
_NO_THOUSANDS = 10  # where nothing is larger than this, 1,058 is plainly a decimal
_FINEST_FRACTION = 16
_NO_LIMIT = 1e12
_SWAP_MARKS = str.maketrans(".,", ",.")


class BadValue(Exception):
    """What is wrong with one cell and how to mend it. Whoever catches it adds the place."""


class Percent(float):
    """A cell that Excel shows as a percentage. It holds the fraction, whatever its header says."""


@dataclass(frozen=True)
class Number:
    unit: str = ""  # as headers show it
    low: float = 0.0
    high: float = _NO_LIMIT
    above_low: bool = False  # `low` itself is refused
    below_high: bool = False
    whole: bool = False
    other_units: Mapping[str, float] = field(default_factory=dict)  # each in terms of `unit`
    money: bool = False

    def describe(self) -> str:
        text = "a whole number" if self.whole else "a number"
        if self.high >= _NO_LIMIT:
            return f"{text} above {self.low:g}" if self.above_low else f"{text}, {self.low:g} or more"
        if not (self.above_low or self.below_high):
            return f"{text} from {self.low:g} to {self.high:,.12g}"
        low, high = "above" if self.above_low else "from", "below" if self.below_high else "up to"
        return f"{text} {low} {self.low:g} and {high} {self.high:,.12g}"

    def scale(self, unit: str) -> Decimal:
        """What a number given in `unit` is multiplied by."""
        multiple, key = self._split_multiple(self._unit_key(unit))
        if key in ("", self._unit_key(self.unit)):
            return Decimal(multiple)
        if key not in self.other_units:
            raise BadValue(f"the unit '{unit.strip()}' is not known here. Use {self.unit or 'no unit'}")
        return multiple * Decimal(repr(self.other_units[key]))

    def parse(self, raw: object, unit: str = "") -> float:
        """The value in `self.unit`. `unit` is the header's; a unit typed in the cell beats it."""
        if isinstance(raw, str):
            readings = self._readings(raw, unit)
        elif isinstance(raw, int | float) and not isinstance(raw, bool):
            if isinstance(raw, Percent) and "%" not in self.other_units:
                raise BadValue(f"it is shown as a percentage. Type {self.describe()}, formatted as General")
            readings = [Decimal(str(raw)) * (1 if isinstance(raw, Percent) else self.scale(unit))]
        elif isinstance(raw, datetime.date):
            raise BadValue(
                "it is a date and not a number, as Excel makes of 2/3. Format the cell as Text and retype it"
            )
        else:
            raise BadValue(f"'{raw}' is not a number. Type {self.describe()}, in a cell formatted as General")
        allowed = sorted({float(reading) for reading in readings if self._allows(float(reading))})
        if len(set(readings)) > 1 and (len(allowed) > 1 or self.high > _NO_THOUSANDS):
            raise BadValue(f"'{raw}' can mean {float(min(readings)):g} or {float(max(readings)):g}. Type one")
        if not allowed:
            raise BadValue(f"{raw} is not allowed. Type {self.describe()}{self._hint(float(readings[0]))}")
        return int(allowed[0]) if self.whole else allowed[0]

    def parse_flag(self, text: str) -> float:
        """As `parse`, but a plain number means what it does to any command: 1.500 is one and a half."""
        try:
            return float(text)
        except ValueError:
            return replace(self, above_low=False).parse(text)  # `0%` may mean off

    def _allows(self, value: float) -> bool:
        return (
            math.isfinite(value)
            and (value > self.low if self.above_low else value >= self.low)
            and (value < self.high if self.below_high else value <= self.high)
            and (not self.whole or value.is_integer())
        )

    def _hint(self, value: float) -> str:
        if "%" in self.other_units and self._allows(value / 100):
            return f"; for {value:g} percent, type {value / 100:g} or {value:g}%"
        return f", up to {self.high:g}" if value > self.high >= _NO_LIMIT else ""

    def _split_multiple(self, key: str) -> tuple[int, str]:
        """Parts `k/mile` into 1000 and `/mile`."""
        head = key.partition("/")[0]
        return (_MULTIPLES[head], key[len(head) :]) if self.money and head in _MULTIPLES else (1, key)

    def _unit_key(self, unit: str) -> str:
        text = _plain(unit)
        if self.money:
            text = _PRICE_YEAR.sub("", text) if currency_sign(text) else text  # as in `2026 $ per mile`
            text = re.sub(r"\b(in|of) |[',]", "", _CURRENCY.sub("", text))  # as in `in thousands of $`
        return re.sub(r"\b(per|an?) ", "/", text).replace(" ", "").rstrip(".")

    def _readings(self, raw: str, header_unit: str) -> list[Decimal]:
        """Each value that the text can stand for: 1,500 is 1500 in Denver and 1.5 in Berlin."""
        text = _plain(raw)
        if (fraction := _FRACTION.fullmatch(text)) and self._takes_fraction(
            int(fraction[2]), int(fraction[3])
        ):
            whole, above, below, unit = fraction.groups("0")
            return [(int(whole) + Decimal(above) / int(below)) * self.scale(unit or header_unit)]
        match = _QUANTITY.fullmatch(_CURRENCY.sub("", text).strip() if self.money else text)
        if match is None:
            raise BadValue(f"'{raw}' is not a number. Type {self.describe()}")
        sign, digits, exponent, unit = match.groups("")
        spellings = [digits, digits.translate(_SWAP_MARKS)]
        plain = [re.sub("[,' ]", "", s) for s in spellings if _PLAIN.fullmatch(s) or _GROUPED.fullmatch(s)]
        if not plain:
            raise BadValue(f"'{raw}' is not a number. Type it without group separators")
        if "," in digits and self._groups_by_commas(raw, unit or header_unit):
            plain = plain[:1]
        if self.money and unit in _MULTIPLES:  # 500k says how many, and the header still says per what
            unit += self._split_multiple(self._unit_key(header_unit))[1]
        scale = self.scale(unit or header_unit)
        return [Decimal(sign + spelling + exponent) * scale for spelling in plain]

    def _takes_fraction(self, above: int, below: int) -> bool:
        """A rating of 400/600 A is none, and nor is a price of 5/10k."""
        return above < below and not self.money and (self.high <= 1 or below <= _FINEST_FRACTION)

    def _groups_by_commas(self, raw: str, unit: str) -> bool:
        """So do those who write $ or £. And neither a count nor a plain sum has three decimals."""
        if sign := currency_sign(raw):
            return sign in ("$", "£")
        in_ones = self._split_multiple(self._unit_key(unit))[0] == 1
        return self.whole or (self.money and in_ones and currency_sign(unit) in (None, "$", "£"))


@dataclass(frozen=True)
class TimesAYear(Number):
    """Also reads `1 in 10`, `3 in 20 years` and `every 5 years`."""

    def _readings(self, raw: str, header_unit: str) -> list[Decimal]:
        if (match := _ONCE_IN.fullmatch(_plain(raw))) and float(match[2]):
            return [(int(match[1]) if (match[1] or "").isdigit() else 1) / Decimal(match[2])]
        return super()._readings(raw, header_unit)


def currency_sign(text: str) -> str | None:
    match = _CURRENCY.search(_plain(text))
    return CURRENCY_SIGNS[match[0]] if match else None


def _plain(text: str) -> str:
    """Lower case, with ordinary spaces, digits, apostrophes and minus signs."""
    text = unicodedata.normalize("NFKC", re.sub("(?=[¼-¾⅐-⅞])", " ", text)).casefold()  # or 1½ would be 11/2
    return " ".join(
        text.translate({0x2212: "-", 0x2013: "-", 0x2019: "'", 0x200B: None, 0xFEFF: None}).split()
    )


_METRES = {
    1609.344: ("mi", "mile", "miles"),
    304.8: ("kft",),
    0.3048: ("ft", "foot", "feet"),
    0.9144: ("yd", "yard", "yards"),
    1000.0: ("km", "kilometre", "kilometres", "kilometer", "kilometers"),
    1.0: ("m", "metre", "metres", "meter", "meters"),
}
MILES_IN = {name: metres / 1609.344 for metres, names in _METRES.items() for name in names}
_PER_LENGTH = {f"/{name}": 1 / miles for name, miles in MILES_IN.items()}
_PERCENT = {"%": 0.01, "percent": 0.01, "pct": 0.01}
_A_YEAR = ("/y", "/yr", "/year", "/annum", "p.a", "yearly", "annually")
USUAL_POWER_FACTOR = 0.8  # at which generator sets are rated

MILES = Number("miles", high=1000, above_low=True, other_units=MILES_IN)
FEET = Number("ft", 10, 5000, other_units={name: miles * 5280 for name, miles in MILES_IN.items()})
MONEY = Number("$", money=True, other_units={"each": 1, "/site": 1})
MONEY_PER_MILE = Number("$ per mile", money=True, other_units=_PER_LENGTH)
MONEY_PER_KW = Number("$ per kW", money=True, other_units={"/mw": 0.001, "/kva": 1 / USUAL_POWER_FACTOR})
MONEY_A_YEAR = Number("$", above_low=True, money=True, other_units=dict.fromkeys(_A_YEAR, 1))
KW = Number(
    "kW",
    high=1e7,
    other_units={"mw": 1000, "w": 0.001, "kva": USUAL_POWER_FACTOR, "mva": 1000 * USUAL_POWER_FACTOR},
)
AMPS = Number("A", high=1e5, above_low=True, other_units={"amp": 1, "amps": 1, "ka": 1000})
OHMS_PER_MILE = Number(
    "ohm per mile",
    high=1000,
    above_low=True,
    other_units={ohm + per: n for per, n in _PER_LENGTH.items() for ohm in ("ohm", "ohms", "ω")},
)
SHARE = Number("0 to 1", high=1, other_units=_PERCENT)
SHARE_A_YEAR = replace(SHARE, other_units=_PERCENT | {f"%{per}": 0.01 for per in _A_YEAR})
TIMES_A_YEAR = TimesAYear(
    high=365,
    above_low=True,
    other_units={what + per: 1 for what in ("", "storms", "times") for per in _A_YEAR},
)
FACTOR = Number(high=1000, other_units={"x": 1, "×": 1, **_PERCENT})
PER_UNIT = Number("pu", 0.5, 1.5, other_units=_PERCENT)
SECONDS = Number(
    "s",
    above_low=True,
    other_units=dict.fromkeys(("sec", "secs", "second", "seconds"), 1)
    | dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60)
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
)
HOURS = Number(
    "h",
    high=1000,
    other_units={name: seconds / 3600 for name, seconds in {"s": 1, **SECONDS.other_units}.items()}
    | {"day": 24, "days": 24},
)
MONEY_PER_HOUR = Number("$ per hour", money=True, other_units={"/h": 1, "/hr": 1, "/day": 1 / 24})
MPH = Number(
    "mph",
    high=1000,
    above_low=True,
    other_units={"km/h": MILES_IN["km"], "m/s": 3600 * MILES_IN["m"], "kph": MILES_IN["km"]}
    | dict.fromkeys(("knots", "kt", "kts", "kn"), 1852 * MILES_IN["m"]),
)
INCHES = Number(
    "inches",
    high=100,
    above_low=True,
    other_units={"in": 1, "inch": 1, '"': 1, "mm": 1 / 25.4, "cm": 1 / 2.54},
)
