"""Files, folders and standard input, read in order."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from stream_app.events.codec import BadEvent, refuse_if_after
from stream_app.events.inputs import Asset
from stream_app.events.limits import MAX_AHEAD
from stream_app.settings import section
from stream_app.sources.files import File, files_of
from stream_app.sources.formats import Formats
from stream_app.sources.items import Incoming, Item, Refusal, Remark
from stream_app.sources.locations import LocationNames, doubtful_reserve_zone
from stream_app.sources.options import ReadOptions
from stream_app.sources.tables.mapping import TableSettings
from stream_app.tabular.rows import BadFile
from stream_app.tabular.streams import content_of

__all__ = ["ReadOptions", "read_paths"]


def read_paths(paths: Iterable[str | Path], options: ReadOptions | None = None) -> Iterator[Item]:
    """Every event in the order of arrival. `-` is standard input."""
    return _read_all(list(paths), options or ReadOptions(), section("tables", TableSettings))


def _read_all(paths: list[str | Path], options: ReadOptions, tables: TableSettings) -> Iterator[Item]:
    with files_of(paths) as files:
        again = [file for file in files if not file.is_a_pipe]
        locations = LocationNames(lambda: _read(again, Formats(ReadOptions(), tables, LocationNames())))
        yield from _read(files, Formats(options, tables, locations))


def _read(files: Iterable[File], formats: Formats) -> Iterator[Item]:
    latest = datetime.now(UTC) + MAX_AHEAD
    for arrival, file in enumerate(files):
        try:
            with file.open() as stream:
                for item in formats.items_of(content_of(stream), file.name, arrival):
                    if not isinstance(item, Incoming):
                        yield item
                        continue
                    try:
                        refuse_if_after(latest, item.event)
                    except BadEvent as error:
                        yield Refusal(str(item.origin), str(error))
                        continue
                    yield item
                    if type(item.event) is Asset and (remark := doubtful_reserve_zone(item.event)):
                        yield Remark(str(item.origin), remark)
        except BadFile as error:
            yield Refusal(file.name, str(error))
        except OSError as error:
            yield Refusal(file.name, f"cannot be read: {error.strerror or error}")
