"""A partition's state in a table, safe from a crash in mid-write and from a stale worker's late writes.

A key is `partition/name@offset`, and its value is that entry as it was before the offset. Two writers therefore never
disagree about a key. The head is written last, with a checksum of all the entries that belong to it.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping
from hashlib import blake2b
from typing import Final, Literal, NamedTuple, Protocol

from pydantic import BaseModel, ValidationError

from stream_app.errors import DlocError

log = logging.getLogger(__name__)
_HEAD = "head"
FORMAT: Final = 3


class CheckpointStore(Protocol):
    def read(self, prefix: str) -> dict[str, bytes]:
        """The entries whose keys start with the prefix."""

    async def write(self, changes: Mapping[str, bytes | None]) -> None:
        """Return once the changes are stored. None deletes a key."""


class _CheckpointHead(BaseModel):
    """`log_id` is that of the topic. The keys' offsets run `base` ahead of its own, if it replaced an earlier one."""

    format: Literal[1, 2, 3]
    checksum: str
    log_id: str = ""
    base: int = 0


class Checkpoint(NamedTuple):
    """The entries by name, as they were before `offset`. If the topic has been replaced since, that is 0."""

    offset: int = 0
    entries: Mapping[str, bytes] = {}
    format: int = FORMAT
    is_of_another_log: bool = False


class _StoredPartition:
    """What a table holds for one partition: the offsets of every name, and the entries that go with the newest head."""

    def __init__(self, store: CheckpointStore, partition: int) -> None:
        stored = store.read(f"{partition}/")
        self.offsets: defaultdict[str, set[int]] = defaultdict(set)
        for key in stored:
            name, _, offset = key.removeprefix(f"{partition}/").rpartition("@")
            self.offsets[name].add(int(offset))
        self.head_offset = max(self.offsets[_HEAD], default=-1)
        self.entries = {}
        for name, offsets in self.offsets.items():
            if reached := [offset for offset in offsets if offset <= self.head_offset]:
                self.entries[name] = stored[_key(partition, name, max(reached))]
        try:
            self.head = _CheckpointHead.model_validate_json(self.entries.pop(_HEAD)) if self.entries else None
        except ValidationError:
            raise DlocError("The table state was written by a later release of dloc. Upgrade this worker.") from None
        self.digests = {name: _digest(name, value) for name, value in self.entries.items()}
        self.is_whole = self.head is not None and self.head.checksum == _checksum(self.digests)


class Checkpoints:
    """`log_id` and `log_end` are the topic's id and the partition's end offset, if they are known."""

    def __init__(self, store: CheckpointStore, partition: int, log_id: str = "", log_end: int | None = None) -> None:
        self._store = store
        self._partition = partition
        self._log_id = log_id
        self._log_end = log_end
        self._base = 0
        self._offsets: defaultdict[str, set[int]] = defaultdict(set)
        self._digests: dict[str, int] = {}
        self._is_damaged = False
        # The present values of the entries that a crash left a later version of, with no head.
        self._overtaken: dict[str, bytes] = {}

    def has_only_a_part(self) -> bool:
        """The table has some of this partition's keys, and they do not make a checkpoint."""
        stored = _StoredPartition(self._store, self._partition)
        return any(stored.offsets.values()) and not stored.is_whole

    def restore(self) -> Checkpoint:
        """If the entries do not add up, the result is empty, and the log is read again from its beginning."""
        stored = _StoredPartition(self._store, self._partition)
        self._offsets = stored.offsets
        if (head := stored.head) is None:
            return Checkpoint()
        is_past_the_end = self._log_end is not None and stored.head_offset - head.base > self._log_end
        is_of_another_log = is_past_the_end or bool(head.log_id and self._log_id and head.log_id != self._log_id)
        self._base = stored.head_offset if is_of_another_log else head.base
        if not stored.is_whole:
            log.warning("The table state of partition %d is not whole. Rebuilding it from the log.", self._partition)
            self._is_damaged = True
            return Checkpoint(is_of_another_log=is_of_another_log)
        self._digests = stored.digests
        self._overtaken = self._with_versions_after(stored.head_offset, stored.entries)
        return Checkpoint(stored.head_offset - self._base, stored.entries, head.format, is_of_another_log)

    async def save(self, offset: int, entries: Mapping[str, bytes]) -> None:
        """Call it only when every output from before `offset` is confirmed. Unchanged entries may be left out."""
        if self._is_damaged:
            await self._delete_all()
        offset += self._base
        entries = {**self._overtaken, **entries}
        digests = {name: _digest(name, value) for name, value in entries.items()}
        changed = [name for name in entries if name in self._overtaken or digests[name] != self._digests.get(name)]
        self._digests |= digests
        self._overtaken = self._with_versions_after(offset, {name: entries[name] for name in self._overtaken})
        # 1. The entries. A reader ignores them until there is a head at or past their offset.
        await self._write({(name, offset): entries[name] for name in changed})
        # 2. The head, which makes them count.
        head = _CheckpointHead(format=FORMAT, checksum=_checksum(self._digests), log_id=self._log_id, base=self._base)
        await self._write({(_HEAD, offset): head.model_dump_json().encode()})
        # 3. The versions that they replace, which no reader can need now.
        replaced = [(name, old) for name in (*changed, _HEAD) for old in self._offsets[name] if old < offset]
        await self._write(dict.fromkeys(replaced))
        for name in (*changed, _HEAD):
            self._offsets[name] = {offset, *(other for other in self._offsets[name] if other > offset)}

    def _with_versions_after(self, offset: int, entries: Mapping[str, bytes]) -> dict[str, bytes]:
        return {name: value for name, value in entries.items() if max(self._offsets[name]) > offset}

    async def _delete_all(self) -> None:
        """A damaged head would hide every checkpoint of the rebuild. It goes last, so that no remnant is trusted."""
        names = sorted(self._offsets, key=lambda name: name == _HEAD)
        await self._write({(name, old): None for name in names for old in sorted(self._offsets[name])})
        self._offsets.clear()
        self._is_damaged = False

    async def _write(self, versions: Mapping[tuple[str, int], bytes | None]) -> None:
        await self._store.write({_key(self._partition, *version): value for version, value in versions.items()})


def _key(partition: int, name: str, offset: int) -> str:
    return f"{partition}/{name}@{offset}"


def _checksum(digests: Mapping[str, int]) -> str:
    return f"{sum(digests.values()) % 2**64:016x}"


def _digest(name: str, value: bytes) -> int:
    return int.from_bytes(blake2b(name.encode() + value, digest_size=8).digest())
