"""Writing a workbook's cells. Text is never taken for a formula, and a formula carries its value."""

import textwrap
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from stream_app.errors import DlocError
from stream_app.reports.cells import for_a_workbook

DOLLARS = "$#,##0.00;-$#,##0.00"
MEGAWATTS = "#,##0.000"
BOLD = {"bold": True}
WRAPPED = {"text_wrap": True}
MARKED = {"bg_color": "#FFF2CC"}

_MOST_ROWS = 1_048_576
_HEADING = {"bold": True, "text_wrap": True, "bg_color": "#1F3864", "font_color": "#FFFFFF", "valign": "vcenter"}
_LEFT = {"align": "left", "indent": 1}
_RIGHT = {"align": "right"}
_POINTS_PER_LINE = 15
_LETTER = 1


class Formula(NamedTuple):
    """`value` is what a reader sees that does not calculate."""

    text: str
    value: Decimal


class Heading(NamedTuple):
    """A column. One with a number format is aligned to the right."""

    label: str
    width: int
    number_format: str = ""


Value = str | int | Decimal | date | Formula | None


class Sheet:
    """Rows are added from the top. `row` is the next one, counted from 0."""

    def __init__(self, workbook: Any, name: str) -> None:
        self.name, self.row = name, 0
        self.page = workbook.add_worksheet(name)
        self.page.set_landscape()
        self.page.set_paper(_LETTER)
        self.page.fit_to_pages(1, 0)
        self.page.set_footer("&L&A&RPage &P of &N")
        self._format = cache(lambda style: workbook.add_format({"valign": "top"} | dict(style)))
        self._headings: Sequence[Heading] = ()

    def table(self, headings: Sequence[Heading], frozen_columns: int = 0) -> None:
        """Begin a table that has the sheet to itself."""
        for column, heading in enumerate(headings):
            self.page.set_column(column, column, heading.width)
        self.page.freeze_panes(1, frozen_columns)
        self.page.repeat_rows(0)
        self.head(headings)

    def head(self, headings: Sequence[Heading]) -> None:
        self._headings = headings
        self._make_room([heading.label for heading in headings])
        for column, heading in enumerate(headings):
            self._write(column, heading.label, _HEADING | (_RIGHT if heading.number_format else _LEFT))
        self.row += 1

    def add(self, values: Sequence[Value], style: dict[str, Any] | None = None, marked: Sequence[int] = ()) -> None:
        if self.row >= _MOST_ROWS:
            raise DlocError(f"The sheet {self.name} has too many rows for a workbook. Choose days with --date.")
        if style and style.get("text_wrap"):
            self._make_room(values)
        for column, value in enumerate(values):
            number_format = self._headings[column].number_format
            looks = _RIGHT | {"num_format": number_format} if number_format else _LEFT
            self._write(column, value, looks | (style or {}) | (MARKED if column in marked else {}))
        self.row += 1

    def say(self, text: str, columns: int, lines: int = 1, style: dict[str, Any] | None = None) -> None:
        """Text across several columns."""
        looks = WRAPPED | (style or {})
        self.page.merge_range(self.row, 0, self.row, columns - 1, "", self._format(tuple(looks.items())))
        self.page.set_row(self.row, _POINTS_PER_LINE * lines)
        self._write(0, text, looks)
        self.row += 1

    def filter(self) -> None:
        self.page.autofilter(0, 0, max(self.row - 1, 1), len(self._headings) - 1)

    def cell(self, column: int, row: int | None = None) -> str:
        """A reference to a cell of the next row, unless another is given."""
        return str(xl_rowcol_to_cell(self.row if row is None else row, column))

    def fixed_cell(self, column: int) -> str:
        """The same from another sheet, which may be sorted."""
        return f"{self.name}!{xl_rowcol_to_cell(self.row, column, row_abs=True, col_abs=True)}"

    def column(self, label: str) -> str:
        """A reference, from another sheet, to the figures under a heading."""
        letters = xl_col_to_name([heading.label for heading in self._headings].index(label))
        return f"{self.name}!${letters}$2:${letters}${max(self.row, 2)}"

    def _make_room(self, values: Sequence[Value]) -> None:
        """Not every spreadsheet makes a row taller for text that wraps."""
        texts = [(v, heading.width) for v, heading in zip(values, self._headings, strict=False) if isinstance(v, str)]
        lines = max(len(textwrap.wrap(text, width - 1)) if len(text) >= width else 1 for text, width in texts)
        self.page.set_row(self.row, _POINTS_PER_LINE * lines + 1)

    def _write(self, column: int, value: Value, style: dict[str, Any]) -> None:
        looks = self._format(tuple((style | ({"num_format": "yyyy-mm-dd"} if isinstance(value, date) else {})).items()))
        if isinstance(value, Formula):
            self.page.write_formula(self.row, column, f"={value.text}", looks, float(value.value))
        elif isinstance(value, str):
            self.page.write_string(self.row, column, for_a_workbook(value), looks)
        elif isinstance(value, date):
            self.page.write_datetime(self.row, column, value, looks)
        elif value is None:
            self.page.write_blank(self.row, column, None, looks)
        else:
            self.page.write_number(self.row, column, value, looks)
