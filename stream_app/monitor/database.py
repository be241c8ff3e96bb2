"""The monitor's SQLite file. Any change to the tables, or to what a column holds, needs a new `FORMAT`."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from stream_app.errors import DlocError
from stream_app.migrations.monitor_database import FIRST_WITH_RAPID_RESPONSE, HAS_RAPID_RESPONSE, MONITOR_UPGRADES
from stream_app.monitor.rows import summarise_again

FORMAT = 4
_APPLICATION_ID = int.from_bytes(b"dloc")
_SECONDS_TO_WAIT_FOR_A_LOCK = 60

# Each view reads one table of the right grain: a month `owner_days`, a heat map `strips`, an asset `hours`.
# `owner_days` has a line for each owner of an asset. An `unread` alert is open, about intervals that have no rows.
# A removed line of `credit_lines` has no message.
# Dollars are decimal text, and are never added up in SQL.
_TABLES = """
CREATE TABLE store (source TEXT NOT NULL, changes INTEGER NOT NULL);
CREATE TABLE offsets (topic TEXT, part INTEGER, next INTEGER NOT NULL, PRIMARY KEY (topic, part));
CREATE TABLE skipped (place TEXT PRIMARY KEY, cause TEXT NOT NULL);
CREATE TABLE strips (
    day TEXT, asset_id INTEGER, feeds BLOB NOT NULL, cells BLOB NOT NULL, state BLOB NOT NULL,
    PRIMARY KEY (day, asset_id)
);
CREATE TABLE hours (
    day TEXT, asset_id INTEGER, hour INTEGER, messages BLOB NOT NULL, PRIMARY KEY (day, asset_id, hour)
);
CREATE TABLE alerts (
    id TEXT PRIMARY KEY, revision INTEGER NOT NULL, day TEXT NOT NULL, state TEXT NOT NULL, severity TEXT NOT NULL,
    asset_id INTEGER, customer_id INTEGER, subaccount_id TEXT, start REAL NOT NULL, message TEXT NOT NULL,
    unread INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX alerts_by_asset ON alerts (day, asset_id);
CREATE INDEX open_warnings ON alerts (day) WHERE severity = 'warning' AND state = 'open';
CREATE INDEX warnings_by_day ON alerts (day) WHERE severity = 'warning';
CREATE INDEX warnings_by_start ON alerts (start) WHERE severity = 'warning';
CREATE TABLE reports (
    file_name TEXT PRIMARY KEY, day TEXT NOT NULL, report TEXT NOT NULL, customer_id INTEGER NOT NULL,
    subaccount_id TEXT NOT NULL, version REAL NOT NULL, manifest TEXT NOT NULL
);
CREATE INDEX reports_by_day ON reports (day);
CREATE TABLE report_files (file_name TEXT PRIMARY KEY, text BLOB NOT NULL);
CREATE TABLE owner_days (
    day TEXT, asset_id INTEGER, name TEXT NOT NULL, kind TEXT NOT NULL,
    customer_id INTEGER, customer_name TEXT NOT NULL, subaccount_id TEXT, subaccount_name TEXT,
    credit TEXT NOT NULL, estimated TEXT NOT NULL, in_doubt TEXT NOT NULL,
    gaps INTEGER NOT NULL, doubts INTEGER NOT NULL, final INTEGER NOT NULL, taken_out TEXT NOT NULL DEFAULT '[]',
    PRIMARY KEY (day, asset_id, customer_id)
) WITHOUT ROWID;
CREATE INDEX unread_alerts ON alerts (day) WHERE unread;
CREATE TABLE credit_lines (
    day TEXT, asset_id INTEGER, hour_start REAL, customer_id INTEGER, credit TEXT,
    revision INTEGER NOT NULL, message BLOB,
    PRIMARY KEY (day, asset_id, hour_start, customer_id, credit)
);
"""


def open_for_writing(path: Path, source: str) -> sqlite3.Connection:
    """Create the file if need be. `source` says what it is filled from, so that two sources are never mixed."""
    if not path.exists():
        # SQLite would apply the log of a deleted database to the new one.
        for suffix in ("-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
    try:
        database = sqlite3.connect(
            path, timeout=_SECONDS_TO_WAIT_FOR_A_LOCK, isolation_level=None, check_same_thread=False
        )
        try:
            _create_or_check(database, path, source)
        except BaseException:
            database.close()
            raise
    except sqlite3.Error as error:
        raise DlocError(f"{path}: cannot be used as the monitor's database: {error}.") from None
    return database


def _create_or_check(database: sqlite3.Connection, path: Path, source: str) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE")
        if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
            _run(database, f"{_TABLES}PRAGMA user_version = {FORMAT}; PRAGMA application_id = {_APPLICATION_ID}")
            database.execute("INSERT INTO store VALUES (?, 0)", (source,))
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise DlocError(f"{path}: is some other program's database. Give --database another path.")
        remedy = "Delete it and the monitor will rebuild it, or give --database another path."
        (its_format,) = database.execute("PRAGMA user_version").fetchone()
        if its_format not in (*MONITOR_UPGRADES, FORMAT):
            raise DlocError(f"{path}: is in format {its_format}, and this release reads format {FORMAT}. {remedy}")
        (found,) = database.execute("SELECT source FROM store").fetchone()
        if found != source:
            raise DlocError(f"{path}: was filled from {found}, not from {source}. {remedy}")
        for earlier in range(its_format, FORMAT):
            _run(database, MONITOR_UPGRADES[earlier])
        if its_format < FIRST_WITH_RAPID_RESPONSE:
            summarise_again(database, HAS_RAPID_RESPONSE)
    database.execute("PRAGMA journal_mode = WAL")
    # A power cut can then lose only the last transactions, whose messages are read again.
    database.execute("PRAGMA synchronous = NORMAL")


def _run(database: sqlite3.Connection, statements: str) -> None:
    """`executescript` would end the transaction."""
    for statement in statements.split(";"):
        database.execute(statement)


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection whose queries all see the same moment."""
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, isolation_level=None)) as database:
        database.row_factory = sqlite3.Row
        database.execute("BEGIN")
        yield database
