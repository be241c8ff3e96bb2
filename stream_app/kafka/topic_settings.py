"""Reads a topic's settings, and says which of them are wrong."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAuthorizationFailedError, for_code

from stream_app.errors import DlocError
from stream_app.events import outputs
from stream_app.kafka.connection import MAX_MESSAGE_BYTES
from stream_app.kafka.metadata import MissingAcl, Operation
from stream_app.kafka.topics import Topic, full_name
from stream_app.settings import Settings

# Everything that dloc writes fits Kafka's default limit, which is a little above this.
_LEAST_MESSAGE_BYTES = 1_000_000
_DYNAMIC_TOPIC_CONFIG = 1


class TopicSettings(NamedTuple):
    """`overrides` are those of `actual` that were set on the topic itself."""

    actual: Mapping[str, str]
    overrides: dict[str, str]

    @property
    def message_bytes(self) -> int:
        return int(self.actual["max.message.bytes"])

    def against_required(self, topic: Topic) -> dict[str, str]:
        """The right value of each that is wrong. Output topics may expire, since no figure is computed from them."""
        return self.unlike({"cleanup.policy": "delete"} if topic.name in outputs.TOPICS else topic.required)

    def against_advised(self, topic: Topic, replicas: int) -> dict[str, str]:
        least = {"min.insync.replicas": in_sync_wanted(replicas), "max.message.bytes": _LEAST_MESSAGE_BYTES}
        best = least | {"max.message.bytes": MAX_MESSAGE_BYTES}
        too_low = {key: str(best[key]) for key, value in least.items() if int(self.actual.get(key, value)) < value}
        return self.unlike(topic.advised) | too_low

    def unlike(self, wanted: Mapping[str, str]) -> dict[str, str]:
        return {key: value for key, value in wanted.items() if self.actual.get(key, value) != value}


def in_sync_wanted(replicas: int) -> int:
    """So that a write outlives one broker, and can go on without one."""
    return min(2, max(replicas - 1, 1))


async def settings_of(admin: AIOKafkaAdminClient, settings: Settings, names: Iterable[str]) -> dict[str, TopicSettings]:
    by_full_name = {full_name(settings, name): name for name in names}
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in by_full_name]
    found = {}
    for reply in await admin.describe_configs(resources):
        for code, message, _, name, entries in reply.resources:
            if code == TopicAuthorizationFailedError.errno:
                raise MissingAcl(Operation.DescribeConfigs.name, f"topic {name}")
            if code and for_code(code).retriable:
                raise for_code(code)
            if code:
                raise DlocError(f"The settings of topic {name} cannot be read: {message or for_code(code).__name__}")
            overrides = {entry[0]: entry[1] for entry in entries if entry[3] == _DYNAMIC_TOPIC_CONFIG}
            found[by_full_name[name]] = TopicSettings({entry[0]: entry[1] for entry in entries}, overrides)
    return found
