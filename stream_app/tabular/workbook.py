"""The sheets of an .xlsx, .xls or .ods workbook as rows of text. Dates and times are written as in ISO 8601."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import zip_longest

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from stream_app.tabular.archives import checked_archive, is_zip, whole_of
from stream_app.tabular.numbers import StoredNumber
from stream_app.tabular.rows import BadFile, Sheet, SheetRow
from stream_app.tabular.streams import Content
from stream_app.tabular.workbook_markup import CellPlace, OlderMarkup, SheetMarkup, XlsxMarkup

_DAMAGED = "the workbook is cut short or damaged. Open it in a spreadsheet and save it again"
_HALF_A_SECOND = timedelta(milliseconds=500)
# A time of 24:00 is stored as a whole day, which is also the first date. Excel has a 29 February 1900.
_DAY_ZERO = {1900: date(1899, 12, 31), 1904: date(1904, 1, 1)}

# A row's cells that are not blank, by column.
Texts = dict[int, str]


def workbook_sheets(content: Content) -> Iterator[Sheet]:
    packed = whole_of(content)
    with _as_bad_file():
        markup = _markup_of(packed)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(packed))
    if not workbook.sheets_metadata:
        raise BadFile(_DAMAGED)
    for sheet in workbook.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            is_hidden = sheet.visible != SheetVisibleEnum.Visible
            yield Sheet(_rows(workbook, sheet.name, markup), sheet.name, is_hidden=is_hidden, is_1904=markup.is_1904)


@contextmanager
def _as_bad_file() -> Iterator[None]:
    """Damage raises whatever its values lead to. A panic in calamine is no `Exception`, and cannot be imported."""
    try:
        yield
    except (BadFile, MemoryError):
        raise
    except PasswordError:
        raise BadFile("the workbook has a password. Save it without one") from None
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        is_too_large = "limit exceeded" in str(error)
        raise BadFile(
            "a sheet may span at most 100,000,000 cells. Save it as CSV" if is_too_large else _DAMAGED
        ) from None


def _markup_of(packed: bytes) -> XlsxMarkup | OlderMarkup:
    if not is_zip(packed):
        return OlderMarkup(packed, has_readable_merges=True)
    archive = checked_archive(packed)
    names = {name.lower().replace("\\", "/").lstrip("/") for name in archive.namelist()}
    if "xl/workbook.xml" in names:
        return XlsxMarkup(archive)
    if "mimetype" in names and archive.read("mimetype").endswith(b".spreadsheet"):
        return OlderMarkup(archive.read("content.xml"), has_readable_merges=False)
    raise BadFile("this is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV")


def _rows(workbook: CalamineWorkbook, name: str, markup: XlsxMarkup | OlderMarkup) -> Iterator[SheetRow]:
    with _as_bad_file():
        of_sheet = markup.of_sheet(name)
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=markup.has_readable_merges)
        rows = _texts(sheet, of_sheet)
        if markup.has_readable_merges and (areas := sheet.merged_cell_ranges):
            columns = {column for texts in _texts(sheet, of_sheet) for column in texts}
            rows = _with_merges(rows, areas, columns)
        for number, texts in enumerate(rows, start=1):
            if texts:
                yield SheetRow(number, [texts.get(column, "") for column in range(max(texts) + 1)])


def _texts(sheet: CalamineSheet, markup: SheetMarkup) -> Iterator[Texts]:
    """Every row from the first. calamine leaves out the blank columns on the left."""
    marked: defaultdict[int, Texts] = defaultdict(dict)
    for (row, column), text in markup.texts.items():
        marked[row][column] = text
    left = sheet.start[1] if sheet.start else 0
    all_values = sheet.iter_rows() if sheet.start else ()
    for row, (values, _) in enumerate(zip_longest(all_values, range(max(marked, default=0) + 1))):
        texts = {column: _text(value, (row, column), markup) for column, value in enumerate(values or (), start=left)}
        yield {column: text for column, text in texts.items() if text} | marked.get(row, {})


def _text(value: object, place: CellPlace, markup: SheetMarkup) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # Excel keeps 15 digits. Any more are noise from binary arithmetic.
        number = Decimal(f"{value:.15g}")
        return StoredNumber(f"{number.scaleb(2):f}%" if place in markup.percents else f"{number:f}")
    if isinstance(value, timedelta):
        return _clock_time(value)
    if isinstance(value, time):
        return _clock_time(datetime.combine(date.min, value) - datetime.combine(date.min, time()))
    assert isinstance(value, date)
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    if moment.year < min(_DAY_ZERO):
        return _text(moment.time(), place, markup)
    if moment.year in _DAY_ZERO:
        return _clock_time(moment - datetime.combine(_DAY_ZERO[moment.year], time()))
    if moment.time() == time() and place not in markup.midnights:
        return moment.date().isoformat()
    return (moment + _HALF_A_SECOND).isoformat(" ", "seconds")


def _clock_time(since_midnight: timedelta) -> str:
    seconds = round(since_midnight.total_seconds())
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _with_merges(rows: Iterator[Texts], areas: list[tuple[CellPlace, CellPlace]], columns: set[int]) -> Iterator[Texts]:
    """A merged cell counts for all that it covers, but a row or a column with no value of its own stays blank."""
    below = sorted(set(areas), reverse=True)
    # For each column under a merged cell: the last row that it covers, and its text.
    covered: dict[int, tuple[int, str]] = {}
    for row, texts in enumerate(rows):
        covered = {column: (bottom, text) for column, (bottom, text) in covered.items() if bottom >= row}
        is_continued = any(text for _, text in covered.values())
        firsts = set()
        while below and below[-1][0][0] <= row:
            (_, left), (bottom, right) = below.pop()
            firsts.add(left)
            under = {column: (bottom, texts.get(left, "")) for column in columns if left <= column <= right}
            if covered.keys() & under.keys():
                raise BadFile(_DAMAGED)
            covered |= under
        own = {column: text for column, text in texts.items() if column in firsts or column not in covered}
        # A cell that is alone in its row is a title or a note, and no value for each column under it.
        if not own or (len(own) == 1 and not is_continued):
            yield own
        else:
            yield own | {column: text for column, (_, text) in covered.items() if text}
