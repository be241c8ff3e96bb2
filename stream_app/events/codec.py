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
from stream_app.events.fields import eastern_text, shown
from stream_app.events.identities import Event
from stream_app.events.inputs import EVENT_TYPES

# orjson and pydantic both pass a JSON number through a float. This decoder keeps the digits as written.
_EXACT_JSON = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]')
_FIELD_FIRST = re.compile(r"(\w+): (.*)")
_MODELS = {name: TypeAdapter(kind.model) for name, kind in EVENT_TYPES.items()}
_RETRACTIONS = {name: TypeAdapter(kind.identity) for name, kind in EVENT_TYPES.items()}
_VALIDATORS = {name: adapter.validator.validate_python for name, adapter in _MODELS.items()}
_FLAG = TypeAdapter(bool)


class BadEvent(DlocError):
    def __init__(self, cause: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.cause = cause
        self.field = field


def text_of(value: bytes | None) -> str:
    """A message or a line as text, if it is small enough to be an event."""
    if not value:
        raise BadEvent("the message is empty")
    if len(value) > limits.MAX_EVENT_BYTES:
        raise BadEvent(f"an event may have at most {limits.MAX_EVENT_BYTES:,} bytes")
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
    """Validate an event's fields. A null is the same as a field left out."""
    name = fields.get("type")
    if type(name) is not str or name not in _VALIDATORS:
        found = "is missing" if name is None else f"{shown(name)} is unknown"
        raise BadEvent(f"{found}. Use one of {', '.join(EVENT_TYPES)}", "type")
    try:
        if "retracted" in fields and _is_true(fields["retracted"]):
            return _RETRACTIONS[name].validate_python(fields)
        event: Event = _VALIDATORS[name](fields)
    except ValidationError as error:
        stated = {field: value for field, value in fields.items() if value is not None}
        if len(stated) < len(fields):
            return event_from(stated)
        raise _first_fault(error) from None
    return event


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
        if named := _FIELD_FIRST.fullmatch(cause):
            path, cause = [*path, named[1]], named[2]
    elif fault["type"] == "dataclass_type":
        cause = f"{shown(fault['input'])} should be a JSON object"
    elif cause.startswith("Input "):
        cause = shown(fault["input"]) + cause.removeprefix("Input")
    return BadEvent(cause, ".".join(path) or None)
