"""JSON Lines: one event to a line."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO

from stream_app.events.codec import FRAME_BYTES, BadEvent, exact_json, parse_event, text_of
from stream_app.events.facts import Origin
from stream_app.events.limits import MAX_EVENT_BYTES
from stream_app.sources.items import Incoming, Item, Refusal, stamped_item


def read_json_lines(stream: BinaryIO, name: str, arrival: int) -> Iterator[Item]:
    place, number = f"{name}, line", 0
    while line := stream.readline(MAX_EVENT_BYTES + 1):
        number += 1
        if line.isspace():
            continue
        # The schema's id, after a Schema Registry's zero, may have a line feed among its bytes.
        while line[0] == 0 and len(line) <= FRAME_BYTES and (rest := stream.readline(MAX_EVENT_BYTES + 1)):
            line += rest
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
            item = stamped_item(exact_json(item.text), stamps, item.origin)
        yield item
