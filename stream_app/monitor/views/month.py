"""A month's accrual, summed from its rows by day, customer, subaccount and asset."""

import calendar
import sqlite3
from datetime import date

from stream_app.monitor.views.selection import Json, Selection, choices, grouped, record_of
from stream_app.monitor.views.totals import PeriodTotals, total_of

_CUSTOMER = ("customer_id", "customer_name")
_SUBACCOUNT = (*_CUSTOMER, "subaccount_id", "subaccount_name")


def month_view(database: sqlite3.Connection, first: date, selection: Selection) -> Json:
    """An asset that moved during the month has a line under each of its owners. Names are the month's latest."""
    days = [first.replace(day=number + 1) for number in range(calendar.monthrange(first.year, first.month)[1])]
    totals = PeriodTotals(database, first, days[-1])
    fleet = totals.lines("customer_id", "subaccount_id", "kind", "day")
    assets = totals.lines("customer_id", "subaccount_id", "asset_id", "kind")
    selected = list(filter(selection.includes, fleet))
    by_day = grouped(selected, "day")

    def owners(names: tuple[str, ...]) -> list[Json]:
        groups = grouped(selected, *(name for name in names if name.endswith("_id"))).values()
        return [record_of(max(group, key=lambda line: line.day), names) | total_of(group) for group in groups]

    return {
        "month": f"{first:%Y-%m}",
        "total": total_of(selected) | {"reported": totals.reported(selection)},
        "days": [{"day": str(day)} | total_of(by_day.get(str(day), [])) for day in days],
        "customers": owners(_CUSTOMER),
        "subaccounts": owners(_SUBACCOUNT),
        "assets": [record_of(asset) | total_of([asset]) for asset in filter(selection.includes, assets)],
        "choices": choices(sorted(fleet, key=lambda line: line.day)),
    }
