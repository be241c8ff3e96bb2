"""What the engine needs from outside. The worker gives it Kafka; the tests' simulation gives it lists."""

import asyncio
import time
from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple, Protocol

from stream_app.events.outputs import ALERTS_TOPIC, Alert, AlertKind, Outgoing
from stream_app.rules.calendar import EASTERN

_SECONDS_BETWEEN_PAUSES = 0.02
_BACKGROUND_PAUSE_SECONDS = 0.002


class TopicRecord(NamedTuple):
    offset: int
    key: bytes
    value: bytes


class Log(Protocol):
    async def fetch(self, offset: int) -> list[TopicRecord]:
        """The record at `offset`, which must exist, and perhaps some after it."""


class Outbox(Protocol):
    async def send(self, messages: Iterable[Outgoing]) -> None: ...

    async def flush(self) -> None: ...

    async def confirm(self) -> None:
        """Return only once everything sent is stored."""


def instant_alert(kind: AlertKind, key: str, summary: str, at: datetime, revision: int, **fields: Any) -> Outgoing:
    """A warning of something that happened at one instant, and so is over. `fields` replace or add to its own."""
    at = at.astimezone(EASTERN)
    own: dict[str, Any] = {"state": "resolved", "operating_day": at.date(), "start": at, "end": at}
    alert = Alert(revision=revision, id=key, kind=kind, severity="warning", summary=summary, **own | fields)
    return alert.to(ALERTS_TOPIC, key)


class Pace:
    """Lets other tasks run now and then during long work.

    A live row's way through a worker is dozens of turns of the event loop. Work in the background therefore sleeps for
    a moment, in which many such turns fit; were it only to yield, each would wait for a slice of it.
    """

    def __init__(self, in_background: bool = False) -> None:
        self._paused_at = time.monotonic()
        self._pause_seconds = _BACKGROUND_PAUSE_SECONDS if in_background else 0

    async def pause(self) -> None:
        if time.monotonic() - self._paused_at > _SECONDS_BETWEEN_PAUSES:
            await asyncio.sleep(self._pause_seconds)
            self._paused_at = time.monotonic()
