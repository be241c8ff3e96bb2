"""A month's journal lines: its accrual, the reversal, and what earlier months have changed by since they were booked.

Each line says what it brings its operating month to. So the earlier journals say what has been booked, and no change
is booked twice.
"""

import csv
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, TypeAdapter

from stream_app.credits.registry import ROW_CREDIT
from stream_app.errors import DlocError
from stream_app.results.totals import grouped, total_of
from stream_app.results.versions import FoundReport, newest, of_month
from stream_app.review.month.standing import Month
from stream_app.review.report_finder import ReportFinder
from stream_app.rules.calendar import DAY, days_of
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic
from stream_app.tables.table import OutputTable
from stream_app.tables.text import csv_bytes

EntryKind = Literal["accrual", "reversal", "adjustment"]


class Accounts(BaseModel, extra="forbid", coerce_numbers_to_str=True):
    """The `[journal]` section of the settings file."""

    receivable: str = "Accrued NCPC credits receivable"
    revenue: str = ROW_CREDIT.account
    earlier_months: str = f"{ROW_CREDIT.account}, earlier months"


class JournalLine(NamedTuple):
    """`month_total` is the customer's credit for `operating_month` by our reports at `as_at`."""

    date: date
    entry: EntryKind
    account: str
    debit: Decimal
    credit: Decimal
    customer_id: int
    operating_month: str
    month_total: Decimal
    as_at: AwareDatetime
    memo: str


class _Booking(NamedTuple):
    """What an entry brings one customer's operating month to."""

    customer_id: int
    operating_month: str
    month_total: Decimal


_LINE = TypeAdapter(JournalLine)


def journal_of(
    month: Month,
    finder: ReportFinder,
    ours: Sequence[FoundReport],
    booked: Sequence[JournalLine],
    accounts: Accounts,
    last_close: datetime,
) -> list[JournalLine]:
    """An earlier month that no `booked` line has is taken to have been booked as its reports stood at `last_close`."""
    last_day = days_of(month.first)[-1]
    name = f"{month.first:%Y-%m}"
    ours = [report for report in ours if report.credit == month.credit]
    as_at = max((report.version for report in ours), default=last_close)
    lines = []

    def post(day: date, entry: EntryKind, amount: Decimal, booking: _Booking, memo: str) -> None:
        """To the receivable, and against revenue."""
        sides = [accounts.receivable, accounts.earlier_months if entry == "adjustment" else accounts.revenue]
        debited, credited = sides if amount >= 0 else reversed(sides)
        lines.append(JournalLine(day, entry, debited, abs(amount), ZERO_DOLLARS, *booking, as_at, memo))
        lines.append(JournalLine(day, entry, credited, ZERO_DOLLARS, abs(amount), *booking, as_at, memo))

    memo = f"{month.title.removesuffix(' credit')} credit for {name}, {month.status}"
    earlier_reports = [report for report in ours if report.heading.day < month.first]
    earlier_lines = [line for line in booked if line.date <= month.first and line.operating_month < name]
    with exact_arithmetic():
        for customer_id, total in sorted(_by_customer(finder, of_month(ours, month.credit, month.first)).items()):
            booking = _Booking(customer_id, name, total)
            post(last_day, "accrual", total, booking, memo)
            post(last_day + DAY, "reversal", -total, booking, f"Reverses the accrual for {name}")
        for booking, then in _changes(finder, earlier_reports, earlier_lines, last_close):
            now = booking.month_total
            change = f"{booking.operating_month} was booked at {then}, and is now {now}"
            post(last_day, "adjustment", now - then, booking, change)
    return lines


def _changes(
    finder: ReportFinder, reports: Sequence[FoundReport], booked: Sequence[JournalLine], last_close: datetime
) -> Iterator[tuple[_Booking, Decimal]]:
    """Each month and customer whose credit has changed, with what was booked."""
    for name, versions in sorted(grouped(reports, lambda report: f"{report.heading.day:%Y-%m}").items()):
        lines = sorted((line for line in booked if line.operating_month == name), key=lambda line: line.date)
        booked_at = max((line.as_at for line in lines), default=last_close)
        if all(report.version <= booked_at for report in versions):
            continue
        is_accrued = any(line.entry == "accrual" for line in lines)
        then = {} if is_accrued else _by_customer(finder, versions, last_close)
        then |= {line.customer_id: line.month_total for line in lines}
        if not then:
            finder.remarks.append(f"{name} has no journal, and had no report at the last close, so it is not adjusted.")
            continue
        now = _by_customer(finder, versions)
        for customer_id in sorted(then.keys() | now.keys()):
            booking = _Booking(customer_id, name, now.get(customer_id, ZERO_DOLLARS))
            was_booked = then.get(customer_id, ZERO_DOLLARS)
            if was_booked != booking.month_total:
                yield booking, was_booked


def _by_customer(
    finder: ReportFinder, versions: list[FoundReport], as_at: datetime | None = None
) -> dict[int, Decimal]:
    customers = grouped(finder.amounts(newest(versions, as_at)).amounts, lambda amount: amount.customer_id or 0)
    return {customer_id: total_of(own).dollars or ZERO_DOLLARS for customer_id, own in customers.items()}


def as_csv(lines: Sequence[JournalLine]) -> bytes:
    return csv_bytes(OutputTable.labelled(JournalLine._fields, lines))


def journals_beside(path: Path) -> list[JournalLine]:
    """The lines of the other journals in its folder."""
    lines = []
    for other in sorted(set(path.parent.glob("*.[cC][sS][vV]")) - {path}):
        with other.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            heading = file.readline(1000)
            if "operating_month" not in heading:
                continue
            for number, row in enumerate(csv.DictReader(file, next(csv.reader([heading]))), start=2):
                try:
                    line = _LINE.validate_python(row)
                    date.fromisoformat(f"{line.operating_month}-01")
                except (ValueError, TypeError):
                    cure = "Put back the file as dloc wrote it, or move it to another folder"
                    raise DlocError(f"{other}, line {number}: is not a line of a journal. {cure}.") from None
                lines.append(line)
    return lines
