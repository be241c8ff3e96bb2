"""One operating day's facts: all that is needed to settle it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime

from stream_app.events.facts import Fact
from stream_app.facts.commitments import lead_in_hours, standing_commitments
from stream_app.facts.offers import Offers
from stream_app.facts.opening import Opening
from stream_app.facts.reads import Reads
from stream_app.facts.versions import Versions
from stream_app.rules.calendar import OperatingDay, date_of
from stream_app.rules.exact import exact_arithmetic


@dataclass
class DayFacts:
    """`unreadable` says, for each asset that has one, which of its stored facts can no longer be read.

    A day that `checks_a_statement` keeps our own EDP where a true-up gave the ISO's, which would agree with itself.
    `lead_ins` has the facts of earlier days that `wanted_lead_ins` asks for.
    """

    day: OperatingDay
    opening: Opening
    versions: Versions = field(default_factory=Versions)
    unreadable: dict[int, str] = field(default_factory=dict)
    checks_a_statement: bool = False
    lead_ins: Versions = field(default_factory=Versions)

    def reads_of(self, asset_id: int) -> Reads:
        return Reads(self.versions, self.opening.assets[asset_id], self.opening.sites.get(asset_id, {}))

    def wanted_lead_ins(self) -> dict[date, dict[int, set[datetime]]]:
        """By earlier day and asset, the hours whose reads, offers and limits tell a start from an extension."""
        wanted: dict[date, dict[int, set[datetime]]] = {}
        for asset_id in set(self.versions.subjects("commitment")):
            for hour in lead_in_hours(standing_commitments(self.versions, asset_id), self.day):
                wanted.setdefault(date_of(hour), {}).setdefault(asset_id, set()).add(hour)
        return wanted

    def horizon(self) -> int:
        """How many intervals have rows: those up to the end of the latest usable read."""
        horizon = 0
        for asset_id in self.opening.assets:
            # Settling the asset meets the same fault, and reports it.
            with suppress(Exception):
                horizon = self.horizon_of(asset_id, at_least=horizon)
        return horizon

    def horizon_of(self, asset_id: int, at_least: int = 0) -> int:
        with exact_arithmetic():
            reads = self.reads_of(asset_id)
            later = reversed(self.day.intervals[at_least:])
            return next((interval.number + 1 for interval in later if reads.at(interval.start).metered), at_least)

    def misfits(self) -> Iterator[tuple[Fact, str]]:
        """The day's own facts that are of the wrong kind for their asset, each with the reason."""
        for asset_id, asset in self.opening.assets.items():
            found = [*self.reads_of(asset_id).misfits(), *Offers(self.versions, asset).misfits()]
            for fact, reason in found:
                if fact.event.when >= self.day.start and not fact.event.retracted:
                    yield fact, reason
