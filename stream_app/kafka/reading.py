"""Reads topics with no consumer group, so that a reader leaves nothing behind on the broker."""

from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence

from aiokafka import ConsumerRecord, TopicPartition

from stream_app.events.outputs import REPORTS_TOPIC, ReportManifest
from stream_app.kafka import connection
from stream_app.kafka.topics import full_name, require_topics
from stream_app.reports.parts import manifests_in
from stream_app.settings import Settings


async def read_topics(
    settings: Settings,
    topics: Sequence[str],
    *,
    follow: bool = False,
    only_new: bool = False,
    offsets: Mapping[tuple[str, int], int] | None = None,
    only_partition: int | None = None,
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """Batches of records, up to the topics' present end or, with `follow`, for ever.

    While following, an empty batch says that there is nothing to read just now. `offsets` gives the next offset to
    read, by full topic name and partition. Wrap the call in `contextlib.aclosing` if you may stop early.
    """
    partitions = [place for place in await _partitions(settings, topics) if only_partition in (None, place.partition)]
    async with connection.consumer(settings) as consumer:
        consumer.assign(partitions)
        ends = await connection.persistently(consumer.end_offsets, partitions)
        for partition in partitions:
            start = ends[partition] if only_new else (offsets or {}).get(partition)
            if start is not None:
                consumer.seek(partition, start)
        while follow or any([await consumer.position(partition) < ends[partition] for partition in partitions]):
            batches = await consumer.getmany(timeout_ms=500, max_records=5000)
            yield [record for batch in batches.values() for record in batch]


async def end_offsets(settings: Settings, topics: Sequence[str]) -> dict[TopicPartition, int]:
    partitions = await _partitions(settings, topics)
    async with connection.consumer(settings) as consumer:
        return dict(await connection.persistently(consumer.end_offsets, partitions))


async def _partitions(settings: Settings, topics: Sequence[str]) -> list[TopicPartition]:
    counts = await require_topics(settings, read=topics)
    return [TopicPartition(full_name(settings, topic), n) for topic in topics for n in range(counts[topic])]


async def read_manifests(
    settings: Settings, offsets: Mapping[tuple[str, int], int] | None = None
) -> AsyncIterator[ReportManifest]:
    """What the daily report topic says has been published."""
    async for batch in read_topics(settings, [REPORTS_TOPIC], offsets=offsets):
        for manifest in manifests_in(record.value for record in batch):
            yield manifest
