"""What is wrong with the topics, each fault with its cure."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient

from stream_app.engine.losses import LogFault
from stream_app.events import internal
from stream_app.kafka import connection
from stream_app.kafka.log_header import check_log
from stream_app.kafka.metadata import MissingAcl, TopicMetadata
from stream_app.kafka.topic_setup import TopicSettings, replicas_wanted, settings_of
from stream_app.kafka.topics import Topic, all_topics, existing, full_name
from stream_app.settings import Settings

_RUN_TOPICS = "Run `dloc topics`."


class TopicFault(NamedTuple):
    """A worker warns of a fault that does not stop it."""

    text: str
    stops_a_worker: bool

    @property
    def is_mended_by_topics(self) -> bool:
        return self.text.endswith(_RUN_TOPICS)


async def topic_faults(settings: Settings) -> list[TopicFault]:
    """Those of the topics' settings and of the log's content, the worst first."""
    async with connection.admin(settings) as admin:
        replicas = await connection.persistently(replicas_wanted, admin, settings)
        faults = await connection.persistently(faults_of_settings, admin, settings, replicas)
    if not any(fault.text.endswith(f"does not exist. {_RUN_TOPICS}") for fault in faults):
        try:
            await check_log(settings)
        except LogFault as error:
            # The partitions that the others should have follow from the log's, which may be the very fault.
            return [TopicFault(str(error), stops_a_worker=True)]
        except MissingAcl as error:
            faults.append(TopicFault(f"The log cannot be checked. {error}", stops_a_worker=False))
    return faults


async def faults_of_settings(admin: AIOKafkaAdminClient, settings: Settings, replicas: int) -> list[TopicFault]:
    """`replicas` is how many each topic should have."""
    found = await existing(admin, settings, [topic.name for topic in all_topics(1)])
    configured = await settings_of(admin, settings, found)
    faults = [
        TopicFault(f"Topic {full_name(settings, topic.name)} {text}", stops_a_worker)
        for topic in all_topics(found[internal.FACTS_TOPIC].partitions if internal.FACTS_TOPIC in found else 1)
        for text, stops_a_worker in _faults(topic, found, configured, replicas)
    ]
    return sorted(faults, key=lambda fault: not fault.stops_a_worker)


def _faults(
    topic: Topic, found: Mapping[str, TopicMetadata], configured: Mapping[str, TopicSettings], replicas: int
) -> Iterator[TopicFault]:
    if topic.name not in found:
        yield TopicFault(f"does not exist. {_RUN_TOPICS}", stops_a_worker=True)
        return
    metadata = found[topic.name]
    its = configured[topic.name]
    if topic.name in internal.TOPICS and internal.FACTS_TOPIC in found and metadata.partitions != topic.partitions:
        cure = "Stop the workers, delete it and run `dloc topics`; the workers rebuild what it held."
        yield TopicFault(f"has {metadata.partitions} partitions, not {topic.partitions}. {cure}", stops_a_worker=True)
    required = its.against_required(topic)
    for key, value in (required | its.against_advised(topic, metadata.replicas)).items():
        yield TopicFault(f"has {key}={its.actual[key]}, not {value}. {_RUN_TOPICS}", stops_a_worker=key in required)
    if metadata.replicas < replicas:
        cure = "Add replicas with Kafka's kafka-reassign-partitions, or set DLOC_REPLICATION_FACTOR if fewer will do."
        yield TopicFault(
            f"has a replication factor of {metadata.replicas}, not {replicas}. {cure}", stops_a_worker=False
        )
    if metadata.in_sync < metadata.replicas:
        cure = "A broker is down or behind: bring it back."
        yield TopicFault(
            f"has {metadata.in_sync} of its {metadata.replicas} replicas in sync. {cure}", stops_a_worker=False
        )
