"""Gives an agent every record of its partitions once and in order, with a checkpoint now and then.

A rebuild pauses at a close while it still owes an answer, so that it can save a checkpoint.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Generic, NamedTuple, Protocol, TypeVar

from pydantic import ValidationError

from stream_app.engine.checkpoint import Checkpoint, Checkpoints
from stream_app.engine.ports import Log, Outbox, Pace, TopicRecord
from stream_app.errors import DlocError

_BYTES_WAITING = 8_000_000
_SECONDS_IDLE = 1


class Steps(Protocol):
    """What an agent does for one partition, and the state that it keeps for it."""

    outbox: Outbox

    @property
    def can_save(self) -> bool: ...

    @property
    def should_save(self) -> bool: ...

    @property
    def is_busy(self) -> bool:
        """It takes no record until its work beside the agent has ended."""

    def decode(self, value: bytes, /) -> object: ...

    async def restore(self, checkpoint: Checkpoint) -> None: ...

    def take_unsaved(self) -> dict[str, bytes]: ...


S = TypeVar("S", bound=Steps)


class Follower(Generic[S]):
    """One partition's place in its log. What it is offered twice it skips, and what it was never offered it fetches.

    `turn` is held while the agent works on one of its records. `after_each` is called when it has finished one.
    """

    def __init__(
        self,
        steps: S,
        checkpoints: Checkpoints,
        log: Log,
        checkpoint_seconds: float,
        after_each: Callable[[], None] = lambda: None,
    ) -> None:
        self.steps = steps
        self.turn = asyncio.Lock()
        self.next_offset = self.end_offset = self._saved_offset = 0
        self._checkpoints = checkpoints
        self._log = log
        self._checkpoint_seconds = checkpoint_seconds
        self._after_each = after_each
        self._saved_at = time.monotonic()
        self._waiting: dict[int, TopicRecord] = {}
        self._bytes_waiting = 0
        self._has_a_hole = asyncio.Event()
        self._is_inside_a_record = False

    @property
    def can_deliver(self) -> bool:
        return self.next_offset in self._waiting and not self.steps.is_busy

    @property
    def lacks_record(self) -> bool:
        return self.next_offset < self.end_offset and self.next_offset not in self._waiting

    @property
    def is_due_to_save(self) -> bool:
        is_time = self.steps.should_save or time.monotonic() - self._saved_at >= self._checkpoint_seconds
        return is_time and self._can_save

    @property
    def _can_save(self) -> bool:
        return self.steps.can_save and not self._is_inside_a_record and self.next_offset > self._saved_offset

    async def restore(self, first_offset: int = 0) -> None:
        """`first_offset` is where a log that has a retention now begins."""
        checkpoint = self._checkpoints.restore()
        self._saved_offset = checkpoint.offset
        self.next_offset = self.end_offset = max(checkpoint.offset, first_offset)
        await self.steps.restore(checkpoint)

    def offer(self, record: TopicRecord) -> None:
        """Never waits, so that it cannot hold up a rebalance. What does not fit is fetched later."""
        if self._bytes_waiting < _BYTES_WAITING:
            self._keep(record)
        self.reaches(record.offset + 1)

    def reaches(self, end_offset: int) -> None:
        self.end_offset = max(self.end_offset, end_offset)
        if self.lacks_record:
            self._has_a_hole.set()

    async def fetch_what_is_lacking(self) -> None:
        """Wait until the next record is one that was not offered, and fetch it."""
        while not self.lacks_record:
            self._has_a_hole.clear()
            await self._has_a_hole.wait()
        wanted = self.next_offset
        records = await self._log.fetch(wanted)
        if records[0].offset != wanted:
            raise DlocError(f"Records {wanted} to {records[0].offset - 1} of a worker's topic have been deleted.")
        for record in records:
            self._keep(record)
        self.reaches(records[-1].offset + 1)

    def next_message(self) -> object:
        """A record that an agent left unfinished has half changed the state, which may be neither used nor saved."""
        if self._is_inside_a_record:
            raise DlocError(f"The work on record {self.next_offset} of a worker's topic was cut short.")
        self._is_inside_a_record = True
        try:
            return self.steps.decode(self._waiting[self.next_offset].value)
        except ValidationError as error:
            cause = error.errors()[0]["msg"]
            raise DlocError(
                f"Record {self.next_offset} of a worker's topic is not one that this release wrote ({cause}). "
                "If a later release wrote it, upgrade this worker."
            ) from None

    async def advance(self) -> None:
        """The agent has finished with the next record."""
        self._bytes_waiting -= len(self._waiting.pop(self.next_offset).value)
        self.next_offset += 1
        self._is_inside_a_record = False
        self.reaches(self.next_offset)
        await self.steps.outbox.flush()
        self._after_each()

    async def save(self) -> None:
        """A checkpoint promises that everything before it is out, so the outputs are confirmed first."""
        if self._can_save:
            await self.steps.outbox.confirm()
            await self._checkpoints.save(self.next_offset, self.steps.take_unsaved())
            self._saved_offset = self.next_offset
            self._saved_at = time.monotonic()

    def _keep(self, record: TopicRecord) -> None:
        if record.offset >= self.next_offset and record.offset not in self._waiting:
            self._waiting[record.offset] = record
            self._bytes_waiting += len(record.value)


class Delivery(NamedTuple, Generic[S]):
    partition: S
    offset: int
    message: object


class InOrder(Generic[S]):
    """The iterator that an agent reads: the next record of each partition that it holds, in turn.

    A record counts as done only when the agent asks for the next one, so an agent that fails skips nothing.
    """

    def __init__(self) -> None:
        self.followers: dict[int, Follower[S]] = {}
        self._news = asyncio.Event()

    def offer(self, partition: int, record: TopicRecord) -> None:
        if follower := self.followers.get(partition):
            follower.offer(record)
            self.wake()

    def wake(self) -> None:
        """A partition may have a record to deliver, or a checkpoint to save."""
        self._news.set()

    async def follow(self, partition: int, follower: Follower[S]) -> None:
        """Deliver the partition's records until this is cancelled, which waits for the agent to finish its record."""
        self.followers[partition] = follower
        try:
            while True:
                await follower.fetch_what_is_lacking()
                self.wake()
        finally:
            if self.followers.get(partition) is follower:
                del self.followers[partition]
            async with follower.turn:
                pass

    async def for_ever(self) -> AsyncIterator[Delivery[S]]:
        while True:
            self._news.clear()
            async for delivery in self.at_hand():
                yield delivery
            with suppress(TimeoutError):
                async with asyncio.timeout(_SECONDS_IDLE):
                    await self._news.wait()

    async def at_hand(self) -> AsyncIterator[Delivery[S]]:
        pace = Pace()
        while ready := [n for n, each in self.followers.items() if each.can_deliver or each.is_due_to_save]:
            for follower in filter(None, map(self.followers.get, ready)):
                async with follower.turn:
                    if follower.is_due_to_save:
                        await follower.save()
                    if follower.can_deliver:
                        yield Delivery(follower.steps, follower.next_offset, follower.next_message())
                        await follower.advance()
                await pace.pause()

    async def save_and_stop(self) -> None:
        followers = list(self.followers.values())
        self.followers.clear()
        await asyncio.gather(*map(_save_in_its_turn, followers))


async def _save_in_its_turn(follower: Follower[S]) -> None:
    async with follower.turn:
        await follower.save()
