"""A report that has been read in, be it the ISO's or ours."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from stream_app.core.layout import Layout
from stream_app.core.report_row import StatementRow
from stream_app.core.sections import SectionRow
from stream_app.events.outputs import Status
from stream_app.rules.choices import Rules


class ReportHeading(NamedTuple):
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
    is_cut_short: bool = False
    gaps: int = 0

    @property
    def is_ours(self) -> bool:
        return self.status is not None


class RowFault(NamedTuple):
    """A row whose time cannot be right, or that repeats another."""

    line: int
    cause: str


@dataclass
class Statement:
    """`rows` has the first row for each asset and interval. `place` is the words before a row's line number.

    A report with sections has `section_rows` instead.
    """

    title: str
    place: str
    heading: ReportHeading
    rows: list[StatementRow] = field(default_factory=list)
    faults: list[RowFault] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    section_rows: list[SectionRow] = field(default_factory=list)

    def place_of(self, line: int) -> str:
        return f"{self.place} {line}" if line else self.title
