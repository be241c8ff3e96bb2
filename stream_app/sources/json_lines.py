"""JSON Lines: one event to a line."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO

from stream_app.events.codec import BadEvent, exact_json, parse_event, text_of
from stream_app.events.facts import Origin
from stream_app.events.limits import MAX_EVENT_BYTES
from stream_app.sources.items import Incoming, Item, Refusal, item_from


def read_json_lines(stream: BinaryIO, name: str, arrival: int) -> Iterator[Item]:
    place, number = f"{name}, line", 0
    while line := stream.readline(MAX_EVENT_BYTES + 1):
        number += 1
        if line.isspace():
            continue
        try:
            text = text_of(line)
            yield Incoming(parse_event(text), Origin(arrival, 0, number, place), text)
        except BadEvent as error:
            yield Refusal(f"{place} {number}", str(error))
            while line and not line.endswith(b"\n"):
                line = stream.readline(MAX_EVENT_BYTES)


def stamped(items: Iterable[Item], stamps: Mapping[str, Any]) -> Iterator[Item]:
    """A line that says `"final": false` keeps it, which only its text shows."""
    for item in items:
        if isinstance(item, Incoming):
            stated = {field: value for field, value in exact_json(item.text).items() if value is not None}
            item = item_from({**stamps, **stated}, item.origin)
        yield item
