"""Turns a stream of input, in any order, into one `Book` a day."""

import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path

from stream_app.batch.findings import Findings
from stream_app.batch.spool import Entry, Spool, entry_of, fact_of
from stream_app.events.facts import Fact, Origin
from stream_app.events.fields import eastern_text
from stream_app.events.inputs import Asset
from stream_app.ledger.book import PUBLIC_TYPES, Book, Opening, records_in_force
from stream_app.ledger.reach import days_touched
from stream_app.ledger.versions import Versions
from stream_app.rules.calendar import operating_day
from stream_app.sources.items import Incoming, Item, Refusal


@dataclass(frozen=True)
class SpooledDay:
    """A day that is ready to load, in this process or another."""

    date: date
    opening: Opening
    spool: Spool

    def load(self, findings: Findings) -> Book:
        """The book keeps the versions that lost. What the day shows about its input goes into `findings`."""
        book = Book(operating_day(self.date), self.opening, Versions(keep_replaced=True))
        start = book.day.start.timestamp()
        is_used = cache(lambda type_name, subject: type_name == "pool_day" or self.opening.users_of(type_name, subject))
        for entry in chain(self.spool.entries(self.date, False), self.spool.entries(self.date, True)):
            if is_used(entry[0], entry[1]):
                book.facts.add(fact_of(entry))
            elif entry[2] >= start:
                self._note_unused(entry, findings)
        for fact, reason in book.misfits():
            findings.unusable.add(f"{fact.origin}: {reason}")
        _note_contests((pair for pair in book.facts.contests() if pair[0].event.when >= book.day.start), findings)
        return book

    def _note_unused(self, entry: Entry, findings: Findings) -> None:
        if entry[0] in PUBLIC_TYPES:
            findings.unused[entry[0]] += 1
        else:
            findings.unusable.add(f"{Origin._make(entry[3])}: asset {entry[1]} has no record for {self.date}")


class SortedInput:
    """All the input of one job. `records` holds every asset record, with the versions that lost."""

    def __init__(self, items: Iterable[Item], spool: Spool) -> None:
        self.findings = Findings()
        self.records = Versions(keep_replaced=True)
        self.customers: dict[int, str] = {}
        self._spool = spool
        for item in items:
            if not isinstance(item, Incoming):
                (self.findings.refused if isinstance(item, Refusal) else self.findings.remarks).add(str(item))
                continue
            self.findings.events += 1
            if item.event.type == "asset":
                self._take_record(Fact(item.event, item.origin))
            else:
                spool.add(days_touched(item.event), entry_of(item))
        spool.flush()
        _note_contests(self.records.contests(), self.findings)

    def dates(self) -> list[date]:
        """The days that any fact touches. Not all of them have rows."""
        return self._spool.days()

    def days(self, only: Collection[date] | None = None) -> Iterator[SpooledDay]:
        carried: dict[int, Fact] = {}
        for day in sorted({*self.dates(), *(only or ())}):
            if only is None or day in only:
                records = records_in_force(self.records, day)
                instructions = {asset_id: fact for asset_id, fact in carried.items() if asset_id in records}
                yield SpooledDay(day, Opening(records, instructions), self._spool)
            carried.update(self._last_instructions(day))

    def _take_record(self, fact: Fact) -> None:
        self.records.add(fact)
        if isinstance(fact.event, Asset):
            self.customers[fact.event.customer_id] = fact.event.customer_name

    def _last_instructions(self, day: date) -> Iterator[tuple[int, Fact]]:
        by_asset: defaultdict[int, list[Entry]] = defaultdict(list)
        for entry in self._spool.entries(day, instructions=True):
            if self.records.series("asset", entry[1]):
                by_asset[entry[1]].append(entry)
        for asset_id, entries in by_asset.items():
            for _, versions in groupby(sorted(entries, key=itemgetter(2), reverse=True), key=itemgetter(2)):
                winner = max(map(fact_of, versions), key=lambda fact: fact.rank)
                if not winner.event.retracted:
                    yield asset_id, winner
                    break


@contextmanager
def sorted_by_day(items: Iterable[Item]) -> Iterator[SortedInput]:
    with tempfile.TemporaryDirectory(prefix="dloc-") as folder:
        yield SortedInput(items, Spool(Path(folder)))


def _note_contests(contests: Iterable[tuple[Fact, Fact]], findings: Findings) -> None:
    for loser, winner in contests:
        event = loser.event
        if event == winner.event:
            findings.repeats += 1
        else:
            time = "" if event.type == "asset" else f" at {eastern_text(event.when)}"
            findings.replaced.add(f"{loser.origin} lost to {winner.origin} ({event.type} {event.subject}{time})")
