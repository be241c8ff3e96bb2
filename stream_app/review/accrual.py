"""What a month came to for each asset: as our reports stood at some time, as they stand now, and by the ISO's."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from stream_app.results.amounts import Amount
from stream_app.results.totals import Total, grouped, is_split, missing_days, title_of, total_of
from stream_app.results.versions import FoundReport, newest, of_month
from stream_app.review.report_finder import ReportFinder
from stream_app.rules.calendar import days_of
from stream_app.rules.choices import OtherRules, Rules, other_rules
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic


class AccrualTotals(NamedTuple):
    then: Total
    now: Total
    iso: Total

    @property
    def dollars(self) -> dict[str, Decimal | None]:
        """Nothing is booked for an asset until a report has it, so a change is from zero or to zero."""
        change = None
        if self.then.dollars is not None or self.now.dollars is not None:
            with exact_arithmetic():
                change = (self.now.dollars or ZERO_DOLLARS) - (self.then.dollars or ZERO_DOLLARS)
        return {"then": self.then.dollars, "now": self.now.dollars, "change": change, "iso": self.iso.dollars}


class AssetAccrual(NamedTuple):
    customer_id: int | None
    asset_id: int
    asset_name: str
    totals: AccrualTotals


@dataclass
class Accrual:
    """`versions_then` are the files behind the amounts as they stood. `days_unsettled` have no report of ours.

    `days_unsettled_by_customer` are the other days on which a customer has none.

    `other_rules` is about our newest reports, and `other_rules_then` about those as they stood. The month `mixes_rules`
    if its reports were not all made under the same rules.
    """

    credit: str
    title: str
    as_at: datetime
    assets: list[AssetAccrual]
    totals: AccrualTotals
    versions_then: list[str]
    days_unsettled: list[date]
    days_unsettled_by_customer: dict[int | None, list[date]]
    faults: list[str]
    other_rules: list[OtherRules]
    other_rules_then: list[OtherRules]
    mixes_rules: bool

    @property
    def is_complete(self) -> bool:
        return not self.faults and self.totals.now.status != "incomplete"


def accrue(
    finder: ReportFinder,
    credit: str,
    first: date,
    ours: Sequence[FoundReport],
    iso: Sequence[FoundReport],
    as_at: datetime,
) -> Accrual:
    """A version counts from its own stamp, so the same files always give the same amounts."""
    ours = of_month(ours, credit, first)
    reports_then = newest(ours, as_at)
    reports_now = newest(ours)
    faults_before = len(finder.faults)
    then = finder.amounts(reports_then).amounts
    now = finder.amounts(reports_now)
    paid = finder.amounts(newest(of_month(iso, credit, first))).amounts
    others_now = other_rules(_rules_of(reports_now))
    # A trial under other rules does not count once a version under the defaults has replaced it.
    versions = ours if others_now else reports_now + reports_then
    missing = missing_days(now.amounts, sorted({amount.day for amount in now.amounts}))
    return Accrual(
        credit,
        title_of(credit, is_split(now.amounts)),
        as_at,
        _assets(then, now.amounts, paid),
        AccrualTotals(total_of(then), total_of(now.amounts, now.headings), total_of(paid)),
        versions_then=sorted(report.title for report in reports_then),
        days_unsettled=sorted(set(days_of(first)) - {report.heading.day for report in ours}),
        days_unsettled_by_customer={customer_id: days for customer_id, days in missing.items() if days},
        faults=finder.faults[faults_before:],
        other_rules=others_now,
        other_rules_then=other_rules(_rules_of(reports_then)),
        mixes_rules=len({rules for _, rules in _rules_of(versions)}) > 1,
    )


def _assets(then: list[Amount], now: list[Amount], iso: list[Amount]) -> list[AssetAccrual]:
    """Each under the latest name that we have for it."""
    names = {amount.holding: amount.asset_name for amount in [*iso, *then, *now]}
    sides = [grouped(amounts, lambda amount: amount.holding) for amounts in (then, now, iso)]
    assets = [
        AssetAccrual(*holding, name, AccrualTotals(*[total_of(side[holding]) for side in sides]))
        for holding, name in names.items()
    ]
    return sorted(assets, key=lambda asset: (asset.customer_id or 0, asset.asset_id))


def _rules_of(reports: Sequence[FoundReport]) -> list[tuple[date, Rules]]:
    return [(report.heading.day, report.heading.rules) for report in reports if report.heading.rules]
