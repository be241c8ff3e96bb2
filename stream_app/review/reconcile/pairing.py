"""Pairs one day's rows of the two sides, and accounts for those that no report on the other side answers for."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from stream_app.core.report_row import StatementRow
from stream_app.reports.reading.statement import Statement
from stream_app.results.versions import Scope
from stream_app.review.reconcile.our_rows import OurStatement
from stream_app.review.reconcile.results import Absence, Reconciliation, Where
from stream_app.review.statement_rows import PlacedRow, rows_by_scope
from stream_app.rules.exact import ZERO_DOLLARS


class RowPair(NamedTuple):
    """One row may be absent from a report that ought to have it. `is_overdue` is past the end of our meter reads."""

    where: Where
    scope: Scope
    ours: PlacedRow | None
    iso: PlacedRow | None
    is_overdue: bool

    @property
    def either(self) -> PlacedRow:
        placed = self.ours or self.iso
        assert placed is not None
        return placed


class Pairing:
    """`asked` is what the ISO's reports of any day are about: our other rows are not expected in them."""

    def __init__(self, day: date, ours: list[Statement], iso: list[Statement], asked: Collection[Scope]) -> None:
        self._day = day
        self._asked = asked
        self.iso = [_with_a_customer(statement, ours) for statement in iso]
        self.our_rows = rows_by_scope(ours)
        self.iso_rows = rows_by_scope(self.iso)
        self._our_horizons = {Scope.of(statement.heading): _horizon(statement) for statement in ours}
        self._iso_scopes = {Scope.of(statement.heading) for statement in self.iso}

    def pairs(self, result: Reconciliation) -> Iterator[RowPair]:
        missing: dict[Scope, Absence] = {}
        for scope in dict.fromkeys([*self.iso_rows, *self.our_rows]):
            our_rows = self.our_rows.get(scope, {})
            iso_rows = self.iso_rows.get(scope, {})
            for key in sorted(our_rows.keys() | iso_rows.keys()):
                ours = our_rows.get(key)
                iso = iso_rows.get(key)
                row = (iso or our_rows[key]).row
                around = [] if ours and iso else scope.around(row)
                if ours is None and not any(scope in self._our_horizons for scope in around):
                    whose = Scope.of(iso_rows[key].statement.heading)
                    _count(row, missing.setdefault(whose, Absence(self._day, whose, result.sides.ours)))
                elif iso is None and self._iso_scopes.isdisjoint(around):
                    if asked := next((scope for scope in around if scope in self._asked), None):
                        _count(row, missing.setdefault(asked, Absence(self._day, asked, result.sides.iso)))
                    elif scope.holds_credit:
                        _count(row, result.not_compared.setdefault(scope, Absence(None, scope, result.sides.iso)))
                else:
                    horizons = [self._our_horizons[scope] for scope in around if scope in self._our_horizons]
                    is_overdue = ours is None and any(h is not None and row.interval.number >= h for h in horizons)
                    yield RowPair(self.where(scope, row), scope, ours, iso, is_overdue)
        result.missing_days += missing.values()

    def where(self, scope: Scope, row: StatementRow) -> Where:
        name = row.values["asset_name"] or ""
        return Where(self._day, scope.customer_id, row.asset_id, name, row.interval, row.layout.is_hourly)


def _count(row: StatementRow, absence: Absence) -> None:
    absence.rows += 1
    if absence.scope.holds_credit:
        absence.credit += row.owed or ZERO_DOLLARS


def _horizon(statement: Statement) -> int | None:
    if isinstance(statement, OurStatement):
        return statement.horizon
    if statement.heading.status == "incomplete":
        return max((row.interval.number + 1 for row in statement.rows), default=0)
    return None


def _with_a_customer(statement: Statement, ours: list[Statement]) -> Statement:
    """A report that has lost its name belongs to the customer who has its assets."""
    if statement.heading.customer_id is not None:
        return statement
    assets = {row.asset_id for row in statement.rows}
    owners = (other.heading.customer_id for other in ours if any(row.asset_id in assets for row in other.rows))
    return replace(statement, heading=statement.heading._replace(customer_id=next(owners, None)))
