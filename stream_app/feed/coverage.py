"""Which prices are already out, and so which request to make next. No I/O, and no clock."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from stream_app.events.identities import Event
from stream_app.feed.series import PriceSeries, series_of
from stream_app.rules.calendar import DAY, HOUR, INTERVAL, INTERVALS_PER_HOUR, date_of, interval_at, operating_day

_NEVER = datetime.min.replace(tzinfo=UTC)
_EMPTY_FINALS_TO_WAIT = 3


class PriceRequest(NamedTuple):
    series: PriceSeries
    day: date
    final: bool


@dataclass(slots=True)
class _SeriesDay:
    """Sets of intervals are kept as bits, since a large fleet's week has a million of them."""

    priced: int = 0
    final: int = 0
    asked_for: int = 0
    tries: int = 0
    asked_at: datetime = _NEVER
    finals_asked_at: datetime = _NEVER


class Coverage:
    def __init__(self, look_back_days: int) -> None:
        self._look_back_days = look_back_days
        self._days: defaultdict[date, defaultdict[PriceSeries, _SeriesDay]] = defaultdict(
            lambda: defaultdict(_SeriesDay)
        )

    def first_day(self, now: datetime) -> date:
        return date_of(now) - self._look_back_days * DAY

    def is_news(self, event: Event) -> bool:
        known = self._days[date_of(event.when)][series_of(event)]
        out = known.final if event.final else known.priced
        return not out & (1 << interval_at(event.when).number)

    def note(self, event: Event) -> None:
        known = self._days[date_of(event.when)][series_of(event)]
        bit = 1 << interval_at(event.when).number
        known.priced |= bit
        if event.final:
            known.final |= bit

    def asked(self, request: PriceRequest, now: datetime, answered: bool) -> None:
        known = self._days[request.day][request.series]
        if request.final:
            known.finals_asked_at = now if answered else now - HOUR + INTERVAL
        elif answered:
            overdue = _bits(request.day, now - INTERVAL)
            known.tries = 0 if overdue & ~known.priced & ~known.asked_for else known.tries + 1
            known.asked_for = overdue
            known.asked_at = now
        else:
            known.asked_at = now

    def requests(self, wanted: Collection[PriceSeries], now: datetime) -> Iterator[PriceRequest]:
        """Today first. Note each request and its prices before taking the next."""
        for old in [day for day in self._days if day < self.first_day(now)]:
            del self._days[old]
        day_ahead = [series for series in wanted if series.is_day_ahead]
        real_time = [series for series in wanted if not series.is_day_ahead]
        for age in range(self._look_back_days + 1):
            day = date_of(now) - age * DAY
            if age:
                yield from self._finals(real_time, day, now)
            # The one asked longest ago goes first, so that a series that always fails starves no other.
            for series in sorted(real_time, key=lambda s: (self._days[day][s].asked_at, s.type == "price", s)):
                if self._has_holes_to_ask_for(series, day, now):
                    yield PriceRequest(series, day, final=False)
            yield from self._finals(day_ahead, day, now)

    def _has_holes_to_ask_for(self, series: PriceSeries, day: date, now: datetime) -> bool:
        known = self._days[day][series]
        # The newest LMPs are left to the one request for all locations. Reserve prices have only a day's request.
        holes = _bits(day, now - INTERVAL if series.type == "price" else now + INTERVAL) & ~known.priced
        if holes & ~known.asked_for:
            return True
        # Some holes stay until the final prices come.
        return bool(holes) and now - known.asked_at >= min(INTERVAL * 2 ** min(known.tries, 8), timedelta(hours=6))

    def _finals(self, wanted: Collection[PriceSeries], day: date, now: datetime) -> Iterator[PriceRequest]:
        """While a day has no final prices, a few series an hour are enough to learn when they appear."""
        known = self._days[day]
        hours = sum(1 << interval.number for interval in operating_day(day).intervals[::INTERVALS_PER_HOUR])
        appeared = {series.type for series in wanted if known[series].final}
        empty = Counter(series.type for series in wanted if now - known[series].finals_asked_at < HOUR)
        for series in sorted(wanted, key=lambda series: (known[series].finals_asked_at, series)):
            whole = hours if series.is_day_ahead else _bits(day, now)
            is_due = known[series].final != whole and now - known[series].finals_asked_at >= HOUR
            if is_due and (series.type in appeared or empty[series.type] < _EMPTY_FINALS_TO_WAIT):
                yield PriceRequest(series, day, final=True)
                empty[series.type] += 1
                if known[series].final:
                    appeared.add(series.type)


def _bits(day: date, instant: datetime) -> int:
    """The day's intervals that are over at that instant."""
    return (1 << operating_day(day).intervals_ended_by(instant)) - 1
