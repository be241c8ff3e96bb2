"""Totals, and how far each can be relied on, judged from the newest reports and from its rows."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import compress
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from stream_app.events.outputs import ReportManifest, Status, weakest
from stream_app.monitor.views.selection import RECORD, Json, Line, Selection
from stream_app.monitor.views.unread import unread_stretches
from stream_app.reports.layouts import CUSTOMER_CREDITS
from stream_app.rules.exact import ZERO_DOLLARS

_KINDS = {code: layout.kind.name for code, layout in CUSTOMER_CREDITS.items()}
_NEWEST_LAST = f"""
SELECT * FROM reports WHERE day BETWEEN ? AND ? AND report IN ({", ".join("?" for _ in _KINDS)}) ORDER BY version
"""
# A day, a customer and a kind of asset, and where a line of `owner_days` has them.
_ReportKey = tuple[str, int, str]
_report_of = itemgetter(0, 4, 3)
_NO_ROWS = ("0.00", "0.00", "0.00", 0, 0, False)


class PeriodTotals:
    """The days from `first` to `last`, with their `lines` by day and asset. Use it inside `exact_arithmetic()`."""

    def __init__(self, database: sqlite3.Connection, first: date, last: date) -> None:
        period = str(first), str(last)
        newest: dict[_ReportKey, str] = {
            (report["day"], report["customer_id"], _KINDS[report["report"]]): report["manifest"]
            for report in database.execute(_NEWEST_LAST, (*period, *_KINDS))
        }
        self._reports = {key: ReportManifest.model_validate_json(manifest) for key, manifest in newest.items()}
        self.unread = unread_stretches(database, first, last)
        query = database.execute("SELECT * FROM owner_days WHERE day BETWEEN ? AND ?", period)
        query.row_factory = None
        stored = query.fetchall()
        if self.unread:
            stored = sorted([*stored, *self._without_rows({line[:2] for line in stored})], key=itemgetter(0, 1))
        self.lines = list(self._judged(stored))

    def reported(self, selection: Selection) -> Decimal | None:
        """The total of the newest credit reports. None if there are none, or one subaccount is selected."""
        totals = [report.total or ZERO_DOLLARS for report in self._selected_reports(selection)]
        return sum(totals, ZERO_DOLLARS) if totals and selection.subaccount_id is None else None

    def withdrawn_days(self, selection: Selection) -> set[str]:
        return {str(report.operating_day) for report in self._selected_reports(selection) if not report.rows}

    @property
    def has_reports(self) -> bool:
        return bool(self._reports)

    def _selected_reports(self, selection: Selection) -> Iterator[ReportManifest]:
        for (_, customer_id, kind), report in self._reports.items():
            if selection.customer_id in (None, customer_id) and selection.kind in (None, kind):
                yield report

    def _without_rows(self, with_rows: set[tuple[str, int]]) -> Iterator[tuple[Any, ...]]:
        for key in sorted(self.unread.keys() - with_rows):
            alert = self.unread[key].alert
            for owner in [dict(owner) for owner in alert.owners] or [{}]:
                record = dict(alert.asset or ()) | owner
                yield (*key, *(record[name] for name in RECORD[1:]), *_NO_ROWS)

    def _judged(self, stored: list[tuple[Any, ...]]) -> Iterator[Line]:
        dollars, unread = cache(Decimal), {key: len(stretch.numbers) for key, stretch in self.unread.items()}
        reports = list(map(_report_of, stored))
        credits: defaultdict[_ReportKey, Decimal] = defaultdict(Decimal)
        for report, credit in zip(reports, map(dollars, map(itemgetter(8), stored)), strict=True):
            credits[report] += credit
        with_unread = {_report_of(line) for line in stored if line[:2] in unread} if unread else set()
        verdicts = {key: _verdict(self._reports.get(key), total, key in with_unread) for key, total in credits.items()}
        for line, verdict in zip(stored, map(verdicts.__getitem__, reports), strict=True):
            credit, estimated, in_doubt, gaps, doubts, is_final = line[8:]
            unread_count = unread.get(line[:2], 0) if unread else 0
            status = "incomplete" if gaps or unread_count else verdict.if_final if is_final else verdict.otherwise
            amounts = dollars(credit), dollars(estimated), dollars(in_doubt), gaps, doubts, unread_count
            yield Line._make((*line[:8], *amounts, status, verdict.of_the_report))


class _Verdict(NamedTuple):
    """A report's status, and the status of its lines that lack nothing, by whether their rows are final."""

    of_the_report: Status
    if_final: Status
    otherwise: Status


def _verdict(report: ReportManifest | None, credit_of_its_lines: Decimal, has_unread: bool) -> _Verdict:
    """If a report is incomplete and none of its lines shows why, they all are."""
    if report is None or not report.rows or (report.status == "incomplete" and not (report.gaps or has_unread)):
        return _Verdict("incomplete", "incomplete", "incomplete")
    return _Verdict(report.status, "final" if report.total == credit_of_its_lines else "preliminary", "preliminary")


@dataclass
class Total:
    """Of some lines. The owners of one asset share its gaps, doubts and unread intervals, which count once."""

    credit: Decimal = ZERO_DOLLARS
    estimated: Decimal = ZERO_DOLLARS
    in_doubt: Decimal = ZERO_DOLLARS
    flawed: dict[tuple[str, int], Line] = field(default_factory=dict)
    days: set[str] = field(default_factory=set)
    statuses: set[Status] = field(default_factory=set)
    report_statuses: set[Status] = field(default_factory=set)

    @classmethod
    def of(cls, lines: Sequence[Line]) -> "Total":
        """It works column by column, which is quicker than line by line."""
        if not lines:
            return cls()
        column = dict(zip(Line._fields, zip(*lines, strict=True), strict=True))
        flaws = map(any, zip(column["gaps"], column["doubts"], column["unread"], strict=True))
        return cls(
            credit=sum(column["credit"], ZERO_DOLLARS),
            estimated=sum(filter(None, column["estimated"]), ZERO_DOLLARS),
            in_doubt=sum(filter(None, column["in_doubt"]), ZERO_DOLLARS),
            flawed={(line.day, line.asset_id): line for line in compress(lines, flaws)},
            days=set(column["day"]),
            statuses=set(column["status"]),
            report_statuses=set(column["report_status"]),
        )

    def include(self, other: "Total") -> None:
        self.credit += other.credit
        self.estimated += other.estimated
        self.in_doubt += other.in_doubt
        self.flawed |= other.flawed
        self.days |= other.days
        self.statuses |= other.statuses
        self.report_statuses |= other.report_statuses

    def as_json(self, whole_reports: bool = False) -> Json:
        """With no lines, there is no credit and no status. A total of `whole_reports` is no firmer than they are."""
        return {
            **{name: getattr(self, name) if self.days else None for name in ("credit", "estimated", "in_doubt")},
            **{name: sum(map(attrgetter(name), self.flawed.values())) for name in ("gaps", "doubts", "unread")},
            "days": len(self.days),
            "status": weakest(self.statuses | self.report_statuses if whole_reports else self.statuses),
        }


def total_of(lines: Iterable[Line], whole_reports: bool = False) -> Json:
    return Total.of(list(lines)).as_json(whole_reports)
