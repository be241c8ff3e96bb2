"""The first record of the facts log, which holds the settings and the number of partitions that it was begun with."""

from contextlib import suppress

from stream_app.engine.losses import START_AFRESH, LogFault, LogWasReplaced
from stream_app.errors import DlocError
from stream_app.events.internal import DAY_CLOSE_TOPIC, FACTS_RECORD, FACTS_TOPIC, REPORT_TABLE_TOPIC, LogHeader
from stream_app.kafka import connection
from stream_app.kafka.intake_progress import input_topics, taken_in
from stream_app.kafka.log import partition_log
from stream_app.kafka.reading import end_offsets
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import full_name, require_topics
from stream_app.settings import Settings


async def read_log_header(settings: Settings) -> LogHeader | None:
    """None if no worker has started yet."""
    async with partition_log(settings, FACTS_TOPIC, 0) as log:
        if await log.end_offset() == 0:
            return None
        first = (await log.fetch(0))[0]
    with suppress(ValueError):
        if isinstance(header := FACTS_RECORD.validate_json(first.value), LogHeader):
            return header
    topic = full_name(settings, FACTS_TOPIC)
    raise LogFault(
        f"{topic} was begun by a later release of dloc, or has been deleted and created again. {START_AFRESH}"
    )


async def check_log(settings: Settings) -> None:
    """Raise a `LogFault` if the log is not the one that the workers began."""
    # In this order, since a worker that is starting just now writes the header before anything else.
    has_been_used = await _has_been_used(settings)
    header = await read_log_header(settings)
    topic = full_name(settings, FACTS_TOPIC)
    partitions = (await require_topics(settings, read=[FACTS_TOPIC]))[FACTS_TOPIC]
    if header is None and has_been_used:
        raise LogWasReplaced(topic)
    if header is not None and header.partitions != partitions:
        raise LogFault(
            f"{topic} was begun with {header.partitions} partitions and now has {partitions}, "
            f"which would part assets from their history. {START_AFRESH}"
        )


async def _has_been_used(settings: Settings) -> bool:
    if any((await end_offsets(settings, [DAY_CLOSE_TOPIC, REPORT_TABLE_TOPIC])).values()):
        return True
    async with connection.admin(settings) as admin:
        topics = await connection.persistently(input_topics, admin, settings)
        return any((await connection.persistently(taken_in, admin, settings, topics)).values())


async def begin_log(settings: Settings, partitions: int, sender: Sender) -> None:
    """The first worker writes the header. If two start at once, the one that got offset 0 counts."""
    ours = LogHeader(rules=settings.rules, partitions=partitions)
    while (header := await read_log_header(settings)) is None:
        await sender.deliver([ours.to(FACTS_TOPIC, "founding", 0)])
    if header.rules != ours.rules:
        raise DlocError(
            f"{full_name(settings, FACTS_TOPIC)} is settled with {header.rules.as_variables(unlike=ours.rules)}, "
            f"but this worker has {ours.rules.as_variables(unlike=header.rules)}. "
            "Use the same settings. To change one from a date on, publish a `rules` event."
        )
