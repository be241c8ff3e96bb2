"""When a row is: from a full stamp, or from a date with a time, a Trading Interval or an Hour End."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, timedelta

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.rules.calendar import DAY, EASTERN, HOUR, INTERVAL, INTERVALS_PER_HOUR
from stream_app.sources.clock import NO_TIME, Clock
from stream_app.sources.tables.habits import Habits, Values
from stream_app.tabular.stamps import Stamp, parse_stamp

_PERIODS = {"interval_start": INTERVAL, "hour_start": HOUR}


class Times:
    """Each method takes the cells that it uses out of `values`, but for the date. Faults are `BadEvent`s."""

    def __init__(self, clock: Clock, habits: Habits) -> None:
        self._clock = clock
        # A time beside an Hour End needs no other row to explain it, and says nothing of how the hours are numbered.
        self._clock_within_hours = Clock(clock.zone, is_closed=True)
        self._habits = habits

    def start(self, values: Values, columns: Sequence[str]) -> datetime | None:
        """The event's own time, from the first of `columns` that is not blank."""
        name = next((name for name in columns if name in values), None)
        if name is None:
            return None
        period, text = _PERIODS.get(columns[0], NO_TIME), values[name]
        if period == HOUR and name in ("hour_end", "trading_interval") and len(text) <= len("24:00:00X"):
            if name == "trading_interval" and ":" in text:
                raise BadEvent(f"{shown(text)} may start or end its hour. Call it hour_start or hour_end", name)
            return self._hour(values, name)
        stamp = self._dated(values, name)
        # A spreadsheet may show a date as its midnight.
        if (stamp.time is None or (name == "date" and not stamp.time)) and not self._habits.has_times(name):
            raise BadEvent(f"{shown(text)} has no time of day. Add it, or a column called {columns[1]}", name)
        ends = period if period and self._habits.stamps_are_ends(name) else NO_TIME
        hour = self._hour_to_check(values, stamp, ends) if period != HOUR else None
        if hour is None:
            start = self._instant(stamp, text, name, name == "trading_interval", ends)
        else:
            with _in_column(name):
                stamp = stamp._replace(is_marked=stamp.is_marked or bool(hour.astimezone(EASTERN).fold))
                start = self._clock_within_hours.instant(stamp, text, is_label=True, ends=ends)
        if hour is not None and not hour <= start < hour + HOUR:
            raise BadEvent(f"{shown(text)} is not in the row's Hour End. Correct one of them", name)
        values.pop(name)
        if period == INTERVAL and "interval_end" in values:
            self._check_length(values, start)
        return start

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

    def _check_length(self, values: Values, start: datetime) -> None:
        """Fifteen-minute or hourly figures must not pass for five-minute ones."""
        stamp, text = self._dated(values, "interval_end"), values.pop("interval_end")
        if stamp.offset is None:
            # A clock change or midnight may lie between the two, so only the minutes can be compared.
            intervals = ((stamp.time or NO_TIME) // INTERVAL - start.minute // 5) % INTERVALS_PER_HOUR
        else:
            intervals = round((self._instant(stamp, text, "interval_end") - start) / INTERVAL)
        if intervals != 1:
            raise BadEvent(f"{shown(text)} is not five minutes after the start. Give five-minute rows", "interval_end")

    def _dated(self, values: Values, name: str) -> Stamp:
        stamp = self._stamp(name, values[name])
        if stamp.day is None and name != "date" and "date" in values:
            return stamp._replace(day=self.day("date", values["date"]))
        return stamp

    def _stamp(self, name: str, text: str) -> Stamp:
        with _in_column(name):
            return parse_stamp(text, self._habits.order)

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
