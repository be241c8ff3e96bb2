"""Writes a backup into new topics.

The log's header goes first, and says how many records its partition is to have. The last of those is written when all
else is in place, and until then the log counts as unfinished.
"""

import asyncio
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from aiokafka import OffsetAndMetadata, TopicPartition
from aiokafka.admin import RecordsToDelete

from stream_app.engine.ports import instant_alert
from stream_app.errors import DlocError
from stream_app.events import internal
from stream_app.events.internal import FACTS_TOPIC, LogHeader
from stream_app.events.outputs import Outgoing
from stream_app.kafka import connection
from stream_app.kafka.backup_file import BackupSummary, check_backup, records_in_backup
from stream_app.kafka.intake_progress import intake_group
from stream_app.kafka.log_header import topics_in_use
from stream_app.kafka.sending import Sender
from stream_app.kafka.topic_setup import change_topics, create_topics
from stream_app.kafka.topics import INPUT_TOPICS, all_topics, full_name, look_up, require_topics
from stream_app.rules.calendar import EASTERN
from stream_app.settings import Settings

_CURE = "Restore under a new DLOC_TOPIC_PREFIX, or stop all that uses these topics and delete them."
_RECORDS_PER_FLUSH = 5000
_SECONDS_BETWEEN_LOOKS = 0.5


async def restore_backup(settings: Settings, path: Path) -> BackupSummary:
    summary = check_backup(path)
    settings = settings.model_copy(update={"partitions": summary.partitions})
    names = await _check_the_topics(settings)
    await connection.require_group(settings, intake_group(settings))
    await _wait_for_the_workers_to_leave(settings)
    await create_topics(settings)
    partition_counts = await require_topics(settings, read=INPUT_TOPICS, write=names)
    now_ms = time.time_ns() // 1_000_000
    header = LogHeader(
        type="restored",
        rules=summary.rules,
        partitions=summary.partitions,
        log_id=(await look_up(settings, [FACTS_TOPIC]))[FACTS_TOPIC].id,
        # In microseconds. No log gains a million records a second, so this is above whatever followed the backup too.
        first_revision=max(now_ms * 1000, summary.next_revision),
        restored_records=2 + summary.records_in(FACTS_TOPIC, 0),
    )
    header_message = header.to(FACTS_TOPIC, "founding", 0)
    began_at = settings.now()
    async with connection.producer(settings) as plain, connection.producer(settings, "zstd") as compressed:
        by_topic = dict.fromkeys(internal.TOPICS, compressed)
        sender = Sender(plain, settings, partition_counts, by_topic, header.first_revision)
        as_it_is = Sender(plain, settings, partition_counts)
        await sender.deliver([header_message])
        await as_it_is.deliver([_alert(header, summary, began_at, is_finished=False)])
        await change_topics(settings, INPUT_TOPICS, {"message.timestamp.type": "CreateTime"})
        for number, (message, appended_ms) in enumerate(records_in_backup(path)):
            await sender.send([message], appended_ms and min(appended_ms, now_ms))
            if number % _RECORDS_PER_FLUSH == 0:
                await sender.flush()
        await sender.confirm()
        await change_topics(settings, INPUT_TOPICS, {"message.timestamp.type": "LogAppendTime"})
        await _mark_the_input_as_taken_in(settings, summary)
        if summary.expired:
            await _mark_as_expired(settings, summary.expired)
        await sender.deliver([header_message])
        await as_it_is.deliver([_alert(header, summary, began_at, is_finished=True)])
    return summary


async def _check_the_topics(settings: Settings) -> list[str]:
    """The names of all. Those that exist must be as `dloc topics` leaves them."""
    wanted = {topic.name: topic.partitions for topic in all_topics(settings.partitions)}
    if in_use := await topics_in_use(settings, list(wanted)):
        raise DlocError(f"Topic {in_use[0]} is in use, so nothing is restored. {_CURE}")
    for name, topic in (await look_up(settings, list(wanted))).items():
        if topic.partitions != wanted[name]:
            raise DlocError(
                f"Topic {full_name(settings, name)} has {topic.partitions} partitions, "
                f"and this backup needs {wanted[name]}. {_CURE}"
            )
    return list(wanted)


async def _wait_for_the_workers_to_leave(settings: Settings) -> None:
    """One that was killed stays in its group for a session, and until then Kafka takes no commit from outside that."""
    deadline = time.monotonic() + 2 * settings.session_timeout_seconds
    async with connection.admin(settings) as admin:
        while True:
            (reply,) = await connection.persistently(admin.describe_consumer_groups, [intake_group(settings)])
            if not reply.to_object()["groups"][0]["members"]:
                return
            if time.monotonic() > deadline:
                raise DlocError(
                    f"A worker is still running in the group {intake_group(settings)}, so nothing is restored. "
                    "Stop it, or restore under a new DLOC_TOPIC_PREFIX."
                )
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)


async def _mark_the_input_as_taken_in(settings: Settings, summary: BackupSummary) -> None:
    """The log has it already."""
    commits = {}
    for name, topic in (await look_up(settings, INPUT_TOPICS)).items():
        for number in range(topic.partitions):
            restored = summary.records_in(name, number)
            commits[TopicPartition(full_name(settings, name), number)] = OffsetAndMetadata(restored, topic.id)
    async with connection.consumer(settings, group_id=intake_group(settings)) as consumer:
        for place, end in (await connection.persistently(consumer.end_offsets, list(commits))).items():
            if end != commits[place].offset:
                raise DlocError(f"Something else wrote to {place.topic}, so this restore cannot finish. {_CURE}")
        consumer.assign(list(commits))
        consumer.pause(*commits)
        await connection.persistently(consumer.commit, commits)


async def _mark_as_expired(settings: Settings, places: Sequence[tuple[str, int]]) -> None:
    """With its first record deleted, a partition shows that it lacks its beginning."""
    firsts = {TopicPartition(full_name(settings, topic), number): RecordsToDelete(1) for topic, number in places}
    async with connection.admin(settings) as admin:
        await connection.persistently(admin.delete_records, firsts)


def _alert(header: LogHeader, summary: BackupSummary, began_at: datetime, is_finished: bool) -> Outgoing:
    """It begins its topic. Its last revision is the log's first, and so tells readers what to drop."""
    words = (
        f"The topics {'have been' if is_finished else 'are being'} restored from a backup of "
        f"{summary.taken_at.astimezone(EASTERN):%Y-%m-%d %H:%M %Z}. Send again any input from after that."
    )
    standing = {} if is_finished else {"state": "open", "end": None}
    revision = header.first_revision if is_finished else header.first_revision - 1
    return instant_alert("restored", f"restored/{header.first_revision}", words, began_at, revision, **standing)
