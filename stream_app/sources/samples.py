"""The samples of all input together, kept in a temporary database until the last file has been read."""

import pickle
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from operator import itemgetter
from typing import Any, cast

from stream_app.events.codec import BadEvent, dump_event, event_from, parse_event
from stream_app.events.facts import Fact, Origin
from stream_app.events.fields import eastern_text
from stream_app.events.identities import AssetSample, Event
from stream_app.events.inputs import SAMPLED_FIGURES
from stream_app.events.limits import NUMBER_BOUND
from stream_app.facts.samples import WRONG_STEP, Averaged, Sampled, SampleRun, averaged, run_of, standing
from stream_app.rules.calendar import INTERVAL, date_of, instant_at, interval_at, microseconds, operating_day
from stream_app.sources.items import AlikeRefusals, Incoming, Item, Refusal, Remark, item_from

_SCHEMA = """
CREATE TABLE runs (channel INTEGER, first INTEGER, last INTEGER, hold INTEGER, run BLOB);
CREATE INDEX in_order ON runs (channel, first);
"""


@dataclass(slots=True, kw_only=True)
class SampleBlock(AssetSample):
    """Up to an hour of one channel of a table's samples, which travel as one event. Its time is that of the first."""

    run: SampleRun


def block_of(sampled: Sampled, channel: str, run: SampleRun, origin: Origin) -> Incoming:
    """Raises `BadEvent`. The first sample is checked for all, since the others differ only in times and figures."""
    first = cast(AssetSample, event_from(_sample_fields(sampled, channel, run, 0)))
    block = SampleBlock(
        type="sample",
        asset_id=first.asset_id,
        site_id=first.site_id,
        channel=first.channel,
        at=first.at,
        as_of=first.as_of,
        run=run,
    )
    return Incoming(block, origin, dump_event(first))


def with_samples_gathered(items: Iterable[Item], keep_samples: bool) -> Iterator[Item]:
    """The same items, but that the samples come last: as their means or, with `keep_samples`, each as an event."""
    with closing(sqlite3.connect("", check_same_thread=False)) as database:
        store = _SampleStore(database)
        for item in items:
            if isinstance(item, Incoming) and isinstance(item.event, AssetSample):
                store.add(item.event, item.origin)
            else:
                yield item
        yield from store.samples() if keep_samples else (item for _, item in store.means())


def means_on(day: date, samples: Iterable[Fact]) -> Iterator[Item]:
    """What `with_samples_gathered` gives for one day, from the samples of the days around it."""
    with closing(sqlite3.connect("")) as database:
        store = _SampleStore(database)
        for sample, origin in samples:
            store.add(cast(AssetSample, sample), origin)
        store.keep_only_near(day)
        yield from (item for its_day, item in store.means() if its_day == day)


