"""A live day's credits by the hour. They take an asset's whole day, so they are worked out beside the agent."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from stream_app.engine.lead_ins import load_lead_ins
from stream_app.engine.partition_state import PartitionState
from stream_app.engine.ports import Outbox, Pace
from stream_app.engine.stored import pack_credits, unpack_credits
from stream_app.events.facts import Fact
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.history import History
from stream_app.facts.opening import Opening
from stream_app.live.day_credits import DayCredits
from stream_app.live.visibility import Visibility
from stream_app.rules.calendar import operating_day


class TickNews(NamedTuple):
    """How a live day stood at the tick at `offset`, and what had changed since the one before.

    `first_reached` has, by asset, the first interval that the changes reach. The rows of `failed` assets have a fault.
    """

    offset: int
    visibility: Visibility
    opening: Opening
    facts: Sequence[Fact]
    histories: Mapping[int, History]
    first_reached: Mapping[int, int]
    failed: Collection[int]
    may_have_new_lead_ins: bool


class LiveCredits:
    """It keeps its own list of the day's facts, since the agent's moves on while it works."""

    def __init__(self, state: PartitionState, day: date) -> None:
        self._state = state
        self._day = day
        self._facts = DayFacts(operating_day(day), Opening())
        self._credits: DayCredits | None = None
        self._has_all_lead_ins = False

    async def send_changes(self, news: TickNews, outbox: Outbox) -> None:
        """Take each tick's news in turn, and only once any earlier close of the day has ended."""
        if self._credits is None:
            self._credits = DayCredits(self._facts, unpack_credits(self._state.days[self._day].credits))
        credits = self._credits
        pace = Pace(in_background=True)
        self._facts.opening = news.opening
        self._facts.histories = news.histories
        for fact in news.facts:
            self._facts.versions.add(fact)
            await pace.pause()
        for asset_id, first in news.first_reached.items():
            credits.touch([asset_id], first)
        credits.touch(await self._renew_lead_ins(news))

        has_changes = False
        for asset_id in credits.changed_assets(news.visibility):
            if asset_id in news.failed:
                messages = credits.take_back(asset_id, news.visibility, news.offset)
            else:
                messages = credits.changes_of(asset_id, news.visibility, news.offset)
            has_changes |= bool(messages)
            await outbox.send(messages)
            await pace.pause()
        if has_changes:
            await outbox.confirm()
            self._state.edit_day(self._day).credits = pack_credits(credits.published)

    async def _renew_lead_ins(self, news: TickNews) -> set[int]:
        """Read them from the log if they may have changed, and give the assets that have any."""
        wants_others = self._state.note_lead_ins(self._facts)
        if self._has_all_lead_ins and not wants_others and not news.may_have_new_lead_ins:
            return set()
        has_later_ones = await load_lead_ins(self._state.log, self._state.days, self._facts, news.offset)
        self._has_all_lead_ins = not has_later_ones
        return {asset_id for hours in self._state.days[self._day].lead_ins.values() for asset_id in hours}
