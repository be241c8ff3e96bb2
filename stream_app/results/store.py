"""The store of results: an SQLite index of report files, in the user's cache folder.

The files stay the truth. An entry is used only if this very code wrote it, its file has not changed, and it matches its
checksum. Whatever fails here costs only the time to read the files again.
"""

import hashlib
import os
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from stream_app.credits.registry import LAYOUTS
from stream_app.reports.reading.statement import ReportHeading
from stream_app.results.amounts import Amount, ReportAmounts
from stream_app.results.versions import FoundReport
from stream_app.rules.choices import Rules
from stream_app.scratch import cache_folder

FORMAT = 4
_SECONDS_TO_WAIT_FOR_A_LOCK = 10
_SECONDS_KEPT = 90 * 86_400
# Some file systems stamp times this coarsely, so a file that is newer could change again and keep its stamp.
_SECONDS_UNTIL_STAMPS_TELL = 2

# The full rows stay in the files. `reports.id` is a hash of the file's bytes, the report's heading and the reader.
_TABLES = """
CREATE TABLE IF NOT EXISTS files (
    path BLOB PRIMARY KEY, contents BLOB NOT NULL, checksum INTEGER NOT NULL, stored_at REAL NOT NULL
);
CREATE TABLE IF NOT EXISTS reports (
    id TEXT PRIMARY KEY, side TEXT NOT NULL, report TEXT NOT NULL, day TEXT NOT NULL, version TEXT, customer_id INTEGER,
    notes BLOB NOT NULL, checksum INTEGER NOT NULL, stored_at REAL NOT NULL
);
CREATE TABLE IF NOT EXISTS amounts (
    report_id TEXT NOT NULL REFERENCES reports ON DELETE CASCADE,
    credit TEXT NOT NULL, subject TEXT NOT NULL, kind TEXT NOT NULL, status TEXT,
    asset_id INTEGER NOT NULL, asset_name TEXT NOT NULL, subaccount_id TEXT, subaccount_name TEXT,
    cents INTEGER NOT NULL, gaps INTEGER NOT NULL, is_split INTEGER NOT NULL, by_interval TEXT NOT NULL,
    estimated_cents INTEGER, cents_in_doubt INTEGER, doubts INTEGER NOT NULL, unread INTEGER NOT NULL,
    is_opted_in INTEGER NOT NULL, taken_out TEXT NOT NULL,
    PRIMARY KEY (report_id, subject, asset_id)
);
"""
# An amount's other fields are in its report's heading.
_AMOUNT_COLUMNS = [name for name in Amount._fields if name not in ("day", "customer_id", "customer_name")]


class FileContents(NamedTuple):
    """The reports in one file, and the days of the ISO's summaries in it. `other` says why it is no report."""

    reports: list[FoundReport]
    summary_days: list[date]
    other: str = ""


class FileStamp(NamedTuple):
    """It changes whenever the file is written. On Unix it does so even for a copy that keeps the size and the date."""

    size: int
    inode: int
    modified_ns: int
    changed_ns: int

    @classmethod
    def of(cls, path: "Path | os.DirEntry[str]") -> "FileStamp":
        facts = path.stat()
        return cls(facts.st_size, facts.st_ino, facts.st_mtime_ns, facts.st_ctime_ns)

    @property
    def is_reliable(self) -> bool:
        ages = [abs(time.time() - nanoseconds / 1e9) for nanoseconds in (self.modified_ns, self.changed_ns)]
        return min(ages) > _SECONDS_UNTIL_STAMPS_TELL


