"""A partition's share of the settle agent's table.

There is an entry for each asset and each day, for each DRR's sites, for the rules, and for those records' offsets.
It knows which days a new fact reaches, and gives any day its `Opening`.
"""

from collections.abc import Iterable, Mapping
from datetime import date

import orjson

from stream_app.engine.asset_state import AssetState
from stream_app.engine.day_index import DayEntry, Ranges, include
from stream_app.engine.last_instructions import LastInstructions
from stream_app.engine.ports import Log
from stream_app.engine.stored import fact_of, pack, pack_published, readable, stored_form, unpack, unpack_published
from stream_app.events.facts import Fact
from stream_app.events.identities import ALWAYS, THE_POOL
from stream_app.events.inputs import Site
from stream_app.events.internal import Facts, StoredFact
from stream_app.ledger.opening import Opening, records_in_force, rules_in_force, site_records
from stream_app.ledger.versions import BySite, Series, Versions
from stream_app.live.published import Published
from stream_app.rules.calendar import DAY, date_of, midnight
from stream_app.rules.readings import Rules


class PartitionState:
    """Read `assets` and `days` freely, but change an entry only through `edit_asset` or `edit_day`."""

    def __init__(self, log: Log, configured: Rules, entries: Mapping[str, bytes]) -> None:
        self.assets: dict[int, AssetState] = {}
        self.days: dict[date, DayEntry] = {}
        self.configured = configured
        self.standing_ranges: Ranges = []
        self._standing = Versions()
        self._instructions = LastInstructions(log, self.days, self.edit_day, self.assets.keys())
        self._unsaved_assets: set[int] = set()
        self._unsaved_days: set[date] = set()
        self._unsaved_sites: set[int] = set()
        self._rules_are_unsaved = False
        for name, value in entries.items():
            self._restore(name, value)

    def take_unsaved(self) -> dict[str, bytes]:
        entries = {f"day/{day}": self.days[day].model_dump_json().encode() for day in self._unsaved_days}
        entries |= {f"asset/{n}": self.assets[n].model_dump_json().encode() for n in self._unsaved_assets}
        while self._unsaved_sites:
            sites = self._site_facts(asset_id := self._unsaved_sites.pop())
            entries[f"sites/{asset_id}"] = pack(
                {asset_id: [stored_form(sites[site]) for site in sorted(sites)]}
            ).encode()
        entries["standing"] = orjson.dumps(self.standing_ranges)
        if self._rules_are_unsaved:
            entries["rules"] = orjson.dumps(_stored_forms(self._standing.series("rules", THE_POOL)))
        self._unsaved_days, self._unsaved_assets, self._rules_are_unsaved = set(), set(), False
        return entries

    def edit_day(self, day: date) -> DayEntry:
        self._unsaved_days.add(day)
        if day not in self.days:
            self.days[day] = DayEntry()
        return self.days[day]

    def touch(self, day: date) -> DayEntry:
        """The day has to be closed, or closed again."""
        entry = self.edit_day(day)
        entry.is_waiting, entry.touched_at = True, None
        return entry

    def edit_asset(self, asset_id: int) -> AssetState:
        self._unsaved_assets.add(asset_id)
        if asset_id not in self.assets:
            self.assets[asset_id] = AssetState(asset_id=asset_id)
        return self.assets[asset_id]

    def opening(self, day: date) -> Opening:
        records, start = records_in_force(self._standing, day), midnight(day)
        standing = {n: fact_of(stored) for n in records if (stored := self.assets[n].instruction) is not None}
        instructed_since = {asset_id for asset_id, fact in standing.items() if fact.event.when >= start}
        instructions = {asset_id: standing[asset_id] for asset_id in standing.keys() - instructed_since}
        instructions |= self._instructions.before(day, instructed_since)
        return Opening(records, instructions, self._rules_on(day), self.sites())

    def sites(self) -> dict[int, BySite]:
        return site_records(self._standing)

    async def add(self, record: Facts, offset: int) -> set[date]:
        """Index a record. The result is the days whose `Opening` it may have changed."""
        if record.day is None:
            include(self.standing_ranges, offset)
            reopened = self._add_rules(readable(record.facts, "rules"))
            reopened |= self._add_sites(readable(record.facts, "site"))
            reopened |= await self._add_asset_records(readable(record.facts, "asset"))
        else:
            entry = self.touch(record.day)
            include(entry.ranges, offset)
            entry.reads_until = max(entry.reads_until, record.reads_until)
            entry.has_site_reads |= "site_read" in record.facts
            entry.note_strangers(asset_id for asset_id in record.assets if asset_id not in self.assets)
            changed = await self._instructions.add(record.day, readable(record.facts, "dispatch"))
            reopened = self._carry_on(record.day, changed)
        for day in reopened:
            self.touch(day)
        return reopened

    def note_live(self, day: date, asset_id: int, published: Published | None) -> None:
        live = self.assets[asset_id].live | {day: published}
        self.edit_asset(asset_id).live = {other: value for other in sorted(live) if (value := live[other])}

    def note_closed(self, day: date, published: Mapping[int, Published]) -> None:
        """`published` has each asset with rows or alerts on that day."""
        entry = self.edit_day(day)
        entry.published = pack_published(published)
        entry.failures = sum(bool(summary.failure) for summary in published.values())
        self.note_latest_closed(day, published)

    def note_latest_closed(self, day: date, published: Mapping[int, Published]) -> None:
        emptied = set()
        for asset_id, asset in self.assets.items():
            if day in asset.live:
                self.note_live(day, asset_id, None)
            if (
                asset_id in published
                and published[asset_id].is_settled
                and (asset.closed is None or asset.closed[0] <= day)
            ):
                self.edit_asset(asset_id).closed = day, published[asset_id]
            elif asset.closed is not None and asset.closed[0] == day:
                self.edit_asset(asset_id).closed = None
                emptied.add(asset_id)
        for earlier in sorted((other for other in self.days if other < day), reverse=True):
            if not emptied:
                break
            for asset_id, value in (unpack_published(self.days[earlier].published) or {}).items():
                if asset_id in emptied and value.is_settled:
                    self.assets[asset_id].closed = earlier, value
                    emptied.remove(asset_id)

    def adopt_format_1_assets(self, records: Mapping[int, list[StoredFact]], offset: int) -> None:
        """In format 1, an asset's entry was its records alone, and nothing said where they are in the log."""
        self.standing_ranges = [(0, offset)]
        for asset_id, stored in records.items():
            self._add_standing(stored)
            self.edit_asset(asset_id).records = _stored_forms(self._standing.series("asset", asset_id))
        self._find_standing_instructions(set(records))

    def _restore(self, name: str, value: bytes) -> None:
        kind, _, which = name.partition("/")
        if kind == "day":
            self.days[date.fromisoformat(which)] = DayEntry.model_validate_json(value)
        elif kind == "asset":
            asset = self.assets[int(which)] = AssetState.model_validate_json(value)
            self._add_standing(asset.records)
        elif kind == "sites":
            self._add_standing(unpack(value.decode())[int(which)])
        elif kind == "standing":
            self.standing_ranges = [(start, end) for start, end in orjson.loads(value)]
        elif kind == "rules":
            self._add_standing(orjson.loads(value))

    def _add_standing(self, facts: Iterable[StoredFact]) -> None:
        for stored in facts:
            self._standing.add(fact_of(stored))

    def _rules_on(self, day: date) -> Rules:
        return rules_in_force(self._standing, day, self.configured)

    def _add_rules(self, facts: Iterable[Fact]) -> set[date]:
        before = {day: self._rules_on(day) for day in self.days}
        for fact in facts:
            self._standing.add(fact)
            self._rules_are_unsaved = True
        return {day for day in self.days if self._rules_on(day) != before[day]}

    def _site_facts(self, asset_id: int) -> BySite:
        return self._standing.of_sites("site", asset_id).get(ALWAYS, {})

    def _add_sites(self, facts: Iterable[Fact]) -> set[date]:
        """A day also takes the last read of the day before it, so the sites of both count."""
        days = {day for day, entry in self.days.items() if entry.has_site_reads or entry.live_view}
        reopened: set[date] = set()
        for fact in facts:
            before = self._site_facts(fact.event.subject).get(fact.event.site or "")
            self._unsaved_sites.add(fact.event.subject)
            if self._standing.add(fact):
                for day in days - reopened:
                    if any(_is_listed(before, each) != _is_listed(fact, each) for each in (day - DAY, day)):
                        reopened.add(day)
        return reopened

    async def _add_asset_records(self, facts: Iterable[Fact]) -> set[date]:
        reopened: set[date] = set()
        newcomers = set()
        for fact in facts:
            asset_id, since = fact.event.subject, date_of(fact.event.when)
            if asset_id not in self.assets:
                newcomers.add(asset_id)
            if self._standing.add(fact) and asset_id not in newcomers:
                reopened.update(day for day in self.days if day >= since)
            self.edit_asset(asset_id).records = _stored_forms(self._standing.series("asset", asset_id))
        # A newcomer matters only where its facts were waiting for it, and on a live day, where more may come.
        for day in sorted(self.days) if newcomers else ():
            entry = self.days[day]
            if entry.strangers is None or not newcomers.isdisjoint(entry.strangers):
                self.edit_day(day).strangers = entry.strangers and [n for n in entry.strangers if n not in newcomers]
                reopened |= {day} | self._carry_on(day, await self._instructions.read_again(day))
            elif entry.live_view is not None:
                reopened.add(day)
        return reopened

    def _carry_on(self, day: date, changed: Mapping[int, StoredFact | None]) -> set[date]:
        """Take the assets whose last instruction of a day has changed, and give the later days that this reaches."""
        lost = set()
        for asset_id, last in changed.items():
            standing = self.assets[asset_id].instruction
            if standing is None or date_of(fact_of(standing).event.when) <= day:
                self.edit_asset(asset_id).instruction = last
                if last is None:
                    lost.add(asset_id)
        self._find_standing_instructions(lost)
        return self._instructions.days_reached(day, set(changed))

    def _find_standing_instructions(self, asset_ids: set[int]) -> None:
        for asset_id, fact in self._instructions.before(date.max, asset_ids).items():
            self.edit_asset(asset_id).instruction = stored_form(fact)


def _is_listed(record: Fact | None, day: date) -> bool | None:
    """None for a site with no record."""
    return record.event.is_in_force(day) if record and isinstance(record.event, Site) else None


def _stored_forms(series: Series) -> list[StoredFact]:
    return [stored_form(series[when]) for when in sorted(series)]
