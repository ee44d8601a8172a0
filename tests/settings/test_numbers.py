import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dss_ordgdp.settings.numbers import (
    INCHES,
    KW,
    MILES,
    MONEY,
    MONEY_A_YEAR,
    MONEY_PER_MILE,
    PER_UNIT,
    SHARE,
    SHARE_A_YEAR,
    TIMES_A_YEAR,
    BadValue,
    Percent,
)


@pytest.mark.parametrize(
    ("kind", "typed", "header_unit", "value"),
    [
        (MONEY, "$1,500", "", 1500),
        (MONEY, " $ 1,500.50 ", "", 1500.5),
        (MONEY, "1.500,50 €", "", 1500.5),
        (MONEY, "1\u202f500", "", 1500),
        (MONEY, "1'500", "", 1500),
        (MONEY, "1,500,000", "", 1_500_000),
        (MONEY, "1.500.000", "", 1_500_000),
        (MONEY, "USD 1500", "", 1500),
        (MONEY, "$500k", "", 500_000),
        (MONEY, "1.2M", "", 1_200_000),
        (MONEY, "1.5E+03", "", 1500),
        (MONEY, 1.5, "k$", 1500),
        (MONEY, "1,500", "$", 1500),
        (MONEY, "$2.5MM", "$000", 2_500_000),
        (MONEY, "0.1 bn dollars", "", 100_000_000),
        (MONEY, 15, "$000", 15_000),
        (MONEY, 15, "$'000s", 15_000),
        (MONEY, 15, "in thousands of 2025 dollars", 15_000),
        (MONEY, 1.5, "$MM", 1_500_000),
        (MONEY_PER_MILE, 80, "$000/mile", 80_000),
        (MONEY_PER_MILE, 80, "2024 $ per mile", 80),
        (MONEY, 1.5, "$ thousands", 1500),
        (MONEY_PER_MILE, 10, "$/ft", 52_800),
        (MONEY_PER_MILE, 10, "k$ per mile", 10_000),
        (MONEY_PER_MILE, "$100k/mile", "$ per km", 100_000),
        (MONEY_PER_MILE, "1000 per km", "", 1609.344),
        (SHARE, "98 %", "", 0.98),
        (SHARE, "0,98", "", 0.98),
        (SHARE, "0,125", "", 0.125),
        (SHARE, ".5", "", 0.5),
        (SHARE, 98, "%", 0.98),
        (SHARE, Percent(0.98), "%", 0.98),
        (PER_UNIT, "1,058", "", 1.058),
        (MILES, "2640 ft", "km", 0.5),
        (MILES, 1609.344, "m", 1),
        (KW, "1,5 MW", "", 1500),
        (KW, "625 kVA", "", 500),
        (SHARE, "2/3", "", 2 / 3),
        (SHARE, "19 out of 20", "", 0.95),
        (SHARE, "1 in 100", "", 0.01),
        (MILES, "1½", "", 1.5),
        (MILES, "1 1/4 mi", "km", 1.25),
        (INCHES, '3/4"', "", 0.75),
        (TIMES_A_YEAR, "1 in 10", "", 0.1),
        (TIMES_A_YEAR, "1-in-25 years", "", 0.04),
        (TIMES_A_YEAR, "once every 2.5 years", "", 0.4),
        (TIMES_A_YEAR, "3 in 2 yrs", "", 1.5),
        (TIMES_A_YEAR, "2 storms a year", "", 2),
        (MONEY_A_YEAR, "$1M/yr", "$", 1_000_000),
        (MONEY_A_YEAR, "250,000 per year", "$", 250_000),
        (SHARE_A_YEAR, "7% a year", "", 0.07),
    ],
)
def test_reads(kind, typed, header_unit, value):
    assert kind.parse(typed, header_unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "typed", "message"),
    [
        (MONEY, "1,500 €", "can mean 1.5 or 1500"),
        (MONEY, "1,500k", "can mean 1500 or"),
        (MONEY, "1.500", "can mean 1.5 or 1500"),
        (MONEY, "€1.500", "can mean 1.5 or 1500"),
        (MILES, "1,500", "can mean 1.5 or 1500"),
        (MONEY, "1,50,0", "not a number"),
        (MONEY, "12 34", "not a number"),
        (MONEY, "10-15", "not a number"),
        (MONEY, "(1,500)", "not a number"),
        (MONEY, "-$1,500", "not allowed"),
        (MONEY, "\u22125", "not allowed"),
        (MONEY, float("inf"), "not allowed"),
        (MONEY, True, "not a number"),
        (MONEY, Percent(0.5), "percentage"),
        (MILES, datetime.date(2026, 1, 5), "not a number"),
        (MILES, "3 kW", "unit 'kw'"),
        (MILES, "$3", "not a number"),
        (MONEY, "$1M/yr", "not known here"),
        (MONEY, "5/10k", "not a number"),
        (KW, "400/600", "not a number"),
        (SHARE, "1/0", "not a number"),
        (TIMES_A_YEAR, "1 in 0", "not a number"),
        (TIMES_A_YEAR, "1 in 6 months", "not known here"),
        (SHARE, 98, "type 0.98 or 98%"),
    ],
)
def test_refuses(kind, typed, message):
    with pytest.raises(BadValue, match=message):
        kind.parse(typed)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.integers(0, 10**11), st.integers(0, 4), st.sampled_from([",.", ".,", " ,", " .", "'."]), st.booleans()
)
def test_a_number_in_any_locale_is_read_right_or_refused_as_ambiguous(digits, decimals, marks, grouped):
    value = digits / 10**decimals
    text = f"{value:{',' * grouped}.{decimals}f}".translate(str.maketrans(",.", marks))
    try:
        assert MONEY.parse(text, "€") == value
    except BadValue as error:
        assert "can mean" in str(error) and text[-4] in ".," and len(text) <= 7
