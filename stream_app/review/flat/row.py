"""The table's columns for a credit, and its rows from a settled line. A row is one owner's part in one line."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple, get_type_hints

from stream_app.core.columns import Column
from stream_app.core.credit import Credit
from stream_app.core.line import IntervalLine, Line
from stream_app.credits.registry import Row
from stream_app.events.outputs import status_of
from stream_app.reports.reading.values import NUMERIC_UNITS, WHOLE_NUMBERS
from stream_app.rules.calendar import Interval, date_of
from stream_app.rules.inputs import Inputs
from stream_app.rules.kinds import AssetKind

# A named tuple of a credit's `row_class_of`.
FlatRow = tuple[Any, ...]

_OF_EVERY_CREDIT = Row._fields[: Row._fields.index("version") + 1]
_REMARKS = ("missing", "estimates", "doubts")


@cache
def row_class_of(credit: Credit) -> Any:
    if credit.row_class is not None:
        return credit.row_class
    hints = get_type_hints(Row)
    fields = {name: hints[name] for name in _OF_EVERY_CREDIT}
    fields |= {column.name: _type_of(column) for column in credit.figures if column.name not in fields}
    return NamedTuple("CreditRow", [*fields.items(), *[(name, str) for name in _REMARKS]])


def _type_of(column: Column) -> type:
    if column.name in WHOLE_NUMBERS:
        return int
    if column.unit in NUMERIC_UNITS:
        return Decimal
    return bool if column.unit == "Flag" else str


@lru_cache(maxsize=1024)
def time_of(interval: Interval) -> tuple[date, datetime, str, int, bool]:
    """The ISO's X is a column of its own, so that the long day does not change two columns' types."""
    label = interval.label.removesuffix("X")
    hour_end = int(interval.hour_end.removesuffix("X"))
    return date_of(interval.start), interval.start, label, hour_end, interval.label != label


def fields_after_the_time(row_class: Any) -> tuple[str, ...]:
    fields: tuple[str, ...] = row_class._fields
    return fields[fields.index("asset_id") :]


def rows_of(
    credit: Credit, line: Line, asset_id: int, name: str, kind: AssetKind, owners: Sequence[Mapping[str, Any]]
) -> Iterator[FlatRow]:
    values = line.figures._asdict() | {
        "asset_id": asset_id,
        "asset_name": name,
        "kind": kind.name,
        "status": status_of(is_lacking=bool(line.missing), is_final=line.final),
        "missing": " ".join(line.missing) or None,
        "estimates": " ".join(line.estimates) or None,
        "doubts": " ".join(line.doubts) or None,
    }
    if isinstance(line, IntervalLine):
        values |= _input_columns(line.inputs)
    row_class = row_class_of(credit)
    for owner, share in zip_longest(owners, line.owed):
        own = {**owner, **values, "credit": share}
        if not kind.has_owners:
            own["ownership_share"] = None
        yield row_class._make(("dloc", *time_of(line.interval), *map(own.get, fields_after_the_time(row_class))))


def _input_columns(inputs: Inputs) -> dict[str, Decimal | None]:
    columns = {"previous_mw": inputs.previous_mw, "lmp": inputs.lmp}
    if inputs.instructed is not None:
        columns["ddp_mw"] = inputs.instructed.ddp_mw
    if inputs.read is not None:
        columns["metered_mw"] = inputs.read.quantity_mw
    if inputs.reserve_prices is not None:
        columns["tmsr_price"] = inputs.reserve_prices.tmsr
        columns["tmor_price"] = inputs.reserve_prices.tmor
    if inputs.offer is not None:
        columns["min_mw"] = inputs.offer.min_mw
        columns["max_mw"] = inputs.offer.max_mw
        columns["ramp_rate"] = inputs.offer.ramp_mw_per_minute
    if inputs.kind.reduces_demand:
        columns["loss_factor"] = inputs.loss_factor
    return columns
