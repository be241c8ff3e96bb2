"""The live feed. Each round takes the current prices, then fills holes and collects final prices while time is left.

A hole is asked for once it is five minutes old, and then at doubling waits of up to six hours. Final prices are sought
hourly, at three locations before all.
"""

import logging
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from stream_app.feed.client import IsoClient, NoReply, Unavailable
from stream_app.feed.coverage import Coverage
from stream_app.feed.series import PriceSeries, series_of
from stream_app.sources.items import Incoming

ROUND = timedelta(seconds=30)

log = logging.getLogger(__name__)


@dataclass
class Poller:
    client: IsoClient
    coverage: Coverage
    publish: Callable[[list[Incoming]], Awaitable[None]]
    now: Callable[[], datetime]

    async def round(self, wanted: Collection[PriceSeries]) -> None:
        try:
            current = await self.client.current_lmps()
            await self._send([price for price in current if series_of(price.event) in wanted], "current LMPs")
        except NoReply as failure:
            log.warning("%s.", failure)
        started = self.now()
        for request in self.coverage.requests(wanted, started):
            try:
                prices = await self.client.day(*request)
            except NoReply as failure:
                log.warning("%s.", failure)
                self.coverage.asked(request, self.now(), answered=not isinstance(failure, Unavailable))
            else:
                kind = "final" if request.final else "preliminary"
                await self._send(prices, f"{kind} prices of {request.series} for {request.day}")
                self.coverage.asked(request, self.now(), answered=True)
            if self.now() - started >= ROUND:
                return

    async def _send(self, prices: list[Incoming], what: str) -> None:
        if news := [price for price in prices if self.coverage.is_news(price.event)]:
            await self.publish(news)
            for price in news:
                self.coverage.note(price.event)
            log.info("Published %s: %d.", what, len(news))
