"""A partition's part in closing a day: its last changes to rows and alerts, then its whole day for the reports."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

from stream_app.engine.day_index import Closing, Ranges
from stream_app.engine.day_loading import EXAMPLES, LoadedDay, load
from stream_app.engine.ports import Log, Outbox, Pace
from stream_app.events.internal import DAY_CLOSE_TOPIC, Answer, Close
from stream_app.events.outputs import ALERTS_TOPIC, Alert, Outgoing
from stream_app.ledger.asset_day import Row
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.opening import Opening
from stream_app.live.day_changes import DayChanges
from stream_app.live.published import Published
from stream_app.live.visibility import Visibility
from stream_app.reports.extracts import Extract
from stream_app.rules.calendar import EASTERN, operating_day
from stream_app.settlement.fleet import outcomes

_CHARACTERS_PER_PIECE = 500_000


@dataclass(frozen=True)
class PartitionClose:
    """All that an answer depends on, fixed at the offset of the `Close`.

    `live` is the day's changes, if it was live. `previous` is its last close and opening, if it has had one.
    """

    close: Close
    partition: int
    offset: int
    ranges: Ranges
    opening: Opening
    visibility: Visibility
    previous: tuple[Closing, Opening] | None
    live: DayChanges | None
    input_was_lost: bool
    may_have_strangers: bool

    async def answer(self, published: Mapping[int, Published] | None, log: Log, outbox: Outbox) -> dict[int, Published]:
        """Send it all. `published` is what the last close left published, if that is on record; so is the result."""
        now, before = await self._load(log)
        changes = self.live or DayChanges(now.facts, self.visibility)
        changes.show(self.visibility)
        restatement = before and self.previous and _Restatement(before.facts, self.previous[0].view, published)
        pieces, pace = _Pieces(self), Pace(in_background=True)
        for outcome in outcomes(changes.facts, self.close.horizon, self.close.twin_reports):
            asset_id, known = outcome.asset.asset_id, outcome.rows_or_failure
            messages = changes.changes_of(asset_id, self.offset, known)
            if restatement:
                messages = restatement.changes_of(asset_id, changes, self.offset, known)
            for _, of_owner in groupby(outcome.extracts, key=lambda extract: extract.key.customer_id):
                messages += pieces.add(list(of_owner))
            await outbox.send(messages)
            await pace.pause()
        if restatement:
            restatement.take_back_departed(changes)
        # What is left are the rows of assets whose record has gone.
        await outbox.send(changes.changes(self.offset))
        await outbox.send(self._alert(now.unusable(), before.unusable() if before else []))
        # The rows go first, so that whoever sees a report finds the rows that it was made from.
        await outbox.confirm()
        await outbox.send([pieces.piece(changes.facts.horizon())])
        await outbox.confirm()
        return {asset_id: summary for asset_id in self.opening.assets if (summary := changes.summary(asset_id))}

    async def _load(self, log: Log) -> tuple[LoadedDay, LoadedDay | None]:
        """The day as it is now, and as it was at its last close."""
        day = operating_day(self.close.day)
        if self.live is not None and not self.may_have_strangers:
            return LoadedDay(self.live.facts, self.offset), None
        now = LoadedDay(DayFacts(day, self.opening), self.offset)
        before = self.previous and LoadedDay(DayFacts(day, self.previous[1]), self.previous[0].offset)
        await load(log, self.ranges, *filter(None, (now, before)))
        return now, before

    def _alert(self, unusable: list[str], was_unusable: list[str]) -> Iterator[Outgoing]:
        examples = unusable or was_unusable
        if unusable != was_unusable:
            day, stamp = self.close.day, self.close.stamp.astimezone(EASTERN)
            more = "; and more" if len(examples) > EXAMPLES else ""
            alert = Alert(
                revision=self.offset,
                id=f"partition-{self.partition}/unusable_input/{day}",
                state="resolved" if unusable else "withdrawn",
                kind="unusable_input",
                severity="warning",
                summary=f"Some input for {day} could not be used: {'; '.join(examples[:EXAMPLES])}{more}.",
                operating_day=day,
                start=stamp,
                end=stamp,
            )
            yield alert.to(ALERTS_TOPIC, alert.id)


class _Restatement:
    """The table's digests say which assets have changed, and the day as it was at the last close says in which rows."""

    def __init__(self, facts: DayFacts, visibility: Visibility, published: Mapping[int, Published] | None) -> None:
        self._before, self._published = DayChanges(facts, visibility), published

    def changes_of(self, asset_id: int, now: DayChanges, revision: int, known: list[Row] | str) -> list[Outgoing]:
        """`now` has worked the asset out as if nothing had been published."""
        if self._published is not None and self._published.get(asset_id) == now.summary(asset_id):
            return []
        self._hand_over(asset_id, now)
        return now.changes_of(asset_id, revision, known)

    def take_back_departed(self, now: DayChanges) -> None:
        for asset_id in self._before.facts.opening.assets.keys() - now.facts.opening.assets.keys():
            self._hand_over(asset_id, now)

    def _hand_over(self, asset_id: int, now: DayChanges) -> None:
        if asset_id in self._before.facts.opening.assets:
            self._before.resume(asset_id, self._published)
        now.take_over(asset_id, self._before)


class _Pieces:
    """An answer, cut into messages of a size that the broker takes."""

    def __init__(self, close: PartitionClose) -> None:
        self._close, self._number, self._characters = close, 0, 0
        self._extracts: list[Extract] = []

    def add(self, extracts: list[Extract]) -> list[Outgoing]:
        """A piece, if these fill one."""
        for extract in extracts:
            extract.cut_short |= self._close.input_was_lost
        self._extracts += extracts
        self._characters += sum(sum(map(len, extract.lines)) + len(extract.customer_name) for extract in extracts)
        return [self.piece()] if self._characters > _CHARACTERS_PER_PIECE else []

    def piece(self, horizon: int | None = None) -> Outgoing:
        """The last one gives the `horizon` of the partition's own reads."""
        close = self._close
        piece = Answer.model_construct(
            partition=close.partition,
            offset=close.offset,
            day=close.close.day,
            stamp=close.close.stamp,
            piece=self._number,
            horizon=horizon,
            rules=close.opening.rules,
            extracts=[extract.as_tuple() for extract in self._extracts],
        )
        self._extracts, self._number, self._characters = [], self._number + 1, 0
        return piece.to(DAY_CLOSE_TOPIC, "answer", 0)
