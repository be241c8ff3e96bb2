"""Totals, and how far each can be relied on, judged from its rows and the newest reports."""

import sqlite3
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

import orjson

from stream_app.events.outputs import ReportManifest, weakest
from stream_app.monitor.views.selection import RECORD, Json, Line, Selection
from stream_app.reports.layouts import CUSTOMER_CREDITS
from stream_app.rules.calendar import operating_day
from stream_app.rules.exact import ZERO_DOLLARS

_KINDS = {code: layout.kind.name for code, layout in CUSTOMER_CREDITS.items()}
_NEWEST_LAST = f"""
SELECT * FROM reports WHERE day BETWEEN ? AND ? AND report IN ({", ".join("?" for _ in _KINDS)}) ORDER BY version
"""
_BY_REPORT = """
SELECT day, customer_id, kind, group_concat(credit), max(max(horizon)) OVER (PARTITION BY day)
FROM asset_days WHERE day BETWEEN ? AND ? GROUP BY day, customer_id, kind
"""
# SQL only gathers the dollars, as text. With one max() in a query, its bare columns come from that same line.
# The casts let SQLite index the verdicts for the join.
_LINES = """
WITH verdicts (day, customer_id, kind, is_closed, agrees, stops_at) AS MATERIALIZED (
    SELECT CAST(json_extract(value, '$[0]') AS TEXT), CAST(json_extract(value, '$[1]') AS INTEGER),
        CAST(json_extract(value, '$[2]') AS TEXT), json_extract(value, '$[3]'), json_extract(value, '$[4]'),
        json_extract(value, '$[5]')
    FROM json_each(?)
)
SELECT max(day), {record}, group_concat(credit), group_concat(estimated), sum(gaps), group_concat(day),
    sum(NOT is_closed OR gaps OR (ends_online AND horizon IS stops_at)), sum(NOT (final AND agrees))
FROM asset_days CROSS JOIN verdicts USING (day, customer_id, kind) WHERE day BETWEEN ? AND ?
GROUP BY {names} ORDER BY {names}
"""


class PeriodTotals:
    """The days from `first` to `last`. Use it inside `exact_arithmetic()`."""

    def __init__(self, database: sqlite3.Connection, first: date, last: date) -> None:
        self._database, self._period = database, (str(first), str(last))
        newest = {
            (report["day"], report["customer_id"], _KINDS[report["report"]]): report["manifest"]
            for report in database.execute(_NEWEST_LAST, (*self._period, *_KINDS))
        }
        self._reports = {key: ReportManifest.model_validate_json(manifest) for key, manifest in newest.items()}
        self._verdicts = orjson.dumps(list(self._judge_reports())).decode()

    def lines(self, *names: str) -> list[Line]:
        """The assets' days, added up by those columns and in their order."""
        query = _LINES.format(record=", ".join(RECORD), names=", ".join(names))
        lines = []
        for *record, credits, estimates, gaps, days, incomplete, not_final in self._database.execute(
            query, (self._verdicts, *self._period)
        ):
            status = "incomplete" if incomplete else "preliminary" if not_final else "final"
            lines.append(
                Line._make([*record, _sum(credits), _sum(estimates), gaps, frozenset(days.split(",")), status])
            )
        return lines

    def reported(self, selection: Selection) -> Decimal | None:
        """The total of the newest credit reports. None if there are none, or one subaccount is selected."""
        totals = [
            report.total or ZERO_DOLLARS
            for (_, customer_id, kind), report in self._reports.items()
            if selection.customer_id in (None, customer_id) and selection.kind in (None, kind)
        ]
        return sum(totals, ZERO_DOLLARS) if totals and selection.subaccount_id is None else None

    def _judge_reports(self) -> Iterator[tuple[str, int, str, bool, bool, int | None]]:
        """A report that is incomplete with no gaps does not say whose reads stop early, so it closes nobody's day."""
        for day, customer_id, kind, credits, horizon in self._database.execute(_BY_REPORT, self._period):
            report = self._reports.get((day, customer_id, kind))
            if report is None or not report.rows or (report.status == "incomplete" and not report.gaps):
                yield day, customer_id, kind, False, False, None
            else:
                may_stop_early = report.gaps and horizon < len(operating_day(date.fromisoformat(day)).intervals)
                yield day, customer_id, kind, True, report.total == _sum(credits), horizon if may_stop_early else None


def total_of(lines: Sequence[Line]) -> Json:
    """With no lines, there is no credit and no status."""
    return {
        "credit": sum([line.credit for line in lines], ZERO_DOLLARS) if lines else None,
        "estimated": sum([line.estimated for line in lines], ZERO_DOLLARS) if lines else None,
        "gaps": sum(line.gaps for line in lines),
        "days": len({day for line in lines for day in line.days}),
        "status": weakest({line.status for line in lines}),
    }


def _sum(amounts: str) -> Decimal:
    return sum(map(Decimal, amounts.split(",")), ZERO_DOLLARS)
