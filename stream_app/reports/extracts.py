"""One asset's lines in each report that it belongs to. Assets settle apart, so these are what gets merged."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from stream_app.ledger.asset_day import AssetDay, Row
from stream_app.ledger.dispatch_rows import day_ahead_rows, real_time_rows
from stream_app.reports import layouts
from stream_app.reports.cells import writer_for
from stream_app.reports.layouts import Layout
from stream_app.rules.calendar import Interval
from stream_app.rules.columns import Column
from stream_app.rules.credit import Credit
from stream_app.rules.exact import ZERO_DOLLARS

_LABELS = {"trading_interval": '"{0.label}"', "hour_end": '"{0.hour_end}"', "trading_hour": '"{0.hour_end}"'}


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


def extracts_of(asset_day: AssetDay, rows: list[Row], horizon: int) -> Iterator[Extract]:
    asset, day = asset_day.asset, asset_day.book.day.date
    record = {
        "asset_id": asset.asset_id,
        "asset_name": asset.name,
        "subaccount_id": asset.subaccount_id,
        "subaccount_name": asset.subaccount_name,
        "location_type": asset.location_type,
        "location_id": asset.location_id,
        "location_name": asset.location_name,
        "ownership_share": asset.ownership_share,
    }

    def extract(layout: Layout, intervals: list[Interval], cells: Iterable[list[str]], **summary: Any) -> Extract:
        key = ReportKey(layout.code, asset.customer_id, (layout.by_subaccount and asset.subaccount_id) or "")
        line = _template(layout.columns(day), record, Credit._fields if layout.holds_credit else layout.names).format
        lines = [line(interval, *texts) for interval, texts in zip(intervals, cells, strict=True)]
        return Extract(key, asset.asset_id, asset.customer_name, [i.number for i in intervals], lines, **summary)

    intervals = [row.interval for row in rows]
    figures = [["" if figure is None else str(figure) for figure in row.credit] for row in rows]
    lacks = {"gaps": sum([bool(row.missing) for row in rows]), "cut_short": asset_day.is_online_after(horizon)}
    credit = {
        "total": sum([row.credit.owed or ZERO_DOLLARS for row in rows], ZERO_DOLLARS),
        "final": all(row.final for row in rows),
    }
    if not asset_day.is_drr:
        yield extract(layouts.GENERATOR_CREDITS, intervals, figures, **credit, **lacks)
        return
    yield extract(layouts.DRR_CREDITS, intervals, figures, **credit, **lacks)
    if asset.subaccount_id is not None:
        yield extract(layouts.DRR_SUBACCOUNT_CREDITS, intervals, figures, **credit, **lacks)
        cells = _cells(layouts.REAL_TIME_DISPATCH, real_time_rows(asset_day, rows))
        yield extract(layouts.REAL_TIME_DISPATCH, intervals, cells, final=all(r.all_final for r in rows), **lacks)
    if awards := list(day_ahead_rows(asset_day)):
        cells = _cells(layouts.DAY_AHEAD_DISPATCH, [values for _, values in awards])
        yield extract(layouts.DAY_AHEAD_DISPATCH, [hour for hour, _ in awards], cells)


def _template(columns: tuple[Column, ...], record: Mapping[str, Any], names: tuple[str, ...]) -> str:
    """A format string for an asset's D rows, with its record filled in. It takes the interval, then `names`."""
    cells = ['"D"']
    for column in columns:
        if column.name in _LABELS:
            cells.append(_LABELS[column.name])
        elif column.name in record:
            value = record[column.name]
            cells.append("" if value is None else writer_for(column)(value).replace("{", "{{").replace("}", "}}"))
        else:
            cells.append(f"{{{names.index(column.name) + 1}}}")
    return ",".join(cells)


def _cells(layout: Layout, rows: Iterable[Mapping[str, Any]]) -> Iterator[list[str]]:
    writers = _writers(layout)
    for values in rows:
        yield ["" if (value := values.get(name)) is None else write(value) for name, write in writers]


@lru_cache
def _writers(layout: Layout) -> list[tuple[str, Any]]:
    return [(column.name, writer_for(column)) for column in layout.columns(layouts.DAY_AHEAD_RESERVES_FROM)]