class _SampleStore:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._database.executescript(_SCHEMA)
        self._channels: dict[Sampled, dict[str, int]] = {}
        self._channel_count = 0
        # The starts of the intervals that have one.
        self._lone_rows: defaultdict[Sampled, set[datetime]] = defaultdict(set)

    def add(self, sample: AssetSample, origin: Origin) -> None:
        sampled = Sampled(sample.asset_id, sample.site_id)
        run = sample.run._replace(source=origin) if isinstance(sample, SampleBlock) else run_of(Fact(sample, origin))
        if run.terms.lone_row:
            self._lone_rows[sampled].add(interval_at(sample.at).start)
        channels = self._channels.setdefault(sampled, {})
        channel = sample.channel or ""
        if channel not in channels:
            channels[channel] = self._channel_count
            self._channel_count += 1
        row = channels[channel], run.times[0], run.times[-1], run.terms.hold, _packed(run)
        self._database.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", row)

    def keep_only_near(self, day: date) -> None:
        """Let go of the samples that cannot bear on the day, so that they are not averaged for nothing."""
        start = microseconds(operating_day(day).start - INTERVAL)
        end = microseconds(operating_day(day).end + INTERVAL)
        query = "DELETE FROM runs WHERE last < ? - (SELECT max(hold) FROM runs) OR first > ?"
        self._database.execute(query, (start, end))

    def samples(self) -> Iterator[Item]:
        """In the order of arrival."""
        names = {number: (sampled, name) for sampled, own in self._channels.items() for name, number in own.items()}
        for number, packed in self._database.execute("SELECT channel, run FROM runs ORDER BY rowid"):
            run = _unpacked(packed)
            for index in range(len(run.times)):
                yield item_from(_sample_fields(*names[number], run, index), run.origin_of(index))

    def means(self) -> Iterator[tuple[date, Item]]:
        """Each item with its day. What there is to say comes last, day by day."""
        ties: defaultdict[date, AlikeRefusals] = defaultdict(AlikeRefusals)
        left_out: Counter[tuple[date, str]] = Counter()
        first_left_out: dict[tuple[date, str], Averaged] = {}
        for sampled in sorted(self._channels, key=lambda each: (each.asset_id, each.site_id or "")):
            on_tie = partial(_note_tie, ties, sampled)
            runs = {name: standing(self._runs(number), on_tie) for name, number in self._channels[sampled].items()}
            for interval in averaged(sampled, runs):
                day = date_of(interval.start)
                if interval.read is None:
                    left_out[day, interval.lack] += 1
                    first_left_out.setdefault((day, interval.lack), interval)
                if interval.read or interval.step_is_guessed or interval.start in self._lone_rows[sampled]:
                    yield day, _checked(interval.read or interval.no_read(), interval.origin)
        said: list[tuple[date, Item]] = [(day, tie) for day, alike in ties.items() for tie in alike.told()]
        for (day, lack), first in first_left_out.items():
            more = f" and {left_out[day, lack] - 1:,} more" if left_out[day, lack] > 1 else ""
            which = f"{first.sampled} at {eastern_text(first.start)}{more}"
            kind = Refusal if lack == WRONG_STEP else Remark
            said.append((day, kind(first.origin.place.rpartition(", ")[0] or "events", f"left out {which}: {lack}")))
        yield from sorted(said, key=itemgetter(0))

    def _runs(self, channel: int) -> Iterator[SampleRun]:
        query = "SELECT run FROM runs WHERE channel = ? ORDER BY first"
        return (_unpacked(run) for (run,) in self._database.execute(query, (channel,)))


def _packed(run: SampleRun) -> bytes:
    """Numbers are far quicker to store as one text than one by one."""
    figures = {name: " ".join(map(str, column)) for name, column in run.figures.items()}
    return pickle.dumps((run.times, figures, run.positions, run.terms, run.source))


def _unpacked(packed: bytes) -> SampleRun:
    times, figures, *rest = pickle.loads(packed)
    return SampleRun(times, {name: text.split() for name, text in figures.items()}, *rest)


def _sample_fields(sampled: Sampled, channel: str, run: SampleRun, index: int) -> dict[str, Any]:
    terms = run.terms._asdict()
    hold_seconds = Decimal(terms.pop("hold")).scaleb(-6)
    return {
        **{name: column[index] for name, column in run.figures.items()},
        **sampled._asdict(),
        **terms,
        "type": "sample",
        "at": instant_at(run.times[index]),
        "channel": channel or None,
        "good": bool(run.figures),
        "hold_seconds": hold_seconds,
    }


def _checked(read: Event, origin: Origin) -> Incoming | Refusal:
    """A mean of energies can pass the limit on a number, though none of them does."""
    text = dump_event(read)
    figures = [getattr(read, name, None) or 0 for name in SAMPLED_FIGURES]
    try:
        return Incoming(read if max(map(abs, figures)) < NUMBER_BOUND else parse_event(text), origin, text)
    except BadEvent as error:
        return Refusal(str(origin), str(error))


def _note_tie(
    ties: defaultdict[date, AlikeRefusals], sampled: Sampled, time: int, loser: Origin, winner: Origin
) -> None:
    """Within a file, a later row is a correction."""
    if loser.arrival != winner.arrival:
        cause = (
            f"the sample of {sampled} at {eastern_text(instant_at(time))} lost to a different one at {winner}, "
            "only by the order of the files. Give the right one a later as_of, or remove the other"
        )
        ties[date_of(instant_at(time))].add(Refusal(str(loser), cause), "tie")
