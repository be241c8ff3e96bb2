"""What readers have been told about one asset's day, so that only changes go out."""

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from itertools import groupby
from typing import NamedTuple

from stream_app.core.line import IntervalLine
from stream_app.events.inputs import Asset
from stream_app.events.outputs import Outgoing
from stream_app.facts.asset_day import AssetDay
from stream_app.live.alert_messages import alert_message, failure_message, hole_message
from stream_app.live.conditions import ROW_LANES, Condition, RowSignals, signals_of
from stream_app.live.episodes import Episode, large_credit, run_start, runs
from stream_app.live.holes import Hole, Lacking, holes_in
from stream_app.live.published import Published
from stream_app.live.row_messages import REMOVED, RowEncoder, row_message
from stream_app.live.visibility import Visibility
from stream_app.rules.calendar import OperatingDay
from stream_app.rules.exact import ZERO_DOLLARS

_DIGEST_BYTES = 8
_ABSENT = bytes(_DIGEST_BYTES)
_UNKNOWN = b"unknown"


class VisibleRow(NamedTuple):
    """A row as readers see it, and what alerts need to know of it. One that is not on show has no signal."""

    content: bytes
    digest: bytes
    signal: RowSignals | None


NOT_SHOWN = VisibleRow(REMOVED, _ABSENT, None)


def visible_rows(asset_day: AssetDay, rows: Iterable[IntervalLine]) -> dict[int, VisibleRow]:
    """By interval number. Call it inside `exact_arithmetic()`."""
    encoder = RowEncoder(asset_day)
    by_number = {}
    for row in rows:
        content = encoder.content(row)
        digest = blake2b(content, digest_size=_DIGEST_BYTES).digest()
        by_number[row.interval.number] = VisibleRow(content, digest, signals_of(row, asset_day))
    return by_number


