"""One asset's lines in each report that it belongs to. Assets settle apart, so these are what gets merged."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from itertools import repeat
from typing import Any, NamedTuple

from stream_app.events.inputs import Asset
from stream_app.ledger.dispatch_rows import Values
from stream_app.reports.cells import cells_of
from stream_app.reports.layouts import Layout
from stream_app.rules.calendar import Interval
from stream_app.rules.columns import COLUMNS
from stream_app.rules.exact import ZERO_DOLLARS

_NAMED_AS_IN_THE_RECORD = (
    *("asset_id", "subaccount_id", "subaccount_name"),
    *("location_type", "location_id", "location_name", "ownership_share"),
)


class ReportKey(NamedTuple):
    """Which of a day's files. `subaccount_id` is empty in a customer's report."""

    report: str
    customer_id: int
    subaccount_id: str = ""

    @classmethod
    def of(cls, layout: Layout, asset: Asset) -> "ReportKey":
        return cls(layout.code, asset.customer_id, (layout.by_subaccount and asset.subaccount_id) or "")


@dataclass(slots=True)
class Extract:
    """`lines` are D rows, and `numbers` their intervals. `cut_short` is for input missing outside the rows."""

    key: ReportKey
    asset_id: int
    customer_name: str
    numbers: list[int]
    lines: list[str]
    total: Decimal = ZERO_DOLLARS
    gaps: int = 0
    final: bool = True
    cut_short: bool = False
    doubts: int = 0

    def as_tuple(self) -> tuple[Any, ...]:
        """The count of rows in doubt comes last, and is left out if there are none."""
        values = tuple(getattr(self, field.name) for field in fields(self))
        return values if self.doubts else values[:-1]

    @classmethod
    def from_tuple(cls, values: tuple[Any, ...]) -> "Extract":
        return cls(ReportKey(*values[0]), *values[1:])


def record_columns(asset: Asset) -> dict[str, Any]:
    """The columns that come from the asset's record, by name."""
    return {name: getattr(asset, name) for name in _NAMED_AS_IN_THE_RECORD} | {"asset_name": asset.name}


class LineWriter:
    """An asset's rows as cells, by column name. Each is written once, however many reports have it."""

    def __init__(self, asset: Asset, day: date, intervals: list[Interval]) -> None:
        self._day = day
        self.numbers = [interval.number for interval in intervals]
        self._values: dict[str, Sequence[Any]] = {}
        self._cells: dict[str, list[str]] = {}
        for name, value in record_columns(asset).items():
            self._cells[name] = cells_of(COLUMNS[name], [value]) * len(intervals)
        labels = [(interval.label, interval.hour_end, interval.hour_end) for interval in intervals]
        self.add(("trading_interval", "hour_end", "trading_hour"), labels)

    def add(self, names: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> None:
        self._values.update(zip(names, zip(*rows, strict=True), strict=bool(rows)))

    def add_by_name(self, rows: Sequence[Values]) -> None:
        self._values.update((name, list(map(dict.get, rows, repeat(name)))) for name in set().union(*rows))

    def lines(self, layout: Layout) -> list[str]:
        """The D rows."""
        nulls = [""] * len(self.numbers)
        for column in layout.columns(self._day):
            if column.name in self._values:
                self._cells[column.name] = cells_of(column, self._values.pop(column.name))
        columns = [self._cells.get(column.name, nulls) for column in layout.columns(self._day)]
        return list(map(",".join, zip(repeat('"D"'), *columns)))
