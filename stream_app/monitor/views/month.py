"""A month's accrual, summed from its rows by day, customer, subaccount and asset."""

import calendar
import sqlite3
from collections import defaultdict
from datetime import date

from stream_app.monitor.views.selection import RECORD, Json, Selection, asset_days, choices
from stream_app.monitor.views.standing import Standing, Total

_CUSTOMER = ("customer_id", "customer_name")
_SUBACCOUNT = (*_CUSTOMER, "subaccount_id", "subaccount_name")


def month_view(database: sqlite3.Connection, first: date, selection: Selection) -> Json:
    """An asset that moved during the month has a line under each of its owners. Names are the month's latest."""
    days = [first.replace(day=number + 1) for number in range(calendar.monthrange(first.year, first.month)[1])]
    fleet = asset_days(database, first, days[-1])
    standing, total = Standing(database, first, days[-1], fleet), Total()
    by_day = {str(day): Total() for day in days}
    totals: defaultdict[tuple[int] | tuple[int, str] | tuple[int, str, int], Total] = defaultdict(Total)
    latest: dict[object, sqlite3.Row] = {}
    for asset in filter(selection.includes, fleet):
        status, owner = standing.status_of(asset), (asset["customer_id"], asset["subaccount_id"] or "")
        total.add(asset, status)
        by_day[asset["day"]].add(asset, status)
        for key in (owner[:1], owner, (*owner, asset["asset_id"])):
            totals[key].add(asset, status)
            latest[key] = asset

    def lines(depth: int, names: tuple[str, ...]) -> list[Json]:
        keys = sorted(key for key in totals if len(key) == depth)
        return [{name: latest[key][name] for name in names} | totals[key].as_json() for key in keys]

    return {
        "month": f"{first:%Y-%m}",
        "total": total.as_json() | {"reported": standing.reported(selection)},
        "days": [{"day": day} | day_total.as_json() for day, day_total in by_day.items()],
        "customers": lines(1, _CUSTOMER),
        "subaccounts": lines(2, _SUBACCOUNT),
        "assets": lines(3, RECORD),
        "choices": choices(fleet),
    }
