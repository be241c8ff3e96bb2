"""One sheet or text file as a table of events."""

from collections.abc import Iterator

from stream_app.sources.items import Item, Remark
from stream_app.sources.tables.header import find_header
from stream_app.sources.tables.table import Source, Table
from stream_app.tabular.rows import BadFile, Sheet

_ROWS_SAMPLED = 2000


class NoTable(BadFile):
    """Nothing in the sheet looks like events, which is no fault in a workbook that has other sheets."""


def read_table(sheet: Sheet, source: Source) -> Iterator[Item]:
    first_rows, sheet = sheet.peek(_ROWS_SAMPLED)
    header = find_header(first_rows, source.rule)
    if header is None:
        raise NoTable(
            "no row names columns that dloc knows, such as asset_id. Use those of `dloc template`, "
            "or map yours under [tables] in the settings file"
        )
    sample = [row for row in first_rows if row.number > header.row.number]
    titles = [row for row in first_rows if row.number < header.row.number]
    try:
        table = Table(sheet, header, titles, sample, source)
    except BadFile as error:
        raise NoTable(str(error)) if len(header.names) < 2 and not source.rule.tags else error from None
    if not sample:
        yield Remark(sheet.title(source.name), "it has a header and no rows")
    yield from table.read(sheet.rows)
