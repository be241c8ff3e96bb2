"""Which instant a local time, or one of the ISO's labels, means on the days when the clocks change."""

import re
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

from stream_app.events.fields import shown
from stream_app.rules.calendar import DAY, EASTERN, HOUR
from stream_app.tabular.stamps import Stamp

NO_TIME = timedelta(0)
_HOUR_END = re.compile(r"(?:he ?)?([0-9]{1,2})(?:[.,]0+|:00(?::00)?)? ?(x?)", re.IGNORECASE)


class Undecided(Exception):
    """What the time means depends on the rest of the file. Ask again once the clock is closed."""


class LocalClock:
    """Reads one file's times, and remembers how it spells the odd hours. Faults are `ValueError`s."""

    def __init__(self, zone: ZoneInfo = EASTERN, is_closed: bool = False) -> None:
        self.zone = zone
        self._is_closed = is_closed
        self._marked_starts: set[date] = set()
        self._marked_by_the_clock: set[date] = set()
        self._hours_labelled: defaultdict[date, set[int]] = defaultdict(set)

    def close(self) -> None:
        self._is_closed = True

    def marks_the_repeat(self, day: date) -> bool:
        return day in self._marked_starts

    def is_repeated(self, wall: datetime) -> bool:
        return _shift(wall, self.zone) < NO_TIME

    def hour_start(self, day: date, label: str) -> datetime:
        """The hour with this Hour End."""
        match = _HOUR_END.fullmatch(label)
        if match and int(match[1]) == 25:
            self._hours_labelled[day].add(25)
        if not match or not 1 <= int(match[1]) <= 24:
            raise ValueError(f"{shown(label)} is not an Hour End. They run from 01 to 24, with 02X for a repeated hour")
        return self.instant(Stamp(day, (int(match[1]) - 1) * HOUR, is_marked=bool(match[2])), label, is_label=True)

    def instant(self, stamp: Stamp, text: str, is_label: bool = False, ends: timedelta = NO_TIME) -> datetime:
        """`ends` is the length of the period that the stamp ends, whose start is wanted.

        A label is one of the ISO's: without an X it is the first of two hours, and the short day may have an 02:00.
        """
        if stamp.day is None:
            raise ValueError(f"{shown(text)} has no date. Add it, or a column called date")
        wall = datetime.combine(stamp.day, time()) + (stamp.time or NO_TIME)
        if stamp.offset is not None:
            return wall.replace(tzinfo=timezone(stamp.offset)).astimezone(UTC) - ends
        if stamp.zone_name in ("EST", "EDT"):
            return _by_name(wall, stamp.zone_name, text) - ends
        if stamp.zone_name and self.zone.key != EASTERN.key:
            raise ValueError(f"{shown(text)} is Eastern, but time_zone is {self.zone.key}. Remove one of the two")
        start = wall - ends
        if not (stamp.is_marked or _clocks_change(start.date(), self.zone)):
            return self._utc(start)
        if stamp.is_marked:
            return self._marked(wall, start, text)
        if is_label:
            self._check_numbering(start, text)
        if self.is_repeated(start) or self.is_repeated(wall):
            return self._unmarked(wall, start, text, is_label)
        if _shift(start, self.zone) == NO_TIME:
            return self._utc(start)
        if ends and _shift(wall, self.zone) == NO_TIME:
            return self._utc(wall) - ends
        if is_label:
            return self._utc(start - HOUR)
        raise ValueError(f"{shown(text)} never happened: the clocks went forward. Add an offset, or set time_zone")

    def _marked(self, wall: datetime, start: datetime, text: str) -> datetime:
        if self.is_repeated(start):
            self._marked_starts.add(start.date())
            return self._utc(start, fold=1)
        if self.is_repeated(wall):
            self._marked_by_the_clock.add(start.date())
            return self._utc(wall, fold=1) - (wall - start)
        raise ValueError(f"{shown(text)} has an X, but did not happen twice that day. Remove the X")

    def _unmarked(self, wall: datetime, start: datetime, text: str, is_label: bool) -> datetime:
        if not self._is_closed:
            raise Undecided
        # Where the first repeated hour ends at 01:00X, the only 02:00 ends the second.
        if start.date() in self._marked_by_the_clock:
            return self._utc(wall) - (wall - start)
        if is_label or self.marks_the_repeat(start.date()):
            return self._utc(start)
        raise ValueError(
            f"{shown(text)} happened twice that day. Add an offset, or write the second one as {wall:%H:%M}X"
        )

    def _check_numbering(self, start: datetime, text: str) -> None:
        """Some files count a long day's hours to 25 and a short day's to 23, which moves all but the first."""
        hours = self._hours_labelled[start.date()]
        hours.add(start.hour + 1)
        if start.hour == 0:
            return
        if not self._is_closed:
            raise Undecided
        if 25 in hours:
            raise ValueError(f"{shown(text)} is in a day numbered to 25. Label its hours 01, 02, 02X, 03 ... 24")
        if {2, 3} <= hours and _clocks_change(start.date(), self.zone) > NO_TIME:
            raise ValueError(
                f"{shown(text)} is in a 23-hour day that has both hours 02 and 03. Label them 01, 02, 04 or 01, 03, 04"
            )

    def _utc(self, wall: datetime, fold: int = 0) -> datetime:
        return _in_utc(wall, self.zone, fold)


@lru_cache(maxsize=4096)
def _in_utc(wall: datetime, zone: ZoneInfo, fold: int) -> datetime:
    return wall.replace(tzinfo=zone, fold=fold).astimezone(UTC)


def _shift(wall: datetime, zone: ZoneInfo) -> timedelta:
    """Negative for a time that happened twice, and positive for one that never did."""
    return _in_utc(wall, zone, 0) - _in_utc(wall, zone, 1)


@lru_cache(maxsize=1024)
def _clocks_change(day: date, zone: ZoneInfo) -> timedelta:
    """By how much the day is short."""
    start = datetime.combine(day, time())
    return DAY - (_in_utc(start + DAY, zone, 1) - _in_utc(start, zone, 0))


def _by_name(wall: datetime, name: str, text: str) -> datetime:
    for fold in (0, 1):
        if wall.replace(tzinfo=EASTERN, fold=fold).tzname() == name:
            return _in_utc(wall, EASTERN, fold)
    raise ValueError(f"{shown(text)} says {name}, which was not in force. Give an offset, or leave {name} out")
