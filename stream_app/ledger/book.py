"""One operating day's facts: all that is needed to settle it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import cast

from stream_app.events.facts import Fact
from stream_app.events.identities import Event
from stream_app.events.inputs import Asset, DayAheadAward, Meter
from stream_app.ledger.versions import Versions
from stream_app.rules.calendar import OperatingDay, midnight

# The ISO's public files cover every asset and location, so these types for strangers are no sign of a mistake.
PUBLIC_TYPES = frozenset({"offer", "price", "reserve_price"})


@dataclass(frozen=True)
class Opening:
    """What a day takes from outside itself: the asset records in force, and each asset's last earlier instruction."""

    records: Mapping[int, Fact] = field(default_factory=dict)
    instructions: Mapping[int, Fact] = field(default_factory=dict)

    @cached_property
    def assets(self) -> dict[int, Asset]:
        return {asset_id: cast(Asset, self.records[asset_id].event) for asset_id in sorted(self.records)}

    @cached_property
    def _priced_by(self) -> dict[tuple[str, int], list[int]]:
        users: dict[tuple[str, int], list[int]] = {}
        for asset_id, asset in self.assets.items():
            users.setdefault(("price", asset.location_id), []).append(asset_id)
            users.setdefault(("reserve_price", asset.reserve_zone_id), []).append(asset_id)
        return users

    def users_of(self, type_name: str, subject: int) -> list[int]:
        """The assets whose rows depend on facts of this type and subject."""
        if type_name in ("price", "reserve_price"):
            return self._priced_by.get((type_name, subject), [])
        if type_name == "pool_day":
            return list(self.assets)
        return [subject] if subject in self.records else []

    def needs_more_than(self, other: "Opening") -> bool:
        """Whether this fleet uses facts that the other had no use for."""
        return not (self.records.keys() <= other.records.keys() and self._priced_by.keys() <= other._priced_by.keys())

    def carried(self, asset_id: int) -> Event | None:
        return self.instructions[asset_id].event if asset_id in self.instructions else None


def records_in_force(records: Versions, day: date) -> dict[int, Fact]:
    start = midnight(day)
    in_force = {asset_id: records.latest("asset", asset_id, start) for asset_id in records.subjects("asset")}
    return {asset_id: fact for asset_id, fact in in_force.items() if fact is not None}


def fits(read: Meter, asset: Asset) -> bool:
    """A read of the wrong kind for its asset counts as missing."""
    return (read.reduction_mw if asset.kind == "drr" else read.energy_mw) is not None


@dataclass
class Book:
    day: OperatingDay
    opening: Opening
    facts: Versions = field(default_factory=Versions)

    def horizon(self) -> int:
        """How many intervals have rows: those up to the end of the latest usable read."""
        horizon = 0
        for asset_id, asset in self.opening.assets.items():
            reads = self.facts.series("meter", asset_id)
            for interval in reversed(self.day.intervals[horizon:]):
                fact = reads.get(interval.start)
                if fact and isinstance(fact.event, Meter) and fits(fact.event, asset):
                    horizon = interval.number + 1
                    break
        return horizon

    def misfits(self) -> Iterator[tuple[Fact, str]]:
        """The day's own facts that are of the wrong kind for their asset, each with the reason."""
        for asset_id, asset in self.opening.assets.items():
            for when, fact in self.facts.series("meter", asset_id).items():
                if isinstance(fact.event, Meter) and not fits(fact.event, asset) and when >= self.day.start:
                    kind, needed = ("DRR", "reduction_mw") if asset.kind == "drr" else ("generator", "energy_mw")
                    yield fact, f"asset {asset_id} is a {kind}, so its read needs {needed}"
            if asset.kind != "drr":
                for fact in self.facts.series("day_ahead_award", asset_id).values():
                    if isinstance(fact.event, DayAheadAward):
                        yield fact, f"asset {asset_id} is a generator, and only a DRR's day-ahead awards are reported"
