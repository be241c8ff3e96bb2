from decimal import Decimal, Inexact

import pytest

from stream_app.rules.choices import Rules
from stream_app.rules.earnings import energy_cost, energy_profit
from stream_app.rules.exact import UNBOUNDED, cents, mw, plain
from stream_app.rules.offer import curve_of, output_at

D = Decimal


def curve(*blocks, sloped=False):
    return curve_of([(D(price), D(width)) for price, width in blocks], sloped)


@pytest.mark.parametrize(
    ("rounded", "text"),
    [
        (cents(D("0.005")), "0.01"),
        (cents(D("-0.005")), "-0.01"),
        (cents(D("-0.004")), "0.00"),
        (mw(D("1E+3")), "1000.000"),
    ],
)
def test_halves_round_away_from_zero_with_no_minus_zero_and_no_exponent(rounded, text):
    assert str(rounded) == text


@pytest.mark.parametrize(("number", "text"), [("1E+2", "100"), ("1E-7", "0.0000001"), ("-0.0", "0"), ("5.50", "5.5")])
def test_a_value_has_one_spelling(number, text):
    assert plain(D(number)) == text


def test_a_division_that_is_not_exact_cannot_slip_into_a_rule():
    with pytest.raises(Inexact):
        D(1) / 3


def test_a_twelfth_that_is_exactly_half_a_cent_rounds_up():
    assert energy_profit(D("0.06"), D("0.00")) == D("0.01")


def test_two_endless_fractions_that_add_up_to_half_a_cent_round_up():
    # C(1) = 0.025/6 and 0.2 × C(1) add up to 0.005 exactly, though neither is a finite decimal.
    assert energy_cost(D(1), D(1), curve((0, 0), ("0.025", 3), sloped=True), D("0.2"), Rules()) == D("0.01")


@pytest.mark.parametrize(
    ("lmp", "ddp", "expected"),
    [(99, 5, 0), (120, 9, 4), (150, 1, 4), (150, 7, 7), (150, 30, 30), (100, 9, 4), (151, 5, UNBOUNDED)],
)
def test_a_tie_at_the_lmp_stays_nearest_the_instruction(lmp, ddp, expected):
    assert output_at(D(lmp), curve((100, 4), (150, 6)), D(ddp)) == expected


def test_a_slope_rises_from_the_price_of_a_block_with_no_width():
    sloped = curve((10, 2), (40, 0), (100, 6), sloped=True)

    assert output_at(D(70), sloped, D(0)) == 5
    assert energy_cost(D(5), D(0), sloped, D(0), Rules()) == 20 + 3 * 55