def sha256_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class ResultStore:
    """Any thread may use it, and any number of processes may share its file. With no usable file, it is in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._database = _opened(path)

    def contents_of(self, stamps: Mapping[Path, FileStamp]) -> dict[Path, FileContents]:
        """Of those files that it has."""
        found = {}
        with self._transaction() as database:
            for path, stamp in stamps.items():
                if contents := _stored_contents(database, path, stamp):
                    found[path] = contents
        return found

    def keep_contents(self, files: Sequence[tuple[Path, FileStamp, FileContents]]) -> None:
        """Each stamp must have been taken before its file was read."""
        with self._transaction() as database:
            for path, stamp, (reports, summary_days, other) in files:
                key = os.fsencode(os.path.abspath(path))  # noqa: PTH100
                headings = [(_part_of(report), _heading_fields(report.heading)) for report in reports]
                contents = orjson.dumps([headings, reports[0].file_sha256 if reports else "", summary_days, other])
                values = key, contents, _file_checksum(key, stamp, contents), time.time()
                database.execute("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?)", values)

    def amounts_of(self, reports: Iterable[FoundReport]) -> dict[str, ReportAmounts]:
        """By title, of those reports that it has."""
        found = {}
        with self._transaction() as database:
            for report in reports:
                if amounts := _stored_amounts(database, report):
                    found[report.title] = amounts
        return found

    def keep_amounts(self, report: FoundReport, read: ReportAmounts) -> None:
        with self._transaction() as database:
            key = _id_of(report)
            heading = report.heading
            notes = orjson.dumps([[fault.removeprefix(str(report.path)) for fault in read.faults], read.remarks])
            rows = list(map(_row_of, read.amounts))
            side = "ours" if heading.is_ours else "iso"
            version = heading.version and heading.version.isoformat()
            whose = side, heading.layout.code, str(heading.day), version, heading.customer_id
            database.execute("DELETE FROM reports WHERE id = ?", (key,))
            database.execute(
                "INSERT INTO reports VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (key, *whose, notes, _report_checksum(key, notes, rows), time.time()),
            )
            query = f"INSERT OR REPLACE INTO amounts VALUES (?{', ?' * len(_AMOUNT_COLUMNS)})"
            database.executemany(query, [(key, *row) for row in rows])

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """A failure ends the block without an error, as if the store had nothing more."""
        with self._lock:
            try:
                with self._database:
                    # A deferred transaction touches no file, so only the block itself can fail.
                    self._database.execute("BEGIN")
                    yield self._database
            except (sqlite3.Error, UnicodeDecodeError) as error:
                self._database.close()
                _remove_if_damaged(self.path, error)
                self._database = _opened(self.path)
            except (TypeError, OverflowError):
                # A cell of the wrong type, which its checksum would refuse, or a figure beyond 64 bits.
                pass


def _stored_contents(database: sqlite3.Connection, path: Path, stamp: FileStamp) -> FileContents | None:
    key = os.fsencode(os.path.abspath(path))  # noqa: PTH100
    stored = database.execute("SELECT contents, checksum FROM files WHERE path = ?", (key,)).fetchone()
    if stored is None or stored[1] != _file_checksum(key, stamp, stored[0]):
        return None
    headings, sha256, summary_days, other = orjson.loads(stored[0])
    reports = [FoundReport(path, f"{path}{part}", _heading_from(fields), sha256) for part, fields in headings]
    return FileContents(reports, list(map(date.fromisoformat, summary_days)), other)


def _stored_amounts(database: sqlite3.Connection, report: FoundReport) -> ReportAmounts | None:
    key = _id_of(report)
    stored = database.execute("SELECT notes, checksum FROM reports WHERE id = ?", (key,)).fetchone()
    query = f"SELECT {', '.join(_AMOUNT_COLUMNS)} FROM amounts WHERE report_id = ? ORDER BY rowid"
    rows = database.execute(query, (key,)).fetchall()
    if stored is None or stored[1] != _report_checksum(key, stored[0], rows):
        return None
    faults, remarks = orjson.loads(stored[0])
    heading = report.heading
    whose = heading.day, heading.customer_id, heading.customer_name
    amounts = [Amount._make((*row[:3], *whose, *row[3:])) for row in rows]
    return ReportAmounts(report.heading, amounts, [f"{report.path}{fault}" for fault in faults], remarks)


def result_store() -> ResultStore:
    return _store_in(cache_folder())


@cache
def _store_in(folder: Path) -> ResultStore:
    return ResultStore(folder / f"results-{FORMAT}.sqlite")


def _opened(path: Path) -> sqlite3.Connection:
    for _ in ("as it is", "made anew"):
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            return _prepared(path)
        except (OSError, sqlite3.Error, UnicodeDecodeError) as error:
            if not _remove_if_damaged(path, error):
                break
    return _prepared(":memory:")


def _prepared(path: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(path, _SECONDS_TO_WAIT_FOR_A_LOCK, isolation_level=None, check_same_thread=False)
    try:
        # A power cut may damage the file, which the checksums show.
        database.executescript(f"PRAGMA synchronous = OFF; PRAGMA foreign_keys = ON; {_TABLES}")
        for table in ("files", "reports"):
            database.execute(f"DELETE FROM {table} WHERE stored_at < ?", (time.time() - _SECONDS_KEPT,))
    except BaseException:
        database.close()
        raise
    return database


def _remove_if_damaged(path: Path, error: Exception) -> bool:
    """A file that another process has locked, or has just deleted, is not damaged."""
    if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_READONLY")):
        return False
    with suppress(OSError):
        path.unlink()
    return True


@cache
def code_digest() -> bytes:
    """A hash of dloc's code, since another release may read the same bytes otherwise."""
    digest = hashlib.sha256()
    for source in sorted(map(str, Path(__file__).parents[1].rglob("*.py"))):
        digest.update(Path(source).read_bytes())
    return digest.digest()


def _id_of(report: FoundReport) -> str:
    identity = orjson.dumps([report.file_sha256, _part_of(report), _heading_fields(report.heading)])
    return hashlib.sha256(code_digest() + identity).hexdigest()


def _file_checksum(key: bytes, stamp: FileStamp, contents: bytes) -> int:
    """It covers the reports that are known, since a file that was none of them may be one now."""
    return zlib.crc32(b"".join([code_digest(), f"{stamp[:]}{list(LAYOUTS)}".encode(), key, contents]))


def _report_checksum(key: str, notes: bytes, rows: Sequence[tuple[Any, ...]]) -> int:
    return zlib.crc32(orjson.dumps([key, rows]), zlib.crc32(notes))


def _part_of(report: FoundReport) -> str:
    """The words that name its sheet, or its member of an archive."""
    return report.title.removeprefix(str(report.path))


def _row_of(amount: Amount) -> tuple[Any, ...]:
    """As SQLite gives it back, in which a flag is a number."""
    values = (getattr(amount, name) for name in _AMOUNT_COLUMNS)
    return tuple(int(value) if isinstance(value, bool) else value for value in values)


def _heading_fields(heading: ReportHeading) -> dict[str, Any]:
    return heading._asdict() | {"layout": heading.layout.code}


def _heading_from(fields: dict[str, Any]) -> ReportHeading:
    fields["layout"] = LAYOUTS[fields["layout"]]
    fields["day"] = date.fromisoformat(fields["day"])
    fields["version"] = fields["version"] and datetime.fromisoformat(fields["version"])
    fields["rules"] = fields["rules"] and _rules_from(tuple(fields["rules"].items()))
    return ReportHeading(**fields)


@cache
def _rules_from(settings: tuple[tuple[str, Any], ...]) -> Rules:
    return Rules(**dict(settings))
