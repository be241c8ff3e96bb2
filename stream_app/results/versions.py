"""The versions of reports that have been found: which rows each answers for, and which of them count."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

from stream_app.core.columns import subaccount_key
from stream_app.core.report_row import StatementRow
from stream_app.credits.registry import CREDITS, LAYOUTS, ROW_CREDIT, parts_holding
from stream_app.events.identities import ALWAYS
from stream_app.reports.reading.statement import ReportHeading
from stream_app.rules.calendar import days_of


class FoundReport(NamedTuple):
    """One version of a report in a file. `title` tells apart the reports in one workbook or archive."""

    path: Path
    title: str
    heading: ReportHeading
    file_sha256: str

    @property
    def version(self) -> datetime:
        return self.heading.version or ALWAYS

    @property
    def credit(self) -> str | None:
        """The one credit whose rows it has. A report with sections has none."""
        return self.heading.layout.credit

    def holds(self, credit: str) -> bool:
        """Whether its side's amounts of that credit are taken from it."""
        return _holds(self.heading.layout.code, credit, self.heading.is_ours)


@cache
def _holds(code: str, credit: str, is_ours: bool) -> bool:
    return bool(parts_holding(LAYOUTS[code], credit, is_ours))


class Scope(NamedTuple):
    """The rows that a report answers for. With no `subaccount_id`, they are the whole customer's."""

    subject: str
    customer_id: int | None
    subaccount_id: str = ""

    @classmethod
    def of(cls, heading: ReportHeading) -> "Scope":
        return cls(heading.layout.subject, heading.customer_id, subaccount_key(heading.subaccount_id))

    @property
    def whole(self) -> "Scope":
        return self._replace(subaccount_id="")

    @property
    def holds_credit(self) -> bool:
        return not any(layout.subject == self.subject and not layout.holds_credit for layout in LAYOUTS.values())

    def covering(self, subaccount_id: str | None) -> list["Scope"]:
        """The scopes that take in a row of that subaccount: its customer's, and the subaccount's own."""
        keys = dict.fromkeys(("", subaccount_key(subaccount_id)))
        return [Scope(self.subject, self.customer_id, key) for key in keys]

    def around(self, row: StatementRow) -> list["Scope"]:
        return self.covering(row.values["subaccount_id"])

    def __str__(self) -> str:
        customer = "an unnamed customer" if self.customer_id is None else f"customer {self.customer_id}"
        return f"{self.subject} of {customer}" + (f", subaccount {self.subaccount_id}" if self.subaccount_id else "")


def precedence(heading: ReportHeading) -> tuple[bool, float]:
    """A sort key. A row that is in several of a day's reports counts once, as the first of them has it.

    That is the customer's report, and for want of it the latest of its subaccounts' reports.
    """
    if not heading.subaccount_id:
        return False, 0
    return True, -(heading.version or ALWAYS).timestamp()


def newest(reports: Iterable[FoundReport], as_at: datetime | None = None, first: bool = False) -> list[FoundReport]:
    """The newest version of each report, or its `first`, of those that had been issued by `as_at`."""
    issued = [report for report in reports if as_at is None or report.version <= as_at]
    chosen = {}
    for report in sorted(issued, key=lambda report: report.version, reverse=first):
        heading = report.heading
        chosen[heading.layout.code, Scope.of(heading), heading.day] = report
    return list(chosen.values())


def by_day(reports: Iterable[FoundReport]) -> dict[date, list[FoundReport]]:
    days: defaultdict[date, list[FoundReport]] = defaultdict(list)
    for report in sorted(reports, key=lambda report: report.heading.day):
        days[report.heading.day].append(report)
    return dict(days)


def of_month(reports: Iterable[FoundReport], credit: str, first: date) -> list[FoundReport]:
    """The versions that hold that credit, in the month that begins on `first`."""
    last = days_of(first)[-1]
    return [report for report in reports if first <= report.heading.day <= last and report.holds(credit)]


def credits_in(reports: Iterable[FoundReport], first: date) -> list[str]:
    """The main credit, and then each other that the reports hold in the month that begins on `first`."""
    reports = list(reports)
    return [credit for credit in CREDITS if credit == ROW_CREDIT.name or of_month(reports, credit, first)]
