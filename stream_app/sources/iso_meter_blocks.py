"""The ISO's revenue meter data, which come in blocks: one asset's readings for one operating day.

The formats are those of its Meter Reading Web Services Data Exchange Specification (2017), section 3.2.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from stream_app.events.facts import Origin
from stream_app.events.fields import eastern_text, shown
from stream_app.rules.calendar import DAY, HOUR, INTERVAL, date_of, midnight
from stream_app.rules.exact import ZERO
from stream_app.sources.clock import LocalClock
from stream_app.sources.items import NO_DATA, Item, Refusal, Remark, item_from
from stream_app.sources.options import ReadOptions
from stream_app.tabular.rows import key_of
from stream_app.tabular.stamps import parse_stamp

ASSET_TYPES = {"unit": "Unit", "load": "Load", "tieline": "Tie Line", "fcmdemand": "FCM Demand"}
INTERVAL_TYPES = {"hourly": HOUR, "fiveminute": INTERVAL}
MOST_READINGS = 25 * HOUR // INTERVAL
_EVENTS = {HOUR: ("hourly_meter", "hour_start", "energy_mwh"), INTERVAL: ("meter", "interval_start", "energy_mw")}
_HOUR_ENDING = re.compile(r"([0-9]{1,2})(?:[.,]0+)? ?(\*?)")
_ASSET_ID = re.compile(r"([0-9]{1,9})(?:[.,]0)?")


class MeterValue(NamedTuple):
    """`time` is an instant or, in the old CSV, an Hour Ending. A reading with a `fault` has no `mw`."""

    origin: Origin
    time: str
    mw: Decimal = ZERO
    fault: str | None = None


class MeterBlock(NamedTuple):
    """`day` is the old CSV's date, or the instant at which the day begins. The ISO's replies leave both types blank."""

    place: str
    asset_id: str
    asset_type: str
    interval_type: str
    day: str | date
    readings: list[MeterValue]


def meter_items(blocks: Iterable[MeterBlock | Refusal], title: str, options: ReadOptions) -> Iterator[Item]:
    """A block whose times cannot all be right is refused whole, since any of its readings may be in the wrong hour."""
    passed_over: Counter[str] = Counter()
    is_empty = True
    for block in blocks:
        is_empty = False
        if isinstance(block, Refusal):
            yield block
        elif (kind := ASSET_TYPES.get(key_of(block.asset_type), "Unit")) not in ("Unit", "Load"):
            passed_over[kind] += 1
        else:
            try:
                yield from _items(block, options)
            except ValueError as error:
                yield Refusal(block.place, f"this block of readings is left out: {error}")
    for kind, count in passed_over.items():
        yield Remark(title, f"passed over the blocks of type {kind} ({count:,}): only a Unit or a Load is settled")
    if is_empty:
        yield Remark(title, NO_DATA)


def _items(block: MeterBlock, options: ReadOptions) -> Iterator[Item]:
    if not (asset_id := _ASSET_ID.fullmatch(block.asset_id)):
        raise ValueError(f"{shown(block.asset_id)} is not an asset id. Write plain digits")
    if block.asset_type and key_of(block.asset_type) not in ASSET_TYPES:
        raise ValueError(f"{shown(block.asset_type)} is no asset type. Use one of {', '.join(ASSET_TYPES.values())}")
    day = block.day if isinstance(block.day, date) else _day_begun_at(block.day)
    start_of = _hours_of(day) if isinstance(block.day, date) else _instant
    starts = [start_of(reading.time) for reading in block.readings]
    length = _length(block.interval_type, starts)
    first = midnight(day)
    unread = {first + number * length for number in range((midnight(day + DAY) - first) // length)}
    for reading, start in zip(block.readings, starts, strict=True):
        if start not in unread:
            period = "an hour" if length == HOUR else "a five-minute interval"
            cause = "comes twice" if starts.count(start) > 1 else f"does not begin {period} of {day}"
            raise ValueError(f"{shown(reading.time)} {cause}. Give each period of the day one reading")
        unread.remove(start)
    event_type, time_field, value_field = _EVENTS[length]
    stamps = options.stamps
    # The ISO gives a load's energy below zero (Manual 28, 7.2.4). Only an asset's record shows that it is a load.
    if length == INTERVAL and key_of(block.asset_type) != "unit" and any(each.mw < 0 for each in block.readings):
        stamps["load_is_negative"] = True
    for reading, start in zip(block.readings, starts, strict=True):
        if reading.fault:
            yield Refusal(str(reading.origin), reading.fault)
        else:
            fields = {"type": event_type, "asset_id": asset_id[1], time_field: start, value_field: reading.mw}
            yield item_from(stamps | fields, reading.origin, {value_field: "MW"})
    if unread:
        lacking = f"{len(unread)} of its {len(unread) + len(starts)} readings, the first at {eastern_text(min(unread))}"
        yield Refusal(block.place, f"asset {asset_id[1]}'s day lacks {lacking}. Give the whole day")


def _length(interval_type: str, starts: list[datetime]) -> timedelta:
    if interval_type:
        if key_of(interval_type) not in INTERVAL_TYPES:
            raise ValueError(f"{shown(interval_type)} is no meter interval type. Use Hourly or Five Minute")
        return INTERVAL_TYPES[key_of(interval_type)]
    if len(starts) < 2:
        raise ValueError("it has too few readings to show whether they are hourly. Give the whole day")
    return INTERVAL if any(start.minute for start in starts) else HOUR


def _instant(text: str) -> datetime:
    stamp = parse_stamp(text)
    if stamp.offset is None and stamp.zone_name not in ("EST", "EDT"):
        raise ValueError(f"{shown(text)} has no time zone. Write it as 2026-07-14T04:00:00Z")
    return LocalClock(is_closed=True).instant(stamp, text)


def _day_begun_at(text: str) -> date:
    start = _instant(text)
    if start != midnight(date_of(start)):
        raise ValueError(f"{shown(text)} does not begin an operating day. Give its midnight in Eastern time")
    return date_of(start)


def _hours_of(day: date) -> Callable[[str], datetime]:
    """The long day repeats hour 2 as 2*, and the short day has no hour 2."""
    first = midnight(day)
    count = (midnight(day + DAY) - first) // HOUR
    labels = ["1", *{23: [], 24: ["2"], 25: ["2", "2*"]}[count], *map(str, range(3, 25))]

    def start_of(text: str) -> datetime:
        match = _HOUR_ENDING.fullmatch(text)
        if not match or (label := f"{int(match[1])}{match[2]}") not in labels:
            raise ValueError(f"{shown(text)} is no Hour Ending of {day}. Use {', '.join(labels[:4])} ... 24")
        return first + labels.index(label) * HOUR

    return start_of
