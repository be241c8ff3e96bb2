"""The reports among some files and folders, for one command, with what it has to tell the user about those files."""

from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import TypeVar

from stream_app.batch.processes import in_processes, no_cycle_collection
from stream_app.errors import DlocError
from stream_app.events.identities import ALWAYS
from stream_app.reports.folder import visible_files
from stream_app.reports.reading.columns import ReportColumns
from stream_app.reports.reading.scanning import FlawedFile, Scan, found_in
from stream_app.reports.reading.statement import Statement
from stream_app.reports.reading.summaries import IsoSummary
from stream_app.results.amounts import ReportAmounts, SideAmounts, counted_once
from stream_app.results.importing import contents_of, import_amounts, scan_of, stored_amounts
from stream_app.results.versions import FoundReport
from stream_app.rules.exact import exact_arithmetic
from stream_app.tabular.rows import BadFile

ONLY_OURS = "--iso: these are dloc's own reports, so there is nothing to compare. Give the ISO's statements."
_OTHER_FILES_NAMED = 5
_BYTES_WORTH_PROCESSES = 30_000_000
_USUAL_EXPANSION = 6

Task = TypeVar("Task")
Result = TypeVar("Result")
Rows = TypeVar("Rows", Statement, ReportColumns)


@dataclass
class ReportFinder:
    """It keeps what there is to say about the files. A refused file loses no other.

    `jobs` is how many processes may share the work. `faults` are in the rows whose amounts have been read, and
    `summaries` has the days of the ISO's summaries in each file.
    """

    partial: bool = False
    jobs: int = 1
    refused: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    summaries: dict[Path, list[date]] = field(default_factory=dict)
    _amounts: dict[str, ReportAmounts | None] = field(default_factory=dict)

    def reports_in(self, paths: Iterable[Path]) -> list[FoundReport]:
        """A file of another kind is refused if it was named, and passed over if it lies in a folder."""
        paths = list(paths)
        reports, others = self.reports_and_others(paths)
        self.refused += [f"{path}: {cause}." for path, cause in others.items() if path in paths]
        passed_over = [f"{path}: passed over: {cause}." for path, cause in others.items() if path not in paths]
        self.remarks += passed_over[:_OTHER_FILES_NAMED]
        if len(passed_over) > _OTHER_FILES_NAMED:
            self.remarks.append(f"Other files passed over: {len(passed_over) - _OTHER_FILES_NAMED:,}.")
        return reports

    def statements_in(self, paths: Iterable[Path]) -> list[FoundReport]:
        """The ISO's reports. Ours may lie among them, but are never taken for them."""
        found = self.reports_in(paths)
        statements = [report for report in found if not report.heading.is_ours]
        if found and not statements:
            self.remarks.append(ONLY_OURS)
        return statements

    def reports_and_others(self, paths: Iterable[Path]) -> tuple[list[FoundReport], dict[Path, str]]:
        """The reports, and the other files with the reason why each is none."""
        reports = []
        others = {}
        for path, contents in contents_of(visible_files(paths), self.partial).items():
            if isinstance(contents, BadFile):
                self._refuse(str(path), contents)
            elif contents.other:
                others[path] = contents.other
            else:
                reports += contents.reports
                if contents.summary_days:
                    self.summaries[path] = contents.summary_days
        return reports, others

    def amounts(self, reports: Collection[FoundReport], credit: str | None = None) -> SideAmounts:
        """What those reports owe. Give it one version of each. Those with sections count only for a `credit`."""
        return counted_once(self.amounts_by_report(reports).values(), credit)

    def amounts_by_report(self, reports: Collection[FoundReport]) -> dict[str, ReportAmounts]:
        """By title, without those that are refused. Only the reports that the store lacks are read."""
        new = {report.title: report for report in reports if report.title not in self._amounts}
        self._amounts |= stored_amounts(new.values(), self.partial)
        unread = [report for title, report in new.items() if title not in self._amounts]
        for report, read in zip(unread, self.share_out(ReportFinder._import, unread, size_of(unread)), strict=True):
            self._amounts[report.title] = read
        for title in new:
            if read := self._amounts[title]:
                self.faults += read.faults
                self.remarks += [f"{title}: {remark}." for remark in read.remarks]
        return {report.title: read for report in reports if (read := self._amounts[report.title])}

    def load(self, reports: Iterable[FoundReport]) -> list[Statement]:
        return [statement for _, statement in self._read(reports, Scan.statement)]

    def tables(self, reports: Iterable[FoundReport]) -> list[tuple[Scan, ReportColumns]]:
        """For a job that needs columns, and not rows."""
        return self._read(reports, Scan.table)

    def newest_summaries(self) -> dict[date, list[IsoSummary]]:
        summaries = [summary for path in self.summaries for summary in found_in(path, self.partial).summaries]
        latest = {}
        for summary in sorted(summaries, key=lambda summary: summary.version or ALWAYS):
            latest[summary.key] = summary
        days: defaultdict[date, list[IsoSummary]] = defaultdict(list)
        for summary in latest.values():
            days[summary.day].append(summary)
        return dict(days)

    def share_out(
        self, work: Callable[["ReportFinder", Task], Result], tasks: Iterable[Task], size: int
    ) -> Generator[Result, None, None]:
        """The results in order. If the days' files come to a large `size` in bytes, other processes share the work."""
        jobs = self.jobs if size > _BYTES_WORTH_PROCESSES else 1
        with closing(in_processes(partial(_with_a_finder, work, self.partial), tasks, jobs)) as results:
            for result, finder in results:
                self.refused += finder.refused
                self.remarks += finder.remarks
                yield result

    def failure(self, message: str) -> DlocError:
        """The job cannot be done, and what was said about the files may be why."""
        return DlocError("\n".join([*self.remarks, *self.refused, message]))

    def _import(self, report: FoundReport) -> ReportAmounts | None:
        try:
            return import_amounts(report, self.partial)
        except BadFile as error:
            self._refuse(report.title, error)
            return None

    def _read(self, reports: Iterable[FoundReport], read: Callable[[Scan], Rows]) -> list[tuple[Scan, Rows]]:
        found = []
        for report in reports:
            try:
                scan = scan_of(report, self.partial)
                found.append((scan, read(scan)))
            except BadFile as error:
                self._refuse(report.title, error)
        self.remarks += [f"{scan.title}: {remark}." for scan, rows in found for remark in rows.remarks]
        return found

    def _refuse(self, title: str, error: BadFile) -> None:
        cure = ", or add --partial to read what is there" if isinstance(error, FlawedFile) else ""
        self.refused.append(f"{title}: {error}{cure}.")


def _with_a_finder(
    work: Callable[[ReportFinder, Task], Result], is_partial: bool, task: Task
) -> tuple[Result, ReportFinder]:
    finder = ReportFinder(is_partial)
    with no_cycle_collection(), exact_arithmetic():
        return work(finder, task), finder


def size_of(reports: Iterable[FoundReport]) -> int:
    """Roughly, in bytes of text."""
    paths = {report.path for report in reports}
    return sum(path.stat().st_size * (1 if path.suffix.lower() == ".csv" else _USUAL_EXPANSION) for path in paths)
