"""Reads a table from its changelog topic, without Faust."""

from collections import defaultdict
from collections.abc import AsyncIterator, Mapping

from stream_app.engine.checkpoint import Checkpoint, Checkpoints
from stream_app.kafka.reading import read_topics
from stream_app.settings import Settings


class PartitionCopy(dict[str, bytes]):
    """One partition of a table, in memory."""

    def read(self, prefix: str) -> dict[str, bytes]:
        return self

    async def write(self, changes: Mapping[str, bytes | None]) -> None:
        for key, value in changes.items():
            if value is None:
                self.pop(key, None)
            else:
                self[key] = value


class TableCopy:
    def __init__(self, settings: Settings, topic: str) -> None:
        self.partitions: defaultdict[int, PartitionCopy] = defaultdict(PartitionCopy)
        self._settings, self._topic = settings, topic
        self._offsets: dict[tuple[str, int], int] = {}

    async def catch_up(self, only_partition: int | None = None) -> None:
        async for _ in self._read(follow=False, only_partition=only_partition):
            pass

    async def latest_checkpoint(self, partition: int) -> Checkpoint:
        await self.catch_up(partition)
        return Checkpoints(self.partitions[partition], partition).restore()

    def follow(self) -> AsyncIterator[set[int]]:
        """For ever, the partitions that each batch has changed."""
        return self._read(follow=True)

    async def _read(self, follow: bool, only_partition: int | None = None) -> AsyncIterator[set[int]]:
        async for batch in read_topics(
            self._settings, [self._topic], follow=follow, offsets=self._offsets, only_partition=only_partition
        ):
            for record in batch:
                await self.partitions[record.partition].write({record.key.decode(): record.value})
                self._offsets[record.topic, record.partition] = record.offset + 1
            yield {record.partition for record in batch}
