"""Tells the rows of a table from what only stands among them, and from rows whose cells have slipped."""

import re
from collections.abc import Sequence

from stream_app.events.codec import BadEvent
from stream_app.sources.tables.header import Header
from stream_app.sources.tables.mapping import TableRule
from stream_app.sources.tables.notes import Notes
from stream_app.tabular.rows import BadFile, Row

_A_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|average):?", re.IGNORECASE)
_A_NOTE = re.compile(r"# |[-=_]{3,}$|(notes?|source|generated|exported|printed|end of)\b", re.IGNORECASE)


class Shape:
    def __init__(self, header: Header, sample: Sequence[Row], rule: TableRule, notes: Notes) -> None:
        self._header = header.row
        self._names = header.names
        self._rule = rule
        self._notes = notes
        # Some programs end every row but the header with a delimiter.
        widths = (row.width for row in sample if row.width and row.width >= len(header.row.cells))
        self._widest = max(self._header.width or 0, min(widths, default=0))

    def check(self, row: Row) -> None:
        """Raises `BadEvent` if the cells may not be under their own labels."""
        if row.fault:
            raise BadEvent(row.fault)
        labels = len(self._header.cells)
        if row.width is None:
            if len(row.cells) > labels:
                self._notes.odd_row(row, "cells to the right of the last label were ignored")
        elif len(row.cells) > labels or row.width > self._widest:
            cure = "Put quotes around a value such as 1,234.50, or give each column a label"
            raise BadEvent(f"the row has {row.width} cells, and the header {labels}. {cure}")
        elif row.width < labels and not row.is_ended:
            raise BadEvent("the file ends part of the way through this row. Copy it again, or complete the row")
        elif 1 < row.width < labels:
            self._notes.odd_row(row, "there are fewer cells than labels, so the last columns were taken as blank")

    def is_no_data(self, row: Row) -> bool:
        """Of a row that could not be read. Raises `BadFile` if another table begins with it."""
        if not row.cells:
            return False
        first, *others = filter(None, row.cells)
        is_a_note = _A_NOTE.match(first) and (not others or not first[0].isalpha())
        if _A_TOTAL.fullmatch(first) or is_a_note:
            self._notes.odd_row(row, "passed over as a total or a note")
            return True
        # A header has no figures, and most rows that are refused do.
        if sum(cell[:1].isdigit() for cell in row.cells) > 1 or len(names := Header(row, self._rule).names) < 2:
            return False
        if names != self._names and row.cells != self._header.cells:
            raise BadFile(f"another header begins in row {row.number}. Give each table its own file or sheet")
        return True
