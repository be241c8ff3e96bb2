"""An asset's read for each interval: as it was sent, profiled from an hourly meter, or summed from a DRR's sites."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, cast

from stream_app.events.facts import Fact
from stream_app.events.inputs import Asset, HourlyMeter, Meter, Site, SiteRead
from stream_app.facts.versions import BySite, Versions, stated
from stream_app.rules.calendar import INTERVAL, INTERVALS_PER_HOUR, date_of
from stream_app.rules.exact import ZERO
from stream_app.rules.kinds import KINDS
from stream_app.rules.metering import Metered, SiteSum, generator_read, sum_of_sites
from stream_app.rules.profiles import Profiled, profile

READ_TYPES = frozenset({"meter", "hourly_meter", "site_read"})
_SITES_NAMED = 3
_SITES_CITED = 25


class IntervalRead(NamedTuple):
    """The next interval's ramp starts from `ramp_mw`. A read that is missing keeps nothing preliminary."""

    metered: Metered | None
    is_final: bool
    ramp_mw: Decimal | None
    basis: Profiled | SiteSum | None = None


_NO_READ = IntervalRead(None, True, None)


class Reads:
    """`sites` has the records of the asset's sites. Use it inside `exact_arithmetic()`."""

    def __init__(self, versions: Versions, asset: Asset, sites: BySite) -> None:
        self._asset = asset
        self._kind = KINDS[asset.kind]
        self._sites = sites
        self._meter = versions.series("meter", asset.asset_id)
        self._hourly = versions.series("hourly_meter", asset.asset_id)
        self._site_reads = versions.by_part("site_read", asset.asset_id)
        self._can_be_profiled = not (self._kind.reduces_demand or asset.continuous_storage)
        self._known: dict[datetime, IntervalRead] = {}
        self._rosters: dict[date, dict[str, bool]] = {}

    def at(self, start: datetime) -> IntervalRead:
        if (read := self._known.get(start)) is None:
            read = self._known[start] = self._find(start)
        return read

    def last_start(self) -> datetime | None:
        """No later interval has a read."""
        ends_of_hours = (hour + (INTERVALS_PER_HOUR - 1) * INTERVAL for hour in self._hourly)
        return max([*self._meter, *self._site_reads, *ends_of_hours], default=None)

    def sources(self, start: datetime) -> dict[str, list[Fact]]:
        """The facts behind an interval's read, by type. Of a DRR's sites, only the first few."""
        meter = self._meter.get(start)
        hourly = self._hourly.get(start.replace(minute=0))
        by_site = self._site_reads.get(start, {}) if isinstance(self.at(start).basis, SiteSum) else {}
        return {
            "meter": [meter] if meter else [],
            "hourly_meter": [hourly] if hourly and self._can_be_profiled else [],
            "site_read": [by_site[site] for site in sorted(by_site)[:_SITES_CITED]],
        }

    def misfits(self) -> Iterator[tuple[Fact, str]]:
        """The facts that this kind of asset cannot use, each with the reason."""
        kind = self._kind
        asset_id = self._asset.asset_id
        it_is = f"asset {asset_id} is a {kind.title}"
        for fact in self._meter.values():
            if isinstance(fact.event, Meter) and getattr(fact.event, kind.read_field) is None:
                yield fact, f"{it_is}, so its read needs {kind.read_field}"
        for fact in () if self._can_be_profiled else self._hourly.values():
            what = it_is if kind.reduces_demand else f"asset {asset_id} is continuous storage"
            yield fact, f"{what}, which is not profiled from an hourly meter. Give five-minute reads"
        for by_site in () if kind.reduces_demand else self._site_reads.values():
            yield from ((fact, f"{it_is}, and only a DRR has sites") for fact in by_site.values())

    def _find(self, start: datetime) -> IntervalRead:
        if self._hourly and self._can_be_profiled:
            hour_start = start.replace(minute=0)
            if hourly := stated(self._hourly, hour_start, HourlyMeter):
                self._known |= self._profiled(hourly)
                return self._known[start]
        read = self._as_sent(start)
        return self._of_sites(start) if read is _NO_READ and start in self._site_reads else read

    def _as_sent(self, start: datetime) -> IntervalRead:
        sent = stated(self._meter, start, Meter)
        if sent is None or (metered := self._kind.metered(sent)) is None:
            return _NO_READ
        if sent.load_is_negative and self._kind.consumes:
            metered = generator_read(-metered.quantity_mw)
        return IntervalRead(metered, sent.final, metered.quantity_mw)

    def _profiled(self, hourly: HourlyMeter) -> dict[datetime, IntervalRead]:
        """The telemetry is as final as the hour's meter, since no better version of it will come."""
        starts = [hourly.hour_start + number * INTERVAL for number in range(INTERVALS_PER_HOUR)]
        telemetry_mw = [self._as_sent(start).ramp_mw for start in starts]
        # The ISO's meter files give a load's energy below zero (Manual 28, 7.2.4).
        energy_mwh = abs(hourly.energy_mwh) if self._kind.consumes else hourly.energy_mwh
        reads = {}
        for start, part in zip(starts, profile(energy_mwh, telemetry_mw), strict=True):
            ramp_mw = part.quantity_mw if part.telemetry_mw is None else part.telemetry_mw
            reads[start] = IntervalRead(generator_read(part.quantity_mw), hourly.final, ramp_mw, part)
        return reads

    def delivered_by_site(self, start: datetime) -> dict[str, Decimal]:
        """In MW, for each site that counts in the interval. One that used more than its baseline delivered none."""
        return {
            site: max(baseline_mw - load_mw, ZERO) for site, (baseline_mw, load_mw, _) in self._usable(start).items()
        }

    def _usable(self, start: datetime) -> dict[str, tuple[Decimal, Decimal, bool]]:
        is_in_force = self._roster(date_of(start))
        return {
            site: (read.baseline_mw, read.load_mw, read.final)
            for site, (read, _) in self._site_reads.get(start, {}).items()
            if isinstance(read, SiteRead) and read.baseline_mw is not None and is_in_force.get(site, True)
        }

    def _of_sites(self, start: datetime) -> IntervalRead:
        is_in_force = self._roster(date_of(start))
        usable = self._usable(start)
        if not usable or not self._kind.reduces_demand:
            return _NO_READ
        metered = sum_of_sites(parts[:2] for parts in usable.values())
        absent = sorted(site for site, is_listed in is_in_force.items() if is_listed and site not in usable)
        basis = SiteSum(len(usable), len(absent), tuple(absent[:_SITES_NAMED]))
        return IntervalRead(metered, all(parts[2] for parts in usable.values()), metered.quantity_mw, basis)

    def _roster(self, day: date) -> dict[str, bool]:
        """For each site with a record, whether that is in force."""
        if day not in self._rosters:
            self._rosters[day] = {site: cast(Site, fact.event).is_in_force(day) for site, fact in self._sites.items()}
        return self._rosters[day]
