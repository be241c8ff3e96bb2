"""Settles one day of a job, and issues its reports."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from stream_app.batch.days import SpooledDay
from stream_app.batch.earlier_reports import earlier_reports
from stream_app.batch.issuing import DayReports, Issuer
from stream_app.batch.lacks import MissingByHour
from stream_app.batch.processes import no_cycle_collection
from stream_app.batch.results import Settlement
from stream_app.batch.tally import DayTally
from stream_app.batch.true_ups import true_up_in
from stream_app.core.line import owed_in_all
from stream_app.credits.registry import CALCULATIONS, LAYOUTS, PAYMENT_REPORTS
from stream_app.events.facts import Fact
from stream_app.facts.day_facts import DayFacts
from stream_app.reports.extracts import Extract, ReportKey
from stream_app.reports.folder import locked_folder, newest_versions
from stream_app.reports.report import Report, merge
from stream_app.settlement.fleet import outcomes


@dataclass(frozen=True)
class DaySettler:
    """What is the same for each day of a job. `customers` has the names of those in its input."""

    out: Path | None
    customers: dict[int, str]
    twin_reports: bool
    replace: bool

    def settle(self, day: SpooledDay) -> Settlement:
        with no_cycle_collection():
            if self.out is None:
                tally = DayTally()
                return tally.finished(self._work_out(day, [], tally).reports)
            while (result := self._settle_into(self.out, day)) is None:
                pass
            return result

    def _settle_into(self, out: Path, day: SpooledDay) -> Settlement | None:
        """None if another run wrote the day in the meantime, so that it must be settled against that run's reports."""
        earlier = earlier_reports(out, day.date, self.customers)
        # A day that only a neighbour's facts reach says nothing about the reports already in the folder.
        has_own_reads = day.has_reads_or_awards()
        saved_true_up: list[Fact] = []
        if has_own_reads and not self.replace:
            saved_true_up = [fact for report in earlier.values() for fact in report.true_up or ()]
        tally = DayTally()
        settled = self._work_out(day, saved_true_up, tally)
        with locked_folder(out) as folder:
            if newest_versions(out, day.date) != {key: report.name for key, report in earlier.items()}:
                return None
            if has_own_reads:
                Issuer(settled, earlier, tally.result).issue(folder, self.customers, self.replace)
        return tally.finished(settled.reports)

    def _work_out(self, day: SpooledDay, saved_true_up: Sequence[Fact], tally: DayTally) -> DayReports:
        facts = day.load(tally.result.findings, saved_true_up=saved_true_up)
        extracts: list[Extract] = []
        missing_by_row = {}
        missing_by_hour: MissingByHour = {}
        contested = day.contested_assets(facts)
        # One stream of events gives the very reports that the workers gave for it.
        never_final = () if day.is_one_stream else contested
        for outcome in outcomes(facts, facts.horizon(), self.twin_reports, never_final):
            extracts += outcome.extracts
            missing_by_hour |= {(hour.asset_id, hour.credit, hour.hour_start): hour.missing for hour in outcome.hours}
            if outcome.settled:
                tally.add(outcome.settled)
                missing_by_row[outcome.asset.asset_id] = {r.interval.number: r.missing for r in outcome.settled.rows}
            else:
                tally.add_failure(outcome.asset, facts, outcome.failure)

        if contested:
            credit = sum(total.credit for total in tally.result.assets.values())
            tally.result.change_in_reverse = _credit_of(day.load_with_rivals_winning(saved_true_up)) - credit

        assets_by_report: defaultdict[ReportKey, set[int]] = defaultdict(set)
        for extract in extracts:
            if extract.lines:
                assets_by_report[extract.key].add(extract.asset_id)
        true_up = true_up_in(facts)
        reports = [
            _as_trued_up(report) if assets_by_report[report.key] & true_up.keys() else report
            for report in merge(extracts, day.date, day.opening.rules)
        ]
        return DayReports(
            facts, reports, assets_by_report, missing_by_row, missing_by_hour, day.retracted_assets, true_up
        )


def _as_trued_up(report: Report) -> Report:
    """A true-up gives nothing that a day-ahead report shows."""
    code = report.key.report
    declared = PAYMENT_REPORTS.get(code) or CALCULATIONS.get(LAYOUTS[code].calculation)
    return replace(report, is_trued_up=declared is None or declared.needs_reads)


def _credit_of(facts: DayFacts) -> Decimal:
    settled = (each.settled for each in outcomes(facts, facts.horizon()) if each.settled)
    return owed_in_all(row for asset_day in settled for row in asset_day.rows)
