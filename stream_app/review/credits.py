"""What a day's credit reports owe, and nothing else of them. `accrual`, `month` and the monitor all add these up."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from stream_app.events.outputs import Status, weakest
from stream_app.reports.reading.statement import Heading, owed_by
from stream_app.review.report_finder import Entry, ReportFinder, by_day, size_of
from stream_app.review.scopes import Scope
from stream_app.rules.exact import ZERO_DOLLARS

_COLUMNS = ("asset_id", "asset_name", "subaccount_id", "code", "adjusted_credit", "participant_share")
# A customer and an asset.
Holding = tuple[int | None, int]
Name = TypeVar("Name")


class _Credits(NamedTuple):
    """One report's. `owed` is by asset and interval number, and None in a gap. `records` has names and subaccounts."""

    heading: Heading
    owed: dict[tuple[int, int], Decimal | None]
    records: dict[int, tuple[str | None, str | None]]


@dataclass
class AssetCredit:
    """One owner's part in an asset's day. `paid` has the rows that are not zero, by interval number."""

    name: str
    kind: str
    subaccount_id: str | None
    status: Status | None = None
    gaps: int = 0
    paid: dict[int, Decimal] = field(default_factory=dict)

    @property
    def amount(self) -> Decimal:
        return sum(self.paid.values(), ZERO_DOLLARS)


Holdings = dict[Holding, AssetCredit]


def credits_by_day(
    finder: ReportFinder, sets: Mapping[Name, Sequence[Entry]]
) -> Iterator[tuple[date, dict[Name, Holdings], list[str]]]:
    """For each day in order: what each of the named sets of reports owes, and the faults in their rows."""
    days: defaultdict[date, dict[Name, list[Entry]]] = defaultdict(dict)
    for name, entries in sets.items():
        for day, of_the_day in by_day(entries).items():
            days[day][name] = of_the_day
    size = size_of(entry for entries in sets.values() for entry in entries)
    return finder.each_day(_credits_of_a_day, [(day, days[day]) for day in sorted(days)], size)


def _credits_of_a_day(
    finder: ReportFinder, task: tuple[date, dict[Name, list[Entry]]]
) -> tuple[date, dict[Name, Holdings], list[str]]:
    (day, sets), faults = task, list[str]()
    credits = _read(finder, (entry for entries in sets.values() for entry in entries), faults)
    return day, {name: _by_holding(credits, entries) for name, entries in sets.items()}, faults


def _read(finder: ReportFinder, entries: Iterable[Entry], faults: list[str]) -> dict[str, _Credits]:
    """By title. A version that is given twice is read once."""
    credits = {}
    for scan, table in finder.tables({entry.title: entry for entry in entries}.values(), _COLUMNS):
        values, owed_column = table.values, scan.heading.layout.kind.owed_column
        faults += [f"{scan.place} {line}: {cause}" for line, cause in table.faults]
        keys = zip(values["asset_id"], [interval.number for interval in table.intervals], strict=True)
        owed = dict(zip(keys, map(owed_by, values[owed_column], values["code"]), strict=True))
        records = zip(values["asset_id"], zip(values["asset_name"], values["subaccount_id"], strict=True), strict=True)
        credits[scan.title] = _Credits(scan.heading, owed, dict(records))
    return credits


def _by_holding(credits: dict[str, _Credits], entries: Iterable[Entry]) -> Holdings:
    """Of those reports of one day. A row that is in a subaccount's report and its customer's counts as the latter's."""
    counted: defaultdict[Scope, set[tuple[int, int]]] = defaultdict(set)
    assets: dict[Holding, AssetCredit] = {}
    reports = [credits[entry.title] for entry in entries if entry.title in credits]
    for heading, owed, records in sorted(reports, key=lambda report: bool(report.heading.subaccount_id)):
        known = counted[Scope.of(heading).whole]
        new = {key: owed[key] for key in owed.keys() - known} if known else owed
        known.update(new)
        for asset_id in {asset_id for asset_id, _ in new}:
            name, subaccount_id = records[asset_id]
            blank = AssetCredit(name or "", heading.layout.kind.name, subaccount_id)
            asset = assets.setdefault((heading.customer_id, asset_id), blank)
            asset.status = weakest(filter(None, (asset.status, heading.status)))
        for (asset_id, number), amount in new.items():
            if amount:
                assets[heading.customer_id, asset_id].paid[number] = amount
            elif amount is None:
                assets[heading.customer_id, asset_id].gaps += 1
    return assets
