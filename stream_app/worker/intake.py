"""Moves the input topics into the facts log, committing only what the broker has confirmed."""

import logging
import time
from collections.abc import Callable

from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError, UnknownMemberIdError

from stream_app.engine.intake import Batch
from stream_app.kafka import connection
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import INPUT_TOPICS, full_name
from stream_app.settings import Settings
from stream_app.worker import metrics

log = logging.getLogger(__name__)
_MESSAGES_PER_BATCH = 10_000
_SECONDS_BETWEEN_IDLE_COMMITS = 2


def intake_group(settings: Settings) -> str:
    return full_name(settings, "intake")


async def run_intake(settings: Settings, partitions: int, sender: Sender, joined: Callable[[], None]) -> None:
    topics = [full_name(settings, topic) for topic in INPUT_TOPICS]
    async with connection.consumer(settings, *topics, group_id=intake_group(settings)) as consumer:
        joined()
        committed_at = time.monotonic()
        while True:
            received = await consumer.getmany(timeout_ms=1000, max_records=_MESSAGES_PER_BATCH)
            batch = Batch(partitions, settings.max_correction_age_days, settings.clock_offset_seconds)
            for messages in received.values():
                batch.add(messages)
            await sender.send(batch.messages())
            await sender.confirm()
            _count(batch)
            # Transaction markers move the position without being messages, and a tick waits for the commit.
            if received or time.monotonic() - committed_at > _SECONDS_BETWEEN_IDLE_COMMITS:
                try:
                    await consumer.commit()
                except KafkaError as error:
                    if not (error.retriable or isinstance(error, _LOST_MEMBERSHIP)):
                        raise
                    log.info("Intake could not commit (%s); some input will be read again.", type(error).__name__)
                committed_at = time.monotonic()


_LOST_MEMBERSHIP = (CommitFailedError, IllegalStateError, UnknownMemberIdError)


def _count(batch: Batch) -> None:
    for type_name, count in batch.accepted.items():
        metrics.EVENTS.labels(type_name).inc(count)
    if batch.dead_letters:
        metrics.DEAD_LETTERS.inc(len(batch.dead_letters))
        first = batch.dead_letters[0]
        place = f"{first.topic}, partition {first.partition}, offset {first.offset}"
        log.warning("Dead letters: %d, the first at %s: %s", len(batch.dead_letters), place, first.cause)
