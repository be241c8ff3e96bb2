"""The first record of the facts log, which holds the settings and the number of partitions that it was begun with."""

from contextlib import suppress

from stream_app.errors import DlocError
from stream_app.events.internal import FACTS_RECORD, FACTS_TOPIC, Founding
from stream_app.kafka.log import partition_log
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import full_name
from stream_app.settings import Settings


async def read_log_header(settings: Settings) -> Founding | None:
    """None if no worker has started yet."""
    async with partition_log(settings, FACTS_TOPIC, 0) as log:
        if await log.end_offset() == 0:
            return None
        first = (await log.fetch(0))[0]
    with suppress(ValueError):
        if isinstance(header := FACTS_RECORD.validate_json(first.value), Founding):
            return header
    topic = full_name(settings, FACTS_TOPIC)
    raise DlocError(f"{topic} was not begun by this release of dloc. Upgrade, or use another DLOC_TOPIC_PREFIX.")


async def check_log_header(settings: Settings, partitions: int, sender: Sender) -> None:
    """The first worker writes the record. If two start at once, the one that got offset 0 counts."""
    ours, topic = Founding(rules=settings.rules, partitions=partitions), full_name(settings, FACTS_TOPIC)
    while (header := await read_log_header(settings)) is None:
        await sender.send([ours.to(FACTS_TOPIC, "founding", 0)])
        await sender.confirm()
    if header.partitions != partitions:
        raise DlocError(
            f"{topic} was begun with {header.partitions} partitions and now has {partitions}, "
            "which would part assets from their history. Publish its export under a new DLOC_TOPIC_PREFIX."
        )
    if header.rules != ours.rules:
        raise DlocError(
            f"{topic} is settled with {header.rules.as_variables(unlike=ours.rules)}, "
            f"but this worker has {ours.rules.as_variables(unlike=header.rules)}. "
            "Use the same settings. To change one from a date on, publish a `rules` event."
        )
