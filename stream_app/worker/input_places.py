"""Intake's place in each input partition. A consumer that finds its place gone just moves on, so this checks it."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence

from aiokafka import AIOKafkaConsumer, ConsumerRecord, OffsetAndMetadata, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from stream_app.events.internal import Loss
from stream_app.kafka.intake_progress import input_topics, taken_in
from stream_app.kafka.metadata import TopicMetadata
from stream_app.settings import Settings

log = logging.getLogger(__name__)
_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_FOR_A_POSITION = 2


class InputPlaces:
    def __init__(self, settings: Settings, admin: AIOKafkaAdminClient, consumer: AIOKafkaConsumer) -> None:
        self._settings = settings
        self._admin = admin
        self._consumer = consumer
        self._topics: dict[str, TopicMetadata] = {}
        self._looked_at = -float("inf")
        self._next: dict[TopicPartition, int] = {}
        # Where the offsets went on from somewhere other than expected: from, if that is known, and to.
        self._jumps: dict[TopicPartition, tuple[int | None, int]] = {}

    def note(self, received: Mapping[TopicPartition, Sequence[ConsumerRecord]]) -> None:
        for place, messages in received.items():
            self._move(place, messages[0].offset, messages[-1].offset + 1)

    async def review(self) -> tuple[list[Loss], dict[TopicPartition, OffsetAndMetadata]]:
        """What was deleted unread, and the offsets to commit once that is on record."""
        await self._look_at_topics()
        places = [place for place in self._consumer.assignment() if place.topic in self._topics]
        async with asyncio.timeout(_SECONDS_FOR_A_POSITION):
            for place in places:
                # Transaction markers move the position without being messages, and a tick waits for the commit.
                position = await self._consumer.position(place)
                self._move(place, position, position)
        losses = await self._explain_jumps([place for place in places if place in self._jumps])
        # With its topic's id, a commit cannot be taken for a place in a new topic of the same name.
        return losses, {place: OffsetAndMetadata(self._next[place], self._topics[place.topic].id) for place in places}

    def _move(self, place: TopicPartition, first: int, end: int) -> None:
        if first != self._next.get(place):
            self._jumps.setdefault(place, (self._next.get(place), first))
        self._next[place] = end

    async def _look_at_topics(self) -> None:
        if time.monotonic() - self._looked_at < _SECONDS_BETWEEN_LOOKS:
            return
        found = await input_topics(self._admin, self._settings)
        for name in [name for name in found if name in self._topics and found[name].id != self._topics[name].id]:
            log.warning("Topic %s has been created again. Send again whatever the old one held unread.", name)
            for place in [place for place in self._next if place.topic == name]:
                del self._next[place]
                self._jumps.pop(place, None)
        self._topics |= found
        self._looked_at = time.monotonic()

    async def _explain_jumps(self, places: list[TopicPartition]) -> list[Loss]:
        """Most are another worker's reading, which its commit shows."""
        if not places:
            return []
        committed = await taken_in(self._admin, self._settings, self._topics)
        beginnings = await self._consumer.beginning_offsets(places)
        losses = []
        for place in places:
            expected, found = self._jumps[place]
            beginning = beginnings[place]
            first = max(expected or 0, committed.get(place, 0))
            if first < min(found, beginning):
                where = {"topic": place.topic, "partition": place.partition, "found_at": self._settings.now()}
                losses.append(Loss(first=first, end=min(found, beginning), **where))
            if expected is None and max(first, beginning) < found:
                # The consumer has kept its place in an earlier topic of this name.
                self._consumer.seek(place, max(first, beginning))
                self._next[place] = max(first, beginning)
        for place in places:
            del self._jumps[place]
        return losses
