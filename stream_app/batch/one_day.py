"""Settles one day of a job, and writes its reports."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from stream_app.batch.days import SpooledDay
from stream_app.batch.results import CustomerDay, ReportFile, Settlement
from stream_app.events.outputs import weakest
from stream_app.ledger.day_facts import DayFacts
from stream_app.reports.extracts import Extract
from stream_app.reports.files import newest_versions, write_whole
from stream_app.reports.report import Report, merge
from stream_app.reports.versions import Version, current_versions
from stream_app.rules.exact import exact_arithmetic
from stream_app.rules.inputs import INPUT_NAMES
from stream_app.settlement.settled_day import SettledAssetDay, settle_fleet


class _FileOnDisk(NamedTuple):
    path: Path
    version: datetime
    customer_name: str

    def says_the_same_as(self, report: Report) -> bool:
        return self.path.read_bytes() == report.text(self.version).encode()


def settle_day(day: SpooledDay, out: Path, customers: Mapping[int, str]) -> Settlement:
    """`customers` are those whose earlier reports in `out` this job may withdraw."""
    result = Settlement()
    with _no_cycle_collection():
        extracts, totals, has_own_reads = _settle_assets(day.load(result.findings), result)
        reports = merge(extracts, day.date, day.opening.rules)

    # A day that only a neighbour's facts reach says nothing about the reports already in the folder.
    keys = {report.key for report in reports}
    on_disk = {
        key: _FileOnDisk(out / str(name), name.version, customers.get(key.customer_id, ""))
        for key, name in newest_versions(out, day.date).items()
        if key in keys or (has_own_reads and key.customer_id in customers)
    }
    now = datetime.now(UTC).replace(microsecond=0)
    result.files = [_write(version, out) for version in current_versions(reports, day.date, on_disk, now)]
    for customer_id, total in sorted(totals.items()):
        if status := weakest(file.status for file in result.files if file.customer_id == customer_id):
            total.status = status
            result.totals.append(total)
    return result


def _settle_assets(facts: DayFacts, result: Settlement) -> tuple[list[Extract], dict[int, CustomerDay], bool]:
    """The extracts, the totals by customer, and whether the day has a read or an award of its own."""
    extracts: list[Extract] = []
    totals: dict[int, CustomerDay] = {}
    day, rules = facts.day, facts.opening.rules
    for settled in settle_fleet(facts, facts.horizon()):
        asset = settled.asset
        extracts += settled.extracts()
        if asset.customer_id not in totals:
            totals[asset.customer_id] = CustomerDay(day.date, asset.customer_id, asset.customer_name, rules=rules)
        _tally(settled, totals[asset.customer_id])
        _list_gaps(settled, result)
    own = (fact.event for fact in facts.versions if fact.event.when >= day.start)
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


def _tally(settled: SettledAssetDay, total: CustomerDay) -> None:
    total.codes.update([row.credit.code for row in settled.rows if not row.missing])
    total.gaps += settled.gaps
    with exact_arithmetic():
        total.credit += settled.credit
        total.estimated += settled.estimated


def _list_gaps(settled: SettledAssetDay, result: Settlement) -> None:
    gaps = enumerate([row for row in settled.rows if row.missing])
    for (_, missing), numbered in groupby(gaps, key=lambda gap: (gap[1].interval.number - gap[0], gap[1].missing)):
        run = [row.interval.label for _, row in numbered]
        span = run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}"
        lacks = ", no ".join(INPUT_NAMES[name] for name in missing)
        result.gaps.add(f"{settled.asset_day.facts.day.date} {span}, asset {settled.asset.asset_id}: no {lacks}")
        result.gaps_by_input.update(dict.fromkeys(missing, len(run)))


def _write(version: Version, out: Path) -> ReportFile:
    report, name, is_new = version
    if is_new:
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
        written=is_new,
    )
