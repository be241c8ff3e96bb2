"""Some days' provisional rows as amounts, each with a status that is judged from its rows and its newest report."""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache

import orjson

from stream_app.credits.registry import LAYOUTS, ROW_CREDIT
from stream_app.events.outputs import Alert, OwnerShare, RowAsset, Status, status_of
from stream_app.monitor.asset_day_summary import OWNER, StripCell, feed_of
from stream_app.monitor.credit_lines import lines_without_rows
from stream_app.monitor.rows import stored_summary
from stream_app.monitor.shelves import ReportTotal, Shelf
from stream_app.monitor.views.selection import Json, Selection, record_of
from stream_app.results.amounts import GAP, Amount, IntervalCents, in_cents, in_dollars
from stream_app.results.totals import grouped
from stream_app.rules.calendar import operating_day

_UNREAD = "SELECT message FROM alerts INDEXED BY unread_alerts WHERE unread AND day BETWEEN ? AND ? ORDER BY id"
_OWNER_DAYS = """
SELECT day, kind, customer_id, customer_name, asset_id, name, subaccount_id, subaccount_name,
    credit, estimated, in_doubt, gaps, doubts, final, taken_out
FROM owner_days WHERE day BETWEEN ? AND ?
"""
_SUBJECTS = {layout.kind.name: layout.subject for layout in LAYOUTS.values() if layout.credit == ROW_CREDIT.name}


@dataclass
class Unread:
    """An asset's intervals past a closed day's last read. They have no rows, so the open alerts tell of them.

    `lacking` gives the numbers of the intervals that lack each feed, and `alert` describes the asset.
    """

    alert: Alert
    lacking: dict[str, set[int]] = field(default_factory=dict)

    @property
    def numbers(self) -> set[int]:
        return set().union(*self.lacking.values())


class StoredDays:
    """The days from `first` to `last`. `amounts` are in order of day and asset, and lack their intervals."""

    def __init__(self, database: sqlite3.Connection, shelf: Shelf, first: date, last: date) -> None:
        self._database = database
        self.reports = shelf.totals(ROW_CREDIT.name, first, last)
        self.unread = unread_stretches(database, first, last)
        amounts = list(_stored_amounts(database, first, last))
        if self.unread:
            amounts = self._with_unread(amounts)
        self.amounts = self._judged(amounts)

    def with_intervals(self, day: date, amounts: Sequence[Amount]) -> Iterator[Amount]:
        """Those must be all the amounts of that day."""
        query = "SELECT asset_id, cells FROM strips WHERE day = ?"
        strips = dict(self._database.execute(query, (str(day),)).fetchall())
        for asset_id, owners in grouped(amounts, lambda amount: amount.asset_id).items():
            for amount in owners:
                is_whole = len(owners) == 1 and asset_id in strips
                cells = orjson.loads(strips[asset_id]) if is_whole else self._cells_of([amount])
                yield amount._replace(by_interval=orjson.dumps(_in_cents(cells)).decode())

    def strip_of(self, selected: Sequence[Amount], owners: Sequence[Amount], stored: bytes | None = None) -> Json:
        """An asset's day as cells, for the `selected` of its `owners`. An unread interval shows as a gap."""
        about: Json = {}
        if len(owners) > 1:
            about["owners"] = [record_of(owner, OWNER) | {"credit": in_dollars(owner.cents)} for owner in owners]
        unread = self.unread.get((owners[0].day, owners[0].asset_id))
        if stored is not None and unread is None and len(selected) == len(owners):
            return about | {"cells": orjson.Fragment(stored)}
        lacking = unread.numbers if unread else set()
        cells = enumerate(self._cells_of(selected))
        return about | {"cells": [GAP if cell is None and number in lacking else cell for number, cell in cells]}

    def _cells_of(self, owners: Sequence[Amount]) -> list[StripCell]:
        summary = stored_summary(self._database, owners[0].day, owners[0].asset_id)
        return summary.cells_of([owner.customer_id for owner in owners]) if summary.record else summary.cells

    def _with_unread(self, amounts: list[Amount]) -> list[Amount]:
        """An asset that has no row at all gets an amount of nothing."""
        by_asset = grouped(amounts, lambda amount: (amount.day, amount.asset_id))
        for key, unread in self.unread.items():
            own = by_asset[key] or _amounts_without_rows(*key, unread.alert)
            by_asset[key] = [amount._replace(unread=len(unread.numbers)) for amount in own]
        return [amount for key in sorted(by_asset) for amount in by_asset[key]]

    def _judged(self, amounts: list[Amount]) -> list[Amount]:
        """Final rows stay final only while their report has their total."""
        reports = {_report_key(report): report for report in self.reports}
        cents: Counter[tuple[date, int | None, str]] = Counter()
        with_unread = set()
        for amount in amounts:
            key = amount.day, amount.customer_id, amount.kind
            cents[key] += amount.cents
            if amount.unread:
                with_unread.add(key)
        reported = {key for key, report in reports.items() if _vouches_for_its_rows(report, key in with_unread)}
        up_to_date = {key for key in reported if reports[key].dollars == in_dollars(cents[key])}
        judged = []
        for amount in amounts:
            key = amount.day, amount.customer_id, amount.kind
            is_lacking = bool(amount.gaps or amount.unread) or key not in reported
            status = status_of(is_lacking=is_lacking, is_final=amount.status == "final" and key in up_to_date)
            judged.append(amount if status == amount.status else amount._replace(status=status))
        return judged


