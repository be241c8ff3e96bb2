"""A month's close.

There is one rule: at a month's end the receivable holds all that is earned and not yet billed, and on the next day
that is reversed. The ISO's invoices, which the user books, are then the only lasting revenue.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from stream_app.credits.registry import CREDITS, RAPID_RESPONSE, ROW_CREDIT
from stream_app.errors import DlocError
from stream_app.reports.folder import LockedFolder
from stream_app.results.totals import grouped, is_split, title_of
from stream_app.results.versions import FoundReport, of_month
from stream_app.review.month.billing import Billing, InvoiceTie
from stream_app.review.month.book_settings import BookSettings
from stream_app.review.month.earnings import BookKey, MonthEarnings, month_earnings
from stream_app.review.month.invoices import InvoiceLine
from stream_app.review.month.journal_files import (
    FORMAT,
    EntryKind,
    JournalLine,
    PostedJournal,
    as_csv,
    read_journal,
    sealed,
)
from stream_app.review.report_finder import ReportFinder
from stream_app.rules.calendar import DAY, days_of, midnight
from stream_app.rules.exact import ZERO_DOLLARS, dollars, exact_arithmetic, sum_of_known


@dataclass
class ChangeSincePosting:
    credit: str
    customer_id: int
    posted: Decimal
    now: Decimal


@dataclass
class MonthClose:
    """`lines` are those of the journal that is `posted_in` a file, and otherwise a draft.

    `open_month` is the one after the last that is posted. `obstacles` say why a draft may not be posted, and
    `findings` what the user should look into. `invoices` is None without a table of them.
    """

    first: date
    receivable: str
    lines: list[JournalLine] = field(default_factory=list)
    posted_in: Path | None = None
    open_month: str | None = None
    changes: list[ChangeSincePosting] = field(default_factory=list)
    invoices: list[InvoiceTie] | None = None
    obstacles: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    @property
    def is_clean(self) -> bool:
        return not self.findings and not any(tie.differs for tie in self.invoices or ())

    @property
    def receivable_lines(self) -> list[JournalLine]:
        """The receivable's side of each entry that is dated in the month. The account may have been renamed since."""
        accounts = [line.account for line in self.lines]
        receivable = self.receivable if self.receivable in accounts else accounts[0]
        return [line for line in self.lines if line.account == receivable and line.date < month_after(self.first)]

    @property
    def accrued(self) -> Decimal:
        return sum_of_known(line.debit - line.credit for line in self.receivable_lines if line.entry != "reversal")

    def post(self, folder: LockedFolder, name: str) -> None:
        """The journals that this close went by must have been read under the same lock."""
        path = folder.path / name
        if self.posted_in is not None:
            if (there := read_journal(path)) and there.first == self.first:
                return
            where = f"{self.first:%Y-%m} is already posted, in {self.posted_in}"
            raise DlocError(f"{where}. Any change goes into the open month, {self.open_month}.")
        if self.obstacles:
            raise DlocError("\n".join(self.obstacles))
        if path.exists():
            raise DlocError(f"{path}: is already there, and is never replaced. Give another name.")
        folder.write_together({name: [as_csv(self.lines)]})
        self.posted_in = path
        self.open_month = f"{month_after(self.first):%Y-%m}"

    def notes(self) -> list[str]:
        changes = [
            f"Since it was posted, {each.credit} of customer {each.customer_id} has gone from {dollars(each.posted)} "
            f"to {dollars(each.now)}. That goes into the open month, {self.open_month}."
            for each in self.changes
        ]
        return [*changes, *self.findings]


@dataclass
class Books:
    """All that a close goes by. `last_close` is when the months that have no journal were booked, if the user says."""

    finder: ReportFinder
    ours: Sequence[FoundReport]
    statements: Sequence[FoundReport]
    posted: Sequence[PostedJournal]
    invoices: Sequence[InvoiceLine] | None
    settings: BookSettings
    last_close: datetime | None


def month_after(first: date) -> date:
    return days_of(first)[-1] + DAY


def month_totals(journals: Sequence[PostedJournal], first: date) -> dict[BookKey, Decimal]:
    """What those journals last said was earned in that month."""
    lines = [line for journal in journals for line in journal.lines if line.entry in ("accrual", "adjustment")]
    return {line.key: line.month_total for line in lines if line.operating_month == f"{first:%Y-%m}"}


def close_of(books: Books, first: date, earned: MonthEarnings) -> MonthClose:
    """`earned` is that of the month that begins on `first`."""
    with exact_arithmetic():
        return _Closing(books, first).close(earned)


