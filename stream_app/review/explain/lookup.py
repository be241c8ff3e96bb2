"""Finds the row that a user asks about, and explains it with its sources."""

from datetime import date, datetime
from typing import Any, NamedTuple

from stream_app.batch.days import SortedInput
from stream_app.batch.findings import Findings
from stream_app.errors import DlocError
from stream_app.events.fields import shown
from stream_app.events.limits import EARLIEST_YEAR, LATEST_YEAR
from stream_app.ledger.asset_day import AssetDay
from stream_app.live.row_messages import owner_shares
from stream_app.reports.reading.labels import label_from
from stream_app.review.explain.explanation import Explanation, explain_row
from stream_app.review.explain.provenance import sources_of
from stream_app.rules.calendar import date_of, interval_at
from stream_app.rules.credit import shares_of
from stream_app.rules.exact import exact_arithmetic


class Time(NamedTuple):
    """A Trading Interval. Without a day, the input must have only one."""

    label: str
    day: date | None


class ExplainedRow(Explanation):
    asset_id: int
    asset_name: str
    day: str
    interval: str
    hour_end: str
    interval_start: str
    final: bool
    owners: list[dict[str, Any]]


def time_from(text: str, day: date | None) -> Time:
    if label := label_from(text):
        return Time(label, day)
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        instant = None
    if instant is None or instant.tzinfo is None or not EARLIEST_YEAR <= instant.year <= LATEST_YEAR:
        raise DlocError(
            f"--interval: {shown(text)} is no time. Write 17:05 or 01:05X with --date, or 2026-07-14T17:05:00-04:00."
        )
    if day not in (None, date_of(instant)):
        raise DlocError(f"--interval: {text} is on {date_of(instant)}, not {day}. Leave out --date.")
    return Time(interval_at(instant).label, date_of(instant))


def explain_at(source: SortedInput, asset_id: int, time: Time) -> ExplainedRow:
    day = time.day or _only_day(source)
    with exact_arithmetic():
        facts = next(source.days([day])).load(source.findings)
        interval = next((interval for interval in facts.day.intervals if interval.label == time.label), None)
        if interval is None:
            raise DlocError(f"--interval: {day} has no interval {time.label}. Give the label that the reports use.")
        if asset_id not in facts.opening.assets:
            raise DlocError(f"Asset {asset_id} has no record for {day}. Check the id, or add the file with its record.")
        no_row = f"Asset {asset_id} has no row at {time.label} on {day}"
        if interval.number >= (horizon := facts.horizon()):
            reads = (
                f"last meter read is at {facts.day.intervals[horizon - 1].label}" if horizon else "input has no read"
            )
            raise DlocError(f"{no_row}: the day's {reads}, and rows end there.")
        asset_day = AssetDay(facts, asset_id)
        row = asset_day.row(interval)
        shares = shares_of(row.credit, row.inputs) if row else ()
    if row is None:
        raise DlocError(f"{no_row}: it has no meter read then, and no instruction had it online.")
    return ExplainedRow(
        asset_id=asset_id,
        asset_name=asset_day.asset.name,
        day=str(day),
        interval=interval.label,
        hour_end=interval.hour_end,
        interval_start=interval.local_start,
        final=row.final,
        owners=owner_shares(asset_day.asset, shares) if asset_day.asset.co_owners else [],
        **explain_row(row.inputs, asset_day.rules, row.doubts, sources_of(asset_day, interval, source.standing)),
    )


def _only_day(source: SortedInput) -> date:
    days = []
    for spooled in source.days():
        with exact_arithmetic():
            if spooled.load(Findings()).horizon():
                days.append(spooled.date)
        if len(days) > 1:
            raise DlocError(f"The input has several days, such as {days[0]} and {days[1]}. Say which with --date.")
    if not days:
        raise DlocError("There is nothing to explain: the input has no meter read for a known asset.")
    return days[0]
