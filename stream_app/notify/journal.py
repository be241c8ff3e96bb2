"""Keeps every receiver's cases in a compacted topic, so that a notifier needs no disk and another can take over."""

import asyncio
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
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

_FIRST_START, _PLACE = b"first-start", b"place"


class FirstStart(BaseModel):
    format: Literal[1] = 1
    at: AwareDatetime


class Place(BaseModel):
    """The next offset in each partition of the alerts. Kafka forgets a group's own after a week of disuse."""

    format: Literal[1] = 1
    offsets: dict[int, int] = {}


class Stored(NamedTuple):
    first_start: datetime
    place: Place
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
            first_start = FirstStart.model_validate_json(latest.pop(_FIRST_START)).at
            stored = Stored(first_start, Place.model_validate_json(latest.pop(_PLACE, b"{}")), defaultdict(list))
            for key, value in latest.items():
                stored.cases[json.loads(key)[0]].append(Case.model_validate_json(value))
        except (ValueError, TypeError, LookupError):
            raise DlocError(
                f"Topic {self._topic} has a record that is not in format 1. If a newer dloc wrote it, use that one."
            ) from None
        return stored

    async def share_out(self, stored: Stored, name: str, keys: Sequence[str]) -> None:
        """A receiver's cases may be stored under its bare name, from before each recipient had its own."""
        if name not in keys and (cases := stored.cases.pop(name, None)):
            for key in keys:
                stored.cases[key] = stored.cases[key] or cases
                self._unconfirmed |= {_key(key, c.alert.id): c.model_dump_json().encode() for c in stored.cases[key]}
            await self.save([])
            self._unconfirmed |= dict.fromkeys(_key(name, case.alert.id) for case in cases)
            await self.save([])

    async def save_place(self, place: Place) -> None:
        """After `save`, so that the place is never ahead of the cases."""
        async with self._writing:
            await self._sender.store(NOTIFY_STATE_TOPIC, 0, {_PLACE: place.model_dump_json().encode()})

    async def save(self, outboxes: Iterable[Outbox]) -> None:
        """When this returns, the broker has every change made before the call."""
        async with self._writing:
            for outbox in outboxes:
                for key, case in outbox.unsaved().items():
                    value = None if case is None else case.model_dump_json().encode()
                    self._unconfirmed[_key(outbox.key, key)] = value
            await self._sender.store(NOTIFY_STATE_TOPIC, 0, self._unconfirmed)
            self._unconfirmed.clear()


def _key(recipient: str, alert_id: str) -> bytes:
    return json.dumps([recipient, alert_id]).encode()
