"""The intervals past a closed day's last read. They have no rows, so the open alerts tell of them."""

import sqlite3
from dataclasses import dataclass, field
from datetime import date

from stream_app.events.outputs import Alert
from stream_app.monitor.asset_day_summary import feed_of
from stream_app.rules.calendar import operating_day

_ALERTS = "SELECT message FROM alerts INDEXED BY unread_alerts WHERE unread AND day BETWEEN ? AND ? ORDER BY id"


@dataclass
class Unread:
    """`lacking` gives the numbers of the intervals that lack each feed, and `alert` describes the asset."""

    alert: Alert
    lacking: dict[str, set[int]] = field(default_factory=dict)

    @property
    def numbers(self) -> set[int]:
        return set().union(*self.lacking.values())


def unread_stretches(database: sqlite3.Connection, first: date, last: date) -> dict[tuple[str, int], Unread]:
    """By day and asset."""
    found: dict[tuple[str, int], Unread] = {}
    for (message,) in database.execute(_ALERTS, (str(first), str(last))):
        alert = Alert.model_validate_json(message)
        assert alert.asset_id is not None and alert.unread_from is not None
        day = operating_day(alert.operating_day)
        numbers = {
            number
            for stretch in alert.stretches
            for number in range(
                day.intervals_ended_by(max(stretch.start, alert.unread_from)),
                day.intervals_ended_by(stretch.end or day.end),
            )
        }
        unread = found.setdefault((str(day.date), alert.asset_id), Unread(alert))
        unread.lacking |= dict.fromkeys(map(feed_of, alert.missing), numbers)
    return found
