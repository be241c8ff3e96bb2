"""Tables as a workbook. Text is never taken for a formula, and a formula carries its value."""

import io
import textwrap
import traceback
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError, FileSizeError
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from stream_app.errors import DlocError
from stream_app.scratch import scratch_folder, writing_in
from stream_app.tables.table import CellValue, OutputColumn, OutputTable

# XlsxWriter's properties of a cell's format.
CellStyle = dict[str, Any]

TITLE: CellStyle = {"bold": True, "font_size": 16}
BOLD: CellStyle = {"bold": True}
WRAPPED: CellStyle = {"text_wrap": True}
MOST_ROWS = 1_048_576

_MARKED = {"bg_color": "#FFF2CC"}
_HEADING = {"bold": True, "text_wrap": True, "bg_color": "#1F3864", "font_color": "#FFFFFF", "valign": "vcenter"}
_PLAIN_HEADING = {"bold": True, "text_wrap": True, "valign": "top"}
_LEFT = {"align": "left", "indent": 1}
_RIGHT = {"align": "right"}
_DATE = {"num_format": "yyyy-mm-dd"}
_FORMATS_BY_EXPONENT = {-2: "#,##0.00", -3: "0.000"}
_POINTS_PER_LINE = 15
_LETTER_PAPER = 1


class CellFormula(NamedTuple):
    """A formula in a cell. `value` is what a reader sees that does not calculate."""

    text: str
    value: Decimal


SheetValue = CellValue | CellFormula


def build_workbook(fill: Callable[[Workbook], None], row_by_row: bool = False) -> bytes:
    """The workbook that `fill` makes. A failure is a `DlocError` of one line.

    With `row_by_row`, each sheet must be filled from the top down, and its rows wait in temporary files, not in memory.
    """
    if not row_by_row:
        return _filled(fill, {"in_memory": True})
    with scratch_folder() as folder, writing_in(folder):
        return _filled(fill, {"constant_memory": True, "tmpdir": str(folder)})


def _filled(fill: Callable[[Workbook], None], options: dict[str, Any]) -> bytes:
    content = io.BytesIO()
    workbook = Workbook(content, options)
    fill(workbook)
    try:
        workbook.close()
    except FileCreateError as error:
        cause: OSError = error.args[0]
        # This closes XlsxWriter's half-made archive now. Left to the end, it would print a traceback of its own.
        traceback.clear_frames(cause.__traceback__)
        raise cause from None
    except FileSizeError:
        raise DlocError("The workbook would be larger than 4 GB. Choose fewer days.") from None
    return content.getvalue()


def xlsx_bytes(sheets: Mapping[str, OutputTable]) -> bytes:
    """A plain workbook with a sheet for each table, by its name. The tables may be of any length that Excel holds.

    In a column with no number format, a decimal shows its own 2 or 3 places.
    """

    def fill(workbook: Workbook) -> None:
        for name, table in sheets.items():
            SheetWriter(workbook, name).add_plain_table(table)

    return build_workbook(fill, row_by_row=True)


