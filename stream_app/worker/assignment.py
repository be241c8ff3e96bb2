"""Runs an agent for each partition that this worker holds."""

import asyncio
import logging
import time
from collections.abc import Callable
from pathlib import Path

from stream_app.engine.checkpoint import Checkpoints
from stream_app.engine.closer import Closer
from stream_app.engine.follower import Follower
from stream_app.engine.ports import Record
from stream_app.engine.settler import Settler
from stream_app.events.internal import FACTS_TOPIC
from stream_app.kafka.log import PartitionLog, partition_log
from stream_app.kafka.sending import Sender
from stream_app.reports.files import write_whole
from stream_app.rules.calendar import DAY, midnight
from stream_app.settings import Settings
from stream_app.worker import metrics
from stream_app.worker.faust_app import Place, SettlementApp

log = logging.getLogger(__name__)
_SECONDS_BETWEEN_LOOKS = 5


class Assignment:
    """A partition that stays through a rebalance keeps its memory: its state follows from the log, whoever else ran."""

    def __init__(
        self,
        settings: Settings,
        partitions: int,
        new_sender: Callable[[], Sender],
        out: Path | None,
        fail: Callable[[BaseException], None],
    ) -> None:
        self.fail = fail
        self._settings, self._partitions, self._new_sender, self._out = settings, partitions, new_sender, out
        self._tasks: dict[Place, asyncio.Task[None]] = {}
        self._followers: dict[Place, Follower] = {}
        self._one_close_at_a_time = asyncio.Lock()
        self._has_joined = self._is_stopping = False
        self.app = SettlementApp(settings, partitions, self)

    @property
    def is_ready(self) -> bool:
        restored = [follower for follower in self._followers.values() if follower.is_restored]
        is_steady = self._has_joined and not self.app.rebalancing and not self._is_stopping
        return is_steady and len(restored) == len(self._tasks)

    def holds(self, place: Place) -> bool:
        return place in self._tasks

    def keep_only(self, places: set[Place]) -> None:
        for place in self._tasks.keys() - places:
            self._tasks.pop(place).cancel()
            self._followers.pop(place, None)

    def take_up(self, places: set[Place]) -> None:
        if self._is_stopping:
            return
        self.keep_only(places)
        for place in places - self._tasks.keys():
            self._tasks[place] = asyncio.create_task(self._run(place))
        self._has_joined = True
        log.info("Holding %s.", ", ".join(f"{topic} {n}" for topic, n in sorted(places)) or "no partition")

    def offer(self, place: Place, record: Record) -> None:
        if follower := self._followers.get(place):
            follower.offer(record)

    async def stop(self, seconds: float) -> None:
        """Checkpoint what can be in that time. The rest is folded again by the next worker."""
        self._is_stopping = True
        for follower in self._followers.values():
            follower.stop()
        if running := [self._tasks[place] for place in self._followers]:
            await asyncio.wait(running, timeout=seconds)
        self.keep_only(set())

    async def _run(self, place: Place) -> None:
        settings = self._settings
        try:
            async with partition_log(settings, *place) as reader, asyncio.TaskGroup() as tasks:
                checkpoints = Checkpoints(self.app.table_partition(place, self._new_sender()), place[1])
                follower = self._followers[place] = Follower(checkpoints, reader, settings.checkpoint_seconds)
                agent: Settler | Closer
                if place[0] == FACTS_TOPIC:
                    agent = Settler(
                        place[1], settings.rules, reader, self._new_sender, self._one_close_at_a_time, tasks
                    )
                else:
                    agent = Closer(self._partitions, self._new_sender(), self._write_file if self._out else None)
                watch = tasks.create_task(_watch(place, follower, agent, reader))
                await follower.run(agent, lambda: _time_the_rows(agent))
                watch.cancel()
        except Exception as error:
            self.fail(error)

    async def _write_file(self, name: str, text: str) -> None:
        assert self._out is not None
        await asyncio.to_thread(write_whole, self._out / name, text.encode())


def _time_the_rows(agent: Settler | Closer) -> None:
    if isinstance(agent, Settler) and agent.newest_arrival_ms is not None:
        metrics.LATENCY.observe(max(0, time.time() - agent.newest_arrival_ms / 1000))


async def _watch(place: Place, follower: Follower, agent: Settler | Closer, reader: PartitionLog) -> None:
    """Tell the follower where the log ends, in case Faust does not, and keep the gauges up to date."""
    lag = metrics.LOG_LAG.labels(*place)
    try:
        while True:
            follower.reaches(await reader.end_offset() or 0)
            lag.set(follower.end_offset - follower.next_offset)
            if isinstance(agent, Settler):
                metrics.GAPS.labels(place[1]).set(agent.gaps())
            elif day := agent.last_day_closed:
                metrics.LAST_DAY_CLOSED.set(midnight(day + DAY).timestamp())
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
    finally:
        lag.set(0)
        if isinstance(agent, Settler):
            metrics.GAPS.labels(place[1]).set(0)
