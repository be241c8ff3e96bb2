"""A partition's part in closing a day: its last changes to rows, credits and alerts, and its report lines.

If the earlier day no longer gives the stored digest, as after a release that changes a formula, all of the asset's rows
are sent again.
"""

from collections.abc import Iterator, Mapping
from itertools import groupby

from stream_app.engine.day_index import EXAMPLES, Closing, LoadedDay, load
from stream_app.engine.histories import renew_histories
from stream_app.engine.lead_ins import load_lead_ins
from stream_app.engine.partition_state import PartitionState
from stream_app.engine.ports import Outbox, Pace, instant_alert
from stream_app.engine.stored import pack_credits, pack_opening, unpack_credits, unpack_published
from stream_app.events.internal import DAY_CLOSE_TOPIC, Answer, Close, Tick
from stream_app.events.outputs import Outgoing
from stream_app.facts.day_facts import DayFacts
from stream_app.live.day_changes import DayChanges
from stream_app.live.day_credits import DayCredits
from stream_app.live.published import Published
from stream_app.live.visibility import Visibility
from stream_app.reports.extracts import Extract
from stream_app.settlement.fleet import outcomes

_CHARACTERS_PER_PIECE = 500_000


class PartitionClose:
    """Making one closes the day in `state`, and fixes all that the answer depends on at the offset of the `Close`.

    `tick` is the latest, and `live` is the day's changes if it was live.
    """

    def __init__(
        self,
        state: PartitionState,
        close: Close,
        partition: int,
        offset: int,
        tick: Tick | None,
        live: DayChanges | None,
        input_was_lost: bool,
    ) -> None:
        entry = state.edit_day(close.day)
        opening = state.opening(close.day)
        thresholds = (tick.large_credit_dollars, tick.large_loss_dollars) if tick else (None, None)
        self._state = state
        self._close = close
        self._partition = partition
        self._offset = offset
        self._live = live
        self._input_was_lost = input_was_lost
        self._ranges = list(entry.ranges)
        self._opening = opening
        self._carried = state.carried_as_now()
        self._view = Visibility(close.horizon, close.horizon, True, *thresholds)
        self._previous = (entry.closing, state.opening_at(entry.closing)) if entry.closing and not live else None
        # A live day has dropped the facts of assets with no record in force, which the close has to tell of.
        self._live_has_all_facts = entry.strangers == [] and len(opening.records) == len(state.assets)
        self._unsent: list[Extract] = []
        self._pieces_sent = 0
        self._characters_unsent = 0
        entry.end_waiting(
            Closing(
                offset=offset, stamp=close.stamp, view=self._view, opening=pack_opening(opening), rules=opening.rules
            )
        )

    async def answer(self, outbox: Outbox) -> None:
        """Send it all, and note in the state what that leaves published."""
        on_record = unpack_published(self._state.days[self._close.day].published)
        now, before = await self._load()
        changes = self._live or DayChanges(now.facts, self._view)
        changes.show(self._view)
        await self._add_lead_ins(changes.facts)
        changes.touch_whole_day(await self._add_histories(changes.facts))
        if before is not None:
            await self._renew_histories(before.facts, before.until)
        credits = DayCredits(changes.facts, unpack_credits(self._state.days[self._close.day].credits))
        earlier = DayChanges(before.facts, self._previous[0].view) if before and self._previous else None
        pace = Pace(in_background=True)
        for outcome in outcomes(changes.facts, self._close.horizon, self._close.twin_reports):
            asset_id = outcome.asset.asset_id
            messages = changes.changes_of(asset_id, self._offset, outcome.rows_or_failure)
            if earlier is not None:
                # Those were as if nothing had been published. The table's digest says whether the asset has changed,
                # and the day as it was at the last close says in which rows.
                messages = []
                if on_record is None or on_record.get(asset_id) != changes.summary(asset_id):
                    _hand_over(asset_id, earlier, changes, on_record)
                    messages = changes.changes_of(asset_id, self._offset, outcome.rows_or_failure)
            if changes.has_failed(asset_id):
                messages += credits.take_back(asset_id, self._view, self._offset)
            else:
                messages += credits.changes_of(asset_id, self._view, self._offset, outcome.settled)
            for _, of_owner in groupby(outcome.extracts, key=lambda extract: extract.key.customer_id):
                messages += self._add_extracts(list(of_owner))
            await outbox.send(messages)
            await pace.pause()
        if earlier is not None:
            for asset_id in earlier.facts.opening.assets.keys() - changes.facts.opening.assets.keys():
                _hand_over(asset_id, earlier, changes, on_record)
        # What is left are the rows and credits of assets whose record has gone.
        for asset_id in credits.changed_assets(self._view):
            await outbox.send(credits.take_back(asset_id, self._view, self._offset))
        await outbox.send(changes.changes(self._offset))
        await outbox.send(self._alert(now.unusable(), before.unusable() if before else []))
        # The rows go first, so that whoever sees a report finds the rows that it was made from.
        await outbox.confirm()
        await outbox.send([self._piece(changes.facts.horizon())])
        await outbox.confirm()
        published = {asset_id: summary for asset_id in self._opening.assets if (summary := changes.summary(asset_id))}
        self._state.note_closed(self._close.day, published)
        self._state.edit_day(self._close.day).credits = pack_credits(credits.published)

    async def _add_lead_ins(self, facts: DayFacts) -> None:
        """Once they are noted, a new one touches the day as it arrives. One that came since the close does so here."""
        self._state.note_lead_ins(facts)
        has_later_ones = await load_lead_ins(self._state.log, self._state.days, facts, self._offset)
        if has_later_ones:
            self._close_again()

    async def _add_histories(self, facts: DayFacts) -> set[int]:
        """As with lead-ins. Any record of an earlier day that came since the close may be part of the history."""
        changed = await self._renew_histories(facts, self._offset)
        self._state.note_history_days(facts)
        earlier = [entry for day, entry in self._state.days.items() if day < self._close.day and entry.ranges]
        ends = [entry.ranges[-1][1] for entry in earlier] + [end for _, end in self._state.standing_ranges[-1:]]
        if facts.histories and max(ends, default=0) > self._offset:
            self._close_again()
        return changed

    async def _renew_histories(self, facts: DayFacts, until: int) -> set[int]:
        state = self._state
        return await renew_histories(state.log, state.days, self._carried, facts, facts.opening.assets, until)

    def _close_again(self) -> None:
        closing = self._state.days[self._close.day].closing
        if closing is not None and closing.offset == self._offset:
            self._state.touch(self._close.day)

    async def _load(self) -> tuple[LoadedDay, LoadedDay | None]:
        """The day as it is now, and as it was at its last close."""
        if self._live is not None and self._live_has_all_facts:
            return LoadedDay(self._live.facts), None
        now = LoadedDay.empty(self._close.day, self._opening, self._offset)
        if self._previous is None:
            await load(self._state.log, self._ranges, now)
            return now, None
        closing, opening = self._previous
        before = LoadedDay.empty(self._close.day, opening, closing.offset)
        await load(self._state.log, self._ranges, now, before)
        return now, before

    def _alert(self, unusable: list[str], was_unusable: list[str]) -> Iterator[Outgoing]:
        if unusable != was_unusable:
            day = self._close.day
            examples = unusable or was_unusable
            more = "; and more" if len(examples) > EXAMPLES else ""
            yield instant_alert(
                "unusable_input",
                f"partition-{self._partition}/unusable_input/{day}",
                f"Some input for {day} could not be used: {'; '.join(examples[:EXAMPLES])}{more}.",
                self._close.stamp,
                self._offset,
                state="resolved" if unusable else "withdrawn",
                operating_day=day,
            )

    def _add_extracts(self, extracts: list[Extract]) -> list[Outgoing]:
        """A piece of the answer, if these fill one of a size that the broker takes."""
        for extract in extracts:
            extract.cut_short |= self._input_was_lost
            self._characters_unsent += sum(map(len, extract.lines)) + len(extract.customer_name)
        self._unsent += extracts
        return [self._piece()] if self._characters_unsent > _CHARACTERS_PER_PIECE else []

    def _piece(self, horizon: int | None = None) -> Outgoing:
        """The last one gives the `horizon` of the partition's own reads."""
        piece = Answer.model_construct(
            partition=self._partition,
            offset=self._offset,
            day=self._close.day,
            stamp=self._close.stamp,
            piece=self._pieces_sent,
            horizon=horizon,
            rules=self._opening.rules,
            extracts=[extract.as_tuple() for extract in self._unsent],
        )
        self._unsent = []
        self._characters_unsent = 0
        self._pieces_sent += 1
        return piece.to(DAY_CLOSE_TOPIC, "answer", 0)


def _hand_over(asset_id: int, earlier: DayChanges, now: DayChanges, on_record: Mapping[int, Published] | None) -> None:
    """Have `now` go on from what the last close published for the asset."""
    if asset_id in earlier.facts.opening.assets:
        earlier.resume(asset_id, on_record)
    now.take_over(asset_id, earlier)
