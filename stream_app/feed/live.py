"""The feed on Kafka. The topics say what the fleet needs and what is already out, so the feed itself stores nothing."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime

from aiokafka import ConsumerRecord, TopicPartition

from stream_app.events.codec import BadEvent, parse_event, text_of
from stream_app.events.identities import Event
from stream_app.feed.client import LoginRefused, iso_client
from stream_app.feed.coverage import Coverage
from stream_app.feed.poller import Poller
from stream_app.feed.series import Series, series_needed, series_of
from stream_app.kafka import connection
from stream_app.kafka.publishing import input_message
from stream_app.kafka.reading import read_topics
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import full_name, require_topics
from stream_app.rules.calendar import INTERVAL, midnight
from stream_app.settings import Settings
from stream_app.sources.items import Incoming

log = logging.getLogger(__name__)
_SECONDS_BETWEEN_REMINDERS = 600


async def fleet_on_kafka(settings: Settings) -> set[Series]:
    needed: set[Series] = set()
    async for batch in read_topics(settings, ["assets"]):
        needed |= series_needed(_events_in(batch))
    return needed


async def follow(settings: Settings, given: set[Series], poll_seconds: float, look_back_days: int) -> None:
    """Until it is cancelled. With no series given, it follows the asset topic."""

    async def publish(prices: list[Incoming]) -> None:
        await sender.send(map(input_message, prices))
        await sender.confirm()

    async with iso_client(settings) as client, connection.producer(settings) as producer:
        counts = await require_topics(settings, read=["prices"], write=["prices"])
        sender, coverage = Sender(producer, settings, counts), Coverage(look_back_days)
        wanted, fleet_read_at = given or await fleet_on_kafka(settings), settings.now()
        since = midnight(coverage.first_day(settings.now()))
        async for event in _prices_published(settings, counts["prices"], since):
            if event.when >= since and series_of(event) in wanted:
                coverage.note(event)
        log.info("Following %d price series at %s.", len(wanted), client.address)
        poller = Poller(client, coverage, publish, settings.now)
        while True:
            started = settings.now()
            if not given and (not wanted or started - fleet_read_at >= INTERVAL):
                with suppress(connection.BrokerUnreachable):
                    wanted, fleet_read_at = await fleet_on_kafka(settings), started
            if wanted:
                await poller.round(wanted)
            else:
                log.warning("%s has no asset yet. Publish the fleet's records.", full_name(settings, "assets"))
            await asyncio.sleep(min(poll_seconds, poll_seconds - (settings.now() - started).total_seconds()))


async def waiting_if_refused(following: Awaitable[None]) -> None:
    """For a feed that is restarted whenever it exits, and so would try a wrong password without end."""
    try:
        await following
    except LoginRefused as error:
        while True:
            log.error("%s No price is collected until the feed is started again.", error)
            await asyncio.sleep(_SECONDS_BETWEEN_REMINDERS)


async def _prices_published(settings: Settings, partitions: int, since: datetime) -> AsyncIterator[Event]:
    appended_ms = max(int((since.timestamp() - settings.clock_offset_seconds) * 1000), 0)
    async with connection.consumer(settings) as consumer:
        places = [TopicPartition(full_name(settings, "prices"), number) for number in range(partitions)]
        consumer.assign(places)
        ends = await consumer.end_offsets(places)
        firsts = await consumer.offsets_for_times(dict.fromkeys(places, appended_ms))
    offsets = {place: ends[place] if firsts[place] is None else firsts[place].offset for place in places}
    async for batch in read_topics(settings, ["prices"], offsets=offsets):
        for event in _events_in(batch):
            yield event


def _events_in(records: Iterable[ConsumerRecord]) -> Iterator[Event]:
    """A worker sends what cannot be read to the dead-letter topic, so here it is only passed over."""
    for record in records:
        with suppress(BadEvent):
            yield parse_event(text_of(record.value))
