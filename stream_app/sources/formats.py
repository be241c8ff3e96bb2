"""Recognises a file by its content, and hands it to its reader."""

import re
from collections.abc import Iterable, Iterator

from stream_app.sources.iso_files import is_public_file, is_without_data, read_public_file
from stream_app.sources.iso_price_json import read_json, says_no_data
from stream_app.sources.iso_statements import statement_items
from stream_app.sources.items import NO_DATA, Incoming, Item, Refusal, Remark
from stream_app.sources.json_lines import read_json_lines, stamped
from stream_app.sources.locations import LocationNames
from stream_app.sources.options import ReadOptions
from stream_app.sources.tables.mapping import TableSettings
from stream_app.sources.tables.sheet import NoTable, read_table
from stream_app.sources.tables.table import Source
from stream_app.tabular.mis import is_framed
from stream_app.tabular.rows import BadFile, Sheet
from stream_app.tabular.sheets import sheets_of
from stream_app.tabular.streams import HEAD_BYTES, Content
from stream_app.tabular.text import as_utf8, head_text
from stream_app.tabular.workbook import is_zip

_ROWS_TO_RECOGNISE = 200
_AN_EVENT_ON_A_LINE = re.compile(r'^[ \t\ufeff]*\{.*"type"', re.MULTILINE)
_A_DOCUMENT = re.compile(r"\[\s*([]{]|$)|\{\s*\}\s*$|\{[ \t]*[\r\n]|null\s*$")
_AN_ISO_REPLY = re.compile(r'\{\s*"\w*(Lmp|Price)s?"\s*:|"BeginDate"\s*:')


class Formats:
    def __init__(self, options: ReadOptions, tables: TableSettings, locations: LocationNames) -> None:
        self._options = options
        self._tables = tables
        self._locations = locations

    def items_of(self, content: Content, name: str, arrival: int) -> Iterable[Item]:
        """Reading them raises `BadFile` where the rest of the file is lost."""
        head = head_text(content.head).lstrip()
        if says_no_data(head):
            return [Remark(name, NO_DATA)]
        if not head and len(content.head) < HEAD_BYTES:
            # Reading on shows whether it ends here or was cut short.
            content.stream.read()
            return [Remark(name, "the file is empty")]
        has_events = _AN_EVENT_ON_A_LINE.search(head) and not is_zip(content.head)
        if _A_DOCUMENT.match(head) or (not has_events and _AN_ISO_REPLY.search(head)):
            return read_json(as_utf8(content), name, arrival, self._options)
        if has_events or head.startswith("{") or not head:
            items = read_json_lines(as_utf8(content), name, arrival)
            return stamped(items, stamps) if (stamps := self._options.stamps) else items
        return self._read_sheets(content, name, arrival)

    def _read_sheets(self, content: Content, name: str, arrival: int) -> Iterator[Item]:
        """A later sheet arrives later, which each origin's `partition` records."""
        passed_over: list[Refusal] = []
        has_tables = False
        for number, sheet in enumerate(sheets_of(content)):
            try:
                for item in self._read_sheet(sheet, name, arrival):
                    if number and isinstance(item, Incoming):
                        item = item._replace(origin=item.origin._replace(partition=number))
                    yield item
            except NoTable as error:
                passed_over.append(Refusal(sheet.title(name), str(error)))
                continue
            except BadFile as error:
                yield Refusal(sheet.title(name), str(error))
            has_tables = True
        for place, cause in passed_over:
            yield Remark(place, f"passed over: {cause}") if has_tables else Refusal(place, cause)

    def _read_sheet(self, sheet: Sheet, name: str, arrival: int) -> Iterable[Item]:
        if sheet.is_hidden:
            raise NoTable("the sheet is hidden. Unhide it to have it read")
        first_rows, sheet = sheet.peek(_ROWS_TO_RECOGNISE)
        if not first_rows:
            raise NoTable("it is empty")
        if is_without_data(first_rows):
            return [Remark(sheet.title(name), NO_DATA)]
        if not is_framed(first_rows):
            rule = self._tables.rule_for(name, sheet.name)
            return read_table(sheet, Source(name, arrival, rule, self._options.stamps, self._locations))
        if is_public_file(first_rows):
            return read_public_file(sheet, first_rows, name, arrival, self._options)
        return statement_items(sheet, name, arrival, self._options.true_up, self._options.final)
