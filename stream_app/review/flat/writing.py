"""Flat rows as CSV or Parquet, which pandas and DuckDB read with no options."""

import csv
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime
from decimal import Context, Decimal
from functools import lru_cache
from itertools import islice, starmap
from typing import Any, BinaryIO, TextIO, get_args, get_type_hints

from stream_app.reports.cells import inert
from stream_app.review.flat.row import Row
from stream_app.rules.columns import COLUMNS

_ROWS_AT_A_TIME = 50_000
_WIDE = Context(prec=60, rounding="ROUND_HALF_UP")


def _type_of(hint: Any) -> type:
    known = [each for each in (hint, *get_args(hint)) if each in (Decimal, datetime, date, bool, int)]
    return known[0] if known else str


_TYPES = {name: _type_of(hint) for name, hint in get_type_hints(Row).items()}


def _figure(number: Decimal) -> str:
    """With a point, or a reader that judges by the first rows would take the column for whole numbers."""
    text = format(number, "f")
    return text if "." in text else f"{text}.0"


@lru_cache(maxsize=1024)
def _instant(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def write_csv(rows: Iterable[Row], file: TextIO) -> int:
    """The result is how many there were."""
    as_text: dict[type, Callable[[Any], str]] = {Decimal: _figure, datetime: _instant, str: lru_cache(4096)(inert)}
    writer, count, rest = csv.writer(file, lineterminator="\n"), 0, iter(rows)
    writer.writerow(Row._fields)
    while chunk := list(islice(rest, _ROWS_AT_A_TIME)):
        columns = [
            [None if value is None else text(value) for value in column] if (text := as_text.get(kind)) else column
            for kind, column in zip(_TYPES.values(), zip(*chunk, strict=True), strict=True)
        ]
        writer.writerows(zip(*columns, strict=True))
        count += len(chunk)
    return count


def write_parquet(rows: Iterable[Row], file: BinaryIO) -> int:
    """Dollars keep 2 places, and other figures 9."""
    import pyarrow
    import pyarrow.parquet

    def field_of(name: str, kind: type) -> tuple[str, Any]:
        is_money = name == "credit" or (name in COLUMNS and COLUMNS[name].unit == "$")
        return name, {
            Decimal: pyarrow.decimal128(*((28, 2) if is_money else (28, 9))),
            datetime: pyarrow.timestamp("us", "UTC"),
            date: pyarrow.date32(),
            bool: pyarrow.bool_(),
            int: pyarrow.int64(),
            str: pyarrow.string(),
        }[kind]

    def array_of(values: tuple[Any, ...], kind: Any) -> Any:
        try:
            return pyarrow.array(values, kind)
        except pyarrow.ArrowInvalid:
            step = Decimal(1).scaleb(-kind.scale)
            return pyarrow.array([value and _WIDE.quantize(value, step) for value in values], kind)

    schema, count, rest = pyarrow.schema(starmap(field_of, _TYPES.items())), 0, iter(rows)
    with pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        while chunk := list(islice(rest, _ROWS_AT_A_TIME)):
            writer.write_batch(
                pyarrow.record_batch(list(map(array_of, zip(*chunk, strict=True), schema.types)), schema=schema)
            )
            count += len(chunk)
    return count
