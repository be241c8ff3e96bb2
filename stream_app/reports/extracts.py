"""One asset's lines in each report that it belongs to. Assets settle apart, so these are what gets merged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from itertools import repeat
from typing import Any, NamedTuple

from stream_app.events.inputs import Asset
from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.dispatch_rows import Values, day_ahead_rows, real_time_rows
from stream_app.reports import layouts
from stream_app.reports.cells import cells_of
from stream_app.reports.layouts import Layout
from stream_app.rules.calendar import Interval
from stream_app.rules.columns import COLUMNS
from stream_app.rules.credit import Credit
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


@dataclass(slots=True)
class Extract:
    """`lines` are D rows, and `numbers` their intervals. `cut_short` means online past the horizon."""

    key: ReportKey
    asset_id: int
    customer_name: str
    numbers: list[int]
    lines: list[str]
    total: Decimal = ZERO_DOLLARS
    gaps: int = 0
    final: bool = True
    cut_short: bool = False

    def as_tuple(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    @classmethod
    def from_tuple(cls, values: tuple[Any, ...]) -> "Extract":
        return cls(ReportKey(*values[0]), *values[1:])


def record_columns(asset: Asset) -> dict[str, Any]:
    """The columns that come from the asset's record, by name."""
    return {name: getattr(asset, name) for name in _NAMED_AS_IN_THE_RECORD} | {"asset_name": asset.name}


def extracts_of(asset_day: AssetDay, rows: list[Row], horizon: int) -> Iterator[Extract]:
    asset = asset_day.asset
    five_minutes = _Columns(asset_day, [row.interval for row in rows])
    five_minutes.add(Credit._fields, [row.credit for row in rows])
    lacks = {"gaps": sum([bool(row.missing) for row in rows]), "cut_short": asset_day.is_online_after(horizon)}
    credit = {
        "total": sum([row.credit.owed or ZERO_DOLLARS for row in rows], ZERO_DOLLARS),
        "final": all(row.final for row in rows),
    }
    if not asset_day.is_drr:
        yield five_minutes.extract(layouts.GENERATOR_CREDITS, **credit, **lacks)
        return
    yield five_minutes.extract(layouts.DRR_CREDITS, **credit, **lacks)
    if asset.subaccount_id is not None:
        yield five_minutes.extract(layouts.DRR_SUBACCOUNT_CREDITS, **credit, **lacks)
        five_minutes.add_by_name(list(real_time_rows(asset_day, rows)))
        yield five_minutes.extract(layouts.REAL_TIME_DISPATCH, final=all(row.all_final for row in rows), **lacks)
    if awards := list(day_ahead_rows(asset_day)):
        hours = _Columns(asset_day, [hour for hour, _ in awards])
        hours.add_by_name([values for _, values in awards])
        yield hours.extract(layouts.DAY_AHEAD_DISPATCH)


class _Columns:
    """An asset's rows as cells, by column name. Each is written once, however many reports have it."""

    def __init__(self, asset_day: AssetDay, intervals: list[Interval]) -> None:
        self._asset, self._day = asset_day.asset, asset_day.book.day.date
        self._numbers = [interval.number for interval in intervals]
        self._values: dict[str, Sequence[Any]] = {}
        self._cells: dict[str, list[str]] = {}
        for name, value in record_columns(self._asset).items():
            self._cells[name] = cells_of(COLUMNS[name], [value]) * len(intervals)
        labels = [(interval.label, interval.hour_end, interval.hour_end) for interval in intervals]
        self.add(("trading_interval", "hour_end", "trading_hour"), labels)

    def add(self, names: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> None:
        self._values.update(zip(names, zip(*rows, strict=True), strict=bool(rows)))

    def add_by_name(self, rows: Sequence[Values]) -> None:
        self._values.update((name, list(map(dict.get, rows, repeat(name)))) for name in set().union(*rows))

    def extract(self, layout: Layout, **summary: Any) -> Extract:
        asset, nulls = self._asset, [""] * len(self._numbers)
        key = ReportKey(layout.code, asset.customer_id, (layout.by_subaccount and asset.subaccount_id) or "")
        for column in layout.columns(self._day):
            if column.name in self._values:
                self._cells[column.name] = cells_of(column, self._values.pop(column.name))
        columns = [self._cells.get(column.name, nulls) for column in layout.columns(self._day)]
        lines = list(map(",".join, zip(repeat('"D"'), *columns)))
        return Extract(key, asset.asset_id, asset.customer_name, self._numbers, lines, **summary)
