"""What readers have been told about one asset's day, so that only changes go out."""

from collections.abc import Iterable, Mapping

from stream_app.events.inputs import Asset
from stream_app.events.outputs import Outgoing
from stream_app.ledger.alert_messages import alert_message
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.conditions import Condition, Mark, mark_of
from stream_app.ledger.episodes import Episode, large_credit, run_start, runs
from stream_app.ledger.row_messages import REMOVED, RowEncoder, row_message
from stream_app.ledger.view import View
from stream_app.rules.calendar import OperatingDay

_ABSENT = hash(REMOVED)


class Track:
    def __init__(self, asset: Asset, day: OperatingDay) -> None:
        self._asset, self._day = asset, day
        self._view: View | None = None
        size = len(day.intervals) + 1
        self._hashes = [_ABSENT] * size
        self._marks: list[Mark | None] = [None] * size
        self._eligibility: list[Condition | None] = [None] * size
        self._following: list[Condition | None] = [None] * size
        self._episodes: tuple[dict[int, Episode], ...] = ({}, {}, {})

    @property
    def gaps(self) -> int:
        return sum(mark is not None and mark.owed is None for mark in self._marks)

    def not_on_show(self, numbers: range) -> list[int]:
        return [number for number in numbers if self._marks[number] is None]

    def update(
        self, asset_day: AssetDay | None, rows: Mapping[int, Row | None], view: View, revision: int
    ) -> list[Outgoing]:
        """Take some rows by number, None where there is none to show, and give the messages for what changed."""
        record_changed = asset_day is not None and asset_day.asset != self._asset
        if asset_day is not None:
            self._asset = asset_day.asset
        messages = self._update_rows(asset_day, rows, revision)
        if view == self._view and not record_changed and not any(rows.values()) and not messages:
            return messages
        self._view = view

        # An episode that begins past the last row given, and past the one after it, is as it was.
        changed, stop = min(rows, default=0), min(max(rows, default=-2) + 2, len(self._day.intervals))
        for conditions, sent in zip((self._eligibility, self._following), self._episodes, strict=False):
            start = run_start(conditions, changed)
            episodes = runs(conditions, self._marks, start, stop, view)
            messages += self._update_episodes(sent, range(start, stop), episodes, revision, record_changed)
        large = large_credit(self._marks, view)
        return messages + self._update_episodes(
            self._episodes[2], range(1), [large] if large else [], revision, record_changed
        )

    def _update_rows(self, asset_day: AssetDay | None, rows: Mapping[int, Row | None], revision: int) -> list[Outgoing]:
        messages, encoder = [], None
        for number, row in rows.items():
            content, mark = REMOVED, None
            if row is not None and asset_day is not None:
                encoder = encoder or RowEncoder(asset_day)
                content, mark = encoder.content(row), mark_of(row, asset_day)
            self._marks[number] = mark
            self._eligibility[number], self._following[number] = mark[:2] if mark else (None, None)
            if (content_hash := hash(content)) != self._hashes[number]:
                self._hashes[number] = content_hash
                messages.append(row_message(self._asset.asset_id, self._day.intervals[number], content, revision))
        return messages

    def _update_episodes(
        self, sent: dict[int, Episode], firsts: range, episodes: Iterable[Episode], revision: int, resend: bool
    ) -> list[Outgoing]:
        now = {episode.first: episode for episode in episodes}
        messages = []
        for first in sorted(now.keys() | (sent.keys() & firsts)):
            old, new = sent.pop(first, None), now.get(first)
            if old is not None and (new is None or new.condition[:3] != old.condition[:3]):
                messages.append(alert_message(self._asset, self._day, old, revision, withdrawn=True))
            if new is not None:
                sent[first] = new
                if resend or old is None or new.news != old.news:
                    messages.append(alert_message(self._asset, self._day, new, revision, withdrawn=False))
        return messages
