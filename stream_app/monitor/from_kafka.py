"""Follows the output topics into the store."""

import asyncio
from collections.abc import Callable
from contextlib import aclosing
from datetime import UTC, datetime, timedelta

from aiokafka import ConsumerRecord

from stream_app.errors import DlocError
from stream_app.events.outputs import ALERTS_TOPIC, REPORTS_TOPIC, ROWS_TOPIC
from stream_app.kafka.connection import reach
from stream_app.kafka.reading import read_topics
from stream_app.kafka.topics import full_name
from stream_app.monitor.source import Source
from stream_app.monitor.store import Received, Store
from stream_app.settings import Settings

TOPICS = (ROWS_TOPIC, ALERTS_TOPIC, REPORTS_TOPIC)
_SECONDS_BETWEEN_CHECKS = 5


async def follow_topics(settings: Settings, warn: Callable[[str], None], store: Store, source: Source) -> None:
    """For ever. The client rides out a broker's absence in silence, so a quiet broker is asked if it is there."""
    source.clock = lambda: datetime.now(UTC) + timedelta(seconds=settings.clock_offset_seconds)
    loop, offsets = asyncio.get_running_loop(), store.offsets()
    heard_at = loop.time()
    async with aclosing(read_topics(settings, TOPICS, follow=True, offsets=offsets)) as batches:
        async for records in batches:
            if records:
                for fault in await asyncio.to_thread(_take, records, settings, store, offsets):
                    warn(f"Skipped {fault}")
                heard_at = loop.time()
                if source.state == "lost":
                    source.state, source.problem = "loading", None
            elif source.state == "loading" or loop.time() - heard_at >= _SECONDS_BETWEEN_CHECKS:
                await _check_broker(settings, warn, source)
                heard_at = loop.time()


def _take(
    records: list[ConsumerRecord], settings: Settings, store: Store, offsets: dict[tuple[str, int], int]
) -> list[str]:
    """`offsets` is what the store has on record, and is kept so."""
    topics = {full_name(settings, topic): topic for topic in TOPICS}
    if stale := next((r for r in records if r.offset < offsets.get((r.topic, r.partition), 0)), None):
        raise DlocError(
            f"{store.path}: was filled from an earlier topic named {stale.topic}. "
            "Delete it and the monitor will rebuild it."
        )
    skipped = store.take(
        Received(topics[r.topic], r.value or b"", f"{r.topic}, partition {r.partition}, offset {r.offset}")
        for r in records
    )
    for record in records:
        if topics[record.topic] != REPORTS_TOPIC or store.is_between_reports:
            offsets[record.topic, record.partition] = record.offset + 1
    store.remember(offsets)
    return skipped


async def _check_broker(settings: Settings, warn: Callable[[str], None], source: Source) -> None:
    try:
        await reach(settings, patience_seconds=0)
    except DlocError as error:
        if source.state != "lost":
            warn(str(error))
        source.state, source.problem = "lost", str(error)
    else:
        source.state, source.problem = "live", None
