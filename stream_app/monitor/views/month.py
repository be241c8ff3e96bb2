"""A month's accrual, summed from its rows by day, customer, subaccount and asset."""

import sqlite3
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from operator import attrgetter

from stream_app.monitor.statements import Stated
from stream_app.monitor.views.differences import against_the_iso, compared, largest
from stream_app.monitor.views.selection import RECORD, Json, Line, Selection, choices, grouped, record_of
from stream_app.monitor.views.totals import PeriodTotals, Total
from stream_app.rules.calendar import days_of

_CUSTOMER = ("customer_id", "customer_name")
_SUBACCOUNT = (*_CUSTOMER, "subaccount_id", "subaccount_name")
_HOLDING = ("customer_id", "subaccount_id", "asset_id", "kind")


def month_view(database: sqlite3.Connection, first: date, selection: Selection, stated: Mapping[date, Stated]) -> Json:
    """An asset has a line under each of its owners. Names are the month's latest.

    While a day of the month has no rows at all, nothing that sums the month is complete.
    """
    days = days_of(first)
    totals = PeriodTotals(database, first, days[-1])
    selected = _Levels(list(filter(selection.includes, totals.lines)) if selection.named() else totals.lines)
    whole_reports = selection.subaccount_id is None
    withdrawn, missing_days = totals.withdrawn_days(selection), len(days) - len({line.day for line in totals.lines})
    is_lacking = missing_days and selected.whole.days
    of_the_month = {"missing_days": missing_days} | ({"status": "incomplete"} if is_lacking else {})

    checked = compared(totals.lines, {day: stated[day] for day in days if day in stated}, selection)
    checked_by_day, checked_by_asset = grouped(checked, "day"), grouped(checked, "customer_id", "asset_id")

    def level(names: tuple[str, ...], *keys: str) -> list[Json]:
        return [
            record_of(latest, names)
            | total.as_json(whole_reports and names == _CUSTOMER)
            | {"last_day": latest.day, **of_the_month}
            for latest, total in selected.by(*keys)
        ]

    return {
        "month": f"{first:%Y-%m}",
        "filters": selection.named(),
        "total": selected.whole.as_json(whole_reports)
        | {"reported": totals.reported(selection), **of_the_month, **against_the_iso(checked)},
        "days": [
            {"day": day, **selected.by_day[day].as_json(whole_reports), "withdrawn": day in withdrawn}
            | against_the_iso(checked_by_day[day])
            for day in map(str, days)
        ],
        "customers": level(_CUSTOMER, "customer_id"),
        "subaccounts": level(_SUBACCOUNT, "customer_id", "subaccount_id"),
        "assets": [
            line | against_the_iso(checked_by_asset.pop((line["customer_id"], line["asset_id"]), []))
            for line in level(RECORD, *_HOLDING)
        ],
        "differences": largest(checked),
        "choices": choices(totals.lines),
    }


class _Levels:
    """A month has many lines, so they are added up once, by day and by asset. Every other total is a sum of those."""

    def __init__(self, lines: list[Line]) -> None:
        by_day = {day: Total.of(group) for day, group in grouped(lines, "day").items()}
        self.whole, self.by_day = Total(), defaultdict[str, Total](Total, by_day)
        for total in by_day.values():
            self.whole.include(total)
        assets = [(group[-1], Total.of(group)) for group in grouped(lines, *_HOLDING).values()]
        self._assets = sorted(assets, key=lambda pair: pair[0][:2])

    def by(self, *keys: str) -> list[tuple[Line, Total]]:
        """For each group of assets that are alike in those fields, its latest line and its total."""
        totals, latest, key_of = defaultdict[object, Total](Total), {}, attrgetter(*keys)
        for line, total in self._assets:
            totals[key_of(line)].include(total)
            latest[key_of(line)] = line
        return sorted(((line, totals[key]) for key, line in latest.items()), key=lambda pair: _place_of(pair[0]))


def _place_of(line: Line) -> tuple[int, str, int, str]:
    return line.customer_id, line.subaccount_id or "", line.asset_id, line.kind
