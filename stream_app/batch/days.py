"""Turns a stream of input, in any order, into one `DayFacts` a day."""

import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import chain
from operator import itemgetter
from pathlib import Path

from stream_app.batch.findings import Findings
from stream_app.batch.spool import Entry, Spool, entry_of, fact_of
from stream_app.events.facts import Fact, Origin
from stream_app.events.fields import eastern_text
from stream_app.events.inputs import Asset
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.opening import (
    PUBLIC_TYPES,
    STANDING_TYPES,
    Opening,
    back_to_the_standing_instruction,
    records_in_force,
    rules_in_force,
)
from stream_app.ledger.reach import days_touched
from stream_app.ledger.versions import Versions
from stream_app.rules.calendar import operating_day
from stream_app.rules.readings import Rules
from stream_app.sources.items import Incoming, Item, Refusal


@dataclass(frozen=True)
class SpooledDay:
    """A day that is ready to load, in this process or another."""

    date: date
    opening: Opening
    spool: Spool

    def load(self, findings: Findings) -> DayFacts:
        """The versions that lost are kept too. What the day shows about its input goes into `findings`."""
        facts = DayFacts(operating_day(self.date), self.opening, Versions(keep_replaced=True))
        start = facts.day.start.timestamp()
        is_used = cache(self.opening.uses)
        for entry in chain(self.spool.entries(self.date, False), self.spool.entries(self.date, True)):
            if is_used(entry[0], entry[1]):
                facts.versions.add(fact_of(entry))
            elif entry[2] >= start:
                self._note_unused(entry, findings)
        for fact, reason in facts.misfits():
            findings.unusable.add(f"{fact.origin}: {reason}")
        _note_contests((pair for pair in facts.versions.contests() if pair[0].event.when >= facts.day.start), findings)
        return facts

    def _note_unused(self, entry: Entry, findings: Findings) -> None:
        if entry[0] in PUBLIC_TYPES:
            findings.unused[entry[0]] += 1
        else:
            findings.unusable.add(f"{Origin._make(entry[3])}: asset {entry[1]} has no record for {self.date}")


class SortedInput:
    """All the input of one job. `standing` holds the asset records and rules, with the versions that lost."""

    def __init__(self, items: Iterable[Item], spool: Spool, rules: Rules) -> None:
        self.findings = Findings()
        self.standing = Versions(keep_replaced=True)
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
        _note_contests(self.standing.contests(), self.findings)

    def dates(self) -> list[date]:
        """The days that any fact touches. Not all of them have rows."""
        return self._spool.days()

    def days(self, only: Collection[date] | None = None) -> Iterator[SpooledDay]:
        carried: dict[int, Fact] = {}
        for day in sorted({*self.dates(), *(only or ())}):
            if only is None or day in only:
                records = records_in_force(self.standing, day)
                instructions = {asset_id: fact for asset_id, fact in carried.items() if asset_id in records}
                rules = rules_in_force(self.standing, day, self._configured)
                yield SpooledDay(day, Opening(records, instructions, rules), self._spool)
            carried.update(self._last_instructions(day))

    def _take_standing(self, fact: Fact) -> None:
        self.standing.add(fact)
        if isinstance(fact.event, Asset):
            self.customers[fact.event.customer_id] = fact.event.customer_name

    def _last_instructions(self, day: date) -> Iterator[tuple[int, Fact]]:
        by_asset: defaultdict[int, list[Entry]] = defaultdict(list)
        for entry in self._spool.entries(day, instructions=True):
            if self.standing.series("asset", entry[1]):
                by_asset[entry[1]].append(entry)
        for asset_id, entries in by_asset.items():
            newest_first = map(fact_of, sorted(entries, key=itemgetter(2), reverse=True))
            *_, (earliest, *_) = back_to_the_standing_instruction(newest_first)
            if not earliest.event.retracted:
                yield asset_id, earliest


@contextmanager
def sorted_by_day(items: Iterable[Item], rules: Rules) -> Iterator[SortedInput]:
    """`rules` are the configured ones, which a `rules` event among the items can change from a date on."""
    with tempfile.TemporaryDirectory(prefix="dloc-") as folder:
        yield SortedInput(items, Spool(Path(folder)), rules)


def _note_contests(contests: Iterable[tuple[Fact, Fact]], findings: Findings) -> None:
    for loser, winner in contests:
        event = loser.event
        if event == winner.event:
            findings.repeats += 1
        else:
            time = "" if event.type == "asset" else f" at {eastern_text(event.when)}"
            findings.replaced.add(f"{loser.origin} lost to {winner.origin} ({event.type} {event.subject}{time})")
