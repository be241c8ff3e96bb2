"""A site's baseline: what its load would have been, had its DRR not been called (Market Rule 1, III.8.2)."""

from calendar import FRIDAY, MONDAY, SATURDAY, SUNDAY, THURSDAY
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from itertools import count, islice
from typing import Literal

from stream_app.rules.calendar import DAY, EASTERN, INTERVAL, date_of
from stream_app.rules.exact import millionths

DayType = Literal["weekday", "Saturday", "Sunday or holiday"]
INTERVALS_OF_ADJUSTMENT = 3
# An instruction stands for ever, so the search for the start of a call must end somewhere.
LONGEST_CALL = timedelta(days=7)
# No day's baselines use a load from further back, even where its call or its run began days before.
LONGEST_HISTORY = timedelta(days=60)
_WEEKDAYS_LOOKED_AT = 30
_DAYS_LOOKED_AT = 42


@cache
def holidays(year: int) -> frozenset[date]:
    """The Demand Response Holidays (Tariff, I.2.2) as observed. New Year's Day may be on December 31."""

    def first(weekday: int, month: int, earliest: int) -> date:
        return date(year, month, earliest) + (weekday - date(year, month, earliest).weekday()) % 7 * DAY

    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 11, 11), date(year, 12, 25), date(year + 1, 1, 1)]
    observed = [day + {SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0) * DAY for day in fixed]
    return frozenset([*observed, first(MONDAY, 5, 25), first(MONDAY, 9, 1), first(THURSDAY, 11, 22)])


def day_type(day: date) -> DayType:
    if day.weekday() == SUNDAY or day in holidays(day.year):
        return "Sunday or holiday"
    return "weekday" if day.weekday() <= FRIDAY else "Saturday"


def days_needed(day: date) -> int:
    return 10 if day_type(day) == "weekday" else 5


def days_looked_at(day: date) -> list[date]:
    """The most recent first. Those on which the DRR was not called are taken before the others."""
    earlier = (day - back * DAY for back in count(1))
    if day_type(day) == "weekday":
        return list(islice((other for other in earlier if day_type(other) == "weekday"), _WEEKDAYS_LOOKED_AT))
    return [other for other in islice(earlier, _DAYS_LOOKED_AT) if day_type(other) == day_type(day)]


def time_of_day(start: datetime) -> int:
    """The number of the interval with that clock time, on a day of 24 hours."""
    clock = start.astimezone(EASTERN)
    return timedelta(hours=clock.hour, minutes=clock.minute) // INTERVAL


def intervals_of_adjustment(start: datetime) -> list[datetime]:
    return [start - back * INTERVAL for back in range(INTERVALS_OF_ADJUSTMENT, 0, -1)]


def interval_adjusted_as(start: datetime, is_called: Callable[[datetime], bool]) -> datetime:
    """A called interval takes the adjustment of the earliest called one among the three before it, and so on back."""
    while called := list(filter(is_called, intervals_of_adjustment(start))):
        start = called[0]
    return start


def began_too_long_ago(first_of_call: datetime, start: datetime) -> bool:
    return date_of(start) - date_of(first_of_call) > LONGEST_CALL


def within_capability(baseline_mw: Decimal, net_supply_capability_mw: Decimal, max_load_mw: Decimal | None) -> Decimal:
    baseline_mw = max(baseline_mw, -net_supply_capability_mw)
    if max_load_mw is not None:
        baseline_mw = min(baseline_mw, max_load_mw)
    return millionths(baseline_mw)
