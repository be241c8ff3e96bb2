"""What `settle` returns."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from stream_app.batch.findings import Findings, Listing
from stream_app.events.outputs import Status
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.rules.readings import DEFAULT_RULES, Rules


@dataclass
class CustomerDay:
    """`estimated` is the part of `credit` in rows that have an estimate. `codes` counts rows; None is eligible."""

    day: date
    customer_id: int
    customer_name: str
    status: Status = "final"
    credit: Decimal = ZERO_DOLLARS
    estimated: Decimal = ZERO_DOLLARS
    gaps: int = 0
    codes: Counter[int | None] = field(default_factory=Counter)
    rules: Rules = DEFAULT_RULES


@dataclass(frozen=True)
class ReportFile:
    """`written` is false if the folder's newest version already said the same."""

    path: Path
    report: str
    day: date
    customer_id: int
    subaccount_id: str | None
    rows: int
    status: Status
    credit: Decimal | None
    written: bool


@dataclass
class Settlement:
    """`gaps` lists runs of intervals; `gaps_by_input` counts rows by the type of event that they lack."""

    totals: list[CustomerDay] = field(default_factory=list)
    files: list[ReportFile] = field(default_factory=list)
    gaps: Listing = field(default_factory=Listing)
    gaps_by_input: Counter[str] = field(default_factory=Counter)
    findings: Findings = field(default_factory=Findings)

    @property
    def credit(self) -> Decimal:
        return sum((total.credit for total in self.totals), ZERO_DOLLARS)

    @property
    def is_clean(self) -> bool:
        """No input was refused or unusable, and no report is incomplete."""
        return not self.findings.has_faults and all(total.status != "incomplete" for total in self.totals)

    def extend(self, other: "Settlement") -> None:
        self.totals += other.totals
        self.files += other.files
        self.gaps.extend(other.gaps)
        self.gaps_by_input += other.gaps_by_input
        self.findings.extend(other.findings)
