"""The ISO's files of five-minute LMPs and reserve prices."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from itertools import pairwise
from typing import ClassVar, NamedTuple

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.rules.calendar import HOUR
from stream_app.sources.clock import LocalClock
from stream_app.sources.iso_records import Columns, Reading, day_reported
from stream_app.tabular.rows import SheetRow
from stream_app.tabular.stamps import Stamp

_LOCAL_TIME = "Local Time"


class _Held(NamedTuple):
    """A row of the repeated hour. `prices` is None if the ISO left them out."""

    number: int
    wall: datetime
    prices: tuple[Decimal, ...] | None


class _PriceRows:
    """On the long day only the order of a place's rows tells its two hours apart, so those wait for the file's end."""

    name = "price"
    event_type: ClassVar[str]
    place_field: ClassVar[str]
    price_fields: ClassVar[tuple[str, ...]]
    labels: ClassVar[tuple[str, ...]]

    def __init__(self, columns: Columns, comments: list[str]) -> None:
        self._columns = columns
        self._day = day_reported(comments)
        self._clock = LocalClock(is_closed=True)
        self._held: defaultdict[tuple[Decimal, date], list[_Held]] = defaultdict(list)
        self._sides: defaultdict[tuple[Decimal, date], set[int]] = defaultdict(set)

    def take(self, row: SheetRow) -> Iterator[Reading]:
        columns, (place_label, _, *price_labels) = self._columns, self.labels
        place, stamp = columns.number(row, place_label), columns.stamp(row, _LOCAL_TIME)
        day = stamp.day or self._day
        if day is None:
            text = shown(columns.text(row, _LOCAL_TIME))
            raise BadEvent(f"{text} has no date, and no 'Report for:' row names a single day", _LOCAL_TIME)
        stamp = stamp._replace(day=day)
        is_priced = all(columns.text(row, label) for label in price_labels)
        prices = tuple(columns.number(row, label) for label in price_labels) if is_priced else None
        midnight = datetime.combine(day, time())
        if stamp == Stamp(day, stamp.time) and self._clock.is_repeated(midnight + HOUR):
            wall = midnight + (stamp.time or 0 * HOUR)
            if self._clock.is_repeated(wall):
                self._held[place, day].append(_Held(row.number, wall, prices))
                return
            self._sides[place, day].add(int(wall > midnight + HOUR))
        start = columns.read(row, _LOCAL_TIME, lambda text: self._clock.instant(stamp, text))
        yield self._reading(row.number, place, start, prices)

    def finish(self) -> Iterator[Reading]:
        for (place, day), rows in self._held.items():
            passes = _passes([row.wall.minute // 5 for row in rows], self._sides[place, day])
            for position, (number, wall, prices) in enumerate(rows):
                if passes is None:
                    cause = "happened twice that day, and the order of this file's rows does not show which is meant"
                    yield Reading(number, None, f"{_LOCAL_TIME}: {wall:%H:%M} {cause}. Add EDT or EST to it")
                else:
                    stamp = Stamp(day, wall - datetime.combine(day, time()), None, ("EDT", "EST")[passes[position]])
                    yield self._reading(number, place, self._clock.instant(stamp, ""), prices)

    def _reading(self, number: int, place: Decimal, start: datetime, prices: tuple[Decimal, ...] | None) -> Reading:
        if prices is None:
            return Reading(number, None)
        about = {"type": self.event_type, self.place_field: place, "interval_start": start}
        return Reading(number, about | dict(zip(self.price_fields, prices, strict=True)))


class LmpRows(_PriceRows):
    event_type, place_field, price_fields = "price", "location_id", ("lmp",)
    needs = labels = ("Location ID", _LOCAL_TIME, "LMP")


class ReservePriceRows(_PriceRows):
    event_type, place_field, price_fields = "reserve_price", "reserve_zone_id", ("tmsr", "tmor")
    needs = labels = (
        "Reserve Zone ID",
        _LOCAL_TIME,
        "Ten-Minute Spinning Reserve Clearing Price",
        "Total Reserve Clearing Price",
    )


def _passes(intervals: list[int], sides: set[int]) -> list[int] | None:
    """For each row, 0 if it is in the first hour and 1 if in the second. None if there is no telling.

    `sides` has 0 if the place has rows before the repeated hour, and 1 if it has rows after it.
    """
    restarts = [position for position, (a, b) in enumerate(pairwise(intervals), start=1) if b <= a]
    if not restarts:
        return [min(sides)] * len(intervals) if len(sides) == 1 else None
    if len(restarts) == 1:
        # A row that is merely given twice looks like a restart, but the hour then goes on from there.
        is_a_repeat = intervals[restarts[0]] == intervals[restarts[0] - 1] and len(intervals) > 2
        return None if is_a_repeat else [int(position >= restarts[0]) for position in range(len(intervals))]
    is_in_pairs = intervals[::2] == intervals[1::2] == list(range(12))
    return [position % 2 for position in range(len(intervals))] if is_in_pairs else None
