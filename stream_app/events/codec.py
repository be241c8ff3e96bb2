"""Between events and their JSON. Whatever cannot be read raises `BadEvent`, and nothing else."""

import json
import re
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError

from stream_app.errors import DlocError
from stream_app.events import limits
from stream_app.events.connect import is_envelope, plain_value
from stream_app.events.data_frames import doubtful_instant, restored, stated
from stream_app.events.fields import eastern_text, shown
from stream_app.events.identities import Event
from stream_app.events.inputs import EVENT_TYPES

# orjson and pydantic both pass a JSON number through a float. This decoder keeps the digits as written.
_EXACT_JSON = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]')
_FIELD_FIRST = re.compile(r"(\w+): (.*)")
_NO_INSTANT = re.compile("is not an instant|has no offset")
_MODELS = {name: TypeAdapter(kind.model) for name, kind in EVENT_TYPES.items()}
_RETRACTIONS = {name: TypeAdapter(kind.identity) for name, kind in EVENT_TYPES.items()}
_VALIDATORS = {name: adapter.validator.validate_python for name, adapter in _MODELS.items()}
_FLAG = TypeAdapter(bool)
# A Schema Registry's serializers put a zero and the four bytes of the schema's id before each message.
FRAME_BYTES = 5
FRAMED_JSON = re.compile(rb'\x00.{4}\s*\{\s*"', re.DOTALL)
NOT_FRAMED_JSON = (
    "a Schema Registry's five bytes are followed by something other than JSON, such as Avro or Protobuf. "
    "Produce with the registry's JSON Schema serializer, or as plain JSON"
)


class BadEvent(DlocError):
    def __init__(self, cause: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.cause = cause
        self.field = field


def text_of(value: bytes | None) -> str:
    """A message or a line as text, if it is small enough to be an event, and without a registry's framing."""
    if not value:
        raise BadEvent("the message is empty")
    if len(value) > limits.MAX_EVENT_BYTES:
        raise BadEvent(f"an event may have at most {limits.MAX_EVENT_BYTES:,} bytes")
    if value[0] == 0:
        if not FRAMED_JSON.match(value):
            raise BadEvent(NOT_FRAMED_JSON)
        value = value[FRAME_BYTES:]
    try:
        return value.decode().removeprefix("\ufeff").strip()
    except UnicodeDecodeError as error:
        raise BadEvent(f"byte {error.start + 1} is not UTF-8") from None


def exact_json(text: str) -> Any:
    """Parse JSON, with no space around it, so that every number is an int or a Decimal."""
    try:
        value, end = _EXACT_JSON.raw_decode(text)
    except json.JSONDecodeError as error:
        raise BadEvent(f"not JSON: {error.msg.removesuffix(' at').lower()}, at character {error.pos + 1}") from None
    except RecursionError:
        raise BadEvent(f"nested more than {limits.MAX_NESTING} deep") from None
    except (ArithmeticError, ValueError):
        raise BadEvent("a number is far too large") from None
    if end != len(text):
        raise BadEvent(f"not JSON: more text follows at character {end + 1}")
    return value


def parse_event(text: str) -> Event:
    if len(text) > 2 * limits.MAX_NESTING and text.count("{") + text.count("[") > limits.MAX_NESTING:
        _check_nesting(text)
    fields = exact_json(text)
    if type(fields) is not dict:
        raise BadEvent("an event must be a JSON object")
    return event_from(fields)


def event_from(fields: Mapping[str, Any]) -> Event:
    """Validate an event's fields. A null or a NaN is the same as a field left out.

    Wrappers are undone only once the fields have failed as they stand, so the usual event pays nothing for them.
    """
    name = fields.get("type")
    if type(name) is not str or name not in _VALIDATORS:
        if is_envelope(fields):
            return _from_envelope(fields, {})
        found = "is missing" if name is None else f"{shown(name)} is unknown"
        raise BadEvent(f"{found}. Use one of {', '.join(EVENT_TYPES)}", "type")
    try:
        if "retracted" in fields and _is_true(fields["retracted"]):
            return _RETRACTIONS[name].validate_python(fields)
        event: Event = _VALIDATORS[name](fields)
    except ValidationError as error:
        if (plain := restored(fields)) != fields:
            return event_from(plain)
        raise _first_fault(error) from None
    return event


def stamped_event(fields: Mapping[str, Any], stamps: Mapping[str, Any]) -> Event:
    """`stamps` stand in for the fields that the event does not state."""
    return _from_envelope(fields, stamps) if is_envelope(fields) else event_from({**stamps, **stated(fields)})


def dump_event(event: Event) -> str:
    """The event as one line of JSON, with numbers as strings and defaults left out."""
    adapter = (_RETRACTIONS if event.retracted else _MODELS)[event.type]
    return adapter.dump_json(event, exclude_defaults=True).decode()


def refuse_if_after(latest: datetime, event: Event) -> None:
    """`latest` is the time of arrival plus `MAX_AHEAD`. A wild `as_of` would beat every later correction."""
    if event.when > latest:
        raise BadEvent(f"{eastern_text(event.when)} is more than {limits.MAX_AHEAD.days} days ahead")
    if event.as_of is not None and event.as_of > latest:
        raise BadEvent(f"{eastern_text(event.as_of)} is more than {limits.MAX_AHEAD.days} days ahead", "as_of")


def _from_envelope(envelope: Mapping[str, Any], stamps: Mapping[str, Any]) -> Event:
    payload = envelope["payload"]
    # A connector that reads lines of text sends each as a string.
    if isinstance(payload, str):
        _check_nesting(payload)
        payload = exact_json(payload.strip())
    if not isinstance(payload, dict) or is_envelope(payload):
        raise BadEvent("Kafka Connect's envelope holds no event. To withdraw one, send it as retracted", "payload")
    if "type" not in payload and {"after", "op"} <= payload.keys():
        raise BadEvent("this is a change record of Debezium's. Add its ExtractNewRecordState transform", "payload")
    faults: dict[str, str] = {}
    try:
        return stamped_event(plain_value(payload, envelope.get("schema"), faults), stamps)
    except BadEvent as error:
        raise BadEvent(faults.get(error.field or "", error.cause), error.field) from None


def _is_true(flag: object) -> bool:
    try:
        return _FLAG.validate_python(flag)
    except ValidationError:
        return False


def _check_nesting(text: str) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in ("{", "[")) - (token in ("}", "]"))
        if depth > limits.MAX_NESTING:
            raise BadEvent(f"nested more than {limits.MAX_NESTING} deep")


def _first_fault(error: ValidationError) -> BadEvent:
    fault = error.errors(include_url=False)[0]
    path = [str(step + 1) if isinstance(step, int) else step for step in fault["loc"]]
    cause = fault["msg"]
    if fault["type"] == "missing":
        cause = "is missing"
    elif fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        if _NO_INSTANT.search(cause):
            cause = doubtful_instant(fault["input"]) or cause
        if named := _FIELD_FIRST.fullmatch(cause):
            path, cause = [*path, named[1]], named[2]
    elif fault["type"] == "dataclass_type":
        cause = f"{shown(fault['input'])} should be a JSON object"
    elif cause.startswith("Input "):
        cause = shown(fault["input"]) + cause.removeprefix("Input")
    return BadEvent(cause, ".".join(path) or None)
