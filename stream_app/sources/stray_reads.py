"""Finds samples that were sent as reads: several `meter` or `site_read` events at different times of one interval."""

import pickle
import re
import sqlite3
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from stream_app.events.codec import SEND_SAMPLES
from stream_app.events.facts import Origin
from stream_app.events.fields import eastern_text
from stream_app.events.identities import ReadInterval
from stream_app.events.limits import MAX_STAMP_LATENESS
from stream_app.facts.samples import Sampled
from stream_app.rules.calendar import INTERVAL, interval_at
from stream_app.sources.items import AlikeRefusals, Incoming, Item, Refusal, item_from

_LATE_STAMP = re.compile(r'"interval_start"\s*:\s*"([-0-9]{10}[T ][0-9:]{6}(?!00(?:\.0*)?[-+Z])[-+:.0-9Z]+)"')
_AFTER_EVERY_SHEET = 1_000_000


class _Stamped(NamedTuple):
    """A read's time as it was written, with its version."""

    at: datetime
    final: bool
    as_of: datetime | None
    origin: Origin


class StrayReads:
    """A stray is a read that is not stamped exactly at its interval's start.

    Of all other reads it keeps only each subject's latest, so that they cost no memory.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._database.execute("CREATE TABLE strays (asset INTEGER, site TEXT, start REAL, stamped BLOB)")
        self._latest: dict[tuple[int, str | None], tuple[ReadInterval, Origin]] = {}
        self._last_arrival = 0

    def note_read(self, item: Incoming, read: ReadInterval) -> None:
        self._last_arrival = item.origin.arrival
        if late := _LATE_STAMP.search(item.text):
            at = datetime.fromisoformat(late[1])
            self._note(Sampled(read.asset_id, read.site), _Stamped(at, read.final, read.as_of, item.origin))
        else:
            self._latest[read.asset_id, read.site] = read, item.origin

    def note_refusal(self, refusal: Refusal) -> None:
        if refusal.stray is not None:
            event, origin = refusal.stray
            self._note(Sampled(event.subject, event.site), _Stamped(event.when, event.final, event.as_of, origin))

    def withdrawals(self) -> Iterator[Item]:
        """A retraction for each interval whose reads are samples, which outranks them all, and a word about it."""
        refusals = AlikeRefusals(most_told=1)
        rows = self._database.execute("SELECT asset, site, start, stamped FROM strays ORDER BY asset, site, start")
        for (asset_id, site_id, _), group in groupby(rows, key=lambda row: row[:3]):
            stamps: list[_Stamped] = [pickle.loads(row[3]) for row in group]
            start = interval_at(stamps[0].at).start
            if not _are_samples(stamps, start):
                continue
            sampled = Sampled(asset_id, site_id)
            cause = f"{sampled} has several reads inside the interval at {eastern_text(start)}, so none was taken"
            refusals.add(Refusal(str(stamps[0].origin), f"{cause}. {SEND_SAMPLES}"), "samples")
            yield self._withdrawal(sampled, start, stamps)
            # The input may end with the first sample of the next interval.
            read, origin = self._latest.get(sampled, (None, stamps[0].origin))
            if read and read.when == start + INTERVAL and read.final == stamps[-1].final:
                yield self._withdrawal(sampled, read.when, [_Stamped(read.when, read.final, read.as_of, origin)])
        yield from refusals.told()

    def _note(self, sampled: Sampled, stray: _Stamped) -> None:
        start = interval_at(stray.at).start
        stamps = [stray]
        read, origin = self._latest.get(sampled, (None, stray.origin))
        if read and read.when == start and not read.retracted:
            stamps.append(_Stamped(start, read.final, read.as_of, origin))
        rows = [(*sampled, start.timestamp(), pickle.dumps(stamp)) for stamp in stamps]
        self._database.executemany("INSERT INTO strays VALUES (?, ?, ?, ?)", rows)

    def _withdrawal(self, sampled: Sampled, start: datetime, stamps: list[_Stamped]) -> Item:
        """It is only as final as the strays, so that a revenue read still stands."""
        strays = [stamp for stamp in stamps if stamp.at != start] or stamps
        fields = sampled._asdict() | {
            "type": "meter" if sampled.site_id is None else "site_read",
            "interval_start": start,
            "retracted": True,
            "final": any(stamp.final for stamp in strays),
            "as_of": max((stamp.as_of for stamp in strays if stamp.as_of), default=None),
        }
        return item_from(fields, strays[0].origin._replace(arrival=self._last_arrival, partition=_AFTER_EVERY_SHEET))


def _are_samples(stamps: list[_Stamped], start: datetime) -> bool:
    """Stamps that are only a little late may be one read and its correction, unless one file gives them as equals."""
    if len({stamp.at for stamp in stamps}) < 2:
        return False
    if any((stamp.at - start).seconds > MAX_STAMP_LATENESS.seconds for stamp in stamps):
        return True
    versions = {(stamp.final, stamp.as_of, stamp.origin.arrival, stamp.at) for stamp in stamps}
    return len({version[:3] for version in versions}) < len(versions)
