"""What a reader of rows cannot know about a workbook's cells. Each fault is told once for a sheet."""

from collections.abc import Callable, Iterable, Iterator

from stream_app.rules.calendar import date_of
from stream_app.sources.items import Incoming, Item, Refusal, told_once
from stream_app.tabular.numbers import StoredNumber
from stream_app.tabular.rows import NEVER_CALCULATED, Sheet, SheetRow
from stream_app.tabular.stamps import EXCEL_EPOCH

_RECALCULATE = "Open the workbook in Excel and save it. In LibreOffice, press Ctrl+Shift+F9 before you save"
_FORMAT_AS_DATE = "Format the column as a date"


def checked(sheet: Sheet, read: Callable[[Sheet], Iterable[Item]]) -> Iterator[Item]:
    day_numbers: set[str] = set()
    if sheet.is_1904:
        sheet = sheet._replace(rows=_noting_day_numbers(sheet.rows, day_numbers))
    items = (_with_its_date_system(_with_its_formulas(item), day_numbers) for item in read(sheet))
    return told_once(items, [_RECALCULATE, _FORMAT_AS_DATE])


def _with_its_formulas(item: Item) -> Item:
    """The mark is no number, but it would pass for a name."""
    cause = f"{NEVER_CALCULATED!r} stands for a formula that was never calculated. {_RECALCULATE}"
    if isinstance(item, Incoming) and NEVER_CALCULATED in item.text:
        return Refusal(str(item.origin), cause)
    if isinstance(item, Refusal) and NEVER_CALCULATED in item.cause:
        return Refusal(item.place, item.cause.partition(NEVER_CALCULATED)[0].removesuffix("'") + cause)
    return item


def _noting_day_numbers(rows: Iterator[SheetRow], day_numbers: set[str]) -> Iterator[SheetRow]:
    for row in rows:
        wholes = (cell.partition(".")[0] for cell in row.cells if isinstance(cell, StoredNumber))
        day_numbers.update(whole for whole in wholes if len(whole) == 5)
        yield row


def _with_its_date_system(item: Item, day_numbers: set[str]) -> Item:
    """A plain number in a column of dates is counted from 1900, which in such a workbook is four years out."""
    if not day_numbers or not isinstance(item, Incoming):
        return item
    days = (date_of(item.event.when) - EXCEL_EPOCH).days
    # A time zone, or a stamp at the end of its interval, can move the day by one.
    if day_numbers.isdisjoint(map(str, (days - 1, days, days + 1))):
        return item
    cause = f"its date is a plain number, in a workbook that counts days from 1904. {_FORMAT_AS_DATE}"
    return Refusal(str(item.origin), cause)
