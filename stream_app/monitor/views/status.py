"""What the monitor holds, and how its source is doing. The page asks every second."""

import sqlite3
from datetime import date

from stream_app.monitor.source import Source
from stream_app.monitor.views.selection import Json
from stream_app.rules.calendar import EASTERN, date_of

# It hops from day to day along the key, where DISTINCT would read every asset's line.
_DAYS = """
WITH RECURSIVE days (day) AS (
    SELECT min(day) FROM owner_days
    UNION ALL SELECT (SELECT min(day) FROM owner_days WHERE day > days.day) FROM days WHERE day IS NOT NULL
)
SELECT day FROM days WHERE day IS NOT NULL UNION SELECT DISTINCT day FROM reports ORDER BY day
"""
_DAYS_WITH_WARNINGS = "SELECT DISTINCT day FROM alerts INDEXED BY warnings_by_day WHERE severity = 'warning'"
_SKIPPED_SHOWN = 10


def status_view(database: sqlite3.Connection, source: Source) -> Json:
    now, statements = source.clock(), source.statements
    # While Kafka is away, silence says nothing about the workers.
    since = source.heartbeat.stopped_since() if source.heartbeat and source.state != "lost" else None
    settled = [date.fromisoformat(day) for (day,) in database.execute(_DAYS)]
    days = sorted({*settled, *(date.fromisoformat(day) for (day,) in database.execute(_DAYS_WITH_WARNINGS))})
    begun = [day for day in settled if now is None or day <= date_of(now)]
    skipped = database.execute("SELECT * FROM skipped ORDER BY rowid DESC LIMIT ?", (_SKIPPED_SHOWN,))
    return {
        "source": source.kind,
        "state": source.state,
        "problem": next(
            (each.problem for each in (source, source.heartbeat, statements) if each and each.problem), None
        ),
        "stopped_since": since and since.astimezone(EASTERN).replace(microsecond=0),
        "now": now and now.astimezone(EASTERN).replace(microsecond=0),
        "changes": database.execute("SELECT changes FROM store").fetchone()[0]
        + (statements.changes if statements else 0),
        "days": days,
        "latest_day": max(begun or days, default=None),
        "latest_report_day": database.execute(
            "SELECT max(day) FROM reports WHERE day <= ?", (str(date_of(now) if now else date.max),)
        ).fetchone()[0],
        "skipped": database.execute("SELECT count(*) FROM skipped").fetchone()[0],
        "last_skipped": [dict(message) for message in skipped],
    }
