"""Carries one receiver's messages, so that a dead receiver holds up no other."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import cast

from tenacity import AsyncRetrying, RetryCallState, retry_if_exception_type

from stream_app.notify.caseload import Caseload
from stream_app.notify.config import AlertsConfig
from stream_app.notify.messages import NotDelivered, notification
from stream_app.notify.receivers import Recipient

_SECONDS_BETWEEN_LOOKS = 0.25

log = logging.getLogger(__name__)


@dataclass
class Courier:
    caseload: Caseload
    recipient: Recipient
    config: AlertsConfig
    now: Callable[[], datetime]
    save: Callable[[], Awaitable[None]]
    sleep: Callable[[float], Awaitable[None]] = asyncio.sleep
    sending: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def run(self) -> None:
        while True:
            while not self.caseload.due(self.now()):
                await self.sleep(_SECONDS_BETWEEN_LOOKS)
            await self.sleep(self.config.group_seconds)
            await self.deliver()

    async def deliver(self) -> None:
        """Try until it is taken. Each try says how things stand by then."""
        retrying = AsyncRetrying(self.sleep, wait=self._wait, retry=retry_if_exception_type(NotDelivered))
        await retrying(self._send)

    def _wait(self, tries: RetryCallState) -> float:
        """Twice the last wait, or as long as the receiver asks, up to the limit."""
        failure = cast(NotDelivered, tries.outcome and tries.outcome.exception())
        doubled = 2 * tries.upcoming_sleep or self.config.retry_seconds
        wait = min(max(doubled, failure.retry_after_seconds), self.config.max_retry_seconds)
        log.warning("Not delivered to %s: %s. Trying again in %g seconds.", self.recipient.label, failure, wait)
        return wait

    async def _send(self) -> None:
        async with self.sending:
            if cases := self.caseload.due(self.now()):
                # An outage's id is stored before anyone hears it, so that a repeat carries the same one.
                await self.save()
                message = notification(cases)
                await self.recipient.receiver.send(message)
                self.caseload.acknowledge(cases)
                await self.save()
                log.info("Delivered to %s: %s", self.recipient.label, message.title.removeprefix("dloc: "))
