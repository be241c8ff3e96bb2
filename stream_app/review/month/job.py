"""Gathers where a month stands, from whatever there is of our reports, the ISO's and the inputs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal

from stream_app.batch.days import SortedInput, SpooledDay
from stream_app.review.month.from_inputs import DayOfInputs, SiteKey, look_at_inputs
from stream_app.review.month.from_reports import read_reports
from stream_app.review.month.results import Asset, Day, Forgone, Month, Reading, Site
from stream_app.review.report_finder import Entry, ReportFinder, newest
from stream_app.rules.calendar import DAY, days_of
from stream_app.rules.codes import MEANINGS
from stream_app.rules.earnings import INTERVALS_PER_HOUR
from stream_app.rules.exact import ZERO_DOLLARS, cents, divide, exact_arithmetic, mw, shared_out
from stream_app.rules.readings import Choice, other_rules

# To look at an event under every reading is as much work as to read this much of a report.
_BYTES_FOR_AN_EVENT = 5000


def month_of(finder: ReportFinder, first: date, ours: Sequence[Entry], iso: Sequence[Entry], today: date) -> Month:
    """`ours` and `iso` may be of any days. Only credit reports count."""

    def within(entries: Sequence[Entry], month: date) -> list[Entry]:
        return [e for e in entries if e.heading.day.replace(day=1) == month and e.heading.layout.holds_credit]

    before, ours, iso = within(ours, (first - DAY).replace(day=1)), within(ours, first), within(iso, first)
    reported = {entry.heading.day for entry in (*ours, *iso)}
    days = {day: Day(day) for day in days_of(first) if day < today or day in reported}
    for day in {entry.heading.day for entry in iso}:
        days[day].statements.append("detail")
    for day in finder.newest_summaries().keys() & days.keys():
        days[day].statements.append("summary")
    with exact_arithmetic():
        assets, faults = read_reports(finder, days, ours, iso, before)
    rules = other_rules((entry.heading.day, entry.heading.rules) for entry in newest(ours) if entry.heading.rules)
    return Month(first, list(days.values()), len(days_of(first)) - len(days), assets, [], [], rules, faults)


def add_inputs(month: Month, finder: ReportFinder, source: SortedInput, progress: Callable[[str], None]) -> None:
    days, looked_at = {day.day: day for day in month.days}, []
    site_dollars, site_mw = defaultdict[SiteKey, Decimal](Decimal), defaultdict[SiteKey, Decimal](Decimal)
    with exact_arithmetic():
        for found in finder.each_day(_look, source.days(days), _BYTES_FOR_AN_EVENT * source.findings.events):
            progress(f"Tried the readings on {found.day}")
            days[found.day].inputs, days[found.day].from_inputs = found.feeds, found.credit
            source.findings.extend(found.findings)
            for totals, more in ((site_dollars, found.site_dollars), (site_mw, found.site_mw)):
                while more:
                    key, amount = more.popitem()
                    totals[key] += amount
            looked_at.append(found)
        month.input_faults = sum(listing.count for listing in source.findings.faults)
        month.forgone, month.readings = _forgone(looked_at), _readings(looked_at)
        for asset in month.assets:
            asset.sites = _sites_of(asset, site_dollars, site_mw)


def _look(_: ReportFinder, day: SpooledDay) -> DayOfInputs:
    return look_at_inputs(day)


def _forgone(days: Sequence[DayOfInputs]) -> list[Forgone]:
    rows, unknown = (
        sum((getattr(day, name) for day in days), Counter[int]()) for name in ("coded_rows", "unknown_rows")
    )
    return [
        Forgone(
            code, MEANINGS[code], rows[code], unknown[code], cents(sum((d.forgone[code] for d in days), ZERO_DOLLARS))
        )
        for code in sorted(rows)
    ]


def _readings(days: Iterable[DayOfInputs]) -> list[Reading]:
    changes: dict[tuple[str, Choice], Decimal] = {}
    for day in days:
        for setting, change in day.changes.items():
            changes[setting] = changes.get(setting, ZERO_DOLLARS) + change
    return sorted((Reading(*setting, change) for setting, change in changes.items()), key=lambda r: -abs(r.change))


def _sites_of(asset: Asset, dollars: dict[SiteKey, Decimal], megawatts: dict[SiteKey, Decimal]) -> list[Site]:
    """The credit in our reports, in the proportions that the inputs give."""
    keys = sorted((key for key in dollars if key[:2] == (asset.customer_id, asset.asset_id)), key=lambda k: k[2] or "")
    if asset.ours is None or all(key[2] is None for key in keys):
        return []
    credits = shared_out(asset.ours, [dollars[key] for key in keys])
    sites = [
        Site(key[2], mw(divide(megawatts[key], INTERVALS_PER_HOUR)), credit)
        for key, credit in zip(keys, credits, strict=True)
    ]
    return sorted(sites, key=lambda site: -site.credit)
