"""Fills an export from Kafka. The settle agent's table says where in the log each day is, so little else is read."""

import asyncio
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from stream_app.engine.checkpoint import FORMAT, Checkpoint
from stream_app.engine.day_index import records_in
from stream_app.engine.intake import STANDING_KEY, Batch
from stream_app.engine.losses import Losses
from stream_app.engine.partition_state import PartitionState
from stream_app.engine.stored import unpack
from stream_app.events.internal import FACTS_RECORD, FACTS_TOPIC, Loss
from stream_app.kafka import connection
from stream_app.kafka.asset_table import checkpoints_of
from stream_app.kafka.export import Export
from stream_app.kafka.intake_progress import unread_until_none
from stream_app.kafka.log import PartitionLog, partition_log
from stream_app.kafka.metadata import MissingAcl
from stream_app.kafka.reading import read_topics
from stream_app.kafka.topics import INPUT_TOPICS, require_topics
from stream_app.rules.calendar import DAY, midnight
from stream_app.rules.readings import DEFAULT_RULES
from stream_app.settings import Settings

_SECONDS_FOR_INTAKE = 5


class LogReading(NamedTuple):
    """How many of the log's records were read, and the input that is known to be lost."""

    records: int
    losses: list[Loss]


async def unread_input(settings: Settings) -> Counter[str]:
    """By topic, the messages sent before now that the workers have not taken in after a few seconds more."""
    by_topic: Counter[str] = Counter()
    async with connection.admin(settings) as admin, connection.consumer(settings) as consumer:
        deadline = asyncio.get_running_loop().time() + _SECONDS_FOR_INTAKE
        async for unread in unread_until_none(admin, consumer, settings):
            if asyncio.get_running_loop().time() > deadline:
                for place, count in unread.items():
                    by_topic[place.topic] += count
                break
    return by_topic


async def read_inputs(settings: Settings, export: Export) -> None:
    """From the input topics themselves, as intake would take them in."""
    async for messages in read_topics(settings, INPUT_TOPICS):
        batch = Batch(1, settings.max_correction_age_days, settings.clock_offset_seconds)
        batch.add(messages)
        for message in batch.messages():
            if message.topic == FACTS_TOPIC:
                export.add(message.key, message.value)


async def read_log(settings: Settings, export: Export) -> LogReading:
    checkpoints: dict[int, Checkpoint] = {}
    reading = LogReading(0, [])
    with suppress(MissingAcl):
        checkpoints = await checkpoints_of(settings)
    for partition in range((await require_topics(settings, read=[FACTS_TOPIC]))[FACTS_TOPIC]):
        checkpoint = checkpoints.get(partition, Checkpoint(0, {}))
        if checkpoint.format != FORMAT or checkpoint.is_of_another_log:
            checkpoint = Checkpoint(0, {})
        async with partition_log(settings, FACTS_TOPIC, partition) as log:
            reader = _PartitionReader(log, export, checkpoint)
            await reader.read()
        reading = LogReading(reading.records + reader.records, reading.losses or reader.losses.open)
    return reading


class _PartitionReader:
    def __init__(self, log: PartitionLog, export: Export, checkpoint: Checkpoint) -> None:
        self.records, self.losses = 0, Losses.model_validate_json(checkpoint.entries.get("losses", b"{}"))
        self._log, self._export, self._offset = log, export, checkpoint.offset
        self._state = PartitionState(log, DEFAULT_RULES, checkpoint.entries)

    async def read(self) -> None:
        export, days = self._export, self._state.days
        has_new_records = await self._read_what_the_table_lacks()
        wanted = [
            ranges for day, entry in days.items() if export.first <= day <= export.last for ranges in entry.ranges
        ]
        await self._read(self._state.standing_ranges + wanted)
        carried = export.carried_since()
        for day in sorted((day for day in days if day < export.first), reverse=True):
            later = {asset_id for asset_id, since in carried.items() if since >= midnight(day + DAY)}
            if unpack(days[day].last_instructions).keys() - later or (has_new_records and days[day].strangers != []):
                await self._read(days[day].ranges)
                carried = export.carried_since()

    async def _read_what_the_table_lacks(self) -> bool:
        """Whether it has asset records, whose earlier instructions the table may not have kept."""
        has_records = False
        async for offset, key, value in records_in(self._log, [(self._offset, await self._log.end_offset())]):
            self.records, has_records = self.records + 1, has_records or key == STANDING_KEY
            self._export.add(key, value)
            if key == b"loss":
                if isinstance(news := FACTS_RECORD.validate_json(value), Loss):
                    self.losses.add(news, offset)
                else:
                    self.losses = Losses()
        return has_records

    async def _read(self, ranges: list[tuple[int, int]]) -> None:
        """Each record once, though the ranges may overlap."""
        done = 0
        for start, end in sorted(ranges):
            async for _, key, value in records_in(self._log, [(max(start, done), end)]):
                self.records += 1
                self._export.add(key, value)
            done = max(done, end)
