from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_app.tabular.numbers import StoredNumber, decimal_mark, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$1,234.50", "1234.5"),
        ("(12.30)", "-12.3"),
        ("$ (1,234.5)", "-1234.5"),
        ("-$3", "-3"),
        ("−3", "-3"),
        ("3-", "-3"),
        (".5", "0.5"),
        ("1.5E-05", "0.000015"),
        ("1\xa0234,5", "1234.5"),
        ("1.234.567", "1234567"),
        ("0,125", "0.125"),
        ("$ -", "0"),
    ],
)
def test_a_number_with_one_reading_needs_no_decimal_mark(text, value):
    assert parse_number(text, None) == Decimal(value)


@pytest.mark.parametrize(
    "text", ["", "-", "1_0", "nan", "inf", "5%", "5 MW", "(5", "-(5)", "1,23,4", "1 2", "1.2.3", "."]
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="is not a number"):
        parse_number(text, None)


def test_the_decimal_mark_decides_between_thousands_and_thousandths():
    assert [parse_number("1,234", mark) for mark in ".,"] == [1234, Decimal("1.234")]
    assert parse_number(StoredNumber("1.234"), ",") == Decimal("1.234")
    with pytest.raises(ValueError, match=r"may be 1234 or 1\.234"):
        parse_number("1,234", None)


@pytest.mark.parametrize(
    ("texts", "delimiter", "mark"),
    [
        (["1,234"], ",", "."),
        (["1,234"], ";", ","),
        (["1,234"], "\t", None),
        (["1.234"], ";", None),
        (["1.234"], "\t", "."),
        (["1.234", "5,2"], ";", ","),
        (["1.234", "5.2"], ";", "."),
        (["5.200", "5.100", "5,2"], ",", None),
        (["5.2", "5,2"], ",", None),
    ],
)
def test_a_sample_shows_the_mark_or_leaves_it_open(texts, delimiter, mark):
    assert decimal_mark(texts, delimiter) == mark


@given(st.decimals(-(10**8), 10**8, places=3))
def test_a_formatted_number_comes_back_exactly(number):
    american = f"(${-number:,})" if number < 0 else f"${number:,}"

    assert parse_number(american, ".") == number
    assert parse_number(f"{number:,}".translate(str.maketrans(".,", ",.")), ",") == number
