"""What `settle` returns."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from stream_app.batch.findings import Findings, Listing
from stream_app.events.outputs import Status
from stream_app.rules.doubts import Cause
from stream_app.rules.exact import ZERO_DOLLARS, exact_arithmetic
from stream_app.rules.readings import DEFAULT_RULES, Rules


@dataclass
class CustomerDay:
    """`estimated` is the part of `credit` in rows that have an estimate. `codes` counts rows; None is eligible.

    `doubts` counts the rows in doubt, and `in_doubt` is their part of `credit`.
    """

    day: date
    customer_id: int
    customer_name: str
    status: Status = "final"
    credit: Decimal = ZERO_DOLLARS
    estimated: Decimal = ZERO_DOLLARS
    gaps: int = 0
    codes: Counter[int | None] = field(default_factory=Counter)
    rules: Rules = DEFAULT_RULES
    doubts: int = 0
    in_doubt: Decimal = ZERO_DOLLARS


@dataclass
class AssetTotal:
    """An asset's rows over all the days and all its owners. `first` is the day and Trading Interval of the first."""

    asset_id: int
    asset_name: str
    first: str
    rows: int = 0
    credit: Decimal = ZERO_DOLLARS
    gaps: int = 0


def add_totals(totals: dict[int, AssetTotal], more: Iterable[AssetTotal]) -> None:
    for other in more:
        total = totals.setdefault(other.asset_id, AssetTotal(other.asset_id, other.asset_name, other.first))
        total.asset_name, total.rows, total.gaps = other.asset_name, total.rows + other.rows, total.gaps + other.gaps
        with exact_arithmetic():
            total.credit += other.credit


@dataclass(frozen=True)
class ReportFile:
    """`written` is false if the folder's newest version already said the same.

    If this version withdraws an earlier one, `withdraws` is the credit that the earlier one had.
    """

    path: Path
    report: str
    day: date
    customer_id: int
    subaccount_id: str | None
    rows: int
    status: Status
    credit: Decimal | None
    written: bool
    withdraws: Decimal | None = None


@dataclass
class Settlement:
    """`gaps` lists runs of intervals; `gaps_by_input` counts rows by the type of event that they lack.

    `assets` is by asset id, and `doubts` by cause and then asset id. `unread` lists the assets that are online after a
    day's last read. `change_in_reverse` is what the files would add to the credit if they came in the opposite order.
    """

    totals: list[CustomerDay] = field(default_factory=list)
    files: list[ReportFile] = field(default_factory=list)
    gaps: Listing = field(default_factory=Listing)
    gaps_by_input: Counter[str] = field(default_factory=Counter)
    findings: Findings = field(default_factory=Findings)
    assets: dict[int, AssetTotal] = field(default_factory=dict)
    doubts: dict[Cause, dict[int, AssetTotal]] = field(default_factory=dict)
    unread: Listing = field(default_factory=Listing)
    change_in_reverse: Decimal = ZERO_DOLLARS

    @property
    def credit(self) -> Decimal:
        return sum((total.credit for total in self.totals), ZERO_DOLLARS)

    @property
    def is_clean(self) -> bool:
        """The input has no fault, no row is in doubt, and no day is incomplete."""
        is_whole = all(total.status != "incomplete" for total in self.totals)
        return is_whole and not self.findings.has_faults and not self.doubts

    def extend(self, other: "Settlement") -> None:
        self.totals += other.totals
        self.files += other.files
        self.gaps.extend(other.gaps)
        self.gaps_by_input += other.gaps_by_input
        self.findings.extend(other.findings)
        self.unread.extend(other.unread)
        self.change_in_reverse += other.change_in_reverse
        add_totals(self.assets, other.assets.values())
        for cause, totals in other.doubts.items():
            add_totals(self.doubts.setdefault(cause, {}), totals.values())
