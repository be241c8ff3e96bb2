"""Sends messages in batches, and knows when the broker has them all."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import Any
from zlib import crc32

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, KafkaTimeoutError, UnknownTopicOrPartitionError

from stream_app.errors import DlocError
from stream_app.kafka.topics import full_name
from stream_app.settings import Settings


class Sender:
    """For one task at a time. What it sends to one partition stays in order."""

    def __init__(
        self,
        producer: AIOKafkaProducer,
        settings: Settings,
        partition_counts: Mapping[str, int],
        producer_by_topic: Mapping[str, AIOKafkaProducer] | None = None,
    ) -> None:
        self._settings, self._partition_counts = settings, partition_counts
        self._producers = dict.fromkeys(partition_counts, producer) | dict(producer_by_topic or {})
        self._batches: dict[tuple[str, int], Any] = {}
        self._deliveries: list[asyncio.Future[Any]] = []

    async def send(self, messages: Iterable[tuple[str, bytes, bytes | None, int | None]]) -> None:
        """Take `Outgoing` messages. Only full batches leave. Nothing is safe before `confirm`."""
        for topic, key, value, partition in messages:
            place = topic, crc32(key) % self._partition_counts[topic] if partition is None else partition
            batch = self._batches.get(place)
            if batch is None or batch.append(timestamp=None, key=key, value=value) is None:
                await self._ship(place)
                self._batches[place] = self._producers[topic].create_batch()
                self._batches[place].append(timestamp=None, key=key, value=value)

    async def store(self, topic: str, partition: int, changes: Mapping[bytes, bytes | None]) -> None:
        """Write entries to a compacted topic, and confirm them. None deletes a key."""
        await self.send([(topic, key, value, partition) for key, value in changes.items()])
        await self.confirm()

    async def flush(self) -> None:
        """Start every message on its way, and raise if an earlier one has failed."""
        for place in list(self._batches):
            await self._ship(place)
        async with self._patiently():
            while self._deliveries and self._deliveries[0].done():
                self._deliveries.pop(0).result()

    async def confirm(self) -> None:
        """Return only once the broker has acknowledged everything sent so far."""
        await self.flush()
        deliveries, self._deliveries = self._deliveries, []
        async with self._patiently():
            await asyncio.gather(*deliveries)

    async def _ship(self, place: tuple[str, int]) -> None:
        if (batch := self._batches.pop(place, None)) is None:
            return
        producer, topic = self._producers[place[0]], full_name(self._settings, place[0])
        async with self._patiently():
            while True:
                try:
                    self._deliveries.append(await producer.send_batch(batch, topic, partition=place[1]))
                    return
                except (KafkaTimeoutError, UnknownTopicOrPartitionError):
                    # Both are how aiokafka gives up on a broker that is away, and the batch has not left.
                    continue

    @asynccontextmanager
    async def _patiently(self) -> AsyncIterator[None]:
        broker, seconds = self._settings.broker, self._settings.broker_outage_seconds
        try:
            async with asyncio.timeout(seconds):
                yield
        except TimeoutError:
            raise DlocError(f"Kafka at {broker} has confirmed no write for {seconds:g} seconds.") from None
        except KafkaError as error:
            raise DlocError(f"Kafka at {broker} refused a write: {error}.") from error
