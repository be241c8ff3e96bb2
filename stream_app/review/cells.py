"""Whether two reports' cells say the same, given what rounding and spreadsheets do to them."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from stream_app.reports.reading.statement import CREDIT_COLUMNS, WORKING_COLUMNS, StatementRow
from stream_app.review.scopes import subaccount_key
from stream_app.rules.codes import STATUS_CODES
from stream_app.rules.columns import COLUMNS
from stream_app.rules.exact import ZERO, cents, mw, plain

DEFAULT_TOLERANCE = Decimal("0.03")
# Parts that were rounded one by one can miss their rounded total by this much.
MW_SLACK = Decimal("0.001")
# The most by which rounding alone moves a dollar figure.
ROUNDING_DOLLARS = Decimal("0.02")

_MERE_ASSUMPTIONS = {"A11", "A12"}
_MINUTES = len("07/14/2026 17:05")
_NOT_DIGITS = re.compile(r"\D")
# fmt: off
_ORDER_OF_CALCULATION = (
    "edp_mw", "actual_mw", "tmsr_mw", "tmor_mw",
    "edp_reduction_mw", "edp_net_supply_mw", "tmsr_reduction_mw", "tmsr_net_supply_mw",
    "tmor_reduction_mw", "tmor_net_supply_mw", "actual_reduction_mw", "actual_net_supply_mw",
    "edp_bid", "actual_bid", "edp_cost", "actual_cost", "edp_revenue", "actual_revenue",
    "edp_profit", "actual_profit", "reserve_revenue", "reserve_credit", "code",
    "initial_credit", "rrp_credit", "adjusted_credit", "ownership_share", "participant_share",
)
# fmt: on


def rests_on_an_assumption(name: str) -> bool:
    """Whether the column's rule is only our own reading, and never enters a credit."""
    assumptions = set(COLUMNS[name].assumptions.split())
    return bool(assumptions) and assumptions <= _MERE_ASSUMPTIONS


def agree(name: str, one: Any, other: Any, tolerance: Decimal) -> bool:
    if one == other:
        return True
    if name in ("reserve_credit", "rrp_credit"):
        one, other = one or ZERO, other or ZERO
    if one is None or other is None:
        return False
    unit = COLUMNS[name].unit
    if unit == "$":
        return abs(cents(one) - cents(other)) <= tolerance
    if unit in ("MW", "MW/Min"):
        return abs(mw(one) - mw(other)) <= (MW_SLACK if tolerance else ZERO)
    if name == "committed_at":
        return _MINUTES in (len(one), len(other)) and bool(one[:_MINUTES] == other[:_MINUTES])
    if name == "lscpr_regions":
        return _NOT_DIGITS.sub("", one) == _NOT_DIGITS.sub("", other)
    if name == "subaccount_id":
        return subaccount_key(one) == subaccount_key(other)
    return isinstance(one, str) and bool(one.split() == other.split())


def differing(one: StatementRow, other: StatementRow, tolerance: Decimal) -> Iterator[str]:
    """The columns that both rows have, and that differ. An ineligible row need not show its working."""
    hides_working = any(row.code is not None and not row.has_working for row in (one, other))
    for name, value in one.values.items():
        if name not in other.values or agree(name, value, other.values[name], tolerance):
            continue
        if name in WORKING_COLUMNS and hides_working:
            continue
        if not (name in CREDIT_COLUMNS and one.code and other.code and not value and not other.values[name]):
            yield name


def first_differing(one: StatementRow, other: StatementRow, tolerance: Decimal) -> str:
    """Of two credit rows that owe different amounts, the first column in the order of calculation that differs."""
    return min(differing(one, other, tolerance), key=lambda name: step_of(name, one, other), default="code")


def step_of(name: str, one: StatementRow, other: StatementRow) -> int:
    """A status code is decided before anything is worked out, and codes 40 and 41 near the end."""
    if name == "code" and (one.code in STATUS_CODES or other.code in STATUS_CODES):
        return -1
    return _ORDER_OF_CALCULATION.index(name) if name in _ORDER_OF_CALCULATION else len(_ORDER_OF_CALCULATION)


def text_of(name: str, value: Any) -> str:
    """A cell as a message quotes it."""
    if value is None:
        return "blank"
    if isinstance(value, bool):
        return "Y" if value else "N"
    if not isinstance(value, Decimal):
        return str(value)
    return str(cents(value)) if COLUMNS[name].unit == "$" else plain(value)
