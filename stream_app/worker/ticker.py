"""Puts time into the facts log. A tick waits for intake, so a stalled or busy intake never looks like a quiet feed."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from aiokafka.errors import KafkaError

from stream_app.events.internal import FACTS_TOPIC, Tick
from stream_app.kafka import connection
from stream_app.kafka.intake_progress import input_topics, unread_until_none
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import INPUT_TOPICS
from stream_app.settings import Settings
from stream_app.worker import metrics
from stream_app.worker.clock_check import ClockCheck

_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.25, 5


async def run_ticker(
    settings: Settings, partitions: int, sender: Sender, clock: ClockCheck, is_our_turn: Callable[[], bool]
) -> None:
    """One worker sends the ticks; two would do no harm. `TopicWatch` tells of a broker or a topic that is away."""
    period = min(max(min(settings.quiet_seconds, settings.grace_seconds) / 4, _SHORTEST_SECONDS), _LONGEST_SECONDS)
    async with connection.admin(settings) as admin, connection.consumer(settings) as consumer:
        while True:
            now = await clock.now()
            metrics.INPUT_LAG.set(0)
            with suppress(KafkaError, TimeoutError):
                if is_our_turn():
                    async for unread in unread_until_none(admin, consumer, settings):
                        metrics.INPUT_LAG.set(sum(unread.values()))
                    if len(await input_topics(admin, settings)) == len(INPUT_TOPICS):
                        tick = _tick_at(now, settings)
                        await sender.send([tick.to(FACTS_TOPIC, "tick", partition) for partition in range(partitions)])
                        await sender.confirm()
                        metrics.LAST_TICK.set_to_current_time()
            await asyncio.sleep(period if is_our_turn() else min(period, 1))


def _tick_at(seconds: float, settings: Settings) -> Tick:
    return Tick(
        time=datetime.fromtimestamp(seconds + settings.clock_offset_seconds, UTC),
        grace_seconds=settings.grace_seconds,
        quiet_seconds=settings.quiet_seconds,
        large_credit_dollars=settings.large_credit_dollars,
        large_restatement_dollars=settings.large_restatement_dollars,
        yesterday_first=True,
        twin_reports=settings.twin_reports,
    )
