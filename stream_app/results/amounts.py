"""An amount is what one owner is owed of one credit for one asset's day. Every total is a sum of amounts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import repeat
from typing import NamedTuple

import orjson

from stream_app.core.layout import Layout
from stream_app.core.line import owed_in_all
from stream_app.core.report_row import owed_by
from stream_app.credits.registry import CREDITS, parts_holding
from stream_app.events.outputs import Status, status_of, weakest
from stream_app.reports.reading.columns import ReportColumns
from stream_app.reports.reading.scanning import Scan
from stream_app.reports.reading.statement import ReportHeading
from stream_app.results.versions import precedence
from stream_app.rules.calendar import operating_day
from stream_app.rules.codes import STATUS_CODES
from stream_app.rules.exact import cents, share_of
from stream_app.settlement.settled_day import SettledAssetDay

GAP = "gap"
# For each of the day's intervals: the cents of the row that starts in it, GAP, or None if there is no row.
IntervalCents = list[int | str | None]
_RECORD_COLUMNS = ("asset_id", "asset_name", "subaccount_id", "subaccount_name")


class Amount(NamedTuple):
    """`subject` is that of its report's layout, and `status` is None on the ISO's side.

    `by_interval` is the JSON of its `IntervalCents`. Most are never opened, since equal text means equal rows.
    `is_split` says that the ISO's rapid response credit has been taken out of it. `taken_out` is the JSON of the
    owner's cents of that credit by interval, as far as a report of Dispatch LOC shows them.

    Only provisional rows and a credit sheet can tell what is estimated or in doubt. `unread` counts the intervals that
    lack rows for want of reads. Unless `is_opted_in`, the asset's day has no input that is only for this credit, so
    what the amount lacks is no finding.
    """

    credit: str
    subject: str
    kind: str
    day: date
    customer_id: int | None
    customer_name: str
    status: Status | None
    asset_id: int
    asset_name: str
    subaccount_id: str | None
    subaccount_name: str | None
    cents: int = 0
    gaps: int = 0
    is_split: bool = False
    by_interval: str = ""
    estimated_cents: int | None = None
    cents_in_doubt: int | None = None
    doubts: int = 0
    unread: int = 0
    is_opted_in: bool = True
    taken_out: str = "[]"

    @property
    def holding(self) -> tuple[int | None, int]:
        """The owner and the asset."""
        return self.customer_id, self.asset_id

    @property
    def interval_cents(self) -> IntervalCents:
        intervals: IntervalCents = orjson.loads(self.by_interval)
        return intervals

    @property
    def taken_out_cents(self) -> dict[int, int]:
        """By the number of the interval, for those that have any."""
        return dict(orjson.loads(self.taken_out))

    def with_intervals(self, intervals: IntervalCents) -> "Amount":
        owed = sum(cell for cell in intervals if isinstance(cell, int))
        return self._replace(cents=owed, gaps=intervals.count(GAP), by_interval=orjson.dumps(intervals).decode())


class ReportAmounts(NamedTuple):
    """All that totals need of one version of a report. `faults` are in its rows, and each names its place."""

    heading: ReportHeading
    amounts: list[Amount]
    faults: list[str]
    remarks: list[str]


class SideAmounts(NamedTuple):
    """Our amounts or the ISO's, each counted once, with the headings of the reports behind them."""

    amounts: list[Amount]
    headings: list[ReportHeading]


def in_dollars(count: int) -> Decimal:
    """Of that many cents."""
    return Decimal(f"{count}e-2")


def in_cents(dollars: Decimal | str) -> int:
    """The dollars must have two places."""
    return int(str(dollars).replace(".", ""))


def amounts_in(scan: Scan) -> ReportAmounts:
    """Read a credit report's rows. `BadFile` says why they cannot be read."""
    heading = scan.heading
    taken_out = CREDITS[heading.layout.calculation].includes_until
    table = scan.table((*_RECORD_COLUMNS, heading.layout.owed_column or "", "code", "ownership_share", taken_out))
    intervals_in_the_day = len(operating_day(heading.day).intervals)
    last_rows = {asset_id: row for row, asset_id in enumerate(table.values["asset_id"])}
    by_asset: dict[int, IntervalCents] = {asset_id: [None] * intervals_in_the_day for asset_id in last_rows}
    owed_by_row = owed_in(table, heading.layout)
    rows = zip(table.values["asset_id"], table.intervals, owed_by_row, strict=True)
    for asset_id, interval, owed in rows:
        by_asset[asset_id][interval.number] = GAP if owed is None else in_cents(owed)

    amounts = []
    unsplit = _unsplit_assets(table, owed_by_row, taken_out)
    taken_out_cents = _taken_out_by_asset(table, taken_out)
    for asset_id, row in sorted(last_rows.items()):
        amount = Amount(
            credit=heading.layout.calculation,
            subject=heading.layout.subject,
            kind=heading.layout.kind.name,
            day=heading.day,
            customer_id=heading.customer_id,
            customer_name=heading.customer_name,
            status=heading.status,
            asset_id=asset_id,
            asset_name=table.values["asset_name"][row] or "",
            subaccount_id=table.values["subaccount_id"][row],
            subaccount_name=table.values["subaccount_name"][row],
            is_split=heading.is_trued_up or asset_id not in unsplit,
            taken_out=orjson.dumps(taken_out_cents[asset_id]).decode(),
        )
        amounts.append(amount.with_intervals(by_asset[asset_id]))
    faults = [f"{scan.place} {line}: {cause}" for line, cause in table.faults]
    return ReportAmounts(heading, amounts, faults, table.remarks)


