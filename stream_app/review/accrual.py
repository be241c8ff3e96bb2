"""What a month came to for each asset: as our reports stood at some time, as they stand now, and by the ISO's."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from stream_app.events.outputs import Status, weakest
from stream_app.review.credits import AssetCredit, credits_by_day
from stream_app.review.report_finder import Entry, ReportFinder, newest
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic
from stream_app.rules.readings import OtherRules, Rules, other_rules


@dataclass
class Tally:
    """One asset's rows in one set of reports. With none, the amount is unknown, not zero."""

    amount: Decimal | None = None
    days: set[date] = field(default_factory=set)
    gaps: int = 0
    status: Status | None = None

    def add(self, day: date, credit: AssetCredit) -> None:
        self.amount = (self.amount or ZERO_DOLLARS) + credit.amount
        self.days.add(day)
        self.gaps += credit.gaps
        self.status = weakest(filter(None, (self.status, credit.status)))


@dataclass
class AssetAccrual:
    customer_id: int | None
    asset_id: int
    asset_name: str
    then: Tally = field(default_factory=Tally)
    now: Tally = field(default_factory=Tally)
    iso: Tally = field(default_factory=Tally)

    @property
    def change(self) -> Decimal | None:
        """Nothing is booked for an asset until a report has it."""
        if self.then.amount is None and self.now.amount is None:
            return None
        return (self.now.amount or ZERO_DOLLARS) - (self.then.amount or ZERO_DOLLARS)


@dataclass
class Accrual:
    """`versions_then` are the files behind the amounts as they stood. `days_unsettled` have no report of ours.

    `other_rules` is about our newest reports, and `other_rules_then` about those as they stood. The month `mixes_rules`
    if its reports were not all made under the same rules.
    """

    as_at: datetime
    assets: list[AssetAccrual]
    versions_then: list[str]
    days_unsettled: list[date]
    faults: list[str]
    other_rules: list[OtherRules]
    other_rules_then: list[OtherRules]
    mixes_rules: bool

    @property
    def is_complete(self) -> bool:
        return not self.faults and all(a.now.status != "incomplete" and not a.now.gaps for a in self.assets)


def accrue(
    finder: ReportFinder, ours: Sequence[Entry], iso: Sequence[Entry], days: Collection[date], as_at: datetime
) -> Accrual:
    """A version counts from its own stamp, so the same files always give the same amounts."""
    ours, iso = ([e for e in side if e.heading.day in days and e.heading.layout.holds_credit] for side in (ours, iso))
    if not ours:
        raise finder.failure(f"There is no credit report of ours for {min(days):%Y-%m} here.")
    chosen = {"then": newest(ours, as_at), "now": newest(ours), "iso": newest(iso)}
    assets: dict[tuple[int | None, int], AssetAccrual] = {}
    faults: list[str] = []
    for day, by_set, its_faults in credits_by_day(finder, chosen):
        faults += its_faults
        for name, holdings in by_set.items():
            for key, credit in holdings.items():
                with exact_arithmetic():
                    getattr(assets.setdefault(key, AssetAccrual(*key, credit.name)), name).add(day, credit)
    others_now = other_rules(_rules_of(chosen["now"]))
    # A trial under other rules does not count once a version under the defaults has replaced it.
    versions = ours if others_now else chosen["now"] + chosen["then"]
    return Accrual(
        as_at,
        sorted(assets.values(), key=lambda asset: (asset.customer_id or 0, asset.asset_id)),
        sorted(entry.title for entry in chosen["then"]),
        sorted(set(days) - {entry.heading.day for entry in ours}),
        faults,
        others_now,
        other_rules(_rules_of(chosen["then"])),
        mixes_rules=len({rules for _, rules in _rules_of(versions)}) > 1,
    )


def _rules_of(entries: Sequence[Entry]) -> list[tuple[date, Rules]]:
    return [(entry.heading.day, entry.heading.rules) for entry in entries if entry.heading.rules]
