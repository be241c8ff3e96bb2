"""Input sorted by day into temporary files, so that memory depends on neither the number of days nor their order."""

import marshal
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from stream_app.events.codec import parse_event
from stream_app.events.facts import Fact, Origin

# An event's type, its subject, its time in seconds, its origin and its JSON: enough to pass over it unparsed.
Entry = tuple[str, int, float, tuple[int, int, int, str], str]

_ENTRIES_IN_MEMORY = 20_000
_LENGTH_BYTES = 4


def fact_of(entry: Entry) -> Fact:
    return Fact(parse_event(entry[4]), Origin._make(entry[3]))


class Spool:
    """Instructions have files of their own, since later days need them too."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._waiting: defaultdict[tuple[date, bool], list[Entry]] = defaultdict(list)
        self._count = 0

    def add(self, day: date, entry: Entry) -> None:
        self._waiting[day, entry[0] == "dispatch"].append(entry)
        self._count += 1
        if self._count >= _ENTRIES_IN_MEMORY:
            self.flush()

    def flush(self) -> None:
        for (day, instructions), entries in self._waiting.items():
            chunk = marshal.dumps(entries)
            with self._path(day, instructions).open("ab") as file:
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
