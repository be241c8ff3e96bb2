"""Whether settlement is going on. Every partition of the log answers each tick on the day-close topic."""

import asyncio
import logging
from contextlib import aclosing, suppress
from datetime import datetime, timedelta

from stream_app.errors import DlocError
from stream_app.events.internal import DAY_CLOSE_TOPIC, FACTS_TOPIC, Progress
from stream_app.kafka.metadata import MissingAcl
from stream_app.kafka.reading import end_offsets, read_topics
from stream_app.kafka.topics import full_name, look_up
from stream_app.settings import Settings

log = logging.getLogger(__name__)
_SECONDS_BETWEEN_TRIES = 3
_RECORDS_FOR_EACH_PARTITION = 5


class Heartbeat:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._times: dict[int, datetime] = {}
        self.is_known = False
        self.problem: str | None = None

    def stopped_since(self) -> datetime | None:
        """The time that the slowest partition has reached, if that is too long ago."""
        reached = min(self._times.values(), default=None) if self.is_known else None
        is_long_ago = reached and self._settings.now() - reached > timedelta(seconds=self._settings.stall_seconds)
        return reached if is_long_ago else None

    async def stopped_since_once_known(self) -> datetime | None:
        """`follow` must be running."""
        with suppress(TimeoutError):
            async with asyncio.timeout(self._settings.broker_outage_seconds):
                while not self.is_known:
                    await asyncio.sleep(0.05)
                return self.stopped_since()
        raise DlocError(f"{full_name(self._settings, DAY_CLOSE_TOPIC)} cannot be read. Run `dloc topics --check`.")

    async def follow(self) -> None:
        """For ever. Those who use it tell of an absent broker or topic themselves."""
        while True:
            self.is_known = False
            try:
                await self._read()
            except MissingAcl as error:
                if self.problem is None:
                    self.problem = f"There is no telling whether settlement has stopped. {error}"
                    log.warning("%s", self.problem)
            except DlocError as error:
                log.debug("The heartbeat cannot be read: %s", error)
            await asyncio.sleep(_SECONDS_BETWEEN_TRIES)

    async def _read(self) -> None:
        settings = self._settings
        ((place, end),) = (await end_offsets(settings, [DAY_CLOSE_TOPIC])).items()
        facts = await look_up(settings, [FACTS_TOPIC])
        partitions = facts[FACTS_TOPIC].partitions if facts else 1
        self._times = {}
        self.problem = None
        offsets = {place: max(end - _RECORDS_FOR_EACH_PARTITION * partitions, 0)}
        async with aclosing(read_topics(settings, [DAY_CLOSE_TOPIC], follow=True, offsets=offsets)) as batches:
            async for records in batches:
                for record in records:
                    with suppress(ValueError):
                        if record.key == b"progress":
                            progress = Progress.model_validate_json(record.value)
                            self._times[progress.partition] = progress.tick.time
                if not self.is_known and (end == 0 or (records and records[-1].offset + 1 >= end)):
                    # A partition that has not been heard from is at least as far behind as the others.
                    earliest = min(self._times.values(), default=settings.now())
                    self._times = dict.fromkeys(range(partitions), earliest) | self._times
                    self.is_known = True