def reported_total(reports: Sequence[ReportTotal], selection: Selection) -> Decimal | None:
    """The total of the newest credit reports. None if there are none, or one subaccount is selected."""
    totals = [in_cents(report.dollars) for report in reports if selection.has_whole(report.heading)]
    return in_dollars(sum(totals)) if totals else None


def withdrawn_days(reports: Sequence[ReportTotal], selection: Selection) -> set[date]:
    customers = selection._replace(subaccount_id=None)
    return {report.heading.day for report in reports if report.is_withdrawn and customers.has_whole(report.heading)}


def unread_stretches(database: sqlite3.Connection, first: date, last: date) -> dict[tuple[date, int], Unread]:
    """By day and asset."""
    found: dict[tuple[date, int], Unread] = {}
    for (message,) in database.execute(_UNREAD, (str(first), str(last))):
        alert = Alert.model_validate_json(message)
        assert alert.asset_id is not None and alert.unread_from is not None
        day = operating_day(alert.operating_day)
        numbers: set[int] = set()
        for stretch in alert.stretches:
            start = day.intervals_ended_by(max(stretch.start, alert.unread_from))
            numbers.update(range(start, day.intervals_ended_by(stretch.end or day.end)))
        unread = found.setdefault((day.date, alert.asset_id), Unread(alert))
        unread.lacking |= dict.fromkeys(map(feed_of, alert.missing), numbers)
    return found


def _stored_amounts(database: sqlite3.Connection, first: date, last: date) -> Iterator[Amount]:
    """Their status says only whether their rows are final. With no estimate, the ISO has given its own credits."""
    cents_of = cache(in_cents)
    day_of = cache(date.fromisoformat)
    stored = database.execute(_OWNER_DAYS, (str(first), str(last)))
    # A month has tens of thousands, and plain tuples come several times as quickly.
    stored.row_factory = None
    for day, kind, customer_id, customer_name, asset_id, name, subaccount_id, subaccount_name, *figures in stored:
        credit, estimated, in_doubt, gaps, doubts, is_final, taken_out = figures
        estimated_cents = cents_of(estimated)
        yield Amount(
            credit=ROW_CREDIT.name,
            subject=_SUBJECTS[kind],
            kind=kind,
            day=day_of(day),
            customer_id=customer_id,
            customer_name=customer_name,
            status="final" if is_final else "preliminary",
            asset_id=asset_id,
            asset_name=name,
            subaccount_id=subaccount_id,
            subaccount_name=subaccount_name,
            cents=cents_of(credit),
            gaps=gaps,
            is_split=estimated_cents == 0,
            estimated_cents=estimated_cents,
            cents_in_doubt=cents_of(in_doubt),
            doubts=doubts,
            taken_out=taken_out,
        )


def _amounts_without_rows(day: date, asset_id: int, alert: Alert) -> list[Amount]:
    assert alert.asset is not None
    kind = alert.asset.kind
    owners: list[OwnerShare | RowAsset] = [*alert.owners] or [alert.asset]
    return [
        Amount(
            *(ROW_CREDIT.name, _SUBJECTS[kind], kind, day, owner.customer_id, owner.customer_name, "incomplete"),
            *(asset_id, alert.asset.name, owner.subaccount_id, owner.subaccount_name),
        )
        for owner in owners
    ]


def amounts_of_idle_assets(database: sqlite3.Connection, day: date, is_closed: bool) -> list[Amount]:
    """No Dispatch LOC, for each owner of an asset that has another credit and no row.

    Until the close it may yet run, and with no read to show that it did not, the amount is never final.
    """
    status: Status = "preliminary" if is_closed else "incomplete"
    return [
        Amount(
            *(ROW_CREDIT.name, _SUBJECTS[line.kind], line.kind, day, line.customer_id, line.customer_name, status),
            *(line.asset_id, line.asset_name, line.subaccount_id, line.subaccount_name),
        )
        for line in lines_without_rows(database, day)
        if line.kind is not None
    ]


def _report_key(report: ReportTotal) -> tuple[date, int | None, str]:
    return report.heading.day, report.heading.customer_id, report.heading.layout.kind.name


def _vouches_for_its_rows(report: ReportTotal, has_unread: bool) -> bool:
    """If a report is incomplete and none of its amounts shows why, they all are."""
    is_explained = report.heading.status != "incomplete" or bool(report.gaps) or has_unread
    return is_explained and not report.is_withdrawn


def _in_cents(cells: list[StripCell]) -> IntervalCents:
    """A row with an ineligible code is owed nothing."""
    return [cell if cell is None or cell == GAP else 0 if isinstance(cell, int) else in_cents(cell) for cell in cells]
