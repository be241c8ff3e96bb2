"""Kafka Connect's JSON envelope, whose `schema` says how some values are written, and Debezium's change records."""

from base64 import b64decode
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any

from stream_app.events.fields import shown
from stream_app.rules.calendar import EPOCH

_TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"
_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_DATES = ("org.apache.kafka.connect.data.Date", "io.debezium.time.Date")
_CURE = "Send it as text, or as Connect's Timestamp, Date or Decimal"
_UNREADABLE = object()
# Debezium writes the first when it flattens a deletion. The others are a database's own columns.
_DELETION_FLAGS = ("__deleted", "_deleted", "deleted", "is_deleted")


def is_envelope(fields: Mapping[str, Any]) -> bool:
    return "payload" in fields and fields.get("type") is None


def is_change_record(fields: Mapping[str, Any]) -> bool:
    """Whether it has a database's row as it was `before` an operation, or `after` it."""
    return "op" in fields and ("after" in fields or "before" in fields) and fields.get("type") is None


def is_marked_deleted(row: Mapping[str, Any]) -> bool:
    flags = (str(row.get(name)).lower() for name in _DELETION_FLAGS)
    return row.get("__op") == "d" or any(flag in ("true", "t", "yes", "y", "1") for flag in flags)


def plain_value(value: Any, schema: Any, faults: dict[str, str], path: tuple[str, ...] = ()) -> Any:
    """The value with its logical types converted.

    What cannot be converted becomes something that no field accepts, and `faults` gets the cause by its path. So it
    matters only if the event has that field.
    """
    if value is None or not isinstance(schema, dict):
        return value
    if isinstance(value, list):
        items = enumerate(value, start=1)
        return [plain_value(item, schema.get("items"), faults, (*path, str(number))) for number, item in items]
    if isinstance(value, dict):
        listed = schema.get("fields")
        listed = listed if isinstance(listed, list) else []
        schemas = {str(field.get("field")): field for field in listed if isinstance(field, dict)}
        return {
            name: plain_value(inner, schemas.get(name, schema.get("values")), faults, (*path, name))
            for name, inner in value.items()
        }
    try:
        return _converted(value, schema)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        kind = shown(schema.get("name") or schema.get("type"))
        faults[".".join(path)] = f"{shown(value)}, of Kafka Connect's type {kind}, cannot be read. {_CURE}"
        return _UNREADABLE


def _converted(value: Any, schema: dict[str, Any]) -> Any:
    name = schema.get("name")
    if name == _DECIMAL:
        # With decimal.format=NUMERIC it is a number already.
        if not isinstance(value, str):
            return value
        if not (digits := b64decode(value, validate=True)):
            raise ValueError
        return Decimal(f"{int.from_bytes(digits, signed=True)}E{-int(schema['parameters']['scale'])}")
    if name == _TIMESTAMP and type(value) is int:
        return (EPOCH + timedelta(milliseconds=value)).isoformat()
    if name in _DATES and type(value) is int:
        return (EPOCH + timedelta(days=value)).date().isoformat()
    if schema.get("type") == "bytes" or (name and not isinstance(value, str)):
        raise ValueError
    return value
