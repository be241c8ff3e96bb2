"""A table's rows in a temporary database, where they can be sorted by series and time in bounded memory."""

import pickle
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from stream_app.rules.calendar import EPOCH
from stream_app.sources.tables.layout import Fields

MICROSECOND = timedelta(microseconds=1)
_ROWS_PER_INSERT = 5000


class Series(NamedTuple):
    """`subject` is the fields that say whose rows these are. `channel` is the field, where each has its own tag."""

    type: str
    subject: tuple[tuple[str, object], ...]
    channel: str
    stamps_are_ends: bool

    def __str__(self) -> str:
        return ", ".join(f"{name.removesuffix('_id').replace('_', ' ')} {value}" for name, value in self.subject)


class Entry(NamedTuple):
    """A row. Times are in microseconds. `fields` lacks the series' own, and is None for a row with a bad value.

    `text` and `column` gave its time. `others` is its cells in columns that were not read, by label.
    """

    start: int
    number: int
    length: int | None
    fields: Fields | None
    energies: tuple[str, ...]
    text: str
    column: str
    others: dict[str, str]


def microseconds(instant: datetime) -> int:
    return (instant - EPOCH) // MICROSECOND


def instant_at(count: int) -> datetime:
    return EPOCH + count * MICROSECOND


class Pending:
    """Add every row before reading any."""

    def __init__(self) -> None:
        self.series: dict[Series, int] = {}
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.execute("CREATE TABLE entries (series INTEGER, start INTEGER, entry BLOB)")
        self._waiting: list[tuple[int, int, bytes]] = []

    def add(self, series: Series, entry: Entry) -> None:
        self._waiting.append((self.series.setdefault(series, len(self.series)), entry.start, pickle.dumps(entry[:])))
        if len(self._waiting) >= _ROWS_PER_INSERT:
            self._insert()

    def finish(self) -> None:
        self._insert()
        self._database.execute("CREATE INDEX in_order ON entries (series, start)")

    def close(self) -> None:
        self._database.close()

    def starts(self, series: Series) -> Iterator[tuple[int, int]]:
        """Each time in order, with how many rows have it."""
        query = "SELECT start, count(*) FROM entries WHERE series = ? GROUP BY start ORDER BY start"
        return self._database.execute(query, (self.series[series],))

    def by_time(self, series: Series) -> Iterator[Entry]:
        query = "SELECT entry FROM entries WHERE series = ? ORDER BY start, rowid"
        return (Entry._make(pickle.loads(entry)) for (entry,) in self._database.execute(query, (self.series[series],)))

    def as_written(self, wanted: Sequence[Series]) -> Iterator[tuple[Series, Entry]]:
        by_number = {self.series[series]: series for series in wanted}
        for number, entry in (
            self._database.execute("SELECT series, entry FROM entries ORDER BY rowid") if wanted else ()
        ):
            if number in by_number:
                yield by_number[number], Entry._make(pickle.loads(entry))

    def _insert(self) -> None:
        self._database.executemany("INSERT INTO entries VALUES (?, ?, ?)", self._waiting)
        self._waiting.clear()
