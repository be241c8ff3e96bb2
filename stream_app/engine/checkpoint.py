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
FORMAT: Final = 2


class Table(Protocol):
    def read(self, prefix: str) -> dict[str, bytes]:
        """The entries whose keys start with the prefix."""

    async def write(self, changes: Mapping[str, bytes | None]) -> None:
        """Return once the changes are stored. None deletes a key."""


class _Head(BaseModel):
    """`log_id` is that of the topic. The keys' offsets run `base` ahead of its own, if it replaced an earlier one."""

    format: Literal[1, 2]
    checksum: str
    log_id: str = ""
    base: int = 0


class Checkpoint(NamedTuple):
    """The entries by name, as they were before `offset`. If the topic has been replaced since, that is 0."""

    offset: int
    entries: Mapping[str, bytes]
    format: int = FORMAT
    is_of_another_log: bool = False


class Checkpoints:
    """`log_id` and `log_end` are the topic's id and the partition's end offset, if they are known."""

    def __init__(self, table: Table, partition: int, log_id: str = "", log_end: int | None = None) -> None:
        self._table, self._prefix = table, f"{partition}/"
        self._log_id, self._log_end, self._base = log_id, log_end, 0
        self._offsets: defaultdict[str, set[int]] = defaultdict(set)
        self._digests: dict[str, int] = {}

    def restore(self) -> Checkpoint:
        """If the entries do not add up, the result is empty, and the log is read again from its beginning."""
        stored = self._table.read(self._prefix)
        for key in stored:
            name, _, offset = key.removeprefix(self._prefix).rpartition("@")
            self._offsets[name].add(int(offset))
        if not self._offsets[_HEAD]:
            return Checkpoint(0, {})
        head_offset = max(self._offsets[_HEAD])
        entries = {
            name: stored[self._key(name, max(reached))]
            for name, offsets in self._offsets.items()
            if (reached := [offset for offset in offsets if offset <= head_offset])
        }
        try:
            head = _Head.model_validate_json(entries.pop(_HEAD))
        except ValidationError:
            raise DlocError("The table state was written by a later release of dloc. Upgrade this worker.") from None
        is_past_the_end = self._log_end is not None and head_offset - head.base > self._log_end
        is_of_another_log = is_past_the_end or bool(head.log_id and self._log_id and head.log_id != self._log_id)
        self._base = head_offset if is_of_another_log else head.base
        self._digests = {name: _digest(name, value) for name, value in entries.items()}
        if self._checksum() != head.checksum:
            log.warning("The table state of partition %s is not whole. Rebuilding it from the log.", self._prefix[:-1])
            self._digests.clear()
            return Checkpoint(0, {}, is_of_another_log=is_of_another_log)
        return Checkpoint(head_offset - self._base, entries, head.format, is_of_another_log)

    async def save(self, offset: int, entries: Mapping[str, bytes]) -> None:
        """Call it only when every output from before `offset` is confirmed. Unchanged entries may be left out."""
        offset += self._base
        digests = {name: _digest(name, value) for name, value in entries.items()}
        changed = [name for name in entries if digests[name] != self._digests.get(name)]
        self._digests |= digests
        # 1. The entries. A reader ignores them until there is a head at or past their offset.
        await self._table.write({self._key(name, offset): entries[name] for name in changed})
        # 2. The head, which makes them count.
        head = _Head(format=FORMAT, checksum=self._checksum(), log_id=self._log_id, base=self._base)
        await self._table.write({self._key(_HEAD, offset): head.model_dump_json().encode()})
        # 3. The versions that they replace, which no reader can need now.
        replaced = [(name, old) for name in (*changed, _HEAD) for old in self._offsets[name] if old < offset]
        await self._table.write({self._key(name, old): None for name, old in replaced})
        for name in (*changed, _HEAD):
            self._offsets[name] = {offset, *(other for other in self._offsets[name] if other > offset)}

    def _key(self, name: str, offset: int) -> str:
        return f"{self._prefix}{name}@{offset}"

    def _checksum(self) -> str:
        return f"{sum(self._digests.values()) % 2**64:016x}"


def _digest(name: str, value: bytes) -> int:
    return int.from_bytes(blake2b(name.encode() + value, digest_size=8).digest())
