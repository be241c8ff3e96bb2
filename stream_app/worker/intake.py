"""Moves the input topics into the facts log, committing only what the broker has confirmed."""

import logging
import time

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError, UnknownMemberIdError

from stream_app.engine.intake import IntakeBatch
from stream_app.engine.losses import CURE
from stream_app.events.internal import FACTS_TOPIC
from stream_app.events.outputs import DEAD_LETTERS_TOPIC
from stream_app.kafka import connection
from stream_app.kafka.intake_progress import intake_group
from stream_app.kafka.sending import Sender
from stream_app.kafka.topic_setup import settings_of
from stream_app.kafka.topics import INPUT_TOPICS, full_name
from stream_app.settings import Settings
from stream_app.worker import metrics
from stream_app.worker.health import Vitals
from stream_app.worker.input_places import InputPlaces

log = logging.getLogger(__name__)
PART = "intake"
_MESSAGES_PER_BATCH = 10_000
_SECONDS_BETWEEN_IDLE_COMMITS = 1
_LOST_MEMBERSHIP = (CommitFailedError, IllegalStateError, UnknownMemberIdError)


async def run_intake(settings: Settings, partitions: int, sender: Sender, vitals: Vitals) -> None:
    topics = [full_name(settings, topic) for topic in INPUT_TOPICS]
    async with (
        connection.admin(settings) as admin,
        connection.consumer(settings, *topics, group_id=intake_group(settings)) as consumer,
    ):
        configured = await connection.persistently(settings_of, admin, settings, [DEAD_LETTERS_TOPIC])
        letter_bytes = configured[DEAD_LETTERS_TOPIC].message_bytes
        places = InputPlaces(settings, admin, consumer)
        committed_at = time.monotonic()
        vitals.note_progress(PART)
        while True:
            received = await consumer.getmany(timeout_ms=1000, max_records=_MESSAGES_PER_BATCH)
            places.note(received)
            batch = IntakeBatch(
                partitions, settings.max_correction_age_days, settings.clock_offset_seconds, letter_bytes
            )
            for messages in received.values():
                batch.add(messages)
            await sender.deliver(batch.messages())
            _count(batch)
            if received or time.monotonic() - committed_at > _SECONDS_BETWEEN_IDLE_COMMITS:
                if await _commit(consumer, places, partitions, sender):
                    vitals.note_progress(PART)
                committed_at = time.monotonic()


async def _commit(consumer: AIOKafkaConsumer, places: InputPlaces, partitions: int, sender: Sender) -> bool:
    """A tick waits for the commit, so a loss is in the log before any day can close without it."""
    try:
        losses, offsets = await places.review()
        for loss in losses:
            log.error("%s. %s", loss, CURE)
            await sender.deliver(loss.to(FACTS_TOPIC, "loss", partition) for partition in range(partitions))
        if offsets:
            await consumer.commit(offsets)
    except (KafkaError, TimeoutError) as error:
        if not (connection.may_pass(error) or isinstance(error, (TimeoutError, *_LOST_MEMBERSHIP))):
            raise
        log.info("Intake could not commit (%s); some input may be read again.", type(error).__name__)
        return False
    return True


def _count(batch: IntakeBatch) -> None:
    for type_name, count in batch.accepted.items():
        metrics.EVENTS.labels(type_name).inc(count)
    if batch.dead_letters:
        metrics.DEAD_LETTERS.inc(len(batch.dead_letters))
        first = batch.dead_letters[0]
        place = f"{first.topic}, partition {first.partition}, offset {first.offset}"
        log.warning("Dead letters: %d, the first at %s: %s", len(batch.dead_letters), place, first.cause)
