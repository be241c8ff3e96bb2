"""The rows of the ISO's public CSV files: five-minute LMPs, reserve prices, day-ahead LMPs and historical offers."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, TypeVar

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.events.inputs import MAX_BLOCKS
from stream_app.rules.calendar import HOUR
from stream_app.sources.clock import NO_TIME, LocalClock
from stream_app.tabular.mis import Flaw, Section
from stream_app.tabular.numbers import DecimalMark, parse_number
from stream_app.tabular.rows import BadFile, SheetRow, key_of
from stream_app.tabular.stamps import DateOrder, Stamp, parse_stamp

Value = TypeVar("Value")
_REPORT_FOR = re.compile(r"report for:? *([0-9/]{6,10})(?: *- *([0-9/]{6,10}))?", re.IGNORECASE)
_DAY_AHEAD = re.compile(r"day.?ahead|ww_dalmp", re.IGNORECASE)
_REAL_TIME = re.compile(r"real.?time|lmp_rt", re.IGNORECASE)
_LOCAL_TIME = "Local Time"
_SEGMENTS = [(f"Segment {n} Price", f"Segment {n} MW") for n in range(1, MAX_BLOCKS + 2)]


class RowOutcome(NamedTuple):
    """A row's number and its event's fields, which are None if the ISO left the row's figures out."""

    number: int
    fields: dict[str, Any] | None


class SectionColumns:
    """One section's columns, wherever they stand. A bad cell raises `BadEvent`."""

    def __init__(self, section: Section, labels: Iterable[str], mark: DecimalMark, order: DateOrder) -> None:
        keys = [key_of(label) for label in section.labels]
        self._positions = {label: keys.index(key_of(label)) for label in labels if key_of(label) in keys}
        self._mark = mark
        self._order = order
        for label in self._positions:
            if keys.count(key_of(label)) > 1:
                raise BadFile(f"line {section.number} has two columns called {label}. Remove one")

    def __contains__(self, label: str) -> bool:
        return label in self._positions

    def text(self, row: SheetRow, label: str) -> str:
        return row.cell(self._positions[label]) if label in self._positions else ""

    def read(self, row: SheetRow, label: str, parse: Callable[[str], Value]) -> Value:
        if not (text := self.text(row, label)):
            raise BadEvent("is missing", label)
        try:
            return parse(text)
        except ValueError as error:
            raise BadEvent(str(error), label) from None

    def number(self, row: SheetRow, label: str) -> Decimal:
        return self.read(row, label, lambda text: parse_number(text, self._mark))

    def stamp(self, row: SheetRow, label: str) -> Stamp:
        return self.read(row, label, lambda text: parse_stamp(text, self._order))

    def day(self, row: SheetRow, label: str) -> date:
        if (day := self.stamp(row, label).day) is None:
            raise BadEvent(f"{shown(self.text(row, label))} is not a date. Write it as 07/14/2026", label)
        return day


def day_reported(comments: list[str]) -> date | None:
    """The day in the last `Report for:` row, if that names a single day."""
    for comment in reversed(comments):
        if match := _REPORT_FOR.match(comment):
            try:
                days = {parse_stamp(text).day for text in match.groups() if text}
            except ValueError:
                return None
            return days.pop() if len(days) == 1 else None
    return None


def is_day_ahead(comments: list[str]) -> bool:
    """By the title, or the file name inside the file: the two markets' files have the same columns."""
    says_day_ahead = any(map(_DAY_AHEAD.search, comments))
    if says_day_ahead and any(map(_REAL_TIME.search, comments)):
        raise BadFile("its titles name both the day-ahead and the real-time market. Give each download by itself")
    return says_day_ahead


