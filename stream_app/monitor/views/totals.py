"""Totals, and how far each can be relied on, judged from the newest reports and from its rows."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from stream_app.events.outputs import ReportManifest, Status, weakest
from stream_app.monitor.views.selection import RECORD, Json, Line, Selection
from stream_app.monitor.views.unread import unread_stretches
from stream_app.reports.layouts import CUSTOMER_CREDITS
from stream_app.rules.exact import ZERO_DOLLARS

_KINDS = {code: layout.kind.name for code, layout in CUSTOMER_CREDITS.items()}
_NEWEST_LAST = f"""
SELECT * FROM reports WHERE day BETWEEN ? AND ? AND report IN ({", ".join("?" for _ in _KINDS)}) ORDER BY version
"""
_DOLLARS = ("credit", "estimated", "in_doubt")
_NO_ROWS = ("0.00", "0.00", "0.00", 0, 0, False)


class PeriodTotals:
    """The days from `first` to `last`, with their `lines` by day and asset. Use it inside `exact_arithmetic()`."""

    def __init__(self, database: sqlite3.Connection, first: date, last: date) -> None:
        period = str(first), str(last)
        newest: dict[tuple[str, int, str], str] = {
            (report["day"], report["customer_id"], _KINDS[report["report"]]): report["manifest"]
            for report in database.execute(_NEWEST_LAST, (*period, *_KINDS))
        }
        self._reports = {key: ReportManifest.model_validate_json(manifest) for key, manifest in newest.items()}
        self.unread = unread_stretches(database, first, last)
        stored = list(map(tuple, database.execute("SELECT * FROM owner_days WHERE day BETWEEN ? AND ?", period)))
        by_report: defaultdict[tuple[str, int, str], list[tuple[Any, ...]]] = defaultdict(list)
        for line in [*stored, *self._without_rows({line[:2] for line in stored})]:
            by_report[line[0], line[4], line[3]].append(line)
        lines = [line for key, group in by_report.items() for line in self._judged(group, self._reports.get(key))]
        self.lines = sorted(lines, key=attrgetter("day", "asset_id"))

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

    def _judged(self, stored: list[tuple[Any, ...]], report: ReportManifest | None) -> Iterator[Line]:
        """The lines of one report. If it is incomplete and none of them shows why, they all are."""
        credits = [Decimal(line[8]) for line in stored]
        unread = [len(self.unread[line[:2]].numbers) if line[:2] in self.unread else 0 for line in stored]
        agrees = report is not None and report.total == sum(credits)
        of_all: Status = report.status if report and report.rows else "incomplete"
        is_explained = report is not None and report.rows and (report.gaps or any(unread))
        for line, credit, unread_count in zip(stored, credits, unread, strict=True):
            estimated, in_doubt, gaps, doubts, is_final = line[9:]
            status: Status = "final" if is_final and agrees else "preliminary"
            if gaps or unread_count or (of_all == "incomplete" and not is_explained):
                status = "incomplete"
            amounts = credit, Decimal(estimated), Decimal(in_doubt), gaps, doubts, unread_count
            yield Line._make((*line[:8], *amounts, status, of_all))


def total_of(lines: Sequence[Line], whole_reports: bool = False) -> Json:
    """With no lines, there is no credit and no status. A total of `whole_reports` is no firmer than they are."""
    flawed = {line[:2]: line for line in lines if line.gaps or line.doubts or line.unread}.values()
    statuses = {line.status for line in lines} | ({line.report_status for line in lines} if whole_reports else set())
    return {
        **{name: sum(map(attrgetter(name), lines), ZERO_DOLLARS) if lines else None for name in _DOLLARS},
        **{name: sum(map(attrgetter(name), flawed)) for name in ("gaps", "doubts", "unread")},
        "days": len({line.day for line in lines}),
        "status": weakest(statuses),
    }
