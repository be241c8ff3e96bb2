"""A day's statements, row by row. A DRR's credit row is in two reports, and must be counted once."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from stream_app.core.report_row import StatementRow
from stream_app.reports.reading.statement import Statement
from stream_app.results.versions import Scope, precedence


class PlacedRow(NamedTuple):
    statement: Statement
    row: StatementRow

    @property
    def place(self) -> str:
        return self.statement.place_of(self.row.line)


RowsByKey = dict[tuple[int, int], PlacedRow]


def rows_by_scope(statements: Iterable[Statement]) -> dict[Scope, RowsByKey]:
    """One day's rows, by subject and customer. A customer's report goes before its subaccounts' reports."""
    rows: defaultdict[Scope, RowsByKey] = defaultdict(dict)
    for statement in sorted(statements, key=lambda statement: precedence(statement.heading), reverse=True):
        rows[Scope.of(statement.heading).whole].update({row.key: PlacedRow(statement, row) for row in statement.rows})
    return dict(rows)


class ReportsOfADay:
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
