"""aiokafka's client, changed so that a broker that stops answering holds up nothing but its own partitions.

As shipped, it asks any broker for metadata once in five minutes, and connects to one broker at a time. A frozen broker
accepts connections and then says nothing, so every request can wait behind it long after its partitions have moved.
"""

import asyncio
import random
from asyncio.staggered import staggered_race
from collections import defaultdict
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from functools import partial
from typing import Any

import aiokafka.admin.client
import aiokafka.consumer.consumer
import aiokafka.producer.producer
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.cluster import ClusterMetadata
from aiokafka.conn import CloseReason
from aiokafka.errors import KafkaConnectionError, KafkaError, StaleMetadata
from aiokafka.protocol.metadata import MetadataRequest

SECONDS_TO_ANSWER = 5
SECONDS_BEFORE_ASKING_ANOTHER = 0.5
_METADATA_AGE_MS = 3000


class WatchfulClient(AIOKafkaClient):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"metadata_max_age_ms": _METADATA_AGE_MS})
        self._connecting: defaultdict[object, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._last_to_answer: int | None = None

    async def bootstrap(self) -> None:
        for host, port, _ in self.hosts:
            self._bootstrap_servers = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
            with suppress(TimeoutError, KafkaConnectionError):
                async with asyncio.timeout(SECONDS_TO_ANSWER):
                    await self._learn_of_brokers()
                await self.force_metadata_update()
                return
        raise KafkaConnectionError("no broker answers")

    async def _learn_of_brokers(self) -> None:
        """A broker that is starting, or has just been out of touch, lists none. That would leave no one to ask."""
        await super().bootstrap()
        while not self.cluster.brokers():
            self._conns.pop(("bootstrap", ConnectionGroup.DEFAULT)).close()
            await asyncio.sleep(SECONDS_BEFORE_ASKING_ANOTHER)
            await super().bootstrap()

    def get_random_node(self) -> int | None:
        """aiokafka calls this for a request that any broker can serve."""
        return next(iter(self._nodes()), None)

    @property
    def _get_conn_lock(self) -> AbstractAsyncContextManager[None]:
        return nullcontext()

    async def _get_conn(self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False) -> Any:
        if (known := self._conns.get((node_id, group))) is not None and known.connected():
            return known
        try:
            async with asyncio.timeout(SECONDS_TO_ANSWER), self._connecting[node_id, group]:
                return await super()._get_conn(node_id, group=group)
        except TimeoutError:
            self.force_metadata_update()
            return None

    async def _metadata_update(self, cluster_metadata: ClusterMetadata, topics: Iterable[str] | None) -> bool:
        # A topic that the broker made by itself would have the wrong partitions and settings.
        request = MetadataRequest(None if topics is None else list(topics), allow_auto_topic_creation=False)
        asking = [partial(self._ask, node, request) for node in self._nodes()]
        answer, _, _ = await staggered_race(asking, SECONDS_BEFORE_ASKING_ANOTHER)
        if answer is None:
            cluster_metadata.failed_update(KafkaError("no broker answers"))
            return False
        self._last_to_answer, metadata = answer
        cluster_metadata.update_metadata(metadata)
        self._hang_up_on_departed()
        return True

    def _nodes(self) -> list[int]:
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        return sorted(nodes, key=lambda node: (node != self._last_to_answer, random.random()))

    async def _ask(self, node: int, request: MetadataRequest) -> tuple[int, Any]:
        async with asyncio.timeout(SECONDS_TO_ANSWER):
            metadata = await self.send(node, request)
        if not metadata.brokers:
            raise StaleMetadata
        return node, metadata

    def _hang_up_on_departed(self) -> None:
        """What was waiting for a broker that the cluster has given up on fails now, and is tried on another."""
        for (node, _), connection in list(self._conns.items()):
            if self.cluster.broker_metadata(node) is None:
                connection.close(reason=CloseReason.SHUTDOWN)


def use_watchful_clients() -> None:
    """aiokafka has no option for the class of its client, and Faust makes consumers of its own."""
    for module in (aiokafka.admin.client, aiokafka.consumer.consumer, aiokafka.producer.producer):
        module.AIOKafkaClient = WatchfulClient
