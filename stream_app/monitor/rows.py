"""Provisional rows in the database. An hour's messages are so alike that together they compress tenfold."""

import re
import sqlite3
import zlib
from collections import defaultdict
from datetime import date

import orjson

from stream_app.events.outputs import ProvisionalRow
from stream_app.monitor.asset_day_summary import OWNER, AssetDaySummary
from stream_app.rules.calendar import INTERVALS_PER_HOUR, operating_day

_RECORD = ("name", "kind", *OWNER)
_ASSET_DAY = "day = ? AND asset_id = ?"


class RowBatch:
    """Rows on their way in. Make it and `write` it inside one transaction."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._summaries: dict[tuple[date, int], AssetDaySummary] = {}
        self._new: defaultdict[tuple[date, int], dict[int, bytes]] = defaultdict(dict)

    def add(self, row: ProvisionalRow, message: bytes) -> None:
        key = row.operating_day, row.asset_id
        if key not in self._summaries:
            self._summaries[key] = stored_summary(self._database, *key)
        number = operating_day(row.operating_day).intervals_ended_by(row.interval_start)
        if self._summaries[key].put(number, row):
            self._new[key][number] = b"" if row.state == "removed" else message.replace(b"\n", b" ")

    def write(self) -> None:
        for (day, asset_id), messages in self._new.items():
            self._write_hours((str(day), asset_id), messages)
            self._write_summary((str(day), asset_id), self._summaries[day, asset_id])

    def _write_hours(self, key: tuple[str, int], messages: dict[int, bytes]) -> None:
        hours: dict[int, list[bytes]] = {}
        for number, message in messages.items():
            hour, place = divmod(number, INTERVALS_PER_HOUR)
            if hour not in hours:
                hours[hour] = _hour(self._database, key, hour)
            hours[hour][place] = message
        packed = [(*key, hour, zlib.compress(b"\n".join(lines), 2)) for hour, lines in hours.items()]
        self._database.executemany("INSERT OR REPLACE INTO hours VALUES (?, ?, ?, ?)", packed)

    def _write_summary(self, key: tuple[str, int], summary: AssetDaySummary) -> None:
        execute = self._database.execute
        feeds = orjson.dumps({**summary.feeds(), "doubted": summary.doubted()})
        execute("INSERT OR REPLACE INTO strips VALUES (?, ?, ?, ?, ?)", (*key, feeds, *summary.pack()))
        execute(f"DELETE FROM owner_days WHERE {_ASSET_DAY}", key)
        for record in summary.records():
            values = (*key, *(record[name] for name in _RECORD), *summary.owner_day(record["customer_id"]))
            execute(f"INSERT OR REPLACE INTO owner_days VALUES ({','.join('?' * len(values))})", values)


def summarise_again(database: sqlite3.Connection, wanted: re.Pattern[bytes]) -> None:
    """Take in again the stored rows whose messages match."""
    for key in database.execute("SELECT day, asset_id FROM strips").fetchall():
        batch = RowBatch(database)
        for (packed,) in database.execute(f"SELECT messages FROM hours WHERE {_ASSET_DAY}", key).fetchall():
            for message in filter(wanted.search, zlib.decompress(packed).split(b"\n")):
                batch.add(ProvisionalRow.model_validate_json(message), message)
        batch.write()


def stored_summary(database: sqlite3.Connection, day: date, asset_id: int) -> AssetDaySummary:
    stored = database.execute(f"SELECT cells, state FROM strips WHERE {_ASSET_DAY}", (str(day), asset_id)).fetchone()
    return AssetDaySummary.unpack(*stored) if stored else AssetDaySummary.empty(len(operating_day(day).intervals))


def rows_of_the_day(database: sqlite3.Connection, day: date, asset_id: int) -> list[ProvisionalRow | None]:
    """The row of each interval, or None where there is none."""
    hours = range(len(operating_day(day).intervals) // INTERVALS_PER_HOUR)
    return [_row_in(message) for hour in hours for message in _hour(database, (str(day), asset_id), hour)]


def row_at(database: sqlite3.Connection, day: date, asset_id: int, number: int) -> ProvisionalRow | None:
    hour, place = divmod(number, INTERVALS_PER_HOUR)
    return _row_in(_hour(database, (str(day), asset_id), hour)[place])


def _row_in(message: bytes) -> ProvisionalRow | None:
    return ProvisionalRow.model_validate_json(message) if message else None


def _hour(database: sqlite3.Connection, key: tuple[str, int], hour: int) -> list[bytes]:
    stored = database.execute(f"SELECT messages FROM hours WHERE {_ASSET_DAY} AND hour = ?", (*key, hour)).fetchone()
    return zlib.decompress(stored[0]).split(b"\n") if stored else [b""] * INTERVALS_PER_HOUR
