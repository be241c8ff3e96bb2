"""Each asset's last instruction of each day, from which any later day learns the instruction that it begins with.

A day's entry holds a *tail* for each asset: that instruction and the retractions after it, in the order of their times.
If every instruction of the day was retracted, the tail is those retractions.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from stream_app.engine.day_index import DayEntry, facts_in
from stream_app.engine.ports import Log
from stream_app.engine.stored import ByAsset, fact_of, pack, readable, stored_form, unpack
from stream_app.events.facts import Fact
from stream_app.events.internal import StoredFact
from stream_app.facts.opening import back_to_the_standing_instruction

# For each asset whose last instruction of a day has changed, the new one. None says that the day has none left.
Changed = dict[int, StoredFact | None]


@dataclass
class LastInstructions:
    """It keeps only those of `known_assets`, so that a flood for unknown ones cannot fill the table."""

    log: Log
    days: Mapping[date, DayEntry]
    edit_day: Callable[[date], DayEntry]
    known_assets: Collection[int]

    def before(self, day: date, asset_ids: set[int]) -> dict[int, Fact]:
        """Each of these assets' last instruction before the day, if it has one."""
        found: dict[int, Fact] = {}
        for earlier in sorted((other for other in self.days if other < day), reverse=True):
            if len(found) == len(asset_ids):
                break
            tails = self._tails(earlier)
            for asset_id in tails.keys() & asset_ids - found.keys():
                if fact := _last(tails, asset_id):
                    found[asset_id] = fact
        return found

    def as_they_are_now(self) -> "LastInstructions":
        """A copy for reading, which later facts do not change."""
        return replace(self, days={day: entry.model_copy() for day, entry in self.days.items()})

    def days_reached(self, day: date, asset_ids: set[int]) -> set[date]:
        """The later days into which these assets' last instructions of the day are carried."""
        reached = set()
        for later in sorted(other for other in self.days if other > day):
            if not asset_ids:
                break
            reached.add(later)
            tails = self._tails(later)
            asset_ids = {asset_id for asset_id in asset_ids if _last(tails, asset_id) is None}
        return reached

    async def add(self, day: date, instructions: Iterable[Fact]) -> Changed:
        if not (arrived := self._by_asset(instructions)):
            return {}
        old = self._tails(day)
        new = {}
        for asset_id, more in arrived.items():
            before = [fact_of(stored) for stored in old.get(asset_id, ())]
            after = new[asset_id] = _tail(before + more)
            # A tail omits all before its first instruction. If that one is retracted, only the log knows what is next.
            had_one = before and not before[0].event.retracted
            if had_one and (after[0].event.retracted or after[0].event.when < before[0].event.when):
                return await self.read_again(day)
        return self._replace(day, old, new)

    async def read_again(self, day: date) -> Changed:
        instructions: list[Fact] = []
        async for _, by_type in facts_in(self.log, day, self.days[day].ranges):
            instructions += [fact for fact in readable(by_type, "dispatch") if fact.event.subject in self.known_assets]
        new = {asset_id: _tail(facts) for asset_id, facts in self._by_asset(instructions).items()}
        return self._replace(day, self._tails(day), new)

    def _tails(self, day: date) -> ByAsset:
        return unpack(self.days[day].last_instructions)

    def _by_asset(self, instructions: Iterable[Fact]) -> dict[int, list[Fact]]:
        by_asset: defaultdict[int, list[Fact]] = defaultdict(list)
        for fact in instructions:
            if fact.event.subject in self.known_assets:
                by_asset[fact.event.subject].append(fact)
        return by_asset

    def _replace(self, day: date, old: ByAsset, tails: Mapping[int, list[Fact]]) -> Changed:
        new = {asset_id: [stored_form(fact) for fact in tail] for asset_id, tail in tails.items()}
        self.edit_day(day).last_instructions = pack(old | new)
        changed: Changed = {}
        for asset_id, (first, *_) in tails.items():
            was = _last(old, asset_id)
            last = None if first.event.retracted else first
            if (was and was.event) != (last and last.event):
                changed[asset_id] = last and new[asset_id][0]
        return changed


def _tail(instructions: list[Fact]) -> list[Fact]:
    newest_first = sorted(instructions, key=lambda fact: fact.event.when, reverse=True)
    return [winner for winner, *_ in back_to_the_standing_instruction(newest_first)][::-1]


def _last(tails: ByAsset, asset_id: int) -> Fact | None:
    fact = fact_of(tails[asset_id][0]) if asset_id in tails else None
    return None if fact is None or fact.event.retracted else fact
