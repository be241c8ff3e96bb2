"""Carries one receiver's messages, so that a dead receiver holds up no other."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import datetime

from stream_app.notify.config import AlertsConfig
from stream_app.notify.messages import NotDelivered, notification
from stream_app.notify.outbox import Outbox
from stream_app.notify.receivers import Recipient

_SECONDS_BETWEEN_LOOKS = 0.25

log = logging.getLogger(__name__)


@dataclass
class Courier:
    outbox: Outbox
    recipient: Recipient
    config: AlertsConfig
    now: Callable[[], datetime]
    save: Callable[[], Awaitable[None]]
    sleep: Callable[[float], Awaitable[None]] = asyncio.sleep
    sending: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def run(self) -> None:
        while True:
            while not self.outbox.due(self.now()):
                await self.sleep(_SECONDS_BETWEEN_LOOKS)
            await self.sleep(self.config.group_seconds)
            await self.deliver()

    async def deliver(self) -> None:
        """Try until it is taken. Each try says how things stand by then."""
        back_off = self.config.retry_seconds
        while True:
            try:
                async with self.sending:
                    return await self._send()
            except NotDelivered as failure:
                wait = min(max(back_off, failure.retry_after_seconds), self.config.max_retry_seconds)
                log.warning("Not delivered to %s: %s. Trying again in %g seconds.", self.recipient.label, failure, wait)
                await self.sleep(wait)
                back_off = 2 * wait

    async def _send(self) -> None:
        if cases := self.outbox.due(self.now()):
            # An outage's id is stored before anyone hears it, so that a repeat carries the same one.
            await self.save()
            message = notification(cases)
            await self.recipient.receiver.send(message)
            self.outbox.acknowledge(cases)
            await self.save()
            log.info("Delivered to %s: %s", self.recipient.label, message.title.removeprefix("dloc: "))
