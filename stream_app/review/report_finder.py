"""The reports among some files and folders. Only headings are kept, so a month is read a day at a time."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from stream_app.batch.processes import in_processes, no_cycle_collection
from stream_app.errors import DlocError
from stream_app.events.identities import ALWAYS
from stream_app.reports.reading.recognition import OtherFile
from stream_app.reports.reading.scanning import FlawedFile, Scan, found_in
from stream_app.reports.reading.statement import Heading, Statement
from stream_app.reports.reading.summaries import Summary
from stream_app.reports.reading.table import Table
from stream_app.review.scopes import Scope
from stream_app.rules.exact import exact_arithmetic
from stream_app.tabular.rows import BadFile

_STRANGERS_NAMED = 5
_BYTES_WORTH_PROCESSES = 30_000_000
_USUAL_EXPANSION = 6

Task = TypeVar("Task")
Result = TypeVar("Result")
Read = TypeVar("Read", Statement, Table)


class Entry(NamedTuple):
    """`title` tells apart the reports in one workbook or archive."""

    path: Path
    title: str
    heading: Heading

    @property
    def version(self) -> datetime:
        return self.heading.version or ALWAYS


@dataclass
class ReportFinder:
    """Finds and loads reports, and keeps what there is to say about the files. A refused file loses no other.

    `jobs` is how many days may be worked on at once.
    """

    partial: bool = False
    jobs: int = 1
    refused: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    summaries: list[Summary] = field(default_factory=list)

    def reports_in(self, paths: Iterable[Path]) -> list[Entry]:
        """A file of another kind is refused if it was named, and passed over if it lies in a folder."""
        paths = list(paths)
        entries, others = self.sort(paths)
        self.refused += [f"{path}: {cause}." for path, cause in others.items() if path in paths]
        passed_over = [f"{path}: passed over: {cause}." for path, cause in others.items() if path not in paths]
        self.remarks += passed_over[:_STRANGERS_NAMED]
        if len(passed_over) > _STRANGERS_NAMED:
            self.remarks.append(f"Other files passed over: {len(passed_over) - _STRANGERS_NAMED:,}.")
        return entries

    def sort(self, paths: Iterable[Path]) -> tuple[list[Entry], dict[Path, str]]:
        """The reports, and the other files with the reason why each is none."""
        entries, others = [], {}
        for path in files_in(paths):
            try:
                scans, summaries = found_in(path, self.partial)
                entries += [Entry(path, scan.title, scan.heading) for scan in scans]
                self.summaries += summaries
            except OtherFile as error:
                others[path] = str(error)
            except BadFile as error:
                self._refuse(str(path), error)
        return entries, others

    def load(self, entries: Iterable[Entry]) -> list[Statement]:
        return [statement for _, statement in self._read(entries, Scan.statement)]

    def tables(self, entries: Iterable[Entry], only: Collection[str] | None = None) -> list[tuple[Scan, Table]]:
        """For a job that needs columns, and not rows."""
        return self._read(entries, lambda scan: scan.table(only))

    def newest_summaries(self) -> dict[date, list[Summary]]:
        oldest_first = sorted(self.summaries, key=lambda summary: summary.version or ALWAYS)
        days: defaultdict[date, list[Summary]] = defaultdict(list)
        for summary in {(s.day, s.customer_id, s.by_hour is None): s for s in oldest_first}.values():
            days[summary.day].append(summary)
        return dict(days)

    def each_day(
        self, work: Callable[["ReportFinder", Task], Result], tasks: Iterable[Task], size: int
    ) -> Iterator[Result]:
        """The results in order. If the days' files come to a large `size` in bytes, other processes share the work."""
        jobs = self.jobs if size > _BYTES_WORTH_PROCESSES else 1
        with closing(in_processes(partial(_with_a_finder, work, self.partial), tasks, jobs)) as results:
            for result, finder in results:
                self.refused += finder.refused
                self.remarks += finder.remarks
                yield result

    def _read(self, entries: Iterable[Entry], read: Callable[[Scan], Read]) -> list[tuple[Scan, Read]]:
        found = []
        for entry in entries:
            try:
                scans = found_in(entry.path, self.partial, entry.title).scans
                found += [(scan, read(scan)) for scan in scans if scan.title == entry.title]
            except BadFile as error:
                self._refuse(entry.title, error)
        self.remarks += [f"{scan.title}: {remark}." for scan, result in found for remark in result.remarks]
        return found

    def failure(self, message: str) -> DlocError:
        """The job cannot be done, and what was said about the files may be why."""
        return DlocError("\n".join([*self.remarks, *self.refused, message]))

    def _refuse(self, title: str, error: BadFile) -> None:
        cure = ", or add --partial to read what is there" if isinstance(error, FlawedFile) else ""
        self.refused.append(f"{title}: {error}{cure}.")


def _with_a_finder(
    work: Callable[[ReportFinder, Task], Result], is_partial: bool, task: Task
) -> tuple[Result, ReportFinder]:
    finder = ReportFinder(is_partial)
    with no_cycle_collection(), exact_arithmetic():
        return work(finder, task), finder


def size_of(entries: Iterable[Entry]) -> int:
    """Roughly, in bytes of text."""
    paths = {entry.path for entry in entries}
    return sum(path.stat().st_size * (1 if path.suffix.lower() == ".csv" else _USUAL_EXPANSION) for path in paths)


def newest(entries: Iterable[Entry], as_at: datetime | None = None, first: bool = False) -> list[Entry]:
    """The newest version of each report, or its `first`, of those that had been issued by `as_at`."""
    issued = sorted((e for e in entries if as_at is None or e.version <= as_at), key=lambda e: e.version, reverse=first)
    return list({(e.heading.layout.code, Scope.of(e.heading), e.heading.day): e for e in issued}.values())


def by_day(entries: Iterable[Entry]) -> dict[date, list[Entry]]:
    days: defaultdict[date, list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.heading.day):
        days[entry.heading.day].append(entry)
    return dict(days)


def files_in(paths: Iterable[Path]) -> list[Path]:
    files = []
    for path in paths:
        if path.is_dir():
            found = [file for file in path.rglob("*") if file.is_file()]
            # Hidden files are unfinished reports and the like, and Excel locks a workbook with a ~$ file.
            files += sorted(file for file in found if not file.name.startswith((".", "~$")))
        elif path.is_file():
            files.append(path)
        elif path.exists() or str(path) == "-":
            raise DlocError(f"{path}: a report is read twice, so it cannot come through a pipe. Save it as a file.")
        else:
            raise DlocError(f"{path}: there is no such file or folder.")
    return list(dict.fromkeys(files))
