"""A partition's table state: each asset's records, and each day's index and last instructions.

It knows which days a change reaches, and gives any day its `Opening`.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

import orjson

from stream_app.engine.day_index import DayEntry, facts_in
from stream_app.engine.ports import Log
from stream_app.engine.stored import ByAsset, fact_of, pack, stored_form, unpack
from stream_app.events.facts import Fact
from stream_app.events.identities import Event
from stream_app.events.internal import Facts
from stream_app.ledger.book import Opening, records_in_force
from stream_app.ledger.versions import Versions
from stream_app.rules.calendar import date_of


class History:
    def __init__(self, log: Log, entries: Mapping[str, bytes]) -> None:
        self.days: dict[date, DayEntry] = {}
        self._log = log
        self._records = Versions()
        self._unsaved_days: set[date] = set()
        self._unsaved_assets: set[int] = set()
        for name, value in entries.items():
            kind, _, which = name.partition("/")
            if kind == "day":
                self.days[date.fromisoformat(which)] = DayEntry.model_validate_json(value)
            elif kind == "asset":
                for stored in orjson.loads(value):
                    self._records.add(fact_of(stored))

    def take_unsaved(self) -> dict[str, bytes]:
        entries = {f"day/{day}": self.days[day].model_dump_json().encode() for day in self._unsaved_days}
        for asset_id in self._unsaved_assets:
            records = self._records.series("asset", asset_id)
            entries[f"asset/{asset_id}"] = orjson.dumps([stored_form(records[when]) for when in sorted(records)])
        self._unsaved_days.clear()
        self._unsaved_assets.clear()
        return entries

    def edit(self, day: date) -> DayEntry:
        self._unsaved_days.add(day)
        if day not in self.days:
            self.days[day] = DayEntry()
        return self.days[day]

    def opening(self, day: date) -> Opening:
        records = records_in_force(self._records, day)
        instructions: dict[int, Fact] = {}
        for earlier in sorted((other for other in self.days if other < day), reverse=True):
            if len(instructions) == len(records):
                break
            tails = unpack(self.days[earlier].last_instructions)
            for asset_id in tails.keys() & records.keys() - instructions.keys():
                if not (fact := fact_of(tails[asset_id][0])).event.retracted:
                    instructions[asset_id] = fact
        return Opening(records, instructions)

    def all_are_in_force(self, opening: Opening) -> bool:
        return len(opening.records) == len(self._records.subjects("asset"))

    async def add(self, record: Facts, offset: int) -> set[date]:
        """Index a record. The result is the days whose `Opening` it may have changed."""
        if record.day is None:
            reopened = await self._add_asset_records(map(fact_of, record.facts["asset"]))
        else:
            entry = self._touch(record.day)
            entry.include(offset)
            entry.reads_until = max(entry.reads_until, record.reads_until)
            entry.note_strangers(asset_id for asset_id in record.assets if not self._knows(asset_id))
            reopened = await self._add_instructions(record.day, map(fact_of, record.facts.get("dispatch", ())))
        for day in reopened:
            self._touch(day)
        return reopened

    def _touch(self, day: date) -> DayEntry:
        entry = self.edit(day)
        entry.is_waiting, entry.touched_at = True, None
        return entry

    def _knows(self, asset_id: int) -> bool:
        return bool(self._records.series("asset", asset_id))

    async def _add_asset_records(self, facts: Iterable[Fact]) -> set[date]:
        reopened: set[date] = set()
        newcomers = set()
        for fact in facts:
            asset_id, since = fact.event.subject, date_of(fact.event.when)
            self._unsaved_assets.add(asset_id)
            if not self._knows(asset_id):
                newcomers.add(asset_id)
            if self._records.add(fact) and asset_id not in newcomers:
                reopened.update(day for day in self.days if day >= since)
        # A newcomer matters only where its facts were waiting for it, and on a live day, where more may come.
        for day in sorted(self.days) if newcomers else ():
            entry = self.days[day]
            if entry.strangers is None or not newcomers.isdisjoint(entry.strangers):
                self.edit(day).strangers = entry.strangers and [n for n in entry.strangers if n not in newcomers]
                reopened |= {day} | self._set_tails(day, await self._reread_tails(day))
            elif entry.live_view is not None:
                reopened.add(day)
        return reopened

    async def _add_instructions(self, day: date, facts: Iterable[Fact]) -> set[date]:
        arrived = self._of_known_assets(facts)
        if not arrived:
            return set()
        tails = unpack(self.days[day].last_instructions)
        changed: ByAsset = {}
        for asset_id, instructions in arrived.items():
            before = [fact_of(stored) for stored in tails.get(asset_id, ())]
            after = _tail(before + instructions)
            # A tail omits all before its first instruction. If that one is retracted, only the log knows what is next.
            if before and not before[0].event.retracted and (after[0].event.retracted or _precedes(after, before)):
                return self._set_tails(day, await self._reread_tails(day))
            changed[asset_id] = [stored_form(fact) for fact in after]
        return self._set_tails(day, changed)

    async def _reread_tails(self, day: date) -> ByAsset:
        instructions: defaultdict[int, list[Fact]] = defaultdict(list)
        async for facts in facts_in(self._log, day, self.days[day].ranges):
            for asset_id, more in self._of_known_assets(map(fact_of, facts.get("dispatch", ()))).items():
                instructions[asset_id] += more
        return {asset_id: [stored_form(fact) for fact in _tail(facts)] for asset_id, facts in instructions.items()}

    def _of_known_assets(self, facts: Iterable[Fact]) -> dict[int, list[Fact]]:
        by_asset: defaultdict[int, list[Fact]] = defaultdict(list)
        for fact in facts:
            by_asset[fact.event.subject].append(fact)
        return {asset_id: facts for asset_id, facts in by_asset.items() if self._knows(asset_id)}

    def _set_tails(self, day: date, new: ByAsset) -> set[date]:
        """The later days into which a changed last instruction carries."""
        old = unpack(self.days[day].last_instructions)
        self.edit(day).last_instructions = pack(old | new)
        later_days = sorted(other for other in self.days if other > day)
        carried = {n for n in new if _last(old, n) != _last(new, n)} if later_days else set()
        reached = set()
        for later in later_days:
            if not carried:
                break
            reached.add(later)
            tails = unpack(self.days[later].last_instructions)
            carried = {asset_id for asset_id in carried if _last(tails, asset_id) is None}
        return reached


def _tail(instructions: list[Fact]) -> list[Fact]:
    """The day's last instruction and the retractions after it; or only retractions, if none is left."""
    tail: list[Fact] = []
    for fact in sorted(instructions, key=lambda fact: (fact.event.when, fact.rank), reverse=True):
        if not tail or fact.event.when != tail[-1].event.when:
            tail.append(fact)
            if not fact.event.retracted:
                break
    return tail[::-1]


def _precedes(tail: list[Fact], other: list[Fact]) -> bool:
    return tail[0].event.when < other[0].event.when


def _last(tails: ByAsset, asset_id: int) -> Event | None:
    event = fact_of(tails[asset_id][0]).event if asset_id in tails else None
    return None if event is None or event.retracted else event
