"""Input sorted by day into temporary files, so that memory depends on neither the number of days nor their order."""

import marshal
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from stream_app.events.codec import parse_event
from stream_app.events.facts import Fact, Origin
from stream_app.events.inputs import Meter
from stream_app.rules.exact import ZERO
from stream_app.scratch import writing_in
from stream_app.sources.items import Incoming

# An event's type, its subject, its time in seconds, its origin and its content: enough to pass over it unparsed.
Entry = tuple[str, int, float, tuple[int, int, int, str], Any]

_ENTRIES_IN_MEMORY = 20_000
_LENGTH_BYTES = 4
_seconds = lru_cache(maxsize=4096)(datetime.timestamp)
_instant = lru_cache(maxsize=4096)(partial(datetime.fromtimestamp, tz=UTC))


def entry_of(incoming: Incoming) -> Entry:
    """The content is the event's JSON. A read, the commonest event, is kept in a form that needs no second check."""
    event, origin, text = incoming
    if type(event) is not Meter:
        return event.type, event.subject, _seconds(event.when), origin[:], text
    figures = str(event.energy_mw), str(event.reduction_mw), str(event.net_supply_mw)
    content = (*figures, event.final, event.as_of and event.as_of.isoformat(), event.origin)
    return "meter", event.asset_id, _seconds(event.interval_start), origin[:], content


def fact_of(entry: Entry) -> Fact:
    type_name, subject, seconds, origin, content = entry
    if type(content) is str:
        return Fact(parse_event(content), Origin(*origin))
    energy_mw, reduction_mw, net_supply_mw, final, as_of, stated_origin = content
    read = Meter(
        type=type_name,
        asset_id=subject,
        interval_start=_instant(seconds),
        energy_mw=None if energy_mw == "None" else Decimal(energy_mw),
        reduction_mw=None if reduction_mw == "None" else Decimal(reduction_mw),
        net_supply_mw=ZERO if net_supply_mw == "0" else Decimal(net_supply_mw),
        final=final,
        as_of=as_of and datetime.fromisoformat(as_of),
        origin=stated_origin,
    )
    return Fact(read, Origin(*origin))


class Spool:
    """Instructions have files of their own, since later days need them too."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._waiting: defaultdict[tuple[date, bool], list[Entry]] = defaultdict(list)
        self._count = 0

    def add(self, days: Iterable[date], entry: Entry) -> None:
        for day in days:
            self._waiting[day, entry[0] == "dispatch"].append(entry)
        self._count += 1
        if self._count >= _ENTRIES_IN_MEMORY:
            self.flush()

    def flush(self) -> None:
        for (day, instructions), entries in self._waiting.items():
            chunk = marshal.dumps(entries)
            with writing_in(self._folder), self._path(day, instructions).open("ab") as file:
                file.write(len(chunk).to_bytes(_LENGTH_BYTES) + chunk)
        self._waiting.clear()
        self._count = 0

    def days(self) -> list[date]:
        return sorted({date.fromisoformat(path.stem) for path in self._folder.iterdir()})

    def entries(self, day: date, instructions: bool) -> Iterator[Entry]:
        path = self._path(day, instructions)
        if path.exists():
            with path.open("rb") as file:
                while length := int.from_bytes(file.read(_LENGTH_BYTES)):
                    yield from marshal.loads(file.read(length))

    def _path(self, day: date, instructions: bool) -> Path:
        return self._folder / f"{day}.{'instructions' if instructions else 'others'}"
