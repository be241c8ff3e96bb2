"""The best prices that the ISO has for a range of days."""

import logging
from collections.abc import AsyncIterator, Collection
from datetime import date, datetime
from typing import NamedTuple

from stream_app.errors import DlocError
from stream_app.feed.client import IsoClient, NoReply, Unavailable
from stream_app.feed.series import Series
from stream_app.rules.calendar import DAY, operating_day
from stream_app.sources.items import NO_DATA, Incoming

_TRIES = 6
_FAILURES_TO_GIVE_UP = 3

log = logging.getLogger(__name__)


class DayOfPrices(NamedTuple):
    """`missing` counts intervals that are over and have no price. `failures` counts requests given up."""

    day: date
    prices: list[Incoming]
    missing: int
    failures: int


class History:
    def __init__(self, client: IsoClient, now: datetime) -> None:
        self._client, self._now = client, now
        self._failures = self._failures_in_a_row = 0

    async def days(self, wanted: Collection[Series], first: date, last: date) -> AsyncIterator[DayOfPrices]:
        for day in (first + number * DAY for number in range((last - first).days + 1)):
            calendar, self._failures = operating_day(day), 0
            over = calendar.intervals[: calendar.intervals_ended_by(self._now)]
            prices: list[Incoming] = []
            missing = 0
            for series in sorted(wanted):
                failures = self._failures
                best = await self._ask(series, day, final=True)
                if len(best) < len(calendar.intervals):
                    best = await self._ask(series, day, final=False) | best
                prices += (best[start] for start in sorted(best))
                holes = [interval for interval in over if interval.start not in best]
                missing += len(holes)
                if not best and self._failures == failures:
                    log.warning("%s, %s: %s.", day, series, NO_DATA)
                elif best and holes:
                    log.warning(
                        "%s, %s: no price for %d of the intervals, first %s.", day, series, len(holes), holes[0].label
                    )
            yield DayOfPrices(day, prices, missing, self._failures)

    async def _ask(self, series: Series, day: date, final: bool) -> dict[datetime, Incoming]:
        for _ in range(_TRIES):
            try:
                prices = await self._client.day(series, day, final)
            except Unavailable as failure:
                log.warning("%s.", failure)
            except NoReply as failure:
                log.warning("%s.", failure)
                self._failures += 1
                return {}
            else:
                self._failures_in_a_row = 0
                return {price.event.when: price for price in prices}
        self._failures += 1
        self._failures_in_a_row += 1
        if self._failures_in_a_row == _FAILURES_TO_GIVE_UP:
            raise DlocError(f"{self._client.address} is not answering. Try again later, with --from {day}.")
        return {}
