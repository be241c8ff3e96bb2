"""The best prices that the ISO has for a range of days."""

import logging
from collections.abc import AsyncIterator, Collection
from datetime import date, datetime
from typing import NamedTuple

from tenacity import RetryCallState, retry, retry_if_exception_type, stop_after_attempt

from stream_app.errors import DlocError
from stream_app.feed.client import IsoClient, NoReply, Unavailable
from stream_app.feed.series import PriceSeries
from stream_app.rules.calendar import DAY
from stream_app.sources.items import NO_DATA, Incoming

_TRIES = 6
_FAILURES_TO_GIVE_UP = 3

log = logging.getLogger(__name__)


class DayOfPrices(NamedTuple):
    """`missing` counts prices that should be out by now, and are not. `failures` counts requests given up."""

    day: date
    prices: list[Incoming]
    missing: int
    failures: int


def _warn(tries: RetryCallState) -> None:
    log.warning("%s.", tries.outcome and tries.outcome.exception())


class PriceHistory:
    def __init__(self, client: IsoClient, now: datetime) -> None:
        self._client = client
        self._now = now
        self._failures = self._failures_in_a_row = 0

    async def days(self, wanted: Collection[PriceSeries], first: date, last: date) -> AsyncIterator[DayOfPrices]:
        for day in (first + number * DAY for number in range((last - first).days + 1)):
            self._failures = 0
            prices: list[Incoming] = []
            missing = 0
            for series in sorted(wanted):
                failures = self._failures
                best = await self._ask(series, day, final=True)
                intervals = series.intervals(day)
                if len(best) < len(intervals) and not series.is_day_ahead:
                    best = await self._ask(series, day, final=False) | best
                prices += (best[start] for start in sorted(best))
                due = [interval for interval in intervals if series.is_day_ahead or interval.end <= self._now]
                holes = [interval for interval in due if interval.start not in best]
                missing += len(holes)
                if not best and self._failures == failures:
                    log.warning("%s, %s: %s.", day, series, NO_DATA)
                elif best and holes:
                    log.warning(
                        "%s, %s: no price for %d of the intervals, first %s.", day, series, len(holes), holes[0].label
                    )
            yield DayOfPrices(day, prices, missing, self._failures)

    async def _ask(self, series: PriceSeries, day: date, final: bool) -> dict[datetime, Incoming]:
        try:
            prices = await self._day_patiently(series, day, final)
        except NoReply as failure:
            log.warning("%s.", failure)
            self._failures += 1
            self._failures_in_a_row += isinstance(failure, Unavailable)
            if self._failures_in_a_row == _FAILURES_TO_GIVE_UP:
                message = f"{self._client.address} is not answering. Try again later, with --from {day}."
                raise DlocError(message) from None
            return {}
        self._failures_in_a_row = 0
        return {price.event.when: price for price in prices}

    # The client does the waiting, since it slows every request after a failure.
    @retry(
        retry=retry_if_exception_type(Unavailable), stop=stop_after_attempt(_TRIES), before_sleep=_warn, reraise=True
    )
    async def _day_patiently(self, series: PriceSeries, day: date, final: bool) -> list[Incoming]:
        return await self._client.day(series, day, final)
