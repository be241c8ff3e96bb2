"""Settles one day of a job, and writes its reports."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from stream_app.batch.days import SpooledDay
from stream_app.batch.processes import no_cycle_collection
from stream_app.batch.results import ReportFile, Settlement
from stream_app.batch.tally import DayTally
from stream_app.events.outputs import weakest
from stream_app.ledger.day_facts import DayFacts
from stream_app.ledger.reads import READ_TYPES
from stream_app.reports.extracts import Extract
from stream_app.reports.files import write_whole
from stream_app.reports.folder import newest_versions
from stream_app.reports.reading.scanning import scans_in
from stream_app.reports.report import Report, merge
from stream_app.reports.versions import Version, current_versions
from stream_app.rules.exact import ZERO_DOLLARS
from stream_app.settlement.fleet import outcomes
from stream_app.tabular.rows import BadFile


class _FileOnDisk(NamedTuple):
    path: Path
    version: datetime
    customer_name: str

    def says_the_same_as(self, report: Report) -> bool:
        return self.path.read_bytes() == report.text(self.version).encode()

    def credit(self) -> Decimal | None:
        """None if it has no rows, or can no longer be read."""
        try:
            statement = scans_in(self.path)[0].statement()
        except BadFile:
            return None
        owed = [row.owed for row in statement.rows if statement.heading.layout.holds_credit]
        return sum(filter(None, owed), ZERO_DOLLARS) if statement.rows else None


def settle_day(day: SpooledDay, out: Path | None, customers: Mapping[int, str], twins: bool) -> Settlement:
    """`customers` are those whose earlier reports in `out` this job may withdraw."""
    result = Settlement()
    tally = DayTally(result)
    with no_cycle_collection():
        extracts, has_own_reads = _settle_assets(day.load(result.findings), tally, twins)
        reports = merge(extracts, day.date, day.opening.rules)
        if result.findings.ties.count or day.opening_in_reverse:
            credit = sum(total.credit for total in result.assets.values())
            result.change_in_reverse = _credit_of(day.load_in_reverse()) - credit

    if out is not None:
        result.files = _write_all(reports, day.date, out, customers, has_own_reads)
    for customer_id, total in sorted(tally.customers.items()):
        statuses = [file.status for file in result.files if file.customer_id == customer_id]
        statuses += [report.status for report in reports if report.lines and report.key.customer_id == customer_id]
        if statuses or total.status == "incomplete":
            total.status = weakest([total.status, *statuses]) or total.status
            result.totals.append(total)
    return result


def _write_all(
    reports: list[Report], day: date, out: Path, customers: Mapping[int, str], has_own_reads: bool
) -> list[ReportFile]:
    """A day that only a neighbour's facts reach says nothing about the reports already in the folder."""
    keys = {report.key for report in reports if report.lines}
    on_disk = {
        key: _FileOnDisk(out / str(name), name.version, customers.get(key.customer_id, ""))
        for key, name in newest_versions(out, day).items()
        if key in keys or (has_own_reads and key.customer_id in customers)
    }
    versions = current_versions(reports, day, on_disk, datetime.now(UTC).replace(microsecond=0))
    return [_write(version, out, on_disk.get(version.report.key)) for version in versions]


def _settle_assets(facts: DayFacts, tally: DayTally, twins: bool) -> tuple[list[Extract], bool]:
    """The extracts, and whether the day has a read or an award of its own."""
    extracts: list[Extract] = []
    for outcome in outcomes(facts, facts.horizon(), twins):
        extracts += outcome.extracts
        if outcome.settled:
            tally.add(outcome.settled)
        else:
            tally.add_failure(outcome.asset, facts, outcome.failure)
    own = (fact.event for fact in facts.versions if fact.event.when >= facts.day.start)
    return extracts, any(event.type in READ_TYPES or event.type == "day_ahead_award" for event in own)


def _credit_of(facts: DayFacts) -> Decimal:
    return sum((each.settled.credit for each in outcomes(facts, facts.horizon()) if each.settled), ZERO_DOLLARS)


def _write(version: Version, out: Path, earlier: _FileOnDisk | None) -> ReportFile:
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
        withdraws=earlier.credit() if earlier and is_new and not report.lines else None,
    )
