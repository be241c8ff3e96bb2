"""What a credit is asked by `audit` and `reconcile`, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from stream_app.core.line import Line
from stream_app.core.report_row import StatementRow
from stream_app.rules.choices import Rules
from stream_app.rules.codes import ELIGIBILITY
from stream_app.rules.exact import ZERO_DOLLARS

# Whose fault a part of a difference is. Only the first kind can be disputed.
OTHER_INPUTS = "the ISO used other inputs"
ESTIMATE = "our estimate was off"
NEITHER = "neither"


class AuditedRow(NamedTuple):
    """`previous` is the asset's row one interval earlier.

    `beside` takes a subject, and gives the same asset's row in that day's report of it, with the row's place.
    """

    row: StatementRow
    previous: StatementRow | None
    rules: Rules
    tolerance: Decimal
    beside: Callable[[str], tuple[StatementRow, str] | None]


class Mismatch(NamedTuple):
    """A cell that does not follow from others. `rule` says how it should, and `against` is a row in another report."""

    name: str
    expected: str
    rule: str
    against: str | None = None


def expect(row: StatementRow, name: str, any_of: Sequence[Any], tolerance: Decimal, rule: str = "") -> list[Mismatch]:
    """A mismatch, unless the cell has one of these values. The rule is the column's method unless it is given."""
    column = row.layout.named[name]
    cell = row.values[name]
    if cell in any_of or any(column.agree(cell, value, tolerance) for value in any_of):
        return []
    expected = " or ".join(dict.fromkeys(map(column.text_of, any_of)))
    return [Mismatch(name, expected, rule or column.method)]


class DifferenceCause(NamedTuple):
    """Why two figures differ. If it can be disputed, `error` says what is wrong and `provision` what that breaks."""

    name: str
    error: str = ""
    provision: str = ""


MISSING_ROW = DifferenceCause(
    "missing row", "The statement lacks a row for an eligible interval, or has one that we lack", ELIGIBILITY
)
ROUNDING = DifferenceCause("rounding")
UNKNOWN = DifferenceCause("cannot be told")


class Part(NamedTuple):
    """The dollars of one cause, ours less the ISO's. `kind` says whose fault it is, and `detail` gives both figures."""

    cause: str
    kind: str
    amount: Decimal
    detail: str


class PairedLine(NamedTuple):
    """One owner's line of ours beside the ISO's row, of which neither is a gap.

    The two `previous` are the figures of the interval before. `iso_day` has all the ISO's rows of the asset's day.
    `is_trued_up` says that our line has figures from a statement.
    """

    ours: Line
    iso: StatementRow
    rules: Rules
    tolerance: Decimal
    our_previous: Mapping[str, Any] | None
    iso_previous: StatementRow | None
    iso_day: Sequence[StatementRow]
    is_trued_up: bool = False

    def agrees(self, line: Line) -> bool:
        return abs((line.amount or ZERO_DOLLARS) - (self.iso.owed or ZERO_DOLLARS)) <= self.tolerance


class Attribution(NamedTuple):
    """The line of ours that is to be compared, and the parts of its difference, which add up to it exactly."""

    ours: Line
    parts: list[Part]
