"""Dates and times as people and spreadsheets write them. Which instant one means is for the caller to say."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from stream_app.events.fields import shown
from stream_app.events.limits import EARLIEST_YEAR, LATEST_YEAR

# None means that nothing shows whether 7/6/2026 is in July or in June.
DateOrder = Literal["month-first", "day-first"] | None

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:n]: number for number, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_DATES = [
    re.compile(pattern + r"(?:$|t|,? (?:at )?)")
    for pattern in (
        r"(?P<year>[0-9]{4})([-/.])(?P<month>[0-9]{1,2})\2(?P<day>[0-9]{1,2})",
        r"(?P<year>2[01][0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        rf"(?P<day>[0-9]{{1,2}})\.(?P<month>[0-9]{{1,2}})\.{_YEAR}",
        rf"(?P<first>[0-9]{{1,2}})/(?P<second>[0-9]{{1,2}})/{_YEAR}",
        # With dashes, a short year may as well come first.
        r"(?P<first>[0-9]{1,2})-(?P<second>[0-9]{1,2})-(?P<year>[0-9]{4})",
        rf"(?P<day>[0-9]{{1,2}})[- ]?(?P<name>[a-z]{{3,9}})[-., ]{{0,2}}{_YEAR}",
        rf"(?P<name>[a-z]{{3,9}})\.? (?P<day>[0-9]{{1,2}})(?:st|nd|rd|th)?,? {_YEAR}",
    )
]
_TIME = re.compile(
    r"(?:([0-9]{1,2})(?::([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)?|(?= ?[ap]))|([0-9]{2})([0-9]{2})([0-9]{2}))"
    r" ?(?:([ap])\.? ?m\.?)? ?(x)? ?(?:(e[sd]?t|ept)|(z|utc|gmt)? ?(?:([-+])([01]?[0-9])(?::?([0-5][0-9]))?)?)"
)
_EXCEL_DATE = re.compile(r"([3-9][0-9]{4}|0)(?:[.,]([0-9]{1,20}))?")
_EXCEL_EPOCH = date(1899, 12, 30)
_SECONDS_A_DAY = 86_400
_PLACES_FOR_A_SECOND = 5


class Stamp(NamedTuple):
    """`time` may be 24:00. `is_marked` is the ISO's X for a repeated hour. `zone_name` is EST, EDT, ET or EPT."""

    day: date | None = None
    time: timedelta | None = None
    offset: timedelta | None = None
    zone_name: str | None = None
    is_marked: bool = False


def parse_stamp(text: str, order: DateOrder = "month-first") -> Stamp:
    """A date, a time of day, or both. A `ValueError` gives the cause and the cure."""
    if len(text) > 80:
        raise _no_stamp(text)
    return _parse(text, order)


def date_orders(texts: Iterable[str]) -> set[DateOrder]:
    """The orders that the dates prove. None is among them if any date could be read both ways."""
    orders: set[DateOrder] = set()
    for text in set(texts):
        match = _date_in(_tidy(text))
        if match and "first" in match.re.groupindex and (first := int(match["first"])) != int(match["second"]):
            orders.add("day-first" if first > 12 else "month-first" if int(match["second"]) > 12 else None)
    return orders


@lru_cache(maxsize=4096)
def _parse(text: str, order: DateOrder) -> Stamp:
    tidy = _tidy(text)
    if serial := _EXCEL_DATE.fullmatch(tidy):
        return _from_excel(int(serial[1]), serial[2] or "", text)
    match = _date_in(tidy)
    day, rest = (_day(match.groupdict(), order, text), tidy[match.end() :]) if match else (None, tidy)
    if day and not rest:
        return Stamp(day)
    if not (time := _TIME.fullmatch(rest)) or (time[5] and not day):
        raise _no_stamp(text)
    *clock, half, mark, zone_name, utc, sign, offset_hours, offset_minutes = time.groups()
    hour, minute, second = (int(part or 0) for part in (clock[4:] if clock[4] else clock[:3]))
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or (half and not 1 <= hour <= 12):
        raise _no_stamp(text)
    hour = hour % 12 + 12 * (half == "p") if half else hour
    since_midnight = timedelta(0, second, int((clock[3] or "").ljust(6, "0")[:6]), minutes=minute, hours=hour)
    offset = timedelta(hours=int(offset_hours or 0), minutes=int(offset_minutes or 0)) * (-1 if sign == "-" else 1)
    return Stamp(day, since_midnight, offset if sign or utc else None, zone_name and zone_name.upper(), bool(mark))


def _tidy(text: str) -> str:
    tidy = " ".join(text.lower().replace("−", "-").split())
    return tidy[weekday.end() :] if (weekday := _WEEKDAY.match(tidy)) else tidy


def _date_in(tidy: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.match(tidy) for pattern in _DATES)), None)


def _day(parts: dict[str, str], order: DateOrder, text: str) -> date:
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    cure = ""
    if "first" in parts:
        month, day = int(parts["first"]), int(parts["second"])
        cure = "Write it as 2026-07-14, or set date_order under [tables] in the settings file"
        if order is None and month != day and max(month, day) <= 12:
            raise ValueError(f"{shown(text)} may have its month or its day first. {cure}")
        if order == "day-first" or (order is None and month > 12):
            month, day = day, month
    else:
        month, day = _MONTH_NUMBERS.get(parts["name"], 0) if "name" in parts else int(parts["month"]), int(parts["day"])
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        raise ValueError(f"{shown(text)} is outside the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    try:
        return date(year, month, day)
    except ValueError:
        raise (ValueError(f"{shown(text)} is not a date, read {order}. {cure}") if cure else _no_stamp(text)) from None


def _from_excel(days: int, places: str, text: str) -> Stamp:
    """Excel's count of days, which is what a date becomes when its cell loses its format."""
    seconds = Decimal(f"0.{places}0") * _SECONDS_A_DAY
    if len(places) < _PLACES_FOR_A_SECOND and seconds % 300:
        raise ValueError(f"{shown(text)} has too few digits for an Excel date and time. Format the column as a date")
    time = timedelta(seconds=round(seconds))
    if not days:
        return Stamp(time=time)
    day = _EXCEL_EPOCH + timedelta(days)
    if day.year < EARLIEST_YEAR:
        raise _no_stamp(text)
    return Stamp(day, time if places else None)


def _no_stamp(text: str) -> ValueError:
    return ValueError(f"{shown(text)} is not a date or a time. Write it as 2026-07-14 17:05")
