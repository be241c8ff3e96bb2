"""Turns a stream of input, in any order, into one `DayFacts` a day."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from math import ceil
from pathlib import Path

from stream_app.batch.carrying import Carried, carried_into
from stream_app.batch.contests import note_contests, rivals_in, with_rivals_winning
from stream_app.batch.entries import Entry, fact_of, seconds_of, subject_of, type_of
from stream_app.batch.findings import Findings
from stream_app.batch.histories import search_spool
from stream_app.batch.memory import Memory
from stream_app.batch.processes import no_cycle_collection
from stream_app.batch.segments import SHARDS, InputSegment, Notes, open_segment, writing_segment
from stream_app.batch.spool import ALL_SHARDS, Spool, shards_of
from stream_app.batch.true_ups import add_true_up
from stream_app.events.facts import Fact, Origin
from stream_app.events.identities import THE_POOL
from stream_app.events.inputs import Asset
from stream_app.facts.commitments import LEAD_IN_TYPES, is_lead_in
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.history import HistoryNeed
from stream_app.facts.opening import PUBLIC_TYPES, Opening, records_in_force, rules_in_force, site_records
from stream_app.facts.reads import READ_TYPES
from stream_app.facts.stray_reads import gives_no_mean
from stream_app.facts.versions import BySite, Versions
from stream_app.rules.calendar import date_of, midnight, operating_day
from stream_app.rules.choices import Rules
from stream_app.rules.kinds import KINDS
from stream_app.scratch import scratch_folder
from stream_app.sources.items import Item

_TYPES_THAT_MAKE_A_DAY = READ_TYPES | {"day_ahead_award"}
_ENTRIES_IN_A_PART = 25_000

# Groups of event types.
Groups = Sequence[Collection[str]]


@dataclass(frozen=True)
class SpooledDay:
    """A day that is ready to load, in this process or another. A part of a day has only some `shards` of the `fleet`.

    A rival is a version that lost only by file order or for want of an `as_of`. `rival_fleet` is the opening if the
    rivals had won, where that differs. `retracted_assets` are those that have no record because it was taken back.
    `is_one_stream` says that the job's whole input is one file or sheet, as an export from Kafka is.
    """

    date: date
    fleet: Opening
    spool: Spool
    rival_fleet: Opening | None = None
    retracted_assets: frozenset[int] = frozenset()
    is_one_stream: bool = False
    shards: frozenset[int] = ALL_SHARDS

    @cached_property
    def opening(self) -> Opening:
        return self._share_of(self.fleet)

    def parts(self) -> list["SpooledDay"]:
        """As many as it takes to keep each small. They depend on the input alone, and not on the number of cores."""
        sizes = self.spool.own_entries_by_shard(self.date)
        count = min(ceil(sizes.total() / _ENTRIES_IN_A_PART), len(sizes)) or 1
        largest_first = sorted(ALL_SHARDS, key=lambda shard: -sizes[shard])
        return [replace(self, shards=frozenset(largest_first[number::count])) for number in range(count)]

    def has(self, subject: int) -> bool:
        return subject % SHARDS in self.shards

    def load(self, findings: Findings, saved_true_up: Sequence[Fact] = ()) -> DayFacts:
        """The versions that lost are kept too. What the day shows about its input goes into `findings`.

        A part takes the prices that its assets need from any shard, but speaks only of those in its own.
        """
        facts = DayFacts(operating_day(self.date), self.opening, Versions(keep_replaced=True))
        start = facts.day.start.timestamp()
        end = facts.day.end.timestamp()
        is_used = cache(self.fleet.uses)
        for entry in self._entries():
            type_name, subject, seconds, origin, _ = entry
            if is_used(type_name, subject):
                facts.versions.add(fact_of(entry))
            elif start <= seconds < end and type_name in PUBLIC_TYPES:
                findings.unused[type_name] += 1
            elif start <= seconds < end:
                findings.unusable.add(f"{Origin._make(origin)}: asset {subject} has no record for {self.date}")
        add_true_up(facts, saved_true_up)
        self._add_lead_ins(facts)
        self.add_histories(facts, facts.history_needs(facts.opening.assets))
        for fact, reason in facts.misfits():
            findings.unusable.add(f"{fact.origin}: {reason}")
        contests = [(won, lost) for won, lost in facts.versions.contests() if date_of(won.event.when) == self.date]
        note_contests(((won, lost) for won, lost in contests if self.has(won.event.subject)), findings)
        return facts

    def load_with_rivals_winning(self, saved_true_up: Sequence[Fact]) -> DayFacts:
        day = replace(self, fleet=self.rival_fleet or self.fleet)
        facts = day.load(Findings(), saved_true_up=saved_true_up)
        facts = replace(facts, versions=with_rivals_winning(facts.versions))
        self.add_histories(facts, facts.history_needs(facts.opening.assets))
        return facts

    def add_histories(self, facts: DayFacts, needs: Mapping[int, HistoryNeed]) -> None:
        search = facts.search_for(needs)
        search_spool(search, self.spool)
        facts.histories = search.found

    def contested_assets(self, facts: DayFacts) -> set[int]:
        """The assets that use a fact with a rival."""
        contested = set()
        for rival in rivals_in(facts.versions):
            contested.update(self.opening.users_of(rival.event.type, rival.event.subject))
        if self.rival_fleet is not None:
            other = self._share_of(self.rival_fleet)
            for asset_id in self.opening.records.keys() | other.records.keys():
                has_other_records = self.opening.standing_of(asset_id) != other.standing_of(asset_id)
                if has_other_records or self.opening.carried(asset_id) != other.carried(asset_id):
                    contested.add(asset_id)
        return contested

    def has_reads_or_awards(self) -> bool:
        """Whether an asset has either on the day itself. A retraction counts too, but samples with no mean do not."""
        start = midnight(self.date).timestamp()
        assets = self.fleet.records.keys() | self.retracted_assets
        return any(
            not gives_no_mean(fact_of(entry).event)
            for entry in self.spool.entries(self.date, "own")
            if type_of(entry) in _TYPES_THAT_MAKE_A_DAY and subject_of(entry) in assets and seconds_of(entry) >= start
        )

    def _share_of(self, fleet: Opening) -> Opening:
        return replace(fleet, records={n: record for n, record in fleet.records.items() if self.has(n)})

    def _add_lead_ins(self, facts: DayFacts) -> None:
        for earlier, hours_by_asset in facts.wanted_lead_ins().items():
            for entry in self.spool.entries(earlier, "own", shards_of(hours_by_asset)):
                if type_of(entry) in LEAD_IN_TYPES and (hours := hours_by_asset.get(subject_of(entry))):
                    fact = fact_of(entry)
                    if is_lead_in(fact.event, hours):
                        facts.lead_ins.add(fact)

    def _entries(self) -> Iterator[Entry]:
        yield from self.spool.entries(self.date, "own", self.shards)
        yield from self.spool.entries(self.date, "shared", self.shards)
        subjects = {
            subject for each in self.opening.assets.values() for subject in (each.location_id, *each.reserve_zones)
        }
        is_used = cache(self.opening.uses)
        for entry in self.spool.entries(self.date, "shared", shards_of([THE_POOL, *subjects]) - self.shards):
            if is_used(type_of(entry), subject_of(entry)):
                yield entry
        yield from self.spool.entries(self.date, "instructions", self.shards)


class SortedInput:
    """All the input of one job. `standing` holds the asset records, sites and rules, with the versions that lost.

    In each group of event types in `own_first`, an asset takes a statement's events only if it has none of its own.
    `memory` is where the days' results may be kept for a later run.
    """

    def __init__(
        self,
        segments: Sequence[tuple[InputSegment, Notes]],
        scratch: Path,
        rules: Rules,
        own_first: Groups = (),
        memory: Memory | None = None,
    ) -> None:
        self.findings = Findings()
        self.standing = Versions(keep_replaced=True)
        self.customers: dict[int, str] = {}
        self.memory = memory
        streams = set()
        for _, notes in segments:
            self.findings.extend(notes.findings)
            streams |= notes.streams
            for entry in notes.standing:
                self._take_standing(fact_of(entry))
        self.is_one_stream = len(streams) == 1
        passed_over = _beside_our_own([notes for _, notes in segments], own_first)
        self.findings.events -= passed_over.total()
        self.spool = Spool([segment for segment, _ in segments], scratch, passed_over)
        self._configured = rules
        self._rival_standing = with_rivals_winning(self.standing)
        self._sites = site_records(self.standing)
        self._rival_sites = site_records(self._rival_standing)
        self._carried = Carried()
        note_contests(self.standing.contests(), self.findings)
        self._note_stray_sites()

    def dates(self) -> list[date]:
        """The days that any fact touches. Not all of them have rows."""
        return self.spool.days

    def days(self, only: Collection[date] | None = None) -> Iterator[SpooledDay]:
        return map(self.day, self.dates() if only is None else sorted(only))

    def day(self, day: date) -> SpooledDay:
        """Days cost least when they are taken in order."""
        self._carried = carried_into(day, self.standing.subjects("asset"), self.spool, self._carried)
        fleet, rival = self.openings_of(day, self._carried)
        return SpooledDay(
            day,
            fleet,
            self.spool.afresh(),
            rival_fleet=None if rival.says_the_same_as(fleet) else rival,
            retracted_assets=self.retracted_assets(day, fleet),
            is_one_stream=self.is_one_stream,
        )

    def openings_of(self, day: date, carried: Carried) -> tuple[Opening, Opening]:
        """The day's, and what it would be if the rivals had won."""

        def opening(standing: Versions, instructions: Mapping[int, Fact], sites: Mapping[int, BySite]) -> Opening:
            records = records_in_force(standing, day)
            own = {asset_id: fact for asset_id, fact in instructions.items() if asset_id in records}
            return Opening(records, own, rules_in_force(standing, day, self._configured), sites)

        rival = opening(self._rival_standing, carried.rivals, self._rival_sites)
        return opening(self.standing, carried.winners, self._sites), rival

    def retracted_assets(self, day: date, opening: Opening) -> frozenset[int]:
        """An asset that had a record by that day, and has none in force, has had them all retracted."""
        without_a_record = set(self.standing.subjects("asset")) - opening.records.keys()
        return frozenset(n for n in without_a_record if min(self.standing.series("asset", n)) <= midnight(day))

    def _take_standing(self, fact: Fact) -> None:
        self.standing.add(fact)
        if isinstance(fact.event, Asset):
            self.customers |= {owner.customer_id: owner.customer_name for owner in fact.event.owners}

    def _note_stray_sites(self) -> None:
        for asset_id, sites in self._sites.items():
            records = [fact.event for fact in self.standing.series("asset", asset_id).values()]
            if not any(isinstance(record, Asset) and KINDS[record.kind].reduces_demand for record in records):
                for fact in sites.values():
                    self.findings.unusable.add(f"{fact.origin}: asset {asset_id} has no record as a DRR, so no sites")


def _beside_our_own(all_notes: Sequence[Notes], groups: Groups) -> Counter[tuple[str, int]]:
    """By type and subject, the statements' events for which an asset has its own in the same group."""
    counts: Counter[tuple[str, int]] = Counter()
    for notes in all_notes:
        counts.update(notes.from_statements)
    own = set().union(*(notes.own for notes in all_notes)) if counts else set()
    rivalled = {(name, subject) for group in groups for its, subject in own if its in group for name in group}
    return Counter({about: count for about, count in counts.items() if about in rivalled})


@contextmanager
def sorted_by_day(items: Iterable[Item], rules: Rules, own_first: Groups = ()) -> Iterator[SortedInput]:
    """`rules` are the configured ones, which a `rules` event among the items can change from a date on."""
    with scratch_folder() as folder:
        with no_cycle_collection(), writing_segment(folder / "input") as writer:
            writer.add_all(items)
        yield SortedInput([open_segment(folder / "input")], folder, rules, own_first)
