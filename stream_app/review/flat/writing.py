"""Flat rows as CSV or Parquet, which pandas and DuckDB read with no options."""

from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime
from decimal import Context, Decimal
from functools import lru_cache
from itertools import islice
from typing import Any, BinaryIO, TextIO, get_args, get_type_hints

from stream_app.review.flat.row import FlatRow
from stream_app.tables.table import OutputTable
from stream_app.tables.text import write_csv

_ROWS_AT_A_TIME = 50_000
_WIDE = Context(prec=60, rounding="ROUND_HALF_UP")


def _figure(number: Decimal) -> str:
    """With a point, or a reader that judges by the first rows would take the column for whole numbers."""
    text = format(number, "f")
    return text if "." in text else f"{text}.0"


@lru_cache(maxsize=1024)
def _instant(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def rows_to_csv(row_class: Any, rows: Iterable[FlatRow], file: TextIO) -> int:
    """The result is how many there were."""
    table = OutputTable.labelled(row_class._fields, rows)
    return write_csv(table, file, spellings={Decimal: _figure, datetime: _instant})


def rows_to_parquet(row_class: Any, money: Collection[str], rows: Iterable[FlatRow], file: BinaryIO) -> int:
    """`money` names the fields that are dollars. The result is how many rows there were."""
    import pyarrow
    import pyarrow.parquet

    schema = _schema_of(row_class, money)
    count = 0
    rest = iter(rows)
    with pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        while chunk := list(islice(rest, _ROWS_AT_A_TIME)):
            arrays = list(map(_array_of, zip(*chunk, strict=True), schema.types))
            writer.write_batch(pyarrow.record_batch(arrays, schema=schema))
            count += len(chunk)
    return count


def _schema_of(row_class: Any, money: Collection[str]) -> Any:
    """Dollars keep 2 places, and other figures 9."""
    import pyarrow

    arrow_types = {
        Decimal: pyarrow.decimal128(28, 9),
        datetime: pyarrow.timestamp("us", "UTC"),
        date: pyarrow.date32(),
        bool: pyarrow.bool_(),
        int: pyarrow.int64(),
    }
    fields = []
    for name, hint in get_type_hints(row_class).items():
        known = (arrow_types[each] for each in (hint, *get_args(hint)) if each in arrow_types)
        fields.append((name, pyarrow.decimal128(28, 2) if name in money else next(known, pyarrow.string())))
    return pyarrow.schema(fields)


def _array_of(values: tuple[Any, ...], arrow_type: Any) -> Any:
    import pyarrow

    try:
        return pyarrow.array(values, arrow_type)
    except pyarrow.ArrowInvalid:
        step = Decimal(1).scaleb(-arrow_type.scale)
        return pyarrow.array([value and _WIDE.quantize(value, step) for value in values], arrow_type)
