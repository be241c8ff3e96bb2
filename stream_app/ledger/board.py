"""A day's book together with what has been published from it: facts go in, changed rows and alerts come out."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from stream_app.events.facts import Fact
from stream_app.events.outputs import Outgoing
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.book import Book, Opening
from stream_app.ledger.reach import intervals_touched
from stream_app.ledger.track import Track
from stream_app.ledger.view import View
from stream_app.rules.calendar import INTERVAL
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.readings import Rules


class Board:
    def __init__(self, book: Book, rules: Rules, view: View) -> None:
        """Nothing has been published yet, so every row in the book counts as changed."""
        self.book, self.rules, self.view = book, rules, view
        self._tracks: dict[int, Track] = {}
        self._published: tuple[Book, View] | None = None
        self._stale: defaultdict[int, set[int]] = defaultdict(set)
        self._reinstructed: defaultdict[int, list[datetime]] = defaultdict(list)
        self._touch(book.opening.assets, range(len(book.day.intervals)))

    @classmethod
    def restating(cls, published: Book, published_view: View, book: Book, rules: Rules, view: View) -> "Board":
        """A board whose changes are the difference between two books of one day."""
        board = cls(published, rules, published_view)
        board.assume_published()
        board.reopen(book.opening)
        for fact in book.facts:
            board.add(fact)
        board.show(view)
        return board

    def assume_published(self) -> None:
        """The day as it stands is already out. An asset's rows are worked out again only if it changes."""
        self._published = Book(self.book.day, self.book.opening, self.book.facts.copy()), self.view
        self._tracks.clear()
        self._stale.clear()
        self._reinstructed.clear()

    def add(self, fact: Fact) -> None:
        """A fact that no asset uses is dropped, so that a flood of them takes no memory."""
        event = fact.event
        users = self.book.opening.users_of(event.type, event.subject)
        if not (users or event.type == "pool_day") or not self.book.facts.add(fact):
            return
        if event.type == "dispatch":
            self._reinstructed[event.subject].append(event.when)
        else:
            self._touch(users, intervals_touched(event, self.book.day))

    def reopen(self, opening: Opening) -> None:
        """Add the day's facts again if the new fleet needs more than the old."""
        before, self.book.opening = self.book.opening, opening
        for asset_id in before.assets.keys() | opening.assets.keys():
            if before.assets.get(asset_id) != opening.assets.get(asset_id):
                self._touch([asset_id], range(len(self.book.day.intervals)))
            elif before.carried(asset_id) != opening.carried(asset_id):
                self._reinstructed[asset_id].append(self.book.day.start - INTERVAL)

    def show(self, view: View) -> None:
        before, self.view = self.view, view
        if view == before:
            return
        stop = len(self.book.day.intervals) if view.closed != before.closed else max(before.ended, view.ended)
        numbers = range(max(min(before.due, view.due) - 1, 0), stop)
        # While a live day's time moves on, a row that is on show stays as it is.
        moves_on = not (view.closed or before.closed) and view.due >= before.due and view.ended >= before.ended
        for asset_id in self.book.opening.assets:
            track = self._tracks.get(asset_id)
            self._stale[asset_id].update(track.not_on_show(numbers) if track and moves_on else numbers)

    def changed_assets(self) -> list[int]:
        return sorted(self._stale.keys() | self._reinstructed.keys())

    def gaps(self) -> int:
        """How many gaps are on show, among the assets that have changed since `assume_published`."""
        return sum(track.gaps for track in self._tracks.values())

    def changes(self, revision: int) -> Iterator[Outgoing]:
        for asset_id in self.changed_assets():
            yield from self.changes_of(asset_id, revision)

    def changes_of(self, asset_id: int, revision: int, all_rows: list[Row] | None = None) -> list[Outgoing]:
        """The asset's messages since it was last asked. Pass `all_rows` if you have them, to save the work."""
        if changed_at := self._reinstructed.pop(asset_id, None):
            self._touch_reinstructed(asset_id, changed_at)
        numbers = self._stale.pop(asset_id, None)
        if numbers is None:
            return []
        with exact_arithmetic():
            track = self._tracks.get(asset_id) or self._start_track(asset_id)
            if track is None:
                return []
            return _update(track, self.book, asset_id, self.rules, self.view, sorted(numbers), revision, all_rows)

    def _start_track(self, asset_id: int) -> Track | None:
        day = self.book.day
        if self._published and asset_id in self._published[0].opening.assets:
            book, view = self._published
            track = self._tracks[asset_id] = Track(book.opening.assets[asset_id], day)
            _update(track, book, asset_id, self.rules, view, range(len(day.intervals)), revision=0)
        elif asset_id in self.book.opening.assets:
            self._tracks[asset_id] = Track(self.book.opening.assets[asset_id], day)
        return self._tracks.get(asset_id)

    def _touch(self, asset_ids: Iterable[int], numbers: range) -> None:
        for asset_id in asset_ids:
            self._stale[asset_id].update(numbers)

    def _touch_reinstructed(self, asset_id: int, changed_at: list[datetime]) -> None:
        """An instruction reaches to the asset's next one; the last, to the last row that can be on show."""
        day, series = self.book.day, self.book.facts.series
        times = sorted([at for at, fact in series("dispatch", asset_id).items() if not fact.event.retracted])
        last_shown = max([day.start + self.view.ended * INTERVAL, *series("meter", asset_id)])
        for at in changed_at:
            following = bisect_right(times, at)
            last = times[following] if following < len(times) else last_shown
            self._touch([asset_id], range(day.intervals_ended_by(at), day.intervals_ended_by(last + INTERVAL)))


def _update(
    track: Track,
    book: Book,
    asset_id: int,
    rules: Rules,
    view: View,
    numbers: Iterable[int],
    revision: int,
    all_rows: list[Row] | None = None,
) -> list[Outgoing]:
    if asset_id not in book.opening.assets:
        return track.update(None, dict.fromkeys(numbers), view, revision)
    asset_day = AssetDay(book, asset_id, rules)
    if all_rows is None:
        rows = {number: asset_day.row(book.day.intervals[number]) for number in numbers}
    else:
        known = {row.interval.number: row for row in all_rows}
        rows = {number: known.get(number) for number in numbers}
    shown = {number: row if row is not None and view.shows(row) else None for number, row in rows.items()}
    return track.update(asset_day, shown, view, revision)
