"""The settle agent: folds one partition of the facts log into provisional rows and alerts."""

import asyncio
from collections.abc import Callable, Mapping
from datetime import date, timedelta

from stream_app.engine.answering import Request, answer, load
from stream_app.engine.day_index import Closing, DayEntry, facts_in
from stream_app.engine.history import History
from stream_app.engine.ports import Log, Outbox, Pace, Record
from stream_app.engine.stored import fact_of, pack_opening
from stream_app.events.internal import DAY_CLOSE_TOPIC, FACTS_RECORD, Close, Facts, Progress, StoredFact, Tick
from stream_app.ledger.board import Board
from stream_app.ledger.book import Book
from stream_app.ledger.view import View
from stream_app.rules.calendar import DAY, date_of, midnight, operating_day
from stream_app.rules.readings import Rules


class Settler:
    """Only a live day is held in memory. Other days' facts are indexed, and read again when the day is closed.

    `one_close_at_a_time` is shared by a worker's partitions, so that it holds one loaded day at most.
    """

    def __init__(
        self,
        partition: int,
        rules: Rules,
        log: Log,
        new_outbox: Callable[[], Outbox],
        one_close_at_a_time: asyncio.Lock,
        tasks: asyncio.TaskGroup,
    ) -> None:
        self.outbox = new_outbox()
        self.newest_arrival_ms: int | None = None
        self._partition, self._rules, self._log = partition, rules, log
        self._new_outbox, self._one_close_at_a_time, self._tasks = new_outbox, one_close_at_a_time, tasks
        self._history = History(log, {})
        self._boards: dict[date, Board] = {}
        self._tick: Tick | None = None
        self._answers_owed = 0
        self._closed_since_saving = False

    @property
    def can_save(self) -> bool:
        return not self._answers_owed

    @property
    def should_save(self) -> bool:
        """A close is too much work to do again after a restart."""
        return self._closed_since_saving

    def gaps(self) -> int:
        return sum(board.gaps() for board in self._boards.values())

    async def restore(self, entries: Mapping[str, bytes]) -> None:
        self._history = History(self._log, entries)
        self._tick = Tick.model_validate_json(entries["tick"]) if "tick" in entries else None
        for day, entry in self._history.days.items():
            if entry.live_view is not None:
                (await self._open_board(day, entry.live_view)).assume_published()

    def take_unsaved(self) -> dict[str, bytes]:
        self._closed_since_saving = False
        return self._history.take_unsaved() | ({"tick": self._tick.model_dump_json().encode()} if self._tick else {})

    async def fold(self, record: Record) -> None:
        message = FACTS_RECORD.validate_json(record.value)
        self.newest_arrival_ms = None
        if isinstance(message, Facts):
            await self._fold_facts(message, record.offset)
        elif isinstance(message, Tick):
            await self._fold_tick(message, record.offset)
        elif isinstance(message, Close):
            self._begin_close(message, record.offset)
        await self._go_live()
        pace = Pace()
        for board in self._boards.values():
            for asset_id in board.changed_assets():
                await self.outbox.send(board.changes_of(asset_id, revision=record.offset))
                await pace.pause()

    async def _fold_facts(self, record: Facts, offset: int) -> None:
        reopened = await self._history.add(record, offset)
        if record.day in self._boards:
            _add_all(self._boards[record.day], record.facts)
            self.newest_arrival_ms = max(fact[0] for facts in record.facts.values() for fact in facts)
        for day in sorted(reopened & self._boards.keys()):
            board, opening = self._boards[day], self._history.opening(day)
            needs_more = opening.needs_more_than(board.book.opening)
            board.reopen(opening)
            if needs_more:
                async for facts in facts_in(self._log, day, self._history.days[day].ranges):
                    _add_all(board, facts)

    async def _fold_tick(self, tick: Tick, offset: int) -> None:
        if self._tick is not None and tick.time <= self._tick.time:
            return
        self._tick = tick
        grace, quiet = timedelta(seconds=tick.grace_seconds), timedelta(seconds=tick.quiet_seconds)
        today, waiting = date_of(tick.time), {}
        for day, entry in self._history.days.items():
            if entry.is_waiting and entry.touched_at is None:
                self._history.edit(day).touched_at = tick.time
            if entry.is_waiting and entry.touched_at is not None and day < today:
                waiting[day] = max(midnight(day + DAY) + grace, entry.touched_at + quiet), entry.reads_until
        # A day that has ended raises no more gaps: its close is near, and may cut them off at the horizon.
        if board := self._boards.get(today):
            entry = self._history.edit(today)
            entry.live_view = _live_view(today, tick, entry)
            board.show(entry.live_view)
        progress = Progress(partition=self._partition, offset=offset, tick=tick, waiting=dict(sorted(waiting.items())))
        await self.outbox.send([progress.to(DAY_CLOSE_TOPIC, "progress", 0)])

    async def _go_live(self) -> None:
        """Today goes live with its first fact. So a backfill of old days raises no gaps today."""
        if self._tick is None:
            return
        today = date_of(self._tick.time)
        entry = self._history.days.get(today)
        if entry is not None and today not in self._boards and entry.closing is None:
            self._history.edit(today).live_since = self._tick.time
            entry.live_view = _live_view(today, self._tick, entry)
            await self._open_board(today, entry.live_view)

    async def _open_board(self, day: date, view: View) -> Board:
        book = Book(operating_day(day), self._history.opening(day))
        await load(self._log, book, self._history.days[day].ranges)
        board = self._boards[day] = Board(book, self._rules, view)
        return board

    def _begin_close(self, close: Close, offset: int) -> None:
        entry = self._history.edit(close.day)
        if entry.closing is not None and close.stamp <= entry.closing.stamp:
            return
        view = View(close.horizon, close.horizon, True, self._tick.large_credit_dollars if self._tick else None)
        opening, board = self._history.opening(close.day), self._boards.pop(close.day, None)
        has_strangers = entry.strangers != [] or not self._history.all_are_in_force(opening)
        request = Request(
            close, self._partition, offset, list(entry.ranges), opening, view, entry.closing, board, has_strangers
        )
        entry.closing = Closing(offset=offset, stamp=close.stamp, view=view, opening=pack_opening(opening))
        entry.is_waiting, entry.touched_at, entry.live_view, entry.reads_until = False, None, None, 0
        # The answer depends on nothing later in the log, so it is worked out beside the fold and not in its way.
        self._answers_owed += 1
        self._tasks.create_task(self._answer(request))

    async def _answer(self, request: Request) -> None:
        async with self._one_close_at_a_time:
            await answer(request, self._rules, self._log, self._new_outbox())
        self._answers_owed -= 1
        self._closed_since_saving = True


def _add_all(board: Board, by_type: Mapping[str, list[StoredFact]]) -> None:
    for stored in by_type.values():
        for fact in map(fact_of, stored):
            board.add(fact)


def _live_view(day: date, tick: Tick, entry: DayEntry) -> View:
    """A day that goes live late is being caught up. It raises no gap until it falls quiet, or one grace has passed."""
    calendar, due = operating_day(day), entry.live_view.due if entry.live_view else 0
    overdue_at = tick.time - timedelta(seconds=tick.grace_seconds)
    is_quiet = entry.touched_at is not None and (tick.time - entry.touched_at).total_seconds() >= tick.quiet_seconds
    if is_quiet or entry.live_since is None or entry.live_since <= overdue_at:
        due = max(due, calendar.intervals_ended_by(overdue_at))
    return View(calendar.intervals_ended_by(tick.time), due, False, tick.large_credit_dollars)
