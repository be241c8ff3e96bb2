"""A partition's state in a table, safe from a crash in mid-write and from a stale worker's late writes.

A key is `partition/name@offset`, and its value is that entry as it was before the offset. The head is written last,
with a checksum of all the entries that belong to it. A writer leaves out the entries that it holds to be unchanged, so
the head of one that has missed another's writes may not add up. The other's checkpoint is then used.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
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


class _Saved(NamedTuple):
    """A head, and the entries that go with it."""

    offset: int
    head: _CheckpointHead
    entries: dict[str, bytes]

    @property
    def digests(self) -> dict[str, int]:
        return {name: _digest(name, value) for name, value in self.entries.items()}

    @property
    def is_whole(self) -> bool:
        return self.head.checksum == _checksum(self.digests)

    def can_stand_in_for(self, newer: "_Saved") -> bool:
        return self.head.model_copy(update={"checksum": newer.head.checksum}) == newer.head and self.is_whole


class _StoredPartition:
    """What a table holds for one partition. `offsets` has those of every name."""

    def __init__(self, store: CheckpointStore, partition: int) -> None:
        self._partition = partition
        self._stored = store.read(f"{partition}/")
        self.offsets: defaultdict[str, set[int]] = defaultdict(set)
        for key in self._stored:
            name, _, offset = key.removeprefix(f"{partition}/").rpartition("@")
            self.offsets[name].add(int(offset))

    def newest_first(self) -> Iterator[_Saved]:
        return map(self._saved_at, sorted(self.offsets[_HEAD], reverse=True))

    def _saved_at(self, head_offset: int) -> _Saved:
        entries = {}
        for name, offsets in self.offsets.items():
            if reached := [offset for offset in offsets if offset <= head_offset]:
                entries[name] = self._stored[_key(self._partition, name, max(reached))]
        try:
            return _Saved(head_offset, _CheckpointHead.model_validate_json(entries.pop(_HEAD)), entries)
        except ValidationError:
            raise DlocError("The table state was written by a later release of dloc. Upgrade this worker.") from None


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
        # The present values of the entries of which a crash or a stale worker left a later version.
        self._overtaken: dict[str, bytes] = {}

    def has_only_a_part(self) -> bool:
        """The table has some of this partition's keys, and the newest do not make a checkpoint."""
        stored = _StoredPartition(self._store, self._partition)
        newest = next(stored.newest_first(), None)
        return any(stored.offsets.values()) and not (newest and newest.is_whole)

    def has_had_another_writer(self) -> bool:
        """Since the restore. If so, restore it again, for this writer no longer knows what the table holds.

        Any key tells, and not only a head: two writers that reach the end of the log both put their heads there.
        """
        stored = _StoredPartition(self._store, self._partition)
        return any(offsets - self._offsets[name] for name, offsets in stored.offsets.items())

    def restore(self) -> Checkpoint:
        """If no checkpoint adds up, the result is empty, and the log is read again from its beginning."""
        stored = _StoredPartition(self._store, self._partition)
        self._offsets = stored.offsets
        if (newest := next(stored.newest_first(), None)) is None:
            return Checkpoint()
        head = newest.head
        is_past_the_end = self._log_end is not None and newest.offset - head.base > self._log_end
        is_of_another_log = is_past_the_end or bool(head.log_id and self._log_id and head.log_id != self._log_id)
        self._base = newest.offset if is_of_another_log else head.base
        candidates = [newest] if is_of_another_log else stored.newest_first()
        saved = next((each for each in candidates if each.can_stand_in_for(newest)), None)
        if saved is None:
            log.warning("The table state of partition %d is not whole. Rebuilding it from the log.", self._partition)
            self._is_damaged = True
            return Checkpoint(is_of_another_log=is_of_another_log)
        self._digests = saved.digests
        self._overtaken = self._with_versions_after(saved.offset, saved.entries)
        return Checkpoint(saved.offset - self._base, saved.entries, head.format, is_of_another_log)

    async def save(self, offset: int, entries: Mapping[str, bytes]) -> None:
        """Call it only when every output from before `offset` is confirmed. Unchanged entries may be left out."""
        if self._is_damaged:
            await self._delete_all()
        offset += self._base
        entries = {**self._overtaken, **entries}
        digests = {name: _digest(name, value) for name, value in entries.items()}
        changed = [name for name in entries if name in self._overtaken or digests[name] != self._digests.get(name)]
        self._digests |= digests
        self._overtaken = self._with_versions_after(offset, entries)
        for name in (*changed, _HEAD):
            self._offsets[name].add(offset)
        # 1. The entries. A reader ignores them until there is a head at or past their offset.
        await self._write({(name, offset): entries[name] for name in changed})
        # 2. The head, which makes them count.
        head = _CheckpointHead(format=FORMAT, checksum=_checksum(self._digests), log_id=self._log_id, base=self._base)
        await self._write({(_HEAD, offset): head.model_dump_json().encode()})
        # 3. The versions that they replace, which no reader can need now.
        replaced = [(name, old) for name in (*changed, _HEAD) for old in self._offsets[name] if old < offset]
        await self._write(dict.fromkeys(replaced))
        for name, old in replaced:
            self._offsets[name].remove(old)

    def _with_versions_after(self, offset: int, entries: Mapping[str, bytes]) -> dict[str, bytes]:
        return {name: value for name, value in entries.items() if max(self._offsets[name], default=0) > offset}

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
