"""A month's accrual, summed from its rows by day, customer, subaccount and asset."""

import sqlite3
from collections.abc import Mapping
from datetime import date

from stream_app.monitor.statements import Stated
from stream_app.monitor.views.differences import against_the_iso, compared, largest
from stream_app.monitor.views.selection import RECORD, Json, Line, Selection, choices, grouped, record_of
from stream_app.monitor.views.totals import PeriodTotals, total_of
from stream_app.rules.calendar import days_of

_CUSTOMER = ("customer_id", "customer_name")
_SUBACCOUNT = (*_CUSTOMER, "subaccount_id", "subaccount_name")


def month_view(database: sqlite3.Connection, first: date, selection: Selection, stated: Mapping[date, Stated]) -> Json:
    """An asset has a line under each of its owners. Names are the month's latest.

    While a day of the month has no rows at all, nothing that sums the month is complete.
    """
    days = days_of(first)
    totals = PeriodTotals(database, first, days[-1])
    selected, whole_reports = list(filter(selection.includes, totals.lines)), selection.subaccount_id is None
    by_day, withdrawn = grouped(selected, "day"), totals.withdrawn_days(selection)
    missing_days = len(days) - len({line.day for line in totals.lines})
    of_the_month = {"missing_days": missing_days} | ({"status": "incomplete"} if missing_days and selected else {})

    checked = compared(totals.lines, {day: stated[day] for day in days if day in stated}, selection)
    checked_by_day, checked_by_asset = grouped(checked, "day"), grouped(checked, "customer_id", "asset_id")

    def level(names: tuple[str, ...], *keys: str) -> list[Json]:
        groups = sorted(grouped(selected, *keys).values(), key=lambda group: _place_of(group[-1]))
        return [
            record_of(group[-1], names)
            | total_of(group, whole_reports and names == _CUSTOMER)
            | {"last_day": group[-1].day, **of_the_month}
            for group in groups
        ]

    return {
        "month": f"{first:%Y-%m}",
        "filters": selection.named(),
        "total": total_of(selected, whole_reports)
        | {"reported": totals.reported(selection), **of_the_month, **against_the_iso(checked)},
        "days": [
            {"day": day, **total_of(by_day.get(day, []), whole_reports), "withdrawn": day in withdrawn}
            | against_the_iso(checked_by_day[day])
            for day in map(str, days)
        ],
        "customers": level(_CUSTOMER, "customer_id"),
        "subaccounts": level(_SUBACCOUNT, "customer_id", "subaccount_id"),
        "assets": [
            line | against_the_iso(checked_by_asset.pop((line["customer_id"], line["asset_id"]), []))
            for line in level(RECORD, "customer_id", "subaccount_id", "asset_id", "kind")
        ],
        "differences": largest(checked),
        "choices": choices(totals.lines),
    }


def _place_of(line: Line) -> tuple[int, str, int, str]:
    return line.customer_id, line.subaccount_id or "", line.asset_id, line.kind
