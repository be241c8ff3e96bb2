"""A month's accrual, summed from its rows by day, customer, subaccount and asset."""

import calendar
import sqlite3
from datetime import date

from stream_app.monitor.views.selection import RECORD, Json, Selection, asset_days, choices, grouped, record_of
from stream_app.monitor.views.standing import Standing

_CUSTOMER = ("customer_id", "customer_name")
_SUBACCOUNT = (*_CUSTOMER, "subaccount_id", "subaccount_name")


def month_view(database: sqlite3.Connection, first: date, selection: Selection) -> Json:
    """An asset that moved during the month has a line under each of its owners. Names are the month's latest."""
    days = [first.replace(day=number + 1) for number in range(calendar.monthrange(first.year, first.month)[1])]
    fleet = asset_days(database, first, days[-1])
    standing, selected = Standing(database, first, days[-1], fleet), list(filter(selection.includes, fleet))
    by_day = grouped(selected, "day")

    def lines(names: tuple[str, ...]) -> list[Json]:
        groups = grouped(selected, *(name for name in names if name.endswith("_id"))).values()
        ordered = sorted(groups, key=lambda g: (g[0].customer_id, g[0].subaccount_id or "", g[0].asset_id))
        return [record_of(group[-1], names) | standing.total(group) for group in ordered]

    return {
        "month": f"{first:%Y-%m}",
        "total": standing.total(selected) | {"reported": standing.reported(selection)},
        "days": [{"day": str(day)} | standing.total(by_day.get(str(day), [])) for day in days],
        "customers": lines(_CUSTOMER),
        "subaccounts": lines(_SUBACCOUNT),
        "assets": lines(RECORD),
        "choices": choices(fleet),
    }
