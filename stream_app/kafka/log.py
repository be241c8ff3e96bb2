"""Reads one partition at any offset."""

import asyncio
from collections import OrderedDict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream_app.engine.losses import START_AFRESH, LogFault
from stream_app.engine.ports import TopicRecord
from stream_app.errors import DlocError
from stream_app.events.internal import FACTS_TOPIC
from stream_app.kafka import connection
from stream_app.kafka.topics import full_name
from stream_app.settings import Settings

_FETCH_BYTES = 256 * 1024
_BYTES_KEPT = 16_000_000
_REPLACE_IT = "Stop the workers, delete the topic and run `dloc topics`; the workers rebuild what it held."


class PartitionLog:
    def __init__(self, consumer: AIOKafkaConsumer, partition: TopicPartition, outage_seconds: float) -> None:
        self._consumer = consumer
        self._partition = partition
        self._outage_seconds = outage_seconds
        self._one_reader = asyncio.Lock()
        self._kept: OrderedDict[int, TopicRecord] = OrderedDict()
        self._room_bytes: int | None = None
        consumer.assign([partition])
        consumer.pause(partition)

    async def end_offset(self) -> int:
        ends = await connection.persistently(
            self._consumer.end_offsets, [self._partition], seconds=self._outage_seconds
        )
        return int(ends[self._partition])

    async def first_offset(self) -> int:
        beginnings = await connection.persistently(
            self._consumer.beginning_offsets, [self._partition], seconds=self._outage_seconds
        )
        return int(beginnings[self._partition])

    def keep_fetches(self, is_wanted: bool) -> None:
        """A rebuild reads a day again for each of its restatements. The latest fetches then stay in memory."""
        if not is_wanted or self._room_bytes is None:
            self._kept.clear()
            self._room_bytes = _BYTES_KEPT if is_wanted else None

    async def fetch(self, offset: int) -> list[TopicRecord]:
        if offset in self._kept:
            return [self._kept[offset]]
        records = await self._from_the_broker(offset)
        if self._room_bytes is not None:
            for record in (record for record in records if record.offset not in self._kept):
                self._kept[record.offset] = record
                self._room_bytes -= len(record.value)
            while self._room_bytes < 0:
                self._room_bytes += len(self._kept.popitem(last=False)[1].value)
        return records

    async def _from_the_broker(self, offset: int) -> list[TopicRecord]:
        topic, number = self._partition
        async with self._one_reader:
            self._consumer.seek(self._partition, offset)
            self._consumer.resume(self._partition)
            try:
                batches = await self._consumer.getmany(timeout_ms=int(self._outage_seconds * 1000))
            except OffsetOutOfRangeError:
                cure = START_AFRESH if topic.endswith(FACTS_TOPIC) else _REPLACE_IT
                raise LogFault(f"{topic}, partition {number}: offset {offset} has been deleted. {cure}") from None
            finally:
                self._consumer.pause(self._partition)
        if not batches:
            raise DlocError(f"Kafka has not served {topic} for {self._outage_seconds:g} seconds.")
        return [TopicRecord(record.offset, record.key, record.value) for record in batches[self._partition]]


@asynccontextmanager
async def partition_log(settings: Settings, topic: str, partition: int) -> AsyncIterator[PartitionLog]:
    options = {"auto_offset_reset": "none", "max_partition_fetch_bytes": _FETCH_BYTES, "fetch_max_wait_ms": 20}
    async with connection.consumer(settings, **options) as consumer:
        place = TopicPartition(full_name(settings, topic), partition)
        yield PartitionLog(consumer, place, settings.broker_outage_seconds)
