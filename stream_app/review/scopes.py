"""Which rows a report answers for. A DRR's credit row is in two reports, and must be counted once."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from stream_app.reports import layouts
from stream_app.reports.reading.statement import Heading, Statement, StatementRow

_CREDIT_SUBJECTS = {layout.subject for layout in layouts.CUSTOMER_CREDITS.values()}


class Scope(NamedTuple):
    """With no `subaccount_id`, it is the whole customer."""

    subject: str
    customer_id: int | None
    subaccount_id: str = ""

    @classmethod
    def of(cls, heading: Heading) -> "Scope":
        return cls(heading.layout.subject, heading.customer_id, subaccount_key(heading.subaccount_id))

    @property
    def whole(self) -> "Scope":
        return self._replace(subaccount_id="")

    @property
    def holds_credit(self) -> bool:
        return self.subject in _CREDIT_SUBJECTS

    def around(self, row: StatementRow) -> list["Scope"]:
        """The scopes that take in the row: its customer's, and its subaccount's if it has one."""
        ids = dict.fromkeys(("", subaccount_key(row.values["subaccount_id"])))
        return [Scope(self.subject, self.customer_id, subaccount_id) for subaccount_id in ids]

    def __str__(self) -> str:
        customer = "an unnamed customer" if self.customer_id is None else f"customer {self.customer_id}"
        return f"{self.subject} of {customer}" + (f", subaccount {self.subaccount_id}" if self.subaccount_id else "")


class Held(NamedTuple):
    statement: Statement
    row: StatementRow

    @property
    def place(self) -> str:
        return self.statement.place_of(self.row.line)

    @property
    def label(self) -> str:
        """The row's Trading Interval."""
        is_hourly = self.statement.heading.layout.content == "day-ahead dispatch"
        return self.row.interval.hour_end if is_hourly else self.row.interval.label


Rows = dict[tuple[int, int], Held]


def subaccount_key(subaccount_id: str | None) -> str:
    """A spreadsheet drops the zeros from the front of an id."""
    text = subaccount_id or ""
    return (text.lstrip("0") or "0") if text.isdigit() else text


def is_stated(scopes: Collection[Scope], customer_id: int | None, kind: str, subaccount_id: str | None) -> bool:
    """Whether a credit report with one of those scopes ought to have such an asset."""
    subject = next(layout.subject for layout in layouts.CUSTOMER_CREDITS.values() if layout.kind.name == kind)
    return any(Scope(subject, customer_id, key) in scopes for key in ("", subaccount_key(subaccount_id)))


def rows_by_scope(statements: Iterable[Statement]) -> dict[Scope, Rows]:
    """One day's rows, by subject and customer. A customer's report goes before its subaccounts' reports."""
    rows: defaultdict[Scope, Rows] = defaultdict(dict)
    for statement in sorted(statements, key=lambda statement: not statement.heading.subaccount_id):
        rows[Scope.of(statement.heading).whole].update({row.key: Held(statement, row) for row in statement.rows})
    return dict(rows)


class Peers:
    """One day's reports, to look a row up in. There is at most one for each scope."""

    def __init__(self, statements: Iterable[Statement]) -> None:
        self._reports = {Scope.of(read.heading): (read, {row.key: row for row in read.rows}) for read in statements}
        self._covering: dict[tuple[Scope, str | None], list[tuple[Statement, dict[tuple[int, int], StatementRow]]]] = {}

    def covering(self, scope: Scope, row: StatementRow) -> list[tuple[Statement, StatementRow | None]]:
        """Each report of this subject and customer that ought to have such a row, with its row if it does."""
        whose = scope, row.values["subaccount_id"]
        if (reports := self._covering.get(whose)) is None:
            reports = self._covering[whose] = [
                self._reports[each] for each in scope.around(row) if each in self._reports
            ]
        return [(statement, rows.get(row.key)) for statement, rows in reports]
