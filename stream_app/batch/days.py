"""Turns a stream of input, in any order, into one `DayFacts` a day."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import chain
from operator import itemgetter

from stream_app.batch.contests import in_reverse, note_contests
from stream_app.batch.findings import Findings
from stream_app.batch.processes import no_cycle_collection
from stream_app.batch.spool import Entry, Spool, entry_of, fact_of
from stream_app.events.facts import Fact, Origin
from stream_app.events.inputs import Asset
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.opening import (
    PUBLIC_TYPES,
    STANDING_TYPES,
    Opening,
    back_to_the_standing_instruction,
    records_in_force,
    rules_in_force,
    site_records,
)
from stream_app.ledger.reach import days_touched
from stream_app.ledger.versions import Versions
from stream_app.rules.calendar import operating_day
from stream_app.rules.kinds import KINDS
from stream_app.rules.readings import Rules
from stream_app.scratch import scratch_folder
from stream_app.sources.items import Incoming, Item, Refusal


@dataclass(frozen=True)
class SpooledDay:
    """A day that is ready to load, in this process or another.

    `opening_in_reverse` is what the files would give in the opposite order, if that differs.
    """

    date: date
    opening: Opening
    spool: Spool
    opening_in_reverse: Opening | None = None

    def load(self, findings: Findings, only: str | None = None) -> DayFacts:
        """The versions that lost are kept too. What the day shows about its input goes into `findings`.

        With `only`, facts of other types are passed over.
        """
        facts = DayFacts(operating_day(self.date), self.opening, Versions(keep_replaced=True))
        start = facts.day.start.timestamp()
        is_used = cache(self.opening.uses)
        for entry in self._entries(only):
            if is_used(entry[0], entry[1]):
                facts.versions.add(fact_of(entry))
            elif entry[2] >= start:
                self._note_unused(entry, findings)
        for fact, reason in facts.misfits():
            findings.unusable.add(f"{fact.origin}: {reason}")
        note_contests((pair for pair in facts.versions.contests() if pair[0].event.when >= facts.day.start), findings)
        return facts

    def load_in_reverse(self) -> DayFacts:
        """The day as it would be if the files came in the opposite order."""
        facts = DayFacts(operating_day(self.date), self.opening_in_reverse or self.opening)
        for entry in self._entries():
            if facts.opening.uses(entry[0], entry[1]):
                facts.versions.add(in_reverse(fact_of(entry)))
        return facts

    def _entries(self, only: str | None = None) -> Iterator[Entry]:
        files = (False, True) if only is None else (only == "dispatch",)
        entries = chain.from_iterable(self.spool.entries(self.date, instructions) for instructions in files)
        return entries if only is None else (entry for entry in entries if entry[0] == only)

    def _note_unused(self, entry: Entry, findings: Findings) -> None:
        if entry[0] in PUBLIC_TYPES:
            findings.unused[entry[0]] += 1
        else:
            findings.unusable.add(f"{Origin._make(entry[3])}: asset {entry[1]} has no record for {self.date}")


class SortedInput:
    """All the input of one job. `standing` holds the asset records, sites and rules, with the versions that lost."""

    def __init__(self, items: Iterable[Item], spool: Spool, rules: Rules) -> None:
        self.findings = Findings()
        self.standing = Versions(keep_replaced=True)
        self._reversed = Versions()
        self.customers: dict[int, str] = {}
        self._spool, self._configured = spool, rules
        for item in items:
            if not isinstance(item, Incoming):
                (self.findings.refused if isinstance(item, Refusal) else self.findings.remarks).add(str(item))
                continue
            self.findings.events += 1
            if item.event.type in STANDING_TYPES:
                self._take_standing(Fact(item.event, item.origin))
            else:
                spool.add(days_touched(item.event), entry_of(item))
        spool.flush()
        note_contests(self.standing.contests(), self.findings)
        self._note_stray_sites()

    def dates(self) -> list[date]:
        """The days that any fact touches. Not all of them have rows."""
        return self._spool.days()

    def days(self, only: Collection[date] | None = None) -> Iterator[SpooledDay]:
        as_given, reverse = _Openings(self.standing, self._configured), _Openings(self._reversed, self._configured)
        for day in sorted({*self.dates(), *(only or ())}):
            if only is None or day in only:
                opening, other = as_given.of(day), reverse.of(day)
                yield SpooledDay(
                    day, opening, self._spool.of_day(day), None if other.says_the_same_as(opening) else other
                )
            for newest_first in self._instructions_of(day).values():
                as_given.carry(map(fact_of, newest_first))
                reverse.carry(in_reverse(fact_of(entry)) for entry in newest_first)

    def _instructions_of(self, day: date) -> dict[int, list[Entry]]:
        """By asset, the newest first."""
        by_asset: defaultdict[int, list[Entry]] = defaultdict(list)
        for entry in sorted(self._spool.entries(day, instructions=True), key=itemgetter(2), reverse=True):
            if self.standing.series("asset", entry[1]):
                by_asset[entry[1]].append(entry)
        return by_asset

    def _take_standing(self, fact: Fact) -> None:
        self.standing.add(fact)
        self._reversed.add(in_reverse(fact))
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

    def __init__(self, standing: Versions, configured: Rules) -> None:
        self._standing, self._configured, self._sites = standing, configured, site_records(standing)
        self._carried: dict[int, Fact] = {}

    def of(self, day: date) -> Opening:
        records = records_in_force(self._standing, day)
        instructions = {asset_id: fact for asset_id, fact in self._carried.items() if asset_id in records}
        return Opening(records, instructions, rules_in_force(self._standing, day, self._configured), self._sites)

    def carry(self, newest_first: Iterable[Fact]) -> None:
        """Take one asset's instructions of the day that has just passed."""
        *_, (earliest, *_) = back_to_the_standing_instruction(newest_first)
        if not earliest.event.retracted:
            self._carried[earliest.event.subject] = earliest


@contextmanager
def sorted_by_day(items: Iterable[Item], rules: Rules) -> Iterator[SortedInput]:
    """`rules` are the configured ones, which a `rules` event among the items can change from a date on."""
    with scratch_folder() as folder:
        with no_cycle_collection():
            given = SortedInput(items, Spool(folder), rules)
        yield given
