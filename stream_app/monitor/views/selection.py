"""Which assets a view is about."""

import sqlite3
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from stream_app.errors import DlocError

Json = dict[str, Any]
RECORD = ("asset_id", "name", "kind", "customer_id", "customer_name", "subaccount_id", "subaccount_name")


class NotFound(DlocError):
    """The store has no such thing."""


class Selection(NamedTuple):
    """None selects all."""

    customer_id: int | None = None
    subaccount_id: str | None = None
    kind: str | None = None

    def includes(self, asset: sqlite3.Row) -> bool:
        return (
            self.customer_id in (None, asset["customer_id"])
            and self.subaccount_id in (None, asset["subaccount_id"])
            and self.kind in (None, asset["kind"])
        )


def asset_days(database: sqlite3.Connection, first: date, last: date) -> list[sqlite3.Row]:
    query = "SELECT * FROM asset_days WHERE day BETWEEN ? AND ? ORDER BY day, asset_id"
    return database.execute(query, (str(first), str(last))).fetchall()


def record_of(asset: sqlite3.Row) -> Json:
    return {name: asset[name] for name in RECORD}


def choices(assets: Iterable[sqlite3.Row]) -> Json:
    """What the filters can be set to."""
    customers, subaccounts = {}, {}
    for asset in assets:
        customers[asset["customer_id"]] = asset["customer_name"]
        if asset["subaccount_id"] is not None:
            subaccounts[asset["subaccount_id"]] = asset["subaccount_name"]
    return {
        "customers": [{"id": key, "name": name} for key, name in sorted(customers.items())],
        "subaccounts": [{"id": key, "name": name} for key, name in sorted(subaccounts.items())],
    }
