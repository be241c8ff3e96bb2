"""The iterator that an agent reads: the next record of each partition that it holds, in turn."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Generic, NamedTuple

from stream_app.engine.follower import Follower, S
from stream_app.engine.ports import Pace, Record

_SECONDS_IDLE = 1


class Delivery(NamedTuple, Generic[S]):
    partition: S
    offset: int
    message: object


class InOrder(Generic[S]):
    """A record counts as done only when the agent asks for the next one, so an agent that fails skips nothing."""

    def __init__(self) -> None:
        self.followers: dict[int, Follower[S]] = {}
        self._news = asyncio.Event()

    def offer(self, partition: int, record: Record) -> None:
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
