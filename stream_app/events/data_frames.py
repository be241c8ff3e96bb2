"""Events as pandas writes them: what it does to their values, and the ways in which it lays out many."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any

from stream_app.events.fields import shown
from stream_app.rules.calendar import EASTERN, EPOCH

WRITE_OFFSETS = (
    'Write it as 2026-07-14T17:05:00-04:00. In pandas, use tz_localize("America/New_York") and date_format="iso"'
)
_DATES = ("date", "effective_from", "effective_until")
_TEXT_IDS = ("subaccount_id", "site_id")
_WHOLE = re.compile(r"([0-9]{1,15})\.0")
_MILLISECONDS = re.compile(r"([0-9]{12,13})(?:\.0)?")
_STAMP = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\.[0-9]{3,9}(Z?)")


def stated(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Without the fields that are null or NaN."""
    return {name: value for name, value in fields.items() if value is not None and not _is_nan(value)}


def restored(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A column with a blank in it turns the id 9001 into 9001.0, and pandas writes a date as its midnight."""
    ids = {name: whole[1] for name in _TEXT_IDS if (whole := _as_number(_WHOLE, fields.get(name)))}
    dates = {name: day for name in _DATES if (day := _day_begun_by(fields.get(name)))}
    return stated(fields) | ids | dates


def doubtful_instant(value: object) -> str | None:
    """The cause and the cure, if pandas writes a local time so. It writes one with no zone as if it were UTC."""
    if _as_number(_MILLISECONDS, value):
        return f"{shown(value)} is not an instant: a count of milliseconds may be UTC or local time. {WRITE_OFFSETS}"
    if isinstance(value, str) and (stamp := _STAMP.fullmatch(value)) and not stamp[1]:
        return f"{shown(value)} has no offset. {WRITE_OFFSETS}"
    return None


def is_frame(value: Mapping[str, Any]) -> bool:
    """Whether it is laid out by columns, or split into columns and data."""
    columns = value.get("columns")
    rows = value.get("data")
    if isinstance(columns, list) and isinstance(rows, list):
        is_even = all(isinstance(row, list) and len(row) == len(columns) for row in rows)
        return is_even and "type" in columns and len(set(map(str, columns))) == len(columns)
    return "type" in value and all(isinstance(column, dict) for column in value.values())


def rows_in(frame: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    if isinstance(frame.get("columns"), list):
        names = [str(name) for name in frame["columns"]]
        return (dict(zip(names, row, strict=True)) for row in frame["data"])
    labels = dict.fromkeys(label for column in frame.values() for label in column)
    return ({name: column.get(label) for name, column in frame.items()} for label in labels)


def _is_nan(value: object) -> bool:
    return isinstance(value, Decimal | float) and Decimal(value).is_nan()


def _as_number(pattern: re.Pattern[str], value: object) -> re.Match[str] | None:
    return pattern.fullmatch(str(value)) if isinstance(value, int | float | Decimal) else None


def _day_begun_by(value: object) -> str | None:
    """A midnight, whether UTC's or Eastern, can mean only one date."""
    if count := _as_number(_MILLISECONDS, value):
        moment = EPOCH + timedelta(milliseconds=int(count[1]))
    elif isinstance(value, str) and _STAMP.fullmatch(value):
        try:
            moment = datetime.fromisoformat(value)
        except ValueError:
            return None
    else:
        return None
    is_eastern = moment.tzinfo and moment.year > 1 and moment.astimezone(EASTERN).time() == time()
    return moment.date().isoformat() if moment.time() == time() or is_eastern else None
