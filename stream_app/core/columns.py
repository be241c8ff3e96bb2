"""What a column of a report is, when two of its cells agree, and the columns that belong to no one credit."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from stream_app.rules.exact import ZERO, cents, mw, plain

# A row's two figures may be this far apart through rounding alone.
DEFAULT_TOLERANCE = Decimal("0.03")
# Parts that were rounded one by one can miss their rounded total by this much.
MW_SLACK = Decimal("0.001")
# The most by which rounding alone moves a dollar figure.
ROUNDING_DOLLARS = Decimal("0.02")
REPORT_DESCRIPTION = "the report's description"

_MERE_ASSUMPTIONS = {"A11", "A12"}
_LENGTH_WITHOUT_SECONDS = len("07/14/2026 17:05")
_NOT_DIGITS = re.compile(r"\D")


class Column(NamedTuple):
    """A figure, declared once for the reports, the messages, the manual and `explain`.

    `name` is its field in messages, `label` is the ISO's name for it, and `unit` goes in a report's second H row.
    `method` says how it is found, unless it has a formula. `provision` is where the ISO states its rule; sections that
    begin with III are of Market Rule 1. Its `role` is `working` if an ineligible row may leave it out, and `credit` if
    such a row has 0 there.
    """

    name: str
    label: str
    unit: str
    method: str = ""
    assumptions: str = ""
    provision: str = ""
    role: Literal["other", "working", "credit"] = "other"
    blank_is_zero: bool = False

    @property
    def rests_on_an_assumption(self) -> bool:
        """Whether its rule is only our own reading, and never enters a credit."""
        assumptions = set(self.assumptions.split())
        return bool(assumptions) and assumptions <= _MERE_ASSUMPTIONS

    def agree(self, one: Any, other: Any, tolerance: Decimal) -> bool:
        """Whether two cells say the same, given what rounding and spreadsheets do to them."""
        if one == other:
            return True
        if self.blank_is_zero:
            one = one or ZERO
            other = other or ZERO
        if one is None or other is None:
            return False
        if self.unit == "$":
            return abs(cents(one) - cents(other)) <= tolerance
        if self.unit in ("MW", "MW/Min"):
            return abs(mw(one) - mw(other)) <= (MW_SLACK if tolerance else ZERO)
        if self.unit == "Date":
            shorter, longer = sorted((one, other), key=len)
            return len(shorter) == _LENGTH_WITHOUT_SECONDS and bool(longer.startswith(shorter))
        if self.name == "lscpr_regions":
            return _NOT_DIGITS.sub("", one) == _NOT_DIGITS.sub("", other)
        if self.name == "subaccount_id":
            return subaccount_key(one) == subaccount_key(other)
        return isinstance(one, str) and bool(one.split() == other.split())

    def text_of(self, value: Any) -> str:
        """A cell as a message quotes it."""
        if value is None:
            return "blank"
        if isinstance(value, bool):
            return "Y" if value else "N"
        if not isinstance(value, Decimal):
            return str(value)
        return str(cents(value)) if self.unit == "$" else plain(value)


def subaccount_key(subaccount_id: str | None) -> str:
    """A spreadsheet drops the zeros from the front of an id."""
    text = subaccount_id or ""
    return (text.lstrip("0") or "0") if text.isdigit() else text


def by_name(columns: Iterable[Column]) -> dict[str, Column]:
    return {column.name: column for column in columns}


TRADING_INTERVAL = Column("trading_interval", "Trading Interval", "String", "the interval's beginning, Eastern", "A1")
HOUR_END = Column("hour_end", "Hour End", "Hour End")
TRADING_HOUR = Column("trading_hour", "Trading Interval", "String", "the hour's Hour End label")
TIME = (TRADING_INTERVAL, HOUR_END)
ASSET = (Column("asset_id", "Asset ID", "Number"), Column("asset_name", "Asset Name", "String"))
SUBACCOUNT = (
    Column("subaccount_id", "Subaccount ID", "String"),
    Column("subaccount_name", "Subaccount Name", "String"),
)
LOCATION = (
    Column("location_type", "Settlement Location Type", "String"),
    Column("location_id", "Settlement Location ID", "Number"),
    Column("location_name", "Settlement Location Name", "String"),
)
OWNERSHIP_SHARE = Column("ownership_share", "Ownership Share", "%")
LABELS = (*TIME, TRADING_HOUR)
OF_THE_RECORD = (*ASSET, *SUBACCOUNT, *LOCATION, OWNERSHIP_SHARE)
