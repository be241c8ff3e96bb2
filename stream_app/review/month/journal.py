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

from pydantic import AwareDatetime, BaseModel, TypeAdapter, field_validator

from stream_app.credits.registry import CREDITS, ROW_CREDIT
from stream_app.errors import DlocError
from stream_app.results.amounts import Amount
from stream_app.results.totals import grouped, total_of
from stream_app.results.versions import FoundReport, newest
from stream_app.review.month.standing import Month
from stream_app.review.ncpc import is_opted_in
from stream_app.review.report_finder import ReportFinder
from stream_app.rules.calendar import DAY, days_of
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic, sum_of_known
from stream_app.tables.table import OutputTable
from stream_app.tables.text import csv_bytes

EntryKind = Literal["accrual", "reversal", "adjustment"]


class CreditAccounts(BaseModel, extra="forbid", coerce_numbers_to_str=True):
    """One credit's accounts. One that is not set is named after the credit."""

    revenue: str | None = None
    earlier_months: str | None = None


class Accounts(CreditAccounts):
    """The `[journal]` section of the settings file. Its own revenue accounts are those of Dispatch LOC."""

    receivable: str = "Accrued NCPC credits receivable"
    credits: dict[str, CreditAccounts] = {}

    @field_validator("credits")
    @classmethod
    def _are_known(cls, credits: dict[str, CreditAccounts]) -> dict[str, CreditAccounts]:
        others = [name for name in CREDITS if name != ROW_CREDIT.name]
        for name in credits:
            if name not in others:
                raise ValueError(f"{name} is none of {', '.join(others)}")
        return credits

    def against_the_receivable(self, credit: str, entry: EntryKind) -> str:
        own = self if credit == ROW_CREDIT.name else self.credits.get(credit, CreditAccounts())
        if entry == "adjustment":
            return own.earlier_months or f"{CREDITS[credit].account}, earlier months"
        return own.revenue or CREDITS[credit].account


class JournalLine(NamedTuple):
    """`month_total` is what the customer has accrued of `ncpc_credit` for `operating_month`, by the reports at `as_at`.

    A journal in the first format lacks the last column, and is all Dispatch LOC.
    """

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
    ncpc_credit: str = ROW_CREDIT.name


class _Entry(NamedTuple):
    """It adds `amount` to the receivable, and brings one customer's operating month to `month_total`."""

    kind: EntryKind
    amount: Decimal
    customer_id: int
    operating_month: str
    month_total: Decimal
    memo: str


_LINE = TypeAdapter(JournalLine)


def journal_of(
    months: Sequence[Month],
    finder: ReportFinder,
    ours: Sequence[FoundReport],
    booked: Sequence[JournalLine],
    accounts: Accounts,
    last_close: datetime,
) -> list[JournalLine]:
    """`months` are the credits of one month.

    An earlier month that no `booked` line has is taken to have been booked as its reports stood at `last_close`.
    """
    first = months[0].first
    last_day = days_of(first)[-1]
    earlier_lines = [line for line in booked if line.date <= first and line.operating_month < f"{first:%Y-%m}"]
    lines = []
    with exact_arithmetic():
        for credit in CREDITS:
            reports = [report for report in ours if report.holds(credit)]
            as_at = max((report.version for report in reports), default=last_close)
            earlier_reports = [report for report in reports if report.heading.day < first]
            entries = [entry for month in months if month.credit == credit for entry in _accruals(month)]
            # What was not accrued, or was taken from a statement, is booked by the ISO's invoices alone.
            if CREDITS[credit].is_accrued_as_estimate:
                entries += _adjustments(finder, credit, earlier_reports, earlier_lines, last_close)
            for entry in entries:
                day = last_day + DAY if entry.kind == "reversal" else last_day
                sides = [accounts.receivable, accounts.against_the_receivable(credit, entry.kind)]
                debited, credited = sides if entry.amount >= 0 else reversed(sides)
                about = entry.customer_id, entry.operating_month, entry.month_total, as_at, entry.memo, credit
                lines.append(JournalLine(day, entry.kind, debited, abs(entry.amount), ZERO_DOLLARS, *about))
                lines.append(JournalLine(day, entry.kind, credited, ZERO_DOLLARS, abs(entry.amount), *about))
    return lines


def _accruals(month: Month) -> Iterator[_Entry]:
    """Each customer's accrual and its reversal. One of zero shows later journals that the credit was booked."""
    name = f"{month.first:%Y-%m}"
    memo = f"{month.title.removesuffix(' credit')} credit for {name}, {month.status}"
    if month.accrued != month.totals.ours:
        memo += ", without our estimates"
    accrued = [asset for asset in month.assets if asset.accrued is not None]
    for customer_id, assets in sorted(grouped(accrued, lambda asset: asset.customer_id or 0).items()):
        total = sum_of_known(asset.accrued for asset in assets)
        yield _Entry("accrual", total, customer_id, name, total, memo)
        yield _Entry("reversal", -total, customer_id, name, total, f"Reverses the accrual for {name}")


def _adjustments(
    finder: ReportFinder,
    credit: str,
    reports: Sequence[FoundReport],
    booked: Sequence[JournalLine],
    last_close: datetime,
) -> Iterator[_Entry]:
    """One for each month and customer whose credit has changed since it was booked."""
    for name, versions in sorted(grouped(reports, lambda report: f"{report.heading.day:%Y-%m}").items()):
        of_the_month = sorted((line for line in booked if line.operating_month == name), key=lambda line: line.date)
        lines = [line for line in of_the_month if line.ncpc_credit == credit]
        booked_at = max((line.as_at for line in lines), default=last_close)
        if all(report.version <= booked_at for report in versions):
            continue
        has_a_journal = any(line.entry == "accrual" for line in of_the_month)
        as_it_stood = [] if has_a_journal else finder.amounts(newest(versions, last_close), credit).amounts
        # The ISO's invoices have booked a credit that the month was closed without.
        if credit != ROW_CREDIT.name and not lines and not is_opted_in(as_it_stood):
            continue
        then = _by_customer(as_it_stood) | {line.customer_id: line.month_total for line in lines}
        if not then:
            finder.remarks.append(f"{name} has no journal, and had no report at the last close, so it is not adjusted.")
            continue
        now = _by_customer(finder.amounts(newest(versions), credit).amounts)
        for customer_id in sorted(then.keys() | now.keys()):
            was_booked = then.get(customer_id, ZERO_DOLLARS)
            total = now.get(customer_id, ZERO_DOLLARS)
            if was_booked != total:
                memo = f"{name} was booked at {was_booked}, and is now {total}"
                yield _Entry("adjustment", total - was_booked, customer_id, name, total, memo)


def _by_customer(amounts: Sequence[Amount]) -> dict[int, Decimal]:
    customers = grouped(amounts, lambda amount: amount.customer_id or 0)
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
