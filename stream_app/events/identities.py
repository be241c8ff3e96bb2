"""What makes two events versions of the same fact: their type, their subject, their time and their part.

A retraction needs nothing more, so it is an instance of one of these classes and of no class in `inputs`.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from stream_app.events.fields import Date, HourStart, Instant, IntervalStart, SiteId, Text, WholeNumber
from stream_app.events.limits import EARLIEST_YEAR
from stream_app.rules.calendar import EASTERN, midnight

ALWAYS = datetime(EARLIEST_YEAR - 1, 1, 1, tzinfo=EASTERN)
THE_POOL = 0
# An event's `origin` begins with this if a true-up took it from one of the ISO's reports.
STATEMENT_ORIGIN = "the ISO's report"
CommitmentSource = Literal["Day-Ahead", "Real-Time"]
SampledFigure = Literal["energy_mw", "reduction_mw", "net_supply_mw", "load_mw", "baseline_mw"]


@dataclass(slots=True, kw_only=True)
class Event:
    """Two events are equal when they say the same, whenever and wherever they were issued."""

    type: str
    final: bool = False
    retracted: bool = False
    as_of: Instant | None = field(default=None, compare=False)
    origin: Text | None = field(default=None, compare=False)
    undoes: Text | None = field(default=None, compare=False)

    @property
    def subject(self) -> int:
        """The asset, location or reserve zone that the event is about."""
        raise NotImplementedError

    @property
    def when(self) -> datetime:
        raise NotImplementedError

    @property
    def site(self) -> str | None:
        """Which of a DRR's sites the event is about, if it is about one."""
        return None

    @property
    def part(self) -> str | None:
        """What tells it from other facts of one type, subject and time: a site, or a commitment's source."""
        return None

    @property
    def is_from_a_statement(self) -> bool:
        return STATEMENT_ORIGIN in (self.origin or "")

    @property
    def is_mean(self) -> bool:
        """Whether it is a read that was made from samples, or the retraction of one."""
        return False

    @property
    def is_stray(self) -> bool:
        """Whether it stands for samples that were sent as reads, and so gives no read."""
        return False

    @property
    def leaves_nothing(self) -> bool:
        """Whether it is an undo with no version to put back, after which the fact is as if it had never been sent."""
        return self.retracted and bool(self.undoes)

    @property
    def identity(self) -> "Identity":
        return self.type, self.subject, self.when, self.part


Identity = tuple[str, int, datetime, str | None]


@dataclass(slots=True, kw_only=True)
class AssetEvent(Event):
    asset_id: WholeNumber

    @property
    def subject(self) -> int:
        return self.asset_id


@dataclass(slots=True, kw_only=True)
class AssetInterval(AssetEvent):
    interval_start: IntervalStart

    @property
    def when(self) -> datetime:
        return self.interval_start


@dataclass(slots=True, kw_only=True)
class ReadInterval(AssetInterval):
    """`mean_of_samples` is no part of the identity. It is here so that a retraction keeps the rank of its read.

    Nor are `seconds_late`, which is how far inside its interval the read was stamped, `lone_row` and `step_is_guessed`.
    They show whether a version may be a sample (`facts.stray_reads`).
    """

    mean_of_samples: bool = False
    seconds_late: WholeNumber = field(default=0, compare=False)
    lone_row: bool = field(default=False, compare=False)
    step_is_guessed: bool = field(default=False, compare=False)

    @property
    def may_be_a_sample(self) -> bool:
        return bool(self.seconds_late) or self.lone_row or self.step_is_guessed

    @property
    def is_stray(self) -> bool:
        return self.retracted and self.seconds_late > 0 and not self.undoes

    @property
    def is_mean(self) -> bool:
        return self.mean_of_samples


@dataclass(slots=True, kw_only=True)
class AssetHour(AssetEvent):
    hour_start: HourStart

    @property
    def when(self) -> datetime:
        return self.hour_start


@dataclass(slots=True, kw_only=True)
class AssetInstant(AssetEvent):
    at: Instant

    @property
    def when(self) -> datetime:
        return self.at


@dataclass(slots=True, kw_only=True)
class AssetSample(AssetInstant):
    site_id: SiteId | None = None
    channel: SampledFigure | None = None

    @property
    def site(self) -> str | None:
        return self.site_id

    @property
    def part(self) -> str | None:
        return self.site_id if self.channel is None else f"{self.site_id or ''}\n{self.channel}"


@dataclass(slots=True, kw_only=True)
class AssetPeriod(AssetEvent):
    """A retraction without a `source` withdraws the commitments of both."""

    start: Instant
    source: CommitmentSource | None = None

    @property
    def part(self) -> str | None:
        return self.source

    @property
    def when(self) -> datetime:
        return self.start


@dataclass(slots=True, kw_only=True)
class AssetFrom(AssetEvent):
    effective_from: Date | None = None

    @property
    def when(self) -> datetime:
        return ALWAYS if self.effective_from is None else midnight(self.effective_from)


@dataclass(slots=True, kw_only=True)
class AssetSite(AssetEvent):
    site_id: SiteId

    @property
    def when(self) -> datetime:
        return ALWAYS

    @property
    def site(self) -> str:
        return self.site_id

    @property
    def part(self) -> str:
        return self.site_id


@dataclass(slots=True, kw_only=True)
class SiteInterval(ReadInterval):
    site_id: SiteId

    @property
    def site(self) -> str:
        return self.site_id

    @property
    def part(self) -> str:
        return self.site_id


@dataclass(slots=True, kw_only=True)
class LocationInterval(Event):
    location_id: WholeNumber
    interval_start: IntervalStart

    @property
    def subject(self) -> int:
        return self.location_id

    @property
    def when(self) -> datetime:
        return self.interval_start


@dataclass(slots=True, kw_only=True)
class LocationHour(Event):
    location_id: WholeNumber
    hour_start: HourStart

    @property
    def subject(self) -> int:
        return self.location_id

    @property
    def when(self) -> datetime:
        return self.hour_start


@dataclass(slots=True, kw_only=True)
class ZoneInterval(Event):
    reserve_zone_id: WholeNumber
    interval_start: IntervalStart

    @property
    def subject(self) -> int:
        return self.reserve_zone_id

    @property
    def when(self) -> datetime:
        return self.interval_start


@dataclass(slots=True, kw_only=True)
class PoolDate(Event):
    date: Date

    @property
    def subject(self) -> int:
        return THE_POOL

    @property
    def when(self) -> datetime:
        return midnight(self.date)


@dataclass(slots=True, kw_only=True)
class PoolFrom(Event):
    effective_from: Date

    @property
    def subject(self) -> int:
        return THE_POOL

    @property
    def when(self) -> datetime:
        return midnight(self.effective_from)
