"""The steps of the settle agent, for one partition of the facts log."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from datetime import timedelta
from typing import Any

from stream_app.engine.checkpoint import FORMAT, Checkpoint
from stream_app.engine.clock import LogClock
from stream_app.engine.live_credits import LiveCredits, TickNews
from stream_app.engine.live_days import LiveDays
from stream_app.engine.losses import LogWasReplaced, Losses, unreadable_alerts
from stream_app.engine.partition_close import PartitionClose
from stream_app.engine.partition_state import PartitionState
from stream_app.engine.ports import Log, Outbox
from stream_app.engine.rebuild import Rebuild
from stream_app.events.internal import DAY_CLOSE_TOPIC, FACTS_RECORD, Close, Facts, Loss, LossAccepted, Progress, Tick
from stream_app.rules.calendar import date_of
from stream_app.rules.choices import Rules

# Only a replay gets this far ahead of its credits. It then pauses, which bounds the news that it holds.
_MOST_TICKS_OWED = 1000


class Settler:
    """Only a live day is held in memory. Other days' facts are indexed, and read again when the day is closed.

    `rules` are the configured ones. `start` runs work beside the agent. `one_task_at_a_time` is shared by a worker's
    partitions, so that it holds one loaded day at most. It also keeps a day's closes and live credits in their order.
    """

    decode = staticmethod(FACTS_RECORD.validate_json)

    def __init__(
        self,
        partition: int,
        rules: Rules,
        log: Log,
        new_outbox: Callable[[], Outbox],
        one_task_at_a_time: asyncio.Lock,
        start: Callable[[Coroutine[Any, Any, None]], object],
        plan_rebuild: Callable[[], Awaitable[Rebuild]],
    ) -> None:
        self.outbox = new_outbox()
        self.state = PartitionState(log, rules)
        self.live = LiveDays(self.state)
        self.clock = LogClock({})
        self.losses = Losses()
        self._partition = partition
        self._new_outbox = new_outbox
        self._one_task_at_a_time = one_task_at_a_time
        self._start = start
        self._plan_rebuild = plan_rebuild
        self._rebuild = Rebuild()
        # After a restore, or a close that came too late, the day-close agent may be waiting for an old answer.
        self._must_list_closes = True
        self._answers_owed = 0
        self._ticks_owed = 0
        # Only a replay meets a close while it owes an answer. It pauses there, so that it can save what it has done.
        self.is_busy = False
        # A close, or the opening of an earlier format, is too much work to do again after a restart.
        self.should_save = False

    @property
    def can_save(self) -> bool:
        return not (self._owes_work or self.live.has_unsent_changes or self.live.has_outdated_history)

    @property
    def _owes_work(self) -> bool:
        return bool(self._answers_owed or self._ticks_owed)

    async def restore(self, checkpoint: Checkpoint) -> None:
        if checkpoint.is_of_another_log:
            raise LogWasReplaced("The facts topic")
        self.clock = LogClock(checkpoint.entries)
        self.losses = Losses.of(checkpoint)
        if checkpoint.offset == 0:
            self._rebuild = await self._plan_rebuild()
        else:
            self._rebuild = Rebuild.model_validate_json(checkpoint.entries.get("rebuild", b"{}"))
        if checkpoint.format == FORMAT:
            self.state.restore(checkpoint)
        else:
            await self.state.restore_with_records_from_the_log(checkpoint)
            self.should_save = True
        await self.live.resume(has_digests=checkpoint.format > 1)

    def take_unsaved(self) -> dict[str, bytes]:
        self.live.note_what_is_published()
        self.should_save = False
        own = {"losses": self.losses.model_dump_json().encode(), "rebuild": self._rebuild.entry()}
        return self.state.take_unsaved() | self.clock.entries() | own

    async def add_facts(self, record: Facts, offset: int) -> None:
        """Note where they are in the log. If they touch a live day, mark the rows that they may change."""
        reopened = await self.state.add(record, offset)
        if record.day is None:
            await self.outbox.send(unreadable_alerts(record, self._partition, offset))
        await self.live.add(record, reopened)
        if self.clock.tick is not None:
            await self._begin_today(self.clock.tick)

    async def move_time(self, tick: Tick, offset: int) -> None:
        """Show the rows and credits whose time has come, and tell the day-close agent which days are waiting."""
        if (step := self.clock.take(tick, self._partition)) is None:
            return
        self._rebuild.reach(offset)
        waiting = self.state.days_waiting_at(tick)
        self.live.move_time(tick, turns_back=step < timedelta(0))
        progress = Progress(partition=self._partition, offset=offset, tick=tick, waiting=waiting)
        progress.overdue = [day for day in waiting if self.state.days[day].overdue_at(day, tick) <= tick.time]
        if not self._rebuild.awaited:
            await self._send_progress(progress)
        await self._begin_today(tick)
        await self.send_changes(offset)
        for credits, news in self.live.take_news(offset):
            self._ticks_owed += 1
            self.is_busy |= self._ticks_owed >= _MOST_TICKS_OWED
            self._start(self._send_credits(credits, news))

    def begin_close(self, close: Close, offset: int) -> None:
        """The answer depends on nothing later in the log, so it is worked out beside the agent and not in its way."""
        self._rebuild.reach(offset)
        if self._rebuild.passes_over(close):
            return
        previous = self.state.edit_day(close.day).closing
        if previous is not None and close.stamp <= previous.stamp:
            self._must_list_closes = True
            return
        live = self.live.end(close.day)
        work = PartitionClose(self.state, close, self._partition, offset, self.clock.tick, live, bool(self.losses.open))
        self._answers_owed += 1
        self.is_busy |= self._answers_owed > 1
        self._start(self._answer(work))

    async def note_loss(self, news: Loss | LossAccepted, offset: int) -> None:
        """Every partition is told, and the first raises the alert. Accepting restates the days closed meanwhile."""
        if isinstance(news, Loss):
            self.losses.add(news, offset)
        if self._partition == 0:
            await self.outbox.send(self.losses.alerts(offset, accepted=isinstance(news, LossAccepted)))
        if isinstance(news, LossAccepted) and self.losses.open:
            for day, entry in self.state.days.items():
                if entry.closing is not None and entry.closing.offset > self.losses.since:
                    self.state.touch(day)
            self.losses = Losses()

    async def send_changes(self, revision: int) -> None:
        await self.live.send_changes(self.outbox, revision)

    async def _send_progress(self, progress: Progress) -> None:
        if self._must_list_closes and not self._answers_owed:
            progress.answered = self.state.last_closes()
            self._must_list_closes = False
        await self.outbox.send([progress.to(DAY_CLOSE_TOPIC, "progress", 0)])

    async def _begin_today(self, tick: Tick) -> None:
        if date_of(tick.time) not in self._rebuild.awaited:
            await self.live.begin_today(tick)

    async def _answer(self, work: PartitionClose) -> None:
        async with self._one_task_at_a_time:
            await work.answer(self._new_outbox())
        self._answers_owed -= 1
        self.should_save = True
        self.is_busy &= self._owes_work

    async def _send_credits(self, credits: LiveCredits, news: TickNews) -> None:
        async with self._one_task_at_a_time:
            await credits.send_changes(news, self._new_outbox())
        self._ticks_owed -= 1
        self.is_busy &= self._owes_work
