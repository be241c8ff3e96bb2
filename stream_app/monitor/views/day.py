"""One day of the fleet: its credit, its feeds, its alerts and the heat map."""

import sqlite3
from datetime import date

import orjson

from stream_app.monitor.asset_day_summary import FEEDS
from stream_app.monitor.views.alerts import day_alerts
from stream_app.monitor.views.selection import Json, Selection, choices, record_of
from stream_app.monitor.views.totals import PeriodTotals, total_of
from stream_app.rules.calendar import EASTERN, OperatingDay, operating_day
from stream_app.rules.codes import MEANINGS


def day_view(database: sqlite3.Connection, day: date, selection: Selection) -> Json:
    calendar, totals = operating_day(day), PeriodTotals(database, day, day)
    fleet = totals.lines("asset_id")
    selected = list(filter(selection.includes, fleet))
    query = "SELECT asset_id, feeds, cells FROM strips WHERE day = ?"
    summaries = {summary["asset_id"]: summary for summary in database.execute(query, (str(day),))}
    feeds = [orjson.loads(summaries[asset.asset_id]["feeds"]) for asset in selected]
    assets = [
        record_of(asset) | total_of([asset]) | {"cells": orjson.Fragment(summaries[asset.asset_id]["cells"])}
        for asset in selected
    ]
    return {
        "day": day,
        "total": total_of(selected) | {"reported": totals.reported(selection)},
        "feeds": [_feed(name, [feed[name] for feed in feeds], calendar) for name in FEEDS],
        "alerts": day_alerts(database, day, selection, {asset.asset_id: asset.kind for asset in fleet}),
        "intervals": [interval.label for interval in calendar.intervals],
        "codes": MEANINGS,
        "assets": assets,
        "choices": choices(fleet),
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
