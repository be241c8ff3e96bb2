"""Gives a day's site reads their adjusted baselines, from the weeks before it."""

from dataclasses import dataclass, field, replace
from datetime import date

from stream_app.batch.days import SortedInput
from stream_app.events.inputs import Site, SiteRead
from stream_app.facts.baselines import NoBaseline
from stream_app.facts.day_facts import DayFacts
from stream_app.facts.history import HistoryNeed
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.kinds import KINDS


@dataclass
class ReadsWithBaselines:
    """A day's site reads, in order. `lacking` says, by asset and site, why one that was called has no baseline."""

    reads: list[SiteRead] = field(default_factory=list)
    lacking: dict[tuple[int, str], str] = field(default_factory=dict)


def baselines_on(day: date, source: SortedInput) -> ReadsWithBaselines:
    """Each is worked out from the history, even where the input gives one."""
    spooled = next(source.days([day]))
    facts = spooled.load(source.findings)
    needs = {}
    for asset_id, asset in facts.opening.assets.items():
        baselines = facts.baselines_of(asset_id)
        if KINDS[asset.kind].reduces_demand and baselines.calls:
            needs[asset_id] = HistoryNeed(baselines.sites(), frozenset([min(baselines.calls)]))
    spooled.add_histories(facts, needs)
    result = ReadsWithBaselines()
    with exact_arithmetic():
        for asset_id in facts.opening.assets:
            _add_sites_of(asset_id, facts, asset_id in needs, result)
    return result


def _add_sites_of(asset_id: int, facts: DayFacts, is_called: bool, result: ReadsWithBaselines) -> None:
    baselines = facts.baselines_of(asset_id)
    by_time = facts.versions.by_part("site_read", asset_id)
    by_interval = [by_time.get(interval.start, {}) for interval in facts.day.intervals]
    for site in sorted(baselines.sites()):
        record = facts.opening.sites.get(asset_id, {}).get(site)
        is_listed = record is not None and isinstance(record.event, Site) and record.event.is_in_force(facts.day.date)
        sent = (by_site[site].event for by_site in by_interval if site in by_site)
        reads = [read for read in sent if isinstance(read, SiteRead)]
        if is_called and is_listed and not reads:
            result.lacking[asset_id, site] = "it has no read on that day"
        for read in reads:
            baseline_mw = None
            if is_called and (is_listed or record is None) and baselines.is_called(read.when):
                try:
                    baseline_mw = baselines.of(read)[0].baseline_mw
                except NoBaseline as reason:
                    result.lacking.setdefault((asset_id, site), str(reason))
            result.reads.append(replace(read, baseline_mw=baseline_mw))
