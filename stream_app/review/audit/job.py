"""Checks that reports add up, with nothing but the reports themselves."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from stream_app.reports.layouts import REAL_TIME_DISPATCH
from stream_app.reports.reading.statement import Statement, StatementRow
from stream_app.review.audit.credit_checks import check_credit, is_blank
from stream_app.review.audit.dispatch_checks import check_against_dispatch, check_day_ahead, check_real_time
from stream_app.review.audit.mismatch import Mismatch
from stream_app.review.audit.results import Audit, Audited, Finding
from stream_app.review.cells import differing, rests_on_an_assumption, text_of
from stream_app.review.report_finder import Entry, ReportFinder, by_day, newest, size_of
from stream_app.review.scopes import Held, Peers, Scope
from stream_app.rules.columns import columns_of
from stream_app.rules.readings import Rules

_HEAVIER_THAN_READING = 3
# Each mismatch, with the row of another report that it was held to.
Found = list[tuple[Mismatch, str | None]]
Sound = dict[tuple[Scope, Rules, Peers], dict[tuple[int, int], dict[str, Any]]]


def audit(
    finder: ReportFinder, paths: Iterable[Path], rules: Rules, tolerance: Decimal, progress: Callable[[str], None]
) -> Audit:
    """Every version is checked by itself, and the newest versions of a day against each other."""
    result = Audit(refused=finder.refused, remarks=finder.remarks)
    days = by_day(entries := finder.reports_in(paths))
    if not days and not finder.refused:
        raise finder.failure("There is nothing to audit: none of these files is one of the reports.")
    size = _HEAVIER_THAN_READING * size_of(entries)
    for day, audited in zip(
        days, finder.each_day(partial(_audit_day, rules, tolerance), days.values(), size), strict=True
    ):
        progress(f"Audited {day}")
        for name, found in vars(audited).items():
            getattr(result, name).extend(found)
    return result


def _audit_day(rules: Rules, tolerance: Decimal, finder: ReportFinder, entries: list[Entry]) -> Audit:
    result, statements, titles = Audit(), finder.load(entries), {entry.title for entry in newest(entries)}
    peers = Peers(statement for statement in statements if statement.title in titles)
    sound: Sound = {}
    for statement in statements:
        _audit(statement, peers if statement.title in titles else Peers([]), rules, tolerance, sound, result)
    return result


def _audit(statement: Statement, peers: Peers, rules: Rules, tolerance: Decimal, sound: Sound, result: Audit) -> None:
    heading, rows = statement.heading, {row.key: row for row in statement.rows}
    audited = Audited(statement.title, heading.layout.code, heading.day, len(rows), findings=len(statement.faults))
    result.reports.append(audited)
    result.faults += [f"{statement.place_of(line)}: {cause}" for line, cause in statement.faults]
    if heading.layout.holds_credit:
        audited.blank_rows = sum(map(is_blank, statement.rows))
        rules = heading.rules or rules
    credit_rows, holds_credit = _CreditRows(statement, peers, rules, tolerance, sound), heading.layout.holds_credit
    for row in statement.rows:
        if holds_credit:
            found = credit_rows.check(row)
        elif heading.layout.content == REAL_TIME_DISPATCH.content:
            found = _alone(check_real_time(row, rows.get((row.asset_id, row.interval.number - 1)), tolerance))
        else:
            found = _alone(check_day_ahead(row, tolerance))
        for mismatch, against in found:
            is_finding = not rests_on_an_assumption(mismatch.name)
            audited.findings += is_finding
            listing = result.findings if is_finding else result.assumption_differs
            listing.append(_finding(Held(statement, row), mismatch, against))


def _alone(mismatches: Iterable[Mismatch]) -> Found:
    return [(mismatch, None) for mismatch in mismatches]


class _CreditRows:
    """Checks one report's. `sound` has the rows of the day in which nothing was found, and under which rules."""

    def __init__(self, statement: Statement, peers: Peers, rules: Rules, tolerance: Decimal, sound: Sound) -> None:
        self._peers, self._rules, self._tolerance = peers, rules, tolerance
        self._scope = Scope.of(statement.heading)
        self._dispatch_scope = self._scope._replace(subject=REAL_TIME_DISPATCH.subject)
        self._sound = sound.setdefault((self._scope.whole, rules, peers), {})

    def check(self, row: StatementRow) -> Found:
        found = self._against_its_twin(row)
        # A subaccount's report repeats its customer's rows.
        if is_blank(row) or self._sound.get(row.key) == row.values:
            return found
        reports = self._peers.covering(self._dispatch_scope, row) if row.kind is REAL_TIME_DISPATCH.kind else ()
        dispatch = next((Held(report, its) for report, its in reports if its), None)
        own = _alone(check_credit(row, self._rules, self._tolerance, dispatch and dispatch.row.values["loss_factor"]))
        if dispatch is not None:
            own += [(each, dispatch.place) for each in check_against_dispatch(row, dispatch.row, self._tolerance)]
        if not own:
            self._sound[row.key] = row.values
        return found + own

    def _against_its_twin(self, row: StatementRow) -> Found:
        found: Found = []
        for other, twin in self._peers.covering(self._scope, row):
            if twin is None and row.owed:
                found.append((Mismatch("asset_id", "the same row in both reports", "it has a credit"), other.title))
            elif twin is not None and self._scope.subaccount_id and twin is not row and twin.values != row.values:
                found += [
                    (
                        Mismatch(name, text_of(name, twin.values[name]), "the customer's report"),
                        other.place_of(twin.line),
                    )
                    for name in differing(row, twin, self._tolerance)
                ]
        return found


def _finding(held: Held, mismatch: Mismatch, against: str | None) -> Finding:
    row, column = held.row, columns_of(held.row.kind)[mismatch.name]
    return Finding(
        held.place,
        held.statement.heading.day,
        held.label,
        row.asset_id,
        column.label,
        text_of(column.name, row.values[column.name]),
        mismatch.expected,
        mismatch.rule,
        column.assumptions,
        against,
    )
