"""A table as text: for a terminal, as CSV, and as JSON. Users' text stays text in each, and decimals stay exact."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any, TextIO

from stream_app.rules.exact import dollars
from stream_app.tables.table import COUNT, DOLLARS, CellValue, OutputColumn, OutputTable

if TYPE_CHECKING:
    from rich.console import RenderableType

# How the values of a type are written in CSV.
Spellings = Mapping[type, Callable[[Any], str]]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_ROWS_AT_A_TIME = 10_000


def printable(text: str) -> str:
    """Characters that a terminal would obey are spelled out."""
    return "".join(letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text)


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{text}" if text.lstrip(" '").startswith(_FORMULA_STARTS) else text


def as_typed(cell: str) -> str:
    """The reverse of `inert`."""
    return cell[1:] if cell.startswith("'") and cell.lstrip(" '").startswith(_FORMULA_STARTS) else cell


def quoted(text: str) -> str:
    """Text as a CSV cell, inert and in quotes."""
    return '"' + inert(text).replace('"', '""') + '"'


def for_a_terminal(table: OutputTable) -> "RenderableType":
    """The table in aligned columns, for a `rich` console to print."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    aligned = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in table.columns:
        side: Any = "right" if column.number_format else "left"
        aligned.add_column(Text(printable(column.label)), justify=side, overflow="fold")
    for row in table.rows:
        aligned.add_row(*[Text(text) for text in map(_in_words, table.columns, row)])
    return aligned


def _in_words(column: OutputColumn, value: CellValue) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return dollars(value) if column.number_format == DOLLARS else _in_full(value)
    if isinstance(value, int) and column.number_format == COUNT:
        return f"{value:,}"
    return printable(str(value))


def write_csv(table: OutputTable, file: TextIO, line_end: str = "\n", spellings: Spellings | None = None) -> int:
    """Write the labels and the rows, a few at a time. The result is the number of rows.

    `spellings` replaces `str` for values of some types. Text is made inert whatever it says.
    """
    by_type: Spellings = {Decimal: _in_full, **(spellings or {}), str: lru_cache(maxsize=4096)(inert)}
    writer = csv.writer(file, lineterminator=line_end)
    writer.writerow(map(inert, table.labels))
    count = 0
    rows = iter(table.rows)
    while chunk := list(islice(rows, _ROWS_AT_A_TIME)):
        columns = [_spelled(column, by_type) for column in zip(*chunk, strict=True)]
        writer.writerows(zip(*columns, strict=True))
        count += len(chunk)
    return count


def csv_bytes(table: OutputTable, spellings: Spellings | None = None) -> bytes:
    """The table as a CSV file in UTF-8, with CRLF."""
    text = io.StringIO()
    write_csv(table, text, "\r\n", spellings)
    return text.getvalue().encode()


def csv_for_excel(table: OutputTable) -> bytes:
    """The same with all text in quotes, and the byte order mark without which Excel garbles UTF-8."""
    lines = [_quoted_line(table.labels), *map(_quoted_line, table.rows)]
    return "".join(lines).encode("utf-8-sig")


def _spelled(column: Sequence[CellValue], by_type: Spellings) -> Sequence[CellValue]:
    """Taking a column at a time spares most cells any work in Python."""
    spelling_of = {}
    for found in set(map(type, column)):
        for known, spelling in by_type.items():
            if issubclass(found, known):
                spelling_of[found] = spelling
    if not spelling_of:
        return column
    return [spell(value) if (spell := spelling_of.get(type(value))) else value for value in column]


def _quoted_line(row: Iterable[CellValue]) -> str:
    return ",".join(map(_quoted_cell, row)) + "\r\n"


def _quoted_cell(value: CellValue) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return quoted(value)
    return _in_full(value) if isinstance(value, Decimal) else str(value)


def _in_full(number: Decimal) -> str:
    """With all its places, and never an exponent."""
    return format(number, "f")


def json_text(value: Any) -> str:
    """A table becomes a list of objects by label, a dataclass an object, and a decimal a string.

    It is all ASCII, which a shell cannot garble.
    """
    import orjson

    text = orjson.dumps(value, default=_for_json, option=orjson.OPT_INDENT_2 | orjson.OPT_NON_STR_KEYS).decode()
    return _NOT_ASCII.sub(lambda letters: json.dumps(letters[0])[1:-1], text)


def _for_json(value: object) -> object:
    if isinstance(value, OutputTable):
        return [dict(zip(value.labels, row, strict=True)) for row in value.rows]
    return str(value)
