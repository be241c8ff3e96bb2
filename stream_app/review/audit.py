"""`dloc audit`: checks that reports add up, with nothing but the reports themselves."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from stream_app.core.findings import AuditedRow, Mismatch
from stream_app.core.report_row import StatementRow, differing
from stream_app.credits.registry import CALCULATIONS, PAYMENT_REPORTS
from stream_app.reports.reading.statement import Statement
from stream_app.results.versions import FoundReport, Scope, by_day, newest
from stream_app.review.report_finder import ReportFinder, size_of
from stream_app.review.statement_rows import ReportsOfADay
from stream_app.rules.choices import Rules

_HEAVIER_THAN_READING = 3
# The values of the rows in which nothing was found, by asset and interval.
_SoundRows = dict[tuple[int, int], dict[str, Any]]


@dataclass(frozen=True)
class AuditFinding:
    """A cell that does not follow from the others. `against` is the row of another report that it was held to."""

    place: str
    day: date
    interval: str
    asset_id: int
    column: str
    stated: str
    expected: str
    rule: str
    assumptions: str
    against: str | None = None


@dataclass
class AuditedReport:
    file: str
    report: str
    day: date
    rows: int
    blank_rows: int = 0
    findings: int = 0


@dataclass
class Audit:
    """`faults` are labels and repeated rows. `assumption_differs` rests on A11 or A12 alone, and is no finding."""

    reports: list[AuditedReport] = field(default_factory=list)
    findings: list[AuditFinding] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    assumption_differs: list[AuditFinding] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def adds_up(self) -> bool:
        return not (self.findings or self.faults or self.refused)


def audit(
    finder: ReportFinder, paths: Iterable[Path], rules: Rules, tolerance: Decimal, progress: Callable[[str], None]
) -> Audit:
    """Every version is checked by itself, and the newest versions of a day against each other."""
    result = Audit(refused=finder.refused, remarks=finder.remarks)
    reports = finder.reports_in(paths)
    days = by_day(reports)
    if not days and not finder.refused:
        raise finder.failure("There is nothing to audit: none of these files is one of the reports.")
    audits = finder.share_out(
        partial(_audit_day, rules, tolerance), days.values(), _HEAVIER_THAN_READING * size_of(reports)
    )
    for day, audited in zip(days, audits, strict=True):
        progress(f"Audited {day}")
        result.reports += audited.reports
        result.findings += audited.findings
        result.faults += audited.faults
        result.assumption_differs += audited.assumption_differs
    return result


def _audit_day(rules: Rules, tolerance: Decimal, finder: ReportFinder, reports: list[FoundReport]) -> Audit:
    result = Audit()
    statements = finder.load(reports)
    newest_titles = {report.title for report in newest(reports)}
    newest_peers = ReportsOfADay(statement for statement in statements if statement.title in newest_titles)
    sound: dict[tuple[Scope, Rules, ReportsOfADay], _SoundRows] = {}
    for statement in statements:
        if statement.heading.layout.sections:
            _audit_sections(statement, tolerance, result)
            continue
        peers = newest_peers if statement.title in newest_titles else ReportsOfADay([])
        its_rules = statement.heading.rules or rules
        known = sound.setdefault((Scope.of(statement.heading).whole, its_rules, peers), {})
        _StatementAudit(statement, peers, its_rules, tolerance, known).add_to(result)
    return result


def _audit_sections(statement: Statement, tolerance: Decimal, result: Audit) -> None:
    """A credit sheet has no arithmetic, so only its times are checked. A summary's row is placed by its line alone."""
    heading = statement.heading
    report = PAYMENT_REPORTS.get(heading.layout.code)
    mismatches = list(report.check(statement.section_rows, tolerance)) if report else []
    findings = len(mismatches) + len(statement.faults)
    rows = len(statement.section_rows)
    result.reports.append(AuditedReport(statement.title, heading.layout.code, heading.day, rows, findings=findings))
    result.faults += [f"{statement.place_of(line)}: {cause}" for line, cause in statement.faults]
    for row, mismatch in sorted(mismatches, key=lambda found: found[0].line):
        column = row.section.named[mismatch.name]
        finding = AuditFinding(
            place=statement.place_of(row.line),
            day=heading.day,
            interval=row.hour.hour_end if row.hour else "",
            asset_id=row.values["asset_id"],
            column=column.label,
            stated=column.text_of(row.values[column.name]),
            expected=mismatch.expected,
            rule=mismatch.rule,
            assumptions=column.assumptions,
        )
        result.findings.append(finding)


@dataclass
class _StatementAudit:
    """A subaccount's report repeats its customer's rows, so those that are already known to be `sound` are skipped."""

    statement: Statement
    peers: ReportsOfADay
    rules: Rules
    tolerance: Decimal
    sound: _SoundRows

    def add_to(self, result: Audit) -> None:
        statement = self.statement
        layout = statement.heading.layout
        audited = AuditedReport(statement.title, layout.code, statement.heading.day, len(statement.rows))
        result.reports.append(audited)
        result.faults += [f"{statement.place_of(line)}: {cause}" for line, cause in statement.faults]
        audited.findings = len(statement.faults)
        rows = {row.key: row for row in statement.rows}
        for row in statement.rows:
            is_blank = layout.holds_credit and row.is_blank
            audited.blank_rows += is_blank
            mismatches = list(self._against_its_twin(row)) if layout.holds_credit else []
            if not is_blank:
                mismatches += self._by_itself(row, rows.get((row.asset_id, row.interval.number - 1)))
            for mismatch in mismatches:
                if layout.named[mismatch.name].rests_on_an_assumption:
                    result.assumption_differs.append(self._finding(row, mismatch))
                else:
                    result.findings.append(self._finding(row, mismatch))
                    audited.findings += 1

    def _by_itself(self, row: StatementRow, previous: StatementRow | None) -> list[Mismatch]:
        if self.sound.get(row.key) == row.values:
            return []
        audited = AuditedRow(row, previous, self.rules, self.tolerance, partial(self._beside, row))
        mismatches = list(CALCULATIONS[row.layout.calculation].check(audited))
        if not mismatches:
            self.sound[row.key] = row.values
        return mismatches

    def _beside(self, row: StatementRow, subject: str) -> tuple[StatementRow, str] | None:
        scope = Scope.of(self.statement.heading)._replace(subject=subject)
        found = ((its_row, report) for report, its_row in self.peers.covering(scope, row))
        return next(((its_row, report.place_of(its_row.line)) for its_row, report in found if its_row), None)

    def _against_its_twin(self, row: StatementRow) -> Iterator[Mismatch]:
        scope = Scope.of(self.statement.heading)
        for other, twin in self.peers.covering(scope, row):
            if twin is None and row.owed:
                yield Mismatch("asset_id", "the same row in both reports", "it has a credit", other.title)
            elif twin is not None and scope.subaccount_id and twin.values != row.values:
                for name in differing(row, twin, self.tolerance):
                    yield Mismatch(name, twin.text_of(name), "the customer's report", other.place_of(twin.line))

    def _finding(self, row: StatementRow, mismatch: Mismatch) -> AuditFinding:
        column = row.layout.named[mismatch.name]
        return AuditFinding(
            place=self.statement.place_of(row.line),
            day=self.statement.heading.day,
            interval=row.label,
            asset_id=row.asset_id,
            column=column.label,
            stated=row.text_of(column.name),
            expected=mismatch.expected,
            rule=mismatch.rule,
            assumptions=column.assumptions,
            against=mismatch.against,
        )
