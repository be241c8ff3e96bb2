"""What the brokers know of a topic. aiokafka stops at a version of this request that has no topic ids and no ACLs."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import TopicAuthorizationFailedError, UnknownTopicOrPartitionError, for_code
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

from stream_app.errors import DlocError

_TEXT = CompactString("utf-8")
_NUMBERS = CompactArray(Int32)
_TAGS = ("tags", TaggedFields)
_TOPIC_ID = ("id_high", Int64), ("id_low", Int64)


class AclOperation(IntEnum):
    """The bit of each in a broker's list of what a user may do."""

    Read = 3
    Write = 4

    def is_among(self, allowed: int) -> bool:
        """A negative list says that the broker does not tell."""
        return allowed < 0 or bool(allowed >> self & 1)


class TopicMetadata(NamedTuple):
    """A topic that is created again has a new `id`. `replicas` and `in_sync` are its weakest partition's."""

    id: str
    partitions: int
    replicas: int
    in_sync: int
    allowed: int


class MissingAcl(DlocError):
    def __init__(self, operation: str, resource: str) -> None:
        super().__init__(f"Kafka denies this user {operation} on {resource}. Add that ACL.")
        self.resource = resource


class _MetadataReply(Response):  # type: ignore[misc]
    API_KEY = 3
    API_VERSION = 11
    _BROKERS = CompactArray(("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
    _PARTITIONS = CompactArray(
        *(("error", Int16), ("number", Int32), ("leader", Int32), ("epoch", Int32)),
        *(("replicas", _NUMBERS), ("in_sync", _NUMBERS), ("offline", _NUMBERS), _TAGS),
    )
    _TOPICS = CompactArray(
        *(("error", Int16), ("name", _TEXT), *_TOPIC_ID, ("is_internal", Boolean)),
        *(("partitions", _PARTITIONS), ("allowed", Int32), _TAGS),
    )
    SCHEMA = Schema(
        *(("throttle_ms", Int32), ("brokers", _BROKERS), ("cluster", _TEXT), ("controller", Int32)),
        *(("topics", _TOPICS), _TAGS),
    )


class _MetadataQuestion(RequestStruct):  # type: ignore[misc]
    API_KEY = 3
    API_VERSION = 11
    FLEXIBLE_VERSION = True
    RESPONSE_TYPE = _MetadataReply
    SCHEMA = Schema(
        ("topics", CompactArray(*_TOPIC_ID, ("name", _TEXT), _TAGS)),
        *(("may_create", Boolean), ("with_acls", Boolean), _TAGS),
    )


class _MetadataRequest(Request[_MetadataQuestion]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: Iterable[str]) -> None:
        self._names = list(names)

    def build(self, request_struct_class: type[_MetadataQuestion]) -> _MetadataQuestion:
        return request_struct_class([(0, 0, name, {}) for name in self._names], False, True, {})


async def describe(admin: AIOKafkaAdminClient, full_names: Iterable[str]) -> dict[str, TopicMetadata]:
    """Those of the topics that exist."""
    try:
        reply = await admin._send_request(_MetadataRequest(full_names))
    except NotImplementedError:
        raise DlocError("The broker is too old: dloc needs Kafka 2.8 or later.") from None
    topics = reply.to_object()["topics"]
    return {topic["name"]: _metadata(topic) for topic in topics if topic["error"] != UnknownTopicOrPartitionError.errno}


def _metadata(topic: dict[str, Any]) -> TopicMetadata:
    if topic["error"] == TopicAuthorizationFailedError.errno:
        raise MissingAcl("Describe", f"topic {topic['name']}")
    if topic["error"]:
        raise for_code(topic["error"])
    return TopicMetadata(
        id=f"{topic['id_high'] % 2**64:016x}{topic['id_low'] % 2**64:016x}",
        partitions=len(topic["partitions"]),
        replicas=min(len(partition["replicas"]) for partition in topic["partitions"]),
        in_sync=min(len(partition["in_sync"]) for partition in topic["partitions"]),
        allowed=topic["allowed"],
    )
