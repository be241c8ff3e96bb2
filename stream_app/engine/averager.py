"""The steps of the average agent, for one partition of the sample log.

Its table has an entry for each asset or site that is sampled: its recent samples, and the reads that were sent.
"""

import logging
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from hashlib import blake2b
from typing import Literal, Protocol, cast

from pydantic import BaseModel, ValidationError

from stream_app.engine.checkpoint import Checkpoint
from stream_app.engine.intake import IntakeBatch
from stream_app.engine.kept_samples import INTERVAL_LENGTH, ForgottenSpan, KeptSamples
from stream_app.engine.ports import Outbox, instant_alert
from stream_app.engine.stored import fact_of
from stream_app.errors import DlocError
from stream_app.events.codec import dump_event
from stream_app.events.fields import eastern_text
from stream_app.events.identities import AssetSample, ReadInterval
from stream_app.events.internal import FACTS_TOPIC, SAMPLE_RECORD, Loss, SampleParcel, SampleTick
from stream_app.events.outputs import Outgoing
from stream_app.facts.samples import WRONG_STEP, Averaged, Sampled, no_mean, reads_from
from stream_app.rules.calendar import date_of, instant_at, microseconds

log = logging.getLogger(__name__)
_STATE = "state"


class ProgressMark(Protocol):
    """Tells the worker that sends the ticks how far the reads are in the facts log. `topic` is the sample log."""

    topic: str

    async def read(self) -> int: ...

    async def move_to(self, offset: int) -> None: ...


class _AveragerState(BaseModel):
    """`arrival_ms` is that of the latest sample. The other times are in microseconds.

    If samples were lost with an earlier state, they had all come before `lost_before`. That is the time of the next
    record, and `has_just_lost` until it is known.
    """

    format: Literal[1] = 1
    arrival_ms: int = 0
    now: int = 0
    has_just_lost: bool = False
    lost_before: int | None = None

    def note_record(self, time: int) -> None:
        if self.has_just_lost:
            self.has_just_lost = False
            self.lost_before = time


class _SampledState(BaseModel):
    """Intervals go by their start, in microseconds.

    `open` has those whose read is yet to be worked out, each with whether a sample has come since the last tick.
    `sent` has a digest of each read that stands.
    """

    format: Literal[1] = 1
    asset_id: int
    site_id: str | None
    channels: dict[str, KeptSamples] = {}
    open: dict[int, bool] = {}
    sent: dict[int, str] = {}

    @property
    def sampled(self) -> Sampled:
        return Sampled(self.asset_id, self.site_id)

    def has_passed(self, start: int) -> bool:
        return all(kept.has_passed(start) for kept in self.channels.values())

    def is_whole(self, start: int) -> bool:
        return all(kept.is_whole(start) for kept in self.channels.values())

    def was_let_go(self, start: int) -> bool:
        return any(kept.was_let_go(start) for kept in self.channels.values())

    def close(self, start: int) -> Averaged | None:
        del self.open[start]
        samples = [sample for kept in self.channels.values() for sample in kept.samples_for(start)]
        return next((each for each in reads_from(samples) if each.start == instant_at(start)), None)

    def news_of(self, start: int, interval: Averaged | None) -> ReadInterval | None:
        """The interval's read or its retraction, unless that is what stands."""
        if interval is None:
            was_sent = self.sent.pop(start, None) is not None or self.was_let_go(start)
            return no_mean(self.sampled, instant_at(start)) if was_sent else None
        # The samples' versions have been ranked here, so in the log the later read must win.
        read = replace(interval.read or interval.no_read(), as_of=None)
        digest = blake2b(dump_event(read).encode(), digest_size=8).hexdigest()
        is_news = self.sent.get(start) != digest
        self.sent[start] = digest
        return read if is_news else None

    def let_go(self, arrival_ms: int, now: int) -> bool:
        """Whether any sample went."""
        have_gone = [kept.let_go(arrival_ms, now) for kept in self.channels.values()]
        if any(have_gone):
            self.sent = {start: digest for start, digest in self.sent.items() if not self.was_let_go(start)}
        return any(have_gone)


