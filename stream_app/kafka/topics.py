"""The topics, and the settings without which one could lose what a restatement or a recovery needs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient

from stream_app.errors import DlocError
from stream_app.events import internal, outputs
from stream_app.events.inputs import INPUT_TYPES
from stream_app.kafka import connection
from stream_app.kafka.metadata import AclOperation, MissingAcl, TopicMetadata, describe
from stream_app.settings import Settings

INPUT_TOPICS = tuple(dict.fromkeys(kind.topic for kind in INPUT_TYPES.values()))
SAMPLES_TOPIC = INPUT_TYPES["sample"].topic
# No figure is worked out from these again, so an operator may give them a retention.
EXPIRING_TOPICS = (SAMPLES_TOPIC, internal.SAMPLE_LOG_TOPIC, *outputs.TOPICS)
NOTIFY_STATE_TOPIC = "notify-state"
_BUSY_TOPICS = ("meter-reads", "dispatch-instructions", outputs.ROWS_TOPIC, outputs.CREDITS_TOPIC)
_KEEP_ALL = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_KEEP_A_WEEK = _KEEP_ALL | {"retention.ms": str(7 * 24 * 3600 * 1000)}
_COMPACTED = {"cleanup.policy": "compact"}
_LARGE_MESSAGES = {"max.message.bytes": str(connection.MAX_MESSAGE_BYTES)}
_HOUR_MS = "3600000"
# The lag keeps an entry that a recovering worker is about to read from being compacted under it.
_TABLE_TUNING = {"segment.ms": _HOUR_MS, "min.compaction.lag.ms": _HOUR_MS, "delete.retention.ms": _HOUR_MS}
_BROKERS_CLOCK = {"message.timestamp.type": "LogAppendTime"}
_NO_UNCLEAN_LEADER = {"unclean.leader.election.enable": "false"}


class MissingTopic(DlocError):
    pass


class Topic(NamedTuple):
    """`name` has no prefix. A worker refuses to start without `required`, and warns without `advised`.

    `tuning` is only a default.
    """

    name: str
    partitions: int
    required: Mapping[str, str]
    tuning: Mapping[str, str]
    advised: Mapping[str, str] = _NO_UNCLEAN_LEADER


def full_name(settings: Settings, topic: str) -> str:
    return f"{settings.topic_prefix}.{topic}"


def all_topics(partitions: int) -> list[Topic]:
    public = [(name, _KEEP_ALL | _BROKERS_CLOCK) for name in INPUT_TOPICS]
    public += [(name, _KEEP_ALL) for name in outputs.TOPICS]
    tables = _LARGE_MESSAGES | _TABLE_TUNING
    return [
        *(Topic(name, partitions if name in _BUSY_TOPICS else 1, kept, _LARGE_MESSAGES) for name, kept in public),
        Topic(internal.FACTS_TOPIC, partitions, _KEEP_ALL, _LARGE_MESSAGES),
        Topic(internal.DAY_CLOSE_TOPIC, 1, _KEEP_ALL, _LARGE_MESSAGES),
        Topic(internal.ASSET_TABLE_TOPIC, partitions, _COMPACTED, tables),
        Topic(internal.SAMPLE_LOG_TOPIC, partitions, _KEEP_A_WEEK, _LARGE_MESSAGES),
        Topic(internal.SAMPLE_TABLE_TOPIC, partitions, _COMPACTED, tables),
        Topic(NOTIFY_STATE_TOPIC, 1, _COMPACTED, _TABLE_TUNING),
        # A worker learns the brokers' time by writing to this one.
        Topic(internal.REPORT_TABLE_TOPIC, 1, _COMPACTED, tables, _NO_UNCLEAN_LEADER | _BROKERS_CLOCK),
    ]


async def existing(admin: AIOKafkaAdminClient, settings: Settings, names: Iterable[str]) -> dict[str, TopicMetadata]:
    """By name without the prefix."""
    by_full_name = {full_name(settings, name): name for name in names}
    return {by_full_name[name]: topic for name, topic in (await describe(admin, by_full_name)).items()}


async def look_up(settings: Settings, names: Sequence[str]) -> dict[str, TopicMetadata]:
    """As `existing`, with a connection of its own."""
    async with connection.admin(settings) as admin:
        return await connection.persistently(existing, admin, settings, names)


async def require_topics(settings: Settings, read: Iterable[str] = (), write: Iterable[str] = ()) -> dict[str, int]:
    """Each topic's number of partitions, once it is known that it exists and that this user may use it so."""
    needs = [(name, AclOperation.Read) for name in read] + [(name, AclOperation.Write) for name in write]
    try:
        topics = await look_up(settings, [name for name, _ in needs])
    except MissingAcl as error:
        # Kafka says that Describe is missing, but Read and Write each bring it with them.
        lacking = [need.name for name, need in needs if error.resource == f"topic {full_name(settings, name)}"]
        raise MissingAcl(" and ".join(lacking), error.resource) from None
    for name, operation in needs:
        if name not in topics:
            raise MissingTopic(f"Topic {full_name(settings, name)} does not exist. Run `dloc topics` first.")
        if not operation.is_among(topics[name].allowed):
            raise MissingAcl(operation.name, f"topic {full_name(settings, name)}")
    return {name: topic.partitions for name, topic in topics.items()}