def owed_in(table: ReportColumns, layout: Layout) -> list[Decimal | None]:
    """What each row counts for in a total. None is a gap."""
    return list(map(owed_by, table.values[layout.owed_column or ""], table.values.get("code", repeat(None))))


def _unsplit_assets(table: ReportColumns, owed: list[Decimal | None], taken_out: str) -> set[int]:
    """The assets with a row that pays, and in which the column of the credit that is to be taken out is empty."""
    rows = zip(table.values["asset_id"], owed, table.values.get(taken_out, ()), strict=False)
    return {asset_id for asset_id, dollars, taken in rows if dollars and not taken}


def _taken_out_by_asset(table: ReportColumns, taken_out: str) -> defaultdict[int, list[tuple[int, int]]]:
    """Each interval's number and the owner's cents. The column is the whole asset's, and a status code voids it."""
    by_asset = defaultdict(list)
    columns = [table.values.get(name, repeat(None)) for name in (taken_out, "ownership_share", "code")]
    rows = zip(table.values["asset_id"], table.intervals, *columns, strict=False)
    for asset_id, interval, taken, share, code in rows:
        if taken and code not in STATUS_CODES:
            by_asset[asset_id].append((interval.number, owners_cents(taken, share)))
    return by_asset


def owners_cents(dollars: Decimal, share: Decimal | None) -> int:
    """A DRR has no share, and its customer gets all."""
    return in_cents(cents(dollars) if share is None else share_of(dollars, share))


def amount_of(owned: SettledAssetDay, credit: str) -> Amount:
    """One owner's, from its settled lines. Call it inside `exact_arithmetic()`."""
    lines = owned.lines(credit)
    declared = CREDITS[credit]
    asset = owned.asset
    gaps = sum(1 for line in lines if line.missing)
    is_cut_short = owned.first_unread is not None
    return Amount(
        credit=credit,
        subject=declared.subject_of(owned.asset_day.kind),
        kind=asset.kind,
        day=owned.asset_day.facts.day.date,
        customer_id=asset.customer_id,
        customer_name=asset.customer_name,
        status=status_of(is_lacking=gaps > 0 or is_cut_short, is_final=all(line.final for line in lines)),
        asset_id=asset.asset_id,
        asset_name=asset.name,
        subaccount_id=asset.subaccount_id,
        subaccount_name=asset.subaccount_name,
        cents=in_cents(owed_in_all(lines)),
        gaps=gaps,
        is_split=not any(declared.includes_until in line.estimates for line in lines),
        estimated_cents=in_cents(owed_in_all(line for line in lines if line.estimates)),
        cents_in_doubt=in_cents(owed_in_all(line for line in lines if line.doubts)),
        doubts=sum(1 for line in lines if line.doubts),
    )


def _parts_of(report: ReportAmounts, credit: str | None) -> Iterator[ReportAmounts]:
    """What a report with sections says of one credit, as a report for each kind of asset, with its own status."""
    heading = report.heading
    if not heading.layout.sections:
        yield report
        return
    for part in parts_holding(heading.layout, credit, heading.is_ours) if credit else ():
        amounts = [amount for amount in report.amounts if amount.subject == part.subject]
        status = weakest(["final", *[amount.status for amount in amounts if amount.status]])
        doubts = sum(amount.doubts for amount in amounts)
        of_the_part = heading._replace(layout=part, status=status if heading.is_ours else None, doubts=doubts)
        yield report._replace(heading=of_the_part, amounts=amounts)


def counted_once(reports: Iterable[ReportAmounts], credit: str | None = None) -> SideAmounts:
    """Give it one version of each report. A subaccount's report adds only the rows that its customer's lacks.

    A report with sections counts only for a `credit`, and only for that one.
    """
    parts = [part for report in reports for part in _parts_of(report, credit)]
    parts = [part for part in parts if credit in (None, part.heading.layout.credit)]
    in_order = sorted(parts, key=lambda report: (report.heading.day, precedence(report.heading)))
    counted: dict[tuple[date, str, int | None, int], Amount] = {}
    for report in in_order:
        for amount in report.amounts:
            key = amount.day, amount.subject, amount.customer_id, amount.asset_id
            first = counted.setdefault(key, amount)
            if first.by_interval != amount.by_interval:
                pairs = zip(first.interval_cents, amount.interval_cents, strict=True)
                counted[key] = first.with_intervals([repeat if cell is None else cell for cell, repeat in pairs])
    return SideAmounts(list(counted.values()), [report.heading for report in in_order])
