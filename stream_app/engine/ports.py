"""What the engine needs from outside. The worker gives it Kafka; the tests' simulation gives it lists."""

import asyncio
import time
from collections.abc import Iterable
from typing import NamedTuple, Protocol

from stream_app.events.outputs import Outgoing

_SECONDS_BETWEEN_PAUSES = 0.02


class Record(NamedTuple):
    offset: int
    key: bytes
    value: bytes


class Log(Protocol):
    async def fetch(self, offset: int) -> list[Record]:
        """The record at `offset`, which must exist, and perhaps some after it."""


class Outbox(Protocol):
    async def send(self, messages: Iterable[Outgoing]) -> None: ...

    async def flush(self) -> None: ...

    async def confirm(self) -> None:
        """Return only once everything sent is stored."""


class Pace:
    """Lets other tasks run now and then during long work, so that a day's close holds up no live row."""

    def __init__(self) -> None:
        self._paused_at = time.monotonic()

    async def pause(self) -> None:
        if time.monotonic() - self._paused_at > _SECONDS_BETWEEN_PAUSES:
            await asyncio.sleep(0)
            self._paused_at = time.monotonic()
