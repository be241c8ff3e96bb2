"""Reads report files through the store. What it has is not read again, and what is read is kept.

A file that may be cut short is read on request, as `partial`. Nothing about it is kept.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from stream_app.reports.reading.recognition import OtherFile
from stream_app.reports.reading.scanning import Scan, found_in
from stream_app.results.amounts import ReportAmounts, amounts_in
from stream_app.results.hourly_amounts import hourly_amounts_in
from stream_app.results.store import FileContents, FileStamp, result_store, sha256_of_file
from stream_app.results.versions import FoundReport
from stream_app.tabular.rows import BadFile


def contents_of(files: Sequence[Path], partial: bool) -> dict[Path, FileContents | BadFile]:
    """What each file holds, or why it cannot be read."""
    store = result_store()
    stored = {} if partial else store.contents_of(_stamps_of(files))
    found: dict[Path, FileContents | BadFile] = {}
    new = []
    for path in files:
        try:
            if (contents := stored.get(path)) is None:
                stamp = FileStamp.of(path)
                can_be_kept = stamp.is_reliable and not partial
                contents = _read_contents(path, partial)
                if can_be_kept:
                    new.append((path, stamp, contents))
            found[path] = contents
        except BadFile as error:
            found[path] = error.with_traceback(None)
        except OSError as error:
            found[path] = BadFile(f"it cannot be read: {error.strerror}")
    store.keep_contents(new)
    return found


def _stamps_of(files: Iterable[Path]) -> dict[Path, FileStamp]:
    stamps = {}
    for path in files:
        with suppress(OSError):
            stamps[path] = FileStamp.of(path)
    return stamps


def _read_contents(path: Path, partial: bool) -> FileContents:
    try:
        found = found_in(path, partial)
    except OtherFile as error:
        return FileContents([], [], str(error))
    sha256 = sha256_of_file(path)
    reports = [FoundReport(path, scan.title, scan.heading, sha256) for scan in found.scans]
    return FileContents(reports, [summary.day for summary in found.summaries])


def scan_of(report: FoundReport, partial: bool) -> Scan:
    """`BadFile` says why the report cannot be read."""
    for scan in found_in(report.path, partial, report.title).scans:
        if scan.title == report.title:
            return scan
    raise BadFile("it changed while it was being read. Run the command again")


def stored_amounts(reports: Iterable[FoundReport], partial: bool) -> dict[str, ReportAmounts]:
    """By title, of those that need not be read."""
    return {} if partial else result_store().amounts_of(reports)


def import_amounts(report: FoundReport, partial: bool) -> ReportAmounts:
    """Read them from the file. They are kept only if it is still the file that was found."""
    scan = scan_of(report, partial)
    read = hourly_amounts_in(scan) if scan.heading.layout.sections else amounts_in(scan)
    with suppress(OSError):
        if not partial and sha256_of_file(report.path) == report.file_sha256:
            result_store().keep_amounts(report, read)
    return read
