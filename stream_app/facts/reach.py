"""Which days and intervals a fact can change.

The days never depend on what a fact says, so a correction or a retraction gets wherever the original did.
"""

from datetime import date, datetime
from functools import lru_cache

from stream_app.events.identities import Event
from stream_app.events.inputs import Limits
from stream_app.events.limits import MAX_COMMITMENT, MAX_EARLY_RELEASE, MAX_LIMITS
from stream_app.facts.versions import Versions
from stream_app.rules.calendar import DAY, HOUR, INTERVAL, INTERVALS_PER_HOUR, OperatingDay, date_of
from stream_app.rules.choices import Rules

# A read limits the next interval's ramp, and an emergency may run past midnight.
_LOOKS_AHEAD = {
    "meter": INTERVAL,
    "site_read": INTERVAL,
    "hourly_meter": HOUR,
    # It decides whether the next one is a start, and that one can last as long again.
    "commitment": 2 * MAX_COMMITMENT + INTERVAL,
    "limits": MAX_LIMITS,
    "pool_day": DAY + DAY / 2,
}
_NOT_IN_ROWS = ("day_ahead_award", "day_ahead_price", "day_ahead_offer", "day_ahead_bid", "commitment_offer")
_INTERVALS_COVERED = {
    **dict.fromkeys(("price", "reserve_price"), 1),
    **dict.fromkeys(("meter", "site_read"), 2),
    **dict.fromkeys(("offer", "bid", "limits"), INTERVALS_PER_HOUR),
    "hourly_meter": INTERVALS_PER_HOUR + 1,
}


def days_touched(event: Event) -> tuple[date, ...]:
    """The days that hold this fact, its own first. Later days learn of records and instructions by their `Opening`."""
    return _days_from(event.type, event.when)


@lru_cache(maxsize=8192)
def _days_from(type_name: str, when: datetime) -> tuple[date, ...]:
    first = date_of(when)
    last = date_of(when + _LOOKS_AHEAD[type_name]) if type_name in _LOOKS_AHEAD else first
    days = tuple(first + n * DAY for n in range((last - first).days + 1))
    if type_name != "commitment":
        return days
    # The release may come before the start.
    earliest = date_of(when - MAX_EARLY_RELEASE)
    return (*days, *[first - n * DAY for n in range(1, (first - earliest).days + 1)])


def intervals_touched(event: Event, day: OperatingDay, versions: Versions) -> range:
    """The numbers of the credit rows of which the fact is an input. `versions` has the day's other facts."""
    if event.type in _NOT_IN_ROWS:
        return range(0)
    if event.type == "iso_figures":
        # They can show that the asset gives reserves, which decides how the day's others are read.
        return range(len(day.intervals))
    if event.type == "meter" and (hourly := versions.series("hourly_meter", event.subject)):
        # Under an hourly meter, each read shapes the whole hour.
        event = hourly[hour].event if (hour := event.when.replace(minute=0)) in hourly else event
    # A commitment changes no row, but it decides whether being offline is worth an alert.
    first = (event.when - day.start) // INTERVAL
    last = first + _INTERVALS_COVERED[event.type] if event.type in _INTERVALS_COVERED else len(day.intervals)
    if isinstance(event, Limits):
        last = day.intervals_ended_by(event.end) + 1
    return range(max(first, 0), min(last, len(day.intervals)))


def with_those_that_follow(numbers: range, day: OperatingDay, rules: Rules) -> range:
    """Under some rules a row rests on the rows before it, so that a change runs on to the end of the day."""
    return range(numbers.start, len(day.intervals)) if numbers and rules.edp_ramp_from == "economic" else numbers
