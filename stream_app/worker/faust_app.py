"""The Faust app, and every defence against the ways in which Faust loses data.

Faust shares the partitions among workers, delivers their records and restores the tables. It is not left with:

- The position. After a rebalance Faust can commit records that it never delivered, and it acknowledges a record whose
  agent failed. So an agent hands each record to a `Follower`, which goes by its own offset.
- Delivery. Faust commits without waiting for a send or a changelog write, so both go through a `Sender`.
- Decoding. A value that Faust fails to decode is lost, so every topic is raw bytes.
"""

from collections.abc import AsyncIterator, Mapping
from typing import Any, Protocol, cast

import faust
from faust.auth import SASLCredentials, SSLCredentials

from stream_app.engine.ports import Record
from stream_app.events.internal import ASSET_TABLE_TOPIC, DAY_CLOSE_TOPIC, FACTS_TOPIC, REPORT_TABLE_TOPIC
from stream_app.kafka.connection import FETCH_WAIT_MS, security_options
from stream_app.kafka.sending import Sender
from stream_app.kafka.topics import full_name
from stream_app.settings import Settings

# A topic without its prefix, and a partition.
Place = tuple[str, int]
_TABLE_TOPICS = {FACTS_TOPIC: ASSET_TABLE_TOPIC, DAY_CLOSE_TOPIC: REPORT_TABLE_TOPIC}


class Listener(Protocol):
    def keep_only(self, places: set[Place]) -> None: ...

    def take_up(self, places: set[Place]) -> None: ...

    def offer(self, place: Place, record: Record) -> None: ...

    def fail(self, error: BaseException) -> None: ...


class TablePartition:
    """One partition of a Faust table, with writes that can be awaited."""

    def __init__(self, table: Any, topic: str, partition: int, sender: Sender) -> None:
        self._table, self._topic, self._partition, self._sender = table, topic, partition, sender

    def read(self, prefix: str) -> dict[str, bytes]:
        start = prefix.encode()
        return {key.decode(): value for key, value in self._table.data.items() if value and key.startswith(start)}

    async def write(self, changes: Mapping[str, bytes | None]) -> None:
        entries = {key.encode(): value for key, value in changes.items()}
        await self._sender.store(self._topic, self._partition, entries)
        for key, value in entries.items():
            if value is None:
                self._table.data.pop(key, None)
            else:
                self._table.data[key] = value


class SettlementApp(faust.App):
    def __init__(self, settings: Settings, partitions: int, listener: Listener) -> None:
        session_seconds = settings.session_timeout_seconds
        super().__init__(
            full_name(settings, "workers"),
            broker=[f"kafka://{address.strip()}" for address in settings.broker.split(",")],
            broker_credentials=_credentials(settings),
            broker_session_timeout=session_seconds,
            broker_heartbeat_interval=min(session_seconds / 4, 1),
            broker_request_timeout=session_seconds + 30,
            broker_rebalance_timeout=session_seconds + 10,
            broker_max_poll_records=64,
            # A follower fetches its own backlog, so a new group need not be sent the whole log.
            consumer_auto_offset_reset="latest",
            store="memory://",
            table_standby_replicas=0,
            stream_buffer_maxsize=256,
            stream_wait_empty=False,
            key_serializer="raw",
            value_serializer="raw",
            topic_allow_declare=False,
            topic_disable_leader=True,
            # Faust's own server listens on every address, and shows the tables to anyone.
            web_enabled=False,
            web_bind="127.0.0.1",
        )
        self._settings, self._listener = settings, listener
        self._state = {
            FACTS_TOPIC: self._add_agent("settle", FACTS_TOPIC, partitions),
            DAY_CLOSE_TOPIC: self._add_agent("day_close", DAY_CLOSE_TOPIC, 1),
        }
        self.on_partitions_assigned.connect(self._on_assigned)

    def table_partition(self, place: Place, sender: Sender) -> TablePartition:
        return TablePartition(self._state[place[0]], _TABLE_TOPICS[place[0]], place[1], sender)

    def on_rebalance_end(self) -> None:
        """Only now are the tables restored."""
        super().on_rebalance_end()
        self._listener.take_up(self._places(self.consumer.assignment()))

    async def crash(self, reason: BaseException) -> None:
        """Left to itself, a crashed app hangs."""
        self._listener.fail(reason)

    def _add_agent(self, name: str, topic: str, partitions: int) -> Any:
        async def agent(stream: Any) -> AsyncIterator[None]:
            async for event in stream.events():
                message = event.message
                self._listener.offer((topic, message.partition), Record(message.offset, message.key, message.value))
                yield

        self.agent(self.topic(full_name(self._settings, topic), partitions=partitions), name=name)(agent)
        changelog = self.topic(full_name(self._settings, _TABLE_TOPICS[topic]), partitions=partitions, acks=False)
        return self.Table(_TABLE_TOPICS[topic], key_type=bytes, value_type=bytes, changelog_topic=changelog)

    async def _on_assigned(self, _app: Any, /, *arguments: Any, **_signal: Any) -> None:
        # Faust sets 1,500 ms, for which a partition that was left out of a fetch waits before it gets another.
        cast(Any, self.consumer)._thread._consumer._fetcher._fetch_max_wait_ms = FETCH_WAIT_MS
        self._listener.keep_only(self._places(arguments[0]))

    def _places(self, assignment: Any) -> set[Place]:
        topics = {full_name(self._settings, topic): topic for topic in _TABLE_TOPICS}
        return {(topics[assigned.topic], assigned.partition) for assigned in assignment if assigned.topic in topics}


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
