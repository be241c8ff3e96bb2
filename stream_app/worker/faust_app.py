"""The Faust app: three agents, each with its topic and its table.

Faust shares the partitions among workers, delivers their records to the agents and restores the tables. As shipped it
can also lose records, so three things are not left to it:

- The position. Faust acknowledges a record whose agent failed, and after a rebalance it can commit records that it
  never delivered. So an agent reads `OrderedStream.in_order`, which goes by its own offset (`engine.follower`).
- Delivery. Faust commits without waiting for a send or a changelog write, so both go through a `Sender`, the second by
  way of `TableWriter`. What is written, and in what order, is in `engine.checkpoint`.
- Decoding. A value that Faust fails to decode is lost, so every topic is raw bytes.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, cast

import faust
from faust.auth import SASLCredentials, SSLCredentials

from stream_app.engine.follower import Delivery, InOrder
from stream_app.engine.ports import TopicRecord
from stream_app.events.internal import (
    ASSET_TABLE_TOPIC,
    DAY_CLOSE_TOPIC,
    FACTS_TOPIC,
    REPORT_TABLE_TOPIC,
    SAMPLE_LOG_TOPIC,
    SAMPLE_TABLE_TOPIC,
)
from stream_app.kafka.connection import FETCH_WAIT_MS, security_options
from stream_app.kafka.sending import Sender
from stream_app.kafka.table_copy import TableCopy
from stream_app.kafka.topics import full_name
from stream_app.settings import Settings
from stream_app.worker.agents import average, day_close, settle
from stream_app.worker.faust_recovery import PatientRecovery, watch_rebalances

# A topic without its prefix, and a partition.
Place = tuple[str, int]
# Beyond the session timeout, for which a request to join the group may be kept waiting.
_SECONDS_FOR_A_REQUEST = 30
_TABLE_TOPICS = {
    SAMPLE_LOG_TOPIC: SAMPLE_TABLE_TOPIC,
    FACTS_TOPIC: ASSET_TABLE_TOPIC,
    DAY_CLOSE_TOPIC: REPORT_TABLE_TOPIC,
}


def workers_group(settings: Settings) -> str:
    return full_name(settings, "workers")


class AssignmentListener(Protocol):
    def keep_only(self, places: set[Place]) -> None: ...

    def take_up(self, places: set[Place]) -> None: ...

    def fail(self, error: BaseException) -> None: ...


class SettlementApp(faust.App):
    def __init__(self, settings: Settings, partitions: int, listener: AssignmentListener) -> None:
        super().__init__(workers_group(settings), Stream=OrderedStream, **_faust_settings(settings))
        self._settings = settings
        self._listener = listener
        self._records: dict[str, InOrder[Any]] = {}
        self._tables: dict[str, Any] = {}
        self._add_agent(average, SAMPLE_LOG_TOPIC, partitions)
        self._add_agent(settle, FACTS_TOPIC, partitions)
        self._add_agent(day_close, DAY_CLOSE_TOPIC, partitions=1)
        self.on_partitions_assigned.connect(self._on_assigned)
        tables = cast(Any, self.tables)
        tables._recovery = PatientRecovery(self, tables, beacon=tables.beacon, loop=tables.loop)

    async def watch_rebalances(self) -> None:
        """One may last as long as an outage, and then a request."""
        await watch_rebalances(self, self._settings.broker_outage_seconds + self.conf.broker_request_timeout)

    def records_of(self, topic: str) -> InOrder[Any]:
        return self._records[topic]

    def table_writer(self, topic: str, partition: int, sender: Sender) -> "TableWriter":
        return TableWriter(self._tables[topic], _TABLE_TOPICS[topic], partition, sender)

    def on_rebalance_end(self) -> None:
        """Only now are the tables restored."""
        super().on_rebalance_end()
        self._listener.take_up(self._places(self.consumer.assignment()))

    async def crash(self, reason: BaseException) -> None:
        """Left to itself, a crashed app hangs."""
        self._listener.fail(reason)

    def _crash(self, reason: BaseException) -> None:
        """This is all that the app hears when one of its services crashes."""
        self._listener.fail(reason)

    def _init_fixups(self) -> list[Any]:
        """Faust would set Django up if DJANGO_SETTINGS_MODULE is set."""
        return []

    def _create_directories(self) -> None:
        """The tables are in memory, so a worker needs no disk."""

    def _add_agent(self, agent: Callable[[Any], Any], topic: str, partitions: int) -> None:
        source = self.topic(full_name(self._settings, topic), partitions=partitions)
        changelog = self.topic(full_name(self._settings, _TABLE_TOPICS[topic]), partitions=partitions, acks=False)
        self.agent(source, name=agent.__name__)(agent)
        self._tables[topic] = self.Table(
            _TABLE_TOPICS[topic], key_type=bytes, value_type=bytes, changelog_topic=changelog
        )
        self._records[topic] = InOrder()

    async def _on_agent_error(self, agent: Any, exc: BaseException) -> None:
        """Faust would acknowledge the record and start the agent again, on a partition whose state is half changed."""
        await self.crash(exc)

    async def _on_assigned(self, _app: Any, /, *arguments: Any, **_signal: Any) -> None:
        # Faust sets 1,500 ms, for which a partition that was left out of a fetch waits before it gets another.
        cast(Any, self.consumer)._thread._consumer._fetcher._fetch_max_wait_ms = FETCH_WAIT_MS
        self._listener.keep_only(self._places(arguments[0]))

    def _places(self, assignment: Any) -> set[Place]:
        topics = {full_name(self._settings, topic): topic for topic in _TABLE_TOPICS}
        return {(topics[assigned.topic], assigned.partition) for assigned in assignment if assigned.topic in topics}


class OrderedStream(faust.Stream[Any]):
    async def in_order(self) -> AsyncIterator[Delivery[Any]]:
        (name,) = cast(Any, self.channel).topics
        records = cast(SettlementApp, self.app).records_of(name.rpartition(".")[2])
        # Faust's own stream is never kept waiting, since that would hold up a rebalance.
        offering = asyncio.create_task(self._offer_all(records))
        try:
            async for delivery in records.for_ever():
                yield delivery
        finally:
            offering.cancel()

    async def _offer_all(self, records: InOrder[Any]) -> None:
        this_task = cast(asyncio.Task[None], asyncio.current_task())
        while not (this_task.cancelling() or self.should_stop):
            # A rebalance can cancel the wait for an event. Faust then starts an agent again, so we read on.
            with suppress(asyncio.CancelledError):
                try:
                    async for event in self.events():
                        message = cast(Any, event.message)
                        records.offer(message.partition, TopicRecord(message.offset, message.key, message.value))
                except Exception as error:
                    await self.app.crash(error)
                return


@dataclass
class TableWriter:
    """One partition of a Faust table, with writes that can be awaited."""

    table: Any
    topic: str
    partition: int
    sender: Sender

    def read(self, prefix: str) -> dict[str, bytes]:
        start = prefix.encode()
        return {key.decode(): value for key, value in self.table.data.items() if value and key.startswith(start)}

    async def write(self, changes: Mapping[str, bytes | None]) -> None:
        await self.sender.store(self.topic, self.partition, changes)
        self._apply(changes)

    async def read_again(self, settings: Settings) -> None:
        """Replace Faust's copy with what the topic holds."""
        copy = await TableCopy(settings, self.topic).catch_up(self.partition)
        self._apply(dict.fromkeys(self.read(f"{self.partition}/")) | copy.partitions[self.partition])

    def _apply(self, changes: Mapping[str, bytes | None]) -> None:
        for key, value in changes.items():
            if value is None:
                self.table.data.pop(key.encode(), None)
            else:
                self.table.data[key.encode()] = value