class PublishedAsset:
    def __init__(self, asset: Asset, day: OperatingDay) -> None:
        """Nothing has been published yet."""
        self._asset = asset
        self._day = day
        self._visibility: Visibility | None = None
        self._alerts_are_unknown = False
        self.failure = ""
        self._holes: dict[str, Hole] = {}
        # Each list ends with an entry for the interval after midnight, at which every episode ends.
        size = len(day.intervals) + 1
        self._digests = [_ABSENT] * size
        self._signals: list[RowSignals | None] = [None] * size
        # What the signals come to, so that a new row does not mean a look at all the others.
        self.gaps = 0
        self._credit = ZERO_DOLLARS
        self._lacking: dict[int, tuple[str, ...]] = {}
        self._conditions: list[list[Condition | None]] = [[None] * size for _ in ROW_LANES]
        self._episodes: dict[str, dict[int, Episode]] = {lane: {} for lane in (*ROW_LANES, "credit")}

    @classmethod
    def with_unknown_content(cls, asset: Asset, day: OperatingDay, published: Published) -> "PublishedAsset":
        """These rows and alerts are out, but not what they said. Its next update must be of the whole day."""
        self = cls(asset, day)
        self._alerts_are_unknown = True
        self.failure = published.failure
        self._holes = published.holes
        for first, end in published.rows:
            self._digests[first:end] = [_UNKNOWN] * (end - first)
        for condition, first, open_until in published.alerts:
            self._episodes[condition.lane][first] = Episode(condition, first, open_until)
        return self

    def not_on_show(self, numbers: range) -> list[int]:
        return [number for number in numbers if self._signals[number] is None]

    def summary(self) -> Published | None:
        """None if nothing is out."""
        rows = []
        first = 0
        for is_out, run in groupby(self._digests, key=_ABSENT.__ne__):
            end = first + len(list(run))
            if is_out:
                rows.append((first, end))
            first = end
        if not (rows or self.failure or self._holes):
            return None
        episodes = [sent[first].news for sent in self._episodes.values() for first in sorted(sent)]
        alerts = "".join(episode.fingerprint for episode in episodes)
        alerts += "".join(f"{hole.missing} {hole.stretches} {hole.unread_from};" for hole in self._holes.values())
        return Published.model_construct(
            digest=blake2b(b"".join(self._digests) + alerts.encode(), digest_size=_DIGEST_BYTES).hexdigest(),
            credit=self._credit,
            gaps=self.gaps,
            rows=rows,
            alerts=[(episode.condition, episode.first, episode.end) for episode in episodes],
            holes=self._holes,
            failure=self.failure,
        )

    def growing_gap_in_format_1(self) -> list[tuple[Condition, int, None]]:
        """The alert that format 1 would have open for missing input, if any, which has to be taken back."""
        lacking = [signal.missing if signal else None for signal in self._signals]
        last = max((number for number, missing in enumerate(lacking) if missing is not None), default=0)
        view = self._visibility
        missing = lacking[last]
        first = last
        if not missing or view is None or view.closed or last + 1 < view.due:
            return []
        while first and lacking[first - 1] == missing:
            first -= 1
        return [(Condition("missing_input", None, missing), first, None)]

    def note_failure(self, failure: str, revision: int) -> list[Outgoing]:
        """Take why the day cannot be worked out, or nothing if it can, and give the alert if that is news."""
        before = self.failure
        self.failure = failure
        if failure == before:
            return []
        return [failure_message(self._asset, self._day, failure or before, revision, is_over=not failure)]

    def update(
        self,
        asset: Asset | None,
        rows: Mapping[int, VisibleRow],
        unread: Lacking,
        visibility: Visibility,
        revision: int,
    ) -> list[Outgoing]:
        """Take some rows by number, and give the messages for what changed. `asset` is None if it has no record.

        `unread` is what the intervals past a closed day's horizon lack.
        """
        resend = self._alerts_are_unknown or asset not in (None, self._asset)
        told_of = self._asset
        self._asset = asset or self._asset
        self._alerts_are_unknown = False
        messages = self._update_rows(rows, revision)
        has_news = resend or messages or visibility.closed or any(row.signal for row in rows.values())
        if visibility == self._visibility and not has_news:
            return messages
        self._visibility = visibility

        # An episode that begins past the last row given, and past the one after it, is as it was.
        changed = min(rows, default=0)
        stop = min(max(rows, default=-2) + 2, len(self._day.intervals))
        news = []
        for lane, conditions in zip(ROW_LANES, self._conditions, strict=True):
            start = run_start(conditions, changed)
            episodes = runs(conditions, self._signals, start, stop, visibility)
            news += self._update_episodes(lane, range(start, stop), episodes, resend)
        large = large_credit(self._credit, self._signals, visibility)
        news += self._update_episodes("credit", range(1), [large] if large else [], resend)
        # An episode's dollars are by owner, so one that is withdrawn goes with the record that it was told with.
        messages += [
            alert_message(told_of if withdrawn else self._asset, self._day, episode, revision, withdrawn)
            for episode, withdrawn in news
        ]
        return messages + self._update_holes(unread, visibility, revision, resend)

    def _update_holes(self, unread: Lacking, visibility: Visibility, revision: int, resend: bool) -> list[Outgoing]:
        sent = self._holes
        self._holes = holes_in(self._lacking, unread, None if visibility.closed else visibility.due)
        return [
            hole_message(self._asset, self._day, feed, hole, revision, is_filled=feed not in self._holes)
            for feed, hole in sorted((sent | self._holes).items())
            if resend or sent.get(feed) != self._holes.get(feed)
        ]

    def _update_rows(self, rows: Mapping[int, VisibleRow], revision: int) -> list[Outgoing]:
        messages = []
        for number, (content, digest, signal) in rows.items():
            if signal != self._signals[number]:
                self._replace_signal(number, signal)
            if digest != self._digests[number]:
                self._digests[number] = digest
                messages.append(row_message(self._asset.asset_id, self._day.intervals[number], content, revision))
        return messages

    def _replace_signal(self, number: int, signal: RowSignals | None) -> None:
        if before := self._signals[number]:
            self.gaps -= not before.owed
            self._credit -= sum(before.owed)
            self._lacking.pop(number, None)
        if signal:
            self.gaps += not signal.owed
            self._credit += sum(signal.owed)
            if signal.missing:
                self._lacking[number] = signal.missing
        self._signals[number] = signal
        for lane, conditions in enumerate(self._conditions):
            conditions[number] = signal and signal.conditions[lane]

    def _update_episodes(
        self, lane: str, firsts: range, episodes: Iterable[Episode], resend: bool
    ) -> list[tuple[Episode, bool]]:
        """Those that need a message, and whether it withdraws them."""
        sent = self._episodes[lane]
        now = {episode.first: episode for episode in episodes}
        news = []
        for first in sorted(now.keys() | (sent.keys() & firsts)):
            old = sent.pop(first, None)
            new = now.get(first)
            if old is not None and (new is None or new.condition.name != old.condition.name):
                news.append((old, True))
            if new is not None:
                sent[first] = new
                if resend or old is None or new.news != old.news:
                    news.append((new, False))
        return news
