"""Puts time into the facts log. A tick waits for intake, so a stalled or busy intake never looks like a quiet feed."""

import asyncio
import logging
import time
from collections.abc import Callable

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError, UnknownTopicOrPartitionError

from stream_app.errors import DlocError
from stream_app.events.internal import FACTS_TOPIC, Tick
from stream_app.kafka import connection
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import INPUT_TOPICS, full_name, partition_counts
from stream_app.settings import Settings
from stream_app.worker import metrics
from stream_app.worker.intake import intake_group

log = logging.getLogger(__name__)
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.25, 5
_SECONDS_BETWEEN_LOOKS = 0.1


async def run_ticker(settings: Settings, partitions: int, sender: Sender, is_our_turn: Callable[[], bool]) -> None:
    """Every worker checks on the broker, and ends if it stays away. One sends the ticks; two would do no harm."""
    period = min(max(min(settings.quiet_seconds, settings.grace_seconds) / 4, _SHORTEST_SECONDS), _LONGEST_SECONDS)
    async with connection.admin(settings) as admin, connection.consumer(settings) as consumer:
        intake = _IntakeWatch(settings, admin, consumer)
        while True:
            try:
                if is_our_turn():
                    tick = _tick_now(settings)
                    await intake.wait_until_caught_up()
                    await sender.send([tick.to(FACTS_TOPIC, "tick", partition) for partition in range(partitions)])
                    await sender.confirm()
                    metrics.LAST_TICK.set_to_current_time()
                else:
                    metrics.INPUT_LAG.set(0)
                    await intake.lag({})
            except (KafkaError, TimeoutError) as error:
                intake.note_outage(error)
            await asyncio.sleep(period if is_our_turn() else min(period, 1))


def _tick_now(settings: Settings) -> Tick:
    return Tick(
        time=settings.now(),
        grace_seconds=settings.grace_seconds,
        quiet_seconds=settings.quiet_seconds,
        large_credit_dollars=settings.large_credit_dollars,
        large_restatement_dollars=settings.large_restatement_dollars,
    )


class _IntakeWatch:
    def __init__(self, settings: Settings, admin: AIOKafkaAdminClient, consumer: AIOKafkaConsumer) -> None:
        self._settings, self._admin, self._consumer = settings, admin, consumer
        self._away_since: float | None = None

    async def wait_until_caught_up(self) -> None:
        """Until intake has committed all that had been sent when this was called."""
        counts = await partition_counts(self._admin, self._settings)
        if not counts.keys() >= set(INPUT_TOPICS):
            raise UnknownTopicOrPartitionError
        inputs = [
            TopicPartition(full_name(self._settings, topic), n) for topic in INPUT_TOPICS for n in range(counts[topic])
        ]
        ends = await self._consumer.end_offsets(inputs)
        while lag := await self.lag(ends):
            metrics.INPUT_LAG.set(lag)
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
        metrics.INPUT_LAG.set(0)

    async def lag(self, ends: dict[TopicPartition, int]) -> int:
        committed = await self._admin.list_consumer_group_offsets(intake_group(self._settings))
        if self._away_since is not None:
            log.info("Kafka answers again.")
            self._away_since = None
        return sum(max(0, end - (committed[p].offset if p in committed else 0)) for p, end in ends.items())

    def note_outage(self, error: Exception) -> None:
        if self._away_since is None:
            log.warning("Kafka does not answer (%s). Waiting for it.", type(error).__name__)
            self._away_since = time.monotonic()
        if time.monotonic() - self._away_since > self._settings.broker_outage_seconds:
            seconds = self._settings.broker_outage_seconds
            raise DlocError(f"Kafka at {self._settings.broker} has not answered for {seconds:g} seconds.")
