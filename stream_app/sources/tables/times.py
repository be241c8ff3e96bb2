"""When a row is: from a full stamp, or from a date with a time, a Trading Interval or an Hour End."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.rules.calendar import DAY, EASTERN, HOUR, INTERVAL, interval_at, operating_day
from stream_app.sources.clock import NO_TIME, LocalClock
from stream_app.sources.tables.header import Values
from stream_app.sources.tables.style import TableStyle
from stream_app.tabular.stamps import Stamp

_PERIODS = {"interval_start": INTERVAL, "hour_start": HOUR}
_A_MOMENT = timedelta(milliseconds=500)
_MINUTE = timedelta(minutes=1)


class RowTime(NamedTuple):
    """A row's time, with the `text` and the `column` that gave it. `length` is known only if the row states it.

    If the stamp `is_end`, `start` is one of the event's own periods before it, however long the row really is.
    """

    start: datetime
    text: str
    column: str
    is_end: bool = False
    length: timedelta | None = None


class TimeParser:
    """Each method takes the cells that it uses out of `values`, but for the date. Faults are `BadEvent`s.

    `season` is EST or EDT, if the table says that its times are in one of them.
    """

    def __init__(self, clock: LocalClock, style: TableStyle, season: str | None = None) -> None:
        self._clock = clock
        self._season = season
        # A time beside an Hour End needs no other row to explain it, and says nothing of how the hours are numbered.
        self._clock_within_hours = LocalClock(clock.zone, is_closed=True)
        self._style = style

    def start(self, values: Values, columns: Sequence[str]) -> RowTime | None:
        """The event's own time, from the first of `columns` that is not blank."""
        name = next((name for name in columns if name in values), None)
        if name is None:
            return None
        period = _PERIODS.get(columns[0], NO_TIME)
        text = values[name]
        if period == HOUR and name in ("hour_end", "trading_interval") and len(text) <= len("24:00:00X"):
            if name == "trading_interval" and ":" in text:
                raise BadEvent(f"{shown(text)} may start or end its hour. Call it hour_start or hour_end", name)
            return RowTime(self._hour(values, name), text, name)
        stamp = self._dated(values, name)
        # A spreadsheet may show a date as its midnight.
        if (stamp.time is None or (name == "date" and not stamp.time)) and not self._style.has_times(name):
            raise BadEvent(f"{shown(text)} has no time of day. Add it, or a column called {columns[1]}", name)
        ends = period if period and self._style.stamps_are_ends(name) else NO_TIME
        hour = self._hour_to_check(values, stamp, ends) if period != HOUR else None
        if hour is None:
            start = self._instant(stamp, text, name, name == "trading_interval", ends)
        else:
            with _in_column(name):
                stamp = stamp._replace(is_marked=stamp.is_marked or bool(hour.astimezone(EASTERN).fold))
                start = self._clock_within_hours.instant(stamp, text, is_label=True, ends=ends)
        # Arithmetic on binary dates leaves a stamp a hair before the time that was meant.
        if period and start.microsecond and (early := interval_at(start).end - start) <= _A_MOMENT:
            start += early
        if hour is not None and not hour <= start < hour + HOUR:
            raise BadEvent(f"{shown(text)} is not in the row's Hour End. Correct one of them", name)
        values.pop(name)
        length = self._length(values, start) if period == INTERVAL and "interval_end" in values else None
        return RowTime(start, text, name, bool(ends), length)

    def instant(self, values: Values, name: str) -> datetime:
        """A date alone is the midnight that begins it."""
        instant = self._instant(self._dated(values, name), values[name], name)
        del values[name]
        return instant

    def until(self, values: Values) -> datetime:
        is_an_hour_end = values["until"].rstrip("Xx").isdecimal() and len(values["until"]) <= 3
        return self._hour(values, "until") + HOUR if is_an_hour_end else self.instant(values, "until")

    def day(self, name: str, text: str) -> date:
        stamp = self._stamp(name, text)
        if stamp.day is None or stamp.time:
            raise BadEvent(f"{shown(text)} is not just a date. Write it as 2026-07-14", name)
        return stamp.day

    def _hour(self, values: Values, name: str) -> datetime:
        if "date" not in values:
            raise BadEvent(f"{shown(values[name])} has no date. Add a column called date", name)
        with _in_column(name):
            return self._clock.hour_start(self.day("date", values["date"]), values.pop(name))

    def _hour_to_check(self, values: Values, stamp: Stamp, ends: timedelta) -> datetime | None:
        if "hour_end" not in values or stamp.day is None or stamp.offset is not None:
            return None
        day = stamp.day - DAY if ends and not stamp.time else stamp.day
        with _in_column("hour_end"):
            return self._clock.hour_start(day, values.pop("hour_end"))

    def _length(self, values: Values, start: datetime) -> timedelta:
        stamp = self._dated(values, "interval_end")
        text = values.pop("interval_end")
        if stamp.offset is not None:
            length = self._instant(stamp, text, "interval_end") - start
        else:
            local = start.astimezone(self._clock.zone).replace(tzinfo=None)
            length = datetime.combine(stamp.day or local.date(), time()) + (stamp.time or NO_TIME) - local
            if length <= NO_TIME and (stamp.time or NO_TIME) < HOUR:
                length += DAY
            calendar = operating_day(local.date())
            if calendar.end - calendar.start != DAY and -HOUR <= length <= 2 * HOUR:
                # The clocks may have changed between the two, so only the minutes can be compared.
                length = length % HOUR or HOUR
        if length <= NO_TIME:
            raise BadEvent(f"{shown(text)} is not after the row's start. Correct one of them", "interval_end")
        # Some exports end a period with its last minute or its last second.
        short_by = -length % INTERVAL
        return length + short_by if short_by <= _MINUTE else length

    def _dated(self, values: Values, name: str) -> Stamp:
        stamp = self._stamp(name, values[name])
        if stamp.day is None and name != "date" and "date" in values:
            return stamp._replace(day=self.day("date", values["date"]))
        return stamp

    def _stamp(self, name: str, text: str) -> Stamp:
        try:
            stamp = self._style.stamp(name, text)
        except ValueError as error:
            raise BadEvent(str(error), name) from None
        return stamp._replace(zone_name=self._season) if self._season and not stamp.zone_name else stamp

    def _instant(
        self, stamp: Stamp, text: str, name: str, is_label: bool = False, ends: timedelta = NO_TIME
    ) -> datetime:
        with _in_column(name):
            return self._clock.instant(stamp, text, is_label, ends)


@contextmanager
def _in_column(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise BadEvent(str(error), name) from None
