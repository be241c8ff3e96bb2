"""Feeds one partition to an agent, every record once and in order, and checkpoints it."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Protocol

from pydantic import ValidationError

from stream_app.engine.checkpoint import Checkpoints
from stream_app.engine.ports import Log, Outbox, Pace, Record
from stream_app.errors import DlocError

_BYTES_WAITING = 8_000_000
_SECONDS_IDLE = 1


class Agent(Protocol):
    outbox: Outbox

    @property
    def can_save(self) -> bool: ...

    @property
    def should_save(self) -> bool: ...

    async def restore(self, entries: Mapping[str, bytes]) -> None: ...

    async def fold(self, record: Record) -> None: ...

    def take_unsaved(self) -> dict[str, bytes]: ...


class Follower:
    """It trusts its own offset alone: what it is offered twice it skips, and what it was never offered it fetches."""

    def __init__(self, checkpoints: Checkpoints, log: Log, checkpoint_seconds: float) -> None:
        self._checkpoints, self._log, self._checkpoint_seconds = checkpoints, log, checkpoint_seconds
        self.next_offset, self._entries = checkpoints.restore()
        self.end_offset = self._saved_offset = self.next_offset
        self.is_restored = False
        self._saved_at = time.monotonic()
        self._waiting: dict[int, Record] = {}
        self._bytes_waiting = 0
        self._news = asyncio.Event()
        self._is_stopping = False

    def offer(self, record: Record) -> None:
        """Never waits, so that it cannot hold up a rebalance. What does not fit is fetched later."""
        is_new = record.offset >= self.next_offset and record.offset not in self._waiting
        if is_new and self._bytes_waiting < _BYTES_WAITING:
            self._waiting[record.offset] = record
            self._bytes_waiting += len(record.value)
        self.reaches(record.offset + 1)

    def reaches(self, end_offset: int) -> None:
        self.end_offset = max(self.end_offset, end_offset)
        self._news.set()

    def stop(self) -> None:
        """Make `run` save what it can, and return."""
        self._is_stopping = True
        self._news.set()

    async def run(self, agent: Agent, folded: Callable[[], None] = lambda: None) -> None:
        await self.restore(agent)
        while not self._is_stopping:
            self._news.clear()
            await self.catch_up(agent, folded)
            with suppress(TimeoutError):
                async with asyncio.timeout(_SECONDS_IDLE):
                    await self._news.wait()
        await self.save(agent)

    async def restore(self, agent: Agent) -> None:
        if not self.is_restored:
            await agent.restore(self._entries)
            self._entries, self.is_restored = {}, True

    async def catch_up(self, agent: Agent, folded: Callable[[], None] = lambda: None) -> None:
        pace = Pace()
        while self.next_offset < self.end_offset and not self._is_stopping:
            offered = self._waiting.get(self.next_offset)
            for record in [offered] if offered else await self._log.fetch(self.next_offset):
                await self._fold(agent, record)
                await agent.outbox.flush()
                folded()
                await self._save_if_due(agent)
                await pace.pause()
        await self._save_if_due(agent)

    async def save(self, agent: Agent) -> None:
        """A checkpoint promises that everything before it is out, so the outputs are confirmed first."""
        if agent.can_save and self.next_offset > self._saved_offset:
            await agent.outbox.confirm()
            await self._checkpoints.save(self.next_offset, agent.take_unsaved())
            self._saved_offset, self._saved_at = self.next_offset, time.monotonic()

    async def _save_if_due(self, agent: Agent) -> None:
        if agent.should_save or time.monotonic() - self._saved_at >= self._checkpoint_seconds:
            await self.save(agent)

    async def _fold(self, agent: Agent, record: Record) -> None:
        if record.offset != self.next_offset:
            raise DlocError(f"Records {self.next_offset} to {record.offset - 1} of a worker's topic have been deleted.")
        try:
            await agent.fold(record)
        except ValidationError as error:
            cause = error.errors()[0]["msg"]
            raise DlocError(
                f"Record {record.offset} of a worker's topic is not one that this release wrote ({cause}). "
                "If a later release wrote it, upgrade this worker."
            ) from None
        self.next_offset += 1
        if offered := self._waiting.pop(record.offset, None):
            self._bytes_waiting -= len(offered.value)
