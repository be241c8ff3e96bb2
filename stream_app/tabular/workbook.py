"""The sheets of an Excel workbook as rows of text. Dates and times are written as in ISO 8601."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import islice, repeat
from typing import Any

from stream_app.tabular.numbers import Stored
from stream_app.tabular.rows import BadFile, Row, Sheet, trimmed
from stream_app.tabular.streams import Content, refuse_if_endless

MAX_WORKBOOK_BYTES = 200_000_000
_EXCEL_ROWS = 1_048_576
_ROWS_AT_A_TIME = 200
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
_HALF_A_SECOND = timedelta(milliseconds=500)


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def workbook_sheets(content: Content) -> Iterator[Sheet]:
    import openpyxl

    packed = content.stream.read(MAX_WORKBOOK_BYTES + 1)
    if len(packed) > MAX_WORKBOOK_BYTES:
        raise BadFile(f"a workbook may have at most {MAX_WORKBOOK_BYTES:,} bytes. Save its sheets as CSV")
    with _as_bad_file():
        has_formulas = _inspect(packed)
        values = openpyxl.load_workbook(io.BytesIO(packed), read_only=True, data_only=True, keep_links=False)
        formulas = openpyxl.load_workbook(io.BytesIO(packed), read_only=True) if has_formulas else None
        # openpyxl passes over a sheet whose part is missing.
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            listed = len(re.findall(rb"<(?:\w+:)?sheet\s", archive.read("xl/workbook.xml")))
        if listed > len(values.sheetnames):
            raise zipfile.BadZipFile
    for position, sheet in enumerate(values.worksheets):
        rows = _rows(sheet, formulas.worksheets[position] if formulas else None)
        yield Sheet(rows, sheet.title, is_hidden=sheet.sheet_state != "visible")


@contextmanager
def _as_bad_file() -> Iterator[None]:
    """openpyxl passes on whatever the zip and XML libraries raise, and warns of features that hold no values."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BadFile:
        raise
    except Exception:
        raise BadFile("the workbook is cut short or damaged. Open it in a spreadsheet and save it again") from None


def _inspect(packed: bytes) -> bool:
    """Refuse what is no workbook, and say whether any sheet may have a formula."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" not in names:
            raise BadFile("this is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV")
        refuse_if_endless(len(packed), sum(member.file_size for member in archive.infolist()))
        has_formulas = False
        for name in names:
            # Reading a part to its end also checks its checksum.
            with archive.open(name) as part:
                tail = b""
                while chunk := part.read(1_000_000):
                    has_formulas |= "worksheets/" in name and bool(_FORMULA.search(tail + chunk))
                    tail = chunk[-20:]
        return has_formulas


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    pairs = zip(_cells_of(values), _cells_of(formulas) if formulas else repeat(()), strict=False)
    numbered = enumerate(islice(pairs, _EXCEL_ROWS), start=1)
    while True:
        with _as_bad_file():
            rows = [Row(number, _texts(*pair)) for number, pair in islice(numbered, _ROWS_AT_A_TIME)]
        if not rows:
            return
        yield from (row for row in rows if row.cells)


def _cells_of(sheet: Any) -> Iterator[Any]:
    # Some programs declare a size that leaves out most of the sheet.
    sheet.reset_dimensions()
    yield from sheet.iter_rows()


def _texts(cells: Any, formulas: Any) -> list[str]:
    texts = [_text(cell) for cell in cells]
    for position, formula in enumerate(formulas):
        if formula.data_type == "f" and cells[position].value is None and cells[position].data_type == "n":
            texts[position] = "#FORMULA WITHOUT A SAVED VALUE"
    return trimmed(texts)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # Excel keeps 15 digits. Any more are noise from binary arithmetic.
        number = Decimal(f"{value:.15g}")
        is_percent = "%" in cell.number_format and "%" in _LITERAL_IN_FORMAT.sub("", cell.number_format)
        return Stored(f"{number.scaleb(2):f}%" if is_percent else f"{number:f}")
    if isinstance(value, datetime) and value.year == 1900 and "y" not in cell.number_format.lower():
        # A time of 24:00 is stored as a whole day, which is also the first date.
        value = value - datetime.combine(date(1899, 12, 31), time())
    if isinstance(value, datetime):
        moment = (value + _HALF_A_SECOND).replace(microsecond=0)
        shows_time = moment.time() != time() or "h" in cell.number_format.lower()
        return moment.isoformat(" ") if shows_time else moment.date().isoformat()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()
