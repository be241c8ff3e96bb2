"""How a value is written in a report: text quoted, numbers bare, NULL empty."""

from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from stream_app.rules.columns import Column
from stream_app.rules.exact import plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FLAGS = {True: '"Y"', False: '"N"', None: ""}


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{text}" if text.lstrip(" '").startswith(_FORMULA_STARTS) else text


def as_typed(cell: str) -> str:
    """The reverse of `inert`."""
    return cell[1:] if cell.startswith("'") and cell.lstrip(" '").startswith(_FORMULA_STARTS) else cell


def for_a_workbook(text: str) -> str:
    """XlsxWriter passes text that ends like its own rich text into the file unescaped."""
    return f"{text} " if text.endswith("</r>") else text


def quoted(text: str) -> str:
    return '"' + inert(text).replace('"', '""') + '"'


@lru_cache(maxsize=4096)
def _text(text: str | None) -> str:
    return "" if text is None else quoted(text)


@lru_cache(maxsize=4096)
def _as_given(number: Decimal | int | None) -> str:
    return "" if number is None else plain(Decimal(number))


def cells_of(column: Column, values: Iterable[Any]) -> list[str]:
    """A column at a time, which keeps the loop over its cells out of Python. MW and dollars keep their places."""
    if column.unit in ("MW", "$"):
        cells = list(map(str, values))
        return [cell if cell != "None" else "" for cell in cells] if "None" in cells else cells
    if column.unit == "Flag":
        return list(map(_FLAGS.__getitem__, values))
    return list(map(_as_given if column.unit in ("Number", "MW/Min", "%") else _text, values))