class SheetWriter:
    """Fills one sheet from the top. `row` is the next one, counted from 0, and `page` is XlsxWriter's worksheet."""

    def __init__(self, workbook: Workbook, name: str) -> None:
        self.name = name
        self.row = 0
        self.page = workbook.add_worksheet(name)
        self.page.set_landscape()
        self.page.set_paper(_LETTER_PAPER)
        self.page.fit_to_pages(1, 0)
        self.page.set_footer("&L&A&RPage &P of &N")
        self._workbook = workbook
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._columns: Sequence[OutputColumn] = ()

    def add_table(self, table: OutputTable, style: CellStyle | None = None, frozen_columns: int = 0) -> None:
        """A table that has the sheet to itself. More rows may follow it."""
        self.begin_table(table.columns, frozen_columns)
        for values in table.rows:
            self.add(values, style)

    def add_plain_table(self, table: OutputTable) -> None:
        """The same with no colours or alignment, which is several times as quick."""
        self.set_widths([column.width for column in table.columns])
        self.page.freeze_panes(1, 0)
        for position, label in enumerate(table.labels):
            self._write(position, label, self._format(_PLAIN_HEADING))
        self.row += 1
        by_exponent: dict[object, Any] = {n: self._format({"num_format": f}) for n, f in _FORMATS_BY_EXPONENT.items()}
        own = [self._format({"num_format": c.number_format}) if c.number_format else None for c in table.columns]
        for values in table.rows:
            self._check_room()
            for position, value in enumerate(values):
                cell_format = own[position]
                if isinstance(value, date):
                    cell_format = self._format(_DATE)
                elif isinstance(value, Decimal) and cell_format is None:
                    cell_format = by_exponent.get(value.as_tuple().exponent)
                self._write(position, value, cell_format)
            self.row += 1

    def begin_table(self, columns: Sequence[OutputColumn], frozen_columns: int = 0) -> None:
        """The heading of a table that has the sheet to itself."""
        self.set_widths([column.width for column in columns])
        self.page.freeze_panes(1, frozen_columns)
        self.page.repeat_rows(0)
        self.head(columns)

    def set_widths(self, widths: Sequence[int]) -> None:
        for position, width in enumerate(widths):
            self.page.set_column(position, position, width)

    def head(self, columns: Sequence[OutputColumn]) -> None:
        """A row of headings, whose formats the rows below it take."""
        self._columns = columns
        self._fit_height([column.label for column in columns])
        for position, column in enumerate(columns):
            side = _RIGHT if column.number_format else _LEFT
            self._write_styled(position, column.label, _HEADING | side)
        self.row += 1

    def add(self, values: Sequence[SheetValue], style: CellStyle | None = None, marked: Sequence[int] = ()) -> None:
        """A row. The cells at the `marked` positions are shaded."""
        self._check_room()
        style = style or {}
        if style.get("text_wrap"):
            self._fit_height(values)
        for position, value in enumerate(values):
            number_format = self._columns[position].number_format
            of_the_column = (_RIGHT | {"num_format": number_format}) if number_format else _LEFT
            shading = _MARKED if position in marked else {}
            self._write_styled(position, value, of_the_column | style | shading)
        self.row += 1

    def say(self, text: str, columns: int, lines: int = 1, style: CellStyle | None = None) -> None:
        """Text across several columns."""
        cell_format = self._format(WRAPPED | (style or {}))
        self.page.merge_range(self.row, 0, self.row, columns - 1, "", cell_format)
        self.page.set_row(self.row, _POINTS_PER_LINE * lines)
        self._write(0, text, cell_format)
        self.row += 1

    def filter(self) -> None:
        """Let the reader sort and filter the rows so far."""
        self.page.autofilter(0, 0, max(self.row - 1, 1), len(self._columns) - 1)

    def cell(self, column: int, row: int | None = None) -> str:
        """A reference to a cell of the next row, unless another is given."""
        return str(xl_rowcol_to_cell(self.row if row is None else row, column))

    def fixed_cell(self, column: int) -> str:
        """The same from another sheet, which may be sorted."""
        return f"{self.name}!{xl_rowcol_to_cell(self.row, column, row_abs=True, col_abs=True)}"

    def column(self, label: str) -> str:
        """A reference, from another sheet, to the figures under a heading."""
        letters = xl_col_to_name([column.label for column in self._columns].index(label))
        return f"{self.name}!${letters}$2:${letters}${max(self.row, 2)}"

    def _check_room(self) -> None:
        if self.row >= MOST_ROWS:
            raise DlocError(f"The sheet {self.name} has too many rows for a workbook. Choose days with --date.")

    def _fit_height(self, values: Sequence[SheetValue]) -> None:
        """Not every spreadsheet makes a row taller for text that wraps."""
        lines = 1
        for value, column in zip(values, self._columns, strict=False):
            if isinstance(value, str) and len(value) >= column.width:
                lines = max(lines, len(textwrap.wrap(value, column.width - 1)))
        self.page.set_row(self.row, _POINTS_PER_LINE * lines + 1)

    def _format(self, style: Mapping[str, Any]) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format({"valign": "top", **style})
        return self._formats[key]

    def _write_styled(self, position: int, value: SheetValue, style: CellStyle) -> None:
        self._write(position, value, self._format((style | _DATE) if isinstance(value, date) else style))

    def _write(self, position: int, value: SheetValue, cell_format: Any) -> None:
        if isinstance(value, CellFormula):
            self.page.write_formula(self.row, position, f"={value.text}", cell_format, float(value.value))
        elif isinstance(value, str):
            # XlsxWriter passes text that ends like its own rich text into the file unescaped.
            text = f"{value} " if value.endswith("</r>") else value
            self.page.write_string(self.row, position, text, cell_format)
        elif isinstance(value, date):
            self.page.write_datetime(self.row, position, value, cell_format)
        elif value is None:
            self.page.write_blank(self.row, position, None, cell_format)
        else:
            self.page.write_number(self.row, position, value, cell_format)
