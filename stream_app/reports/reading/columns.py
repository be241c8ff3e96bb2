"""A report's cells as values, a column at a time. Each distinct text in a column is read once."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from itertools import compress, islice
from typing import Any, NamedTuple

from stream_app.core.columns import HOUR_END, LABELS, TRADING_INTERVAL, Column
from stream_app.reports.reading.labels import RowPlace, place_hours, place_intervals
from stream_app.reports.reading.statement import ReportHeading, RowFault
from stream_app.reports.reading.values import NUMERIC_UNITS, WHOLE_NUMBERS, reader_for
from stream_app.rules.calendar import Interval, operating_day
from stream_app.tabular.delimited import PADDING
from stream_app.tabular.numbers import DecimalMark, decimal_mark
from stream_app.tabular.rows import BadFile, key_of

_NUMBERS_SAMPLED = 300
_PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]{1,9}+(?:\.[0-9]{1,9}+)?+\n)*+")


class CellTexts(NamedTuple):
    """A report's cells, still as text. `texts` is by the `key_of` each label, and `lines` has each row's line."""

    lines: Sequence[int]
    texts: Mapping[str, Sequence[str]]
    delimiter: str | None


class ReportColumns(NamedTuple):
    """The first row for each asset and interval. `values` has each column by name, with None for NULL."""

    lines: Sequence[int]
    intervals: list[Interval]
    values: dict[str, list[Any]]
    faults: list[RowFault]
    remarks: list[str]


def columns_from(cells: CellTexts, heading: ReportHeading, only: Collection[str] | None = None) -> ReportColumns:
    """A cell that cannot be read refuses the file: a row that was merely left out would pass for one unpaid.

    Columns that are not among `only` are checked, but not kept.
    """
    declared = [column for column in heading.layout.columns if column not in LABELS]
    present = {column: cells.texts[key] for column in declared if (key := key_of(column.label)) in cells.texts}
    numeric = [texts for column, texts in present.items() if column.unit in NUMERIC_UNITS]
    numbers = (text for row in zip(*numeric, strict=True) for text in row if text and not text.isdigit())
    mark = decimal_mark(islice(numbers, _NUMBERS_SAMPLED), cells.delimiter)
    values = {}
    errors = []
    for column, texts in present.items():
        is_kept = only is None or column.name in only
        try:
            by_text = _read_each(column, texts, mark, is_kept)
        except _BadCell as bad:
            errors.append((cells.lines[bad.position], f"{column.label}: {bad}"))
            continue
        if is_kept:
            values[column.name] = list(map(by_text.__getitem__, texts))
    if None in values.get("asset_id", ()):
        errors.append((cells.lines[values["asset_id"].index(None)], "Asset ID: the cell is empty. Fill it in"))
    if errors:
        line, cause = min(errors, key=lambda error: error[0])
        raise BadFile(f"line {line}, {cause}")
    return _placed(cells, heading, values)


class _BadCell(ValueError):
    def __init__(self, cause: ValueError, position: int) -> None:
        super().__init__(cause)
        self.position = position


def _read_each(column: Column, texts: Sequence[str], mark: DecimalMark, is_kept: bool) -> dict[str, Any]:
    distinct = set(texts) - {""}
    is_a_figure = column.unit in NUMERIC_UNITS and column.name not in WHOLE_NUMBERS and mark != ","
    if is_a_figure and _PLAIN_NUMBERS.fullmatch("\n".join([*distinct, ""])):
        return {"": None, **dict(zip(distinct, map(Decimal, distinct), strict=True))} if is_kept else {}
    read: Callable[[str], Any] = reader_for(column, mark)
    by_text: dict[str, Any] = {}
    for text in dict.fromkeys(texts):
        # A workbook's number is a kind of text of its own, which stripping would lose.
        bare = text if text == text.strip(PADDING) else text.strip(PADDING)
        try:
            by_text[text] = read(bare) if bare else None
        except ValueError as error:
            raise _BadCell(error, texts.index(text)) from None
    return by_text


def _placed(cells: CellTexts, heading: ReportHeading, values: dict[str, list[Any]]) -> ReportColumns:
    places, remarks = _places(cells, heading)
    faults = []
    first_lines: dict[tuple[int, int], int] = {}
    is_kept = []
    for line, asset_id, (interval, fault) in zip(cells.lines, values["asset_id"], places, strict=True):
        first = line if interval is None else first_lines.setdefault((asset_id, interval.number), line)
        is_kept.append(interval is not None and first == line)
        if fault:
            faults.append(RowFault(line, fault))
        if first != line:
            faults.append(RowFault(line, f"asset {asset_id} already has this time, on line {first}"))
    intervals = [interval for (interval, _), keep in zip(places, is_kept, strict=True) if keep and interval]
    if not faults:
        return ReportColumns(cells.lines, intervals, values, faults, remarks)
    kept = {name: list(compress(column, is_kept)) for name, column in values.items()}
    return ReportColumns(list(compress(cells.lines, is_kept)), intervals, kept, faults, remarks)


def _places(cells: CellTexts, heading: ReportHeading) -> tuple[list[RowPlace], list[str]]:
    day = operating_day(heading.day)
    labels = cells.texts[key_of(TRADING_INTERVAL.label)]
    if heading.layout.is_hourly:
        return place_hours(day, [label.strip(PADDING) for label in labels]), []
    pairs = list(zip(labels, cells.texts[key_of(HOUR_END.label)], strict=True))
    places, are_ends = place_intervals(day, pairs)
    remark = "its labels are the ends of intervals, and are shown here as their beginnings"
    return places, [remark] if are_ends else []
