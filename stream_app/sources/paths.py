"""Files, folders and standard input, read in order."""

import gzip
import sys
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from stream_app.errors import DlocError
from stream_app.events.codec import BadEvent, refuse_if_after
from stream_app.events.limits import MAX_AHEAD
from stream_app.sources.items import Incoming, Item, Refusal
from stream_app.sources.json_lines import read_json_lines


class ReadOptions(NamedTuple):
    """`final` and `as_of` stamp rows whose file does not say. `true_up` takes figures from the ISO's reports."""

    final: bool = False
    as_of: datetime | None = None
    true_up: bool = False


def read_paths(paths: Iterable[str | Path], options: ReadOptions | None = None) -> Iterator[Item]:
    """Every event in the order of arrival. `-` is standard input."""
    latest = datetime.now(UTC) + MAX_AHEAD
    for arrival, path in enumerate(_files(paths)):
        for item in _read(path, arrival):
            if isinstance(item, Incoming):
                try:
                    refuse_if_after(latest, item.event)
                except BadEvent as error:
                    item = Refusal(str(item.origin), str(error))
            yield item


def _files(paths: Iterable[str | Path]) -> list[Path]:
    files = []
    for path in map(Path, paths):
        if path.is_dir():
            files += sorted(file for file in path.rglob("*") if file.is_file() and not file.name.startswith("."))
        elif path.exists() or str(path) == "-":
            files.append(path)
        else:
            raise DlocError(f"{path}: there is no such file or folder.")
    return files


def _read(path: Path, arrival: int) -> Iterator[Item]:
    if str(path) == "-":
        yield from read_json_lines(sys.stdin.buffer, "standard input", arrival)
        return
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as stream:
        yield from read_json_lines(cast(BinaryIO, stream), str(path), arrival)
