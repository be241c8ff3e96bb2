"""One operating day's facts: all that is needed to settle it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from stream_app.events.facts import Fact
from stream_app.events.inputs import DayAheadAward, Meter
from stream_app.ledger.opening import Opening
from stream_app.ledger.versions import Versions
from stream_app.rules.calendar import OperatingDay
from stream_app.rules.kinds import KINDS


@dataclass
class DayFacts:
    day: OperatingDay
    opening: Opening
    versions: Versions = field(default_factory=Versions)

    def horizon(self) -> int:
        """How many intervals have rows: those up to the end of the latest usable read."""
        horizon = 0
        for asset_id, asset in self.opening.assets.items():
            reads, kind = self.versions.series("meter", asset_id), KINDS[asset.kind]
            for interval in reversed(self.day.intervals[horizon:]):
                fact = reads.get(interval.start)
                if fact and isinstance(fact.event, Meter) and kind.metered(fact.event):
                    horizon = interval.number + 1
                    break
        return horizon

    def misfits(self) -> Iterator[tuple[Fact, str]]:
        """The day's own facts that are of the wrong kind for their asset, each with the reason."""
        for asset_id, asset in self.opening.assets.items():
            kind = KINDS[asset.kind]
            it_is = f"asset {asset_id} is a {kind.title}"
            for when, fact in self.versions.series("meter", asset_id).items():
                read = fact.event
                if isinstance(read, Meter) and getattr(read, kind.read_field) is None and when >= self.day.start:
                    yield fact, f"{it_is}, so its read needs {kind.read_field}"
            if not kind.reduces_demand:
                for fact in self.versions.series("day_ahead_award", asset_id).values():
                    if isinstance(fact.event, DayAheadAward):
                        yield fact, f"{it_is}, and only a DRR's day-ahead awards are reported"
