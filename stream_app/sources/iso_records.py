"""The values in a D row of one of the ISO's public files, found by their labels."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from stream_app.events.codec import BadEvent
from stream_app.events.fields import shown
from stream_app.tabular.mis import Section
from stream_app.tabular.numbers import DecimalMark, parse_number
from stream_app.tabular.rows import BadFile, SheetRow, key_of
from stream_app.tabular.stamps import DateOrder, Stamp, parse_stamp

Value = TypeVar("Value")
_REPORT_FOR = re.compile(r"report for:? *([0-9/]{6,10})(?: *- *([0-9/]{6,10}))?", re.IGNORECASE)


class Reading(NamedTuple):
    """A row's event, or its `fault`. With neither, the ISO left the row's figures out."""

    number: int
    fields: dict[str, Any] | None
    fault: str | None = None


class Columns:
    """One section's columns, wherever they stand. A bad cell raises `BadEvent`."""

    def __init__(self, section: Section, labels: Iterable[str], mark: DecimalMark, order: DateOrder) -> None:
        keys = [key_of(label) for label in section.labels]
        self._positions = {label: keys.index(key_of(label)) for label in labels if key_of(label) in keys}
        self._mark = mark
        self._order = order
        for label in self._positions:
            if keys.count(key_of(label)) > 1:
                raise BadFile(f"line {section.number} has two columns called {label}. Remove one")

    def __contains__(self, label: str) -> bool:
        return label in self._positions

    def text(self, row: SheetRow, label: str) -> str:
        return row.cell(self._positions[label]) if label in self._positions else ""

    def read(self, row: SheetRow, label: str, parse: Callable[[str], Value]) -> Value:
        if not (text := self.text(row, label)):
            raise BadEvent("is missing", label)
        try:
            return parse(text)
        except ValueError as error:
            raise BadEvent(str(error), label) from None

    def number(self, row: SheetRow, label: str) -> Decimal:
        return self.read(row, label, self._number)

    def stamp(self, row: SheetRow, label: str) -> Stamp:
        return self.read(row, label, self._stamp)

    def day(self, row: SheetRow, label: str) -> date:
        if (day := self.stamp(row, label).day) is None:
            raise BadEvent(f"{shown(self.text(row, label))} is not a date. Write it as 07/14/2026", label)
        return day

    def _number(self, text: str) -> Decimal:
        return parse_number(text, self._mark)

    def _stamp(self, text: str) -> Stamp:
        return parse_stamp(text, self._order)


def day_reported(comments: list[str]) -> date | None:
    """The day in the last `Report for:` row, if that names a single day."""
    for comment in reversed(comments):
        if match := _REPORT_FOR.match(comment):
            try:
                days = {parse_stamp(text).day for text in match.groups() if text}
            except ValueError:
                return None
            return days.pop() if len(days) == 1 else None
    return None
