"""A month's journal lines: its accrual, the reversal, and what earlier months have changed by since they were booked.

Each line says what it brings its operating month to. So the earlier journals say what has been booked, and no change
is booked twice.
"""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, TypeAdapter

from stream_app.errors import DlocError
from stream_app.reports.cells import inert
from stream_app.review.credits import credits_by_day
from stream_app.review.month.results import Month
from stream_app.review.report_finder import Entry, ReportFinder, newest
from stream_app.rules.calendar import DAY, days_of
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic


class Accounts(BaseModel, extra="forbid", coerce_numbers_to_str=True):
    """The `[journal]` section of the settings file."""

    receivable: str = "Accrued NCPC credits receivable"
    revenue: str = "Dispatch LOC revenue"
    earlier_months: str = "Dispatch LOC revenue, earlier months"


class Line(NamedTuple):
    """`month_total` is the customer's credit for `operating_month` by our reports at `as_at`."""

    date: date
    entry: Literal["accrual", "reversal", "adjustment"]
    account: str
    debit: Decimal
    credit: Decimal
    customer_id: int
    operating_month: str
    month_total: Decimal
    as_at: AwareDatetime
    memo: str


_LINE = TypeAdapter(Line)
ByCustomer = dict[int, Decimal]


def journal_of(
    month: Month,
    finder: ReportFinder,
    ours: Sequence[Entry],
    booked: Sequence[Line],
    accounts: Accounts,
    last_close: datetime,
) -> list[Line]:
    """An earlier month that no `booked` line has is taken to have been booked as its reports stood at `last_close`."""
    last, name = days_of(month.first)[-1], f"{month.first:%Y-%m}"
    ours = [entry for entry in ours if entry.heading.layout.holds_credit]
    as_at, lines = max((entry.version for entry in ours), default=last_close), list[Line]()

    def post(day: date, entry: Literal["accrual", "reversal", "adjustment"], amount: Decimal, *about: Any) -> None:
        """To the receivable, and against revenue."""
        sides = [accounts.receivable, accounts.earlier_months if entry == "adjustment" else accounts.revenue]
        debited, credited = sides if amount >= 0 else reversed(sides)
        lines.append(Line(day, entry, debited, abs(amount), ZERO_DOLLARS, *about))
        lines.append(Line(day, entry, credited, ZERO_DOLLARS, abs(amount), *about))

    with exact_arithmetic():
        totals: defaultdict[int, Decimal] = defaultdict(Decimal)
        for asset in month.assets:
            if asset.ours is not None:
                totals[asset.customer_id or 0] += asset.ours
        for customer_id, total in sorted(totals.items()):
            about = customer_id, name, total, as_at
            post(last, "accrual", total, *about, f"Dispatch LOC credit for {name}, {month.status}")
            post(last + DAY, "reversal", -total, *about, f"Reverses the accrual for {name}")
        earlier = [line for line in booked if line.date <= month.first and line.operating_month < name]
        for other, customer_id, then, now in _changes(
            finder, [e for e in ours if e.heading.day < month.first], earlier, last_close
        ):
            post(
                last,
                "adjustment",
                now - then,
                customer_id,
                other,
                now,
                as_at,
                f"{other} was booked at {then}, and is now {now}",
            )
    return lines


def _changes(
    finder: ReportFinder, reports: Sequence[Entry], booked: Sequence[Line], last_close: datetime
) -> Iterator[tuple[str, int, Decimal, Decimal]]:
    """Each month and customer whose credit has changed, with what was booked and what it is now."""
    by_month: defaultdict[str, list[Entry]] = defaultdict(list)
    for entry in reports:
        by_month[f"{entry.heading.day:%Y-%m}"].append(entry)
    for name, entries in sorted(by_month.items()):
        lines = sorted((line for line in booked if line.operating_month == name), key=lambda line: line.date)
        booked_at = max((line.as_at for line in lines), default=last_close)
        if all(entry.version <= booked_at for entry in entries):
            continue
        as_it_stood = (
            _by_customer(finder, newest(entries, last_close)) if not any(x.entry == "accrual" for x in lines) else {}
        )
        if not (then := as_it_stood | {line.customer_id: line.month_total for line in lines}):
            finder.remarks.append(f"{name} has no journal, and had no report at the last close, so it is not adjusted.")
            continue
        now = _by_customer(finder, newest(entries))
        for customer_id in sorted(then.keys() | now.keys()):
            if (amounts := (then.get(customer_id, ZERO_DOLLARS), now.get(customer_id, ZERO_DOLLARS)))[0] != amounts[1]:
                yield name, customer_id, *amounts


def _by_customer(finder: ReportFinder, entries: list[Entry]) -> ByCustomer:
    totals: defaultdict[int, Decimal] = defaultdict(Decimal)
    for _, by_set, _ in credits_by_day(finder, {"": entries}):
        for (customer_id, _), credit in by_set[""].items():
            totals[customer_id or 0] += credit.amount
    return dict(totals)


def as_csv(lines: Sequence[Line]) -> bytes:
    text = io.StringIO()
    rows = [[inert(cell) if isinstance(cell, str) else cell for cell in line] for line in lines]
    csv.writer(text).writerows([Line._fields, *rows])
    return text.getvalue().encode()


def journals_beside(path: Path) -> list[Line]:
    """The lines of the other journals in its folder."""
    lines = []
    for other in sorted(set(path.parent.glob("*.[cC][sS][vV]")) - {path}):
        with other.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            if "operating_month" not in (heading := file.readline(1000)):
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
