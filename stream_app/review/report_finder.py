"""The reports among some files and folders. Only headings are kept, so a month is read a day at a time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from stream_app.errors import DlocError
from stream_app.events.identities import ALWAYS
from stream_app.reports.reading.recognition import OtherFile
from stream_app.reports.reading.scanning import FlawedFile, scans_in
from stream_app.reports.reading.statement import Heading, Statement
from stream_app.review.scopes import Scope
from stream_app.tabular.rows import BadFile

_STRANGERS_NAMED = 5


class Entry(NamedTuple):
    """`position` numbers the reports in a workbook."""

    path: Path
    position: int
    title: str
    heading: Heading

    @property
    def version(self) -> datetime:
        return self.heading.version or ALWAYS


@dataclass
class ReportFinder:
    """Finds and loads reports, and keeps what there is to say about the files. A refused file loses no other."""

    partial: bool = False
    refused: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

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
        for path in _files(paths):
            try:
                scans = scans_in(path, self.partial)
                entries += [Entry(path, number, scan.title, scan.heading) for number, scan in enumerate(scans)]
            except OtherFile as error:
                others[path] = str(error)
            except BadFile as error:
                self._refuse(str(path), error)
        return entries, others

    def load(self, entries: Iterable[Entry]) -> list[Statement]:
        statements = []
        for entry in entries:
            try:
                statements.append(scans_in(entry.path, self.partial)[entry.position].statement())
            except BadFile as error:
                self._refuse(entry.title, error)
        self.remarks += [f"{read.title}: {remark}." for read in statements for remark in read.remarks]
        return statements

    def failure(self, message: str) -> DlocError:
        """The job cannot be done, and what was said about the files may be why."""
        return DlocError("\n".join([*self.remarks, *self.refused, message]))

    def _refuse(self, title: str, error: BadFile) -> None:
        cure = ", or add --partial to read what is there" if isinstance(error, FlawedFile) else ""
        self.refused.append(f"{title}: {error}{cure}.")


def newest(entries: Iterable[Entry], as_at: datetime | None = None) -> list[Entry]:
    """The newest version of each report, of those that had been issued by `as_at`."""
    oldest_first = sorted((e for e in entries if as_at is None or e.version <= as_at), key=lambda entry: entry.version)
    return list({(e.heading.layout.code, Scope.of(e.heading), e.heading.day): e for e in oldest_first}.values())


def by_day(entries: Iterable[Entry]) -> dict[date, list[Entry]]:
    days: defaultdict[date, list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.heading.day):
        days[entry.heading.day].append(entry)
    return dict(days)


def _files(paths: Iterable[Path]) -> list[Path]:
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
