"""What a credit declares. Every tool learns of a credit from its declaration alone."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, Protocol, cast

from stream_app.core.columns import Column
from stream_app.core.expressions import Expression
from stream_app.core.findings import (
    NEITHER,
    UNKNOWN,
    Attribution,
    AuditedRow,
    DifferenceCause,
    Mismatch,
    PairedLine,
    Part,
)
from stream_app.core.layout import Layout
from stream_app.core.line import IntervalLine, Line, Shares
from stream_app.core.report_row import StatementRow
from stream_app.core.sections import hourly_subject
from stream_app.core.working import Working
from stream_app.facts.asset_day import AssetDay
from stream_app.rules.calendar import Interval
from stream_app.rules.choices import Rules
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.rules.inputs import Inputs
from stream_app.rules.kinds import AssetKind

# The lines of the calculations that one needs, by their names.
Needed = Mapping[str, Sequence[Line]]


def rows_in(needed: Needed) -> Sequence[IntervalLine]:
    """Dispatch LOC's lines, which hold each interval's inputs."""
    return cast(Sequence[IntervalLine], needed["dloc"])


@dataclass(frozen=True, kw_only=True, eq=False)
class Calculation:
    """Lines that follow from an asset's day, with the reports that print them. By itself, it holds no money.

    `work_out` is a pure function, which is called inside `exact_arithmetic()`. It takes the day, its intervals up to
    the horizon, and the lines of its `needs`. If it `needs_reads`, its reports are incomplete while reads are to come.
    `check` holds a report's row to its other columns, and `true_up` gives the events in a statement's rows.
    """

    name: str
    kinds: tuple[AssetKind, ...]
    work_out: Callable[[AssetDay, Sequence[Interval], Needed], Sequence[Line]]
    reports: tuple[Layout, ...]
    needs: tuple[str, ...] = ()
    needs_reads: bool = True
    check: Callable[[AuditedRow], Iterable[Mismatch]] = lambda _: ()
    true_up: Callable[[Sequence[StatementRow]], Iterable[tuple[StatementRow, dict[str, Any]]]] | None = None


def _cause_unknown(pair: PairedLine) -> Attribution:
    difference = (pair.ours.amount or ZERO_DOLLARS) - (pair.iso.owed or ZERO_DOLLARS)
    return Attribution(pair.ours, [] if pair.agrees(pair.ours) else [Part(UNKNOWN.name, NEITHER, difference, "")])


@dataclass(frozen=True, kw_only=True, eq=False)
class Credit(Calculation):
    """A calculation whose lines are owed. `figures` are its columns, and `account` names its revenue in the journal.

    - While a line has the estimate `includes_until`, its dollars hold another credit too, and go by `joint_title`.
    - One that `is_settled_by_period` has no amount for an hour of which any part is missing.
    - Unless it `is_accrued_as_estimate`, a line with its own name among its `estimates` waits for a statement.
    - Without an event of the type `occasion`, it has no line that could say what it lacks.
    - `would_need` names its own inputs, for a user who has given none of them.
    - `summary_label` is its column in the ISO's summaries.
    - `formulas` gives those of the figures that are arithmetic on others, for the manual.
    - `row_class` is the named tuple that `rows` gives. Without one, it is made from the figures.
    - `working` is what `explain` shows of a line. Without it, the figures are listed.
    - `attribute` splits a difference from the ISO among the `causes`.
    - `live_formulas` gives the formulas of a row that a spreadsheet can work out from the row's other cells.
    """

    title: str
    account: str
    figures: tuple[Column, ...]
    includes_until: str = ""
    joint_title: str = ""
    is_settled_by_period: bool = False
    is_accrued_as_estimate: bool = True
    occasion: str = ""
    would_need: str = ""
    summary_label: str = ""
    formulas: Callable[[AssetKind, Rules], Mapping[str, Expression]] = lambda *_: {}
    row_class: type | None = None
    working: Callable[[Line, Rules], Working] | None = None
    causes: tuple[DifferenceCause, ...] = ()
    attribute: Callable[[PairedLine], Attribution] = _cause_unknown
    live_formulas: Callable[[StatementRow, Rules, Line | None], Mapping[str, Expression]] = lambda *_: {}

    def title_with(self, estimates: Collection[str]) -> str:
        return self.joint_title if self.includes_until in estimates else self.title

    def subject_of(self, kind: AssetKind) -> str:
        """What tells its amounts for that kind of asset from all others."""
        return self.report_of(kind).subject if self.reports else hourly_subject(self.name, kind)

    def report_of(self, kind: AssetKind) -> Layout:
        """The one that has all of a customer's assets of that kind."""
        return next(layout for layout in self.reports if layout.kind is kind and not layout.by_subaccount)


class IntervalCalculator(Protocol):
    """Works out one asset's lines in any order, so that a live day need only redo those that a fact reaches."""

    def line(self, interval: Interval) -> IntervalLine | None:
        """None if the asset has no read then, and no instruction had it online."""

    def neighbours(self, numbers: Collection[int]) -> Iterator[int]:
        """The other intervals whose lines can change with these."""


class Trial(NamedTuple):
    """What one reading of the rules makes of one of the ISO's rows. `figures` are those that tell readings apart."""

    line: IntervalLine
    figures: Mapping[str, Any]
    stated_edp_mw: Decimal | None


@dataclass(frozen=True, kw_only=True, eq=False)
class IntervalCredit(Credit):
    """A credit with a line for each interval, which follows from that interval's inputs.

    `line_from` works one out again, without its doubts. `forgone` is what it would owe if it had no status code.
    `trial` takes what no setting touches from the ISO's row, for `calibrate`.
    """

    calculator: Callable[[AssetDay], IntervalCalculator]
    line_from: Callable[[Interval, Inputs, Rules], IntervalLine]
    forgone: Callable[[Inputs, Rules], Shares]
    trial: Callable[[StatementRow, Inputs, Rules], Trial]