class _RepeatedHourRow(NamedTuple):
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

    def __init__(self, columns: SectionColumns, comments: list[str]) -> None:
        self._columns = columns
        self._day = day_reported(comments)
        self._clock = LocalClock(is_closed=True)
        self._repeated: defaultdict[tuple[Decimal, date], list[_RepeatedHourRow]] = defaultdict(list)
        self._sides: defaultdict[tuple[Decimal, date], set[int]] = defaultdict(set)

    def take(self, row: SheetRow) -> Iterator[RowOutcome]:
        columns = self._columns
        place_label, _, *price_labels = self.labels
        place = columns.number(row, place_label)
        stamp = columns.stamp(row, _LOCAL_TIME)
        day = stamp.day or self._day
        if day is None:
            text = shown(columns.text(row, _LOCAL_TIME))
            raise BadEvent(f"{text} has no date, and no 'Report for:' row names a single day", _LOCAL_TIME)
        stamp = stamp._replace(day=day)
        is_priced = all(columns.text(row, label) for label in price_labels)
        prices = tuple(columns.number(row, label) for label in price_labels) if is_priced else None
        midnight = datetime.combine(day, time())
        if stamp == Stamp(day, stamp.time) and self._clock.is_repeated(midnight + HOUR):
            wall = midnight + (stamp.time or NO_TIME)
            if self._clock.is_repeated(wall):
                self._repeated[place, day].append(_RepeatedHourRow(row.number, wall, prices))
                return
            self._sides[place, day].add(int(wall > midnight + HOUR))
        start = columns.read(row, _LOCAL_TIME, lambda text: self._clock.instant(stamp, text))
        yield self._outcome(row.number, place, start, prices)

    def finish(self) -> Iterator[RowOutcome | Flaw]:
        for (place, day), rows in self._repeated.items():
            passes = _passes([row.wall.minute // 5 for row in rows], self._sides[place, day])
            for position, (number, wall, prices) in enumerate(rows):
                if passes is None:
                    cause = "happened twice that day, and the order of this file's rows does not show which is meant"
                    yield Flaw(number, f"{_LOCAL_TIME}: {wall:%H:%M} {cause}. Add EDT or EST to it")
                else:
                    stamp = Stamp(day, wall - datetime.combine(day, time()), None, ("EDT", "EST")[passes[position]])
                    yield self._outcome(number, place, self._clock.instant(stamp, ""), prices)

    def _outcome(self, number: int, place: Decimal, start: datetime, prices: tuple[Decimal, ...] | None) -> RowOutcome:
        if prices is None:
            return RowOutcome(number, None)
        about = {"type": self.event_type, self.place_field: place, "interval_start": start}
        return RowOutcome(number, about | dict(zip(self.price_fields, prices, strict=True)))


class LmpRows(_PriceRows):
    event_type = "price"
    place_field = "location_id"
    price_fields = ("lmp",)
    needs = labels = ("Location ID", _LOCAL_TIME, "LMP")


class ReservePriceRows(_PriceRows):
    event_type = "reserve_price"
    place_field = "reserve_zone_id"
    price_fields = ("tmsr", "tmor")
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


class DayAheadLmpRows:
    """The ISO publishes a day's day-ahead prices once, as final."""

    name = "price"
    needs = labels = ("Date", "Hour Ending", "Location ID", "Locational Marginal Price")

    def __init__(self, columns: SectionColumns, comments: list[str]) -> None:
        if not is_day_ahead(comments):
            raise BadFile("these prices are hourly, and no title says that they are day-ahead")
        self._columns = columns
        self._clock = LocalClock(is_closed=True)

    def take(self, row: SheetRow) -> Iterator[RowOutcome]:
        columns = self._columns
        if not columns.text(row, "Locational Marginal Price"):
            yield RowOutcome(row.number, None)
            return
        fields = {
            "type": "day_ahead_price",
            "location_id": columns.number(row, "Location ID"),
            "hour_start": columns.read(row, "Hour Ending", partial(self._clock.hour_start, columns.day(row, "Date"))),
            "lmp": columns.number(row, "Locational Marginal Price"),
            "final": True,
        }
        yield RowOutcome(row.number, fields)

    def finish(self) -> Iterator[RowOutcome]:
        yield from ()


class OfferRows:
    name = "offer"
    needs = ("Masked Asset ID", "Day", "Trading Interval", "Economic Minimum", "Economic Maximum", *_SEGMENTS[0])
    labels = (*needs, "No Load Price", "Unit Status", *(label for segment in _SEGMENTS for label in segment))

    def __init__(self, columns: SectionColumns, comments: list[str]) -> None:
        self._type = "day_ahead_offer" if is_day_ahead(comments) else "offer"
        self._columns = columns
        self._clock = LocalClock(is_closed=True)

    def take(self, row: SheetRow) -> Iterator[RowOutcome]:
        columns = self._columns
        blocks = [
            {"price": columns.number(row, price), "mw": columns.number(row, width)}
            for price, width in _SEGMENTS
            if columns.text(row, price) or columns.text(row, width)
        ]
        fields: dict[str, Any] = {
            "type": self._type,
            "asset_id": columns.number(row, "Masked Asset ID"),
            "hour_start": columns.read(
                row, "Trading Interval", partial(self._clock.hour_start, columns.day(row, "Day"))
            ),
            "min_mw": columns.number(row, "Economic Minimum"),
            "max_mw": columns.number(row, "Economic Maximum"),
            "blocks": blocks,
            "self_scheduled": key_of(columns.text(row, "Unit Status")) == "mustrun",
        }
        if columns.text(row, "No Load Price"):
            fields["no_load_fee"] = columns.number(row, "No Load Price")
        yield RowOutcome(row.number, fields if blocks else None)

    def finish(self) -> Iterator[RowOutcome]:
        yield from ()
