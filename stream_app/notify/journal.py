"""Keeps every receiver's cases in a compacted topic, so that a notifier needs no disk and another can take over."""

import asyncio
import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel

from stream_app.errors import DlocError
from stream_app.kafka.reading import read_topics
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import NOTIFY_STATE_TOPIC, full_name
from stream_app.notify.cases import Case
from stream_app.notify.outbox import Outbox
from stream_app.settings import Settings

_FIRST_START = b"first-start"


class FirstStart(BaseModel):
    format: Literal[1] = 1
    at: AwareDatetime


class Stored(NamedTuple):
    first_start: datetime
    cases: defaultdict[str, list[Case]]


class Journal:
    def __init__(self, sender: Sender, settings: Settings) -> None:
        self._sender, self._settings = sender, settings
        self._topic = full_name(settings, NOTIFY_STATE_TOPIC)
        self._writing = asyncio.Lock()
        self._unconfirmed: dict[bytes, bytes | None] = {}

    async def load(self, now: datetime) -> Stored:
        latest: dict[bytes, bytes] = {}
        async for batch in read_topics(self._settings, [NOTIFY_STATE_TOPIC]):
            for record in batch:
                if record.value is None:
                    latest.pop(record.key, None)
                else:
                    latest[record.key] = record.value
        if _FIRST_START not in latest:
            latest[_FIRST_START] = FirstStart(at=now).model_dump_json().encode()
            await self._sender.store(NOTIFY_STATE_TOPIC, 0, {_FIRST_START: latest[_FIRST_START]})
        try:
            stored = Stored(FirstStart.model_validate_json(latest.pop(_FIRST_START)).at, defaultdict(list))
            for key, value in latest.items():
                stored.cases[json.loads(key)[0]].append(Case.model_validate_json(value))
        except (ValueError, TypeError, LookupError):
            raise DlocError(
                f"Topic {self._topic} has a record that is not in format 1. If a newer dloc wrote it, use that one."
            ) from None
        return stored

    async def save(self, outboxes: Iterable[Outbox]) -> None:
        """When this returns, the broker has every change made before the call."""
        async with self._writing:
            for outbox in outboxes:
                for key, case in outbox.unsaved().items():
                    value = None if case is None else case.model_dump_json().encode()
                    self._unconfirmed[json.dumps([outbox.name, key]).encode()] = value
            await self._sender.store(NOTIFY_STATE_TOPIC, 0, self._unconfirmed)
            self._unconfirmed.clear()
