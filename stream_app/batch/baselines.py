"""Gives a day's site reads their adjusted baselines, from the weeks before it. It holds few days' reads at a time."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache, partial
from operator import add
from typing import cast

from stream_app.batch.days import SortedInput
from stream_app.batch.findings import Findings
from stream_app.events.inputs import Site, SiteRead
from stream_app.facts.timeline import Timeline
from stream_app.rules import baselines
from stream_app.rules.calendar import DAY, EASTERN, INTERVAL, date_of, interval_at, operating_day
from stream_app.rules.exact import ZERO, exact_arithmetic
from stream_app.rules.kinds import KINDS

# An asset's id and a site's.
SiteKey = tuple[int, str]
_INTERVALS_A_DAY = 288
# A call can run on from the day before, whose own baseline then looks back as far again.
_HISTORY = timedelta(days=60)


class _NoBaseline(Exception):
    """Its text says why."""


@dataclass
class Baselines:
    """A day's site reads, in order, with their baselines. `lacking` says why a site that was called has none."""

    reads: list[SiteRead] = field(default_factory=list)
    lacking: dict[SiteKey, str] = field(default_factory=dict)


@dataclass
class _History:
    """A site's loads, added up by time of day over the days that have been taken so far."""

    days: int = 0
    sums_mw: list[Decimal] = field(default_factory=lambda: [ZERO] * _INTERVALS_A_DAY)

    def take_day(self, loads_mw: list[Decimal]) -> None:
        self.days += 1
        self.sums_mw = list(map(add, self.sums_mw, loads_mw))


def baselines_on(day: date, source: SortedInput) -> Baselines:
    with exact_arithmetic():
        return _BaselineJob(day, source).run()


class _BaselineJob:
    """Works out one day's baselines, and remembers what it has found out about the days before."""

    def __init__(self, day: date, source: SortedInput) -> None:
        self._day = operating_day(day)
        self._findings = source.findings
        wanted = [day - back * DAY for back in range(_HISTORY.days)]
        self._days = {spooled.date: spooled for spooled in source.days(wanted)}
        self._reads_on = lru_cache(maxsize=2)(self._load_reads)
        self._called_on = cache(self._find_calls)
        self._history_for = cache(self._add_up_history)
        self._adjustment = cache(self._find_adjustment)

    def run(self) -> Baselines:
        result = Baselines()
        today = self._day.date
        reads = self._reads_on(today)
        records = self._days[today].opening.sites
        with_a_record = {(asset_id, site_id) for asset_id, sites in records.items() for site_id in sites}
        for asset_id, site_id in sorted(reads.keys() | with_a_record):
            fact = records.get(asset_id, {}).get(site_id)
            record = cast(Site, fact.event) if fact else Site(type="site", asset_id=asset_id, site_id=site_id)
            called = self._called_on(today).get(asset_id, set()) if record.is_in_force(today) else set()
            if called and (asset_id, site_id) not in reads:
                result.lacking[asset_id, site_id] = "it has no read on that day"
            for start, read in sorted(reads.get((asset_id, site_id), {}).items()):
                baseline_mw = None
                try:
                    baseline_mw = self._baseline(record, start) if start in called else None
                except _NoBaseline as reason:
                    result.lacking.setdefault((asset_id, site_id), str(reason))
                result.reads.append(replace(read, baseline_mw=baseline_mw))
        return result

    def _baseline(self, site: Site, start: datetime) -> Decimal:
        key = site.asset_id, site.site_id
        number = (start - self._day.start) // INTERVAL
        first = baselines.interval_adjusted_as(number, partial(self._is_called, site.asset_id))
        adjusted_mw = self._unadjusted(key, start) + self._adjustment(key, first)
        return baselines.within_capability(adjusted_mw, site.net_supply_capability_mw, site.max_load_mw)

    def _find_adjustment(self, key: SiteKey, number: int) -> Fraction:
        """Intervals are numbered from the day's midnight, and below 0 before it."""
        total_mw = Fraction(0)
        for earlier in range(number - baselines.INTERVALS_OF_ADJUSTMENT, number):
            start = self._day.start + earlier * INTERVAL
            read = self._reads_on(date_of(start)).get(key, {}).get(start)
            if read is None:
                when = f"{interval_at(start).label} on {date_of(start)}"
                raise _NoBaseline(f"it has no read at {when}, which the adjustment for the call after it needs")
            total_mw += Fraction(read.load_mw) - self._unadjusted(key, start)
        return total_mw / baselines.INTERVALS_OF_ADJUSTMENT

    def _unadjusted(self, key: SiteKey, start: datetime) -> Fraction:
        day = date_of(start)
        history = self._history_for(day).get(key, _History())
        needed = baselines.days_needed(day)
        if history.days < needed:
            days = f"{needed} earlier days of its type ({baselines.day_type(day)})"
            raise _NoBaseline(f"{day} needs {days} with every read, and it has {history.days}")
        clock = start.astimezone(EASTERN)
        time_of_day = timedelta(hours=clock.hour, minutes=clock.minute)
        return Fraction(history.sums_mw[time_of_day // INTERVAL]) / needed

    def _add_up_history(self, day: date) -> dict[SiteKey, _History]:
        histories = {key: _History() for key in self._reads_on(day)}
        needed = baselines.days_needed(day)
        looked_at = [earlier for earlier in baselines.days_looked_at(day) if earlier in self._days]
        for takes_called_days in (False, True):
            for earlier in looked_at:
                called = self._called_on(earlier)
                short = [key for key, history in histories.items() if history.days < needed]
                takers = [key for key in short if bool(called.get(key[0])) == takes_called_days]
                reads = self._load_reads(earlier) if takers else {}
                for key in takers:
                    if len(reads.get(key, ())) == len(operating_day(earlier).intervals) == _INTERVALS_A_DAY:
                        loads_mw = [read.load_mw for _, read in sorted(reads[key].items())]
                        histories[key].take_day(loads_mw)
        return histories

    def _is_called(self, asset_id: int, number: int) -> bool:
        start = self._day.start + number * INTERVAL
        return start in self._called_on(date_of(start)).get(asset_id, ())

    def _find_calls(self, day: date) -> dict[int, set[datetime]]:
        """For each DRR, the starts of the intervals in which it has an instruction above 0 MW for any time."""
        if day not in self._days:
            return {}
        facts = self._days[day].load(Findings(), only="dispatch")
        calls = {}
        for asset_id, asset in facts.opening.assets.items():
            kind = KINDS[asset.kind]
            if kind.reduces_demand:
                carried = facts.opening.instructions.get(asset_id)
                timeline = Timeline(carried, facts.versions.series("dispatch", asset_id), kind, facts.opening.rules)
                calls[asset_id] = {each.start for each in facts.day.intervals if timeline.is_above_zero(each)}
        return calls

    def _load_reads(self, day: date) -> dict[SiteKey, dict[datetime, SiteRead]]:
        """A site's history counts from before its DRR has a record too."""
        reads: defaultdict[SiteKey, dict[datetime, SiteRead]] = defaultdict(dict)
        if day in self._days:
            spooled = replace(self._days[day], opening=self._days[self._day.date].opening)
            facts = spooled.load(self._findings if day == self._day.date else Findings(), only="site_read")
            for read, _ in facts.versions:
                if isinstance(read, SiteRead) and read.when >= facts.day.start:
                    reads[read.asset_id, read.site_id][read.when] = read
        return dict(reads)
