"""A report that has been read in, be it the ISO's or ours."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from stream_app.events.outputs import Status
from stream_app.reports.layouts import Layout
from stream_app.rules.calendar import Interval
from stream_app.rules.codes import STATUS_CODES
from stream_app.rules.columns import columns_of
from stream_app.rules.credit import Credit
from stream_app.rules.exact import ZERO_DOLLARS, cents
from stream_app.rules.kinds import AssetKind
from stream_app.rules.readings import Rules

CREDIT_COLUMNS = ("initial_credit", "adjusted_credit", "participant_share")
WORKING_COLUMNS = tuple(name for name in Credit._fields if name not in ("code", *CREDIT_COLUMNS))


def stated(name: str, values: Mapping[str, Any]) -> Decimal | None:
    """A report may leave blank the two credits that come from other settlements, when it paid none."""
    figure: Decimal | None = values.get(name)
    return ZERO_DOLLARS if figure is None and name in ("reserve_credit", "rrp_credit") else figure


def owed_by(credit: Decimal | None, code: int | None) -> Decimal | None:
    """What a credit row counts for in a total. None in a gap; but a blank beside a code is no credit."""
    if credit is None:
        return None if code is None else ZERO_DOLLARS
    return cents(credit) if credit else ZERO_DOLLARS


class Heading(NamedTuple):
    """What a report says about itself. `status` and `rules` are None unless it is a shadow settlement of ours."""

    layout: Layout
    day: date
    version: datetime | None = None
    customer_id: int | None = None
    customer_name: str = ""
    subaccount_id: str = ""
    status: Status | None = None
    rules: Rules | None = None
    doubts: int = 0
    is_trued_up: bool = False

    @property
    def is_ours(self) -> bool:
        return self.status is not None


@dataclass(slots=True)
class StatementRow:
    """`values` is by column name, unrounded, with None for NULL. A day-ahead row has its hour's first interval.

    `has_working` says that a credit row shows how it was reached. An ineligible one may leave that blank, or zero.
    """

    line: int
    kind: AssetKind
    asset_id: int
    interval: Interval
    values: dict[str, Any]
    code: int | None = field(init=False)
    owed: Decimal | None = field(init=False)
    has_working: bool = field(init=False)

    def __post_init__(self) -> None:
        values = self.values
        self.code = values.get("code")
        self.owed = owed_by(values.get(self.kind.owed_column), self.code)
        if self.code in STATUS_CODES or values.get("edp_mw") is None or values["actual_mw"] is None:
            self.has_working = False
        else:
            self.has_working = self.code is None or any(map(values.get, WORKING_COLUMNS))

    @property
    def key(self) -> tuple[int, int]:
        return self.asset_id, self.interval.number

    def label_of(self, name: str) -> str:
        return columns_of(self.kind)[name].label


class Fault(NamedTuple):
    """A row whose time cannot be right, or that repeats another."""

    line: int
    cause: str


@dataclass
class Statement:
    """`rows` has the first row for each asset and interval. `place` is the words before a row's line number."""

    title: str
    place: str
    heading: Heading
    rows: list[StatementRow] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def place_of(self, line: int) -> str:
        return f"{self.place} {line}" if line else self.title
