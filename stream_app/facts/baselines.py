"""The baselines of a DRR's sites in the intervals in which it is called, from their history."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import cached_property
from typing import cast

from stream_app.events.inputs import Dispatch, Meter, Site, SiteRead
from stream_app.facts.history import History, HistoryNeed, Load, LoadSums, called_intervals
from stream_app.facts.opening import Opening
from stream_app.facts.versions import Versions, stated
from stream_app.rules import baselines
from stream_app.rules.calendar import INTERVAL, OperatingDay, date_of, interval_at
from stream_app.rules.exact import ZERO, divide, millionths
from stream_app.rules.metering import SiteBaseline


class NoBaseline(Exception):
    """Its text says what the site lacks."""


class Baselines:
    """Use it inside `exact_arithmetic()`, and make a new one after the day's facts change."""

    def __init__(
        self, day: OperatingDay, opening: Opening, versions: Versions, asset_id: int, history: History | None
    ) -> None:
        self._day = day
        self._versions = versions
        self._asset_id = asset_id
        self._history = history
        self._carried = opening.instructions.get(asset_id)
        self._sites = opening.sites.get(asset_id, {})
        self._reads = versions.by_part("site_read", asset_id)
        self._first_of_call: dict[datetime, datetime] = {}
        self._excesses: dict[tuple[str, datetime], Load] = {}

    @cached_property
    def calls(self) -> frozenset[datetime]:
        """The starts of the day's own called intervals."""
        return called_intervals(self._day, self._carried, self._versions.series("dispatch", self._asset_id))

    def need(self, lead_in_starts: Iterable[datetime]) -> HistoryNeed | None:
        """None if no load can lack its baseline. The interval before midnight is where the day's first ramp starts."""
        starts = set(lead_in_starts)
        if any(map(self._lacks_a_baseline, self.calls)):
            starts.add(min(self.calls))
        before_midnight = self._day.start - INTERVAL
        if self._may_be_called_since(before_midnight) and self._lacks_a_baseline(before_midnight):
            starts.add(before_midnight)
        return HistoryNeed(self.sites(), frozenset(starts)) if starts else None

    def sites(self) -> frozenset[str]:
        """Those with a record or a read."""
        return frozenset(self._sites).union(*self._reads.values())

    def is_called(self, start: datetime) -> bool:
        if start >= self._day.start:
            return start in self.calls
        return self._history is not None and start in self._history.calls.get(date_of(start), ())

    def of(self, read: SiteRead) -> tuple[SiteBaseline, bool]:
        """For a read in a called interval: its baseline, and whether every load behind that is final."""
        site = read.site_id
        start = read.interval_start
        unadjusted = self._unadjusted(site, start)
        excess = self._excess_before_call(site, start)
        count = baselines.INTERVALS_OF_ADJUSTMENT
        adjusted_mw = divide(count * unadjusted.mw + excess.mw, count)
        record = cast(Site, self._sites[site].event) if site in self._sites else None
        net_supply_capability_mw = record.net_supply_capability_mw if record else ZERO
        max_load_mw = record.max_load_mw if record else None
        made = SiteBaseline(
            site_id=site,
            load_mw=read.load_mw,
            baseline_mw=baselines.within_capability(adjusted_mw, net_supply_capability_mw, max_load_mw),
            unadjusted_mw=millionths(unadjusted.mw),
            adjustment_mw=millionths(divide(excess.mw, count)),
            days=tuple(sorted(self._sums(site, date_of(start)).days)),
        )
        return made, unadjusted.is_final and excess.is_final

    def _lacks_a_baseline(self, start: datetime) -> bool:
        sent = stated(self._versions.series("meter", self._asset_id), start, Meter)
        if sent is not None and sent.reduction_mw is not None:
            return False
        reads = (fact.event for fact in self._reads.get(start, {}).values())
        return any(isinstance(read, SiteRead) and not self._versions.with_a_baseline(read) for read in reads)

    def _may_be_called_since(self, start: datetime) -> bool:
        if self._carried is None:
            return False
        last = cast(Dispatch, self._carried.event)
        return bool(last.ddp_mw or last.dne_mw) or last.at > start

    def _sums(self, site: str, day: date) -> LoadSums:
        sums = self._history and self._history.sums.get(day, {}).get(site)
        return sums or LoadSums()

    def _unadjusted(self, site: str, start: datetime) -> Load:
        self._refuse_an_endless_call(start)
        day = date_of(start)
        sums = self._sums(site, day)
        needed = baselines.days_needed(day)
        if len(sums.days) < needed:
            days = f"{needed} earlier days of its type ({baselines.day_type(day)})"
            raise NoBaseline(f"{day} needs {days} with every read, and it has {len(sums.days)}")
        return sums.mean_at(baselines.time_of_day(start))

    def _refuse_an_endless_call(self, start: datetime) -> None:
        if self.is_called(start) and baselines.began_too_long_ago(self._first_of(start), start):
            raise NoBaseline(f"its call began more than {baselines.LONGEST_CALL.days} days before {date_of(start)}")

    def _first_of(self, start: datetime) -> datetime:
        if start not in self._first_of_call:
            self._first_of_call[start] = baselines.interval_adjusted_as(start, self.is_called)
        return self._first_of_call[start]

    def _excess_before_call(self, site: str, start: datetime) -> Load:
        """The sum of load less unadjusted baseline, over the intervals that give the adjustment."""
        first = self._first_of(start)
        if (site, first) not in self._excesses:
            total_mw = ZERO
            is_final = True
            for earlier in baselines.intervals_of_adjustment(first):
                load = self._load(site, earlier)
                unadjusted = self._unadjusted(site, earlier)
                total_mw += load.mw - unadjusted.mw
                is_final &= load.is_final and unadjusted.is_final
            self._excesses[site, first] = Load(total_mw, is_final)
        return self._excesses[site, first]

    def _load(self, site: str, start: datetime) -> Load:
        if start < self._day.start:
            if load := self._history and self._history.loads.get(start, {}).get(site):
                return load
        elif (fact := self._reads.get(start, {}).get(site)) and isinstance(fact.event, SiteRead):
            return Load(fact.event.load_mw, fact.event.final)
        when = f"{interval_at(start).label} on {date_of(start)}"
        raise NoBaseline(f"it has no read at {when}, which the adjustment for the call after it needs")
