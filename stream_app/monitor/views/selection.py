"""Which assets a view is about."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

from stream_app.errors import DlocError

Json = dict[str, Any]
RECORD = ("asset_id", "name", "kind", "customer_id", "customer_name", "subaccount_id", "subaccount_name")


class NotFound(DlocError):
    """The store has no such thing."""


class AssetLine(NamedTuple):
    """One asset's day, as `asset_days` has it."""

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
    gaps: int
    final: bool
    horizon: int
    ends_online: bool


class Selection(NamedTuple):
    """None selects all."""

    customer_id: int | None = None
    subaccount_id: str | None = None
    kind: str | None = None

    def includes(self, asset: AssetLine) -> bool:
        return (
            self.customer_id in (None, asset.customer_id)
            and self.subaccount_id in (None, asset.subaccount_id)
            and self.kind in (None, asset.kind)
        )


def asset_days(database: sqlite3.Connection, first: date, last: date) -> list[AssetLine]:
    query = "SELECT * FROM asset_days WHERE day BETWEEN ? AND ? ORDER BY day, asset_id"
    cursor = database.execute(query, (str(first), str(last)))
    cursor.row_factory = None
    return [AssetLine._make((*line[:8], Decimal(line[8]), Decimal(line[9]), *line[10:])) for line in cursor]


def grouped(assets: Iterable[AssetLine], *names: str) -> dict[Any, list[AssetLine]]:
    """By those fields, each group in the order given."""
    groups, key = defaultdict(list), attrgetter(*names)
    for asset in assets:
        groups[key(asset)].append(asset)
    return groups


def record_of(asset: AssetLine, names: Iterable[str] = RECORD) -> Json:
    return {name: getattr(asset, name) for name in names}


def choices(assets: Iterable[AssetLine]) -> Json:
    """What the filters can be set to."""
    customers, subaccounts = {}, {}
    for asset in assets:
        customers[asset.customer_id] = asset.customer_name
        if asset.subaccount_id is not None:
            subaccounts[asset.subaccount_id] = asset.subaccount_name
    return {
        "customers": [{"id": key, "name": name} for key, name in sorted(customers.items())],
        "subaccounts": [{"id": key, "name": name} for key, name in sorted(subaccounts.items())],
    }
