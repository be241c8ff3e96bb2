"""What is wrong with the topics, each fault with its cure."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient

from stream_app.engine.log_faults import LogFault
from stream_app.events import internal
from stream_app.kafka import connection
from stream_app.kafka.log_header import check_log
from stream_app.kafka.metadata import MissingAcl, TopicMetadata
from stream_app.kafka.topic_creation import replicas_wanted
from stream_app.kafka.topic_settings import TopicSettings, settings_of
from stream_app.kafka.topics import Topic, all_topics, existing, full_name
from stream_app.settings import Settings

_RUN_TOPICS = "Run `dloc topics`."


class Fault(NamedTuple):
    """A worker warns of a fault that does not stop it."""

    text: str
    stops_a_worker: bool

    @property
    def is_mended_by_topics(self) -> bool:
        return self.text.endswith(_RUN_TOPICS)


async def topic_faults(settings: Settings) -> list[Fault]:
    """Those of the topics' settings and of the log's content, the worst first."""
    async with connection.admin(settings) as admin:
        replicas = await connection.persistently(partial(replicas_wanted, admin, settings))
        faults = await connection.persistently(partial(faults_of_settings, admin, settings, replicas))
    if not any(fault.text.endswith(f"does not exist. {_RUN_TOPICS}") for fault in faults):
        try:
            await check_log(settings)
        except LogFault as error:
            # The partitions that the others should have follow from the log's, which may be the very fault.
            return [Fault(str(error), stops_a_worker=True)]
        except MissingAcl as error:
            faults.append(Fault(f"The log cannot be checked. {error}", stops_a_worker=False))
    return faults


async def faults_of_settings(admin: AIOKafkaAdminClient, settings: Settings, replicas: int) -> list[Fault]:
    """`replicas` is how many each topic should have."""
    found = await existing(admin, settings, [topic.name for topic in all_topics(1)])
    configured = await settings_of(admin, settings, found)
    faults = [
        Fault(f"Topic {full_name(settings, topic.name)} {text}", stops_a_worker)
        for topic in all_topics(found[internal.FACTS_TOPIC].partitions if internal.FACTS_TOPIC in found else 1)
        for text, stops_a_worker in _faults(topic, found, configured, replicas)
    ]
    return sorted(faults, key=lambda fault: not fault.stops_a_worker)


def _faults(
    topic: Topic, found: Mapping[str, TopicMetadata], configured: Mapping[str, TopicSettings], replicas: int
) -> Iterator[Fault]:
    if topic.name not in found:
        yield Fault(f"does not exist. {_RUN_TOPICS}", stops_a_worker=True)
        return
    metadata, its = found[topic.name], configured[topic.name]
    if topic.name in internal.TOPICS and internal.FACTS_TOPIC in found and metadata.partitions != topic.partitions:
        cure = "Stop the workers, delete it and run `dloc topics`; the workers rebuild what it held."
        yield Fault(f"has {metadata.partitions} partitions, not {topic.partitions}. {cure}", stops_a_worker=True)
    for wrong, stops in ((its.against_required(topic), True), (its.against_advised(topic, metadata.replicas), False)):
        for key, value in wrong.items():
            yield Fault(f"has {key}={its.actual[key]}, not {value}. {_RUN_TOPICS}", stops)
    if metadata.replicas < replicas:
        cure = "Add replicas with Kafka's kafka-reassign-partitions, or set DLOC_REPLICATION_FACTOR if fewer will do."
        yield Fault(f"has a replication factor of {metadata.replicas}, not {replicas}. {cure}", stops_a_worker=False)
    if metadata.in_sync < metadata.replicas:
        cure = "A broker is down or behind: bring it back."
        yield Fault(f"has {metadata.in_sync} of its {metadata.replicas} replicas in sync. {cure}", stops_a_worker=False)
