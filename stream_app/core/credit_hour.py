"""The form in which every credit can stand in one table."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple


class CreditHour(NamedTuple):
    """What one owner is owed of one credit for one asset's hour.

    `missing` names the inputs that some of the hour lacks. `amount` is then the sum of what is known, or None for a
    credit that is settled by period. `estimates` names the figures that are ours until the ISO gives its own.
    `opted_in` is false for an asset's day that has only the inputs of Dispatch LOC, where another credit that is
    missing or in doubt is no finding.
    """

    hour_start: datetime
    operating_day: date
    hour_end: str
    asset_id: int
    asset_name: str
    kind: str
    customer_id: int
    customer_name: str
    subaccount_id: str | None
    subaccount_name: str | None
    credit: str
    amount: Decimal | None
    missing: tuple[str, ...]
    estimates: tuple[str, ...]
    doubts: tuple[str, ...]
    final: bool
    opted_in: bool