class _Closing:
    """The work of one month's close."""

    def __init__(self, books: Books, first: date) -> None:
        self._books = books
        self._first = first
        self._last_day = days_of(first)[-1]
        self._before = [journal for journal in books.posted if journal.first < first]
        self._as_at = max(report.version for report in [*books.ours, *books.statements])
        self._ours = grouped(books.ours, _month_of)
        self._statements = grouped(books.statements, _month_of)
        self._findings: list[str] = []
        self._billing = None
        if books.invoices is not None:
            kept_from = min([first, *(journal.first for journal in books.posted if journal.had_invoices)])
            self._billing = Billing(books.finder, books.statements, books.invoices, kept_from)

    def close(self, earned: MonthEarnings) -> MonthClose:
        posted = self._books.posted
        close = MonthClose(self._first, self._books.settings.receivable, findings=self._findings)
        close.open_month = f"{month_after(posted[-1].first):%Y-%m}" if posted else None
        close.invoices = self._billing.ties(self._first) if self._billing else None
        if journal := next((each for each in posted if each.first == self._first), None):
            close.lines = journal.lines
            close.posted_in = journal.path
            close.changes = self._changes(earned)
        else:
            lines = [*self._accruals(earned), *self._adjustments(), *self._late_reversals()]
            close.lines = sealed(lines, self._before)
            close.obstacles = list(self._obstacles())
        return close

    def _changes(self, earned: MonthEarnings) -> list[ChangeSincePosting]:
        booked = self._booked(self._first, self._books.posted, earned)
        now = earned.totals
        changes = [ChangeSincePosting(*key, booked[key], now.get(key, ZERO_DOLLARS)) for key in _in_order(booked)]
        return [change for change in changes if change.posted != change.now]

    def _obstacles(self) -> Iterator[str]:
        posted = self._books.posted
        if posted and posted[-1].first > self._first:
            yield f"A later month is posted, in {posted[-1].path}, so the books of {self._first:%Y-%m} are closed."
            return
        if posted and posted[-1].had_invoices and self._billing is None:
            yield f"{posted[-1].path} was made with a table of invoices, and there is none now. Put it back."
        # A journal of this format answers for those before it.
        since = self._before[-len(self._unreversed()) - 1 :]
        months = [journal.first for journal in since]
        for closed, following in zip(months, [*months[1:], self._first], strict=False):
            if month_after(closed) != following and self._books.last_close is None:
                yield (
                    f"There is no journal for {month_after(closed):%Y-%m}. Put it back, or close that month first. "
                    "If it was closed without dloc, give --last-close."
                )

    def _accruals(self, earned: MonthEarnings) -> Iterator[JournalLine]:
        """Another credit has an entry only if it has or may have dollars, but Dispatch LOC has one for every customer.

        That takes in last month's, so that one whose reports are all missing does not go unseen.
        """
        month_before = of_month(self._books.ours, ROW_CREDIT.name, (self._first - DAY).replace(day=1))
        customers = {key.customer_id for key in earned.by_key}
        customers |= {report.heading.customer_id or 0 for report in month_before}
        customers = customers or {report.heading.customer_id or 0 for report in self._books.ours}
        keys = {BookKey(ROW_CREDIT.name, customer_id) for customer_id in customers}
        keys |= {key for key, own in earned.by_key.items() if any(each.dollars or each.claim for each in own)}
        keys |= {key for key, days in earned.incomplete_days.items() if days and key.credit != RAPID_RESPONSE.name}
        for key in _in_order(keys):
            own = earned.by_key.get(key, [])
            total = sum_of_known(each.dollars for each in own)
            unbilled = self._billing.unbilled(key, own, self._last_day) if self._billing else total
            ours = [each.record for each in own if not each.is_stated]
            title = title_of(key.credit, is_split(ours) or not ours).removesuffix(" credit")
            memo = f"{title} credit for {self._first:%Y-%m}"
            line = self._line("accrual", key, self._first, earned, unbilled, memo)
            yield from self._with_its_reversal(line, unbilled)
            if claim := sum_of_known(each.claim for each in own):
                memo = f"Not booked: by our figures, the ISO's statements are {dollars(claim)} short"
                yield line._replace(entry="claim", claim=claim, memo=memo)

    def _adjustments(self) -> Iterator[JournalLine]:
        """What earlier months have that is not billed. Without invoices, that is their change since it was booked."""
        books = self._books
        never_booked = []
        for first in sorted(month for month in {*self._ours, *self._statements} if month < self._first):
            earned = month_earnings(books.finder, first, self._ours[first], self._statements[first])
            totals = earned.totals
            booked = self._booked(first, self._before, earned)
            if self._billing:
                self._note_days_on_no_invoice(self._billing, first, earned)
            elif not booked and any(totals.values()):
                never_booked.append(f"{first:%Y-%m}")
            # A month whose reports have been put away has not lost the dollars that only they gave.
            is_put_away = not of_month(self._ours[first], ROW_CREDIT.name, first)
            for key in _in_order(totals if is_put_away else {*booked, *totals}):
                total = totals.get(key, ZERO_DOLLARS)
                was = booked.get(key, total)
                unbilled = total - was
                if self._billing:
                    unbilled = self._billing.unbilled(key, earned.by_key.get(key, []), self._last_day)
                if unbilled or total != was:
                    change = f"is {total}" if total == was else f"was booked at {was}, and is now {total}"
                    line = self._line("adjustment", key, first, earned, unbilled, f"{first:%Y-%m} {change}")
                    yield from self._with_its_reversal(line, unbilled)
        if never_booked:
            remark = "Not adjusted, since there is no journal and there was no report at the last close"
            books.finder.remarks.append(f"{remark}: {', '.join(never_booked)}.")

    def _booked(self, first: date, journals: Sequence[PostedJournal], earned: MonthEarnings) -> dict[BookKey, Decimal]:
        """The month's totals as the books have them. What it leaves out was never accrued, and is left to invoices."""
        books = self._books
        posted = month_totals(journals, first)
        formats = {journal.format for journal in journals if journal.first == first}
        if FORMAT in formats:
            return dict.fromkeys(earned.by_key, ZERO_DOLLARS) | posted
        last_close = books.last_close or (journals[-1].as_at if journals else midnight(self._first))
        ours = [report for report in self._ours[first] if report.version <= last_close]
        statements = [report for report in self._statements[first] if report.version <= last_close]
        then = month_earnings(books.finder, first, ours, statements).totals
        if formats:
            # A journal of format 1 booked our own Dispatch LOC, with whatever rapid response credit was still in it.
            own = month_earnings(books.finder, first, ours, []).totals
            then |= {key: own.get(key, ZERO_DOLLARS) for key in earned.by_key if key.credit == RAPID_RESPONSE.name}
        held_down = [key for key in earned.by_key if key.credit in (ROW_CREDIT.name, RAPID_RESPONSE.name)]
        return dict.fromkeys(held_down if then or posted else (), ZERO_DOLLARS) | then | posted

    def _note_days_on_no_invoice(self, billing: Billing, first: date, earned: MonthEarnings) -> None:
        for key in _in_order(earned.by_key):
            if days := billing.days_on_no_invoice(key, earned.by_key[key]):
                whose = f"{key.credit} of customer {key.customer_id}"
                self._findings.append(
                    f"No invoice bills {whose} for {len(days)} of the days of {first:%Y-%m}, the first on {min(days)}. "
                    "That stays accrued until the table of invoices has it."
                )

    def _unreversed(self) -> list[PostedJournal]:
        """The journals of format 1 that none of a later format has followed."""
        reversed_until = max((journal.first for journal in self._before if journal.format == FORMAT), default=date.min)
        return [journal for journal in self._before if journal.first > reversed_until]

    def _late_reversals(self) -> Iterator[JournalLine]:
        """Each goes to the accounts that the adjustment went to, whatever the settings now name."""
        for journal in self._unreversed():
            for line in journal.lines:
                if line.entry == "adjustment":
                    memo = f"Reverses the adjustment of {line.operating_month} that was left standing on {line.date}"
                    yield _reversal_of(line, self._first, memo)._replace(as_at=self._as_at, format=FORMAT)

    def _line(
        self, entry: EntryKind, key: BookKey, first: date, earned: MonthEarnings, unbilled: Decimal, memo: str
    ) -> JournalLine:
        """The receivable's line, as yet without an amount."""
        own = earned.by_key.get(key, [])
        total = sum_of_known(each.dollars for each in own)
        status = "stated" if all(each.is_stated for each in own) else "estimated"
        memo_of_status = "by the ISO's statements" if status == "stated" else "with estimates of ours"
        if incomplete_days := earned.incomplete_days.get(key, days_of(first)):
            status = "incomplete"
            memo_of_status = f"incomplete on {len(incomplete_days)} of its days"
        billed = total - unbilled if self._billing else None
        return JournalLine(
            date=self._last_day,
            entry=entry,
            account=self._books.settings.receivable,
            debit=ZERO_DOLLARS,
            credit=ZERO_DOLLARS,
            customer_id=key.customer_id,
            operating_month=f"{first:%Y-%m}",
            month_total=total,
            as_at=self._as_at,
            memo=f"{memo}, {memo_of_status}" + (f", less {billed} billed" if billed else ""),
            ncpc_credit=key.credit,
            status=status,
            billed=billed,
        )

    def _with_its_reversal(self, line: JournalLine, amount: Decimal) -> Iterator[JournalLine]:
        revenue = self._books.settings.revenue_account(line.ncpc_credit, line.entry == "adjustment")
        debited, credited = (line.account, revenue) if amount >= 0 else (revenue, line.account)
        debit = line._replace(account=debited, debit=abs(amount))
        credit = line._replace(account=credited, credit=abs(amount))
        yield debit
        yield credit
        if amount:
            memo = f"Reverses the {line.entry} for {line.operating_month}"
            yield _reversal_of(credit, self._last_day + DAY, memo)
            yield _reversal_of(debit, self._last_day + DAY, memo)


def _month_of(report: FoundReport) -> date:
    return report.heading.day.replace(day=1)


def _reversal_of(line: JournalLine, day: date, memo: str) -> JournalLine:
    return line._replace(date=day, entry="reversal", debit=line.credit, credit=line.debit, memo=memo)


def _in_order(keys: Iterable[BookKey]) -> list[BookKey]:
    places = {credit: place for place, credit in enumerate(CREDITS)}
    return sorted(keys, key=lambda key: (places.get(key.credit, len(places)), key))
