"""What `month` returns. A difference is ours less the ISO's, and an amount that is None is unknown, not zero."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from stream_app.events.outputs import Status, weakest
from stream_app.rules.readings import Choice, OtherRules


@dataclass
class IsoVersion:
    """The ISO's total for the day as it stood at that time."""

    version: datetime
    amount: Decimal


@dataclass
class Day:
    """`difference` is over the reports that the ISO has issued, and `awaited` is our credit in the others.

    `inputs` are the feeds that have anything for the day, and `from_inputs` is its credit if it were settled now.
    `before` is ours on the same day of the month before.
    """

    day: date
    inputs: list[str] | None = None
    from_inputs: Decimal | None = None
    statements: list[str] = field(default_factory=list)
    status: Status | None = None
    gaps: int = 0
    doubts: int = 0
    ours: Decimal | None = None
    iso: Decimal | None = None
    difference: Decimal | None = None
    rows_differing: int = 0
    awaited: Decimal | None = None
    earlier_iso: list[IsoVersion] = field(default_factory=list)
    before: Decimal | None = None

    @property
    def is_out_of_date(self) -> bool:
        """Whether the inputs no longer give what our reports say."""
        return self.from_inputs is not None and self.from_inputs != self.ours


@dataclass
class Site:
    """With no `site_id`, it is the credit of the intervals in which no site is known to have delivered."""

    site_id: str | None
    delivered_mwh: Decimal
    credit: Decimal


@dataclass
class Asset:
    customer_id: int | None
    asset_id: int
    asset_name: str
    ours: Decimal | None = None
    before: Decimal | None = None
    iso: Decimal | None = None
    difference: Decimal | None = None
    sites: list[Site] = field(default_factory=list)


@dataclass
class Forgone:
    """`rows_unknown` of the `rows` lack an input, and are not in `dollars`."""

    code: int
    meaning: str
    rows: int
    rows_unknown: int
    dollars: Decimal


@dataclass
class Reading:
    """What the month's total would gain with this one setting changed."""

    setting: str
    value: Choice
    change: Decimal


@dataclass
class Month:
    """`days` are those that have ended, or have a report. `faults` are in the reports' rows."""

    first: date
    days: list[Day]
    days_to_come: int
    assets: list[Asset]
    forgone: list[Forgone]
    readings: list[Reading]
    other_rules: list[OtherRules]
    faults: list[str]
    input_faults: int = 0

    def total(self, name: str) -> Decimal | None:
        """Of `ours`, `before`, `iso` or `difference`."""
        amounts = [amount for asset in self.assets if (amount := getattr(asset, name)) is not None]
        return sum(amounts[1:], amounts[0]) if amounts else None

    @property
    def missing_days(self) -> list[date]:
        return [day.day for day in self.days if day.status is None]

    @property
    def status(self) -> Status:
        statuses = [day.status or "incomplete" for day in self.days]
        return weakest([*statuses, "incomplete" if self.days_to_come else "final"]) or "incomplete"

    @property
    def is_clean(self) -> bool:
        flawed = [day for day in self.days if day.status in (None, "incomplete") or day.rows_differing]
        return not flawed and not self.faults and not self.input_faults
