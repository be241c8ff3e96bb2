"""Settles one day of a job, and writes its reports."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

from stream_app.batch.days import SpooledDay
from stream_app.batch.results import CustomerDay, ReportFile, Settlement
from stream_app.events.outputs import weakest
from stream_app.ledger.alert_messages import INPUT_NAMES
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.book import Book
from stream_app.reports.extracts import Extract, extracts_of
from stream_app.reports.files import newest_versions, write_whole
from stream_app.reports.report import FileName, Report, merge
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.readings import Rules


def settle_day(day: SpooledDay, rules: Rules, out: Path, customers: Mapping[int, str]) -> Settlement:
    """`customers` are those whose earlier reports in `out` this job may withdraw."""
    result = Settlement()
    with _no_cycle_collection(), exact_arithmetic():
        extracts, totals, has_own_reads = _settle_assets(day.load(result.findings), rules, result)
        reports = {report.key: report for report in merge(extracts, day.date)}

    earlier = newest_versions(out, day.date)
    # A day that only a neighbour's facts reach says nothing about the reports already in the folder.
    for key in sorted(earlier.keys() - reports.keys()):
        if has_own_reads and key.customer_id in customers:
            reports[key] = Report(key, day.date, customers[key.customer_id])
    now = datetime.now(UTC).replace(microsecond=0)
    result.files = [_write(report, out, earlier.get(key), now) for key, report in reports.items()]
    for customer_id, total in sorted(totals.items()):
        if status := weakest(file.status for file in result.files if file.customer_id == customer_id):
            total.status = status
            result.totals.append(total)
    return result


def _settle_assets(book: Book, rules: Rules, result: Settlement) -> tuple[list[Extract], dict[int, CustomerDay], bool]:
    """The extracts, the totals by customer, and whether the day has a read or an award of its own."""
    extracts: list[Extract] = []
    totals: dict[int, CustomerDay] = {}
    horizon, day = book.horizon(), book.day
    for asset_id, asset in book.opening.assets.items():
        asset_day = AssetDay(book, asset_id, rules)
        rows = asset_day.rows(horizon)
        extracts += extracts_of(asset_day, rows, horizon)
        _tally(
            rows, totals.setdefault(asset.customer_id, CustomerDay(day.date, asset.customer_id, asset.customer_name))
        )
        _list_gaps(asset_day, rows, result)
    own = (fact.event for fact in book.facts if fact.event.when >= day.start)
    return extracts, totals, any(event.type in ("meter", "day_ahead_award") for event in own)


@contextmanager
def _no_cycle_collection() -> Iterator[None]:
    """A day is millions of objects and no cycles. Searching them again and again would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _tally(rows: list[Row], total: CustomerDay) -> None:
    codes = [row.credit.code for row in rows if not row.missing]
    total.codes.update(codes)
    total.gaps += len(rows) - len(codes)
    for row in rows:
        if owed := row.credit.owed:
            total.credit += owed
            if row.estimates:
                total.estimated += owed


def _list_gaps(asset_day: AssetDay, rows: list[Row], result: Settlement) -> None:
    gaps = enumerate([row for row in rows if row.missing])
    for (_, missing), numbered in groupby(gaps, key=lambda gap: (gap[1].interval.number - gap[0], gap[1].missing)):
        run = [row.interval.label for _, row in numbered]
        span = run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}"
        lacks = ", no ".join(INPUT_NAMES[name] for name in missing)
        result.gaps.add(f"{asset_day.book.day.date} {span}, asset {asset_day.asset.asset_id}: no {lacks}")
        result.gaps_by_input.update(dict.fromkeys(missing, len(run)))


def _write(report: Report, out: Path, newest: FileName | None, now: datetime) -> ReportFile:
    if newest is not None and (out / str(newest)).read_bytes() == report.text(newest.version).encode():
        name = newest
    else:
        # Two runs in one second must still give two versions.
        name = FileName(report.key, report.day, max(now, newest.version + timedelta(seconds=1)) if newest else now)
        write_whole(out / str(name), report.text(name.version).encode())
    return ReportFile(
        out / str(name),
        report.key.report,
        report.day,
        report.key.customer_id,
        report.key.subaccount_id or None,
        len(report.lines),
        report.status,
        report.credit,
        written=name is not newest,
    )
