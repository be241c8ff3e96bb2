"""How a value is written in a report: text quoted, numbers bare, NULL empty."""

from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from stream_app.rules.columns import Column
from stream_app.rules.exact import plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{text}" if text.lstrip(" '").startswith(_FORMULA_STARTS) else text


def as_typed(cell: str) -> str:
    """The reverse of `inert`."""
    return cell[1:] if cell.startswith("'") and cell.lstrip(" '").startswith(_FORMULA_STARTS) else cell


def quoted(text: str) -> str:
    return '"' + inert(text).replace('"', '""') + '"'


def _flag(is_set: bool) -> str:
    return '"Y"' if is_set else '"N"'


@lru_cache(maxsize=1024)
def _as_given(number: Decimal | int) -> str:
    return plain(Decimal(number))


def writer_for(column: Column) -> Callable[[Any], str]:
    """MW and dollars are already rounded, and keep their 3 and 2 places."""
    if column.unit in ("MW", "$"):
        return str
    if column.unit in ("Number", "MW/Min", "%"):
        return _as_given
    return _flag if column.unit == "Flag" else quoted
