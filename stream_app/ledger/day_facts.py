"""One operating day's facts: all that is needed to settle it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from stream_app.events.facts import Fact
from stream_app.ledger.offers import Offers
from stream_app.ledger.opening import Opening
from stream_app.ledger.reads import Reads
from stream_app.ledger.versions import Versions
from stream_app.rules.calendar import OperatingDay
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.kinds import KINDS


@dataclass
class DayFacts:
    day: OperatingDay
    opening: Opening
    versions: Versions = field(default_factory=Versions)

    def reads_of(self, asset_id: int) -> Reads:
        return Reads(self.versions, self.opening.assets[asset_id], self.opening.sites.get(asset_id, {}))

    def horizon(self) -> int:
        """How many intervals have rows: those up to the end of the latest usable read."""
        horizon = 0
        with exact_arithmetic():
            for reads in map(self.reads_of, self.opening.assets):
                later = reversed(self.day.intervals[horizon:])
                horizon = next((interval.number + 1 for interval in later if reads.at(interval.start).metered), horizon)
        return horizon

    def misfits(self) -> Iterator[tuple[Fact, str]]:
        """The day's own facts that are of the wrong kind for their asset, each with the reason."""
        for asset_id, asset in self.opening.assets.items():
            kind = KINDS[asset.kind]
            found = [*self.reads_of(asset_id).misfits(), *Offers(self.versions, asset).misfits()]
            for fact in () if kind.reduces_demand else self.versions.series("day_ahead_award", asset_id).values():
                found.append(
                    (fact, f"asset {asset_id} is a {kind.title}, and only a DRR's day-ahead awards are reported")
                )
            for fact, reason in found:
                if fact.event.when >= self.day.start and not fact.event.retracted:
                    yield fact, reason
