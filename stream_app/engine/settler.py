"""The steps of the settle agent, for one partition of the facts log."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import orjson

from stream_app.engine.checkpoint import Checkpoint
from stream_app.engine.clock import LogClock
from stream_app.engine.day_index import Closing, DayEntry, facts_in
from stream_app.engine.day_loading import LoadedDay, load
from stream_app.engine.log_faults import LogWasReplaced
from stream_app.engine.losses import Losses, unreadable_alerts
from stream_app.engine.partition_close import PartitionClose
from stream_app.engine.partition_state import PartitionState
from stream_app.engine.ports import Log, Outbox, Pace
from stream_app.engine.stored import Unreadable, facts_of, pack_opening, unpack_opening, unpack_published
from stream_app.events.internal import (
    DAY_CLOSE_TOPIC,
    FACTS_RECORD,
    Close,
    Facts,
    Loss,
    LossAccepted,
    Progress,
    StoredFact,
    Tick,
)
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.opening import Opening
from stream_app.live.day_changes import DayChanges
from stream_app.live.visibility import Visibility
from stream_app.rules.calendar import DAY, date_of, midnight, operating_day
from stream_app.rules.readings import Rules

logger = logging.getLogger(__name__)
_THE_END_OF_THE_LOG = 2**63


class Settler:
    """Only a live day is held in memory. Other days' facts are indexed, and read again when the day is closed.

    `rules` are the configured ones. `start` runs work beside the agent. `one_close_at_a_time` is shared by a worker's
    partitions, so that it holds one loaded day at most.
    """

    decode = staticmethod(FACTS_RECORD.validate_json)

    def __init__(
        self,
        partition: int,
        rules: Rules,
        log: Log,
        new_outbox: Callable[[], Outbox],
        one_close_at_a_time: asyncio.Lock,
        start: Callable[[Coroutine[Any, Any, None]], object],
    ) -> None:
        self.outbox = new_outbox()
        self._partition, self._log = partition, log
        self._new_outbox, self._one_close_at_a_time, self._start = new_outbox, one_close_at_a_time, start
        self._state = PartitionState(log, rules, {})
        self._live: dict[date, DayChanges] = {}
        self._changed_since_saving: defaultdict[date, set[int]] = defaultdict(set)
        self._clock, self._losses = LogClock({}), Losses()
        self._owes_an_account = True
        self._newest_arrival_ms: int | None = None
        self._answers_owed = 0
        # Only a replay meets a close while it owes an answer. It pauses there, so that it can save what it has done.
        self.is_busy = False
        # A close, or the opening of an earlier format, is too much work to do again after a restart.
        self.should_save = False

    @property
    def can_save(self) -> bool:
        return not self._answers_owed

    @property
    def time(self) -> datetime | None:
        return self._clock.tick.time if self._clock.tick else None

    @property
    def lost_messages(self) -> int:
        return self._losses.messages

    def failures(self) -> int:
        """How many asset-days cannot be worked out."""
        closed = sum(entry.failures for day, entry in self._state.days.items() if day not in self._live)
        return closed + sum(changes.failures() for changes in self._live.values())

    def gaps(self) -> int:
        return sum(changes.gaps() for changes in self._live.values())

    def take_newest_arrival_ms(self) -> int | None:
        """When the live day's latest input reached the broker, if any has been taken in since the last call."""
        arrival_ms, self._newest_arrival_ms = self._newest_arrival_ms, None
        return arrival_ms

    async def restore(self, checkpoint: Checkpoint) -> None:
        entries, is_format_1 = dict(checkpoint.entries), checkpoint.format == 1
        if checkpoint.is_of_another_log:
            raise LogWasReplaced("The facts topic")
        self._clock, self._losses = LogClock(entries), Losses.model_validate_json(entries.get("losses", b"{}"))
        old_assets = [name for name in entries if name.startswith("asset/")] if is_format_1 else []
        records = {int(name.removeprefix("asset/")): orjson.loads(entries.pop(name)) for name in old_assets}
        self._state = PartitionState(self._log, self._state.configured, entries)
        if is_format_1:
            self._state.adopt_format_1_assets(records, checkpoint.offset)
            await self._note_last_closed_day()
            self.should_save = True
        for day, entry in self._state.days.items():
            if entry.live_view is not None:
                await self._resume(day, entry.live_view, has_digests=not is_format_1)

    def take_unsaved(self) -> dict[str, bytes]:
        for day, asset_ids in self._changed_since_saving.items():
            for asset_id in asset_ids:
                self._state.note_live(day, asset_id, self._live[day].summary(asset_id))
        self._changed_since_saving.clear()
        self.should_save = False
        return self._state.take_unsaved() | self._clock.entries() | {"losses": self._losses.model_dump_json().encode()}

    async def add_facts(self, record: Facts, offset: int) -> None:
        """Note where they are in the log. If they touch a live day, mark the rows that they may change."""
        reopened = await self._state.add(record, offset)
        if record.day is None:
            await self.outbox.send(unreadable_alerts(record, self._partition, offset))
        if record.day in self._live:
            _add_all(self._live[record.day], record.facts)
            self._newest_arrival_ms = max((fact[0] for facts in record.facts.values() for fact in facts), default=None)
        for day in sorted(reopened & self._live.keys()):
            changes, opening = self._live[day], self._state.opening(day)
            needs_more = opening.needs_more_than(changes.facts.opening)
            changes.reopen(opening)
            if needs_more:
                async for _, facts in facts_in(self._log, day, self._state.days[day].ranges):
                    _add_all(changes, facts)
        await self._go_live()

    async def move_time(self, tick: Tick, offset: int) -> None:
        """Show the rows whose time has come, and tell the day-close agent which days are waiting."""
        if (step := self._clock.take(tick)) is None:
            return
        if step < timedelta(0):
            self._turn_back(tick, -step)
        grace, quiet = timedelta(seconds=tick.grace_seconds), timedelta(seconds=tick.quiet_seconds)
        today, waiting = date_of(tick.time), {}
        for day, entry in self._state.days.items():
            if entry.is_waiting and entry.touched_at is None:
                self._state.edit_day(day).touched_at = tick.time
            if entry.is_waiting and entry.touched_at is not None and day < today:
                waiting[day] = max(midnight(day + DAY) + grace, entry.touched_at + quiet), entry.reads_until
        # A day that has ended raises no more gaps: its close is near, and may cut them off at the horizon.
        if changes := self._live.get(today):
            entry = self._state.edit_day(today)
            entry.live_view = _visibility_at(tick, today, entry)
            changes.show(entry.live_view)
        progress = Progress(partition=self._partition, offset=offset, tick=tick, waiting=dict(sorted(waiting.items())))
        progress.answered = self._account()
        await self.outbox.send([progress.to(DAY_CLOSE_TOPIC, "progress", 0)])
        await self._go_live()

    def begin_close(self, close: Close, offset: int) -> None:
        """The answer depends on nothing later in the log, so it is worked out beside the agent and not in its way."""
        entry = self._state.edit_day(close.day)
        if entry.closing is not None and close.stamp <= entry.closing.stamp:
            self._owes_an_account = True
            return
        opening = self._state.opening(close.day)
        threshold = self._clock.tick.large_credit_dollars if self._clock.tick else None
        visibility = Visibility(close.horizon, close.horizon, closed=True, large_credit_dollars=threshold)
        live = self._live.pop(close.day, None)
        work = PartitionClose(
            close=close,
            partition=self._partition,
            offset=offset,
            ranges=list(entry.ranges),
            opening=opening,
            visibility=visibility,
            previous=(entry.closing, self._opening_at(entry.closing)) if entry.closing and not live else None,
            live=live,
            input_was_lost=bool(self._losses.open),
            may_have_strangers=entry.strangers != [] or len(opening.records) < len(self._state.assets),
        )
        self._changed_since_saving.pop(close.day, None)
        entry.closing = Closing(
            offset=offset, stamp=close.stamp, view=visibility, opening=pack_opening(opening), rules=opening.rules
        )
        entry.is_waiting, entry.touched_at, entry.live_view, entry.reads_until = False, None, None, 0
        self._answers_owed += 1
        self.is_busy = self._answers_owed > 1
        self._start(self._answer(work))

    async def note_loss(self, news: Loss | LossAccepted, offset: int) -> None:
        """Every partition is told, and the first raises the alert. Accepting restates the days closed meanwhile."""
        if isinstance(news, Loss):
            self._losses.add(news, offset)
        if self._partition == 0:
            await self.outbox.send(self._losses.alerts(offset, accepted=isinstance(news, LossAccepted)))
        if isinstance(news, LossAccepted) and self._losses.open:
            for day, entry in self._state.days.items():
                if entry.closing is not None and entry.closing.offset > self._losses.since:
                    self._state.touch(day)
            self._losses = Losses()

    async def send_changes(self, revision: int) -> None:
        """Work out the marked rows of each asset, and send the rows and alerts that differ from those already out."""
        pace = Pace()
        for day, changes in self._live.items():
            for asset_id in changes.changed_assets():
                await self.outbox.send(changes.changes_of(asset_id, revision))
                self._changed_since_saving[day].add(asset_id)
                await pace.pause()

    async def _answer(self, work: PartitionClose) -> None:
        day = work.close.day
        async with self._one_close_at_a_time:
            published = unpack_published(self._state.days[day].published)
            self._state.note_closed(day, await work.answer(published, self._log, self._new_outbox()))
        self._answers_owed -= 1
        self.should_save, self.is_busy = True, self._answers_owed > 0 and self.is_busy

    def _account(self) -> dict[date, tuple[datetime, int]]:
        """After a restore, or a close that came too late, the day-close agent may be waiting for an old answer."""
        if self._answers_owed or not self._owes_an_account:
            return {}
        self._owes_an_account = False
        closings = {day: entry.closing for day, entry in sorted(self._state.days.items()) if entry.closing}
        return {day: (closing.stamp, closing.view.due) for day, closing in closings.items()}

    def _turn_back(self, tick: Tick, step: timedelta) -> None:
        """Take back the gaps that were never due. A day that was closed too early goes live again when it is today."""
        logger.warning("Time turns back by %s on partition %d: a worker's clock was ahead.", step, self._partition)
        for day, entry in self._state.days.items():
            if entry.touched_at is not None and entry.touched_at > tick.time:
                self._state.edit_day(day).touched_at = tick.time
            if day in self._live:
                self._state.edit_day(day).live_view = entry.live_since = None
                entry.live_view = _visibility_at(tick, day, entry)
                self._live[day].show(entry.live_view)

    async def _go_live(self) -> None:
        """Today goes live with its first fact. So a backfill of old days raises no gaps today."""
        if (tick := self._clock.tick) is None:
            return
        today = date_of(tick.time)
        entry = self._state.days.get(today)
        if entry is None or today in self._live:
            return
        self._state.edit_day(today).live_since = tick.time
        entry.live_view = _visibility_at(tick, today, entry)
        changes = self._live[today] = DayChanges(await self._load(today, self._state.opening(today)), entry.live_view)
        if entry.closing is not None:
            self._state.touch(today)
            closed = await self._as_closed(today, entry.closing)
            for asset_id in closed.changed_assets():
                closed.resume(asset_id, None)
                changes.take_over(asset_id, closed)
                await asyncio.sleep(0)

    async def _resume(self, day: date, visibility: Visibility, has_digests: bool) -> None:
        """Work a live day out again, and hold each asset to the digest in its entry."""
        changes = self._live[day] = DayChanges(await self._load(day, self._state.opening(day)), visibility)
        published = {n: asset.live[day] for n, asset in self._state.assets.items() if day in asset.live}
        pace = Pace()
        for asset_id in changes.changed_assets():
            changes.resume(asset_id, published if has_digests else None)
            await pace.pause()
        if differing := len(changes.changed_assets()):
            logger.info("Sending the rows of %d assets on %s again: they may have changed.", differing, day)

    async def _note_last_closed_day(self) -> None:
        """Format 1 kept no credit for an asset, so the last closed day that has rows is worked out once more."""
        for day in sorted(self._state.days, reverse=True):
            if (closing := self._state.days[day].closing) is not None and closing.view.due:
                changes = await self._as_closed(day, closing)
                published = {}
                for asset_id in changes.changed_assets():
                    changes.changes_of(asset_id, revision=0)
                    if summary := changes.summary(asset_id):
                        published[asset_id] = summary
                    await asyncio.sleep(0)
                self._state.note_latest_closed(day, published)
                return

    async def _as_closed(self, day: date, closing: Closing) -> DayChanges:
        return DayChanges(await self._load(day, self._opening_at(closing), closing.offset), closing.view)

    async def _load(self, day: date, opening: Opening, until: int = _THE_END_OF_THE_LOG) -> DayFacts:
        loaded = LoadedDay(DayFacts(operating_day(day), opening), until)
        await load(self._log, self._state.days[day].ranges, loaded)
        return loaded.facts

    def _opening_at(self, closing: Closing) -> Opening:
        """Sites are too many to store with each day. If they have changed since, the stored digests show it."""
        opening = unpack_opening(closing.opening, closing.rules or self._state.configured)
        return replace(opening, sites=self._state.sites())


def _add_all(changes: DayChanges, by_type: Mapping[str, list[StoredFact]]) -> None:
    for fact in facts_of(by_type):
        if isinstance(fact, Unreadable):
            for asset_id in changes.facts.opening.users_of(fact.type, fact.subject):
                changes.note_unreadable(asset_id, fact.why)
        else:
            changes.add(fact)


def _visibility_at(tick: Tick, day: date, entry: DayEntry) -> Visibility:
    """A day that goes live late is being caught up. It raises no gap until it falls quiet, or one grace has passed."""
    calendar, due = operating_day(day), entry.live_view.due if entry.live_view else 0
    overdue_at = tick.time - timedelta(seconds=tick.grace_seconds)
    is_quiet = entry.touched_at is not None and (tick.time - entry.touched_at).total_seconds() >= tick.quiet_seconds
    if is_quiet or entry.live_since is None or entry.live_since <= overdue_at:
        due = max(due, calendar.intervals_ended_by(overdue_at))
    return Visibility(calendar.intervals_ended_by(tick.time), due, False, tick.large_credit_dollars)