def _faust_settings(settings: Settings) -> dict[str, Any]:
    session_seconds = settings.session_timeout_seconds
    return {
        # Left to itself, Faust takes some eighty settings from variables such as BROKER_URL.
        "env": {},
        "broker": [f"kafka://{address.strip()}" for address in settings.broker.split(",")],
        "broker_credentials": _credentials(settings),
        "broker_session_timeout": session_seconds,
        "broker_heartbeat_interval": min(session_seconds / 4, 1),
        "broker_request_timeout": session_seconds + _SECONDS_FOR_A_REQUEST,
        "broker_rebalance_timeout": session_seconds + 10,
        "broker_max_poll_records": 16,
        # A follower fetches its own backlog, so a new group need not be sent the whole log.
        "consumer_auto_offset_reset": "latest",
        "store": "memory://",
        "table_standby_replicas": 0,
        # A record can have 400 kB.
        "stream_buffer_maxsize": 16,
        "stream_wait_empty": False,
        "key_serializer": "raw",
        "value_serializer": "raw",
        "topic_allow_declare": False,
        "topic_disable_leader": True,
        # Faust's own server listens on every address, and shows the tables to anyone.
        "web_enabled": False,
        "web_bind": "127.0.0.1",
    }


def _credentials(settings: Settings) -> SASLCredentials | SSLCredentials | None:
    options = security_options(settings)
    if "sasl_mechanism" in options:
        return SASLCredentials(
            username=options["sasl_plain_username"],
            password=options["sasl_plain_password"],
            mechanism=options["sasl_mechanism"],
            ssl_context=options.get("ssl_context"),
        )
    return SSLCredentials(options["ssl_context"]) if "ssl_context" in options else None
