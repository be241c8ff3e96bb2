"""Creates the topics that are missing, and mends the settings of the others."""

import asyncio
from functools import partial
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidReplicationFactorError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)

from stream_app.errors import DlocError
from stream_app.events import internal, outputs
from stream_app.kafka import connection
from stream_app.kafka.metadata import MissingAcl
from stream_app.kafka.topic_settings import TopicSettings, in_sync_wanted, settings_of
from stream_app.kafka.topics import Topic, all_topics, existing, full_name
from stream_app.settings import Settings

_MOST_REPLICAS_BY_DEFAULT = 3


class TopicState(NamedTuple):
    name: str
    partitions: int
    action: str


async def create_topics(settings: Settings) -> list[TopicState]:
    async with connection.admin(settings) as admin:
        names = [topic.name for topic in all_topics(1)]
        found = await connection.persistently(partial(existing, admin, settings, names))
        # The log and its table have the same partitions, so either says what the other had before it was deleted.
        pair = [found[name] for name in (internal.FACTS_TOPIC, internal.ASSET_TABLE_TOPIC) if name in found]
        topics = all_topics(pair[0].partitions if pair else settings.partitions)
        if new := [topic for topic in topics if topic.name not in found]:
            await connection.persistently(partial(_create, admin, settings, new))
        states = [TopicState(full_name(settings, topic.name), topic.partitions, "created") for topic in new]
        configured = await connection.persistently(partial(settings_of, admin, settings, found))
        for topic in topics:
            if topic.name in found:
                name, (_, partitions, replicas, *_) = full_name(settings, topic.name), found[topic.name]
                action = await _mend(
                    admin, name, _wrong(topic, configured[topic.name], replicas), configured[topic.name]
                )
                states.append(TopicState(name, partitions, action))
    return sorted(states)


async def replicas_wanted(admin: AIOKafkaAdminClient, settings: Settings) -> int:
    """A broker that is down is in no list of brokers, but the cluster still lets it be given a replica."""
    if settings.replication_factor:
        return settings.replication_factor
    running = min(len((await admin.describe_cluster())["brokers"]), _MOST_REPLICAS_BY_DEFAULT)
    for replicas in range(_MOST_REPLICAS_BY_DEFAULT, running, -1):
        trial = NewTopic(full_name(settings, "trial"), 1, replicas)
        ((_, code, _),) = (await admin.create_topics([trial], validate_only=True)).topic_errors
        if code != InvalidReplicationFactorError.errno:
            return running if code else replicas
    return running


async def _create(admin: AIOKafkaAdminClient, settings: Settings, topics: list[Topic]) -> None:
    replicas = await replicas_wanted(admin, settings)
    durable = {"min.insync.replicas": str(in_sync_wanted(replicas))}
    new = [
        NewTopic(
            full_name(settings, t.name),
            t.partitions,
            replicas,
            None,
            {**durable, **t.tuning, **t.advised, **t.required},
        )
        for t in topics
    ]
    for name, code, message in (await admin.create_topics(new)).topic_errors:
        if code == TopicAuthorizationFailedError.errno:
            raise MissingAcl("Create", f"topic {name}")
        if code and for_code(code) is not TopicAlreadyExistsError:
            raise DlocError(f"Topic {name} cannot be created: {message or for_code(code).__name__}")
    # A broker learns of a new topic a moment after the controller has answered.
    while len(await existing(admin, settings, [topic.name for topic in topics])) < len(topics):
        await asyncio.sleep(0.05)


def _wrong(topic: Topic, configured: TopicSettings, replicas: int) -> dict[str, str]:
    wrong = configured.unlike(topic.required) | configured.against_advised(topic, replicas)
    chosen = configured.overrides if topic.name in outputs.TOPICS else {}
    return {key: value for key, value in wrong.items() if not (key.startswith("retention") and key in chosen)}


async def _mend(admin: AIOKafkaAdminClient, name: str, wrong: dict[str, str], configured: TopicSettings) -> str:
    if not wrong:
        return "ok"
    # This request replaces all of a topic's overrides, so the operator's own go back in with it.
    resource = ConfigResource(ConfigResourceType.TOPIC, name, configured.overrides | wrong)
    (response,) = await connection.persistently(partial(admin.alter_configs, [resource]))
    code, message, *_ = response.resources[0]
    if code == TopicAuthorizationFailedError.errno:
        raise MissingAcl("AlterConfigs", f"topic {name}")
    if code:
        raise DlocError(f"Topic {name} cannot be changed: {message or for_code(code).__name__}")
    return "set " + ", ".join(f"{key}={value}" for key, value in wrong.items())
