"""The notifier. It stores what an alert changed, then commits its offset; and delivers, then stores that it did."""

import asyncio
import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError

from stream_app.events.limits import EARLIEST_YEAR, LATEST_YEAR
from stream_app.events.outputs import ALERTS_TOPIC, Alert
from stream_app.kafka import connection
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import NOTIFY_STATE_TOPIC, full_name, require_topics
from stream_app.notify.config import AlertsConfig
from stream_app.notify.courier import Courier
from stream_app.notify.journal import Journal, Stored
from stream_app.notify.outbox import Outbox
from stream_app.notify.receivers import Receiver
from stream_app.notify.routing import route_of
from stream_app.settings import Settings

_SECONDS_TO_FINISH = 5
_BETWEEN_CLEARINGS = timedelta(hours=1)

log = logging.getLogger(__name__)


class _Rebalances(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.assigned, self.revoked = asyncio.Event(), False

    def on_partitions_revoked(self, revoked: object) -> None:
        self.assigned.clear()
        self.revoked = True

    def on_partitions_assigned(self, assigned: object) -> None:
        if assigned:
            self.assigned.set()
        else:
            log.info("Another notifier is delivering. This one stands by.")


class Notifier:
    def __init__(self, settings: Settings, config: AlertsConfig, receivers: Mapping[str, Receiver]) -> None:
        self._settings, self._config, self._receivers = settings, config, receivers
        self._clock_offset = timedelta(seconds=settings.clock_offset_seconds)
        self._rebalances = _Rebalances()

    async def run(self) -> None:
        """Until it is cancelled."""
        settings = self._settings
        counts = await require_topics(settings, read=[ALERTS_TOPIC, NOTIFY_STATE_TOPIC], write=[NOTIFY_STATE_TOPIC])
        async with (
            connection.producer(settings) as producer,
            connection.consumer(settings, group_id=full_name(settings, "notify")) as consumer,
        ):
            consumer.subscribe([full_name(settings, ALERTS_TOPIC)], listener=self._rebalances)
            while True:
                await self._rebalances.assigned.wait()
                self._rebalances.revoked = False
                # Both mean that the topic has been taken away from this notifier.
                with suppress(CommitFailedError, IllegalStateError):
                    await self._serve(consumer, Journal(Sender(producer, settings, counts), settings))

    async def _serve(self, consumer: AIOKafkaConsumer, journal: Journal) -> None:
        partitions = list(consumer.assignment())
        for partition in partitions:
            if (committed := await consumer.committed(partition)) is None:
                await consumer.seek_to_beginning(partition)
            else:
                consumer.seek(partition, committed)
        stored, grace = await journal.load(self._settings.now()), timedelta(seconds=self._settings.grace_seconds)
        outboxes = [Outbox(name, self._config, grace, stored.cases[name]) for name in self._receivers]

        # Catching up first keeps an alert that has since been withdrawn from paging anyone.
        ends: dict[TopicPartition, int] = await consumer.end_offsets(partitions)
        while not self._rebalances.revoked and any([await consumer.position(p) < ends[p] for p in partitions]):
            await self._read(consumer, journal, stored, outboxes)

        couriers = [
            Courier(
                outbox, self._receivers[outbox.name], self._config, self._settings.now, lambda: journal.save(outboxes)
            )
            for outbox in outboxes
        ]
        tasks = [asyncio.create_task(courier.run()) for courier in couriers]
        log.info(
            "Delivering the alerts on %s to %s.", full_name(self._settings, ALERTS_TOPIC), ", ".join(self._receivers)
        )
        try:
            clear_at = self._settings.now()
            while not self._rebalances.revoked:
                if self._settings.now() >= clear_at:
                    clear_at = self._settings.now() + _BETWEEN_CLEARINGS
                    for outbox in outboxes:
                        outbox.forget_old(self._settings.now())
                await self._read(consumer, journal, stored, outboxes)
                for task in tasks:
                    if task.done():
                        task.result()
        finally:
            await _dismiss(couriers, tasks)

    async def _read(self, consumer: AIOKafkaConsumer, journal: Journal, stored: Stored, outboxes: list[Outbox]) -> None:
        batches = await consumer.getmany(timeout_ms=250, max_records=5000)
        if not batches or self._rebalances.revoked:
            return
        for record in (record for batch in batches.values() for record in batch):
            if (alert := _alert_in(record)) is not None:
                route = route_of(alert, self._config)
                published_at = datetime.fromtimestamp(record.timestamp / 1000, UTC) + self._clock_offset
                for outbox in outboxes:
                    # To the first notifier ever started, the topic's history is a backfill too.
                    outbox.take(alert, route, max(published_at, stored.first_start))
        await journal.save(outboxes)
        await consumer.commit({partition: batch[-1].offset + 1 for partition, batch in batches.items()})


def _alert_in(record: ConsumerRecord) -> Alert | None:
    with suppress(ValueError):
        alert = Alert.model_validate_json(record.value or b"")
        if all(EARLIEST_YEAR <= t.year <= LATEST_YEAR for t in (alert.operating_day, alert.start, alert.end) if t):
            return alert
    log.error("%s, offset %d: skipped, as it is not an alert in format 1.", record.topic, record.offset)
    return None


async def _dismiss(couriers: Iterable[Courier], tasks: list[asyncio.Task[None]]) -> None:
    """A message on its way gets a moment to arrive and be noted, so that a clean stop repeats nothing."""
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(_SECONDS_TO_FINISH):
                await asyncio.gather(*(courier.sending.acquire() for courier in couriers))
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
