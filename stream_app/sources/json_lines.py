"""JSON Lines: one event to a line."""

from collections.abc import Iterator
from typing import BinaryIO

from stream_app.events.codec import BadEvent, parse_event, text_of
from stream_app.events.facts import Origin
from stream_app.events.limits import MAX_EVENT_BYTES
from stream_app.sources.items import Incoming, Item, Refusal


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
