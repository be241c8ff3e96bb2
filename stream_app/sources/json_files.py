"""JSON of any size, a piece at a time: the events in JSON Lines, and the objects in a document."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

from ijson import JSONError, sendable_list  # type: ignore[import-untyped]

# The default backend, in C, crashes the process on a number of several thousand digits.
from ijson.backends.python import basic_parse_coro  # type: ignore[import-untyped]

from stream_app.events.codec import FRAME_BYTES, BadEvent, exact_json, parse_new_event, text_of
from stream_app.events.facts import Fact, Origin
from stream_app.events.fields import shown
from stream_app.events.limits import MAX_EVENT_BYTES, MAX_NESTING
from stream_app.sources.items import Incoming, Item, Refusal, refusal_of, stamped_item
from stream_app.tabular.rows import BadFile

_CHUNK_BYTES = 65_536
# A data frame that is laid out by columns has no whole row until its last column.
_MOST_VALUES_HELD = 1_000_000


def read_json_lines(stream: BinaryIO, name: str, arrival: int) -> Iterator[Item]:
    place = f"{name}, line"
    number = 0
    while line := stream.readline(MAX_EVENT_BYTES + 1):
        number += 1
        if line.isspace():
            continue
        # The schema's id, after a Schema Registry's zero, may have a line feed among its bytes.
        while line[0] == 0 and len(line) <= FRAME_BYTES and (rest := stream.readline(MAX_EVENT_BYTES + 1)):
            line += rest
        try:
            text = text_of(line)
            yield Incoming(parse_new_event(text), Origin(arrival, 0, number, place), text)
        except BadEvent as error:
            yield refusal_of(error, Origin(arrival, 0, number, place))
            while line and not line.endswith(b"\n"):
                line = stream.readline(MAX_EVENT_BYTES)


def stamped(items: Iterable[Item], stamps: Mapping[str, Any]) -> Iterator[Item]:
    """A line that says `"final": false` keeps it, which only its text shows."""
    for item in items:
        if isinstance(item, Incoming):
            item = stamped_item(exact_json(item.text), stamps, item.origin)
        elif isinstance(item, Refusal) and item.stray is not None:
            event, origin = item.stray
            event = replace(event, final=event.final or "final" in stamps, as_of=event.as_of or stamps.get("as_of"))
            item = item._replace(stray=Fact(event, origin))
        yield item


class JsonPart(NamedTuple):
    """`path` is the keys that lead to the value. What is left of a document once its records are out comes last."""

    value: Any
    path: tuple[str, ...]
    is_record: bool


def records_in(stream: BinaryIO, is_record: Callable[[dict[str, Any], list[str | None]], bool]) -> Iterator[JsonPart]:
    """Numbers are exact. Several documents may follow one another.

    `is_record` is given an object and the keys that lead to it, with None for each list on the way.
    """
    open_values: list[Any] = []
    keys: list[str | None] = []
    held_before: list[int] = []
    held = 0
    for token, value in _tokens(stream):
        if token == "map_key":
            keys[-1] = value
            continue
        if token in ("start_map", "start_array"):
            if len(keys) == MAX_NESTING:
                raise BadFile(f"the JSON is nested more than {MAX_NESTING} deep")
            open_values.append({} if token == "start_map" else [])
            keys.append(None)
            held_before.append(held)
            continue
        if token in ("end_map", "end_array"):
            value = open_values.pop()
            keys.pop()
            before = held_before.pop()
            if token == "end_map" and is_record(value, keys):
                yield JsonPart(value, tuple(key for key in keys if key is not None), True)
                held = before
                continue
        held += 1
        if held > _MOST_VALUES_HELD:
            raise BadFile(
                f"the JSON has {_MOST_VALUES_HELD:,} values that make neither events nor the ISO's five-minute prices. "
                'Write a data frame so large with orient="records"'
            )
        if not open_values:
            yield JsonPart(value, (), False)
            held = 0
        elif keys[-1] is None:
            open_values[-1].append(value)
        else:
            open_values[-1][keys[-1]] = value


def _tokens(stream: BinaryIO) -> Iterator[tuple[str, Any]]:
    tokens = sendable_list()
    parser = basic_parse_coro(tokens, multiple_values=True)
    try:
        while chunk := stream.read(_CHUNK_BYTES):
            parser.send(chunk)
            yield from tokens
            tokens.clear()
        parser.close()
        yield from tokens
    except (JSONError, ArithmeticError, ValueError) as error:
        yield from tokens
        raise BadFile(f"the JSON is cut short or damaged: {shown(error)}. Download or save it again") from None
    finally:
        # A parser that is dropped half way would print its complaint as a stack trace.
        with suppress(JSONError, ArithmeticError, ValueError):
            parser.close()
