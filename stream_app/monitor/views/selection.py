"""Which assets a view is about."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from stream_app.errors import DlocError
from stream_app.events.outputs import Status

Json = dict[str, Any]
Item = TypeVar("Item")
RECORD = ("asset_id", "name", "kind", "customer_id", "customer_name", "subaccount_id", "subaccount_name")


class NotFound(DlocError):
    """The store has no such thing."""


class Line(NamedTuple):
    """One owner's part in one asset's day. `unread` counts the intervals that have no rows for want of reads."""

    day: str
    asset_id: int
    name: str
    kind: str
    customer_id: int
    customer_name: str
    subaccount_id: str | None
    subaccount_name: str | None
    credit: Decimal
    estimated: Decimal
    in_doubt: Decimal
    gaps: int
    doubts: int
    unread: int
    status: Status
    report_status: Status


class Selection(NamedTuple):
    """None selects all."""

    customer_id: int | None = None
    subaccount_id: str | None = None
    kind: str | None = None

    def includes(self, line: Line) -> bool:
        return self.has_account(line.customer_id, line.subaccount_id) and self.kind in (None, line.kind)

    def has_account(self, customer_id: int | None, subaccount_id: str | None) -> bool:
        return self.customer_id in (None, customer_id) and self.subaccount_id in (None, subaccount_id)

    def named(self) -> dict[str, str]:
        """The filters that are set, by their names in an address."""
        values = zip(("customer", "subaccount", "kind"), self, strict=True)
        return {name: str(value) for name, value in values if value is not None}


def grouped(assets: Iterable[Item], *names: str) -> dict[Any, list[Item]]:
    """By those fields, each group in the order given."""
    groups, key = defaultdict(list), attrgetter(*names)
    for asset in assets:
        groups[key(asset)].append(asset)
    return groups


def record_of(asset: Line, names: Iterable[str] = RECORD) -> Json:
    return {name: getattr(asset, name) for name in names}


def choices(assets: Iterable[Line]) -> Json:
    """What the filters can be set to."""
    customers, subaccounts = {}, {}
    for asset in assets:
        customers[asset.customer_id] = asset.customer_name
        if asset.subaccount_id is not None:
            subaccounts[asset.subaccount_id, asset.customer_id] = asset.subaccount_name
    return {
        "customers": [{"id": key, "name": name} for key, name in sorted(customers.items())],
        "subaccounts": [
            {"id": key, "name": name, "customer_id": customer_id}
            for (key, customer_id), name in sorted(subaccounts.items())
        ],
    }
