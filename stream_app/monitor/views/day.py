"""One day of the fleet: its credit, its feeds, its alerts and the heat map."""

import sqlite3
from datetime import date, datetime

import orjson

from stream_app.monitor.asset_day_summary import FEEDS
from stream_app.monitor.rows import stored_summary
from stream_app.monitor.views.alerts import day_alerts
from stream_app.monitor.views.selection import Json, Selection, choices, grouped, record_of
from stream_app.monitor.views.strips import strip_of
from stream_app.monitor.views.totals import PeriodTotals, total_of
from stream_app.monitor.views.unread import Unread
from stream_app.rules.calendar import EASTERN, OperatingDay, operating_day
from stream_app.rules.codes import MEANINGS

# For each feed, the number of the latest interval that has its input, and how many lack it.
Feeds = dict[str, tuple[int, int]]


def day_view(database: sqlite3.Connection, day: date, selection: Selection, now: datetime | None) -> Json:
    calendar, totals = operating_day(day), PeriodTotals(database, day, day)
    selected, owners = list(filter(selection.includes, totals.lines)), grouped(totals.lines, "asset_id")
    query = "SELECT asset_id, feeds, cells FROM strips WHERE day = ?"
    strips = {asset_id: (feeds, cells) for asset_id, feeds, cells in database.execute(query, (str(day),))}
    begun = len(calendar.intervals) if now is None else calendar.intervals_ended_by(now) + 1
    assets, feeds = [], []
    for asset_id, lines in grouped(selected, "asset_id").items():
        (stored, cells), unread = strips.get(asset_id, (b"{}", None)), totals.unread.get((str(day), asset_id))
        its_feeds = dict.fromkeys(FEEDS, (-1, 0)) | orjson.loads(stored)
        strip = strip_of(database, lines, owners[asset_id], cells, unread)
        assets.append(record_of(lines[0]) | total_of(lines) | strip | {"doubted": its_feeds.pop("doubted", [])})
        if any(latest >= begun for latest, _ in its_feeds.values()):
            its_feeds = stored_summary(database, day, asset_id).feeds(before=begun)
        feeds.append(_with_unread(its_feeds, unread) if unread else its_feeds)
    return {
        "day": day,
        "is_closed": totals.has_reports,
        "is_withdrawn": bool(totals.withdrawn_days(selection)),
        "total": total_of(selected, selection.subaccount_id is None) | {"reported": totals.reported(selection)},
        "feeds": [_feed(name, [feed[name] for feed in feeds], calendar) for name in FEEDS],
        "alerts": day_alerts(database, day, selection, {line.asset_id: line.kind for line in totals.lines}),
        "intervals": [interval.label for interval in calendar.intervals],
        "codes": MEANINGS,
        "assets": assets,
        "choices": choices(totals.lines),
    }


def _with_unread(feeds: Feeds, unread: Unread) -> Feeds:
    """A feed that no alert blames for an unread interval has given its input for it."""
    lacking = {name: unread.lacking.get(name, set()) for name in feeds}
    return {
        name: (max([latest, *unread.numbers - lacking[name]]), gaps + len(lacking[name]))
        for name, (latest, gaps) in feeds.items()
    }


def _feed(name: str, latest_and_gaps: list[tuple[int, int]], calendar: OperatingDay) -> Json:
    latest = max((number for number, _ in latest_and_gaps), default=-1)
    interval = calendar.intervals[latest] if latest >= 0 else None
    return {
        "feed": name,
        "latest_interval": interval and interval.label,
        "through": interval and interval.end.astimezone(EASTERN),
        "gaps": sum(gaps for _, gaps in latest_and_gaps),
    }
