"""Turns a stream of input, in any order, into one `DayFacts` a day."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from itertools import chain

from stream_app.batch.contests import note_contests, rivals_in, rivals_or_winners, with_rivals_winning
from stream_app.batch.findings import Findings
from stream_app.batch.histories import search_spool
from stream_app.batch.processes import no_cycle_collection
from stream_app.batch.spool import Spool, SpoolEntry, entry_of, fact_of, seconds_of, subject_of, type_of
from stream_app.batch.true_ups import add_true_up
from stream_app.events.facts import Fact, Origin
from stream_app.events.inputs import Asset
from stream_app.facts.commitments import LEAD_IN_TYPES, is_lead_in
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.history import HistoryNeed
from stream_app.facts.opening import (
    PUBLIC_TYPES,
    STANDING_TYPES,
    Opening,
    back_to_the_standing_instruction,
    records_in_force,
    rules_in_force,
    site_records,
)
from stream_app.facts.reach import days_touched
from stream_app.facts.reads import READ_TYPES
from stream_app.facts.versions import Versions
from stream_app.rules.calendar import date_of, midnight, operating_day
from stream_app.rules.choices import Rules
from stream_app.rules.kinds import KINDS
from stream_app.scratch import scratch_folder
from stream_app.sources.items import Incoming, Item, Refusal

_TYPES_THAT_MAKE_A_DAY = READ_TYPES | {"day_ahead_award"}


@dataclass(frozen=True)
class SpooledDay:
    """A day that is ready to load, in this process or another.

    A rival is a version that lost only by file order or for want of an `as_of`. `rival_opening` is the opening if the
    rivals had won, where that differs. `retracted_assets` are those that have no record because it was taken back.
    `is_one_stream` says that the job's whole input is one file or sheet, as an export from Kafka is.
    `last_instructions` has each DRR's last one of each earlier day, for its baselines.
    """

    date: date
    opening: Opening
    spool: Spool
    rival_opening: Opening | None = None
    retracted_assets: frozenset[int] = frozenset()
    is_one_stream: bool = False
    last_instructions: Mapping[int, Sequence[Fact]] = field(default_factory=dict)

    def load(self, findings: Findings, saved_true_up: Sequence[Fact] = ()) -> DayFacts:
        """The versions that lost are kept too. What the day shows about its input goes into `findings`."""
        facts = DayFacts(operating_day(self.date), self.opening, Versions(keep_replaced=True))
        start = facts.day.start.timestamp()
        end = facts.day.end.timestamp()
        is_used = cache(self.opening.uses)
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
        contests = facts.versions.contests()
        note_contests(((won, lost) for won, lost in contests if date_of(won.event.when) == self.date), findings)
        return facts

    def load_with_rivals_winning(self, saved_true_up: Sequence[Fact]) -> DayFacts:
        day = replace(self, opening=self.rival_opening or self.opening)
        facts = day.load(Findings(), saved_true_up=saved_true_up)
        facts = replace(facts, versions=with_rivals_winning(facts.versions))
        self.add_histories(facts, facts.history_needs(facts.opening.assets))
        return facts

    def add_histories(self, facts: DayFacts, needs: Mapping[int, HistoryNeed]) -> None:
        search = facts.search_for(needs)
        search_spool(search, self.spool, self.last_instructions)
        facts.histories = search.found

    def contested_assets(self, facts: DayFacts) -> set[int]:
        """The assets that use a fact with a rival."""
        contested = set()
        for rival in rivals_in(facts.versions):
            contested.update(self.opening.users_of(rival.event.type, rival.event.subject))
        if (other := self.rival_opening) is not None:
            for asset_id in self.opening.records.keys() | other.records.keys():
                has_other_records = self.opening.standing_of(asset_id) != other.standing_of(asset_id)
                if has_other_records or self.opening.carried(asset_id) != other.carried(asset_id):
                    contested.add(asset_id)
        return contested

    def has_reads_or_awards(self) -> bool:
        """Whether an asset has either on the day itself. A retraction of one counts too."""
        start = midnight(self.date).timestamp()
        asset_ids = self.opening.records.keys() | self.retracted_assets
        return any(
            type_name in _TYPES_THAT_MAKE_A_DAY and subject in asset_ids and seconds >= start
            for type_name, subject, seconds, _, _ in self.spool.entries(self.date, instructions=False)
        )

    def _add_lead_ins(self, facts: DayFacts) -> None:
        for earlier, hours_by_asset in facts.wanted_lead_ins().items():
            for entry in self.spool.entries(earlier, instructions=False):
                if type_of(entry) in LEAD_IN_TYPES and (hours := hours_by_asset.get(subject_of(entry))):
                    fact = fact_of(entry)
                    if is_lead_in(fact.event, hours):
                        facts.lead_ins.add(fact)

    def _entries(self) -> Iterator[SpoolEntry]:
        instructions = self.spool.entries(self.date, instructions=True)
        others = self.spool.entries(self.date, instructions=False)
        return chain(others, instructions)


class SortedInput:
    """All the input of one job. `standing` holds the asset records, sites and rules, with the versions that lost."""

    def __init__(self, items: Iterable[Item], spool: Spool, rules: Rules) -> None:
        self.findings = Findings()
        self.standing = Versions(keep_replaced=True)
        self.customers: dict[int, str] = {}
        self._spool = spool
        self._configured = rules
        self._streams: set[tuple[int, int]] = set()
        for item in items:
            if isinstance(item, Incoming):
                self.findings.events += 1
                self._streams.add(item.origin[:2])
                if item.event.type in STANDING_TYPES:
                    self._take_standing(Fact(item.event, item.origin))
                else:
                    spool.add(days_touched(item.event), entry_of(item))
            elif isinstance(item, Refusal):
                self.findings.refused.add(str(item))
            else:
                self.findings.remarks.add(str(item))
        spool.flush()
        note_contests(self.standing.contests(), self.findings)
        self._note_stray_sites()

    def dates(self) -> list[date]:
        """The days that any fact touches. Not all of them have rows."""
        return self._spool.days()

    def days(self, only: Collection[date] | None = None) -> Iterator[SpooledDay]:
        openings = _Openings(self.standing, self._configured, self._spool.assets_with_site_reads)
        rival_openings = _Openings(with_rivals_winning(self.standing), self._configured)
        for day in sorted({*self.dates(), *(only or ())}):
            if only is None or day in only:
                opening = openings.of(day)
                rival = rival_openings.of(day)
                yield SpooledDay(
                    day,
                    opening,
                    self._spool.of_day(day),
                    rival_opening=None if rival.says_the_same_as(opening) else rival,
                    retracted_assets=self._retracted_assets(day, opening),
                    is_one_stream=len(self._streams) == 1,
                    last_instructions=openings.last_instructions_of_drrs(),
                )
            for newest_first in self._instructions_of(day).values():
                openings.carry(map(fact_of, newest_first))
                rival_openings.carry(rivals_or_winners(map(fact_of, newest_first)))

    def _retracted_assets(self, day: date, opening: Opening) -> frozenset[int]:
        """An asset that had a record by that day, and has none in force, has had them all retracted."""
        without_a_record = set(self.standing.subjects("asset")) - opening.records.keys()
        return frozenset(n for n in without_a_record if min(self.standing.series("asset", n)) <= midnight(day))

    def _instructions_of(self, day: date) -> dict[int, list[SpoolEntry]]:
        """By asset, the newest first."""
        by_asset: defaultdict[int, list[SpoolEntry]] = defaultdict(list)
        for entry in sorted(self._spool.entries(day, instructions=True), key=seconds_of, reverse=True):
            if self.standing.series("asset", subject_of(entry)):
                by_asset[subject_of(entry)].append(entry)
        return by_asset

    def _take_standing(self, fact: Fact) -> None:
        self.standing.add(fact)
        if isinstance(fact.event, Asset):
            self.customers |= {owner.customer_id: owner.customer_name for owner in fact.event.owners}

    def _note_stray_sites(self) -> None:
        for asset_id, sites in site_records(self.standing).items():
            records = [fact.event for fact in self.standing.series("asset", asset_id).values()]
            if not any(isinstance(record, Asset) and KINDS[record.kind].reduces_demand for record in records):
                for fact in sites.values():
                    self.findings.unusable.add(f"{fact.origin}: asset {asset_id} has no record as a DRR, so no sites")


class _Openings:
    """Each day's opening, for days that are taken in order."""

    def __init__(self, standing: Versions, configured: Rules, with_site_reads: Collection[int] = ()) -> None:
        self._standing = standing
        self._with_site_reads = with_site_reads
        self._configured = configured
        self._sites = site_records(standing)
        self._carried: dict[int, Fact] = {}
        self._carried_by_drrs: defaultdict[int, list[Fact]] = defaultdict(list)

    def of(self, day: date) -> Opening:
        records = records_in_force(self._standing, day)
        instructions = {asset_id: fact for asset_id, fact in self._carried.items() if asset_id in records}
        return Opening(records, instructions, rules_in_force(self._standing, day, self._configured), self._sites)

    def last_instructions_of_drrs(self) -> dict[int, list[Fact]]:
        return {asset_id: list(facts) for asset_id, facts in self._carried_by_drrs.items()}

    def carry(self, newest_first: Iterable[Fact]) -> None:
        """Take one asset's instructions of the day that has just passed."""
        for winner, *_ in back_to_the_standing_instruction(newest_first):
            if not winner.event.retracted:
                self._carried[winner.event.subject] = winner
                if winner.event.subject in self._with_site_reads:
                    self._carried_by_drrs[winner.event.subject].append(winner)


@contextmanager
def sorted_by_day(items: Iterable[Item], rules: Rules) -> Iterator[SortedInput]:
    """`rules` are the configured ones, which a `rules` event among the items can change from a date on."""
    with scratch_folder() as folder:
        with no_cycle_collection():
            source = SortedInput(items, Spool(folder), rules)
        yield source
