"""Checks, before a worker starts, that the topics and its settings are those that the log was begun with."""

from stream_app.errors import DlocError
from stream_app.events.internal import FACTS_RECORD, FACTS_TOPIC, Founding
from stream_app.kafka.log import partition_log
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import full_name
from stream_app.settings import Settings


async def check_log_header(settings: Settings, partitions: int, sender: Sender) -> None:
    """The first worker writes the record. If two start at once, the one that got offset 0 counts."""
    ours = Founding(rules=settings.rules, partitions=partitions)
    async with partition_log(settings, FACTS_TOPIC, 0) as log:
        if not await log.end_offset():
            await sender.send([ours.to(FACTS_TOPIC, "founding", 0)])
            await sender.confirm()
        first = (await log.fetch(0))[0]
    topic = full_name(settings, FACTS_TOPIC)
    try:
        founding = FACTS_RECORD.validate_json(first.value)
    except ValueError:
        founding = None
    if not isinstance(founding, Founding):
        raise DlocError(f"{topic} was not begun by this release of dloc. Upgrade, or use another DLOC_TOPIC_PREFIX.")
    if founding.partitions != partitions:
        raise DlocError(
            f"{topic} was begun with {founding.partitions} partitions and now has {partitions}, "
            "which would part assets from their history. Publish its export under a new DLOC_TOPIC_PREFIX."
        )
    if founding.rules != ours.rules:
        raise DlocError(
            f"{topic} is settled with {founding.rules.as_variables(unlike=ours.rules)}, "
            f"but this worker has {ours.rules.as_variables(unlike=founding.rules)}. "
            "Use the same settings. To change one from a date on, publish a `rules` event."
        )
