"""Files, folders and standard input, read in order."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from stream_app.events.codec import BadEvent, refuse_if_after
from stream_app.events.limits import MAX_AHEAD
from stream_app.sources.files import files_of
from stream_app.sources.formats import items_of
from stream_app.sources.items import Incoming, Item, Refusal
from stream_app.sources.options import ReadOptions
from stream_app.tabular.rows import BadFile
from stream_app.tabular.streams import content_of

__all__ = ["ReadOptions", "read_paths"]


def read_paths(paths: Iterable[str | Path], options: ReadOptions | None = None) -> Iterator[Item]:
    """Every event in the order of arrival. `-` is standard input."""
    latest = datetime.now(UTC) + MAX_AHEAD
    with files_of(paths) as files:
        for arrival, file in enumerate(files):
            try:
                with file.open() as stream:
                    for item in items_of(content_of(stream), file.name, arrival, options or ReadOptions()):
                        if isinstance(item, Incoming):
                            try:
                                refuse_if_after(latest, item.event)
                            except BadEvent as error:
                                item = Refusal(str(item.origin), str(error))
                        yield item
            except BadFile as error:
                yield Refusal(file.name, str(error))
            except OSError as error:
                yield Refusal(file.name, f"cannot be read: {error.strerror or error}")
