"""One earlier day's site loads, packed. As facts, those of a large DRR would take as much memory as today's."""

import marshal
import zlib
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple, cast

from stream_app.events.facts import Fact, Origin
from stream_app.events.identities import SiteInterval
from stream_app.events.inputs import SiteRead
from stream_app.facts.versions import Versions
from stream_app.rules.calendar import operating_day

# One DRR's, by site. Each is a packed `SiteDay`.
DayLoads = dict[str, bytes]
# A version's load, `final`, and all else that decides whether it stands.
_PlainVersion = tuple[Any, ...]
_NO_VERSION = ("", False)


class SiteDay(NamedTuple):
    """For each interval: the text of the site's load, which is empty if it has none, and whether that is final."""

    mw: list[str]
    are_final: bytes

    @classmethod
    def of(cls, packed: bytes) -> "SiteDay":
        text, are_final = marshal.loads(zlib.decompress(packed))
        return cls(text.split(","), are_final)

    def packed(self) -> bytes:
        return zlib.compress(marshal.dumps((",".join(self.mw), self.are_final)), level=1)


class LoadVersions:
    """Add a day's site reads, in any order and with all their versions."""

    def __init__(self, day: date) -> None:
        self._numbers = {interval.start: interval.number for interval in operating_day(day).intervals}
        # By asset and site, for each interval: the version that stands, and then those that may yet.
        self._places: dict[tuple[int, str], list[bytes | None]] = {}

    def add(self, fact: Fact) -> None:
        read = fact.event
        if not isinstance(read, SiteInterval) or (number := self._numbers.get(read.interval_start)) is None:
            return
        places = self._places.get((read.asset_id, read.site_id))
        if places is None:
            places = self._places[read.asset_id, read.site_id] = [None] * len(self._numbers)
        held = places[number]
        if held is None:
            places[number] = marshal.dumps([_plain(read, fact.origin)])
            return
        versions = Versions()
        for version in marshal.loads(held):
            versions.add(_fact_like(read, version))
        versions.add(fact)
        kept = [*versions, *versions.kept_losers()]
        places[number] = marshal.dumps([_plain(cast(SiteInterval, each), origin) for each, origin in kept])

    def loads(self) -> dict[int, DayLoads]:
        by_asset: dict[int, DayLoads] = {}
        for (asset_id, site), places in self._places.items():
            winners = [marshal.loads(packed)[0] if packed else _NO_VERSION for packed in places]
            site_day = SiteDay([winner[0] for winner in winners], bytes([winner[1] for winner in winners]))
            by_asset.setdefault(asset_id, {})[site] = site_day.packed()
        return by_asset


def _plain(read: SiteInterval, origin: Origin) -> _PlainVersion:
    load_mw = str(read.load_mw) if isinstance(read, SiteRead) else ""
    as_of = read.as_of and read.as_of.isoformat()
    of_samples = read.mean_of_samples, read.lone_row, read.step_is_guessed, read.seconds_late
    return load_mw, read.final, as_of, read.undoes, of_samples, *origin[:3]


def _fact_like(read: SiteInterval, version: _PlainVersion) -> Fact:
    """Another version of the same read."""
    load_mw, final, as_of, undoes, of_samples, arrival, partition, position = version
    mean_of_samples, lone_row, step_is_guessed, seconds_late = of_samples
    fields: dict[str, Any] = {
        "type": read.type,
        "asset_id": read.asset_id,
        "site_id": read.site_id,
        "interval_start": read.interval_start,
        "final": final,
        "as_of": as_of and datetime.fromisoformat(as_of),
        "undoes": undoes,
        "mean_of_samples": mean_of_samples,
        "lone_row": lone_row,
        "step_is_guessed": step_is_guessed,
        "seconds_late": seconds_late,
    }
    event = SiteRead(load_mw=Decimal(load_mw), **fields) if load_mw else SiteInterval(retracted=True, **fields)
    return Fact(event, Origin(arrival, partition, position, ""))
