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
# Seconds, milliseconds, microseconds or nanoseconds, from 2001 to 2033. The length shows which.
_UNIX_TIME = re.compile(r"(1[0-9]{9})(?:[.,]([0-9]{1,9})|((?:[0-9]{3}){1,3})(?:[.,]0+)?)?")
# Java and C put the year last. JavaScript, Java and Go follow an offset with a zone's name, which adds nothing.
_YEAR_LAST = re.compile(r"([a-z]{3} [0-9]{1,2}) ([0-9]{1,2}:.+) ([0-9]{4})")
_NAME_AFTER_OFFSET = re.compile(r"(?<=[0-9t ][-+][0-9]{2})(:?[0-9]{2}) ?(?:\([a-z ]+\)|\[[a-z_/]+\]|[a-z]{3,4})$")
_UNIX_EPOCH = date(1970, 1, 1)
EXCEL_EPOCH = date(1899, 12, 30)
_SECONDS_A_DAY = 86_400
_PLACES_FOR_A_SECOND = 5


class Stamp(NamedTuple):
    """`time` may be 24:00. `is_marked` is the ISO's X for a repeated hour. `zone_name` is EST, EDT, ET or EPT."""

    day: date | None = None
    time: timedelta | None = None
    offset: timedelta | None = None
    zone_name: str | None = None
    is_marked: bool = False


def parse_stamp(text: str, order: DateOrder = "month-first", is_exact: bool = False) -> Stamp:
    """A date, a time of day, or both. A `ValueError` gives the cause and the cure.

    `is_exact` says that a day number of Excel's with few digits has only lost its trailing zeros.
    """
    if len(text) > 80:
        raise _no_stamp(text)
    return _parse(text, order, is_exact)


def is_exact_day_number(text: str) -> bool:
    """Whether it is a day number of Excel's with enough digits to give the second."""
    serial = _EXCEL_DATE.fullmatch(text)
    return bool(serial and len(serial[2] or "") >= _PLACES_FOR_A_SECOND)


def is_unix_time(text: str) -> bool:
    return bool(_UNIX_TIME.fullmatch(text))


def date_orders(texts: Iterable[str]) -> set[DateOrder]:
    """The orders that the dates prove. None is among them if any date could be read both ways."""
    orders: set[DateOrder] = set()
    for text in set(texts):
        match = _date_in(_tidy(text))
        if match and "first" in match.re.groupindex and (first := int(match["first"])) != int(match["second"]):
            orders.add("day-first" if first > 12 else "month-first" if int(match["second"]) > 12 else None)
    return orders


def likely_order(texts: Iterable[str]) -> DateOrder:
    """The ISO's own, unless a spreadsheet has evidently saved the dates with the day first."""
    return "day-first" if "day-first" in date_orders(texts) else "month-first"


@lru_cache(maxsize=4096)
def _parse(text: str, order: DateOrder, is_exact: bool) -> Stamp:
    tidy = _tidy(text)
    if serial := _EXCEL_DATE.fullmatch(tidy):
        return _from_excel(int(serial[1]), serial[2] or "", text, is_exact)
    if unix := _UNIX_TIME.fullmatch(tidy):
        days, seconds = divmod(int(unix[1]), _SECONDS_A_DAY)
        return Stamp(
            _UNIX_EPOCH + timedelta(days), timedelta(0, seconds, _microseconds(unix[2] or unix[3])), timedelta(0)
        )
    match = _date_in(tidy)
    day = _day(match.groupdict(), order, text) if match else None
    rest = tidy[match.end() :] if match else tidy
    if day and not rest:
        return Stamp(day)
    if not (time := _TIME.fullmatch(rest)) or (time[5] and not day):
        raise _no_stamp(text)
    *clock, half, mark, zone_name, utc, sign, offset_hours, offset_minutes = time.groups()
    hour, minute, second = (int(part or 0) for part in (clock[4:] if clock[4] else clock[:3]))
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or (half and not 1 <= hour <= 12):
        raise _no_stamp(text)
    hour = hour % 12 + 12 * (half == "p") if half else hour
    since_midnight = timedelta(0, second, _microseconds(clock[3]), minutes=minute, hours=hour)
    offset = timedelta(hours=int(offset_hours or 0), minutes=int(offset_minutes or 0)) * (-1 if sign == "-" else 1)
    return Stamp(day, since_midnight, offset if sign or utc else None, zone_name and zone_name.upper(), bool(mark))


def _tidy(text: str) -> str:
    tidy = " ".join(text.lower().replace("−", "-").split())
    if weekday := _WEEKDAY.match(tidy):
        tidy = tidy[weekday.end() :]
    if year_last := _YEAR_LAST.fullmatch(tidy):
        tidy = year_last.expand(r"\1 \3 \2")
    return _NAME_AFTER_OFFSET.sub(r"\1", tidy)


def _microseconds(places: str | None) -> int:
    return int((places or "").ljust(6, "0")[:6])


def _date_in(tidy: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.match(tidy) for pattern in _DATES)), None)


def _day(parts: dict[str, str], order: DateOrder, text: str) -> date:
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    cure = ""
    if "first" in parts:
        first = int(parts["first"])
        second = int(parts["second"])
        cure = "Write it as 2026-07-14, or set date_order under [tables] in the settings file"
        if order is None and first != second and max(first, second) <= 12:
            raise ValueError(f"{shown(text)} may have its month or its day first. {cure}")
        is_day_first = order == "day-first" or (order is None and first > 12)
        month = second if is_day_first else first
        day = first if is_day_first else second
    else:
        month = _MONTH_NUMBERS.get(parts["name"], 0) if "name" in parts else int(parts["month"])
        day = int(parts["day"])
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        raise ValueError(f"{shown(text)} is outside the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    try:
        return date(year, month, day)
    except ValueError:
        raise (ValueError(f"{shown(text)} is not a date, read {order}. {cure}") if cure else _no_stamp(text)) from None


def _from_excel(days: int, places: str, text: str, is_exact: bool) -> Stamp:
    """Excel's count of days, which is what a date becomes when its cell loses its format."""
    seconds = Decimal(f"0.{places}0") * _SECONDS_A_DAY
    if len(places) < _PLACES_FOR_A_SECOND and seconds % 300 and not is_exact:
        raise ValueError(f"{shown(text)} has too few digits for an Excel date and time. Format the column as a date")
    time = timedelta(seconds=round(seconds))
    if not days:
        return Stamp(time=time)
    day = EXCEL_EPOCH + timedelta(days)
    if day.year < EARLIEST_YEAR:
        raise _no_stamp(text)
    return Stamp(day, time if places else None)


def _no_stamp(text: str) -> ValueError:
    return ValueError(f"{shown(text)} is not a date or a time. Write it as 2026-07-14 17:05")
