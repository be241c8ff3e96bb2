"""The topics, and the settings without which one could lose what a restatement or a recovery needs."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from stream_app.errors import DlocError
from stream_app.events import internal, outputs
from stream_app.events.inputs import EVENT_TYPES
from stream_app.kafka import connection
from stream_app.settings import Settings

INPUT_TOPICS = tuple(dict.fromkeys(kind.topic for kind in EVENT_TYPES.values()))
NOTIFY_STATE_TOPIC = "notify-state"
_BUSY_TOPICS = ("meter-reads", "dispatch-instructions", outputs.ROWS_TOPIC)
_KEEP_ALL = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_COMPACTED = {"cleanup.policy": "compact"}
_LARGE_MESSAGES = {"max.message.bytes": str(connection.MAX_MESSAGE_BYTES)}
_HOUR_MS = "3600000"
# The lag keeps an entry that a recovering worker is about to read from being compacted under it.
_TABLE_TUNING = {"segment.ms": _HOUR_MS, "min.compaction.lag.ms": _HOUR_MS, "delete.retention.ms": _HOUR_MS}
_DYNAMIC_TOPIC_CONFIG = 1


class Topic(NamedTuple):
    """`name` has no prefix. A worker checks `required`; `tuning` is only a default."""

    name: str
    partitions: int
    required: Mapping[str, str]
    tuning: Mapping[str, str]


class TopicState(NamedTuple):
    name: str
    partitions: int
    action: str


def full_name(settings: Settings, topic: str) -> str:
    return f"{settings.topic_prefix}.{topic}"


def _topics(partitions: int) -> list[Topic]:
    public = [(name, _KEEP_ALL | {"message.timestamp.type": "LogAppendTime"}) for name in INPUT_TOPICS]
    public += [(name, _KEEP_ALL) for name in outputs.TOPICS]
    return [
        *(Topic(name, partitions if name in _BUSY_TOPICS else 1, kept, _LARGE_MESSAGES) for name, kept in public),
        Topic(internal.FACTS_TOPIC, partitions, _KEEP_ALL, _LARGE_MESSAGES),
        Topic(internal.DAY_CLOSE_TOPIC, 1, _KEEP_ALL, _LARGE_MESSAGES),
        Topic(internal.ASSET_TABLE_TOPIC, partitions, _COMPACTED, _LARGE_MESSAGES | _TABLE_TUNING),
        Topic(NOTIFY_STATE_TOPIC, 1, _COMPACTED, _TABLE_TUNING),
        Topic(internal.REPORT_TABLE_TOPIC, 1, _COMPACTED, _LARGE_MESSAGES | _TABLE_TUNING),
    ]


async def partition_counts(client: AIOKafkaAdminClient, settings: Settings) -> dict[str, int]:
    """Of the topics that exist, by name without the prefix. Asking for none by name cannot create one."""
    prefix = full_name(settings, "")
    described = [topic for topic in await client.describe_topics() if topic["topic"].startswith(prefix)]
    return {topic["topic"].removeprefix(prefix): len(topic["partitions"]) for topic in described}


async def require_topics(settings: Settings, *names: str) -> dict[str, int]:
    """Each topic's number of partitions, once it is known that those named exist."""
    async with connection.admin(settings) as client:
        counts = await partition_counts(client, settings)
    if absent := [name for name in names if name not in counts]:
        raise DlocError(f"Topic {full_name(settings, absent[0])} does not exist. Run `dloc topics` first.")
    return counts


async def create_topics(settings: Settings) -> list[TopicState]:
    """Create what is missing, and mend any required setting."""
    async with connection.admin(settings) as client:
        counts = await partition_counts(client, settings)
        topics = _topics(counts.get(internal.FACTS_TOPIC, settings.partitions))
        if new := [topic for topic in topics if topic.name not in counts]:
            await _create(client, settings, new)
        states = [TopicState(full_name(settings, topic.name), topic.partitions, "created") for topic in new]
        for topic in topics:
            if topic.name in counts:
                states.append(
                    TopicState(
                        full_name(settings, topic.name), counts[topic.name], await _mend(client, settings, topic)
                    )
                )
    return sorted(states)


async def topic_faults(settings: Settings) -> list[str]:
    """Why a worker must not start. Output topics may expire, since no figure is computed from them."""
    async with connection.admin(settings) as client:
        counts = await partition_counts(client, settings)
        faults = []
        for topic in _topics(counts.get(internal.FACTS_TOPIC, settings.partitions)):
            name = full_name(settings, topic.name)
            if topic.name not in counts:
                faults.append(f"{name} does not exist")
                continue
            if topic.name in internal.TOPICS and counts[topic.name] != topic.partitions:
                faults.append(f"{name} has {counts[topic.name]} partitions, not {topic.partitions}")
            actual, _ = await _configuration(client, name)
            required = {"cleanup.policy": "delete"} if topic.name in outputs.TOPICS else topic.required
            faults += [f"{name} has {k}={actual[k]}, not {v}" for k, v in required.items() if actual[k] != v]
        return faults


async def _create(client: AIOKafkaAdminClient, settings: Settings, topics: list[Topic]) -> None:
    replicas = settings.replication_factor or min(3, len((await client.describe_cluster())["brokers"]))
    durable = {"min.insync.replicas": str(min(2, max(replicas - 1, 1)))}
    response = await client.create_topics(
        [
            NewTopic(full_name(settings, t.name), t.partitions, replicas, None, {**durable, **t.tuning, **t.required})
            for t in topics
        ]
    )
    for name, code, message in response.topic_errors:
        if code and for_code(code) is not TopicAlreadyExistsError:
            raise DlocError(f"Topic {name} cannot be created: {message or for_code(code).__name__}")
    # A broker learns of a new topic a moment after the controller has answered.
    while not {topic.name for topic in topics} <= (await partition_counts(client, settings)).keys():
        await asyncio.sleep(0.05)


async def _mend(client: AIOKafkaAdminClient, settings: Settings, topic: Topic) -> str:
    name = full_name(settings, topic.name)
    actual, overrides = await _configuration(client, name)
    wrong = {key: value for key, value in topic.required.items() if actual[key] != value}
    if topic.name in outputs.TOPICS:
        wrong = {key: value for key, value in wrong.items() if not key.startswith("retention") or key not in overrides}
    if not wrong:
        return "ok"
    # This request replaces all of a topic's overrides, so the operator's own go back in with it.
    (response,) = await client.alter_configs([ConfigResource(ConfigResourceType.TOPIC, name, overrides | wrong)])
    code, message, *_ = response.resources[0]
    if code:
        raise DlocError(f"Topic {name} cannot be changed: {message or for_code(code).__name__}")
    return "set " + ", ".join(f"{key}={value}" for key, value in wrong.items())


async def _configuration(client: AIOKafkaAdminClient, name: str) -> tuple[dict[str, str], dict[str, str]]:
    """All of a topic's settings, and those of them that were set on the topic itself."""
    (response,) = await client.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    code, message, _, _, entries = response.resources[0]
    if code:
        raise DlocError(f"The settings of topic {name} cannot be read: {message or for_code(code).__name__}")
    overrides = {entry[0]: entry[1] for entry in entries if entry[3] == _DYNAMIC_TOPIC_CONFIG}
    return {entry[0]: entry[1] for entry in entries}, overrides