class Averager:
    """A read goes out once a later sample or a tick shows that its interval has ended, and again if it changes.

    What it sends follows from the sample log alone, origins included, so a replay or a stale worker only repeats it.
    `first_offset` is where that log now begins, and `started_at` is the time.
    """

    decode = staticmethod(SAMPLE_RECORD.validate_json)
    can_save = True
    is_busy = False

    def __init__(
        self,
        partition: int,
        partitions: int,
        outbox: Outbox,
        mark: ProgressMark,
        first_offset: int,
        started_at: datetime,
    ) -> None:
        self.outbox = outbox
        self.should_save = False
        self._partition = partition
        self._partitions = partitions
        self._mark = mark
        self._marked: int | None = None
        self._first_offset = first_offset
        self._started_at = started_at
        self._state = _AveragerState()
        self._sampled: dict[Sampled, _SampledState] = {}
        self._unsaved: set[Sampled] = set()

    async def restore(self, checkpoint: Checkpoint) -> None:
        try:
            for name, value in checkpoint.entries.items():
                if name == _STATE:
                    self._state = _AveragerState.model_validate_json(value)
                else:
                    state = _SampledState.model_validate_json(zlib.decompress(value))
                    self._sampled[state.sampled] = state
        except ValidationError:
            raise DlocError(
                "The table of samples was written by a later release of dloc. Upgrade this worker."
            ) from None
        if checkpoint.is_of_another_log or checkpoint.offset < self._first_offset:
            await self._begin_again(checkpoint.offset)

    def take_unsaved(self) -> dict[str, bytes]:
        entries = {_STATE: self._state.model_dump_json().encode()}
        for sampled in self._unsaved:
            name = f"samples/{sampled.asset_id}/{sampled.site_id or ''}"
            entries[name] = zlib.compress(self._sampled[sampled].model_dump_json().encode(), level=1)
        self._unsaved.clear()
        self.should_save = False
        return entries

    async def add_samples(self, parcel: SampleParcel, offset: int) -> None:
        self._state.note_record(1000 * max(stored[0] for stored in parcel.samples))
        touched: dict[Sampled, _SampledState] = {}
        for stored in parcel.samples:
            fact = fact_of(stored)
            sample = cast(AssetSample, fact.event)
            sampled = Sampled(sample.asset_id, sample.site_id)
            if sampled not in self._sampled:
                self._sampled[sampled] = _SampledState(asset_id=sample.asset_id, site_id=sample.site_id)
            state = touched[sampled] = self._sampled[sampled]
            for start in self._kept(state, sample).add(fact, stored):
                state.open[start] = True
            self._state.arrival_ms = max(self._state.arrival_ms, fact.origin.arrival)
        self._unsaved.update(touched)
        await self._send_reads(touched.values(), offset)

    async def move_time(self, tick: SampleTick, offset: int) -> None:
        """Send the reads of the intervals that have ended, name the samples that came too late, and move the mark."""
        self._state.now = microseconds(tick.time)
        self._state.note_record(self._state.now)
        await self._send_reads(self._sampled.values(), offset, ended_by=self._state.now)
        for state in self._sampled.values():
            await self.outbox.send(self._too_late(state, tick.time, offset))
        await self.outbox.confirm()
        if self._marked is None:
            self._marked = await self._mark.read()
        if offset >= self._marked:
            await self._mark.move_to(offset + 1)

    def _kept(self, state: _SampledState, sample: AssetSample) -> KeptSamples:
        channel = sample.channel or ""
        if channel not in state.channels:
            kept = state.channels[channel] = KeptSamples()
            if self._state.lost_before is not None:
                kept.forgotten = [ForgottenSpan(0, self._state.lost_before, step=1)]
        return state.channels[channel]

    async def _send_reads(self, states: Iterable[_SampledState], offset: int, ended_by: int = 0) -> None:
        batch = IntakeBatch(self._partitions)
        for state in states:
            for start in sorted(state.open):
                has_ended = start + INTERVAL_LENGTH <= ended_by or state.has_passed(start)
                if has_ended and state.is_whole(start):
                    self._unsaved.add(state.sampled)
                    interval = state.close(start)
                    if read := state.news_of(start, interval):
                        place = f"the samples of {state.sampled} for {eastern_text(read.when)}, up to sample-log offset"
                        batch.route(read, (self._state.arrival_ms, self._partition, offset, place, dump_event(read)))
                    if interval and interval.lack == WRONG_STEP:
                        await self.outbox.send([_wrong_step_alert(interval, offset)])
            if state.let_go(self._state.arrival_ms, self._state.now):
                self._unsaved.add(state.sampled)
        await self.outbox.send(batch.messages())

    def _too_late(self, state: _SampledState, now: datetime, offset: int) -> Iterator[Outgoing]:
        """An interval that is being sent again has until the next tick to become whole."""
        late_by_day: dict[str, list[str]] = {}
        for start in [start for start in sorted(state.open) if not state.is_whole(start)]:
            self._unsaved.add(state.sampled)
            if state.open[start]:
                state.open[start] = False
                continue
            del state.open[start]
            if not all(kept.has_only_lone_rows(start) for kept in state.channels.values()):
                late_by_day.setdefault(str(date_of(instant_at(start))), []).append(eastern_text(instant_at(start)))
        for day, starts in late_by_day.items():
            more = f" and {len(starts) - 1:,} more" if starts[1:] else ""
            summary = (
                f"Samples of {state.sampled} for the interval at {starts[0]}{more} came after the others had been "
                "let go, and changed no read. Send all the samples of those intervals again, or send their reads."
            )
            key = f"{state.asset_id}/unusable_input/samples/{state.site_id or ''}/{starts[0]}"
            yield instant_alert("unusable_input", key, summary, now, offset, operating_day=day, asset_id=state.asset_id)

    async def _begin_again(self, saved_offset: int) -> None:
        """The log no longer has all that followed the checkpoint, so no earlier interval can be known to be whole."""
        log.warning("The kept samples of partition %d are gone. Earlier intervals keep their reads.", self._partition)
        self._state.has_just_lost = True
        self._sampled = {each: _SampledState(asset_id=each.asset_id, site_id=each.site_id) for each in self._sampled}
        self._unsaved.update(self._sampled)
        self.should_save = True
        first_unread = max(saved_offset, await self._mark.read())
        if first_unread < self._first_offset:
            loss = Loss(
                topic=self._mark.topic,
                partition=self._partition,
                first=first_unread,
                end=self._first_offset,
                found_at=self._started_at,
            )
            await self.outbox.send(loss.to(FACTS_TOPIC, "loss", number) for number in range(self._partitions))
            await self.outbox.confirm()


def _wrong_step_alert(interval: Averaged, offset: int) -> Outgoing:
    """One id for each day, since the cause is in a mapping."""
    asset_id, site_id = interval.sampled
    key = f"{asset_id}/unusable_input/step/{site_id or ''}/{date_of(interval.start)}"
    summary = f"There is no read of {interval.sampled} at {eastern_text(interval.start)}: {interval.lack}."
    return instant_alert("unusable_input", key, summary, interval.start, offset, asset_id=asset_id)
