"""A month's days and assets, from our reports and the ISO's."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from stream_app.events.outputs import weakest
from stream_app.review.cells import DEFAULT_TOLERANCE
from stream_app.review.credits import Holding, Holdings, credits_by_day
from stream_app.review.month.results import Asset, Day, IsoVersion
from stream_app.review.report_finder import Entry, ReportFinder, by_day, newest
from stream_app.review.scopes import Scope, is_stated
from stream_app.rules.exact import ZERO_DOLLARS

OURS, ISO, BEFORE = "ours", "iso", "before"


def read_reports(
    finder: ReportFinder, days: dict[date, Day], ours: Sequence[Entry], iso: Sequence[Entry], before: Sequence[Entry]
) -> tuple[list[Asset], list[str]]:
    """Fill in the days. The result is the assets, and the faults in the reports' rows."""
    sets: dict[str | datetime, list[Entry]] = {OURS: newest(ours), ISO: newest(iso), BEFORE: newest(before)}
    for entries in by_day(iso).values():
        for stamp in _resettled_versions(entries):
            sets.setdefault(stamp, []).extend(newest(entries, stamp))
    our_reports, iso_reports = by_day(sets[OURS]), by_day(sets[ISO])
    by_number = {day.day: line for day, line in days.items()}
    assets: dict[Holding, Asset] = {}
    faults: list[str] = []
    for day, by_set, its_faults in credits_by_day(finder, sets):
        faults += its_faults
        for name in (BEFORE, OURS, ISO):
            for key, credit in by_set.get(name, {}).items():
                asset = assets.setdefault(key, Asset(*key, credit.name))
                asset.asset_name = credit.name if name == OURS else asset.asset_name
                _add(asset, name, credit.amount)
                if day.day in by_number:
                    _add(by_number[day.day], name, credit.amount)
        if day in days:
            _judge(days[day], by_set.get(OURS, {}), our_reports.get(day, []))
            scopes = {Scope.of(entry.heading) for entry in iso_reports.get(day, [])}
            _compare(days[day], by_set.get(OURS, {}), by_set.get(ISO, {}), scopes, assets)
            earlier = sorted((name, holdings) for name, holdings in by_set.items() if isinstance(name, datetime))
            days[day].earlier_iso = [IsoVersion(stamp, _total(holdings)) for stamp, holdings in earlier]
    return sorted(assets.values(), key=lambda asset: -(asset.ours or ZERO_DOLLARS)), faults


def _resettled_versions(entries: list[Entry]) -> list[datetime]:
    """One day's stamps after which a report was replaced. The reports of one settlement come minutes apart."""
    stamps, issued, last = [], set(), None
    for entry in sorted(entries, key=lambda entry: entry.version):
        report = entry.heading.layout.code, Scope.of(entry.heading)
        if report in issued and last is not None and last < entry.version:
            stamps.append(last)
            issued.clear()
        issued.add(report)
        last = entry.version
    return stamps


def _judge(day: Day, ours: Holdings, reports: list[Entry]) -> None:
    """A day whose reports have all been withdrawn is missing."""
    day.status = weakest(credit.status or "preliminary" for credit in ours.values())
    day.gaps = sum(credit.gaps for credit in ours.values())
    day.doubts = sum(entry.heading.doubts for entry in reports if not entry.heading.subaccount_id)


def _compare(day: Day, ours: Holdings, iso: Holdings, scopes: set[Scope], assets: dict[Holding, Asset]) -> None:
    for key in ours.keys() | iso.keys() if day.status and scopes else ():
        if key not in iso and not is_stated(scopes, key[0], ours[key].kind, ours[key].subaccount_id):
            _add(day, "awaited", ours[key].amount)
            continue
        mine, theirs = (side[key].paid if key in side else {} for side in (ours, iso))
        differences = [mine.get(n, ZERO_DOLLARS) - theirs.get(n, ZERO_DOLLARS) for n in mine.keys() | theirs.keys()]
        day.rows_differing += sum(abs(difference) > DEFAULT_TOLERANCE for difference in differences)
        for line in (day, assets[key]):
            _add(line, "difference", sum(differences, ZERO_DOLLARS))


def _add(line: Day | Asset, name: str, amount: Decimal) -> None:
    setattr(line, name, (getattr(line, name) or ZERO_DOLLARS) + amount)


def _total(holdings: Holdings) -> Decimal:
    return sum((credit.amount for credit in holdings.values()), ZERO_DOLLARS)
